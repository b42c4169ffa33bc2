"""The filter functions of a pulse with both quadratures, such as BB1 or DRAG.

The drive is H = ½ (I σ₁ + Q σ₂), given as I + iQ. With R(t) the rotation that it has made so far,
F_Ω = ¼ |∫ Rᵀ(I, Q, 0) e^(iωt) dt|² and F_Z = |∫ Rᵀ(0, 0, 1) e^(iωt) dt|², summed over x, y and z.
Amplitude noise scales I and Q together. For Q = 0 these are the filters of `first_order`.
"""

import numpy as np

from qcns.arrays import Array, row_slices
from qcns.fourier import fourier_sum, gauss_rule, nodes_for_phase, sinc

_LARGEST_QUADRATURE_PHASE = 16.0  # rad in a step, past which each step's closed form is cheaper


class GateFilters:
    """The filters of a complex (time,) `drive` in rad/s, with each value held for `dt` seconds."""

    def __init__(self, drive: Array, dt: float) -> None:
        self._rate, self._dt = np.abs(drive), dt
        cosine, sine = np.cos(np.angle(drive)), np.sin(np.angle(drive))
        before = _rotations_before(cosine, sine, self._rate * dt)
        # In the frame of the start: each step's axis, and z with the direction that it turns to.
        self._axis = (cosine[:, None] * before[:, 0] + sine[:, None] * before[:, 1]).T
        self._ahead = (cosine[:, None] * before[:, 1] - sine[:, None] * before[:, 0]).T
        self._z = before[:, 2].T

    def amplitude(self, omega: Array) -> Array:
        """F_Ω at these (frequency,) values in rad/s."""
        sums = fourier_sum(self._axis * self._rate, self._dt, omega)
        return (np.abs(sums) ** 2).sum(axis=0) * (self._dt / 2 * sinc(omega * self._dt / 2)) ** 2

    def dephasing(self, omega: Array) -> Array:
        """F_Z in s². Within a step, the vector is z cos Ωs + ahead sin Ωs."""
        dt, rate, total = self._dt, self._rate, np.zeros((3, len(omega)), complex)
        if (phase := (rate.max() + np.abs(omega).max()) * dt) < _LARGEST_QUADRATURE_PHASE:
            for node, weight in zip(*gauss_rule(nodes_for_phase(phase)), strict=True):
                vectors = self._z * np.cos(rate * dt * node) + self._ahead * np.sin(
                    rate * dt * node
                )
                total += weight * np.exp(1j * omega * dt * node) * fourier_sum(vectors, dt, omega)
        else:
            for columns in row_slices(len(omega), len(rate)):
                starts = np.outer(np.arange(len(rate)), omega[columns] * dt)
                for sign in (1, -1):
                    half = np.add.outer(sign * rate, omega[columns]) * dt / 2
                    steps = np.exp(1j * (starts + half)) * sinc(half)
                    total[:, columns] += (self._z - 1j * sign * self._ahead) / 2 @ steps
        return dt**2 * (np.abs(total) ** 2).sum(axis=0)


def _rotations_before(cosine: Array, sine: Array, angle: Array) -> Array:
    """R at the start of each step, (time, 3, 3), from steps about (cosine, sine, 0)."""
    turn = np.zeros((len(angle), 3, 3))
    turn[:, 0, 2], turn[:, 1, 2], turn[:, 2, 0], turn[:, 2, 1] = sine, -cosine, -sine, cosine
    angle = angle[:, None, None]
    product = np.eye(3) + np.sin(angle) * turn + (1 - np.cos(angle)) * turn @ turn
    span = 1
    while span < len(product):  # a running product, by doubling
        product[span:], span = product[span:] @ product[:-span], 2 * span
    return np.concatenate([np.eye(3)[None], product[:-1]])
