"""Propagation of a driven two-level qubit through given traces of noise.

This module cuts the work into runs of time steps and groups of probe waveforms, and picks the
cheapest accurate loop for each. `qcns.simulation.kernels` has the loops, and defines the symbols h,
g, x, z and r that the code uses.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qcns.arrays import Array, aligned_zeros, positive_number, real_array, row_slices
from qcns.errors import InputError
from qcns.fourier import sinc
from qcns.simulation import kernels
from qcns.simulation.kernels import LANES, UNROLL

_TILE_STEPS = 256  # steps that share a polynomial
_GROUP_PROBES = 100  # probes that share its coefficients, and whose states stay in the cache
_DEGREES = (3, 4, 5, 6, 8)  # of the polynomials in r² for which a loop may be compiled
_MOST_PIECES = 4  # of a step; more would let the norm overflow within a tile
_MOST_GAIN = 1e6  # of the noise on the drive, as the polynomial takes powers of it
_TOTAL_ERROR = 4e-10  # rad, if the polynomial's error were the same in every step
_LARGEST_STEP_ERROR = 1e-13  # rad; an assumed ceiling, for waveforms of few steps


def propagate(rabi_rate: ArrayLike, dt: float, beta_omega: ArrayLike, beta_z: ArrayLike) -> Array:
    """The unitaries of H = ½ Ω (1 + β_Ω) σ₁ + β_z σ₃, with shape (probe, realization, 2, 2).

    `rabi_rate` is the drive Ω as (probe, time) in rad/s. `beta_omega` is the relative error of the
    drive's amplitude, and `beta_z` is the dephasing noise in rad/s. Both are (time, realization).
    Each value is held for `dt` seconds. The result is within 1e-9 of the product of matrix
    exponentials, whatever the angle of a step.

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
            f"rabi_rate, not {amplitude.shape} and {dephasing.shape}. Give each of the two noises "
            "a row for each time step of rabi_rate, and a column for each noise trace."
        )
    propagator = Propagator(rate, positive_number("dt", dt))
    q0, q1, q2, q3 = propagator(amplitude, dephasing)
    entries = [q0 - 1j * q3, -q2 - 1j * q1, q2 - 1j * q1, q0 + 1j * q3]  # of U = q₀ − i q·σ
    return np.stack(entries, axis=-1).reshape(*q0.shape, 2, 2)


class _ProbeGroup(NamedTuple):
    """Some probe waveforms during a run of time steps, as the compiled loops read them.

    `rows` selects the probes. `half_angle` is Ω dt/2 for the Rabi rate Ω of each step of length dt,
    and `peak` is its largest modulus.
    """

    rows: slice
    half_angle: Array  # (probe, step), padded with zeros to a multiple of UNROLL steps
    peak: float


class Propagator:
    """Propagates a two-level qubit under fixed waveforms, through any number of noise traces.

    `rabi_rate` is (probe, time) in rad/s, each value held for `dt` seconds.
    """

    def __init__(self, rabi_rate: Array, dt: float) -> None:
        self._dt = dt
        self._probes, samples = rabi_rate.shape
        self._step_error = min(_TOTAL_ERROR / samples, _LARGEST_STEP_ERROR)
        self._tiles = [
            (steps, _probe_groups(rabi_rate[:, steps], dt))
            for steps in row_slices(samples, 1, _TILE_STEPS)
        ]

    def __call__(self, beta_omega: Array, beta_z: Array) -> Array:
        """Propagate each probe through each pair of (time, realization) noise traces.

        `beta_omega` is the relative error of the drive's amplitude, and `beta_z` is the dephasing
        noise in rad/s. The result is the quaternions q of the qubit's unitaries U = q₀ − i q·σ, as
        (4, probe, realization).
        """
        realizations = beta_omega.shape[1]
        blocks = math.ceil(realizations / LANES)
        states = aligned_zeros(blocks, self._probes, 4 * LANES)
        states[..., :LANES] = 1  # q₀ = 1 is the identity
        noise = aligned_zeros(_TILE_STEPS, 2 * LANES)
        largest = aligned_zeros(2, LANES)
        workspace = aligned_zeros(kernels.workspace_size(_DEGREES[-1]))
        for steps, groups in self._tiles:
            amplitude = _for_numba(beta_omega[steps])
            dephasing = _for_numba(beta_z[steps])
            for block, state in enumerate(states):
                kernels.pack_noise(noise, largest, amplitude, dephasing, block * LANES, self._dt)
                gain, z = largest.max(axis=1).tolist()
                for rows, half_angle, peak in groups:
                    # An infinite angle selects the loop that needs no polynomial.
                    angle = math.hypot(peak * gain, z) if gain < _MOST_GAIN else math.inf
                    self._advance(state[rows], half_angle, noise, angle, workspace)
        by_part = states.reshape(blocks, self._probes, 4, LANES).transpose(2, 1, 0, 3)
        return by_part.reshape(4, self._probes, -1)[..., :realizations]

    def _advance(
        self, state: Array, half_angle: Array, noise: Array, angle: float, workspace: Array
    ) -> None:
        """Advance the qubit's `state` through a run of time steps, with the cheapest accurate loop.

        `state` holds the qubit's unitaries as quaternions, and is changed in place. `half_angle` is
        Ω dt/2 for each probe's Rabi rate Ω, and `noise` holds each step's factors on the drive and
        its dephasing angles. `angle` is an upper bound on |H| dt in those steps, in rad.
        `workspace` is scratch space.
        """
        choice = polynomial_for(angle, self._step_error)
        if choice is None:
            kernels.trigonometric_kernel(state, half_angle, noise)
            return
        polynomial, pieces = choice
        if pieces > 1:
            half_angle = half_angle.repeat(pieces, axis=1)
            half_angle /= pieces
            noise = noise.repeat(pieces, axis=0)
            noise[:, LANES:] /= pieces  # z shrinks with the step, and the gain does not
        kernel = kernels.polynomial_kernel(len(polynomial) - 1)
        kernel(state, half_angle, noise, polynomial, workspace)


def _probe_groups(rabi_rate: Array, dt: float) -> list[_ProbeGroup]:
    """Split (probe, step) Rabi rates into groups of probes, as the compiled loops read them.

    The rates Ω are in rad/s, and a step lasts `dt` seconds. Each group holds Ω dt/2 for up to 100
    probes, so that their states fit in the processor's cache.
    """
    probes, steps = rabi_rate.shape
    padded_steps = math.ceil(steps / UNROLL) * UNROLL
    groups = []
    for rows in row_slices(probes, 1, _GROUP_PROBES):
        half_angle = np.zeros((rows.stop - rows.start, padded_steps))
        np.multiply(rabi_rate[rows], dt / 2, out=half_angle[:, :steps])
        groups.append(_ProbeGroup(rows, half_angle, np.abs(half_angle).max()))
    return groups


def _for_numba(array: Array) -> Array:
    """Make an array contiguous, writable and aligned, as Numba compiles again for other kinds."""
    return np.require(array, requirements=["C", "W", "A"])


def polynomial_for(angle: float, step_error: float) -> tuple[Array, int] | None:
    """Choose the cheapest polynomial for r cot r, for steps that have r = |H| dt up to `angle`.

    The fast propagator uses r cot r in place of sines and cosines. The results are the polynomial's
    coefficients, and the number of pieces into which each time step must be cut. A step is then
    good to `step_error` rad. The result is None if r is too large.
    """
    for pieces in range(1, _MOST_PIECES + 1):
        for degree in _DEGREES:
            largest_angle, polynomial = _cotangent_polynomial(degree, step_error / pieces)
            if angle <= largest_angle * pieces:
                return polynomial, pieces
    return None


@functools.cache
def _cotangent_polynomial(degree: int, step_error: float) -> tuple[float, Array]:
    """Approximate r cot r by a polynomial of this `degree` in r² = x² + z².

    The fast propagator uses it in place of sines and cosines, for a time step with H dt = x σ₁ + z
    σ₃. The results are the largest r at which a step's angle is good to `step_error` rad, and the
    polynomial's coefficients [j, k] of x²ʲ z²ᵏ.
    """
    # The angle's error is at most that of r² cot r, so that is what is interpolated. Its poles at
    # ±π leave an error under 16 ρ^−points, for the Bernstein ellipse ρ that passes through them.
    points = 2 * degree + 3
    rho = (16 / step_error) ** (1 / points)
    largest_angle = 2 * math.pi / (rho + 1 / rho)
    series = np.polynomial.Chebyshev.interpolate(
        lambda r: r * (np.cos(r) / sinc(r) - 1), points - 1, [-largest_angle, largest_angle]
    )
    # The series is r (r cot r − 1), so its odd coefficients are those of r cot r − 1 in r².
    in_r_squared = series.convert(kind=np.polynomial.Polynomial).coef[1::2]
    in_r_squared[0] += 1

    polynomial = np.zeros((degree + 1, degree + 1))
    for power, coefficient in enumerate(in_r_squared):
        for j in range(power + 1):  # the binomial expansion of (x² + z²)^power
            polynomial[j, power - j] = math.comb(power, j) * coefficient
    return largest_angle, polynomial
