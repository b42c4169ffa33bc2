"""The compiled inner loops of the propagator.

A unitary is the quaternion q in U = q₀ − i q·σ. One step has H dt = x σ₁ + z σ₃, so it multiplies
q by (cos r, x sinc r, 0, z sinc r), with x = h·g and r² = x² + z². Here h = Ω dt/2 is the probe's,
and g = 1 + β_Ω and z = β_z dt are the noise's.

Dividing by z sinc r leaves (c, a, 0, 1), which takes eight multiply-adds to apply. Then a = h·g/z,
and c = r cot(r)/z is a short polynomial in h² whose coefficients all probes share. The norm and
the sign are restored afterwards.

The loops work on one tile of time, in flat arrays whose strides the compiler knows:

    state       (probe, 4·LANES)   the four parts of q, advanced in place
    half_angle  (probe, step)      h, with a multiple of UNROLL steps
    noise       (step, 2·LANES)    g, then z
"""

import functools
import math
from collections.abc import Callable

from qcns.arrays import Array
from qcns.jit import compiled

LANES = 64  # realisations side by side, for the compiler to vectorise
UNROLL = 4  # steps for which the state stays in registers
OPERATIONS_BESIDE_POLYNOMIAL = 9  # multiplications and multiply-adds in one step
_LEAST_Z = 1e-20  # rad; stands in for less, so that z can divide
_MOST_GROWTH = 1e140  # leaves room for UNROLL more steps of the least z, and for a tile's sinc r


@compiled
def pack_noise(
    noise: Array, largest: Array, beta_omega: Array, beta_z: Array, first_lane: int, dt: float
) -> None:
    """Fill `noise` from (step, realization) traces, and `largest` (2, LANES) with each lane's
    largest |g| and |z|.
    """
    steps, lanes = len(beta_omega), min(LANES, beta_omega.shape[1] - first_lane)
    if steps < len(noise) or lanes < LANES:
        noise[:] = 0  # which makes a spare step or lane the identity
    largest[:] = 0
    largest_gain, largest_z = largest[0], largest[1]
    for step in range(steps):
        row, amplitude, dephasing = (
            noise[step],
            beta_omega[step, first_lane:],
            beta_z[step, first_lane:],
        )
        for lane in range(lanes):
            gain, z = 1 + amplitude[lane], dephasing[lane] * dt
            row[lane], row[LANES + lane] = gain, z
            largest_gain[lane] = max(largest_gain[lane], abs(gain))
            largest_z[lane] = max(largest_z[lane], abs(z))


@compiled
def _tabulate(row: Array, growth: Array, noise: Array, polynomial: Array, degree: int) -> None:
    """Fill `row` with one step's coefficients of c, then g/z. Multiply `growth` by 1/z."""
    for lane in range(LANES):
        gain, z = noise[lane], noise[LANES + lane]
        factor = 1 / (z if abs(z) > _LEAST_Z else _LEAST_Z)
        growth[lane] *= factor
        row[(degree + 1) * LANES + lane] = gain * factor
        for power in range(degree + 1):
            coefficient = 0.0
            for term in range(degree + 1):
                if term >= power:
                    coefficient = coefficient * (z * z) + polynomial[power, degree - term]
            row[power * LANES + lane] = coefficient * factor
            factor *= gain * gain


@compiled
def _has_grown(growth: Array) -> bool:
    lanes = 0
    for lane in range(LANES):
        lanes += abs(growth[lane]) > _MOST_GROWTH
    return lanes > 0


@compiled
def _undo_growth(state: Array, growth: Array) -> None:
    for lane in range(LANES):
        growth[lane] = 1 / growth[lane]
    for probe in range(len(state)):
        q = state[probe]
        for lane in range(LANES):
            for part in range(4):
                q[part * LANES + lane] *= growth[lane]
    growth[:] = 1


@compiled
def _normalize(state: Array) -> None:
    for probe in range(len(state)):
        q = state[probe]
        for lane in range(LANES):
            squared_norm = 0.0
            for part in range(4):
                squared_norm += q[part * LANES + lane] ** 2
            scale = 1 / math.sqrt(squared_norm)
            for part in range(4):
                q[part * LANES + lane] *= scale


def room_for(degree: int) -> int:
    """The floats that `polynomial_kernel` works in."""
    return (UNROLL * (degree + 2) + 1) * LANES


@functools.cache
def polynomial_kernel(degree: int) -> Callable[..., None]:
    """The vectorised loop, for r cot r = Σ `polynomial`[j, k] x^(2j) z^(2k)."""
    width = (degree + 2) * LANES

    def advance(
        state: Array, half_angle: Array, noise: Array, polynomial: Array, room: Array
    ) -> None:
        table, growth = room[: UNROLL * width], room[UNROLL * width :]
        growth[:] = 1
        for start in range(0, half_angle.shape[1], UNROLL):
            for step in range(UNROLL):
                _tabulate(table[step * width :], growth, noise[start + step], polynomial, degree)
            for probe in range(len(state)):
                q, angles = state[probe], half_angle[probe, start:]
                for lane in range(LANES):
                    q0, q1 = q[lane], q[LANES + lane]
                    q2, q3 = q[2 * LANES + lane], q[3 * LANES + lane]
                    for step in range(UNROLL):
                        h, at = angles[step], step * width + lane
                        c, a = table[at + degree * LANES], h * table[at + (degree + 1) * LANES]
                        for power in range(degree - 1, -1, -1):
                            c = c * (h * h) + table[at + power * LANES]
                        q0, q1, q2, q3 = (
                            c * q0 - (a * q1 + q3),
                            c * q1 + (a * q0 - q2),
                            c * q2 - (a * q3 - q1),
                            c * q3 + (a * q2 + q0),
                        )
                    q[lane], q[LANES + lane] = q0, q1
                    q[2 * LANES + lane], q[3 * LANES + lane] = q2, q3
            if _has_grown(growth) or start + UNROLL == half_angle.shape[1]:
                _undo_growth(state, growth)
        _normalize(state)

    return compiled(advance, variant=degree)


@compiled
def trigonometric_kernel(state: Array, half_angle: Array, noise: Array) -> None:
    """The slower loop, for steps of any angle."""
    for probe in range(len(state)):
        for lane in range(LANES):
            q = state[probe, lane::LANES]
            q0, q1, q2, q3 = q[0], q[1], q[2], q[3]
            for step in range(half_angle.shape[1]):
                x, z = half_angle[probe, step] * noise[step, lane], noise[step, LANES + lane]
                r = math.hypot(x, z)
                c, s = math.cos(r), math.sin(r) / r if r else 1.0
                a, b = s * x, s * z
                q0, q1, q2, q3 = (
                    c * q0 - a * q1 - b * q3,
                    c * q1 + a * q0 - b * q2,
                    c * q2 - a * q3 + b * q1,
                    c * q3 + a * q2 + b * q0,
                )
            q[0], q[1], q[2], q[3] = q0, q1, q2, q3
