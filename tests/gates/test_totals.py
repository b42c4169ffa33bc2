"""Leakage from noise, the error without a cause, and errors that are too large to be answers."""

import numpy as np
import pytest
import xarray

import qcns
from qcns.api.budget_report import budget_remarks
from qcns.datasets.budget import Budget
from tests.gates.qubits import SQUARE, TRANSMON, drag, part
from tests.released.test_version_4 import V4

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")


def white(level, cutoff_mhz=1e5):
    return [{"model": "flat", "level_per_hz": level, "cutoff_mhz": cutoff_mhz}]


def summary(found):
    return budget_remarks(Budget.load(found))


@pytest.mark.parametrize(
    "gate",
    [
        drag(),
        drag(duration=100e-6),
        (qcns.sequences("xy8", pulses=8, duration_s=5e-6, pulse_ns=100),),
    ],
    ids=["short", "long", "sequence"],
)
def test_white_amplitude_noise_leaks_half_as_much_again_as_it_costs_the_qubit(gate):
    qubit = {"anharmonicity_mhz": -250}
    quiet = part(qcns.budget([], *gate, qubit=qubit), "leakage")
    noisy = qcns.budget({"amplitude_noise": white(1e-12)}, *gate, qubit=qubit)
    of_qubit = part(noisy, "amplitude_noise")
    assert part(noisy, "leakage") - quiet == pytest.approx(1.5 * of_qubit, rel=0.02)
    assert noisy.leakage_per_amplitude_noise * 1e-12 == pytest.approx(1.5 * of_qubit, rel=0.02)
    slower = qcns.budget({"amplitude_noise": white(1e-12, 100)}, *gate, qubit=qubit)
    assert part(slower, "leakage") - quiet < 0.02 * of_qubit


def test_leakage_is_only_bounded_where_nothing_measured_the_noise():
    found = qcns.budget(V4 / "spectrum.nc", *drag(), qubit=TRANSMON)
    bound = part(found, "leakage", "extrapolation")
    assert bound == pytest.approx(1.5 * part(found, "amplitude_noise"), rel=0.05)
    assert part(found, "leakage") < bound / 100
    assert bound / 2 < part(found, "leakage", "contribution_stderr") < bound
    assert "The noise near the anharmonicity was not measured" in summary(found)
    assert "dBc/Hz" in summary(qcns.budget([], *drag(), qubit=TRANSMON))


BB1 = np.pi * np.exp(1j * np.arccos(-1 / 4) * np.array([0, 1, 3, 3, 1])) / 1e-6, 1e-6
SLOW = {"drive_line": {"slow_noise": 0.03}}
LINE = {"model": "gaussian", "level_per_hz": 1e-12, "center_mhz": 250, "width_mhz": 50}


@pytest.mark.parametrize(
    ("cause", "gate", "removed", "kept"),
    [
        ("calibration", BB1, {"qubit": {"gain_error": 0.15}}, SLOW),
        (
            "calibration",
            drag(duration=10e-9),
            {"qubit": {"gain_error": 0.1}},
            {"qubit": {"anharmonicity_mhz": -250}},
        ),
        ("slow_amplitude_noise", BB1, SLOW, {"qubit": {"gain_error": 0.02}}),
        (
            "amplitude_noise",
            drag(),
            {"amplitude_noise": [*white(1e-11, 50), LINE | {"cutoff_mhz": 1000}]},
            {"qubit": TRANSMON},
        ),
        ("relaxation", SQUARE, {"qubit": {"t1_us": 10}}, {"dephasing_noise": white(1e3)}),
    ],
)
def test_what_is_left_without_a_cause_is_the_budget_without_it(cause, gate, removed, kept):
    found = qcns.budget([removed, kept], *gate)
    assert found.leading_cause.item() == cause
    rest = qcns.budget([kept], *gate)
    without = rest.contribution.drop_sel(cause=cause).sum().item()
    assert found.error_without_leading_cause.item() == pytest.approx(without, rel=1e-6)
    assert f"Without it, the error would be {without:.1e}." in summary(found)


def test_a_gate_that_far_outlasts_t1_gets_no_answer():
    with pytest.raises(qcns.InputError, match=r"takes 1 ms, and T1 is 100 µs.*Check the units"):
        qcns.budget([], [np.pi / 1e-3], 1e-3, qubit={"t1_us": 100})


@pytest.mark.parametrize("first_order", [0.6, 3])
def test_an_infidelity_that_noise_cannot_cause_is_no_answer(first_order):
    with pytest.raises(qcns.InputError, match="led by dephasing, add up to more than"):
        qcns.budget({"dephasing_noise": white(1.5 * first_order / SQUARE[1])}, *SQUARE)


def test_a_gate_with_no_answer_does_not_stop_the_others():
    waits = qcns.sequences("ramsey", duration_s=[1e-6, 1e-2])
    with pytest.warns(qcns.InputWarning, match="there is no budget for ramsey, 0 pulses, 1e"):
        found = qcns.budget([], waits, qubit={"t1_us": 100})
    assert found.error.isnull().values.tolist() == [False, True]
    assert "nothing of the qubit's state is left" in found.no_result[1].item()
    assert "No budget for ramsey" in summary(found)
    assert qcns.plot(found).axes


@pytest.mark.parametrize("first_order", [0.01, 0.03, 0.1, 0.3, 0.48])
def test_the_error_bar_covers_the_second_order(first_order):
    found = qcns.budget({"dephasing_noise": white(1.5 * first_order / 1e-6)}, [0], 1e-6)
    miss = found.error.item() - (1 - np.exp(-3 * first_order)) / 3
    assert 0.95 * miss < found.error_stderr.item() < 2 * miss


@pytest.mark.parametrize("name", ["budget", "ranking"])
def test_a_budget_of_format_version_4_keeps_its_summary(name):
    said = summary(xarray.load_dataset(V4 / f"{name}.nc"))
    assert "The target is drive" in said
    assert "The largest cause is calibration" in said
