"""Products of rotations of a qubit.

A rotation is a 2 × 2 unitary with a determinant of 1. Its first column (a, b) fixes it, as the
matrix is [[a, −b*], [b, a*]]. An angle x + iy in rad is about an axis in the xy plane.
"""

import numpy as np

from qcns.arrays import Array


def rotation(angles: Array, about_z: Array | float = 0.0) -> Array:
    """The 2 × 2 unitary of a series of rotations, one for each segment of a pulse.

    Each of the `angles` is x + iy in rad, and `about_z` is the z part of each rotation vector.
    """
    a, b = first_columns(angles[None], np.broadcast_to(about_z, (1, len(angles))))
    return np.array([[a[0], -b[0].conj()], [b[0], a[0].conj()]])


def first_columns(angles: Array, about_z: Array) -> tuple[Array, Array]:
    """Multiply the qubit rotations of each case, and return each product's first column (a, b).

    `angles`, as x + iy, and `about_z` are the parts of the rotation vectors: (case, segment), in
    rad.
    """
    half_angle = np.hypot(np.abs(angles), about_z) / 2
    sine_per_angle = np.sinc(half_angle / np.pi) / 2
    a = np.cos(half_angle) - 1j * sine_per_angle * about_z
    b = -1j * sine_per_angle * angles
    while a.shape[1] > 1:
        paired = a.shape[1] // 2 * 2
        earlier = np.s_[:, 0:paired:2]
        later = np.s_[:, 1:paired:2]
        joined_a = a[later] * a[earlier] - b[later].conj() * b[earlier]
        joined_b = b[later] * a[earlier] + a[later].conj() * b[earlier]
        a = np.hstack([joined_a, a[:, paired:]])
        b = np.hstack([joined_b, b[:, paired:]])
    return a[:, 0], b[:, 0]


def nearest_rotation(matrix: Array) -> Array:
    """The rotation that is nearest to a 2 × 2 matrix, up to a global phase."""
    left, _, right = np.linalg.svd(matrix)
    unitary = left @ right
    return unitary / np.sqrt(complex(np.linalg.det(unitary)))


def infidelity_within_qubit(target: Array, actual: Array) -> float:
    """The average infidelity of a propagator's 2 × 2 qubit block, not counting any leakage.

    With A = target† · actual, it is a third of the squared norm of A's traceless part. That form
    keeps its digits however small the error is.
    """
    error = target.conj().T @ actual
    traceless = error - np.eye(2) * error.trace() / 2
    return float(np.sum(np.abs(traceless) ** 2) / 3)


def products_before(steps: Array) -> Array:
    """For each of the (step, n, n) matrices, the time-ordered product of all the earlier ones."""
    before = np.empty_like(steps)
    before[0] = np.eye(steps.shape[1])
    if len(steps) == 1:
        return before
    # Neighbours are joined in pairs, which halves the problem. An odd last step has no partner.
    paired = len(steps) // 2 * 2
    pairs = np.concatenate([steps[1:paired:2] @ steps[0:paired:2], steps[paired:]])
    before[::2] = products_before(pairs)
    before[1::2] = steps[0:paired:2] @ before[0:paired:2]
    return before
