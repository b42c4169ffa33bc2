"""What a gate is compared with."""

import numpy as np
import pytest
from scipy import linalg, optimize, stats

import qcns
from qcns.gates.targets import with_best_frames
from tests.gates.qubits import SQUARE, TRANSMON, drag, part

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")
PAULI = {"x": [[0, 1], [1, 0]], "y": [[0, -1j], [1j, 0]], "z": [[1, 0], [0, -1]]}


def turn(axis, angle):
    return linalg.expm(-0.5j * angle * np.array(PAULI[axis]))


def infidelity(target, actual):
    return 1 - (abs(np.trace(target.conj().T @ actual)) ** 2 + 2) / 6


def random_gate(rng, detuning):
    """A drive whose steps last 1 s, and its unitary."""
    drive = rng.normal(size=(3, 2)) @ [1, 1j]
    unitary = np.eye(2)
    for value in drive:
        terms = np.tensordot([value.real / 2, value.imag / 2, detuning], [*PAULI.values()], 1)
        unitary = linalg.expm(-1j * terms) @ unitary
    return drive, unitary


@pytest.mark.parametrize("seed", range(10))
def test_the_error_against_any_target_is_that_of_matrix_exponentials(seed):
    rng = np.random.default_rng(seed)
    drive, actual = random_gate(rng, 0.2)
    axis = "xyz"[seed % 3]
    degrees = round(rng.uniform(-360, 360), 2)
    unitary = stats.unitary_group.rvs(2, random_state=rng)
    named = turn(axis, np.radians(degrees))
    for target, matrix in (f"{axis}{degrees}", named), (unitary, unitary), ("identity", np.eye(2)):
        found = qcns.budget([], drive, 1, target=target, detuning_rad_per_us=2e-7)
        assert found.error.item() == pytest.approx(infidelity(matrix, actual))


@pytest.mark.parametrize("seed", range(10))
def test_virtual_z_is_the_best_of_a_search(seed):
    rng = np.random.default_rng(seed)
    drive, actual = random_gate(rng, 0)
    targets = [turn("x", np.pi), np.eye(2), stats.unitary_group.rvs(2, random_state=rng)]
    target = targets[min(seed, 2)]

    def with_frames(angles):
        return infidelity(turn("z", angles[0]) @ target @ turn("z", angles[1]), actual)

    best = min(optimize.minimize(with_frames, x).fun for x in rng.uniform(-6, 6, (4, 2)))
    found = qcns.budget([], drive, 1, target=target, virtual_z=True)
    assert found.error.item() == pytest.approx(best, abs=1e-7)
    for phase in np.exp(1j * np.arange(6)):  # A third level leaves a global phase
        framed = with_best_frames(target, phase * actual)
        assert infidelity(framed, actual) == pytest.approx(best, abs=1e-7)


@pytest.mark.parametrize(
    ("phase", "degrees", "name"),
    [
        (1, 180, "x180"),
        (1j, 90, "y90"),
        (-1, 90, "x-90"),
        (1j, 270, "y-90"),
        (1, 360, "identity"),
        (1, 120, "x90"),
        (1, 125, "drive"),
        (np.exp(0.25j * np.pi), 180, "drive"),
    ],
)
def test_with_a_third_level_the_default_is_the_usual_gate_nearby(phase, degrees, name):
    drive, dt = drag(0, np.radians(degrees))
    assert qcns.budget([], phase * drive, dt, qubit=TRANSMON).target.item() == name
    assert qcns.budget([], phase * drive, dt, qubit={"t1_us": 100}).target.item() == "drive"


def test_virtual_z_cancels_the_phase_error_of_a_half_turn_but_not_of_a_whole_one():
    def calibration(angle, **aim):
        return part(qcns.budget([], *drag(0, angle), qubit=TRANSMON, **aim), "calibration")

    assert calibration(np.pi / 2, virtual_z=True) < calibration(np.pi / 2) / 100
    assert calibration(np.pi, virtual_z=True) == pytest.approx(calibration(np.pi), rel=0.01)


def test_virtual_z_does_not_undo_slow_noise():
    noise = {"drive_line": {"slow_noise": 0.01}}
    aim = {"target": "y180", "virtual_z": True}
    found = qcns.budget(noise, *SQUARE, **aim)
    assert found.error.item() == pytest.approx((0.01 * np.pi) ** 2 / 6, rel=0.01)


def test_a_gain_error_that_the_drive_allows_for_does_not_add_to_the_slow_noise():
    noise = {"drive_line": {"slow_noise": 0.01}}
    found = qcns.budget(noise, [np.pi / 1.5], 1, qubit={"gain_error": 0.5}, target="x180")
    assert found.error.item() == pytest.approx((0.01 * np.pi / 1.5) ** 2 / 6, rel=0.01)


@pytest.mark.parametrize(
    ("target", "words"),
    [
        ("x", "such as x180"),
        ("180", "such as x180"),
        ([[1, 1], [1, -1]], "not unitary"),
        ([[np.nan, 0], [0, 1]], "not unitary"),
        (np.eye(3), r"shape \(3, 3\)"),
        (180, r"shape \(\)"),
        ({"x": 180}, "no matrix"),
    ],
)
def test_a_target_that_is_none_is_refused(target, words):
    with pytest.raises(qcns.InputError, match=f"target: .*{words}"):
        qcns.budget([], *SQUARE, target=target)


def test_a_unitary_may_be_rounded_and_have_any_global_phase():
    rounded = 0.707j * np.array([[1, -1j], [-1j, 1]])
    assert qcns.budget([], [np.pi / 2], 1, target=rounded).error.item() < 1e-20
