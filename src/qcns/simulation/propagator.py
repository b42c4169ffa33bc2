"""Propagation of a driven qubit through given traces of noise."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from qcns.arrays import Array, positive_number, real_array, row_slices
from qcns.compiling import aligned_zeros
from qcns.errors import InputError
from qcns.simulation import kernels
from qcns.simulation.kernels import LANES, UNROLL

_TILE = 256  # steps of noise that stay in the cache while every probe passes through them
_GROUP = 64  # probes that share a polynomial, so that weak ones do not pay for strong ones
# Degrees and doublings, by cost. More doublings would let the norm overflow within a tile.
_KERNELS = ((3, 0), (4, 0), (5, 0), (6, 0), (8, 0), (8, 1), (8, 2), (8, 3))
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
        self._rabi_rate, self._dt = rabi_rate, dt
        self._probes, samples = rabi_rate.shape
        self._step_error = min(_TOTAL_ERROR / samples, 1e-13)
        groups = list(row_slices(self._probes, 1, _GROUP))
        self._tiles = [
            (steps, [(rows, np.abs(rabi_rate[rows, steps]).max() * (dt / 2)) for rows in groups])
            for steps in row_slices(samples, 1, _TILE)
        ]

    def __call__(self, beta_omega: Array, beta_z: Array) -> Array:
        """The quaternions of U = q₀ − i q·σ, with shape (4, probe, realization)."""
        realizations = beta_omega.shape[1]
        states = aligned_zeros(-(-realizations // LANES), self._probes, 4 * LANES)
        states[..., :LANES] = 1
        noise, largest = aligned_zeros(_TILE, 3 * LANES), aligned_zeros(2, LANES)
        room = aligned_zeros(UNROLL * 3 * LANES)
        for steps, groups in self._tiles:
            length = steps.stop - steps.start
            half_angle = np.zeros((self._probes, -(-length // UNROLL) * UNROLL))
            np.multiply(self._rabi_rate[:, steps], self._dt / 2, out=half_angle[:, :length])
            traces = [
                np.require(beta[steps], requirements=["C", "W", "A"])
                for beta in (beta_omega, beta_z)
            ]
            for block, state in enumerate(states):
                kernels.pack_noise(noise, largest, *traces, block * LANES, self._dt)
                gain, z = largest.max(axis=1).tolist()
                for rows, largest_half_angle in groups:
                    choice = polynomial_for(
                        math.hypot(largest_half_angle * gain, z), self._step_error
                    )
                    if choice is None:
                        kernels.trigonometric_kernel(state[rows], half_angle[rows], noise)
                    else:
                        polynomial, doublings = choice
                        advance = kernels.polynomial_kernel(len(polynomial) - 1, doublings)
                        advance(state[rows], half_angle[rows], noise.ravel(), polynomial, room)
        by_part = states.reshape(len(states), self._probes, 4, LANES).transpose(2, 1, 0, 3)
        return by_part.reshape(4, self._probes, -1)[..., :realizations]


def polynomial_for(angle: float, step_error: float) -> tuple[Array, int] | None:
    """The cheapest polynomial and doublings that are good to `step_error` rad up to r = `angle`."""
    for degree, doublings in _KERNELS:
        reach, polynomial = _fit(degree, 2**doublings, step_error)
        if angle <= reach:
            return polynomial, doublings
    return None


@functools.cache
def _fit(degree: int, pieces: int, step_error: float) -> tuple[float, Array]:
    """The largest r that this degree serves, and the interpolant of tan(r/pieces)/r up to there."""
    # The angle's error is that of tan r itself, so that is what is interpolated. Its pole at π/2
    # sets the error: under r ρ^−(degree + 1), on the Bernstein ellipse ρ of r².
    reach = 1.0
    for _ in range(4):
        rho = (reach * pieces / step_error) ** (1 / (degree + 1))
        reach = math.pi / math.sqrt(rho + 1 / rho + 2)
    series = np.polynomial.Chebyshev.interpolate(
        lambda r: np.tan(r) - r, 2 * degree + 2, [-reach, reach]
    )
    polynomial: Array = series.convert(kind=np.polynomial.Polynomial).coef[1::2]
    polynomial[0] += 1
    return reach * pieces, polynomial / float(pieces) ** (2 * np.arange(degree + 1) + 1)
