"""The terms of the paper's expansion, 𝒫 ≈ I_Ω − I_Ω² − I_Ω I_Z/3 + ⟨a₁⁽²⁾²⟩."""

from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array, row_slices
from qcns.filters.first_order import dephasing_filter
from qcns.filters.magnus_kernel import LINES_PER_CYCLE, MagnusKernel
from qcns.noise.spectrum import NoiseSpectrum
from qcns.progress import with_progress


@dataclass(frozen=True)
class DephasingTerms:
    """I_Z and ⟨a₁⁽²⁾²⟩ of one waveform, for any detuning and any scale of one noise spectrum.

    a₁⁽²⁾ is a quadratic form βᵀKβ. For Gaussian β with mean Δ and covariance C, its mean square is

        (tr KC + Δ² 1ᵀK1)² + 2 tr (KC)² + 4Δ² 1ᵀKCK1,

    which is the paper's double integral over G_Z, term by term.
    """

    static_overlap: float  # F_Z(0)
    noise_overlap: float  # (1/π) ∫ S_z F_Z dω
    static_mean: float  # 1ᵀK1
    noise_mean: float  # tr KC
    noise_variance: float  # 2 tr (KC)²
    cross_variance: float  # 4 · 1ᵀKCK1

    def overlap(self, detuning: float, scale: float = 1) -> float:
        """I_Z, for a `detuning` in rad/s and the spectrum times `scale`."""
        return detuning**2 * self.static_overlap + scale * self.noise_overlap

    def second_order(self, detuning: float, scale: float = 1) -> float:
        """⟨a₁⁽²⁾²⟩, for a `detuning` in rad/s and the spectrum times `scale`."""
        mean = scale * self.noise_mean + detuning**2 * self.static_mean
        return mean**2 + scale**2 * self.noise_variance + scale * detuning**2 * self.cross_variance


def dephasing_terms(
    rabi_rate: Array, dt: float, spectrum: NoiseSpectrum, most_lines: int = 820
) -> DephasingTerms:
    """Integrate a (time,) waveform against `spectrum`, which is empty for detuning alone.

    The outer integral takes at most about `most_lines` lines. So time and memory grow as the
    samples do, plus the cycles of the highest noise in the waveform's duration.
    """
    duration = len(rabi_rate) * dt
    static_overlap, noise_overlap = _overlaps(rabi_rate, dt, spectrum)

    # The double integral costs the square of the lines, so it takes a coarser comb.
    omega, variance = spectrum.comb(1 / (LINES_PER_CYCLE * duration))
    signed_variance = np.concatenate([variance[:0:-1] / 2, variance[:1], variance[1:] / 2])
    zero = len(omega) - 1
    lines, share = _sampled_lines(variance * _filter_in_bands(rabi_rate, dt, omega), most_lines)
    kernel = MagnusKernel(rabi_rate, dt, zero)
    diagonal = np.empty(len(lines))
    spread = np.empty(len(lines))
    columns = kernel.columns(lines)
    for position in with_progress(range(len(lines)), "lines of the double integral"):
        column = next(columns)
        diagonal[position] = column[zero - lines[position]].real
        spread[position] = signed_variance @ (column.real**2 + column.imag**2)
    variance = variance[lines] * share
    return DephasingTerms(
        static_overlap=static_overlap,
        noise_overlap=noise_overlap,
        static_mean=float(diagonal[0]),
        noise_mean=float(diagonal @ variance),
        noise_variance=float(2 * spread @ variance),
        cross_variance=float(4 * spread[0]),
    )


def _overlaps(rabi_rate: Array, dt: float, spectrum: NoiseSpectrum) -> tuple[float, float]:
    """F_Z(0) in s², and (1/π) ∫ S_z F_Z dω."""
    duration = len(rabi_rate) * dt
    omega, variance = spectrum.comb(1 / (64 * duration))
    filter_values = _filter_in_bands(rabi_rate, dt, omega)
    return float(filter_values[0]), float(filter_values @ variance)


def _filter_in_bands(rabi_rate: Array, dt: float, omega: Array) -> Array:
    """F_Z in s², (frequency,). A band at a time, as its work takes some 70 floats a frequency."""
    width = max(len(rabi_rate), 2**15)  # a narrower band would cost as much time as this one
    bands = row_slices(len(omega), 1, width)
    return np.concatenate([dephasing_filter(rabi_rate, dt, omega[band]) for band in bands])


def _sampled_lines(overlap: Array, most: int) -> tuple[Array, Array]:
    """Lines of a comb of 1/(4T), with the first among them, and how many each stands for.

    They come in fours, which average a filter's ripple. They are dense about DC and about the peaks
    of S·F_Z, which is `overlap`, as the double integral has its own peaks there.
    """
    if len(overlap) <= most:
        return np.arange(len(overlap)), np.ones(len(overlap))
    weight = np.sqrt(np.add.reduceat(overlap, np.arange(0, len(overlap), 4)))
    near_dc = 1 / (1 + np.arange(len(weight)))
    density = weight / (weight.sum() or 1) + near_dc / near_dc.sum() / 2 + 0.2 / len(weight)
    cumulative = np.cumsum(np.minimum(density * most / 6.8, 1))
    starts = np.unique(np.ceil(cumulative - 1e-9), return_index=True)[1]
    sizes = np.diff(starts, append=len(weight))
    lines = (4 * (starts + (sizes - 1) // 2 * (starts > 0))[:, None] + np.arange(4)).ravel()
    kept = lines < len(overlap)
    return lines[kept], sizes.repeat(4)[kept]
