"""Propagation of a qubit that relaxes, has a Stark shift, or is driven about y as well.

The Bloch vector maps as r → M r + t. Each step rotates the three columns of M, and t, by the
angle vector w = (Ω, Q, 2β_z + Ω²/2α) dt, and then relaxes them. The first and the last relaxation
are half steps, so the splitting is symmetric. The loop's flat arrays are:

    state   (probe, 12·LANES)   the four vectors, advanced in place
    drive   (probe, 2·step)     Ω dt and Q dt in turn
    noise   (step, 2·LANES)     1 + β_Ω, then 2β_z dt
    m       (9·LANES,)          room for one step's matrix
"""

import math

import numpy as np

from qcns.arrays import Array, aligned_zeros
from qcns.errors import InputError
from qcns.jit import compiled
from qcns.qubit import Qubit

LANES = 64  # realisations side by side, for the compiler to vectorise
OPERATIONS = 76  # multiplications, additions and multiply-adds in one step
_TILE = 128
_LARGEST_ANGLE = 0.75  # rad in a step, within which the series are good to 1e-11; more is cut up
_MOST_PIECES = 20_000
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(6))  # sin θ / θ
_COSINE = tuple((-1) ** n / math.factorial(2 * n + 2) for n in range(6))  # (1 − cos θ) / θ²


class BlochPropagator:
    """Waveforms (probe, time) about x and, if given, about y, for any number of noise traces.

    `decay_factor` multiplies the qubit's 1/T1, for all probes or for each.
    """

    def __init__(
        self,
        rabi_rate: Array,
        quadrature: Array | None,
        dt: float,
        qubit: Qubit,
        decay_factor: float | Array = 1.0,
    ) -> None:
        self._decay = np.full(len(rabi_rate), decay_factor / qubit.t1)
        self._rates = [rabi_rate] if quadrature is None else [rabi_rate, quadrature]
        self._peaks = np.sqrt(
            sum(np.maximum(r.max(axis=0), -r.min(axis=0)) ** 2 for r in self._rates)
        )
        self._dt, self._qubit = dt, qubit

    def survival(self, beta_omega: Array, beta_z: Array, *, crossed: bool = False) -> Array:
        """For (time, LANES) noise: P of +x, +y, +z, −x, −y and −z, as (6, probe, LANES).

        If `crossed`, four more follow: +y read on z, +z read on y, and the same for the − states.
        """
        probes, dt, qubit = len(self._rates[0]), self._dt, self._qubit
        flat, matrix = aligned_zeros(probes, 12 * LANES), aligned_zeros(9 * LANES)
        state = flat.reshape(probes, 4, 3, LANES)
        state[:, range(3), range(3)] = 1
        ahead = 0.0  # the relaxation already done, in s, that belongs to the next step
        for start in range(0, len(beta_omega), _TILE):
            steps = slice(start, start + _TILE)
            gain = (1 + qubit.gain_error) * (1 + beta_omega[steps])
            turn = np.abs(gain).max() * self._peaks[steps].max() * dt
            tilt = 2 * np.abs(beta_z[steps]).max() * dt + abs(
                turn**2 / (2 * qubit.anharmonicity * dt)
            )
            pieces = _pieces(math.hypot(turn, tilt))
            step = dt / pieces
            drive = np.zeros((probes, len(gain), 2))
            for part, rate in enumerate(self._rates):
                drive[..., part] = rate[:, steps] * step
            noise = aligned_zeros(len(gain), 2 * LANES)
            noise[:, :LANES], noise[:, LANES:] = gain, 2 * step * beta_z[steps]
            if ahead != step / 2:
                _relax(state, (step / 2 - ahead) * self._decay)
                ahead = step / 2
            stark, kept = 1 / (2 * qubit.anharmonicity * step), np.exp(-step * self._decay / 2)
            _advance(flat, drive.reshape(probes, -1), noise, matrix, pieces, stark, kept)
        _relax(state, -ahead * self._decay)
        diagonal, drift = state[:, range(3), range(3)], state[:, 3]
        ends = [diagonal + drift, diagonal - drift]
        if crossed:
            ends += [state[:, [1, 2], [2, 1]] + sign * drift[:, [2, 1]] for sign in (1, -1)]
        return (1 + np.concatenate(ends, axis=1)).swapaxes(0, 1) / 2


def _pieces(angle: float) -> int:
    if not angle < _MOST_PIECES * _LARGEST_ANGLE:
        raise InputError(f"one step turns the qubit by {angle:.3g} rad. Check the noise's units.")
    return max(1, math.ceil(angle / _LARGEST_ANGLE))


def _relax(state: Array, exponent: Array) -> None:
    """Relax each probe for its `exponent` times T1, which may be negative."""
    state *= np.exp(-np.outer(exponent, [0.5, 0.5, 1]))[:, None, :, None]
    state[:, 3, 2] -= np.expm1(-exponent)[:, None]


@compiled
def _advance(
    state: Array, drive: Array, noise: Array, m: Array, pieces: int, stark: float, keeps: Array
) -> None:
    # Two short loops, as one would need more vector registers than AVX2 has.
    for probe in range(len(state)):
        r, kept = state[probe], keeps[probe]
        for step in range(len(noise)):
            about_x, about_y, row = drive[probe, 2 * step], drive[probe, 2 * step + 1], noise[step]
            for lane in range(LANES):
                x, y = about_x * row[lane], about_y * row[lane]
                xx = x * x
                z = row[LANES + lane] + stark * xx
                squared = xx + y * y + z * z
                s, k = _SINE[5], _COSINE[5]
                for power in range(4, -1, -1):
                    s, k = s * squared + _SINE[power], k * squared + _COSINE[power]
                # Rodrigues' formula, with the relaxation folded in
                s, k = kept * s, kept * k
                c, kx, ky = kept - k * squared, k * x, k * y
                xy, xz, yz = kx * y, kx * z, ky * z
                m[lane], m[4 * LANES + lane] = kx * x + c, ky * y + c
                m[LANES + lane], m[3 * LANES + lane] = xy - s * z, xy + s * z
                m[2 * LANES + lane], m[6 * LANES + lane] = xz + s * y, kept * (xz - s * y)
                m[5 * LANES + lane], m[7 * LANES + lane] = yz - s * x, kept * (yz + s * x)
                m[8 * LANES + lane] = kept * (k * z * z + c)
            for _ in range(pieces):
                for lane in range(LANES):
                    m00, m01, m02 = m[lane], m[LANES + lane], m[2 * LANES + lane]
                    m10, m11, m12 = m[3 * LANES + lane], m[4 * LANES + lane], m[5 * LANES + lane]
                    m20, m21, m22 = m[6 * LANES + lane], m[7 * LANES + lane], m[8 * LANES + lane]
                    for vector in range(4):
                        at = 3 * LANES * vector + lane
                        a, b, d = r[at], r[at + LANES], r[at + 2 * LANES]
                        r[at] = m00 * a + m01 * b + m02 * d
                        r[at + LANES] = m10 * a + m11 * b + m12 * d
                        along_z = m20 * a + m21 * b + m22 * d
                        r[at + 2 * LANES] = along_z + (1 - kept * kept) if vector == 3 else along_z
