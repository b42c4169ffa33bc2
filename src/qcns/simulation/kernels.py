"""The compiled inner loops of the propagator.

A unitary is the quaternion q in U = q₀ − i q·σ. One step has H dt = x σ₁ + z σ₃, so it multiplies
q by (cos r, x sinc r, 0, z sinc r) with r² = x² + z². Dividing by cos r leaves (1, tx, 0, tz) with
t = tan(r)/r: a short polynomial in r², and eight multiply-adds. The norm is restored afterwards.

The loops work on one tile of time, in flat arrays whose strides the compiler knows:

    state       (probe, 4·LANES)   the four parts of q, advanced in place
    half_angle  (probe, step)      Ω dt/2, with a multiple of UNROLL steps
    noise       (step, 3·LANES)    1 + β_Ω, then z = β_z dt, then z²
"""

import functools
import math

from qcns.arrays import Array
from qcns.compiling import CompiledLoop

LANES = 64  # realisations side by side, for the compiler to vectorise
UNROLL = 4  # steps for which the state stays in registers
OPERATIONS_BESIDE_POLYNOMIAL = 12  # multiplications and multiply-adds in one step
_ROW = 3 * LANES


@CompiledLoop
def _turn(
    q0: float, q1: float, q2: float, q3: float, c: float, a: float, b: float
) -> tuple[float, float, float, float]:
    """The product of the step (c, a, 0, b) and q."""
    return (
        c * q0 - a * q1 - b * q3,
        c * q1 + a * q0 - b * q2,
        c * q2 - a * q3 + b * q1,
        c * q3 + a * q2 + b * q0,
    )


@CompiledLoop
def _angle(half_angle: float, noise: Array, at: int) -> tuple[float, float]:
    """x and r², at a position in the flattened `noise`."""
    x = half_angle * noise[at]
    return x, x * x + noise[at + 2 * LANES]


@CompiledLoop
def _put_step(
    steps: Array, noise: Array, at: int, x: float, squared: float, t: float, doublings: int
) -> None:
    """Store a, b and, unless it is 1, c of the step (c, a, 0, b), LANES apart."""
    c = 1.0
    for _ in range(doublings):
        c, t = c * c - t * t * squared, (c + c) * t
    steps[at], steps[at + LANES] = t * x, t * noise[at + LANES]
    if doublings:
        steps[at + 2 * LANES] = c


@CompiledLoop
def pack_noise(
    noise: Array, largest: Array, beta_omega: Array, beta_z: Array, first_lane: int, dt: float
) -> None:
    """Fill `noise` from (step, realization) traces, and `largest` (2, LANES) with each lane's
    largest |1 + β_Ω| and |z|.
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
            row[lane], row[LANES + lane], row[2 * LANES + lane] = gain, z, z * z
            largest_gain[lane] = max(largest_gain[lane], abs(gain))
            largest_z[lane] = max(largest_z[lane], abs(z))


@functools.cache
def polynomial_kernel(degree: int, doublings: int) -> CompiledLoop:
    """The vectorised loop, given the coefficients of tan(r)/r in rising powers of r².

    It takes `noise` flattened, and `steps` as room for UNROLL rows of it. For large angles, the
    polynomial is that of a step 2^`doublings` times shorter, which is then squared.
    """

    def advance(
        state: Array, half_angle: Array, noise: Array, polynomial: Array, steps: Array
    ) -> None:
        for probe in range(len(state)):
            q = state[probe]
            for start in range(0, half_angle.shape[1], UNROLL):
                angles, rows = half_angle[probe, start:], noise[start * _ROW :]
                for lane in range(LANES):
                    # Four polynomials side by side, as each multiply-add waits for the last.
                    x0, u0 = _angle(angles[0], rows, lane)
                    x1, u1 = _angle(angles[1], rows, _ROW + lane)
                    x2, u2 = _angle(angles[2], rows, 2 * _ROW + lane)
                    x3, u3 = _angle(angles[3], rows, 3 * _ROW + lane)
                    t0 = t1 = t2 = t3 = polynomial[degree]
                    for power in range(degree - 1, -1, -1):
                        p = polynomial[power]
                        t0, t1, t2, t3 = t0 * u0 + p, t1 * u1 + p, t2 * u2 + p, t3 * u3 + p
                    _put_step(steps, rows, lane, x0, u0, t0, doublings)
                    _put_step(steps, rows, _ROW + lane, x1, u1, t1, doublings)
                    _put_step(steps, rows, 2 * _ROW + lane, x2, u2, t2, doublings)
                    _put_step(steps, rows, 3 * _ROW + lane, x3, u3, t3, doublings)
                for lane in range(LANES):
                    q0, q1 = q[lane], q[LANES + lane]
                    q2, q3 = q[2 * LANES + lane], q[3 * LANES + lane]
                    for step in range(UNROLL):
                        at = _ROW * step + lane
                        c = steps[at + 2 * LANES] if doublings else 1.0
                        q0, q1, q2, q3 = _turn(q0, q1, q2, q3, c, steps[at], steps[at + LANES])
                    q[lane], q[LANES + lane] = q0, q1
                    q[2 * LANES + lane], q[3 * LANES + lane] = q2, q3
            for lane in range(LANES):
                squared_norm = 0.0
                for part in range(4):
                    squared_norm += q[part * LANES + lane] ** 2
                scale = 1 / math.sqrt(squared_norm)
                for part in range(4):
                    q[part * LANES + lane] *= scale

    return CompiledLoop(advance)


@CompiledLoop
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
                q0, q1, q2, q3 = _turn(q0, q1, q2, q3, c, s * x, s * z)
            q[0], q[1], q[2], q[3] = q0, q1, q2, q3
