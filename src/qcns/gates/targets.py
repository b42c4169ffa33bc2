"""The target of a gate: the unitary against which its error is taken."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.gates.rotations import infidelity_within_qubit, nearest_rotation, rotation

DRIVE = "drive"  # the target that is the same drive on a perfect two-level qubit
_GIVEN_UNITARY = "the given unitary"

_USUAL_TARGETS = ("identity", "x90", "x180", "x-90", "y90", "y180", "y-90")
# A drive with this average infidelity is 32° off, so it is near one usual target at most.
_NEAR_A_TARGET = 0.05


@dataclass(frozen=True, eq=False)
class Aim:
    """The user's choice of the ideal gate with which a pulse is compared.

    `target` is a name such as "x90", a 2 × 2 unitary, or None to infer it from the pulse. With
    `virtual_z`, a fixed rotation about z before and after the gate does not count as an error.
    """

    target: str | Array | None = None
    virtual_z: bool = False


class Target(NamedTuple):
    """The ideal gate against which an error is taken: its name and its 2 × 2 unitary."""

    name: str
    unitary: Array


def target_of(aim: Aim, of_drive: Array, has_third_level: bool) -> Target:
    """Choose the ideal gate with which a pulse is compared: the user's `aim`, or else a default.

    The default is `of_drive`, the unitary that the pulse makes on a perfect two-level qubit. But a
    pulse for a transmon, such as DRAG, is wrong on purpose for two levels. So if the qubit
    `has_third_level`, the default is the standard gate near `of_drive`, such as "x90", if any is.
    """
    if isinstance(aim.target, np.ndarray):
        return Target(_GIVEN_UNITARY, nearest_rotation(aim.target))
    name = aim.target
    if name is None:
        name = _usual_target_near(of_drive) if has_third_level else DRIVE
    if name == DRIVE:
        return Target(name, of_drive)
    return Target(name, named_unitary(name))


def named_unitary(name: str) -> Array:
    """The unitary of "identity", or of an axis and an angle in degrees, such as "y-90"."""
    if name == "identity":
        return np.eye(2, dtype=complex)
    axis = name[0]
    angle = math.radians(float(name[1:]))
    if axis == "z":
        return rotation(np.zeros(1), about_z=angle)
    return rotation(np.array([angle if axis == "x" else 1j * angle]))


def with_best_frames(target: Array, actual: Array) -> Array:
    """The `target` unitary between the two z rotations that bring it nearest to `actual`.

    Those rotations multiply the diagonal by e^(±ip) and the other two entries by e^(±iq), for any
    p and q. The trace of target† · actual is largest when each pair adds in phase.
    """
    terms = target.conj() * actual
    p = (np.angle(terms[0, 0]) - np.angle(terms[1, 1])) / 2
    q = (np.angle(terms[0, 1]) - np.angle(terms[1, 0])) / 2
    turned = target * np.exp(1j * np.array([[p, q], [-q, -p]]))
    # Half of an angle is fixed only up to π, which leaves the sign between the two pairs open.
    candidates = [turned, turned * np.array([[1, -1], [-1, 1]])]
    return min(candidates, key=lambda candidate: infidelity_within_qubit(candidate, actual))


def _usual_target_near(of_drive: Array) -> str:
    """The name of the standard gate, such as "x90", that is near the unitary `of_drive`.

    If none is near, the result is "drive", which means that this unitary is itself the ideal gate.
    """
    for name in _USUAL_TARGETS:
        if infidelity_within_qubit(named_unitary(name), of_drive) <= _NEAR_A_TARGET:
            return name
    return DRIVE
