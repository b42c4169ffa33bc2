"""The sample rate and the length that fit a table into an instrument."""

import math
from dataclasses import dataclass
from fractions import Fraction

from qcns.datasets.waveforms import Waveforms
from qcns.errors import InputError, warn
from qcns.lab.formats import FORMATS
from qcns.lab.instruments import INSTRUMENTS, Instrument
from qcns.lab.options import Export
from qcns.lab.resampling import fitting_length
from qcns.limits import MOST_SAMPLES, MOST_WAVEFORM_VALUES

_QUA_CYCLE, _QUA_SHORTEST = 4e-9, 16e-9
_QUA_INTERPOLATED = 1e9  # a waveform may have any rate up to this, and is interpolated to it


@dataclass(frozen=True)
class Sampling:
    """How a table is played. `divider` is that of a Zurich Instruments clock. A shorter pulse
    must have at least `fewest` samples, in a multiple of the `granularity`.
    """

    rate: float
    samples: int
    divider: int | None
    probes_at_once: int | None
    remarks: list[str]
    granularity: int
    fewest: int


def choose_sampling(waveforms: Waveforms, options: Export, channels: int) -> Sampling:
    """The rate that was asked for, or the instrument's next above the table's that fits."""
    form, named = FORMATS[options.format], INSTRUMENTS.get(options.instrument or "")
    if named and named.format != options.format:
        raise InputError(f"an {named.name} takes --format {named.format}, not {options.format}.")
    instrument = named or (INSTRUMENTS["opx1000"] if options.format == "qua" else None)
    granularity = math.lcm(options.granularity or 1, form.granularity)
    most = min(
        options.max_samples or (instrument.memory // channels if instrument else MOST_SAMPLES),
        MOST_SAMPLES,
        MOST_WAVEFORM_VALUES // len(waveforms.probe),
    )
    rate = options.sample_rate_hz or 1 / waveforms.dt
    if named:
        rate = _instrument_rate(
            named, options.sample_rate_hz, rate, (most - granularity) / waveforms.duration
        )
    samples = fitting_length(waveforms.duration, rate, granularity, form.fewest_samples)
    remarks = []
    if options.format == "qua":
        rate, samples = _in_qua_cycles(rate, samples, granularity)
        if rate < _QUA_INTERPOLATED:
            remarks.append("The OPX interpolates below 1 GS/s, so it plays a smoothed probe.")
        elif rate not in (1e9, 2e9):
            remarks.append(
                "No OPX plays this rate: its ports run at 1 or 2 GS/s. Set --instrument."
            )
    if samples > most:
        highest = most // granularity * granularity / waveforms.duration
        raise InputError(
            f"a probe needs {samples:,} samples at {rate:g} a second, and at most {most:,} fit. "
            f"Set --sample-rate-hz to {highest:.6g} or less."
        )
    divider = round(named.clock / rate) if named and named.routing is not None else None
    if named and divider:
        remarks.append(
            f"Run the {named.name} at {named.clock / 1e9:g} GS/s, and play at the rate "
            f"{divider.bit_length() - 1}, which divides it by {divider}, as programs/ does."
        )
    elif options.format == "openqasm" and not options.sample_rate_hz and not named:
        warn(
            f"OpenQASM samples play at the port's own rate, and these are made for {rate:g} a "
            "second. A port at 1 ns would play them at 1e+09. Give your port's --sample-rate-hz"
        )
    elif options.format == "awg":
        remarks.append(
            f"The files hold no rate: play them at {rate:g} samples a second. For a Zurich "
            "Instruments AWG, which has its own clock, set --instrument."
        )
    at_once = max(1, instrument.memory // (channels * samples)) if instrument else None
    if at_once:
        fitting = min(at_once, len(waveforms.probe))
        remarks.append(f"{fitting} of the {len(waveforms.probe)} probes fit in its memory at once.")
    fewest = form.fewest_samples
    if options.format == "qua":
        granularity, fewest = _qua_step(rate, granularity), math.ceil(_QUA_SHORTEST * rate)
    return Sampling(rate, samples, divider, at_once, remarks, granularity, fewest)


def _instrument_rate(
    instrument: Instrument, asked: float | None, own: float, highest: float
) -> float:
    if instrument.format == "qua":
        rates = sorted({_QUA_INTERPOLATED, instrument.clock})
        if asked and asked <= _QUA_INTERPOLATED:
            return asked
        if not asked and highest < _QUA_INTERPOLATED:
            return min(own, float(f"{0.95 * highest:.1g}"), float(f"{0.95 * highest:.2g}"))
    else:
        rates = [instrument.clock / divider for divider in reversed(instrument.dividers)]
    if asked:
        if not math.isclose(
            nearest := min(rates, key=lambda x: abs(x - asked)), asked, rel_tol=1e-5
        ):
            raise InputError(
                f"an {instrument.name} cannot play {asked:g} samples a second. The nearest rate is "
                f"{nearest:.9g}; or leave out --sample-rate-hz."
            )
        return nearest
    fitting = [rate for rate in rates if rate <= highest] or rates[:1]
    return next((rate for rate in fitting if rate >= own * (1 - 1e-9)), fitting[-1])


def _qua_step(rate: float, granularity: int) -> int:
    """The fewest samples that make whole cycles, and a multiple of the `granularity`."""
    in_cycles = Fraction(rate * _QUA_CYCLE).limit_denominator(10**6).numerator
    return math.lcm(in_cycles or 1, granularity)


def _in_qua_cycles(rate: float, samples: int, granularity: int) -> tuple[float, int]:
    """The sampling for QUA, where a pulse must last a whole number of cycles of 4 ns.

    A few more samples reach that length. Failing that, the rate is lowered.
    """
    rate = float(f"{rate:.13g}")
    step = _qua_step(rate, granularity)
    whole = fitting_length(max(samples / rate, _QUA_SHORTEST), rate, step, samples)
    if whole <= 1.02 * samples or rate >= _QUA_INTERPOLATED:
        return rate, whole
    cycles = math.ceil(max(samples / rate, _QUA_SHORTEST) / _QUA_CYCLE - 1e-9)
    return samples / (cycles * _QUA_CYCLE), samples
