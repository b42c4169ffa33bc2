"""No axis is guessed, and rows are pooled only if they are repeats."""

import numpy as np
import pandas as pd
import pytest
import xarray

from qcns.readers.curves.agreement import compare_rows
from tests.readers.lab_files import (
    IQ,
    TIME_US,
    assert_is_clean,
    assert_time,
    decays,
    read,
    refusal,
    write_hdf5,
)

WORDS = "duration_us=t signal=y"


@pytest.fixture
def saved(tmp_path):
    def save(**arrays):
        return write_hdf5(tmp_path / "a.h5", {"t": TIME_US} | arrays)

    return save


def test_netcdf_arrays_of_one_length_are_paired_whatever_their_dimensions(tmp_path):
    dataset = xarray.Dataset({"t": ("a", TIME_US), "I": ("b", IQ.real), "Q": ("c", IQ.imag)})
    dataset.to_netcdf(tmp_path / "a.nc")
    for source in (dataset, tmp_path / "a.nc"):
        assert_is_clean(read(source, "duration_us=t"))
    assert "unequal lengths" in refusal(dataset.isel(a=slice(40)), "duration_us=t")


def test_one_reading_is_not_spread_over_the_rows_of_another(saved):
    path = saved(I=np.tile(IQ.real, (3, 1)), Q=IQ.imag)
    assert "'Q' has 50 values, and 'I' has 3 × 50" in refusal(path, "duration_us=t I=I Q=Q")


@pytest.mark.parametrize("axes", [(0, 1, 2), (2, 0, 1), (1, 2, 0)])
def test_time_is_the_axis_of_its_length(axes, saved, rng):
    repeats = decays(rng, [100] * 12)
    found = read(saved(y=repeats.reshape(3, 4, -1).transpose(axes)), WORDS)
    expected = read(saved(y=repeats.mean(axis=0)), WORDS)
    assert found.qubit_t1.item() == pytest.approx(expected.qubit_t1.item(), rel=1e-6)


def test_a_square_matrix_is_read_if_anything_says_which_axis_is_time(saved, rng):
    square = decays(rng, [100] * 50)
    assert "which axis is time" in refusal(saved(y=square), WORDS)
    assert_time(read(saved(y=square.T), f"{WORDS} time_axis=0"), 100)
    assert_time(read(saved(y=square), f"{WORDS} time_axis=-1"), 100)
    assert_time(read(saved(y=square.T, t=TIME_US[:, None]), WORDS), 100)
    assert_time(read(xarray.Dataset({"y": (("t", "k"), square.T)}, {"t": TIME_US}), WORDS), 100)
    assert "disagrees with the file" in refusal(saved(y=square[:9]), f"{WORDS} time_axis=0")


def test_an_array_that_fits_either_axis_is_refused(saved, rng):
    path = saved(y=decays(rng, [100] * 50), pulses=np.arange(1, 51))
    assert "which of its axes 'pulses'" in refusal(path, f"{WORDS} sequence=cpmg time_axis=1")


def test_a_companion_that_does_not_fit_is_named(saved, rng):
    found = read(saved(y=decays(rng, [100])[0], stderr=np.ones(40)), WORDS)
    assert "'stderr' plays no part" in found.diagnosis.item()


def test_each_row_of_a_matrix_ends_in_its_own_references(saved, rng):
    rows = np.hstack([decays(rng, [100] * 3), rng.normal([0, 1], 0.01, (3, 2))])
    times = [*TIME_US, 0, 0]
    found = read(saved(y=rows.T, t=times), f"{WORDS} references=2")
    expected = read(saved(y=rows.mean(axis=0), t=times), f"{WORDS} references=2")
    assert found.qubit_t1.item() == pytest.approx(expected.qubit_t1.item(), rel=1e-6)


def with_references(rng, time_us, coherence, references=2):
    """The times and the signal of a curve that starts excited, and ends in calibration points."""
    populations = [*(1 + coherence) / 2, *np.repeat([0, 1], references // 2)]
    times = [*time_us, *(time_us[-1] + np.arange(1, references + 1))]
    return np.array(times), rng.normal(populations, 0.005)


def test_each_pass_of_a_flat_sweep_ends_in_its_own_references(saved, rng):
    passes = [with_references(rng, TIME_US, np.exp(-TIME_US / 100), 8) for _ in range(3)]
    times, signals = np.array(passes).transpose(1, 0, 2)
    words = f"{WORDS} sequence=echo references=8"
    expected = read(saved(t=times[0], y=signals), words)
    flat = {"t": times.ravel(), "y": signals.ravel()}
    for source in (saved(**flat), pd.DataFrame(flat)):
        assert read(source, words).decay_time.item() == pytest.approx(expected.decay_time.item())


def test_a_run_that_was_stopped_has_no_references(saved, rng):
    times, signal = with_references(rng, TIME_US, np.exp(-TIME_US / 100))
    expected = read(saved(t=times[:30], y=signal[:30]), f"{WORDS} sequence=echo")
    times[30:] = signal[30:] = np.nan
    found = read(saved(t=times, y=signal), f"{WORDS} sequence=echo references=2")
    assert found.decay_time.item() == pytest.approx(expected.decay_time.item())


def test_a_curves_point_at_no_delay_is_not_pooled_with_a_calibration_point(saved, rng):
    time_us = np.linspace(0, 400, 81)
    times, signal = with_references(rng, time_us, np.exp(-time_us / 100))
    found = read(saved(t=times, y=signal), f"{WORDS} sequence=echo references=2")
    assert_time(found, 100)
    assert found.decay_time_stderr.item() < 3e-6


def test_readings_that_jump_to_zero_were_not_measured(saved, rng):
    stopped = np.where(TIME_US > 300, 0, IQ)
    found = read(saved(y=stopped), WORDS)
    assert_time(found, 100)
    assert "last 13 readings, from row 38, jump to exactly 0" in found.diagnosis.item()
    populations = rng.binomial(100, np.exp(-TIME_US / 40)) / 100
    assert not populations[-3:].any()
    assert read(saved(y=populations), WORDS).sizes["probe"] == 50
    single_shots = rng.binomial(1, np.exp(-TIME_US / 100), (40, 50))
    assert "jump to exactly 0" not in read(saved(y=single_shots), WORDS).diagnosis.item()


def test_times_from_another_group_get_a_warning(saved, rng):
    path = saved(**{"q0/t": TIME_US, "q1/t": 2 * TIME_US, "q1/y": decays(rng, [100])[0]})
    assert "'q1/t' lies beside it" in read(path, "duration_us=q0/t signal=q1/y").diagnosis.item()
    assert "beside it" not in read(path, "duration_us=q1/t signal=q1/y").diagnosis.item()


@pytest.mark.parametrize("value", ["y[...,0]", "y[0][:]", "y[]", "y[3]", "y[0,0,0]", "y[1:1]"])
def test_an_index_is_never_dropped(value, saved, rng):
    assert "y[0]" in refusal(saved(y=decays(rng, [100] * 3)), f"duration_us=t signal={value}")


def test_different_curves_are_refused_however_they_are_stacked(saved, rng):
    curves = decays(rng, [100, 60, 100])
    assert "--by row" in refusal(saved(y=curves), WORDS)
    assert "--by row" in refusal(saved(y=curves, t=np.tile(TIME_US, (3, 1))), WORDS)
    own_times = TIME_US * np.array([[1], [0.61], [1.37]])
    assert "have different times" in refusal(saved(y=curves, t=own_times), WORDS)
    assert read(saved(y=curves, t=own_times), WORDS, by="row").sizes["row"] == 3
    assert "too few points" in refusal(saved(y=curves[:2, 5:30:5], t=TIME_US[5:30:5]), WORDS)

    flat = saved(
        y=curves.ravel(), t=np.tile(TIME_US, 3), bias=np.repeat([1, 2, 3], 50), averages=1000
    )
    assert "If another array tells them apart" in refusal(flat, WORDS)
    assert_time(read(flat, WORDS, select={"bias": "2"}), 60)
    table = pd.DataFrame({"t": np.tile(TIME_US, 3), "y": curves.ravel()})
    assert "those passes differ beyond their noise" in read(table, WORDS).diagnosis.item()


def test_the_user_or_the_file_may_vouch_for_repeats(saved, rng):
    wandering = decays(rng, [90, 100, 110] * 4, noise=0.003)
    assert "rows=repeats" in refusal(saved(y=wandering), WORDS)
    assert_time(read(saved(y=wandering), f"{WORDS} rows=repeats"), 100)
    for name in ("repeat", "shots", "averages"):
        dataset = xarray.Dataset({"y": ((name, "t"), wandering)}, {"t": TIME_US})
        assert_time(read(dataset.assign_coords(kelvin=(name, np.arange(12))), WORDS), 100)


def test_few_points_are_pooled_if_their_shots_explain_their_distance(rng):
    time_us = TIME_US[:40:5]

    def counts(t1_us):
        survived = rng.binomial(100, np.exp(-time_us / np.array(t1_us)[:, None]))
        variables = {"survived": (("run", "duration_us"), survived), "shots": 100}
        return xarray.Dataset(variables, {"duration_us": time_us})

    for _ in range(10):
        assert read(counts([100, 100])).sizes["probe"] == len(time_us)
    assert "--by run" in refusal(counts([100, 40]))


def test_only_the_arrays_that_belong_to_the_readings_count_by_their_names(saved, rng):
    signal = decays(rng, [100])[0]
    expected = read(saved(y=signal), WORDS).qubit_t1_stderr.item()
    dataset = xarray.Dataset({"y": ("t", signal)}, {"t": TIME_US})
    for source in (
        dataset.assign(sigma=0.3),
        dataset.assign(stderr=("frequency", np.full(50, 0.3))),
        dataset.rename(y="coherence").assign(I=(("shot", "t"), np.ones((3, 50))), q=1),
    ):
        words = WORDS if "y" in source else "duration_us=t"
        assert read(source, words).qubit_t1_stderr.item() == pytest.approx(expected, rel=0.01)
    stated = dataset.assign(T1=((), 80.0, {"units": "us"}))
    assert read(stated, f"{WORDS} sequence=echo").qubit_t1.item() == pytest.approx(80e-6, rel=0.1)


def test_a_wildcard_may_name_curves_of_different_lengths(saved, rng):
    arrays = {}
    for number, points, time in ((4, 50, 100), (8, 35, 50)):
        arrays[f"n{number}/t"] = TIME_US[:points]
        arrays[f"n{number}/z"] = (1 + 2j) * decays(rng, [time], time_us=TIME_US[:points])[0]
    found = read(saved(**arrays), "sequence=cpmg duration_us=n{pulses}/t signal=n{pulses}/z")
    assert found.sizes["probe"] == 85
    assert 1e6 * found.decay_time.values == pytest.approx([100, 50], rel=0.1)
    assert "--by bias" in refusal(saved(**arrays), "duration_us=n{bias}/t signal=n{bias}/z")


def test_counts_may_have_a_row_for_each_outcome(rng):
    zeros = rng.binomial(1000, (1 + np.exp(-TIME_US / 100)) / 2)
    counts = {"count": (("outcome", "duration_us"), [zeros, 1000 - zeros])}
    dataset = xarray.Dataset(counts, {"outcome": [0, 1], "duration_us": TIME_US})
    assert_time(read(dataset, "sequence=echo"), 100)


def test_two_arrays_of_pulses_are_rivals(saved, rng):
    path = saved(**{"pulses": 4, "a/pulses": 8, "a/y": decays(rng, [100])[0]})
    assert "both look like 'pulses'" in refusal(path, f"{WORDS} sequence=cpmg")
    assert read(path, f"{WORDS} sequence=cpmg pulses=a/pulses").pulses.max() == 8


def test_one_groups_shots_are_not_taken_for_anothers(saved, rng):
    arrays = {}
    for pulses, shots in ((4, 100), (8, 1000)):
        arrays[f"n{pulses}/k"] = rng.binomial(shots, (1 + np.exp(-TIME_US / 100)) / 2)
        arrays[f"n{pulses}/shots"] = shots
    words = "sequence=cpmg duration_us=t survived=n{pulses}/k"
    assert "shots" in refusal(saved(**arrays), words)
    found = read(saved(**arrays), f"{words} shots=n{{pulses}}/shots")
    assert 1e6 * found.decay_time.values == pytest.approx([100, 100], rel=0.3)


def test_a_named_setting_is_not_pooled_even_if_its_rows_agree(rng):
    dataset = xarray.Dataset({"y": (("flux", "t"), decays(rng, [100, 100]))}, {"t": TIME_US})
    assert_time(read(dataset, WORDS), 100)
    assert "--by flux" in refusal(dataset.assign_coords(flux=[0.1, 0.2]), WORDS)
    assert "--by flux" in refusal(dataset.cumsum("flux").assign_coords(flux=[0.1, 0.2]), WORDS)
    assert_time(read(dataset.assign_coords(flux=[0.1, 0.2]), f"{WORDS} rows=repeats"), 100)


def test_a_small_drift_of_the_readout_is_pooled_with_a_warning(saved, rng):
    repeats = decays(rng, [100] * 10)
    offsets = np.linspace(-1, 1, 10)[:, None]
    found = read(saved(y=repeats + 0.03 * offsets), WORDS)
    assert_time(found, 100)
    assert "drifts by" in found.diagnosis.item()
    assert "no repeats" in refusal(saved(y=repeats + 0.3 * offsets), WORDS)


SURVIVAL = 0.01 + 0.97 * np.exp(-TIME_US / 100)
NOISES = {
    "gaussian": lambda rng, shape: rng.normal(SURVIVAL, 0.02, shape),
    "heavy tails": lambda rng, shape: SURVIVAL + 0.02 * rng.standard_t(3, shape),
    "100 shots": lambda rng, shape: rng.binomial(100, SURVIVAL, shape) / 100,
    "single shots": lambda rng, shape: rng.binomial(1, SURVIVAL, shape).astype(float),
    "in proportion": lambda rng, shape: SURVIVAL * rng.normal(1, 0.05, shape),
}


@pytest.mark.parametrize("noise", NOISES)
def test_true_repeats_are_seldom_said_to_differ(noise, rng):
    """At a stated chance of 1%, under which 1,000 trials can see a fault."""
    shapes = [(rows, len(SURVIVAL)) for rows in (2, 3, 10, 100)] * 250
    assert sum(compare_rows(NOISES[noise](rng, shape), 0.01).differ for shape in shapes) <= 20


@pytest.mark.parametrize("noise", [0.005, 0.02, 0.05])
def test_two_t1_that_differ_by_four_errors_are_not_pooled_in_silence(noise, rng):
    time = TIME_US / 100
    slopes = np.stack([np.ones(len(time)), np.exp(-time), time * np.exp(-time)], axis=1)
    error_of_difference = noise * np.sqrt(2 * np.linalg.inv(slopes.T @ slopes)[2, 2])

    def verdicts(errors):
        t1_us = [100, 100 * (1 + errors * error_of_difference)]
        return [compare_rows(decays(rng, t1_us, noise), 1e-4) for _ in range(200)]

    assert np.mean([found.differ or found.drift for found in verdicts(4)]) > 0.97
    assert np.mean([found.differ for found in verdicts(8)]) > 0.97


def test_fringes_of_two_frequencies_differ(rng):
    fringes = np.cos(2 * np.pi * TIME_US * np.array([[0.03], [0.0305]])) * np.exp(-TIME_US / 200)
    assert compare_rows(fringes + rng.normal(0, 0.05, fringes.shape), 1e-4).differ
