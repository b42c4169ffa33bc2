"""The amplitude and dephasing filter functions of piecewise-constant waveforms.

Every step is integrated to rounding error. A Riemann sum would hide the small F_Z(0) that
sampling leaves in a dephasing-robust waveform.
"""

import functools

import numpy as np
from numpy.typing import ArrayLike

from qcns.arrays import Array, positive_number, real_array, row_slices
from qcns.fourier import fourier_sum, gauss_rule, nodes_for_phase, sinc, sinc_slope

# Past this phase per step, the closed form of each step is cheaper than Gauss nodes.
_LARGEST_QUADRATURE_PHASE = 16.0


def amplitude_filter(rabi_rate: ArrayLike, dt: float, omega: ArrayLike) -> Array:
    """F_Ω(ω) = ¼ |∫₀ᵀ Ω(t) e^(iωt) dt|², dimensionless, in the shape of `omega`.

    `rabi_rate` is (time,) in rad/s, each value held for `dt` seconds. `omega` is in rad/s.

    >>> round(float(amplitude_filter([3.0, 3.0], 1.0, 0.0)), 9)
    9.0
    """
    rate = real_array("rabi_rate", rabi_rate, "time")
    frequencies = real_array("omega", omega)
    filters = amplitude_filters(rate[None], positive_number("dt", dt), frequencies.ravel())
    return filters.reshape(frequencies.shape)


def amplitude_filters(rabi_rates: Array, dt: float, omega: Array) -> Array:
    """F_Ω of many waveforms: (probe, time) and (frequency,) to (probe, frequency)."""
    return np.abs(fourier_sum(rabi_rates, dt, omega) * (dt / 2 * sinc(omega * dt / 2))) ** 2


def amplitude_overlap(rabi_rates: Array, dt: float, omega: Array, variance: Array) -> Array:
    """I_Ω = (1/π) ∫₀^∞ S_Ω F_Ω dω of (probe, time) waveforms, for the lines of a noise comb."""
    slices = row_slices(len(rabi_rates), len(omega), 2**21)
    return np.concatenate([amplitude_filters(rabi_rates[s], dt, omega) @ variance for s in slices])


def dephasing_filter(rabi_rate: ArrayLike, dt: float, omega: ArrayLike) -> Array:
    """F_Z(ω) = |∫ sin Θ e^(iωt) dt|² + |∫ cos Θ e^(iωt) dt|², in s², in the shape of `omega`.

    Θ(t) = ∫₀ᵗ Ω ds. The arguments are those of `amplitude_filter`.

    >>> round(float(dephasing_filter([0.0, 0.0], 1.5, 0.0)), 9)  # T² without a drive
    9.0
    """
    rate = real_array("rabi_rate", rabi_rate, "time")
    frequencies = real_array("omega", omega)
    sine, cosine = quadrature_transforms(rate, positive_number("dt", dt), frequencies.ravel())
    return (np.abs(sine) ** 2 + np.abs(cosine) ** 2).reshape(frequencies.shape)


def quadrature_transforms(rabi_rate: Array, dt: float, omega: Array) -> tuple[Array, Array]:
    """∫ sin Θ e^(iωt) dt and ∫ cos Θ e^(iωt) dt, each (frequency,), in s."""
    phase = (np.abs(rabi_rate).max() + np.abs(omega).max(initial=0)) * dt
    if phase > _LARGEST_QUADRATURE_PHASE:
        plus, minus = (_stepwise_transform(sign * rabi_rate, dt, omega) for sign in (1, -1))
        return (plus - minus) / 2j, (plus + minus) / 2
    nodes, weights = gauss_rule(nodes_for_phase(phase))
    angle = rotation_angle(rabi_rate, dt, nodes[:, None])
    to_integral = dt * weights[:, None] * np.exp(1j * dt * np.outer(nodes, omega))
    sums = fourier_sum(np.concatenate([np.sin(angle), np.cos(angle)]), dt, omega)
    sine, cosine = (sums.reshape(2, len(nodes), len(omega)) * to_integral).sum(axis=1)
    return sine, cosine


def _stepwise_transform(rabi_rate: Array, dt: float, omega: Array) -> Array:
    """∫ e^(iΘ + iωt) dt, as a sum of each step's closed form."""
    angle = rotation_angle(rabi_rate, dt, 0.5)
    time = (np.arange(len(rabi_rate)) + 0.5) * dt
    result = np.empty(len(omega), complex)
    for rows in row_slices(len(omega), len(rabi_rate)):
        column = omega[rows, None]
        steps = np.exp(1j * (angle + column * time)) * sinc((rabi_rate + column) * dt / 2)
        result[rows] = dt * steps.sum(axis=1)
    return result


def rotation_angle(rabi_rate: Array, dt: float, fraction: float | Array) -> Array:
    """Θ in rad, `fraction` of the way through each step of a (time,) waveform."""
    step_angle = rabi_rate * dt
    return np.cumsum(step_angle) - (1 - fraction) * step_angle


@functools.lru_cache(2)
def _step_phasors(samples: bytes, dt: float) -> tuple[Array, Array]:
    rabi_rate = np.frombuffer(samples)
    return np.exp(1j * rotation_angle(rabi_rate, dt, 0.5)), sinc(rabi_rate * dt / 2)


def step_phasors(rabi_rate: Array, dt: float) -> tuple[Array, Array]:
    """e^(iΘ) at mid-step, and the factor that makes it the step's mean. Do not change them: a
    solver asks for them several times at each point, so the last are kept.
    """
    return _step_phasors(np.asarray(rabi_rate, float).tobytes(), dt)


def mean_phasor(rabi_rate: Array, dt: float) -> complex:
    """(1/T) ∫₀ᵀ e^(iΘ) dt. Its squared modulus is F_Z(0)/T², and zero is "the null"."""
    return complex(np.multiply(*step_phasors(rabi_rate, dt)).mean())


def mean_phasor_gradient(rabi_rate: Array, dt: float) -> Array:
    """The derivative of `mean_phasor` by each sample: complex, (time,), in s/rad."""
    (phasor, shrink), slope = step_phasors(rabi_rate, dt), sinc_slope(rabi_rate * dt / 2)
    return (1j * sum_of_later_steps(phasor * shrink) + phasor * (slope / 2)) * (dt / len(rabi_rate))


def sum_of_later_steps(values: Array) -> Array:
    """Half of each value plus all later ones: the transpose of the mid-step running sum."""
    return np.cumsum(values[::-1])[::-1] - 0.5 * values


def band_integrals(rabi_rates: Array, dt: float, start: float, width: float, bands: int) -> Array:
    """(1/π) ∫ F_Ω dω over adjacent bands of `width` rad/s from `start`: (probe, band), in 1/s."""
    # F_Ω varies no faster than e^(iωT), so five nodes on each π/T are good to 1e-7.
    cells = int(np.ceil(width * rabi_rates.shape[1] * dt / np.pi - 1e-9)) or 1
    cell_width = width / cells
    result = np.zeros((len(rabi_rates), bands))
    for node, weight in zip(*gauss_rule(5), strict=True):
        omega = start + (np.arange(bands * cells) + node) * cell_width
        for rows in row_slices(len(rabi_rates), len(omega) + rabi_rates.shape[1], 2**22):
            filters = amplitude_filters(rabi_rates[rows], dt, omega)
            result[rows] += weight * filters.reshape(-1, bands, cells).sum(axis=2)
    return result * cell_width / np.pi


def total_response(rabi_rates: Array, dt: float) -> Array:
    """(1/π) ∫₀^∞ F_Ω dω = ¼ ∫ Ω² dt (Parseval), over the last axis, in 1/s."""
    return np.einsum("...t,...t->...", rabi_rates, rabi_rates) * dt / 4


def concentration(rabi_rate: Array, dt: float, centre: float, half_width: float) -> float:
    """The share of ∫₀^∞ F_Ω dω that lies within `half_width` of `centre`, both in rad/s."""
    start = max(centre - half_width, 0)
    inside = band_integrals(rabi_rate[None], dt, start, centre + half_width - start, 1)
    return float(inside[0, 0] / total_response(rabi_rate, dt))
