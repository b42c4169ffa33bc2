"""The matrices that take the bins of a spectrum to each probe's overlap.

A probe with the filter function F has the overlap I = 2 ∫₀^∞ S F df. For a spectrum S that is flat
within each bin, that is I = response · S, where

    response[probe, bin] = 2 ∫ F df, over the bin.

The filter functions are sampled on a *comb*, whose frequencies are 1/(8T) apart from 0 Hz.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from qcns.arrays import Array, row_slices
from qcns.datasets.declarations import variable
from qcns.datasets.records import Record
from qcns.datasets.waveforms import Waveforms, frequency_variable, probe_variable, role_variable
from qcns.errors import InputError
from qcns.filters.first_order import amplitude_filters, step_phasors, total_response
from qcns.fourier import gauss_rule, sampled_band_integrals, sinc
from qcns.limits import MOST_BINS

LINES_PER_CYCLE = 8  # of the comb on each 1/T, which is the width of a filter's finest detail
_CYCLES_ABOVE = 8  # how far past the last bin the comb goes, in 1/T
# A bin's integral of a spin lock's filter takes this many Gauss nodes, and more for each 1/T.
_FEWEST_NODES = 8
_NODES_PER_CYCLE = 4
_POWER_IN_BAND = 0.75  # the share of each probe's power that the fitted bins must cover

# Limits on memory
_MOST_FILTER_VALUES = 2e7  # probes times the multiples of 1/T up to the last bin
_VALUES_AT_ONCE = 2**21  # in the temporary arrays of one batch of probes
_VALUES_PER_BIN = 24  # that are set aside for the integral of one filter over one bin

# Margins that keep a rounding error from deciding a comparison
_NYQUIST_MARGIN = 1e-9
_BIN_MARGIN = 1e-6


@dataclass(frozen=True)
class Sensitivity:
    """How strongly some probes feel one noise, which is either amplitude noise or dephasing.

    `response` (probe, bin) is 2 ∫ F df of each probe's filter function F over each bin between the
    `edge`s, in Hz. So for a spectrum S that is flat in each bin, `response` · S is each probe's
    overlap 2 ∫ S F df, the error that the noise causes during that probe. `above` (probe,) is the
    integral of F above the last edge. `line_filter` is F at frequencies 1/(8T) apart from 0 Hz, for
    probes of `duration` T in s. It gives the response to noise at a single frequency.
    """

    edge: Array
    response: Array
    above: Array
    line_filter: Array
    duration: float

    @property
    def comb_frequency(self) -> Array:
        """The frequencies in Hz at which the probes' filters are sampled: 0, 1/(8T), 2/(8T), …"""
        return np.arange(self.line_filter.shape[1]) / (LINES_PER_CYCLE * self.duration)

    def take(self, is_chosen: Array) -> Self:
        """The sensitivity to noise of just the probe waveforms that the mask `is_chosen` marks."""
        if is_chosen.all():
            return self
        return replace(
            self,
            response=self.response[is_chosen],
            above=self.above[is_chosen],
            line_filter=self.line_filter[is_chosen],
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Response(Record):
    """How strongly each probe waveform feels amplitude noise in each bin, and slow dephasing.

    The probes measure the integrals I_Ω = `response` · S of their filter functions times a spectrum
    S, if S is constant in each frequency bin and zero above the bins. For a probe that turns the
    qubit by Θ(t), a detuning Δ tilts the drive's axis by 2Δ|A(t)|, with A(t) = ∫₀ᵗ e^(iΘ).
    `excursion` is the RMS of |A|.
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
        """Mark the waveforms that only test the drive: the low-power probe and the Rabi pulses."""
        return self.has_role("weak") | self.has_role("rabi")

    @property
    def power(self) -> Array:
        """Each probe's response to white amplitude noise, ¼ ∫ Ω² dt in Hz: a measure of power."""
        return self.response.sum(axis=1) + self.response_above

    def has_role(self, role: str) -> Array:
        """Mark the probes that have this `role`, which says what a probe measures.

        The roles are "amplitude" (amplitude noise), "spin_lock" (dephasing), "weak"
        (T1 under a drive) and "rabi" (the drive's gain).
        """
        roles = self.role
        if roles is None:
            roles = np.where(self.spin_lock, "spin_lock", "amplitude")
        return np.asarray(roles == role)

    def to_amplitude_noise(self) -> Sensitivity:
        """The probes' sensitivity to amplitude noise, without the waveforms that test the drive."""
        probes = self.take("probe", ~self.is_check)
        return Sensitivity(
            self.edge, probes.response, probes.response_above, probes.line_filter, self.duration
        )

    def to_dephasing_noise(self) -> Sensitivity:
        """The sensitivity of the spin locks to dephasing. The other probes are left out."""
        turns = self.net_rotation[self.spin_lock > 0] / (2 * np.pi)
        widths = np.diff(self.edge)
        node_count = _FEWEST_NODES + int(_NODES_PER_CYCLE * widths[0] * self.duration)
        response = np.zeros((len(turns), len(self.frequency)))
        for node, weight in zip(*gauss_rule(node_count), strict=True):
            frequency = self.edge[:-1] + node * widths
            response += 2 * weight * widths * _spin_lock_filters(turns, self.duration, frequency)

        above = self.duration - response.sum(axis=1)  # as 2 ∫ F_Z df = T for any probe
        comb_frequency = self.to_amplitude_noise().comb_frequency
        line_filter = _spin_lock_filters(turns, self.duration, comb_frequency)
        return Sensitivity(self.edge, response, above, line_filter, self.duration)


def _spin_lock_filters(turns: Array, duration: float, frequency: Array) -> Array:
    """The dephasing filters F_Z of spin locks, in s², at frequencies in Hz: (lock, frequency).

    For a lock of M `turns` in the `duration` T, F_Z = ½T² [sinc² π(fT + M) + sinc² π(fT − M)].
    """
    cycles = frequency * duration
    mirror_peak = sinc(np.pi * (cycles + turns[:, None])) ** 2
    main_peak = sinc(np.pi * (cycles - turns[:, None])) ** 2
    return duration**2 / 2 * (mirror_peak + main_peak)


def bin_response(waveforms: Waveforms, bin_width: float, bins: int) -> Response:
    """Compute how strongly each of the probe `waveforms` feels amplitude noise in each bin.

    The result holds the (probe, bin) matrix of 2 ∫ F df, for each probe's filter function F. There
    are `bins` bins. Bin ℓ is centred on ℓ·`bin_width` Hz, and the first reaches down to zero.
    """
    rabi_rate = waveforms.rabi_rate
    dt = waveforms.dt
    bin_number = np.arange(1, bins + 1)
    edge = np.append(0, bin_number + 0.5) * bin_width
    line_filter, response = _filters_and_integrals(waveforms, edge)
    response_above = total_response(rabi_rate, dt) - response.sum(axis=1)
    exposures = [_exposure_to_dephasing(samples, dt) for samples in rabi_rate]
    dephasing_dc, anisotropy, excursion = np.transpose(exposures)
    return Response(
        settings=waveforms.settings,
        probe=waveforms.probe,
        modulation_frequency=waveforms.modulation_frequency,
        frequency=bin_number * bin_width,
        edge=edge,
        response=np.maximum(response, 0),
        response_above=np.maximum(response_above, 0),
        net_rotation=rabi_rate.sum(axis=1) * dt,
        dephasing_dc=dephasing_dc,
        duration=waveforms.duration,
        line_filter=line_filter,
        excursion=excursion,
        anisotropy=anisotropy,
        spin_lock=waveforms.spin_locks(),
        role=waveforms.role,
    )


def _filters_and_integrals(waveforms: Waveforms, edge: Array) -> tuple[Array, Array]:
    """Each probe's filter F_Ω at frequencies 1/(8T) apart, and 2 ∫ F_Ω df over each bin.

    `edge` has the edges of the bins in Hz. The results are (probe, frequency) and (probe, bin).
    """
    probe_count = len(waveforms.rabi_rate)
    bin_count = len(edge) - 1
    spacing = 1 / (LINES_PER_CYCLE * waveforms.duration)
    line_count = int(edge[-1] / spacing) + LINES_PER_CYCLE * _CYCLES_ABOVE
    omega = 2 * np.pi * spacing * np.arange(line_count)

    line_filter = np.empty((probe_count, line_count), np.float32)
    response = np.empty((probe_count, bin_count))
    values_per_probe = line_count + _VALUES_PER_BIN * bin_count
    for rows in row_slices(probe_count, values_per_probe, _VALUES_AT_ONCE):
        filters = amplitude_filters(waveforms.rabi_rate[rows], waveforms.dt, omega)
        line_filter[rows] = filters
        response[rows] = 2 * spacing * sampled_band_integrals(filters, edge / spacing)
    return line_filter, response


def _exposure_to_dephasing(rabi_rate: Array, dt: float) -> tuple[float, float, float]:
    """Three numbers that say how one probe feels dephasing and relaxation, from its angle Θ(t).

    They are F_Z(0)/T² = |mean e^(iΘ)|², the anisotropy |mean e^(2iΘ)|, and the excursion in s. The
    excursion is the RMS of |∫₀ᵗ e^(iΘ)|, weighted by the drive's power.
    """
    midstep_phasor, step_factor = step_phasors(rabi_rate, dt)
    step_mean = midstep_phasor * step_factor  # of e^(iΘ)
    dephasing_dc = abs(step_mean.mean()) ** 2

    # The mean of e^(2iΘ) over a step is that of e^(iΘ) times this, as sinc 2x = sinc x · cos x.
    doubling = midstep_phasor * np.cos(rabi_rate * dt / 2)
    anisotropy = abs(step_mean @ doubling) / len(step_mean)

    integral = np.cumsum(step_mean) - step_mean / 2  # up to the middle of each step, in steps
    power = rabi_rate**2
    mean_square = power @ (integral.real**2 + integral.imag**2) / (power.sum() or 1)
    return dephasing_dc, anisotropy, dt * np.sqrt(mean_square)


def choose_bins(
    waveforms: Waveforms, bin_width: float | None, max_frequency: float | None
) -> tuple[float, int, int]:
    """Choose a spectrum's bins: their width in Hz, how many to fit, and how many to show.

    The width is `bin_width`, or else 1/T for probe `waveforms` of length T. The bins are shown up
    to `max_frequency` Hz, or else as far as the probes reach. The fit always goes at least that
    far.
    """
    _check_nyquist("bin width", bin_width, waveforms.dt)
    _check_nyquist("highest frequency", max_frequency, waveforms.dt)
    width = bin_width or 1 / waveforms.duration
    # Bin ℓ ends at (ℓ + ½)·width.
    reached = max(1, math.ceil(_highest_probed_frequency(waveforms) / width - 0.5 + _BIN_MARGIN))
    shown = math.floor(max_frequency / width + _BIN_MARGIN) if max_frequency else reached
    if shown < 1:
        raise InputError(
            f"the highest frequency to show is under the first bin's centre, {width:g} Hz, so the "
            f"spectrum would have no bins. Raise --max-frequency-hz to at least {width:g}."
        )

    # Noise above the last bin shown must have bins of its own, or it would be laid on the others.
    fitted = max(shown, reached)
    if fitted > MOST_BINS:
        raise InputError(
            f"the spectrum would need {fitted:,} bins of {width:g} Hz, and the limit is "
            f"{MOST_BINS:,} bins. Widen them with --bin-width-hz, and check that the width is in "
            "Hz."
        )
    if len(waveforms.probe) * fitted * width * waveforms.duration > _MOST_FILTER_VALUES:
        raise InputError(
            "the probes' filter functions would take too much memory: the number of probes "
            f"({len(waveforms.probe):,}), times the highest frequency ({fitted * width:g} Hz), "
            f"times a probe's length ({waveforms.duration:g} s), is over the limit of "
            f"{_MOST_FILTER_VALUES:,.0f}. Use fewer or shorter probes."
        )
    return width, fitted, shown


def _check_nyquist(name: str, frequency: float | None, dt: float) -> None:
    """Raise an `InputError` if `frequency` in Hz is above the Nyquist frequency 1/(2·`dt`).

    `name` says in the message which of the user's settings the frequency is.
    """
    nyquist = 0.5 / dt
    if frequency and frequency > nyquist * (1 + _NYQUIST_MARGIN):
        raise InputError(
            f"the {name}, {frequency:g} Hz, is past the waveforms' Nyquist frequency of "
            f"{nyquist:g} Hz, which is half their sampling rate. Lower the {name}: "
            "--bin-width-hz sets the width of the spectrum's bins, and --max-frequency-hz sets its "
            "top frequency."
        )


def _highest_probed_frequency(waveforms: Waveforms) -> float:
    """The frequency in Hz under which every probe has its modulation and most of its power."""
    cycle_counts = []
    for samples in waveforms.rabi_rate:
        power_below = np.cumsum(np.abs(np.fft.rfft(samples)) ** 2)
        cycle_counts.append(np.searchsorted(power_below, _POWER_IN_BAND * power_below[-1]))
    return float(max(waveforms.modulation_frequency.max(), max(cycle_counts) / waveforms.duration))
