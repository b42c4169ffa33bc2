"""T1, Ramsey and decoupling curves as labs save them, in one joint fit."""

from pathlib import Path

import filter_functions
import numpy as np
import pandas as pd
import pytest
import xarray
from scipy.spatial.transform import Rotation

import qcns
from benchmarks.peers import SIGMA_X, SIGMA_Z
from qcns.cli import main
from tests.studies import joint_studies
from tests.studies.common import reconstruct
from tests.studies.curve_studies import bin_means, overlap

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")
CASES = Path(__file__).parents[1] / "cases"
IQ = {"duration": "x0", "I": "y0", "Q": "y1", "references": 2}
XY8 = [0, 90, 0, 90, 90, 0, 90, 0]
PHASES = {"cpmg": [0], "udd": [0], "xy4": XY8[:4], "xy8": XY8, "xy16": XY8 + [x + 180 for x in XY8]}


def knee(hertz):
    return 2e4 / (1 + (hertz / 5e4) ** 2) + 1e3


def assert_right(found, level, fewest=6):
    known = np.isfinite(found.dephasing_psd_stderr)
    error = abs(found.dephasing_psd - bin_means(level, found.edge.values))
    total = np.hypot(found.dephasing_psd_stderr, found.dephasing_psd_systematic)
    assert known.sum() >= fewest
    assert (error < 2.5 * total)[known].all()
    assert found.sizes["line"] == 0


@pytest.mark.parametrize(
    ("name", "fringes", "said"),
    [
        ("control", [], "from a coherence of 1.00"),
        ("ramsey_with_fringes", [110e3], ""),
        ("echo_with_artificial_detuning", [40e3] * 6, ""),
        ("low_contrast", [], "from a coherence of 0.80"),
        ("contrast_0.44", [], "from a coherence of 0.44"),
        ("odd_pairs_inverted", [], "inverted, and so turned over for the fit: the cpmg curve of 2"),
        ("signal_without_references", [], ""),
        ("signal_with_four_references", [], ""),
    ],
)
def test_each_kind_of_curve_gives_the_spectrum(name, fringes, said):
    found = reconstruct(counts=CASES / f"lab_curves/{name}.csv", t1_us=400)
    assert_right(found, knee, 12)
    assert (found.dephasing_bin_flags == 0).sum() >= 6
    np.testing.assert_allclose(found.fringe_frequency.dropna("curve"), fringes, rtol=0.01)
    assert said in found.calibration.item() + found.diagnosis.item()
    if "four" in name:
        assert 0.8 * found.coherence_stderr.median() == pytest.approx(0.008, rel=0.25)


def test_a_t1_that_the_curves_outlast_is_named_and_not_used():
    found = reconstruct(counts=CASES / "lab_curves/t1_40us.csv", t1_us=20)
    assert "outlast twice the stated T1" in found.diagnosis.item()
    assert_right(found, knee)


def test_a_line_above_the_band_is_found_through_the_harmonics():
    path = CASES / "lab_curves/line_seen_by_high_harmonics.csv"
    assert reconstruct(counts=path).line_frequency.values == pytest.approx([530e3], rel=1e-4)
    line = {"model": "gaussian", "center_mhz": 0.53, "width_mhz": 1e-3, "cutoff_mhz": 100}
    start = [{"model": "flat", "cutoff_mhz": 100}, line | {"fixed": ["center_mhz"]}]
    fit = qcns.fit(counts=path, dephasing_noise=start, t1_us=1e9)
    np.testing.assert_allclose(fit.value[[0, 3]], [20, 3e9], rtol=0.1)
    assert "center_mhz" not in " ".join(fit.parameter.values)
    assert np.isfinite(fit.stderr).all()


def test_iq_without_shots_shows_no_line():
    found = reconstruct(counts=CASES / "lab_curves/iq_echo_without_shots.csv", t1_us=12)
    assert_right(found, lambda hertz: 0 * hertz + 6.9e3, 2)


def test_three_hdf5_files_give_t1_the_fringes_and_the_spectrum(tmp_path, capsys):
    words = ["duration=x0", "I=y0", "Q=y1", "references=2"]
    command = ["reconstruct", "--convention", "Hz2/Hz", "--out", f"{tmp_path}/s.nc"]
    for name in ("t1", "echo", "ramsey"):
        command += ["--measurements", f"{CASES}/lab_files/{name}.hdf5", f"sequence={name}", *words]
    assert main(command) == 0
    found, table = xarray.load_dataset(tmp_path / "s.nc"), pd.read_csv(tmp_path / "s.csv")
    assert abs(found.qubit_t1 - 25e-6) < 3 * found.qubit_t1_stderr < 2e-6
    np.testing.assert_allclose(found.decay_time, [25e-6, 26.3e-6, 19.8e-6], rtol=0.03)
    assert found.fringe_frequency[2] == pytest.approx(90e3, rel=0.005)
    assert_right(found, lambda hertz: 0 * hertz + 9e3)
    assert not table.filter(regex="corrected|linear").size
    in_hertz = 2 * found.dephasing_psd / np.pi**2
    np.testing.assert_allclose(table.dephasing_psd_one_sided_hz2_per_hz, in_hertz, rtol=1e-6)
    said = capsys.readouterr().out
    assert said.index(" kHz") < said.index("T1 = 25") < said.index("Hz²/Hz")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        (
            "two_signals.dat",
            {"sequence": "xy8", "pulses": 8, "spacing": 1, "signal": 3, "opposite": 2},
        ),
        ("half_spacing.csv", {"pulses": "num_pulses", "half_spacing": "delay_ns"}),
    ],
)
def test_words_say_what_a_file_holds(name, words):
    assert_right(reconstruct(counts={"file": CASES / "lab_files" / name, **words}, t1_us=400), knee)


@pytest.mark.parametrize("form", ["wide", "files", "npz", "groups"])
def test_wildcards_and_arrays_give_the_result_of_one_table(form, tmp_path):
    table = pd.read_csv(CASES / "units/clean_curves.csv").drop(columns="stderr")
    given = {"file": CASES / "lab_files/wide.csv", "coherence": "N={pulses}"}
    if form == "files":
        given = {"file": tmp_path / "n_{pulses}.dat", "duration_us": 1, "coherence": 2}
        for pulses, rows in table.groupby("pulses"):
            np.savetxt(tmp_path / f"n_{pulses}.dat", rows[["duration_us", "coherence"]])
    elif form == "npz":
        given = {"file": tmp_path / "c.npz", "pulses": "n", "duration_us": "t", "coherence": "w"}
        grids = {
            k: table[x].values.reshape(6, 10) for k, x in (("t", "duration_us"), ("w", "coherence"))
        }
        np.savez(given["file"], n=table.pulses.unique(), other=np.zeros(7), **grids)
    elif form == "groups":
        given = {"file": tmp_path / "c.h5", "pulses": "a/pulses", "coherence": "a/coherence"}
        given["duration"] = "a/duration_us"
        table.to_xarray().to_netcdf(given["file"], group="a")
    found, expected = (reconstruct(counts=x, t1_us=400) for x in (given, table))
    assert (
        abs(found.dephasing_psd - expected.dephasing_psd) < expected.dephasing_psd_stderr / 2
    ).all()


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("lab_files/t1.hdf5", "'x0'.*duration_us=COLUMN"),
        ("lab_files/two_signals.dat", "3: 'Signal2'.*spacing_us=COLUMN"),
        ("lab_files/half_spacing.csv", "1: 'delay_ns'.*half_spacing_us=COLUMN"),
        ("lab_files/wide.csv", "'coherence=N={pulses}'"),
        ("units/contrast_column.csv", "coherence=contrast"),
        ("units/minus_sign_not_turned.csv", "hold 1 − P"),
    ],
)
def test_a_refusal_lists_the_columns_and_the_words(name, said):
    with pytest.raises(qcns.InputError, match=said) as refusal:
        reconstruct(counts=CASES / name)
    assert "probe" not in str(refusal.value).replace(str(CASES), "")


def test_a_ramsey_curve_that_barely_decays_gives_its_fringes_and_a_bound(rng):
    time = np.linspace(1e-7, 2e-5, 80)
    signal = 3 - 0.4 * np.cos(2 * np.pi * 3.3e5 * time + 1) * np.exp(-time / 2e-3)
    table = pd.DataFrame({"duration_s": time, "signal": signal + rng.normal(0, 0.01, 80)})
    found = reconstruct("ramsey", table)
    assert abs(found.fringe_frequency - 3.3e5) < 3 * found.fringe_frequency_stderr < 1000
    assert (2e-5 <= found.decay_time.item() < 2e-3, found.decay_time_stderr.item()) == (
        True,
        np.inf,
    )
    assert "no bin of the spectrum is constrained" in found.diagnosis.item()
    assert qcns.plot(found).axes


def test_a_t1_curve_alone_gives_t1(rng):
    time = np.linspace(0, 2e-4, 60)
    survived = rng.binomial(500, 0.97 * np.exp(-time / 3e-5))
    found = reconstruct(
        "t1", pd.DataFrame({"duration_s": time, "shots": 500, "survived": survived})
    )
    assert abs(found.qubit_t1 - 3e-5) < 3 * found.qubit_t1_stderr < 2e-6
    assert found.sizes["probe"] == 60


def test_a_curve_with_another_contrast_is_named():
    table = pd.read_csv(CASES / "lab_curves/control.csv")
    table.loc[table.pulses == 16, "coherence"] *= 0.85
    found = reconstruct(counts=table, t1_us=400)
    assert found.diagnosis.item().endswith("These have their own: the cpmg curve of 16 pulses")
    assert_right(found, knee)


def test_errors_from_the_scatter_do_not_hide_a_misfit():
    table = pd.read_csv(CASES / "lab_curves/control.csv").drop(columns="stderr")
    table.loc[table.pulses == 4, "duration_us"] *= 2
    found = reconstruct(counts=table, t1_us=400)
    assert "no spectrum fits" in found.diagnosis.item()
    assert found.sizes["line"] == 0


def test_many_points_are_fitted_through_their_nodes(rng):
    nodes, rows = np.linspace(1e-6, 1.2e-4, 200), []
    for pulses in (1, 4, 16):
        time = np.linspace(1e-6, 1.2e-4, 1500)
        decay = np.interp(time, nodes, [2 * overlap(knee, pulses, x) for x in nodes])
        signal = np.exp(-decay) + rng.normal(0, 0.05, len(time))
        rows.append(pd.DataFrame({"pulses": pulses, "duration_s": time, "signal": signal}))
    assert_right(reconstruct(counts=pd.concat(rows), t1_us=1e9), knee)


def segments(name, pulses, duration, length):
    """The length, the phase and whether it is a pulse, of each piece of a sequence."""
    j = np.arange(1, pulses + 1)
    centres = np.sin(np.pi * j / (2 * pulses + 2)) ** 2 if name == "udd" else (j - 0.5) / pulses
    edges = np.sort(
        np.concatenate([[0, duration], *(centres * duration + s * length / 2 for s in (1, -1))])
    )
    turns = np.zeros(2 * pulses + 1, complex)
    turns[1::2] = np.pi * np.exp(1j * np.radians(np.resize(PHASES[name], pulses)))
    return np.diff(edges), turns


@pytest.mark.parametrize("name", PHASES)
def test_each_sequence_matches_filter_functions(name):
    hertz, (steps, turns) = np.geomspace(1e3, 3e7, 300), segments(name, 16, 1e-5, 5e-8)
    control = [[SIGMA_X / 2, turns.real / steps], [1j * SIGMA_X @ SIGMA_Z / 2, turns.imag / steps]]
    pulse = filter_functions.PulseSequence(control, [[SIGMA_Z, np.ones(len(steps))]], steps)
    expected = pulse.get_filter_function(2 * np.pi * hertz)[0, 0].real / 2
    sequence = qcns.sequences(name, pulses=16, duration_s=1e-5, pulse_ns=50)
    found = qcns.filter_functions(sequence, frequency_hz=hertz).dephasing_filter[0]
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-9 * expected.max())


@pytest.mark.parametrize("name", PHASES)
def test_a_simulation_has_the_gain_error_and_the_detuning(name, rng):
    """Against white noise that is drawn for each piece, and rotations in three dimensions."""
    (steps, turns), state = segments(name, 16, 2e-5, 5e-8), np.tile([1.0, 0, 0], (20_000, 1))
    for step, turn in zip(steps, 1.1 * turns, strict=True):
        about_z = 2 * (6e6 * step + rng.normal(0, np.sqrt(1e4 * step), len(state)))
        axes = np.stack([0 * about_z + turn.real, 0 * about_z + turn.imag, about_z], axis=1)
        state = Rotation.from_rotvec(axes).apply(state)
    sequence = qcns.sequences(name, pulses=16, duration_s=2e-5, pulse_ns=50)
    white = [{"model": "flat", "level_per_hz": 1e4, "cutoff_mhz": 1e4}]
    faults = {"qubit": {"gain_error": 0.1}, "detuning_rad_per_us": 6, "realizations": 4096}
    found = qcns.simulate(sequence, dephasing_noise=white, **faults)
    assert found.coherence.item() == pytest.approx(state[:, 0].mean(), abs=0.03)


def test_a_simulated_mixture_of_sequences_is_recovered():
    names, time = [["t1"], ["ramsey"], ["udd"], ["xy8"]], np.linspace(2e-6, 1e-4, 50)
    sequences = qcns.sequences(names, pulses=[[0], [0], [6], [16]], duration_s=time)
    flat = [{"model": "flat", "level_per_hz": 8e3, "cutoff_mhz": 1e3}]
    faults = {"qubit": {"t1_us": 60}, "detuning_rad_per_us": 0.2}
    counts = qcns.simulate(sequences, dephasing_noise=flat, shots=5000, **faults)
    found = reconstruct(sequences, counts)
    assert_right(found, lambda hertz: 0 * hertz + 8e3)
    assert "from the T1 curve" in found.calibration.item()
    assert found.fringe_frequency[1] == pytest.approx(0.2e6 / np.pi, rel=0.01)
    with pytest.raises(qcns.InputError, match="one cycle has 8"):
        qcns.sequences("xy8", pulses=2, duration_s=1e-5)


@pytest.mark.slow
def test_the_joint_study():
    clear, missed, lines, _, pulls = joint_studies.joint_study(100)
    assert (clear > 300, missed <= 0.01 * clear, lines <= 2) == (True, True, True)
    np.testing.assert_allclose(list(pulls.values()), 1, atol=0.2)


def test_an_empty_quadrature_is_named():
    table = pd.DataFrame({"duration_us": range(1, 9), "I": np.linspace(1, 0, 8), "Q": np.nan})
    with pytest.raises(qcns.InputError, match="'q' is empty"):
        qcns.reconstruct("echo", table)
