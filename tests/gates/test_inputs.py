"""Results that do not fit together, missing curves, and targets that are only a guess."""

import warnings

import numpy as np
import pandas as pd
import pytest

import qcns
from qcns.cli import main
from tests.gates.qubits import CASES, SQUARE, TRANSMON, curve, drag, exponentials, part, reconstruct
from tests.released.test_version_4 import V4

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")


def said(*arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        qcns.budget(*arguments, **options)
    return "\n".join(str(warning.message) for warning in caught)


@pytest.fixture(scope="module")
def chip():
    rng = np.random.default_rng(0)
    poor = exponentials({"t1": 20e-6, "echo": 10e-6}, rng, qubit="poor")
    good = exponentials({"t1": 200e-6, "echo": 300e-6}, rng, qubit="good")
    dead = good.assign(qubit="dead", coherence=rng.normal(0, 0.005, len(good)))
    return reconstruct(pd.concat([poor, good, dead]), by="qubit")


def test_results_of_two_qubits_are_named_and_widen_the_error(chip):
    both = [chip.sel(qubit="good"), chip.sel(qubit="poor")]
    words = said(both, *SQUARE)
    assert "the results give T1 as" in words
    assert "the results give the echo's T2" in words
    assert "are of qubit good, poor" in words
    found = qcns.budget(both, *SQUARE)
    poor = qcns.budget(both[1], *SQUARE)
    for cause in ("relaxation", "dephasing"):
        gap = part(poor, cause) - part(found, cause)
        assert part(found, cause, "contribution_stderr") == pytest.approx(gap, rel=0.01)
    assert "the results give" not in said([both[0], both[0]], *SQUARE)


def test_a_qubits_own_result_goes_before_one_that_all_share(chip):
    alone = qcns.budget(chip, *SQUARE)
    with_shared = qcns.budget([chip, chip.sel(qubit="good")], *SQUARE)
    np.testing.assert_allclose(with_shared.error, alone.error)
    np.testing.assert_allclose(with_shared.coherence_limit, alone.coherence_limit)


def test_a_days_result_goes_before_one_of_no_particular_day(chip, rng):
    worse = exponentials({"t1": 50e-6, "echo": 60e-6}, rng, 0.02, qubit="good", day="monday")
    by_day = reconstruct(worse, by=["qubit", "day"])
    found = qcns.budget([chip.sel(qubit=["good"]), by_day], *SQUARE)
    assert found.error.item() == pytest.approx(qcns.budget(by_day, *SQUARE).error.item())


def test_a_dead_qubit_is_not_ranked(chip):
    assert "decay time" in qcns.budget(chip, *SQUARE).failure.sel(qubit="dead").item()


def test_labels_that_match_nothing_and_an_empty_selection_are_named(chip):
    renamed = chip.assign_coords(qubit=["A", "B", "C"])
    assert "no label of 'qubit' in common" in said([chip, renamed], *SQUARE)
    with pytest.raises(qcns.InputError, match="holds no data set"):
        qcns.budget(chip.isel(qubit=[]), *SQUARE)


def test_a_stated_t1_that_cannot_be_right_is_named(chip):
    words = said(chip.sel(qubit="good"), *SQUARE, qubit={"t1_us": 20})
    assert "the stated T1 of 20 µs is used" in words
    assert "over twice the T1" in words
    assert "T1" not in said(chip.sel(qubit="good"), *SQUARE, qubit={"t1_us": 180})


def test_a_gaussian_ramsey_curve_alone_gives_a_sound_error(rng):
    ramsey = curve("ramsey", lambda time: time / 200e-6 + (time / 3e-6) ** 2, 7e-6, rng)
    found = qcns.budget(reconstruct(pd.concat([exponentials({"t1": 1e-4}, rng), ramsey])), *SQUARE)
    assert found.error_stderr < found.coherence_limit


def test_a_flat_ramsey_curve_measures_no_slow_dephasing(rng):
    flat = curve("ramsey", lambda time: time / 1e-9, 40e-6, rng)
    result = reconstruct(pd.concat([exponentials({"t1": 5e-5, "echo": 4e-5}, rng), flat]))
    result = result.assign(slow_dephasing_variance=1e13, slow_dephasing_variance_stderr=1e12)
    assert np.isnan(part(qcns.budget(result, *SQUARE), "slow_dephasing"))


def test_a_gaussian_echo_calls_for_a_ramsey_curve(chip, rng):
    echo = reconstruct(curve("echo", lambda time: (time / 2e-5) ** 2, 5e-5, rng), t1_us=1e4)
    assert "slow dephasing was not measured" in said(echo, *SQUARE)
    assert "slow dephasing" not in said(chip.sel(qubit="poor"), *SQUARE)


@pytest.mark.parametrize(
    ("degrees", "words"),
    [(10, "misses the target, identity"), (60, "misses the target, x90"), (135, "State --target")],
)
def test_a_guessed_target_that_may_be_wrong_is_named(degrees, words):
    gate = drag(angle=np.radians(degrees))
    assert words in said([], *gate, qubit=TRANSMON)
    assert "target" not in said([], *gate, qubit=TRANSMON, target=f"x{degrees}")


@pytest.mark.parametrize("quadrature", [1, 0, -1])
def test_a_usual_gate_gets_no_warning_about_its_target(quadrature):
    assert "target" not in said([], *drag(quadrature), qubit=TRANSMON)


def test_the_command_takes_an_exponent_and_names_an_anharmonicity_in_hertz(tmp_path, capsys):
    gates = ["--gate", f"{CASES}/gates/drag.csv", f"{V4}/drag.csv"]
    words = [*gates, "--anharmonicity-mhz", "-250e6", "--out", f"{tmp_path}/budget.nc"]
    assert main(["budget", *words]) == 0
    printed = capsys.readouterr()
    assert "Give it in MHz" in printed.err
    assert f"drag ({V4}/drag.csv)" in printed.out
    with pytest.raises(qcns.InputError, match="is a budget"):
        qcns.budget(tmp_path / "budget.nc", *SQUARE)


def test_an_estimate_that_only_the_extrapolation_ruins_is_a_lower_bound():
    train = qcns.sequences("xy8", pulses=512, duration_s=25e-6, pulse_ns=40)
    with pytest.warns(qcns.InputWarning, match="only a lower bound"):
        found = qcns.budget(V4 / "spectrum.nc", train)
    assert found.error.item() == pytest.approx(found.lower_bound.sum().item())
    assert found.error_stderr == np.inf


def test_the_noise_alone_still_takes_a_fit_before_bins():
    fit = V4.parent / "v2/fit.nc"
    bb1 = np.pi / 2e-8 * np.exp(1j * np.arccos(-1 / 4) * np.array([0, 1, 3, 3, 1]))
    both = qcns.gate_error([fit, V4.parent / "v3/spectrum.nc"], bb1, 2e-8)
    assert both.infidelity.item() == pytest.approx(9.0e-4, rel=0.01)  # as format version 4 had it
