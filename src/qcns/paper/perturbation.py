"""Compute by perturbation theory how dephasing biases the measurement of amplitude noise.

The paper expands a probe pulse's signal as 𝒫 ≈ I_Ω − I_Ω² − I_Ω I_Z/3 + ⟨a₁⁽²⁾²⟩. I_Ω and I_Z are
the integrals of the amplitude noise and of the dephasing against their filter functions. a₁⁽²⁾ is
the second-order Magnus term by which dephasing turns the qubit about the drive's axis.

This module gives I_Z and ⟨a₁⁽²⁾²⟩. Its integrals are sums over a comb: evenly spaced frequencies,
called lines, each with its share of the noise's variance.
"""

from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array, row_slices
from qcns.filters.first_order import dephasing_filter
from qcns.filters.magnus_kernel import LINES_PER_CYCLE, MagnusKernel
from qcns.noise.spectrum import NoiseSpectrum
from qcns.progress import with_progress

_OVERLAP_LINES_PER_CYCLE = 64  # on each 1/T; a single integral is cheap, so its comb is fine
_FEWEST_LINES_AT_ONCE = 2**15  # fewer would cost as much time, and more would cost memory

# The double integral samples its lines in groups. A group spans 1/T, so it averages the ripple of a
# filter. The density of groups has three parts, whose weights are assumptions.
_GROUP = LINES_PER_CYCLE
_NEAR_DC_WEIGHT = 0.5  # beside a weight of 1 for the part that follows the peaks of S·F_Z
_EVEN_WEIGHT = 0.2
_LINES_PER_UNIT_DENSITY = 6.8  # the lines of a group, times the sum of the three weights
_ROUNDING = 1e-9


@dataclass(frozen=True)
class DephasingTerms:
    """The integrals that give dephasing's effect on one drive, at any detuning and noise level.

    To first order, the effect is I_Z, the integral of the dephasing spectrum times the filter
    function F_Z. To second order, it is the mean square of the Magnus term a₁⁽²⁾, a rotation about
    the drive's axis. That term is a quadratic form βᵀKβ in the dephasing β(t). For Gaussian β whose
    mean is the detuning Δ and whose covariance is C, its mean square is

        (tr KC + Δ² 1ᵀK1)² + 2 tr (KC)² + 4Δ² 1ᵀKCK1,

    which is the paper's double integral over frequencies, term by term.
    """

    static_overlap: float  # F_Z(0)
    noise_overlap: float  # (1/π) ∫ S_z F_Z dω
    static_mean: float  # 1ᵀK1
    noise_mean: float  # tr KC
    noise_variance: float  # 2 tr (KC)²
    cross_variance: float  # 4 · 1ᵀKCK1

    def overlap(self, detuning: float, scale: float = 1) -> float:
        """The dephasing I_Z that a drive feels: the noise integrated against its filter function.

        The noise is a static `detuning` in rad/s, plus the dephasing spectrum times `scale`.
        """
        return detuning**2 * self.static_overlap + scale * self.noise_overlap

    def second_order(self, detuning: float, scale: float = 1) -> float:
        """The mean square ⟨a₁⁽²⁾²⟩ of the second-order Magnus term of dephasing during a drive.

        That term turns the qubit about the drive's axis, so it mimics amplitude noise. The
        dephasing is a static `detuning` in rad/s, plus noise with its spectrum times `scale`.
        """
        mean = scale * self.noise_mean + detuning**2 * self.static_mean
        return mean**2 + scale**2 * self.noise_variance + scale * detuning**2 * self.cross_variance


def dephasing_terms(
    rabi_rate: Array, dt: float, spectrum: NoiseSpectrum, most_lines: int = 820
) -> DephasingTerms:
    """Compute the integrals that give dephasing's first- and second-order effects on one drive.

    `rabi_rate` is (time,) in rad/s, in steps of `dt` seconds. `spectrum` is that of the dephasing
    noise, and is empty for detuning alone. The second order is a double integral over frequencies,
    whose outer part samples at most about `most_lines` of them. So time and memory grow with the
    drive's samples, plus the cycles of the highest noise frequency during the drive.
    """
    duration = len(rabi_rate) * dt
    static_overlap, noise_overlap = _overlaps(rabi_rate, dt, spectrum)

    # The double integral costs the square of the lines, so it takes a coarser comb.
    omega, variance = spectrum.comb(1 / (LINES_PER_CYCLE * duration))
    half_variance = variance[1:] / 2  # at each of +ω and −ω
    signed_variance = np.concatenate([half_variance[::-1], variance[:1], half_variance])
    zero = len(omega) - 1  # the position of ω = 0 in `signed_variance` and in a kernel's column
    line_overlap = variance * _filter_in_bands(rabi_rate, dt, omega)
    lines, multiplicity = _sampled_lines(line_overlap, most_lines)

    kernel = MagnusKernel(rabi_rate, dt, zero)
    diagonal = np.empty(len(lines))  # K(−ω, ω)
    column_power = np.empty(len(lines))  # Σ_ω′ variance(ω′) |K(ω′, ω)|²
    columns = kernel.columns(lines)
    for position in with_progress(range(len(lines)), "lines of the double integral"):
        column = next(columns)
        diagonal[position] = column[zero - lines[position]].real
        column_power[position] = signed_variance @ (column.real**2 + column.imag**2)
    sampled_variance = variance[lines] * multiplicity
    return DephasingTerms(
        static_overlap=static_overlap,
        noise_overlap=noise_overlap,
        static_mean=float(diagonal[0]),
        noise_mean=float(diagonal @ sampled_variance),
        noise_variance=float(2 * column_power @ sampled_variance),
        cross_variance=float(4 * column_power[0]),
    )


def _overlaps(rabi_rate: Array, dt: float, spectrum: NoiseSpectrum) -> tuple[float, float]:
    """How strongly a drive feels a static detuning, and how strongly it feels dephasing noise.

    The drive is `rabi_rate` in rad/s, in steps of `dt` seconds, and F_Z is its dephasing filter
    function. Returns F_Z(0) in s², and (1/π) ∫ S F_Z dω for the noise `spectrum` S.
    """
    duration = len(rabi_rate) * dt
    omega, variance = spectrum.comb(1 / (_OVERLAP_LINES_PER_CYCLE * duration))
    filter_values = _filter_in_bands(rabi_rate, dt, omega)
    return float(filter_values[0]), float(filter_values @ variance)


def _filter_in_bands(rabi_rate: Array, dt: float, omega: Array) -> Array:
    """A drive's filter function for dephasing, in s², at each angular frequency in `omega`.

    The drive is `rabi_rate` in rad/s, in steps of `dt` seconds. The frequencies are taken in
    batches to bound the memory, since each needs some 70 floats.
    """
    width = max(len(rabi_rate), _FEWEST_LINES_AT_ONCE)
    bands = row_slices(len(omega), 1, width)
    return np.concatenate([dephasing_filter(rabi_rate, dt, omega[band]) for band in bands])


def _sampled_lines(overlap: Array, most: int) -> tuple[Array, Array]:
    """Choose at most about `most` of some evenly spaced frequencies, to sample an integral at.

    `overlap` is the dephasing spectrum times the filter function, at each frequency. The result is
    the indices of the chosen frequencies, which include ω = 0, and the number of frequencies that
    each stands for. The choice is dense near ω = 0 and near the peaks of `overlap`, since the
    integrand of dephasing's second-order effect has its own peaks there.
    """
    if len(overlap) <= most:
        return np.arange(len(overlap)), np.ones(len(overlap))
    density = _density_of_groups(overlap)
    samples_per_group = np.minimum(density * most / _LINES_PER_UNIT_DENSITY, 1)

    # Cut the groups into stretches that each get one sample, which is their middle group.
    stretch_of_group = np.ceil(np.cumsum(samples_per_group) - _ROUNDING)
    _, starts = np.unique(stretch_of_group, return_index=True)
    sizes = np.diff(starts, append=len(density))
    groups = starts + (sizes - 1) // 2
    groups[0] = 0  # the static terms need ω = 0

    lines = (_GROUP * groups[:, None] + np.arange(_GROUP)).ravel()
    is_in_comb = lines < len(overlap)
    return lines[is_in_comb], sizes.repeat(_GROUP)[is_in_comb]


def _density_of_groups(overlap: Array) -> Array:
    """How densely to sample each group of neighbouring frequencies, for an integral over them.

    `overlap` is the dephasing spectrum times the filter function, at evenly spaced frequencies from
    zero. The result is a relative weight for each group, highest at its peaks and near zero.
    """
    group_starts = np.arange(0, len(overlap), _GROUP)
    at_peaks = np.sqrt(np.add.reduceat(overlap, group_starts))
    at_peaks = at_peaks / (at_peaks.sum() or 1)
    near_dc = 1 / (1 + np.arange(len(group_starts)))
    near_dc = near_dc / near_dc.sum()
    return np.asarray(at_peaks + _NEAR_DC_WEIGHT * near_dc + _EVEN_WEIGHT / len(group_starts))
