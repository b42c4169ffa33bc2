"""The units that a user's file states, read by Pint."""

import functools
import math
import re
from typing import Any

from qcns.errors import InputError
from qcns.readers.columns import Table

FREQUENCY_UNITS = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
_TWO_PI = r"2\s*[*×·x_]?\s*(?:pi|π)"
_CASELESS = {"hz": "Hz", "khz": "kHz", "mhz": "MHz", "ghz": "GHz"}
_CASELESS |= {f"{prefix}v": f"{prefix}V" for prefix in ("", "m", "u", "n", "p")}
_SECONDS, _HERTZ = r"[mµμunp]?s|(?:milli|micro|nano)?seconds", r"[kmg]?hz"
_UNIT_WORDS = {
    "time": _SECONDS,
    "rate": rf"{_HERTZ}|[kmg]?rad ?/ ?(?:{_SECONDS})",
    "phase": "rad(?:ians)?|deg(?:rees)?",
    "frequency": _HERTZ,
}
_SI = {"time": "s", "rate": "rad/s", "phase": "rad", "frequency": "Hz"}
_EXAMPLES = {"time": "s or ns", "rate": "rad/s or MHz", "phase": "rad or deg", "frequency": "Hz"}


def unit_after(label: str, header: str) -> str:
    """What follows the pattern `label` in a column's header.

    >>> unit_after("time", "Time [µs]"), unit_after("rabi_rate", "rabi_rate_rad_per_s")
    ('[µs]', 'rad_per_s')
    """
    spaced = label.replace("_", r"[\W_]")
    rest = re.sub(rf"^\W*(?:{spaced})", "", header, count=1, flags=re.IGNORECASE)
    return re.sub(
        r"^[\s_,:]*(in[\s_]+|/\s*(?!\s*2\s*\*?\s*(pi|π)))?", "", rest, flags=re.IGNORECASE
    )


def si_factor(kind: str, unit: str, where: str) -> float:
    """What takes a time, rate, phase or frequency in this `unit` to SI. No unit means SI.

    A rate in hertz is an ordinary frequency, Ω/2π. `where` names the file and column for an error.

    >>> round(si_factor("rate", "10^6 rad per s", "w.csv"))
    1000000
    """
    is_divided = bool(re.search(rf"(/|over)[\s_(]*{_TWO_PI}", unit, re.IGNORECASE))
    bare = re.sub(rf"(/|over)[\s_]*(\({_TWO_PI}\)|{_TWO_PI})", "", unit, flags=re.IGNORECASE)
    bare = bare.strip(" _")
    if bare.strip("()[] ") in ("", _SI[kind]) and not is_divided:
        return 1.0
    has_hertz = bool(re.search("hz|hertz", bare, re.IGNORECASE))
    if kind == "rate" and has_hertz:
        bare = re.sub(rf"{_TWO_PI}\s*[*×·x]?", "", bare, flags=re.IGNORECASE)  # 2π MHz is MHz
    factor = converted(bare or "Hz", _SI[kind])
    if kind == "rate":
        has_angle = bool(re.search("rad|deg|°", bare, re.IGNORECASE))
        # Pint takes a radian as 1, so the words must say whether the 2π is there.
        is_clear = has_angle != (has_hertz or is_divided)
        factor = factor * (1 if has_angle else 2 * math.pi) if factor and is_clear else None
    elif is_divided or (kind == "frequency" and "rad" in bare.lower()):
        factor = None
    if not factor:
        raise InputError(
            f"{where} has the unit {unit[:40]!r}, which is unknown or ambiguous. Use one like "
            f"{_EXAMPLES[kind]}."
        )
    return factor


def column_factor(table: Table, name: str, label: str, kind: str, quantity: str = "") -> float:
    """What takes a column to SI. Its unit follows the `label` in its header, or stands in the lines
    above the header, after a word of the pattern `quantity` or the word "units".
    """
    where, own = f"{table.name}: '{table.headers[name]}'", unit_after(label, table.headers[name])
    factors = {own: si_factor(kind, own, where)} if own.strip("()[] _") else {}
    for unit in units_in_text(table.preamble, quantity or label, kind):
        factors[unit] = si_factor(kind, unit, where)
    if max(factors.values(), default=1) > 1.000001 * min(factors.values(), default=1):
        raise InputError(f"{where} is given the units {' and '.join(factors)}. Keep one of them.")
    return next(iter(factors.values()), 1.0)


def units_in_text(text: str, quantity: str, kind: str) -> list[str]:
    """The units of this kind that a title or a line of settings gives to a `quantity`.

    >>> units_in_text("Time in ns, Rabi rate (MHz). Drive at 5 GHz", "rabi_rate", "rate")
    ['MHz']
    """
    words, unit = quantity.replace("_", "[ _]"), _UNIT_WORDS[kind]
    named = rf"(?<![^\W_])(?:{words})s?(?:[ _-]axis)?(?:[ _-]units?)?"
    named += r"(?: (?:is|are))?(?: in |[\s:=;,(\[]+)"
    unnamed = r"^\W*(?:all )?(?:units?|values in)\b[^\d\n]*?(?<![\w/])"
    found = (re.findall(rf"(?im){start}({unit})(?![\w/])", text) for start in (named, unnamed))
    return next(filter(None, found), [])


def converted(unit: str, target: str) -> float | None:
    """How many of `target` the `unit` is, or None if it is no such unit."""
    text = unit.replace("_", " ").replace("[", "(").replace("]", ")").strip()
    text = re.sub(
        r"\s*[×·]\s*|(?<=\d)\s*x\s*(?=1)", " * ", re.sub(r"^\(\s*[x×]\s*(?=\d)", "(", text)
    )
    text = re.sub(r"(?<=[a-df-z])-(\d)", r"^-\1", text)  # as in rad s-1
    text = re.sub(r"(?i)(?<=[vdz])2\b", "^2", text)  # as in V2/Hz, rad2/Hz and Hz2/Hz
    text = re.sub(
        r"(?:sqrt|rt|√)\s*\(?\s*(\w?hz)(?:(?<=\(hz)\)|(?<=\(\whz)\))?",
        r"\1^0.5",
        text,
        flags=re.IGNORECASE,
    )
    text = re.sub(r"^(\(?)\s*(/|per\b)", r"\g<1>1/", text)
    text = re.sub("([MKG])hz|KHz", lambda word: _CASELESS[word[0].lower()], text)
    if text.islower() or text.isupper():  # the case then says nothing, and mhz is the config's MHz
        text = re.sub(r"[a-z]+", lambda word: _CASELESS.get(word[0], word[0]), text.lower())
    powers = re.findall(r"(?:\^|\*\*)\(?[+-]?([\d.]*)", text)
    if len(text) > 40 or len(powers) > 2 or any(len(power) > 3 for power in powers):
        return None
    if re.search(r"(\^|\*\*)[^a-zA-Z]*(\^|\*\*)|\^\s*\(\s*\d+\s*[^\d/).]", text):
        return None  # a tower of powers would take for ever
    try:
        factor = float(_registry().Quantity(_registry()(text)).m_as(target))
    except Exception:  # Pint's parser passes on whatever its evaluation raises
        return None
    return factor if 1e-100 < factor < 1e100 else None


@functools.cache
def _registry() -> Any:
    import pint  # slow to import, and files in SI units never need it

    return pint.UnitRegistry()
