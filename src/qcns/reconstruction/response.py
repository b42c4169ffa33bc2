"""The matrices that take a spectrum to each probe's overlap integral."""

from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array, row_slices
from qcns.datasets.waveforms import Waveforms, frequency_variable, probe_variable
from qcns.filters.first_order import (
    amplitude_filters,
    band_integrals,
    mean_phasor,
    rotation_angle,
    total_response,
)
from qcns.fourier import gauss_rule, sinc
from qcns.storage.records import Record, variable

LINES_PER_CYCLE = 8  # on each 1/T, which is the width of a filter's finest detail
_CYCLES_ABOVE = 8  # how far past the last bin the lines go, in 1/T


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

    def to_amplitude_noise(self) -> Sensitivity:
        return Sensitivity(
            self.edge, self.response, self.response_above, self.line_filter, self.duration
        )

    def to_dephasing_noise(self) -> Sensitivity:
        """That of the spin locks alone, whose F_Z has a closed form."""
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
    """Bin ℓ is centred on ℓ·`bin_width` Hz, and the first reaches down to zero, as in the paper."""
    rate, dt, duration = waveforms.rabi_rate, waveforms.dt, waveforms.duration
    halves = band_integrals(rate, dt, 0, np.pi * bin_width, 2 * bins + 1)
    response = halves[:, 1::2] + halves[:, 2::2]
    response[:, 0] += halves[:, 0]
    number = np.arange(1, bins + 1)
    lines = int(LINES_PER_CYCLE * ((bins + 0.5) * bin_width * duration + _CYCLES_ABOVE))
    omega = 2 * np.pi * np.arange(lines) / (LINES_PER_CYCLE * duration)
    line_filter = np.empty((len(rate), lines), np.float32)
    for rows in row_slices(len(rate), lines, 2**21):
        line_filter[rows] = amplitude_filters(rate[rows], dt, omega)
    return Response(
        settings=waveforms.settings,
        probe=waveforms.probe,
        modulation_frequency=waveforms.modulation_frequency,
        frequency=number * bin_width,
        edge=np.append(0, number + 0.5) * bin_width,
        response=response,
        response_above=np.maximum(total_response(rate, dt) - response.sum(axis=1), 0),
        net_rotation=rate.sum(axis=1) * dt,
        dephasing_dc=np.array([abs(mean_phasor(samples, dt)) ** 2 for samples in rate]),
        duration=duration,
        line_filter=line_filter,
        excursion=np.array([_excursion(samples, dt) for samples in rate]),
        anisotropy=np.array([abs(mean_phasor(2 * samples, dt)) for samples in rate]),
        spin_lock=waveforms.spin_locks(),
    )


def _excursion(rabi_rate: Array, dt: float) -> float:
    steps = dt * np.exp(1j * rotation_angle(rabi_rate, dt, 0.5)) * sinc(rabi_rate * dt / 2)
    power = rabi_rate**2
    return float(np.sqrt(power @ np.abs(np.cumsum(steps) - steps / 2) ** 2 / (power.sum() or 1)))
