"""Choosing the sample rate and the number of samples at which an instrument plays waveforms."""

import math
from dataclasses import dataclass
from fractions import Fraction

from qcns.datasets.waveforms import Waveforms
from qcns.errors import InputError, warn
from qcns.lab.formats import FORMATS, without_rounding_error
from qcns.lab.instruments import INSTRUMENTS, Instrument, find_instrument, rate_index
from qcns.lab.options import Export
from qcns.lab.resampling import TIME_ROUNDING, fitting_length
from qcns.limits import MOST_SAMPLES, MOST_WAVEFORM_VALUES

_QUA_CYCLE = 4e-9  # s; a QUA pulse lasts a whole number of these
_QUA_SHORTEST = 16e-9  # s, the shortest QUA pulse
_QUA_INTERPOLATED = 1e9  # a waveform may have any rate up to this, and is interpolated to it
_QUA_PORT_RATES = (1e9, 2e9)  # Hz

# The sizes of these allowances are assumptions.
_QUA_MOST_STRETCH = 1.02  # of a probe, to fill whole cycles; beyond it, the rate is lowered
_QUA_MEMORY_SHARE = 0.95  # of the highest rate that fits, which is aimed at before rounding
_QUA_LARGEST_DENOMINATOR = 10**6  # of the samples in a cycle, when written as a fraction
_RATE_TOLERANCE = 1e-5  # a rate within this share of an instrument's is taken to mean that one


@dataclass(frozen=True)
class Sampling:
    """The sample rate and the length at which the hardware plays a table of probes.

    Attributes:
        rate: The samples in a second.
        samples: The samples of one probe.
        divider: The clock of a Zurich Instruments AWG over the rate, or None for other hardware.
        probes_at_once: How many probes the instrument's memory holds, if that is known.
        remarks: Sentences for the user, on how to play the files.
        granularity: A pulse that is shorter than a probe must have a multiple of so many samples.
        fewest: The fewest samples that such a pulse may have.
    """

    rate: float
    samples: int
    divider: int | None
    probes_at_once: int | None
    remarks: list[str]
    granularity: int
    fewest: int


def choose_sampling(waveforms: Waveforms, options: Export, channels: int) -> Sampling:
    """Choose the sample rate and the number of samples with which to export the `waveforms`.

    The rate is the one in the user's `options`, or else the waveforms' own. If the options name an
    instrument but no rate, it is that instrument's lowest rate that reaches the waveforms' own, as
    far as its memory allows. `channels` is 1 for a drive about x alone, or 2 for both I and Q.
    """
    file_format = FORMATS[options.format]
    instrument = find_instrument(options.instrument)
    if instrument and instrument.format != options.format:
        raise InputError(
            f"an {instrument.name} takes --format {instrument.format}, not {options.format}. Leave "
            "out --format, as --instrument implies it."
        )
    memory = _memory(options)
    granularity = math.lcm(options.granularity or 1, file_format.granularity)
    most_samples = _most_samples(options, len(waveforms.probe), channels)

    if instrument is None:
        rate = options.sample_rate_hz or 1 / waveforms.dt
    elif options.sample_rate_hz:
        rate = _playable_rate(instrument, options.sample_rate_hz)
    else:
        highest_rate = (most_samples - granularity) / waveforms.duration
        rate = _default_rate(instrument, 1 / waveforms.dt, highest_rate)
    samples = fitting_length(waveforms.duration, rate, granularity, file_format.fewest_samples)
    if options.format == "qua":
        rate, samples = _in_qua_cycles(rate, samples, granularity)
    if samples > most_samples:
        highest_rate = most_samples // granularity * granularity / waveforms.duration
        raise InputError(
            f"a probe needs {samples:,} samples at {rate:g} samples a second, and at most "
            f"{most_samples:,} fit within the limits of this export. Set --sample-rate-hz to "
            f"{highest_rate:.6g} or less."
        )
    if options.format == "openqasm" and not options.sample_rate_hz and instrument is None:
        warn(
            f"OpenQASM samples play at the port's own rate, but these files are made for {rate:g} "
            "samples a second. At any other rate the probes have the wrong length and angle. Set "
            "--sample-rate-hz to your port's rate, such as 1e9 for steps of 1 ns"
        )

    divider = None
    if instrument and instrument.routing is not None:  # it runs SeqC
        divider = round(instrument.clock / rate)
    remarks = _remarks_on_rate(options, rate, divider)
    probes_at_once = None
    if memory is not None:
        probes_at_once = max(1, memory // (channels * samples))
        total = len(waveforms.probe)
        fitting = min(probes_at_once, total)
        remarks.append(f"{fitting} of the {total} probes fit in its memory at once.")

    fewest = file_format.fewest_samples
    if options.format == "qua":
        granularity = _qua_granularity(rate, granularity)
        fewest = math.ceil(_QUA_SHORTEST * rate)
    return Sampling(rate, samples, divider, probes_at_once, remarks, granularity, fewest)


def _memory(options: Export) -> int | None:
    """The waveform memory of an export's instrument in samples, or None if it is not known.

    An export in the QUA format that names no instrument is taken to be for an OPX1000.
    """
    instrument = find_instrument(options.instrument)
    if instrument is not None:
        return instrument.memory
    if options.format == "qua":
        return INSTRUMENTS["opx1000"].memory
    return None


def _most_samples(options: Export, probe_count: int, channels: int) -> int:
    """The most samples that one exported waveform may have.

    It is `max_samples` in the user's `options`, or else the instrument's memory shared among the
    `channels`, I and Q. qcns's own limits on the size of `probe_count` waveforms also apply.
    """
    limits = [MOST_SAMPLES, MOST_WAVEFORM_VALUES // probe_count]
    memory = _memory(options)
    if options.max_samples:
        limits.append(options.max_samples)
    elif memory is not None:
        limits.append(memory // channels)
    return min(limits)


def _clock_rates(instrument: Instrument) -> list[float]:
    """The sample rates in Hz that an instrument plays without interpolation, lowest first."""
    if instrument.format == "qua":
        return sorted({_QUA_INTERPOLATED, instrument.clock})
    return [instrument.clock / divider for divider in reversed(instrument.dividers)]


def _playable_rate(instrument: Instrument, asked_rate: float) -> float:
    """The instrument's exact sample rate for `asked_rate` Hz. One that it lacks is refused."""
    if instrument.format == "qua" and asked_rate <= _QUA_INTERPOLATED:
        return asked_rate
    nearest = min(_clock_rates(instrument), key=lambda rate: abs(rate - asked_rate))
    if not math.isclose(nearest, asked_rate, rel_tol=_RATE_TOLERANCE):
        raise InputError(
            f"an {instrument.name} cannot play {asked_rate:g} samples a second. The nearest rate "
            f"is {nearest:.9g}. Set --sample-rate-hz to that, or leave the flag out so that qcns "
            "chooses a rate."
        )
    return nearest


def _default_rate(instrument: Instrument, table_rate: float, highest_rate: float) -> float:
    """The sample rate in Hz for an instrument, where the user has asked for none.

    It is the instrument's lowest rate that reaches the table's own, `table_rate`. But it stays
    under `highest_rate`, at which a probe fills the memory, if the instrument has such a rate.
    """
    if instrument.format == "qua" and highest_rate < _QUA_INTERPOLATED:
        aimed_rate = _QUA_MEMORY_SHARE * highest_rate
        to_one_digit = float(f"{aimed_rate:.1g}")
        to_two_digits = float(f"{aimed_rate:.2g}")
        return min(table_rate, to_one_digit, to_two_digits)

    rates = _clock_rates(instrument)
    fitting_rates = [rate for rate in rates if rate <= highest_rate]
    if not fitting_rates:
        return rates[0]
    for rate in fitting_rates:
        if rate >= table_rate * (1 - TIME_ROUNDING):
            return rate
    return fitting_rates[-1]


def _remarks_on_rate(options: Export, rate: float, divider: int | None) -> list[str]:
    """Sentences that tell the user how the hardware plays an export's sample `rate` in Hz.

    `options` name the file format and the instrument. `divider` is the clock of a Zurich
    Instruments generator over that rate, or None for other hardware.
    """
    remarks = []
    if options.format == "qua":
        if rate < _QUA_INTERPOLATED:
            remarks.append("The OPX interpolates below 1 GS/s, so it plays a smoothed probe.")
        elif rate not in _QUA_PORT_RATES:
            remarks.append(
                "No OPX plays this rate: its ports run at 1 or 2 GS/s. Set --instrument."
            )
    instrument = find_instrument(options.instrument)
    if instrument and divider:
        remarks.append(
            f"Run the {instrument.name} at {instrument.clock / 1e9:g} GS/s, and play at the rate "
            f"{rate_index(divider)}, which divides it by {divider}, as programs/ does."
        )
    elif options.format == "awg":
        remarks.append(
            f"The files hold no rate: play them at {rate:g} samples a second. For a Zurich "
            "Instruments AWG, which has its own clock, set --instrument."
        )
    return remarks


def _qua_granularity(rate: float, granularity: int) -> int:
    """The fewest samples at `rate` Hz that last a whole number of an OPX's clock cycles of 4 ns.

    The answer is also a multiple of `granularity`. A pulse's length must be a multiple of it.
    """
    samples_per_cycle = Fraction(rate * _QUA_CYCLE).limit_denominator(_QUA_LARGEST_DENOMINATOR)
    return math.lcm(samples_per_cycle.numerator or 1, granularity)


def _in_qua_cycles(rate: float, samples: int, granularity: int) -> tuple[float, int]:
    """Adjust a rate in Hz and a number of samples, so that a pulse lasts whole QUA cycles of 4 ns.

    Usually a few more samples reach such a length. Failing that, the rate is lowered.
    """
    rate = without_rounding_error(rate)
    duration = max(samples / rate, _QUA_SHORTEST)
    more_samples = fitting_length(duration, rate, _qua_granularity(rate, granularity), samples)
    if more_samples <= _QUA_MOST_STRETCH * samples or rate >= _QUA_INTERPOLATED:
        return rate, more_samples
    cycles = math.ceil(duration / _QUA_CYCLE - TIME_ROUNDING)
    return samples / (cycles * _QUA_CYCLE), samples
