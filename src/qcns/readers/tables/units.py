"""Convert the units in users' files to SI, with the library Pint."""

import functools
import math
import re
from typing import Any

from qcns.errors import InputError
from qcns.readers.tables.spellings import respelled

FREQUENCY_UNITS = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
SI_UNITS = {"time": "s", "rate": "rad/s", "phase": "rad", "frequency": "Hz"}

_EXAMPLES = {"time": "s or ns", "rate": "rad/s or MHz", "phase": "rad or deg", "frequency": "Hz"}
_TWO_PI = r"2\s*[*×·x_]?\s*(?:pi|π)"
_CASELESS = {"hz": "Hz", "khz": "kHz", "mhz": "MHz", "ghz": "GHz"}
_CASELESS |= {f"{prefix}v": f"{prefix}V" for prefix in ("", "m", "u", "n", "p")}
# How people write a unit, and how Pint wants it
_REWRITINGS = (
    (r"^\(\s*[x×]\s*(?=\d)", "("),  # (x 1e6 Hz)
    (r"\s*[×·]\s*|(?<=\d)\s*x\s*(?=1)", " * "),  # 2 x 10^6
    (r"(?<=[a-df-z])-(\d)", r"^-\1"),  # rad s-1, but not 1e-6
    (r"(?i)(?<=[vdz])2\b", "^2"),  # V2/Hz, rad2/Hz and Hz2/Hz
    (r"(?i)(?:sqrt|rt|√)\s*\(?\s*(\w?hz)(?:(?<=\(hz)\)|(?<=\(\whz)\))?", r"\1^0.5"),  # V/√Hz
    (r"^(\(?)\s*(/|per\b)", r"\g<1>1/"),  # per s
)
# Pint evaluates a unit as a formula, so a long one or a tower of powers could take for ever.
_LONGEST_UNIT = 40  # characters
_MOST_POWERS = 2
_LONGEST_EXPONENT = 3  # characters
_TOWER = re.compile(r"(\^|\*\*)[^a-zA-Z]*(\^|\*\*)|\^\s*\(\s*\d+\s*[^\d/).]")
_LARGEST_FACTOR = 1e100  # which leaves room in a float for the values and their squares


def si_factor(kind: str, unit: str, where: str) -> float:
    """The factor that converts a value in `unit` to SI. An empty unit gives 1.

    `kind` is "time", "rate", "phase" or "frequency". A rate in hertz is an ordinary frequency,
    Ω/2π, so its factor includes 2π. An unknown unit raises an InputError, in which `where` names
    the file and the column.

    >>> round(si_factor("rate", "10^6 rad per s", "w.csv"))
    1000000
    """
    is_divided = bool(re.search(rf"(?i)(/|over)[\s_(]*{_TWO_PI}", unit))
    bare = re.sub(rf"(?i)(/|over)[\s_]*(\({_TWO_PI}\)|{_TWO_PI})", "", unit)
    bare = respelled(bare).strip(" _")
    if bare.strip("()[] ") in ("", SI_UNITS[kind]) and not is_divided:
        return 1.0
    if kind == "rate":
        factor = _rate_factor(bare, is_divided)
    elif is_divided or (kind == "frequency" and "rad" in bare.lower()):
        factor = None
    else:
        factor = converted(bare, SI_UNITS[kind])
    if not factor:
        raise InputError(
            f"{where} has the unit {unit[:40]!r}, which is unknown or ambiguous. Use one like "
            f"{_EXAMPLES[kind]}. Write it in place of that unit, and convert the values if needed."
        )
    return factor


def converted(unit: str, target: str) -> float | None:
    """The factor that converts a value in `unit` to the unit `target`, as 1e-3 for ms to s.

    The result is None if `unit` is unknown, or measures another kind of quantity.
    """
    text = _as_pint_reads(unit)
    if not _is_quick_to_evaluate(text):
        return None
    registry = _registry()  # apart, so that a broken installation is not taken for a bad unit
    try:
        factor = float(registry.Quantity(registry(text)).m_as(target))
    except Exception:  # Pint's parser passes on whatever its evaluation raises
        return None
    return factor if 1 / _LARGEST_FACTOR < factor < _LARGEST_FACTOR else None


def _rate_factor(unit: str, is_divided: bool) -> float | None:
    """The factor that converts a Rabi rate in `unit` to rad/s, or None if the unit is ambiguous.

    `is_divided` says that the column's header calls the rate Ω/2π. A unit is ambiguous if it does
    not show whether it counts radians or cycles, as with "1/s". An unknown unit gives None too.
    """
    has_hertz = bool(re.search("(?i)hz|hertz", unit))
    has_angle = bool(re.search("(?i)rad|deg|°", unit))
    # Pint takes a radian as 1, so the words must say whether the 2π is there.
    counts_turns = has_hertz or is_divided
    if has_angle == counts_turns:
        return None
    if has_hertz:
        unit = re.sub(rf"(?i){_TWO_PI}\s*[*×·x]?", "", unit)  # 2π MHz is MHz
    factor = converted(unit or "Hz", SI_UNITS["rate"])
    if factor and counts_turns:
        return factor * (2 * math.pi)
    return factor


def _as_pint_reads(unit: str) -> str:
    """Rewrite a unit as people write it, such as "rad s-1" or "mhz", in Pint's syntax."""
    text = unit.replace("_", " ").replace("[", "(").replace("]", ")").strip()
    for written, wanted in _REWRITINGS:
        text = re.sub(written, wanted, text)
    text = re.sub("([MKG])hz|KHz", lambda word: _CASELESS[word[0].lower()], text)
    if text.islower() or text.isupper():  # the case then says nothing, and mhz is the config's MHz
        text = re.sub(r"[a-z]+", lambda word: _CASELESS.get(word[0], word[0]), text.lower())
    return text


def _is_quick_to_evaluate(text: str) -> bool:
    """Whether a unit's text is short, with few and small powers, so that Pint cannot hang on it."""
    exponents = re.findall(r"(?:\^|\*\*)\(?[+-]?([\d.]*)", text)
    if len(text) > _LONGEST_UNIT or len(exponents) > _MOST_POWERS or _TOWER.search(text):
        return False
    return all(len(exponent) <= _LONGEST_EXPONENT for exponent in exponents)


@functools.cache
def _registry() -> Any:
    """Pint's registry of units, which is built once, on first use."""
    import pint  # slow to import, and files in SI units never need it

    return pint.UnitRegistry()
