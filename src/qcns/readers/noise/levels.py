"""From the levels that an instrument shows to the two-sided spectrum."""

import math
import re
from typing import NamedTuple

from qcns.arrays import Array
from qcns.errors import InputError, warn
from qcns.readers.noise.traces import Trace
from qcns.readers.tables.units import converted

_DENSITIES = {"one-sided", "two-sided", "amplitude-density"}
_SIDEBANDS = {"dBc/Hz", "dBm/Hz", "dBm"}  # one sideband over the carrier is two-sided already
# What a header may say, and the conventions that agree with it. The first that is found counts.
_MARKS = {
    r"\brin\b": {"RIN"},
    r"dbc": {"dBc/Hz"},
    r"dbm\W*(per\W*)?hz": {"dBm/Hz"},
    r"dbm": {"dBm"},
    r"dbv(?!\w*\W+(per\W*)?(sqrt|rt|hz))": {"dBV"},
    r"\bdb\W*(per\W*)?hz": {"dB/Hz", "RIN"},
    r"\bdb\b": {"dB/Hz", "RIN", "dBc/Hz"},
    r"\bdb": set(),
    r"sqrt|\brt\W*hz|√|\basd\b|hz\W*(0\.5|1/2)": {"amplitude-density"},
    r"(two|double|2)\W*sided": {"two-sided"},
    r"(one|single|1)\W*sided": {"one-sided", "dB/Hz", "RIN"},
    r"(/|per)\W*[km]?hz": {"one-sided", "two-sided", "RIN"},
    r"v\W*(pp|p-p|pk-pk)\b": {"Vpp"},
    r"v\W*(rms|pk|peak)\b": {"Vrms"},
    r"[(\[][mµun]?v[)\]]": {"Vrms", "Vpp"},
}


_QUANTITIES = {
    "amplitude_noise": r"\b(am|amplitude|intensity)[ _-]?noise|\brin\b",
    "dephasing_noise": r"\b(pm|pn|fm|phase|frequency)[ _-]?noise",
}
_NUMBER, _HERTZ = r"[+-]?\d+(?:[.,]\d+)?(?:e[+-]?\d+)?", "[kM]?Hz"
_BANDWIDTH = re.compile(
    r"(?i)\b(?:RBW|res(?:olution)?\.? ?(?:BW|bandwidth))"
    rf"[^\w\n]*({_HERTZ})?[^\w\n]*({_NUMBER})[^\w\n]*({_HERTZ})?"
)
_CARRIER = re.compile(rf"(?i)\bcarrier(?: power| level)?[\s:=]*({_NUMBER}) ?dBm")
_CARRIER_PEAK_DB = 30
# The unit of a density that stands in no brackets, as in "Noise nV/rtHz" or "psd_v2_per_hz".
_BARE_UNIT = re.compile(
    r"(?i)(?<![\w^])(?:(?:1e|10\^)[+-]?\d+ ?)?"
    r"(?:[pnµμum]?v(?: ?(?:rms|pp|pk|peak))?|pp[mb]|%|m?rad|k?hz|1(?= ?/))(?:\^?2|²)?"
    r"(?: ?/ ?| per )(?:(?:sqrt|rt|√) ?)?(?:\([km]?hz\)|[km]?hz)(?![^(\[]*[)\]])"
)


class NoiseFile(NamedTuple):
    """A noise table, and what the config's `table` component says about it."""

    file: str
    frequency_unit: str
    convention: str
    cutoff_mhz: float | None
    column: str | None
    rabi_follows: str | None
    carrier_dbm: float | None
    carrier_v: float | None
    bandwidth_hz: float | None


def two_sided(trace: Trace, source: NoiseFile, hertz: Array, *, dephasing: bool) -> Array:
    """S of the relative amplitude in 1/Hz or, as `dephasing`, of β_z in rad²/s: (row,)."""
    table, convention = trace.table, source.convention
    _check_quantity(trace, source, dephasing)
    _check_labels(trace, source)
    _check_settings(trace, source)
    level = table.numbers(trace.level)
    if convention in _SIDEBANDS:
        _check_offsets(source, hertz, level)
    if convention.startswith("dB") or (convention == "RIN" and level[0] < 0):
        if convention in ("dBc/Hz", "dB/Hz", "RIN"):
            problem = "dB is not negative. Check the convention."
            table.require(level < 0, lambda row: f"{level[row]:g} {problem}")
        table.require(level < 200, lambda row: f"{level[row]:g} dB is too large. Check the file.")
        power = 10 ** ((level - (source.carrier_dbm or 0)) / 10)
    else:
        cure = "For decibels, set a convention such as dBc/Hz."
        table.require(level >= 0, lambda _: f"the level is negative. {cure}")
        table.require(level < 1e30, lambda _: "the level is too large. Check the file.")
        power = level**2 if convention in ("amplitude-density", "Vrms", "Vpp") else level
        power = power * _unit_factor(trace, source, hertz, dephasing)
    power = power / (source.bandwidth_hz or 1) / (source.carrier_v or 1) ** 2
    labels = " ".join([convention, *trace.level_labels]).lower()
    if volts := re.search(r"v\W?(?:(pp|p-p|pk-pk)|pk|peak|p)\b", labels):
        if source.carrier_v is None:
            raise InputError(
                f"{source.file}: its levels are in volts. Set carrier_v to the mean voltage."
            )
        power /= 8 if volts[1] else 2  # a sine's peak to peak is √8 times its RMS, and its peak √2
    power /= 4 if source.rabi_follows == "field" else 1  # the field is the root of the intensity
    power /= 1 if convention in {"two-sided", *_SIDEBANDS} else 2
    # The sidebands are then the phase noise φ of the drive, and β_z = ½ dφ/dt.
    return power * (math.pi * hertz) ** 2 if dephasing and convention in _SIDEBANDS else power


def _check_labels(trace: Trace, source: NoiseFile) -> None:
    for label in trace.level_labels + ["two-sided"] * trace.is_ours:
        words = label.lower().replace("_", " ")
        agreeing = _agreeing(label)
        is_two_sided = source.convention in {"two-sided", *_SIDEBANDS}
        if (agreeing is not None and source.convention not in agreeing) or (
            re.search(r"(two|double)\W*sided", words) and not is_two_sided
        ):
            cure = " or ".join(sorted(agreeing or ["another"]))
            needs = ", with the carrier and the resolution bandwidth as keys" * bool(
                {"dBm", "dBV", "Vrms", "Vpp"} & (agreeing or set())
            )
            raise InputError(
                f"{source.file}: '{label}' names another convention than the config's, "
                f"{source.convention}. Set the convention to {cure}{needs}, or convert the file."
            )
    mentioned = trace.mentioned_units
    if mentioned and all(
        source.convention not in (_agreeing(x) or {source.convention}) for x in mentioned
    ):
        warn(
            f"{source.file}: its levels have no unit, and the text above them speaks only of "
            f"{mentioned[0]}. They are taken as {source.convention}; check that they are."
        )


def _agreeing(label: str) -> set[str] | None:
    """The conventions that agree with a label, or None if it names none."""
    words = label.lower().replace("_", " ")
    return next((names for mark, names in _MARKS.items() if re.search(mark, words)), None)


def _check_settings(trace: Trace, source: NoiseFile) -> None:
    """The resolution bandwidth and the carrier that the file states, against the config's."""
    for before, number, after in _BANDWIDTH.findall(trace.preamble) if source.bandwidth_hz else []:
        stated = float(number.replace(",", ".")) * (converted(after or before or "Hz", "Hz") or 1)
        # An analyser's noise bandwidth is a little wider than the resolution that it names.
        if stated and not 0.9 < (source.bandwidth_hz or 0) / stated < 1.6:
            raise InputError(
                f"{source.file}: has an RBW of {stated:g} Hz. Make bandwidth_hz agree."
            )
    for number in _CARRIER.findall(trace.preamble) if source.carrier_dbm is not None else []:
        if abs(float(number.replace(",", ".")) - (source.carrier_dbm or 0)) > 0.5:
            raise InputError(
                f"{source.file}: has a carrier of {number} dBm. Make carrier_dbm agree."
            )


def _check_quantity(trace: Trace, source: NoiseFile, dephasing: bool) -> None:
    """The header decides or, if it is silent, the nearest line above that is not switched off."""
    header = trace.table.headers[trace.level].replace("_", " ")
    header = re.sub(r"(?i)^\W*(am|pm|pn)\b(?! noise)", r"\1 noise", header)
    lines = [x for x in trace.preamble.splitlines() if not re.search(r"(?i)\boff\b", x)]
    for line in [header, *reversed(lines)]:
        named = [key for key, mark in _QUANTITIES.items() if re.search(mark, line, re.IGNORECASE)]
        if named == ["amplitude_noise" if dephasing else "dephasing_noise"]:
            raise InputError(
                f"{source.file}: '{line[:60]}' says that this is the other kind of noise. List the "
                f"file under {named[0]}, or choose another column."
            )
        if len(named) == 1:
            return


def _check_offsets(source: NoiseFile, hertz: Array, level: Array) -> None:
    """Refuse a trace whose frequencies are absolute ones, and not offsets from the carrier.

    Such a trace spans a narrow range, with a high peak near its middle.
    """
    low, high, peak = hertz.min(), hertz.max(), hertz[level.argmax()]
    stands_out = level.max() - max(level[hertz.argmin()], level[hertz.argmax()]) > _CARRIER_PEAK_DB
    is_central = abs(2 * peak - low - high) < (high - low) / 3
    if (stands_out and is_central and high < 20 * low) or (low > 1e8 and high < 2 * low):
        raise InputError(
            f"{source.file}: its frequencies, from {low:g} Hz to {high:g} Hz, look like absolute "
            "ones about a carrier, and not like offsets. Subtract the carrier's frequency, and "
            "keep the rows above it."
        )


def _unit_factor(trace: Trace, source: NoiseFile, hertz: Array, dephasing: bool) -> float | Array:
    """What takes the power to SI units, for the unit that the header states."""
    found = (
        _BARE_UNIT.search(x.replace("_", " "))
        or re.search(r"[(\[].*[)\]]|per_[km]?hz", x.replace("(f)", ""))
        for x in trace.level_labels
    )
    units = [
        re.sub(
            r"(one|two|single|double)\W*sided\W?|rms|(?<=[Vv])\W?(pp|p-p|pk-pk|pk|peak|p)\b",
            "",
            x[0],
            flags=re.IGNORECASE,
        )
        for x in found
        if x
    ]
    unit = next((unit for unit in units if re.search(r"\w", unit)), "")
    if not unit or (dephasing and re.search(r"a\.?u\.?|arb", unit)):
        return 1.0
    has_carrier, is_density = (
        source.carrier_v is not None,
        source.convention in {*_DENSITIES, "RIN"},
    )
    squared = source.convention != "amplitude-density" and is_density
    target = ("V^2" if has_carrier else "1") + "/Hz" * is_density
    bases: dict[str, float | Array] = {target: 1.0}
    if dephasing and re.search("rad", unit):  # β_z itself, or the drive's phase
        bases = {"1/s": 1.0, "1/Hz": (math.pi * hertz) ** 2}
    elif dephasing:  # or the qubit's frequency, of which β_z is π times
        bases["Hz"] = math.pi**2
    for base, weight in bases.items():
        if factor := converted(unit, base if squared else f"({base})^0.5"):
            return weight * (factor if squared else factor**2)
    cure = "Set carrier_v to the mean voltage" if "v" in unit.lower() else "Convert the levels"
    raise InputError(
        f"{source.file}: the level's unit, {unit}, does not suit the convention "
        f"{source.convention}. {cure}, or check the convention."
    )
