"""The compiled inner loops that propagate a two-level qubit with no relaxation.

A unitary is stored as the quaternion q in U = q₀ − i q·σ. One step has H dt = x σ₁ + z σ₃, with

    x = h·g,    h = Ω dt/2,    g = 1 + β_Ω,    z = β_z dt,    r² = x² + z².

Ω is the Rabi rate, β_Ω the relative amplitude noise, and β_z the dephasing noise. The half angle h
belongs to the probe. The gain g and z belong to the noise, which all the probes share. The step
multiplies q by the quaternion

    (cos r, x sinc r, 0, z sinc r).

`trigonometric_kernel` does just that. `polynomial_kernel` is the fast form. It divides the step's
quaternion by z sinc r, which leaves

    (c, a, 0, 1),    c = r cot(r)/z,    a = h·g/z.

That takes only eight multiply-adds to apply, and c is a short polynomial in h² whose coefficients
all the probes share. The division makes q grow. The *growth*, which is the product of the 1/z, is
taken out before it can overflow, and that restores the sign too. A last normalisation takes out
the factors 1/sinc r.

A *lane* is one realisation of the noise. The loops work on LANES of them side by side, and on one
*tile* of consecutive steps. Their arrays are flat, so that the compiler knows the strides:

    state       (probe, 4·LANES)   q₀, q₁, q₂ and q₃ of each lane, advanced in place
    half_angle  (probe, step)      h, with a multiple of UNROLL steps
    noise       (step, 2·LANES)    g of each lane, then z of each lane
"""

import functools
import math
from collections.abc import Callable

from qcns.arrays import Array
from qcns.jit import compiled

LANES = 64  # realisations side by side, for the compiler to vectorise
UNROLL = 4  # steps for which the state stays in registers
OPERATIONS_BESIDE_POLYNOMIAL = 9  # multiplications and multiply-adds in one step
_LEAST_Z = 1e-20  # rad; replaces a smaller z, so that the loop can divide by z
_MOST_GROWTH = 1e140  # leaves room for UNROLL more steps of the least z, and for a tile's sinc r


@compiled
def pack_noise(
    noise: Array, largest: Array, beta_omega: Array, beta_z: Array, first_lane: int, dt: float
) -> None:
    """Copy a group of LANES noise realisations into the array that the compiled loops read.

    LANES is the number of realisations that are simulated side by side. The relative amplitude
    noise `beta_omega` and the dephasing noise `beta_z` are (step, realization), with steps of `dt`
    seconds. The group starts at the realisation `first_lane`. `noise` (step, 2·LANES) gets
    g = 1 + β_Ω and then z = β_z dt. `largest` (2, LANES) gets the largest |g| and the largest |z|
    of each realisation.
    """
    steps = len(beta_omega)
    lanes = min(LANES, beta_omega.shape[1] - first_lane)
    if steps < len(noise) or lanes < LANES:
        noise[:] = 0  # which makes a spare step or lane the identity
    largest[:] = 0
    largest_gain = largest[0]
    largest_z = largest[1]
    for step in range(steps):
        row = noise[step]
        amplitude = beta_omega[step, first_lane:]
        dephasing = beta_z[step, first_lane:]
        for lane in range(lanes):
            gain = 1 + amplitude[lane]
            z = dephasing[lane] * dt
            row[lane] = gain
            row[LANES + lane] = z
            largest_gain[lane] = max(largest_gain[lane], abs(gain))
            largest_z[lane] = max(largest_z[lane], abs(z))


@compiled
def _tabulate_step(row: Array, growth: Array, noise: Array, polynomial: Array, degree: int) -> None:
    """Compute the factors of one time step's rotation that depend on the noise, not the probe.

    A step has H dt = h·g σ₁ + z σ₃, and r = |H| dt. h is half the probe's angle, and `noise` holds
    each realisation's gain g and dephasing angle z. Up to a factor, the step's unitary is the
    quaternion (c, h·g/z, 0, 1). Here c = r cot(r)/z = Σⱼ Cⱼ h²ʲ up to j = `degree`, with
    Cⱼ = (g²ʲ/z) Σₖ `polynomial`[j, k] z²ᵏ.

    `row` gets the Cⱼ and then g/z, each for all the realisations. `growth`, which tracks the size
    of the unnormalised quaternions, is multiplied by 1/z.
    """
    for lane in range(LANES):
        gain = noise[lane]
        z = noise[LANES + lane]
        factor = 1 / (z if abs(z) > _LEAST_Z else _LEAST_Z)  # g²ʲ/z, which starts at j = 0
        growth[lane] *= factor
        row[(degree + 1) * LANES + lane] = gain * factor
        for power in range(degree + 1):
            # Horner's rule in z², from k = degree − power down to 0. The loop has a fixed length,
            # so that the compiler can unroll it.
            coefficient = 0.0
            for term in range(degree + 1):
                if term >= power:
                    coefficient = coefficient * (z * z) + polynomial[power, degree - term]
            row[power * LANES + lane] = coefficient * factor
            factor *= gain * gain


@compiled
def _is_near_overflow(growth: Array) -> bool:
    """Whether the unnormalised quaternion of any noise realisation is so large that it must shrink.

    The quaternion stands for the qubit's unitary, and the fast loop lets its norm grow. `growth`
    holds the factor by which it has grown in each realisation.
    """
    large_lanes = 0
    for lane in range(LANES):
        large_lanes += abs(growth[lane]) > _MOST_GROWTH  # a count vectorises; an early exit cannot
    return large_lanes > 0


@compiled
def _undo_growth(state: Array, growth: Array) -> None:
    """Rescale the unnormalised quaternions in `state`, in place, so that they do not overflow.

    Each stands for the qubit's unitary under one probe and one noise realisation. It is divided by
    that realisation's `growth`, the factor by which its norm has grown, and `growth` is then reset
    to 1.
    """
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
    """Scale each quaternion in `state` to the norm 1 in place, so that it stands for a unitary.

    `state` has a row for each probe, with q₀ of all the noise realisations, then q₁, q₂ and q₃.
    """
    for probe in range(len(state)):
        q = state[probe]
        for lane in range(LANES):
            squared_norm = 0.0
            for part in range(4):
                squared_norm += q[part * LANES + lane] ** 2
            scale = 1 / math.sqrt(squared_norm)
            for part in range(4):
                q[part * LANES + lane] *= scale


def workspace_size(degree: int) -> int:
    """The number of floats of scratch space that the loop of `polynomial_kernel` needs.

    That loop propagates the qubit with a polynomial of this `degree` in place of sines and cosines.
    For each noise realisation, it keeps degree + 2 values for each of the few time steps that it
    takes at once, and one factor for the norm.
    """
    return (UNROLL * (degree + 2) + 1) * LANES


@functools.cache
def polynomial_kernel(degree: int) -> Callable[..., None]:
    """Compile and return the fast loop that advances the qubit's quaternions by some time steps.

    A quaternion q stands for the unitary U = q₀ − i q·σ. A step has H dt = x σ₁ + z σ₃, and the
    angle r = √(x² + z²). In place of sines and cosines, the loop uses a polynomial for r cot r, of
    this `degree` in r². Its argument `polynomial`[j, k] holds the coefficients of x²ʲ z²ᵏ. So it
    holds only for steps whose r is within the range of that polynomial.
    """
    row_length = (degree + 2) * LANES

    def advance(
        state: Array, half_angle: Array, noise: Array, polynomial: Array, workspace: Array
    ) -> None:
        table = workspace[: UNROLL * row_length]
        growth = workspace[UNROLL * row_length :]
        growth[:] = 1
        for start in range(0, half_angle.shape[1], UNROLL):
            for step in range(UNROLL):
                row = table[step * row_length :]
                _tabulate_step(row, growth, noise[start + step], polynomial, degree)
            for probe in range(len(state)):
                q = state[probe]
                half_angles = half_angle[probe, start:]
                for lane in range(LANES):
                    q0 = q[lane]
                    q1 = q[LANES + lane]
                    q2 = q[2 * LANES + lane]
                    q3 = q[3 * LANES + lane]
                    for step in range(UNROLL):
                        h = half_angles[step]
                        index = step * row_length + lane
                        c = table[index + degree * LANES]
                        a = h * table[index + (degree + 1) * LANES]
                        for power in range(degree - 1, -1, -1):  # Horner's rule in h²
                            c = c * (h * h) + table[index + power * LANES]
                        # q becomes (c, a, 0, 1) · q.
                        new0 = c * q0 - (a * q1 + q3)
                        new1 = c * q1 + (a * q0 - q2)
                        new2 = c * q2 - (a * q3 - q1)
                        new3 = c * q3 + (a * q2 + q0)
                        q0, q1, q2, q3 = new0, new1, new2, new3
                    q[lane] = q0
                    q[LANES + lane] = q1
                    q[2 * LANES + lane] = q2
                    q[3 * LANES + lane] = q3
            if _is_near_overflow(growth) or start + UNROLL == half_angle.shape[1]:
                _undo_growth(state, growth)
        _normalize(state)

    return compiled(advance, variant=degree)


@compiled
def trigonometric_kernel(state: Array, half_angle: Array, noise: Array) -> None:
    """Advance the quaternions in `state` through some time steps, with exact sines and cosines.

    Each quaternion q stands for the qubit's unitary U = q₀ − i q·σ, under one probe and one noise
    realisation. `half_angle` is Ω dt/2 as (probe, step), for the Rabi rate Ω. `noise` holds each
    step's factors on the drive and then its dephasing angles. This is slower than the loop of
    `polynomial_kernel`, but holds for steps of any angle.
    """
    for probe in range(len(state)):
        for lane in range(LANES):
            q = state[probe, lane::LANES]
            q0 = q[0]
            q1 = q[1]
            q2 = q[2]
            q3 = q[3]
            for step in range(half_angle.shape[1]):
                x = half_angle[probe, step] * noise[step, lane]
                z = noise[step, LANES + lane]
                r = math.hypot(x, z)
                c = math.cos(r)
                sinc_r = math.sin(r) / r if r else 1.0
                a = sinc_r * x
                b = sinc_r * z
                # q becomes (c, a, 0, b) · q.
                new0 = c * q0 - a * q1 - b * q3
                new1 = c * q1 + a * q0 - b * q2
                new2 = c * q2 - a * q3 + b * q1
                new3 = c * q3 + a * q2 + b * q0
                q0, q1, q2, q3 = new0, new1, new2, new3
            q[0] = q0
            q[1] = q1
            q[2] = q2
            q[3] = q3
