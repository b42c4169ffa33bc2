"""Propagation of a driven qubit through given traces of noise."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from qcns.arrays import Array, aligned_zeros, positive_number, real_array, row_slices
from qcns.errors import InputError
from qcns.fourier import sinc
from qcns.simulation import kernels
from qcns.simulation.kernels import LANES, UNROLL

_TILE = 256  # steps that share a polynomial
_GROUP = 100  # probes that share its coefficients, and whose states stay in the cache
_DEGREES = (3, 4, 5, 6, 8)
_MOST_PIECES = 4  # of a step; more would let the norm overflow within a tile
_MOST_GAIN = 1e6  # of the noise on the drive, as the polynomial takes powers of it
_TOTAL_ERROR = 4e-10  # rad, were the polynomial's error the same in every step


def propagate(rabi_rate: ArrayLike, dt: float, beta_omega: ArrayLike, beta_z: ArrayLike) -> Array:
    """The unitaries of H = ½ Ω (1 + β_Ω) σ₁ + β_z σ₃, with shape (probe, realization, 2, 2).

    `rabi_rate` is (probe, time) in rad/s. `beta_omega` (dimensionless) and `beta_z` (rad/s) are
    (time, realization). Each value is held for `dt` seconds. The result is within 1e-9 of the
    product of matrix exponentials, whatever the angle of a step.

    >>> flip = propagate([[np.pi]], 1.0, [[0.0]], [[0.0]])[0, 0]
    >>> bool(np.allclose(flip, [[0, -1j], [-1j, 0]]))
    True
    """
    rate = real_array("rabi_rate", rabi_rate, "probe time")
    amplitude = real_array("beta_omega", beta_omega, "time realization")
    dephasing = real_array("beta_z", beta_z, "time realization")
    if amplitude.shape != dephasing.shape or len(amplitude) != rate.shape[1]:
        raise InputError(
            f"beta_omega and beta_z must both have shape ({rate.shape[1]}, realizations) to match "
            f"rabi_rate, not {amplitude.shape} and {dephasing.shape}."
        )
    q0, q1, q2, q3 = Propagator(rate, positive_number("dt", dt))(amplitude, dephasing)
    entries = [q0 - 1j * q3, -q2 - 1j * q1, q2 - 1j * q1, q0 + 1j * q3]
    return np.stack(entries, axis=-1).reshape(*q0.shape, 2, 2)


class Propagator:
    """Waveforms (probe, time), for any number of noise traces."""

    def __init__(self, rabi_rate: Array, dt: float) -> None:
        self._dt = dt
        self._probes, samples = rabi_rate.shape
        self._step_error = min(_TOTAL_ERROR / samples, 1e-13)
        groups = list(row_slices(self._probes, 1, _GROUP))
        self._tiles = [
            (steps, [(rows, *_half_angles(rabi_rate[rows, steps], dt)) for rows in groups])
            for steps in row_slices(samples, 1, _TILE)
        ]

    def __call__(self, beta_omega: Array, beta_z: Array) -> Array:
        """The quaternions of U = q₀ − i q·σ, with shape (4, probe, realization)."""
        realizations = beta_omega.shape[1]
        states = aligned_zeros(-(-realizations // LANES), self._probes, 4 * LANES)
        states[..., :LANES] = 1
        noise, largest = aligned_zeros(_TILE, 2 * LANES), aligned_zeros(2, LANES)
        room = aligned_zeros(kernels.room_for(_DEGREES[-1]))
        for steps, groups in self._tiles:
            traces = [
                np.require(beta[steps], requirements=["C", "W", "A"])
                for beta in (beta_omega, beta_z)
            ]
            for block, state in enumerate(states):
                kernels.pack_noise(noise, largest, *traces, block * LANES, self._dt)
                gain, z = largest.max(axis=1).tolist()
                for rows, half_angle, peak in groups:
                    angle = math.hypot(peak * gain, z) if gain < _MOST_GAIN else math.inf
                    self._advance(state[rows], half_angle, noise, angle, room)
        by_part = states.reshape(len(states), self._probes, 4, LANES).transpose(2, 1, 0, 3)
        return by_part.reshape(4, self._probes, -1)[..., :realizations]

    def _advance(
        self, state: Array, half_angle: Array, noise: Array, angle: float, room: Array
    ) -> None:
        """Take one tile's steps, none of which has r > `angle`, with the cheapest loop."""
        if (choice := polynomial_for(angle, self._step_error)) is None:
            kernels.trigonometric_kernel(state, half_angle, noise)
            return
        polynomial, pieces = choice
        if pieces > 1:
            half_angle, noise = half_angle.repeat(pieces, axis=1), noise.repeat(pieces, axis=0)
            half_angle /= pieces
            noise[:, LANES:] /= pieces
        kernels.polynomial_kernel(len(polynomial) - 1)(state, half_angle, noise, polynomial, room)


def _half_angles(rabi_rate: Array, dt: float) -> tuple[Array, float]:
    """One tile of (probe, step) rates as the loops read it, and its largest |h|."""
    probes, steps = rabi_rate.shape
    half_angle = np.zeros((probes, steps + -steps % UNROLL))
    np.multiply(rabi_rate, dt / 2, out=half_angle[:, :steps])
    return half_angle, np.abs(half_angle).max()


def polynomial_for(angle: float, step_error: float) -> tuple[Array, int] | None:
    """The cheapest polynomial that is good to `step_error` rad up to r = `angle`, and the number of
    pieces to cut a step into.
    """
    for pieces in range(1, _MOST_PIECES + 1):
        for degree in _DEGREES:
            reach, polynomial = _fit(degree, step_error / pieces)
            if angle <= reach * pieces:
                return polynomial, pieces
    return None


@functools.cache
def _fit(degree: int, step_error: float) -> tuple[float, Array]:
    """The largest r that this degree serves, and the interpolant of r cot r up to there, as the
    coefficients [j, k] of x^(2j) z^(2k).
    """
    # The angle's error is at most that of r² cot r, so that is what is interpolated. Its poles at
    # ±π leave an error under 16 ρ^−points, for the Bernstein ellipse ρ that passes through them.
    points = 2 * degree + 3
    rho = (16 / step_error) ** (1 / points)
    reach = 2 * math.pi / (rho + 1 / rho)
    series = np.polynomial.Chebyshev.interpolate(
        lambda r: r * (np.cos(r) / sinc(r) - 1), points - 1, [-reach, reach]
    )
    in_r_squared = series.convert(kind=np.polynomial.Polynomial).coef[1::2]
    in_r_squared[0] += 1
    polynomial = np.zeros((degree + 1, degree + 1))
    for power, coefficient in enumerate(in_r_squared):
        for j in range(power + 1):
            polynomial[j, power - j] = math.comb(power, j) * coefficient
    return reach, polynomial
