"""The matrices that take a spectrum to each probe's overlap integral."""

import math
from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array, row_slices
from qcns.datasets.records import Record, variable
from qcns.datasets.waveforms import Waveforms, frequency_variable, probe_variable, role_variable
from qcns.errors import InputError
from qcns.filters.first_order import (
    amplitude_filters,
    step_phasors,
    total_response,
)
from qcns.fourier import gauss_rule, sampled_band_integrals, sinc
from qcns.limits import MOST_BINS

LINES_PER_CYCLE = 8  # on each 1/T, which is the width of a filter's finest detail
_CYCLES_ABOVE = 8  # how far past the last bin the lines go, in 1/T
_MOST_FILTER_VALUES = 2e7  # probes times the multiples of 1/T up to the last bin


@dataclass(frozen=True)
class Sensitivity:
    """What some probes see of one noise. For a spectrum S that is flat between the `edge`s, their
    overlaps are `response` · S. `above` is the response to all that lies higher. `line_filter` is
    their filter at lines 1/(8T) apart from 0 Hz: (probe, line).
    """

    edge: Array
    response: Array
    above: Array
    line_filter: Array
    duration: float

    @property
    def lines(self) -> Array:
        """The frequency of each line, in Hz."""
        return np.arange(self.line_filter.shape[1]) / (LINES_PER_CYCLE * self.duration)


@dataclass(frozen=True, kw_only=True, eq=False)
class Response(Record):
    """I_Ω = response · S, for a spectrum S that is constant in each bin and zero above them.

    With A(t) = ∫₀ᵗ e^(iΘ), a detuning Δ tilts the drive's axis by 2Δ|A(t)|.
    """

    title = "Response of the probes to each frequency bin"
    probe: Array = probe_variable()
    modulation_frequency: Array = frequency_variable()
    frequency: Array = variable("frequency", "Hz", "centre of the bin")
    edge: Array = variable("edge", "Hz", "edges of the bins")
    response: Array = variable("probe frequency", "Hz", "(1/pi) integral of F_Omega over the bin")
    response_above: Array = variable("probe", "Hz", "the same integral above the last bin")
    net_rotation: Array = variable("probe", "rad", "integral of the Rabi rate")
    dephasing_dc: Array = variable("probe", "1", "F_Z(0)/T^2")
    duration: float = variable("", "s", "length T of the probes", 2)
    line_filter: Array = variable("probe line", "1", "F_Omega at every 1/(8T) from 0 Hz", 2)
    excursion: Array = variable("probe", "s", "RMS of abs(A), weighted by the drive's power", 2)
    anisotropy: Array = variable("probe", "1", "modulus of the mean of exp(2i Theta)", 2)
    spin_lock: Array = variable("probe", "1", "1 for a probe that measures the dephasing", 2)
    role: Array | None = role_variable()

    @property
    def is_check(self) -> Array:
        """Which probes check the drive line, and so measure no spectrum."""
        return self.has_role("weak") | self.has_role("rabi")

    def has_role(self, role: str) -> Array:
        """Which probes are there for this purpose, one of `ROLES`."""
        plain = np.where(self.spin_lock, "spin_lock", "amplitude")
        return np.asarray((plain if self.role is None else self.role) == role)

    def to_amplitude_noise(self) -> Sensitivity:
        """The sensitivity to amplitude noise, without the weak probe and the Rabi pulses."""
        own = self.take("probe", ~self.is_check)
        return Sensitivity(
            self.edge, own.response, own.response_above, own.line_filter, self.duration
        )

    def to_dephasing_noise(self) -> Sensitivity:
        """The sensitivity of the spin locks to dephasing. Their F_Z has a closed form."""
        duration, turns = self.duration, self.net_rotation[self.spin_lock > 0, None] / (2 * np.pi)

        def filters(frequency: Array) -> Array:
            peaks = (sinc(np.pi * (frequency * duration + sign * turns)) ** 2 for sign in (1, -1))
            return duration**2 / 2 * np.add(*peaks)

        widths, response = np.diff(self.edge), np.zeros((len(turns), len(self.frequency)))
        for node, weight in zip(*gauss_rule(8 + int(4 * widths[0] * duration)), strict=True):
            response += 2 * weight * widths * filters(self.edge[:-1] + node * widths)
        lines = filters(self.to_amplitude_noise().lines)
        return Sensitivity(self.edge, response, duration - response.sum(axis=1), lines, duration)


def bin_response(waveforms: Waveforms, bin_width: float, bins: int) -> Response:
    """The matrix that takes flat bins to each probe's overlap.

    Bin ℓ is centred on ℓ·`bin_width` Hz, and the first reaches down to zero, as in the paper.
    """
    rate, dt, duration = waveforms.rabi_rate, waveforms.dt, waveforms.duration
    number, spacing = np.arange(1, bins + 1), 1 / (LINES_PER_CYCLE * duration)
    edge = np.append(0, number + 0.5) * bin_width
    omega = (
        2 * np.pi * spacing * np.arange(int(edge[-1] / spacing) + LINES_PER_CYCLE * _CYCLES_ABOVE)
    )
    line_filter, response = (
        np.empty((len(rate), len(omega)), np.float32),
        np.empty((len(rate), bins)),
    )
    for rows in row_slices(len(rate), len(omega) + 24 * bins, 2**21):
        line_filter[rows] = filters = amplitude_filters(rate[rows], dt, omega)
        response[rows] = 2 * spacing * sampled_band_integrals(filters, edge / spacing)
    dephasing_dc, anisotropy, excursion = np.transpose([_path(samples, dt) for samples in rate])
    return Response(
        settings=waveforms.settings,
        probe=waveforms.probe,
        modulation_frequency=waveforms.modulation_frequency,
        frequency=number * bin_width,
        edge=edge,
        response=np.maximum(response, 0),
        response_above=np.maximum(total_response(rate, dt) - response.sum(axis=1), 0),
        net_rotation=rate.sum(axis=1) * dt,
        dephasing_dc=dephasing_dc,
        duration=duration,
        line_filter=line_filter,
        excursion=excursion,
        anisotropy=anisotropy,
        spin_lock=waveforms.spin_locks(),
        role=waveforms.role,
    )


def _path(rabi_rate: Array, dt: float) -> tuple[float, float, float]:
    """|mean e^(iΘ)|², |mean e^(2iΘ)| and the excursion, from one pass over the angle."""
    (phasor, shrink), half = step_phasors(rabi_rate, dt), rabi_rate * dt / 2
    steps, power = phasor * shrink, rabi_rate**2
    path = np.cumsum(steps) - steps / 2
    excursion = dt * np.sqrt(power @ (path.real**2 + path.imag**2) / (power.sum() or 1))
    return abs(steps.mean()) ** 2, abs(steps @ (phasor * np.cos(half))) / len(steps), excursion


def choose_bins(
    waveforms: Waveforms, bin_width: float | None, max_frequency: float | None
) -> tuple[float, int, int]:
    """The width in Hz, which is 1/T unless given, and the numbers of bins to fit and to show."""
    width, nyquist = bin_width or 1 / waveforms.duration, 0.5 / waveforms.dt
    for name, value in (("bin width", bin_width), ("highest frequency", max_frequency)):
        if value and value > nyquist * (1 + 1e-9):
            raise InputError(
                f"the {name}, {value:g} Hz, is past the waveforms' Nyquist frequency of "
                f"{nyquist:g} Hz. Lower it."
            )
    reached = max(1, math.ceil(_reach(waveforms) / width - 0.5 + 1e-6))
    shown = math.floor(max_frequency / width + 1e-6) if max_frequency else reached
    if shown < 1:
        raise InputError(f"the highest frequency is under the first bin's, {width:g} Hz. Raise it.")
    # Noise above the last bin shown must have bins of its own, or it would be laid on the others.
    fitted = max(shown, reached)
    if fitted > MOST_BINS:
        raise InputError(
            f"bins of {width:g} Hz make {fitted:,}, and the limit is {MOST_BINS:,}. Widen them, "
            "and check that the width is in Hz."
        )
    if len(waveforms.probe) * fitted * width * waveforms.duration > _MOST_FILTER_VALUES:
        raise InputError(
            f"the probes times the highest frequency times T is over {_MOST_FILTER_VALUES:,.0f}. "
            "Use fewer or shorter probes."
        )
    return width, fitted, shown


def _reach(waveforms: Waveforms) -> float:
    """The frequency in Hz under which every probe has its peak and most of its power."""
    quartiles = []
    for samples in waveforms.rabi_rate:
        power = np.cumsum(np.abs(np.fft.rfft(samples)) ** 2)
        quartiles.append(np.searchsorted(power, 0.75 * power[-1]))
    return float(max(waveforms.modulation_frequency.max(), max(quartiles) / waveforms.duration))
