"""Checking that a noise file's own labels and settings agree with what the config says of it."""

import re

from qcns.arrays import Array
from qcns.errors import InputError, warn
from qcns.readers.noise.analyser_traces import Trace
from qcns.readers.noise.conventions import TWO_SIDED, NoiseFile, agreeing_conventions
from qcns.readers.tables.units import converted

# The words for each kind of noise, by the config's key for it.
_QUANTITIES = {
    "amplitude_noise": r"\b(am|amplitude|intensity)[ _-]?noise|\brin\b",
    "dephasing_noise": r"\b(pm|pn|fm|phase|frequency)[ _-]?noise",
}
_NEED_CARRIER_AND_BANDWIDTH = {"dBm", "dBV", "Vrms", "Vpp"}

_NUMBER = r"[+-]?\d+(?:[.,]\d+)?(?:e[+-]?\d+)?"
_HERTZ = "[kM]?Hz"
_GAP = r"[^\w\n]*"
_RBW = r"\b(?:RBW|res(?:olution)?\.? ?(?:BW|bandwidth))"
# "RBW: 10 kHz", or "Res. BW (kHz) 10" with the unit before the number.
_BANDWIDTH = re.compile(rf"(?i){_RBW}{_GAP}({_HERTZ})?{_GAP}({_NUMBER}){_GAP}({_HERTZ})?")
# "Carrier power: -3.5 dBm"
_CARRIER = re.compile(rf"(?i)\bcarrier(?: power| level)?[\s:=]*({_NUMBER}) ?dBm")

# An analyser's noise bandwidth is a little wider than the resolution that it names. So the config's
# bandwidth over the file's may lie between these.
_LEAST_BANDWIDTH_RATIO = 0.9
_LARGEST_BANDWIDTH_RATIO = 1.6
_CARRIER_TOLERANCE_DB = 0.5  # as a power that was rounded to whole dBm is off by up to that

# A trace is assumed to show the carrier itself if its peak is this far above both its ends,
_CARRIER_PEAK_DB = 30
_WIDEST_SPAN_ABOUT_CARRIER = 20  # and its highest frequency is under this multiple of its lowest.
# One that starts above this frequency, and spans less than an octave, is assumed to as well.
_LOWEST_CARRIER_HZ = 1e8


def check_quantity(trace: Trace, source: NoiseFile, *, dephasing: bool) -> None:
    """Refuse a file of phase noise that the config lists as amplitude noise, or the reverse.

    `trace` is the spectrum, `source` is the file's entry in the config, and `dephasing` is true if
    that entry is under dephasing_noise. The column's header tells the kind of noise, or else the
    nearest line above it that names one. Lines with the word "off" are skipped, as they are about a
    disabled measurement.
    """
    header = trace.level_header.replace("_", " ")
    header = re.sub(r"(?i)^\W*(am|pm|pn)\b(?! noise)", r"\1 noise", header)  # "AM" is "AM noise"
    above = [line for line in trace.preamble.splitlines() if not re.search(r"(?i)\boff\b", line)]
    listed_under = "dephasing_noise" if dephasing else "amplitude_noise"
    for line in [header, *reversed(above)]:
        named = [key for key, words in _QUANTITIES.items() if re.search(words, line, re.IGNORECASE)]
        if len(named) != 1:
            continue
        if named[0] != listed_under:
            raise InputError(
                f"{source.file}: '{line[:60]}' in this file suggests that it holds {named[0]}, but "
                f"the config lists it under the key {listed_under}. List the file under "
                f"{named[0]}, or choose another column of it with the key 'column'."
            )
        return


def check_convention(trace: Trace, source: NoiseFile) -> None:
    """Raise if a noise file labels its levels otherwise than the config's key `convention`.

    That key says what the levels mean, such as dBc/Hz or one-sided. `trace` is the file's spectrum,
    and `source` is its entry in the config. If the levels have no unit, and only the text above
    them disagrees, give a warning.
    """
    labels = trace.level_labels
    if trace.is_ours:
        labels = [*labels, "two-sided"]
    for label in labels:
        if _contradicts(label, source.convention):
            raise _other_convention(label, source)

    mentioned = trace.mentioned_units
    if mentioned and all(_suits_only_others(unit, source.convention) for unit in mentioned):
        warn(
            f"{source.file}: its noise levels have no unit, and the text above them speaks only of "
            f"{mentioned[0]}. qcns reads the levels as {source.convention}, as the config says. If "
            "that is right, do nothing. Otherwise, change the key 'convention', which gives the "
            "levels' unit, beside this file in the config."
        )


def check_bandwidth(trace: Trace, source: NoiseFile) -> None:
    """Raise if an analyser's file states another resolution bandwidth than the config does.

    `trace` is the file's spectrum with its settings, and `source` is its entry in the config. The
    config's bandwidth_hz may be 0.9 to 1.6 times the file's value.
    """
    if not source.bandwidth_hz:
        return
    for unit_before, number, unit_after in _BANDWIDTH.findall(trace.preamble):
        unit = unit_after or unit_before or "Hz"
        stated = _as_float(number) * (converted(unit, "Hz") or 1)
        if not stated:
            continue
        if not _LEAST_BANDWIDTH_RATIO < source.bandwidth_hz / stated < _LARGEST_BANDWIDTH_RATIO:
            raise InputError(
                f"{source.file}: has an RBW of {stated:g} Hz (the analyser's resolution "
                f"bandwidth), but the config's bandwidth_hz is {source.bandwidth_hz:g}. Set "
                "bandwidth_hz to the bandwidth of this measurement."
            )


def check_carrier(trace: Trace, source: NoiseFile) -> None:
    """Raise if the carrier power in an analyser's file is over 0.5 dB from that in the config.

    `trace` is the file's spectrum with its settings, and `source` is its entry in the config.
    """
    if source.carrier_dbm is None:
        return
    for number in _CARRIER.findall(trace.preamble):
        if abs(_as_float(number) - source.carrier_dbm) > _CARRIER_TOLERANCE_DB:
            raise InputError(
                f"{source.file}: has a carrier of {number} dBm, but the config's carrier_dbm is "
                f"{source.carrier_dbm:g}. Set carrier_dbm to the carrier's power in this "
                "measurement."
            )


def check_offsets(source: NoiseFile, hertz: Array, level: Array) -> None:
    """Raise if a spectrum's frequencies look absolute, and not like offsets from the carrier.

    They look absolute if they span a narrow range with a high peak near its middle, or if they
    start above 100 MHz and span less than an octave. `hertz` and `level` are each row's frequency
    and its noise level in dB. `source` names the file for the message.
    """
    low = hertz.min()
    high = hertz.max()
    peak = hertz[level.argmax()]
    level_at_ends = max(level[hertz.argmin()], level[hertz.argmax()])
    stands_out = level.max() - level_at_ends > _CARRIER_PEAK_DB
    is_in_middle_third = abs(2 * peak - low - high) < (high - low) / 3
    shows_carrier = stands_out and is_in_middle_third and high < _WIDEST_SPAN_ABOUT_CARRIER * low
    is_high_and_narrow = low > _LOWEST_CARRIER_HZ and high < 2 * low
    if shows_carrier or is_high_and_narrow:
        raise InputError(
            f"{source.file}: its frequencies, from {low:g} Hz to {high:g} Hz, look like absolute "
            "ones about a carrier, but qcns needs offsets from the carrier. Subtract the carrier's "
            "frequency, and keep only the rows above the carrier."
        )


def _contradicts(label: str, convention: str) -> bool:
    """Whether a file's `label` for its noise levels, such as "dBm", rules out `convention`.

    `convention` is what the config says the levels are, such as "dBc/Hz" or "one-sided".
    """
    agreeing = agreeing_conventions(label)
    if agreeing is not None and convention not in agreeing:
        return True
    # A label may name the sides as well as a unit, as in "two-sided (dB/Hz)".
    says_two_sided = re.search(r"(two|double)\W*sided", label.lower().replace("_", " "))
    return bool(says_two_sided) and convention not in TWO_SIDED


def _other_convention(label: str, source: NoiseFile) -> InputError:
    """Return the error for a noise file that labels its levels otherwise than the config does.

    `label` is the file's text, such as "dBm", and `source` is the file's entry in the config.
    """
    agreeing = agreeing_conventions(label) or {"another"}
    cure = " or ".join(sorted(agreeing))
    if agreeing & _NEED_CARRIER_AND_BANDWIDTH:
        cure += (
            ", with the carrier and the resolution bandwidth as keys (carrier_dbm or carrier_v, "
            "and bandwidth_hz)"
        )
    return InputError(
        f"{source.file}: the label '{label}' names another convention for the noise levels than "
        f"the config's, {source.convention}. Set the convention to {cure}, or convert the file. "
        "That is the key 'convention' beside this file in the config."
    )


def _suits_only_others(unit: str, convention: str) -> bool:
    """Whether `unit` is a known unit of noise levels, but disagrees with `convention`.

    `convention` is what the config says the levels are, such as "dBc/Hz" or "one-sided".
    """
    agreeing = agreeing_conventions(unit)
    if not agreeing:
        return False
    return convention not in agreeing


def _as_float(number: str) -> float:
    """A float from text that has either a decimal point or a decimal comma."""
    return float(number.replace(",", "."))
