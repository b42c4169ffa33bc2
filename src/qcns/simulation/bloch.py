"""Propagation of a qubit that relaxes, has a Stark shift, or is driven about both x and y.

A probe maps the Bloch vector as r → M r + t, where t is the drift that relaxation causes. Each step
rotates the three columns of M, and t, by the angle vector

    w = (gΩ, gQ, 2β_z + g²Ω²/2α) dt,    g = (1 + gain error)(1 + β_Ω),

and then relaxes them. Ω and Q are the drives about x and y, and α is the anharmonicity. β_Ω is the
relative amplitude noise, and β_z the dephasing noise. The first and the last relaxation are half
steps, so the splitting is symmetric.

A *lane* is one realisation of the noise. The compiled loop works on LANES of them side by side, and
on one *tile* of consecutive steps. Its arrays are flat, so that the compiler knows the strides:

    state   (probe, 12·LANES)   x, y and z of each of the four vectors, advanced in place
    drive   (probe, 2·step)     Ω dt and Q dt of each step in turn
    noise   (step, 2·LANES)     g of each lane, then 2β_z dt of each lane
    matrix  (9·LANES,)          work space for one step's matrix, row by row
"""

import math

import numpy as np

from qcns.arrays import Array, aligned_zeros
from qcns.errors import InputError
from qcns.jit import compiled
from qcns.qubit import Qubit

LANES = 64  # realisations side by side, for the compiler to vectorise
OPERATIONS = 76  # multiplications, additions and multiply-adds in one step
_TILE_STEPS = 128  # steps that are cut into the same number of pieces
_LARGEST_ANGLE = 0.75  # rad in a step, within which the series are good to 1e-11; more is cut up
_MOST_PIECES = 20_000  # of a step; more is assumed to be a slip of units
_DRIFT = 3  # the index of t among the four vectors

# The Taylor coefficients, in θ², of sin θ/θ and of (1 − cos θ)/θ².
_DEGREE = 5
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(_DEGREE + 1))
_VERSINE = tuple((-1) ** n / math.factorial(2 * n + 2) for n in range(_DEGREE + 1))


class BlochPropagator:
    """Propagates the Bloch vector of a non-ideal `qubit` under fixed waveforms and given noise.

    `rabi_rate` drives about x, and any `quadrature` about y. Both are (probe, time) in rad/s, each
    value held for `dt` seconds. `decay_factor` multiplies the qubit's 1/T1, for all probes or for
    each.
    """

    def __init__(
        self,
        rabi_rate: Array,
        quadrature: Array | None,
        dt: float,
        qubit: Qubit,
        decay_factor: float | Array = 1.0,
    ) -> None:
        self._dt = dt
        self._qubit = qubit
        self._probes = len(rabi_rate)
        self._decay_rate = np.full(self._probes, decay_factor / qubit.t1)
        self._rates = [rabi_rate] if quadrature is None else [rabi_rate, quadrature]
        peaks = [np.maximum(rate.max(axis=0), -rate.min(axis=0)) for rate in self._rates]
        self._peak_rate = np.sqrt(sum(peak**2 for peak in peaks))  # bounds |Ω + iQ| at each step

    def survival(self, beta_omega: Array, beta_z: Array, *, crossed: bool = False) -> Array:
        """The survival probabilities of the states +x, +y, +z, −x, −y and −z: (6, probe, LANES).

        `beta_omega` is the relative error of the drive's amplitude, and `beta_z` is the dephasing
        noise in rad/s. Both are (time, LANES), where LANES is the number of realisations that are
        simulated side by side. If `crossed`, four more results follow: +y measured along z, +z
        measured along y, and then those two for the − states.
        """
        vectors = self._bloch_map(beta_omega, beta_z)
        # The state ±a ends as ±M a + t. Its component along ±b is (M a)·b ± t·b.
        diagonal = vectors[:, range(3), range(3)]
        drift = vectors[:, _DRIFT]
        components = [diagonal + drift, diagonal - drift]
        if crossed:
            prepared = [1, 2]
            measured = [2, 1]
            cross = vectors[:, prepared, measured]
            components += [cross + drift[:, measured], cross - drift[:, measured]]
        return (1 + np.concatenate(components, axis=1)).swapaxes(0, 1) / 2

    def _bloch_map(self, beta_omega: Array, beta_z: Array) -> Array:
        """The map r → M r + t by which each probe moves the Bloch vector r, in each noise trace.

        `beta_omega` is the relative error of the drive's amplitude, and `beta_z` is the dephasing
        noise in rad/s. Both are (time, LANES), for LANES realisations. The result is
        (probe, 4, 3, LANES), and its four vectors are the three columns of M, and then t.
        """
        state = aligned_zeros(self._probes, 12 * LANES)
        matrix = aligned_zeros(9 * LANES)
        vectors = state.reshape(self._probes, 4, 3, LANES)  # a view of the state
        vectors[:, range(3), range(3)] = 1
        relaxed_ahead = 0.0  # the time in s by which the relaxation is ahead of the rotations
        for start in range(0, len(beta_omega), _TILE_STEPS):
            tile = slice(start, start + _TILE_STEPS)
            gain = (1 + self._qubit.gain_error) * (1 + beta_omega[tile])
            pieces = self._pieces_per_step(tile, gain, beta_z[tile])
            piece_time = self._dt / pieces

            drive = np.zeros((self._probes, len(gain), 2))
            for axis, rate in enumerate(self._rates):
                drive[..., axis] = rate[:, tile] * piece_time
            noise = aligned_zeros(len(gain), 2 * LANES)
            noise[:, :LANES] = gain
            noise[:, LANES:] = 2 * piece_time * beta_z[tile]

            # A symmetric splitting keeps the relaxation ahead by half a piece.
            if relaxed_ahead != piece_time / 2:
                _relax(vectors, (piece_time / 2 - relaxed_ahead) * self._decay_rate)
                relaxed_ahead = piece_time / 2
            stark = 1 / (2 * self._qubit.anharmonicity * piece_time)
            dampings = np.exp(-piece_time * self._decay_rate / 2)
            _advance(state, drive.reshape(self._probes, -1), noise, matrix, pieces, stark, dampings)
        _relax(vectors, -relaxed_ahead * self._decay_rate)
        return vectors

    def _pieces_per_step(self, tile: slice, gain: Array, beta_z: Array) -> int:
        """The number of substeps into which to cut each time step, so that each rotation is small.

        `tile` selects a run of time steps. `gain` is the noisy factor on the drive during those
        steps, and `beta_z` is the dephasing noise in rad/s. An `InputError` is raised if too many
        substeps would be needed.
        """
        dt = self._dt
        drive_angle = np.abs(gain).max() * self._peak_rate[tile].max() * dt
        stark_angle = abs(drive_angle**2 / (2 * self._qubit.anharmonicity * dt))
        z_angle = 2 * np.abs(beta_z).max() * dt + stark_angle
        angle = math.hypot(drive_angle, z_angle)
        if not angle < _MOST_PIECES * _LARGEST_ANGLE:
            raise InputError(
                f"one time step turns the qubit by {angle:.3g} rad, which is too much to simulate. "
                "A value probably has the wrong unit. Check level_per_hz in amplitude_noise (1/Hz) "
                "and in dephasing_noise (rad²/s), the detuning (rad/µs) and the qubit's "
                "anharmonicity_mhz (MHz). If they are right, make the probes with a smaller dt_ns."
            )
        return max(1, math.ceil(angle / _LARGEST_ANGLE))


def _relax(vectors: Array, exponent: Array) -> None:
    """Apply T1 relaxation towards +z in place, for a time of `exponent` · T1 for each probe.

    `vectors` describes how each probe has moved the Bloch vector so far, as r → M r + t. It is
    (probe, 4, 3, realization), with the three columns of M and then t. A negative exponent undoes
    relaxation.
    """
    vectors *= np.exp(-np.outer(exponent, [0.5, 0.5, 1]))[:, None, :, None]
    vectors[:, _DRIFT, 2] -= np.expm1(-exponent)[:, None]


@compiled
def _advance(
    state: Array,
    drive: Array,
    noise: Array,
    matrix: Array,
    pieces: int,
    stark: float,
    dampings: Array,
) -> None:
    """Rotate and relax Bloch vectors in place, through time steps that are cut into `pieces`.

    `state` holds each probe's map r → M r + t of the Bloch vector, for each noise realisation.
    `drive` holds a piece's angles about x and y, and `noise` holds the factor on the drive and the
    angle about z. `matrix` is scratch space, and `dampings` has a factor for each probe.

    A piece rotates by the angle vector w = (x, y, z), with θ = |w|. By Rodrigues' formula,

        R v = cos θ · v + (sin θ/θ) w × v + [(1 − cos θ)/θ²] (w·v) w.

    Relaxation then multiplies x and y by the probe's damping d = exp(−time/2T1), and z by d². It
    also adds 1 − d² to the z of t. `stark` times x² is the Stark shift's angle about z.
    """
    for probe in range(len(state)):
        vectors = state[probe]
        damping = dampings[probe]
        for step in range(len(noise)):
            about_x = drive[probe, 2 * step]
            about_y = drive[probe, 2 * step + 1]
            row = noise[step]
            # Two short loops, as one would need more vector registers than AVX2 has. The first
            # makes the matrix diag(d, d, d²) R.
            for lane in range(LANES):
                x = about_x * row[lane]
                y = about_y * row[lane]
                x_squared = x * x
                z = row[LANES + lane] + stark * x_squared
                angle_squared = x_squared + y * y + z * z

                sine = _SINE[_DEGREE]  # sin θ/θ
                versine = _VERSINE[_DEGREE]  # (1 − cos θ)/θ²
                for power in range(_DEGREE - 1, -1, -1):
                    sine = sine * angle_squared + _SINE[power]
                    versine = versine * angle_squared + _VERSINE[power]
                # Every row has one factor d, which these three carry.
                sine = damping * sine
                versine = damping * versine
                cosine = damping - versine * angle_squared

                versine_x = versine * x
                versine_y = versine * y
                versine_xy = versine_x * y
                versine_xz = versine_x * z
                versine_yz = versine_y * z
                matrix[lane] = versine_x * x + cosine  # xx
                matrix[4 * LANES + lane] = versine_y * y + cosine  # yy
                matrix[LANES + lane] = versine_xy - sine * z  # xy
                matrix[3 * LANES + lane] = versine_xy + sine * z  # yx
                matrix[2 * LANES + lane] = versine_xz + sine * y  # xz
                matrix[6 * LANES + lane] = damping * (versine_xz - sine * y)  # zx
                matrix[5 * LANES + lane] = versine_yz - sine * x  # yz
                matrix[7 * LANES + lane] = damping * (versine_yz + sine * x)  # zy
                matrix[8 * LANES + lane] = damping * (versine * z * z + cosine)  # zz

            # The second loop applies that matrix to the four vectors.
            for _ in range(pieces):
                for lane in range(LANES):
                    xx = matrix[lane]
                    xy = matrix[LANES + lane]
                    xz = matrix[2 * LANES + lane]
                    yx = matrix[3 * LANES + lane]
                    yy = matrix[4 * LANES + lane]
                    yz = matrix[5 * LANES + lane]
                    zx = matrix[6 * LANES + lane]
                    zy = matrix[7 * LANES + lane]
                    zz = matrix[8 * LANES + lane]
                    for vector in range(4):
                        index = 3 * LANES * vector + lane
                        old_x = vectors[index]
                        old_y = vectors[index + LANES]
                        old_z = vectors[index + 2 * LANES]
                        vectors[index] = xx * old_x + xy * old_y + xz * old_z
                        vectors[index + LANES] = yx * old_x + yy * old_y + yz * old_z
                        new_z = zx * old_x + zy * old_y + zz * old_z
                        if vector == _DRIFT:
                            new_z += 1 - damping * damping
                        vectors[index + 2 * LANES] = new_z
