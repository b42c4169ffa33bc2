"""Each decay curve's own fit, against known answers and against a plain `curve_fit`."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from tests.studies.blemish_lab import CLEAN, MIXED, data_set
from tests.studies.common import reconstruct
from tests.studies.curve_tables import (
    CASES,
    TIMES,
    alone,
    assert_time,
    envelope,
    fringes,
    noisy,
    of_cases,
)


def tones_khz(found):
    return sorted(found.tone_frequency.dropna("tone").values / 1e3)


def plain_fit(time, values, exponent=None):
    """The time and its error from `curve_fit`, with a free exponent unless one is given."""

    def decay(time, offset, size, tau, free=None):
        return offset + size * envelope(time, tau, exponent or free)

    start = [values[-1], values[0] - values[-1], time[-1] / 3] + ([] if exponent else [1.5])
    best, covariance = optimize.curve_fit(decay, time, values, start)
    return best[2], np.sqrt(covariance[2, 2])


@pytest.mark.parametrize(
    ("names", "times_us", "tones"),
    [
        (["t1", "echo", "ramsey"], [50, 40, 40], [300]),
        (["t1", "echo", "ramsey_beat"], [50, 40, 30], [200, 260]),
        (["early_t1", "early_echo", "early_ramsey"], [100, 25, 11], [50]),
    ],
)
def test_three_files_give_their_times_and_tones(names, times_us, tones):
    found = of_cases(*names)
    np.testing.assert_allclose(found.decay_time * 1e6, times_us, rtol=0.04)
    assert found.qubit_t1 == pytest.approx(found.decay_time[0].item())
    assert tones_khz(found.isel(curve=2)) == pytest.approx(tones, rel=0.02)
    assert found.sizes["line"] == 0


def test_a_beat_in_one_table_is_two_tones_and_no_line():
    found = reconstruct(counts=CASES / "beat_table.csv")
    assert_time(found.isel(curve=1), 30, 0.03)
    assert tones_khz(found.isel(curve=1)) == pytest.approx([400, 460], rel=1e-3)
    assert found.sizes["line"] == 0


def test_a_weak_second_fringe_comes_after_the_strong_one():
    found = of_cases("ramsey_uneven", t1_us=50).isel(curve=0)
    np.testing.assert_allclose(found.tone_frequency, [400e3, 500e3, np.nan], rtol=2e-3)
    np.testing.assert_allclose(found.tone_share, [0.8, 0.2, np.nan], atol=0.02)
    assert found.fringe_frequency == found.tone_frequency[0]
    assert found.sizes["line"] == 0


def test_an_echo_that_outlasts_twice_t1_leaves_t1_alone():
    found = of_cases("short_t1", "long_echo")
    assert found.qubit_t1 == of_cases("short_t1").qubit_t1
    assert_time(found.isel(curve=0), 50, 0.1)
    assert_time(found.isel(curve=1), 140, 0.1)
    assert "long_echo.csv outlasts twice T1" in found.diagnosis.item().splitlines()[0]


def test_a_modulated_echo_has_its_time_a_wider_error_and_a_warning():
    found = of_cases("modulated_echo")
    points = pd.read_csv(CASES / "modulated_echo.csv")
    _, plain_error = plain_fit(points.duration_us.values, points.signal.values, 1)
    assert found.decay_time.item() == pytest.approx(2.2e-6, rel=0.03)
    assert found.decay_time_stderr.item() * 1e6 > 2 * plain_error
    assert found.own_misfit > 0.01
    assert found.diagnosis.item().startswith("a stretched exponential does not fit the echo")
    assert "outliers" not in found.diagnosis.item()


def test_a_noisy_echo_is_measured_and_not_only_bounded():
    found = of_cases("plain_echo")
    assert round(found.decay_time.item() * 1e6) == 12
    assert round(found.decay_time_stderr.item() * 1e6) == 1


@pytest.mark.parametrize("exponent", [1.8, 2.6, 5])
def test_a_spin_qubits_curve_has_the_time_of_a_plain_fit(exponent, rng):
    time = np.linspace(0.64, 19.2, 30)
    values = 0.05 + 0.37 * envelope(time, 7.4, exponent) + rng.normal(0, 0.009, len(time))
    found = alone("echo", time, values)
    tau, stderr = plain_fit(time, values)
    assert found.decay_time.item() * 1e6 == pytest.approx(tau, abs=stderr / 20)
    assert stderr < found.decay_time_stderr * 1e6 < 2.5 * stderr
    assert abs(found.decay_exponent - exponent) < 3 * found.decay_exponent_stderr


@pytest.mark.parametrize(
    ("tones", "shares"),
    [
        ([12, 66], [0.5, 0.5]),
        ([31, 40], [0.5, 0.5]),
        ([28, 92], [0.7, 0.3]),
        ([20, 55, 90], [1 / 3, 1 / 3, 1 / 3]),
        ([0, 45], [0.5, 0.5]),
    ],
)
def test_a_transmons_beat_is_resolved_from_fifty_points(tones, shares, rng):
    time = np.linspace(0.036, 200, 50)
    found = alone("ramsey", time, noisy(envelope(time, 69) * fringes(time, tones, shares), rng))
    assert_time(found, 69, 0.06)
    assert tones_khz(found) == pytest.approx([tone for tone in tones if tone], rel=0.03)


@pytest.mark.parametrize("power", [2, 3, 6])
def test_an_envelope_that_is_no_stretched_exponential_is_not_taken_for_a_beat(power, rng):
    time = np.linspace(0, 60, 200)
    decay = np.exp(-time / 40 - (time / 30) ** power)
    found = alone("ramsey", time, noisy(decay * fringes(time, [300], [1]), rng, 5e-4))
    assert tones_khz(found) == pytest.approx([300], rel=1e-3)
    assert_time(found, time[np.argmax(decay < np.exp(-1))], 1)


@pytest.mark.parametrize("sequence", ["t1", "echo", "ramsey"])
@pytest.mark.parametrize("rows", [[0], [1, 3], [5, 20, 60]])
def test_outliers_are_left_out_and_named(sequence, rows, rng):
    wave = fringes(TIMES, [30, 55], [0.6, 0.4]) if sequence == "ramsey" else 1
    values = noisy(envelope(TIMES, 40) * wave, rng)
    values[rows] = 0.1
    found = alone(sequence, TIMES, values)
    assert_time(found, 40, 0.05)
    assert list(np.flatnonzero(np.isinf(found.coherence_stderr))) == rows
    assert f"left out as outliers: {TIMES[rows[0]]:g} " in found.diagnosis.item()
    assert found.sizes["line"] == 0


def test_wild_points_just_after_the_start_do_not_capture_a_slow_curve(rng):
    time = np.linspace(0, 26, 110)
    values = noisy(envelope(time, 38, 2), rng)
    values[[2, 5]] = -3
    found = alone("echo", time, values)
    assert list(np.flatnonzero(np.isinf(found.coherence_stderr))) == [2, 5]


def test_a_t1_curve_of_two_rates_keeps_its_first_point_and_has_a_wide_error(rng):
    time = np.linspace(0.036, 232, 30)
    values = 0.8 * envelope(time, 170) + 0.18 * envelope(time, 9) + rng.normal(0, 0.007, 30)
    found = alone("t1", time, values)
    tau, stderr = plain_fit(time, values, 1)
    assert found.qubit_t1.item() * 1e6 == pytest.approx(tau, rel=1e-3)
    assert found.qubit_t1_stderr * 1e6 > 3 * stderr
    assert "a single exponential does not fit" in found.diagnosis.item()


@pytest.mark.parametrize(
    "time",
    [np.linspace(12, 120, 40), np.geomspace(0.04, 400, 40), np.linspace(0, 30, 40)],
    ids=["late", "uneven", "short"],
)
def test_odd_times_give_the_decay_time(time, rng):
    assert_time(alone("echo", time, noisy(envelope(time, 40), rng, 0.002)), 40, 0.25)


def test_a_time_is_only_bounded_where_a_plain_fit_has_none_either(rng):
    outcomes = set()
    for last in (3, 5, 7, 10, 15, 20, 30, 50):
        time = np.linspace(0, last, 40)
        values = noisy(envelope(time, 40), rng)
        found = alone("echo", time, values)
        tau, stderr = plain_fit(time, values, 1)
        is_bounded = bool(np.isinf(found.decay_time_stderr))
        outcomes.add(is_bounded)
        if is_bounded:
            assert stderr > 0.4 * abs(tau)
            assert found.decay_time < 40e-6
        else:
            assert_time(found, 40, 3)
    assert outcomes == {True, False}


def test_a_known_scale_gives_the_time_of_a_curve_that_barely_decays(rng):
    """The shape past the last point is not seen, so the error must allow for a bend there."""
    time = np.linspace(0.1, 10, 40)
    values = np.exp(-time / 100 - (time / 150) ** 2) + rng.normal(0, 0.002, 40)
    assert_time(alone("echo", time, values, column="coherence"), 75, 0.7)


def test_half_a_fringe_is_not_taken_for_a_decay(rng):
    time = np.linspace(0.1, 6, 60)
    values = envelope(time, 10, 2) * fringes(time, [71], [1]) + rng.normal(0, 0.005, 60)
    found = alone("ramsey", time, values, column="coherence")
    assert abs(found.fringe_frequency - 71e3) < 3 * found.fringe_frequency_stderr
    assert_time(found, 10, 1)


@pytest.mark.parametrize(
    ("values", "said"),
    [(np.zeros(61), "it is flat within its noise"), (np.eye(61)[0], "decayed by its first points")],
)
def test_a_curve_with_no_decay_to_see_has_no_time_and_no_bound(values, said, rng):
    found = alone("t1", TIMES, noisy(values, rng))
    assert np.isnan([found.decay_time, found.qubit_t1]).all()
    assert said in found.diagnosis.item()


def test_the_fit_does_not_depend_on_units_or_on_the_order_of_rows(rng):
    values = noisy(envelope(TIMES, 40, 1.5) * fringes(TIMES, [30, 55], [0.6, 0.4]), rng)
    usual = alone("ramsey", TIMES, values)
    for gain, offset, stretch in [(-1, 0, 1), (1e-6, 3e-5, 1e-3), (4e4, -1e6, 1e3)]:
        order = rng.permutation(len(TIMES))
        found = alone("ramsey", stretch * TIMES[order], offset + gain * values[order])
        np.testing.assert_allclose(found.decay_time / stretch, usual.decay_time, rtol=1e-3)
        np.testing.assert_allclose(found.tone_frequency * stretch, usual.tone_frequency, rtol=1e-3)
        np.testing.assert_allclose(found.own_fit, usual.own_fit, atol=1e-3)


def test_a_placeholder_among_the_readings_does_not_widen_the_error(rng):
    values = noisy(envelope(TIMES, 40), rng)
    values[20] = 9999
    assert_time(alone("t1", TIMES, values), 40, 0.03)


def test_many_repeats_of_a_few_times_give_the_error_of_a_plain_fit(rng):
    time = np.repeat([0.0, 20, 50, 120], 12)
    values = noisy(envelope(time, 30), rng, 0.015)
    found = alone("t1", time, values)
    tau, stderr = plain_fit(time, values, 1)
    assert found.qubit_t1.item() * 1e6 == pytest.approx(tau, rel=1e-3)
    assert found.qubit_t1_stderr.item() * 1e6 == pytest.approx(stderr, rel=0.6)


def test_a_beat_that_dies_before_it_revives_widens_the_error(rng):
    """A nitrogen triplet whose lowest line is folded through zero, close to the middle one."""
    time = np.linspace(0.02, 6, 150)
    wave = fringes(time, [1000, 1160, 3160], [1 / 3] * 3)
    assert_time(alone("ramsey", time, noisy(envelope(time, 2, 2) * wave, rng, 0.012)), 2, 0.4)


def test_fringes_at_the_nyquist_frequency_give_a_time_with_a_wide_error(rng):
    found = alone("ramsey", TIMES, noisy(envelope(TIMES, 40) * fringes(TIMES, [250], [1]), rng))
    assert_time(found, 40, 2)


def test_exact_points_get_no_warning_of_a_misfit_or_of_their_errors():
    found = alone("echo", TIMES, envelope(TIMES, 40, 1.5))
    assert found.decay_time.item() == pytest.approx(40e-6, rel=1e-4)
    assert found.own_misfit == 0
    assert "stated errors" not in found.diagnosis.item()


def test_a_late_first_point_may_hide_a_first_decay(rng):
    time = np.linspace(25, 200, 80)
    decay = 0.2 * np.tanh(time / 20) + (time / 70) ** 2
    found = alone("echo", time, noisy(np.exp(-decay), rng, 0.001))
    assert_time(found, np.interp(1, decay, time), 0.1)


@pytest.mark.parametrize("noise", [1e-4, 2e-3, 5e-3, 2e-2])
def test_the_error_allows_for_an_envelope_of_two_powers(noise, rng):
    """The middle sizes are the dangerous ones: the bend moves the time, but hardly shows."""
    time = np.linspace(0, 60, 100)
    decay = time / 150 + (time / 50) ** 2
    pulls = []
    for _ in range(6):
        values = np.exp(-decay) + rng.normal(0, noise, len(time))
        found = alone("echo", time, values)
        pulls.append(
            (found.decay_time - 1e-6 * np.interp(1, decay, time)) / found.decay_time_stderr
        )
    assert np.sqrt(np.mean(np.square(pulls))) < 2


def test_the_dip_of_a_line_is_no_outlier_and_the_error_reaches_its_first_crossing(rng):
    time = np.linspace(2, 240, 120)
    dip = 1 - 0.6 * np.exp(-(((time - 60) / 2.5) ** 2))
    found = alone("echo", time, noisy(envelope(time, 90) * dip, rng))
    assert "outliers" not in found.diagnosis.item()
    assert found.decay_time - found.decay_time_stderr < 62e-6


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("sequence", ["t1", "ramsey", "echo"])
@pytest.mark.parametrize("level", [0.0, 1.0])
def test_a_constant_curve_gives_no_time_and_no_fault(sequence, level):
    found = alone(sequence, TIMES, np.full(len(TIMES), level))
    assert np.isnan(found.decay_time)
    assert "flat within its noise" in found.diagnosis.item()
    assert "failed" not in found.diagnosis.item()


def simulated_ramsey(seed, blemishes=MIXED):
    """The result for the Ramsey curve of one set of the study, and its truth."""
    files, _, truth = data_set(seed, blemishes)
    place = [curve.sequence for curve in truth.curves].index("ramsey")
    return reconstruct(counts=[files[place]]).isel(curve=0), truth.curves[place]


def test_fringes_are_found_among_outliers_that_are_as_large_as_they_are():
    found, curve = simulated_ramsey(7174)
    assert tones_khz(found) == pytest.approx(sorted(curve.tones / 1e3), rel=0.1)


@pytest.mark.parametrize("seed", [5076, 7054])
def test_a_beat_whose_revival_is_nearly_lost_in_the_noise_widens_the_error(seed):
    found, curve = simulated_ramsey(seed)
    assert_time(found, curve.decay_time * 1e6, 1)


@pytest.mark.parametrize("seed", [5067, 5172])
def test_two_close_tones_that_only_mimic_the_envelope_do_not_widen_the_error(seed):
    found, curve = simulated_ramsey(seed, CLEAN)
    assert_time(found, curve.decay_time * 1e6, 0.05)


def test_a_beat_that_shows_only_by_its_node_widens_the_error(rng):
    time = np.linspace(0.5, 70, 120)
    values = envelope(time, 20, 2) * fringes(time, [150, 166], [0.5, 0.5])
    assert_time(alone("ramsey", time, values + rng.normal(0, 0.008, 120)), 20, 1)


def test_the_weaker_tone_of_a_slow_beat_is_found_beside_the_stronger():
    found, curve = simulated_ramsey(13116)
    assert len(tones_khz(found)) == 2
    assert_time(found, curve.decay_time * 1e6, 0.3)
