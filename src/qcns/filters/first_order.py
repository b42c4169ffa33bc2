"""The amplitude and dephasing filter functions of piecewise-constant waveforms.

A waveform is the Rabi rate Ω(t) in rad/s, with each sample held for one step of dt seconds. It
lasts T, and has turned the qubit by Θ(t) = ∫₀ᵗ Ω ds. Its filter functions are

    F_Ω(ω) = ¼ |∫₀ᵀ Ω e^(iωt) dt|²,
    F_Z(ω) = |∫₀ᵀ sin Θ e^(iωt) dt|² + |∫₀ᵀ cos Θ e^(iωt) dt|².

Every step is integrated to rounding error. A Riemann sum would hide the small F_Z(0) that
sampling leaves in a dephasing-robust waveform.
"""

import functools

import numpy as np
from numpy.typing import ArrayLike

from qcns.arrays import Array, positive_number, real_array, row_slices
from qcns.fourier import fourier_sum, gauss_rule, nodes_for_phase, sinc, sinc_slope

# Past this phase in rad per step, the closed form of each step is cheaper than Gauss nodes.
_LARGEST_QUADRATURE_PHASE = 16.0
# F_Ω varies no faster than e^(iωT), so five Gauss nodes in each cell of π/T are good to 1e-7.
_NODES_PER_CELL = 5
_CELL_ROUNDING = 1e-9  # a band of a whole number of cells must not get one more by rounding
# The elements in the temporary arrays of many waveforms' filters.
_OVERLAP_ELEMENTS = 2**21
_BAND_ELEMENTS = 2**22


def amplitude_filter(rabi_rate: ArrayLike, dt: float, omega: ArrayLike) -> Array:
    """The amplitude filter F_Ω(ω) = ¼ |∫₀ᵀ Ω(t) e^(iωt) dt|² of one waveform.

    F_Ω says how strongly relative noise of the drive's amplitude at the frequency ω affects the
    qubit. `rabi_rate` is Ω as (time,) in rad/s, each value held for `dt` seconds. `omega` is in
    rad/s. The result is dimensionless, and has the shape of `omega`.

    >>> round(float(amplitude_filter([3.0, 3.0], 1.0, 0.0)), 9)
    9.0
    """
    rate = real_array("rabi_rate", rabi_rate, "time")
    frequencies = real_array("omega", omega)
    filters = amplitude_filters(rate[None], positive_number("dt", dt), frequencies.ravel())
    return filters.reshape(frequencies.shape)


def amplitude_filters(rabi_rates: Array, dt: float, omega: Array) -> Array:
    """The filter function of amplitude noise for each waveform, as (probe, frequency).

    The filter is F_Ω(ω) = ¼ |∫ Ω(t) e^(iωt) dt|². `rabi_rates` is the drive Ω as (probe, time),
    with each value held for `dt` seconds. Ω and the (frequency,) `omega` are in rad/s.
    """
    half_of_one_step = dt / 2 * sinc(omega * dt / 2)  # ½ ∫ e^(iωt) dt, about a step's middle
    return np.abs(fourier_sum(rabi_rates, dt, omega) * half_of_one_step) ** 2


def amplitude_overlap(rabi_rates: Array, dt: float, omega: Array, variance: Array) -> Array:
    """How much amplitude noise each waveform feels: I_Ω = (1/π) ∫₀^∞ S_Ω F_Ω dω, as (probe,).

    S_Ω is the spectrum of the amplitude noise, and F_Ω is the waveform's filter. The noise is given
    as discrete frequencies `omega` in rad/s, each with its `variance`. So the integral is
    Σ `variance` · F_Ω(ω). `rabi_rates` is (probe, time) in rad/s, with each value held for `dt`
    seconds.
    """
    overlaps = [
        amplitude_filters(rabi_rates[rows], dt, omega) @ variance
        for rows in row_slices(len(rabi_rates), len(omega), _OVERLAP_ELEMENTS)
    ]
    return np.concatenate(overlaps)


def dephasing_filter(rabi_rate: ArrayLike, dt: float, omega: ArrayLike) -> Array:
    """The dephasing filter F_Z(ω) = |∫ sin Θ e^(iωt) dt|² + |∫ cos Θ e^(iωt) dt|² of one waveform.

    F_Z says how strongly dephasing noise at the frequency ω affects the driven qubit, whose
    rotation angle is Θ(t) = ∫₀ᵗ Ω ds. `rabi_rate` is Ω as (time,) in rad/s, each value held for
    `dt` seconds. `omega` is in rad/s. The result is in s², and has the shape of `omega`.

    >>> round(float(dephasing_filter([0.0, 0.0], 1.5, 0.0)), 9)  # T² without a drive
    9.0
    """
    rate = real_array("rabi_rate", rabi_rate, "time")
    frequencies = real_array("omega", omega)
    sine, cosine = quadrature_transforms(rate, positive_number("dt", dt), frequencies.ravel())
    return (np.abs(sine) ** 2 + np.abs(cosine) ** 2).reshape(frequencies.shape)


def quadrature_transforms(rabi_rate: Array, dt: float, omega: Array) -> tuple[Array, Array]:
    """∫₀ᵀ sin Θ e^(iωt) dt and ∫₀ᵀ cos Θ e^(iωt) dt, each (frequency,) in s.

    Θ(t) is the qubit's rotation angle under a waveform of length T. The squared moduli of the two
    results add up to the dephasing filter function at `omega`, in rad/s. `rabi_rate` is the drive Ω
    as (time,) in rad/s, with each value held for `dt` seconds.
    """
    step_phase = (np.abs(rabi_rate).max() + np.abs(omega).max(initial=0)) * dt
    if step_phase > _LARGEST_QUADRATURE_PHASE:
        plus = _stepwise_transform(rabi_rate, dt, omega)
        minus = _stepwise_transform(-rabi_rate, dt, omega)
        return (plus - minus) / 2j, (plus + minus) / 2

    # Each Gauss node has one place in every step, and so gives one Fourier sum over the steps.
    nodes, weights = gauss_rule(nodes_for_phase(step_phase))
    angle = rotation_angle(rabi_rate, dt, nodes[:, None])
    sums = fourier_sum(np.concatenate([np.sin(angle), np.cos(angle)]), dt, omega)
    node_weights = dt * weights[:, None] * np.exp(1j * dt * np.outer(nodes, omega))
    sine, cosine = (sums.reshape(2, len(nodes), len(omega)) * node_weights).sum(axis=1)
    return sine, cosine


def _stepwise_transform(rabi_rate: Array, dt: float, omega: Array) -> Array:
    """∫₀ᵀ e^(iΘ + iωt) dt as (frequency,) in s, summed from the closed form of each step.

    Θ(t) is the qubit's rotation angle under a waveform of length T. `rabi_rate` is the drive Ω as
    (time,) in rad/s, with each value held for `dt` seconds. `omega` is in rad/s. A step gives
    dt · sinc[(Ω + ω) dt/2] times the integrand at its middle.
    """
    angle = rotation_angle(rabi_rate, dt, 0.5)
    time = (np.arange(len(rabi_rate)) + 0.5) * dt
    result = np.empty(len(omega), complex)
    for rows in row_slices(len(omega), len(rabi_rate)):
        frequency = omega[rows, None]
        steps = np.exp(1j * (angle + frequency * time)) * sinc((rabi_rate + frequency) * dt / 2)
        result[rows] = dt * steps.sum(axis=1)
    return result


def rotation_angle(rabi_rate: Array, dt: float, fraction: float | Array) -> Array:
    """The qubit's rotation angle ∫₀ᵗ Ω ds in rad, at a `fraction` of the way through each step.

    `rabi_rate` is the drive Ω as (time,) in rad/s, with each value held for `dt` seconds.
    """
    step_angle = rabi_rate * dt
    return np.cumsum(step_angle) - (1 - fraction) * step_angle


def step_phasors(rabi_rate: Array, dt: float) -> tuple[Array, Array]:
    """e^(iΘ) at the middle of each step of a waveform, and sinc(Ω dt/2). Each is (time,).

    Θ is the qubit's rotation angle. `rabi_rate` is the drive Ω as (time,) in rad/s, with each value
    held for `dt` seconds. The product of the two results is the mean of e^(iΘ) over the step. Do
    not change the arrays: they are cached, because a solver asks for them several times at each
    point.
    """
    return _cached_step_phasors(np.asarray(rabi_rate, float).tobytes(), dt)


@functools.lru_cache(2)
def _cached_step_phasors(samples: bytes, dt: float) -> tuple[Array, Array]:
    """Compute and cache e^(iΘ) at the middle of each step of a waveform, and sinc(Ω dt/2).

    `samples` holds the Rabi rates Ω in rad/s as bytes, which can be a cache's key. A step lasts
    `dt` seconds, and Θ is the qubit's rotation angle. The product of the two results is the mean of
    e^(iΘ) over each step.
    """
    rabi_rate = np.frombuffer(samples)
    return np.exp(1j * rotation_angle(rabi_rate, dt, 0.5)), sinc(rabi_rate * dt / 2)


def mean_phasor(rabi_rate: Array, dt: float) -> complex:
    """The time average of e^(iΘ) over a waveform, where Θ(t) is the qubit's rotation angle.

    `rabi_rate` is the drive Ω as (time,) in rad/s, with each value held for `dt` seconds. A
    waveform for which the average is zero is blind to a static detuning. For a length T, the
    squared modulus is F_Z(0)/T², where F_Z is the dephasing filter function.
    """
    phasor, step_sinc = step_phasors(rabi_rate, dt)
    return complex((phasor * step_sinc).mean())


def mean_phasor_gradient(rabi_rate: Array, dt: float) -> Array:
    """The gradient of the time average of e^(iΘ) by each sample of a waveform, in s/rad.

    Θ(t) is the qubit's rotation angle, and an average of zero makes the waveform blind to a static
    detuning. `rabi_rate` is the drive Ω as (time,) in rad/s, with each value held for `dt` seconds.
    The result is complex, and has that shape too.
    """
    phasor, step_sinc = step_phasors(rabi_rate, dt)
    # A sample changes Θ from its own step on, and also the sinc of its own step.
    through_angle = 1j * sum_of_later_steps(phasor * step_sinc)
    through_sinc = phasor * (sinc_slope(rabi_rate * dt / 2) / 2)
    return (through_angle + through_sinc) * (dt / len(rabi_rate))


def sum_of_later_steps(values: Array) -> Array:
    """For each step, half of its own value plus the values of all the later steps.

    This is the transpose of the running sum that gives the qubit's rotation angle at the middle of
    each time step. So it turns derivatives by those angles into derivatives by the angle that each
    step adds.
    """
    return np.cumsum(values[::-1])[::-1] - 0.5 * values


def band_integrals(rabi_rates: Array, dt: float, start: float, width: float, bands: int) -> Array:
    """Integrate each waveform's filter function of amplitude noise over adjacent frequency bands.

    The result is (1/π) ∫ F_Ω dω for the filter F_Ω, as (probe, band) in 1/s. `rabi_rates` is
    (probe, time) in rad/s, with each value held for `dt` seconds. There are `bands` bands, each
    `width` rad/s wide, and the first begins at `start` rad/s.
    """
    probes, samples = rabi_rates.shape
    cells_per_band = max(1, int(np.ceil(width * samples * dt / np.pi - _CELL_ROUNDING)))
    cell_width = width / cells_per_band
    result = np.zeros((probes, bands))
    for node, weight in zip(*gauss_rule(_NODES_PER_CELL), strict=True):
        omega = start + (np.arange(bands * cells_per_band) + node) * cell_width
        for rows in row_slices(probes, len(omega) + samples, _BAND_ELEMENTS):
            filters = amplitude_filters(rabi_rates[rows], dt, omega)
            result[rows] += weight * filters.reshape(-1, bands, cells_per_band).sum(axis=2)
    return result * cell_width / np.pi


def total_response(rabi_rates: Array, dt: float) -> Array:
    """Each waveform's sensitivity to white amplitude noise: the area of its filter F_Ω, in 1/s.

    `rabi_rates` holds the drives Ω in rad/s, with each value held for `dt` seconds. Its last axis
    is the time. By Parseval's theorem, the area (1/π) ∫₀^∞ F_Ω dω equals ¼ ∫ Ω² dt.
    """
    return np.einsum("...t,...t->...", rabi_rates, rabi_rates) * dt / 4


def concentration(rabi_rate: Array, dt: float, centre: float, half_width: float) -> float:
    """The share of a waveform's sensitivity to amplitude noise that lies in one frequency band.

    That is the share of the area under its filter function. The band is `centre` ± `half_width`,
    both in rad/s. `rabi_rate` is the drive Ω as (time,) in rad/s, with each value held for `dt`
    seconds.
    """
    start = max(centre - half_width, 0)
    inside = band_integrals(rabi_rate[None], dt, start, centre + half_width - start, 1)
    return float(inside[0, 0] / total_response(rabi_rate, dt))
