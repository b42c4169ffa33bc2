"""The units that a user's file states, read by Pint."""

import functools
import math
import re
from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError
from qcns.readers.tables.columns import Table
from qcns.readers.tables.spellings import (
    BRACKET,
    UNIT_WORDS,
    respelled,
    time_units_in,
    unit_words_in,
)
from qcns.readers.tables.two_sources import Statement, disagreement

FREQUENCY_UNITS = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
_TWO_PI = r"2\s*[*×·x_]?\s*(?:pi|π)"
_CASELESS = {"hz": "Hz", "khz": "kHz", "mhz": "MHz", "ghz": "GHz"}
_CASELESS |= {f"{prefix}v": f"{prefix}V" for prefix in ("", "m", "u", "n", "p")}
# Words before "time" that leave it the table's own time, and words that make it another one
_SAME_TIME = "all|and|with|the|of|vs|versus|against|total|evolution|precession|sequence|idle|x"
_OTHER_TIME = (
    r"pulses?|pi|π|2|gate|readout|reset|rise|ramp|dead|integration|acquisition|measurement|run|"
    r"repetition|rep|laser|init\w*|relaxation|coherence|decay|t[12]|elapsed|start|stop|cooling"
)
_SI = {"time": "s", "rate": "rad/s", "phase": "rad", "frequency": "Hz"}
# Words beside a unit that leave the column what its name says, as in "duration (us) avg"
_FILLER = re.compile(
    r"(?i)(?<![^\W_])(avg|average|mean|total|set|nominal|actual|measured|values?|axis|in)(?![^\W_])"
)
# The range, in SI units, in which the largest value of a column can lie in a qubit's lab. These are
# assumptions, and wide ones: no curve or waveform is over in 10 ns, and no drive passes 160 GHz.
_PLAUSIBLE = {"time": (1e-8, math.inf), "rate": (0, 1e12)}
_SAME_FACTOR = 1e-6  # relative; two spellings of one unit differ only by rounding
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
    bare = respelled(bare).strip(" _")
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


def says_percent(header: str) -> bool:
    """Whether a header says that its column is in percent."""
    return bool(re.search(r"(?i)%|(?<![^\W_])(per ?cent|pct)(?![^\W_])", header))


def in_si(table: Table, name: str, kind: str, label: str = "", quantity: str = "") -> Array:
    """The numbers of a column in SI units: a time, rate, phase, frequency, or "share" of 1.

    The unit follows the pattern `label` in the header. It may also stand in a column `unit`, or in
    the lines above the header, after a word of the pattern `quantity` or the word "units". Both
    patterns default to the column's name. Units that disagree are refused.
    """
    numbers = table.numbers(name)
    if kind == "share":
        return _as_share(table, name, numbers)
    subject = f"{table.name}: '{table.headers[name]}'"
    statements = stated_units(table, name, kind, label, quantity)
    column = unit_column(table, name, kind)
    if column is not None:
        return numbers * _factor_of_each_row(table, column, kind, subject, statements)
    if not statements:
        check_bare(subject, numbers, kind, _units_beside(table, name, kind))
    return numbers * agreed_factor(subject, kind, statements)


def agreed_factor(subject: str, kind: str, statements: list[Statement]) -> float:
    """What takes a column to SI, if all the `statements` of its unit agree. None means SI."""
    factors = [si_factor(kind, statement.value, subject) for statement in statements]
    for statement, factor in zip(statements, factors, strict=True):
        if not math.isclose(factor, factors[0], rel_tol=_SAME_FACTOR):
            raise disagreement(subject, "units", statements[0], statement)
    return factors[0] if factors else 1.0


def check_bare(subject: str, numbers: Array, kind: str, beside: list[Statement]) -> None:
    """Ask for the unit of some numbers that have none, if a unit `beside` them would suit them."""
    largest = np.abs(numbers).max(initial=0)
    if kind not in _PLAUSIBLE or not largest:
        return
    lowest, highest = _PLAUSIBLE[kind]
    for unit, source in beside:
        factor = _factor_or_none(kind, unit)
        if factor and factor != 1 and lowest <= largest * factor <= highest:
            raise InputError(
                f"{subject} has no unit, and {source} beside it is in {unit}. State its own unit: "
                f"{_SI[kind]}, {unit} or another."
            )


def stated_units(
    table: Table, name: str, kind: str, label: str = "", quantity: str = ""
) -> list[Statement]:
    """Each unit that a column's header, or the text above it, gives to the column."""
    in_header = _units_among(unit_after(label or name, table.headers[name]), kind)
    clear, doubtful = _mentions(table.preamble, quantity or label or name, kind)
    if doubtful and not (in_header or clear or unit_column(table, name, kind)):
        raise InputError(
            f"{table.name}: '{doubtful[0]}' may or may not give the unit of "
            f"'{table.headers[name]}'. State that unit in the column's header."
        )
    statements = [Statement(unit, "its header") for unit in in_header]
    return statements + [Statement(unit, preamble_source(table)) for unit in clear]


def preamble_source(table: Table) -> str:
    """What a message calls the place of a table's `preamble`."""
    return "the text above the header" if table.layout is None else "the file's attributes"


def unit_column(table: Table, name: str, kind: str) -> str | None:
    """The name of a column that gives each row's unit of this kind, if there is one."""
    for column in table.cells:
        is_named_so = re.fullmatch(rf"(?:(?:{name}|{kind})_)?units?", column)
        if is_named_so and _units_in_cells(table, column, kind):
            return column
    return None


def _as_share(table: Table, name: str, numbers: Array) -> Array:
    if not says_percent(table.headers[name]):
        return numbers
    # A cell with a percent sign of its own is a share already.
    has_own_sign = table.matches(name, lambda cell: cell.endswith("%"))
    return numbers / np.where(has_own_sign, 1, 100)


def _factor_of_each_row(
    table: Table, column: str, kind: str, subject: str, statements: list[Statement]
) -> Array:
    """What takes each row to SI, by its unit in a `column`, which the `statements` must share."""
    table.require(table.filled(column), lambda _: f"'{column}' is empty. Fill it in.")
    codes, units = table.text(column)
    factors = np.ones(len(units))
    for code in np.unique(codes):
        of_column = Statement(units[code], f"the column '{table.headers[column]}'")
        factors[code] = agreed_factor(subject, kind, [of_column, *statements])
    return factors[codes]


def _units_among(text: str, kind: str) -> list[str]:
    """The units in what follows a column's own name. Text that is no unit is given back whole.

    >>> _units_among("(us) avg", "time"), _units_among("us (microseconds)", "time")
    (['(us)'], ['us', 'microseconds'])
    """
    plain = _FILLER.sub(" ", text).strip(" _,")
    if not plain.strip("()[] _"):
        return []
    parts = [part.strip(" _") for part in BRACKET.split(plain)]
    parts = [part for part in parts if part]
    if len(parts) > 1 and all(unit_words_in(part, kind) for part in parts):
        return parts
    return [plain]


def _units_beside(table: Table, name: str, kind: str) -> list[Statement]:
    """The units of this kind that the other columns state, in their headers or their cells."""
    found = []
    for other, header in table.headers.items():
        if other == name:
            continue
        units = time_units_in(header).clear if kind == "time" else unit_words_in(header, kind)
        if re.search(r"(^|_)units?$", other):
            units += _units_in_cells(table, other, kind)
        found += [Statement(unit, f"'{header}'") for unit in units]
    return found


def _units_in_cells(table: Table, column: str, kind: str) -> list[str]:
    codes, words = table.text(column)
    cells = [words[code] for code in np.unique(codes)]
    return [cell for cell in cells if re.fullmatch(UNIT_WORDS[kind], cell, re.IGNORECASE)]


def _factor_or_none(kind: str, unit: str) -> float | None:
    try:
        return si_factor(kind, unit, "")
    except InputError:
        return None


def units_in_text(text: str, quantity: str, kind: str) -> list[str]:
    """The units of this kind that a title or a line of settings gives to a `quantity`.

    >>> units_in_text("Time in ns, Rabi rate (MHz). Drive at 5 GHz", "rabi_rate", "rate")
    ['MHz']
    >>> units_in_text("# pi pulse duration (us): 0.04", "duration", "time")
    []
    """
    return _mentions(text, quantity, kind)[0]


def _mentions(text: str, quantity: str, kind: str) -> tuple[list[str], list[str]]:
    """The units that a text clearly gives to a quantity, and the phrases that only may.

    A unit with a number after it belongs to that number. A time with a word before it, such as the
    readout time, may be another time altogether.
    """
    words, unit = quantity.replace("_", "[ _]"), rf"({UNIT_WORDS[kind]})(?![\w/])"
    named = rf"(?:([^\W_]+)[ _-])?(?<![^\W_])(?:{words})s?(?:[ _-]axis)?(?:[ _-]units?)?"
    named += rf"(?: (?:is|are))?(?: in |[\s:=;,(\[]+){unit}(?![)\]]?[ :=]+[+-]?\.?\d)"
    clear, doubtful = [], []
    for found in re.finditer(named, text, re.IGNORECASE):
        before = (found[1] or "").lower()
        if kind != "time" or not before or re.fullmatch(f"{_SAME_TIME}|{words}", before):
            clear.append(found[2])
        elif not re.fullmatch(_OTHER_TIME, before):
            doubtful.append(found[0])
    unnamed = rf"(?im)^\W*(?:all )?(?:units?|values in)\b[^\d\n]*?(?<![\w/]){unit}"
    return clear or re.findall(unnamed, text), doubtful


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
    registry = _registry()  # apart, so that a broken installation is not taken for a bad unit
    try:
        factor = float(registry.Quantity(registry(text)).m_as(target))
    except Exception:  # Pint's parser passes on whatever its evaluation raises
        return None
    return factor if 1e-100 < factor < 1e100 else None


@functools.cache
def _registry() -> Any:
    import pint  # slow to import, and files in SI units never need it

    return pint.UnitRegistry()
