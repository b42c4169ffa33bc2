"""The filter functions of a pulse with both quadratures, such as BB1 or DRAG.

The drive is H = ½ (I σ₁ + Q σ₂), given as I + iQ. With R(t) the rotation that it has made so far,
F_Ω = ¼ |∫ Rᵀ(I, Q, 0) e^(iωt) dt|² and F_Z = |∫ Rᵀ(0, 0, 1) e^(iωt) dt|², summed over x, y and z.
Amplitude noise scales I and Q together. For Q = 0 these are the filters of `filters.first_order`.
"""

import numpy as np

from qcns.arrays import Array, row_slices
from qcns.fourier import fourier_sum, gauss_rule, nodes_for_phase, sinc
from qcns.gates.rotations import products_before

_LARGEST_QUADRATURE_PHASE = 16.0  # rad in a step, past which each step's closed form is cheaper


class PulseResponse:
    """The filter functions of a pulse: a complex `drive` in rad/s, in steps of `dt` seconds."""

    def __init__(self, drive: Array, dt: float) -> None:
        self._rate = np.abs(drive)
        self._dt = dt
        cosine = np.cos(np.angle(drive))
        sine = np.sin(np.angle(drive))
        before = products_before(_step_rotations(cosine, sine, self._rate * dt))
        # In the frame of the start: each step's axis, and z with the direction that it turns to.
        self._axis = (cosine[:, None] * before[:, 0] + sine[:, None] * before[:, 1]).T
        self._ahead = (cosine[:, None] * before[:, 1] - sine[:, None] * before[:, 0]).T
        self._z = before[:, 2].T

    def amplitude(self, omega: Array) -> Array:
        """The pulse's filter function for amplitude noise, at the frequencies `omega` in rad/s."""
        sums = fourier_sum(self._axis * self._rate, self._dt, omega)
        of_one_step = self._dt / 2 * sinc(omega * self._dt / 2)
        return (np.abs(sums) ** 2).sum(axis=0) * of_one_step**2

    def dephasing(self, omega: Array) -> Array:
        """The pulse's filter function for dephasing, in s², at the frequencies `omega` in rad/s.

        It is the squared Fourier transform of the z axis, as seen in the frame that the drive
        rotates. Within each step of the pulse, that axis turns on a circle at the Rabi rate.
        """
        largest_phase = (self._rate.max() + np.abs(omega).max()) * self._dt
        if largest_phase < _LARGEST_QUADRATURE_PHASE:
            sums = self._by_quadrature(omega, nodes_for_phase(largest_phase))
        else:
            sums = self._in_closed_form(omega)
        return self._dt**2 * (np.abs(sums) ** 2).sum(axis=0)

    def _by_quadrature(self, omega: Array, nodes: int) -> Array:
        """The Fourier transform of the z axis in the frame that the pulse rotates, divided by dt.

        Its square gives the dephasing filter function. Each time step dt is integrated by Gauss's
        rule with so many `nodes`. The result is (3, frequency), for each `omega` in rad/s.
        """
        places, weights = gauss_rule(nodes)
        angle = np.outer(places, self._rate * self._dt)[:, None]
        vectors = self._z * np.cos(angle) + self._ahead * np.sin(angle)  # (node, axis, time)
        sums = fourier_sum(vectors.reshape(3 * nodes, -1), self._dt, omega)
        delays = weights[:, None] * np.exp(1j * np.outer(places, omega * self._dt))
        return np.einsum("nf,naf->af", delays, sums.reshape(nodes, 3, -1))

    def _in_closed_form(self, omega: Array) -> Array:
        """The Fourier transform of the z axis in the frame that the pulse rotates, divided by dt.

        Its square gives the dephasing filter function. Each time step dt is integrated exactly, as
        the axis turns at a constant rate in it. The result is (3, frequency), for each `omega` in
        rad/s.
        """
        total = np.zeros((3, len(omega)), complex)
        steps = len(self._rate)
        for columns in row_slices(len(omega), steps):
            starts = np.outer(np.arange(steps), omega[columns] * self._dt)
            for sign in (1, -1):
                half = np.add.outer(sign * self._rate, omega[columns]) * self._dt / 2
                integrals = np.exp(1j * (starts + half)) * sinc(half)
                total[:, columns] += (self._z - 1j * sign * self._ahead) / 2 @ integrals
        return total


def _step_rotations(cosine: Array, sine: Array, angle: Array) -> Array:
    """The (time, 3, 3) rotations by each `angle` about (cosine, sine, 0), by Rodrigues' formula."""
    cross = np.zeros((len(angle), 3, 3))
    cross[:, 0, 2] = sine
    cross[:, 1, 2] = -cosine
    cross[:, 2, 0] = -sine
    cross[:, 2, 1] = cosine
    angle = angle[:, None, None]
    return np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross
