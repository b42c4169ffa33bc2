"""Converting the noise levels that an instrument shows to a two-sided spectrum in SI units."""

import math
import re

from qcns.arrays import Array
from qcns.errors import InputError
from qcns.readers.noise import checks
from qcns.readers.noise.analyser_traces import Trace
from qcns.readers.noise.conventions import SIDEBANDS, TWO_SIDED, NoiseFile
from qcns.readers.tables.units import converted

_RELATIVE_DECIBELS = {"dBc/Hz", "dB/Hz", "RIN"}  # in which any real noise is below 0 dB
_AMPLITUDES = {"amplitude-density", "Vrms", "Vpp"}  # whose square is a power
_POWER_DENSITIES = {"one-sided", "two-sided", "RIN"}

# No real level is assumed to reach these.
_LARGEST_DECIBELS = 200
_LARGEST_LEVEL = 1e30

# Volts that are not RMS, as in Vpp or "V peak". The group is there if they are peak to peak.
_PEAK_VOLTS = re.compile(r"v\W?(?:(pp|p-p|pk-pk)|pk|peak|p)\b")

# The unit of a density that stands in no brackets, as in "Noise nV/rtHz" or "psd_v2_per_hz".
_POWER_OF_TEN = r"(?:1e|10\^)[+-]?\d+ ?"
_NUMERATOR = r"[pnµμum]?v(?: ?(?:rms|pp|pk|peak))?|pp[mb]|%|m?rad|k?hz|1(?= ?/)"
_SQUARED = r"\^?2|²"
_PER_HERTZ = r"(?: ?/ ?| per )(?:(?:sqrt|rt|√) ?)?(?:\([km]?hz\)|[km]?hz)"  # or per its root
_NOT_IN_BRACKETS = r"(?![^(\[]*[)\]])"
_BARE_UNIT = re.compile(
    rf"(?i)(?<![\w^])(?:{_POWER_OF_TEN})?(?:{_NUMERATOR})(?:{_SQUARED})?"
    rf"{_PER_HERTZ}{_NOT_IN_BRACKETS}"
)
_OTHER_UNIT = re.compile(r"[(\[].*[)\]]|per_[km]?hz")  # "(V^2/Hz)", or the end of "psd_per_hz"
# Words within a unit that do not change its size. They are taken into account elsewhere.
_QUALIFIERS = re.compile(
    r"(one|two|single|double)\W*sided\W?|rms|(?<=[Vv])\W?(pp|p-p|pk-pk|pk|peak|p)\b", re.IGNORECASE
)
_ARBITRARY_UNIT = re.compile(r"a\.?u\.?|arb")


def two_sided(trace: Trace, source: NoiseFile, hertz: Array, *, dephasing: bool) -> Array:
    """Convert the noise levels of an analyser's `trace` to a two-sided power spectral density.

    `source` is the file's entry in the config, which says what the levels mean, and is checked
    against the file. `hertz` and the result have one value for each row. The density is that of the
    drive's relative amplitude in 1/Hz or, if `dephasing`, that of β_z in H = β_z σ_z, in rad²/s.
    """
    convention = source.convention
    checks.check_quantity(trace, source, dephasing=dephasing)
    checks.check_convention(trace, source)
    checks.check_bandwidth(trace, source)
    checks.check_carrier(trace, source)
    level = trace.table.numbers(trace.level)
    if convention in SIDEBANDS:
        checks.check_offsets(source, hertz, level)

    is_in_decibels = convention.startswith("dB") or (convention == "RIN" and level[0] < 0)
    if is_in_decibels:
        power = _power_from_decibels(trace, source, level)
    else:
        power = _power_from_linear(trace, source, level)
        power = power * _unit_factor(trace, source, hertz, dephasing)

    if source.bandwidth_hz:
        power /= source.bandwidth_hz
    if source.carrier_v:
        power /= source.carrier_v**2
    power /= _squared_ratio_to_rms(trace, source)
    if source.rabi_follows == "field":
        power /= 4  # the field is the root of the intensity, so its relative noise is half
    if convention not in TWO_SIDED:
        power /= 2
    if dephasing and convention in SIDEBANDS:
        # The sidebands are then the phase noise φ of the drive, and β_z = ½ dφ/dt.
        power *= (math.pi * hertz) ** 2
    return power


def _power_from_decibels(trace: Trace, source: NoiseFile, level: Array) -> Array:
    """Convert each row's noise `level` from dB to linear power. Raise if a level is implausible.

    `source` is the file's entry in the config. If that gives the carrier's power in dBm, the result
    is relative to the carrier. `trace` is the file's spectrum, whose rows an error names.
    """
    table = trace.table
    if source.convention in _RELATIVE_DECIBELS:
        table.require(
            level < 0,
            lambda row: (
                f"the noise level {level[row]:g} dB is not negative, but in {source.convention} "
                "any real noise is below 0 dB. Check the key 'convention' in the config."
            ),
        )
    table.require(
        level < _LARGEST_DECIBELS,
        lambda row: (
            f"the noise level {level[row]:g} dB is too large to be real. Correct or delete this "
            "row."
        ),
    )
    carrier = source.carrier_dbm or 0
    return 10 ** ((level - carrier) / 10)


def _power_from_linear(trace: Trace, source: NoiseFile, level: Array) -> Array:
    """Convert each row's noise `level`, which is not in dB, to a power in the file's own unit.

    The levels are squared if `source`, the file's entry in the config, says that they are
    amplitudes such as V/√Hz. A negative or huge level raises an error that names its row in
    `trace`.
    """
    table = trace.table
    cure = (
        "For decibels, set a convention such as dBc/Hz. Do so with the key 'convention' beside "
        "this file in the config."
    )
    table.require(
        level >= 0,
        lambda _: f"the level is negative, which a linear noise spectrum cannot be. {cure}",
    )
    table.require(
        level < _LARGEST_LEVEL,
        lambda _: "the noise level is too large to be real. Correct or delete this row.",
    )
    return level**2 if source.convention in _AMPLITUDES else level


def _squared_ratio_to_rms(trace: Trace, source: NoiseFile) -> int:
    """The divisor that turns squared noise voltages into squared RMS voltages.

    It is 8 for peak-to-peak volts, 2 for peak volts, and otherwise 1, as for a sine. The unit is
    taken from the labels of the spectrum `trace`, and from `source`, its entry in the config.
    """
    labels = " ".join([source.convention, *trace.level_labels]).lower()
    match = _PEAK_VOLTS.search(labels)
    if not match:
        return 1
    if source.carrier_v is None:
        raise InputError(
            f"{source.file}: its noise levels are in volts, and qcns needs them relative to the "
            "signal. Set carrier_v in the config to the mean voltage of the measured signal."
        )
    is_peak_to_peak = match[1] is not None
    return 8 if is_peak_to_peak else 2


def _unit_factor(trace: Trace, source: NoiseFile, hertz: Array, dephasing: bool) -> float | Array:
    """The factor that converts the noise power of the spectrum `trace` from its unit to SI.

    It is 1 if the file states no unit. For phase noise it depends on each row's frequency `hertz`.
    `dephasing` is true for noise of the qubit's frequency, and false for amplitude noise. Raise an
    InputError if the unit contradicts `source`, the file's entry in the config.
    """
    unit = _stated_unit(trace)
    if not unit or (dephasing and _ARBITRARY_UNIT.search(unit)):
        return 1.0

    for si_unit, weight in _si_units_of_power(unit, source, hertz, dephasing).items():
        if source.convention in _POWER_DENSITIES:
            power_factor = converted(unit, si_unit)
            if power_factor:
                return weight * power_factor
        else:
            amplitude_factor = converted(unit, f"({si_unit})^0.5")
            if amplitude_factor:
                return weight * amplitude_factor**2
    cure = (
        ("Set carrier_v to the mean voltage of the measured signal")
        if "v" in unit.lower()
        else ("Convert the levels to that convention's unit")
    )
    raise InputError(
        f"{source.file}: the noise level's unit, {unit}, does not suit the convention "
        f"{source.convention} that the config states. {cure}, or correct the key 'convention', "
        "which says what the levels mean, beside this file in the config."
    )


def _stated_unit(trace: Trace) -> str:
    """The unit, such as "V^2/Hz", that a file states for a spectrum's noise levels, or ""."""
    for label in trace.level_labels:
        match = _BARE_UNIT.search(label.replace("_", " "))
        if not match:
            match = _OTHER_UNIT.search(label.replace("(f)", ""))  # the (f) of S(f) is no unit
        if match:
            unit = _QUALIFIERS.sub("", match[0])
            if re.search(r"\w", unit):
                return unit
    return ""


def _si_units_of_power(
    unit: str, source: NoiseFile, hertz: Array, dephasing: bool
) -> dict[str, float | Array]:
    """Map each SI unit that a file's noise power may have to the factor that qcns applies to it.

    The product is the spectrum of the drive's relative amplitude or, if `dephasing`, that of β_z in
    H = β_z σ_z. `unit` is the unit that the file states, and `source` is the file's entry in the
    config. `hertz` holds the rows' frequencies, on which the factor for phase noise depends.
    """
    if dephasing and "rad" in unit:
        # The levels are those of β_z itself, or of the drive's phase φ, with β_z = ½ dφ/dt.
        return {"1/s": 1.0, "1/Hz": (math.pi * hertz) ** 2}

    usual = "1" if source.carrier_v is None else "V^2"
    if source.convention in _POWER_DENSITIES or source.convention == "amplitude-density":
        usual += "/Hz"
    if dephasing:
        # In Hz²/Hz, the levels are those of the qubit's frequency, of which β_z is π times.
        return {usual: 1.0, "Hz": math.pi**2}
    return {usual: 1.0}
