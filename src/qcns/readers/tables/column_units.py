"""Find the unit of a table's column, in its header, in a column of units, or in a title."""

import math
import re

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError
from qcns.readers.tables.columns import Table
from qcns.readers.tables.spellings import (
    BRACKET,
    FILLER,
    UNIT_WORDS,
    says_percent,
    time_units_in,
    unit_words_in,
)
from qcns.readers.tables.titles import mentions_in_text
from qcns.readers.tables.two_sources import Statement, disagreement
from qcns.readers.tables.units import SI_UNITS, si_factor

# The range, in SI units, in which the largest value of a column can lie in a qubit's lab. These are
# assumptions, and wide ones: no curve or waveform is over in 10 ns, and no drive passes 160 GHz.
_PLAUSIBLE = {"time": (1e-8, math.inf), "rate": (0, 1e12)}
_SAME_FACTOR = 1e-6  # relative; two spellings of one unit differ only by rounding
# What may stand between a name and its unit. The slash of "/2π" belongs to the unit.
_BEFORE_A_UNIT = re.compile(r"(?i)^[\s_,:]*(in[\s_]+|/\s*(?!\s*2\s*\*?\s*(pi|π)))?")


def unit_after(label: str, header: str) -> str:
    """The part of a column's header after the regular expression `label`: its unit.

    >>> unit_after("time", "Time [µs]"), unit_after("rabi_rate", "rabi_rate_rad_per_s")
    ('[µs]', 'rad_per_s')
    """
    spaced = label.replace("_", r"[\W_]")
    after_label = re.sub(rf"^\W*(?:{spaced})", "", header, count=1, flags=re.IGNORECASE)
    return _BEFORE_A_UNIT.sub("", after_label)


def in_si(table: Table, name: str, kind: str, label: str = "", quantity: str = "") -> Array:
    """The numbers of the column `name`, converted to SI units.

    `kind` is "time", "rate", "phase", "frequency", or "share" for a fraction that may be in
    percent. The unit follows the regular expression `label` in the header. It may also stand in a
    column `unit`, or in the lines above the header, after the regular expression `quantity` or the
    word "units". Both expressions default to the column's name. Units that disagree raise an
    InputError.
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
        check_bare(subject, numbers, kind, units_beside(table, name, kind))
    return numbers * agreed_factor(subject, kind, statements)


def agreed_factor(subject: str, kind: str, statements: list[Statement]) -> float:
    """Return the factor that converts a column to SI, if all the sources agree on its unit.

    Each of the `statements` is a unit with its source, such as the header. With none, the factor is
    1. `kind` is the kind of quantity, such as "time". Units that disagree raise an InputError,
    whose message starts with `subject`, the name of the file and the column.
    """
    factors = [si_factor(kind, statement.value, subject) for statement in statements]
    for statement, factor in zip(statements, factors, strict=True):
        if not math.isclose(factor, factors[0], rel_tol=_SAME_FACTOR):
            raise disagreement(subject, "units", statements[0], statement)
    return factors[0] if factors else 1.0


def check_bare(subject: str, numbers: Array, kind: str, beside: list[Statement]) -> None:
    """Refuse times or rates with no unit, if they may be in the unit of a nearby column.

    `numbers` are a column's values, and `kind` is "time" or "rate". `beside` lists the units of the
    file's other columns. An InputError is raised if one of those is not SI, and would give the
    numbers a size that is plausible in a lab. `subject` names the column in the message.
    """
    if kind not in _PLAUSIBLE or not beside or not numbers.any():
        return
    largest = np.abs(numbers).max()
    lowest, highest = _PLAUSIBLE[kind]
    for unit, source in beside:
        factor = _factor_or_none(kind, unit)
        if factor and factor != 1 and lowest <= largest * factor <= highest:
            raise InputError(
                f"{subject} has no unit, and {source} beside it is in {unit}, so qcns cannot "
                f"assume {SI_UNITS[kind]}. State its own unit in its name: {SI_UNITS[kind]}, "
                f"{unit} or another. For example, end the column's header with ({unit})."
            )


def stated_units(
    table: Table, name: str, kind: str, label: str = "", quantity: str = ""
) -> list[Statement]:
    """List the units that a column's header, or the text above the table, states for it.

    Each comes with its source. `name` is the column, and `kind` is the kind of unit, such as
    "time". The regular expressions `label` and `quantity` match the words before the unit, in the
    header and in the text above. Both default to `name`. An InputError is raised if the only hint
    at the unit is ambiguous.
    """
    in_header = _units_among(unit_after(label or name, table.headers[name]), kind)
    clear, doubtful = mentions_in_text(table.preamble, quantity or label or name, kind)
    if doubtful and not (in_header or clear or unit_column(table, name, kind)):
        raise InputError(
            f"{table.name}: in {preamble_source(table)}, '{doubtful[0]}' may or may not give the "
            f"unit of the column '{table.headers[name]}'. State that unit in the column's header, "
            "in brackets after its name, as in 'time (ns)'."
        )
    source = table.stated_by.get(unit_key(name), "its header")
    statements = [Statement(unit, source) for unit in in_header]
    return statements + [Statement(unit, preamble_source(table)) for unit in clear]


def unit_key(name: str) -> str:
    """The key in `Table.stated_by` that records where the unit of the column `name` came from.

    `stated_by` is a dict from which error messages name a source, such as the user's argument
    `duration_us=x0`. The key is the text "the unit of NAME".
    """
    return f"the unit of {name}"


def preamble_source(table: Table) -> str:
    """Return the phrase by which a message names the source of a unit from outside the header.

    It is "the text above the header" for a plain table, and "the file's attributes" for arrays.
    """
    return "the text above the header" if table.layout is None else "the file's attributes"


def unit_column(table: Table, name: str, kind: str) -> str | None:
    """Find a column such as `time_unit` that gives the unit of the column `name` in each row.

    `kind` is the kind of unit, such as "time". The result is None if the table has no such column.
    """
    for column in table.cells:
        is_named_so = re.fullmatch(rf"(?:(?:{name}|{kind})_)?units?", column)
        if is_named_so and _units_in_cells(table, column, kind):
            return column
    return None


def _as_share(table: Table, name: str, numbers: Array) -> Array:
    """The `numbers` of a column as fractions of 1: divided by 100 if its header says percent."""
    if not says_percent(table.headers[name]):
        return numbers
    # A cell with a percent sign of its own is a share already.
    has_own_sign = table.matches(name, lambda cell: cell.endswith("%"))
    return numbers / np.where(has_own_sign, 1, 100)


def _factor_of_each_row(
    table: Table, column: str, kind: str, subject: str, statements: list[Statement]
) -> Array:
    """The factor that converts each row to SI, from the unit in that row's cell of `column`.

    `kind` is the kind of unit, such as "time". `statements` are the units that the table's header
    and title give for the same values. If a row's unit disagrees with them, an InputError is
    raised, whose message starts with `subject`.
    """
    table.require(table.filled(column), lambda _: f"'{column}' is empty. Fill in this row's unit.")
    codes, units = table.text(column)
    factors = np.ones(len(units))
    for code in np.unique(codes):
        of_column = Statement(units[code], f"the column '{table.headers[column]}'")
        factors[code] = agreed_factor(subject, kind, [of_column, *statements])
    return factors[codes]


def _units_among(text: str, kind: str) -> list[str]:
    """Split the end of a header into the units that it names. Unknown text is returned whole.

    >>> _units_among("(us) avg", "time"), _units_among("us (microseconds)", "time")
    (['(us)'], ['us', 'microseconds'])
    """
    plain = FILLER.sub(" ", text).strip(" _,")
    if not plain.strip("()[] _"):
        return []
    parts = [part.strip(" _") for part in BRACKET.split(plain)]
    parts = [part for part in parts if part]
    if len(parts) > 1 and all(unit_words_in(part, kind) for part in parts):
        return parts
    return [plain]


def units_beside(table: Table, name: str, kind: str) -> list[Statement]:
    """List the units of one `kind`, such as "time", that the columns other than `name` state."""
    statements = []
    for other, header in table.headers.items():
        if other == name:
            continue
        units = time_units_in(header).clear if kind == "time" else unit_words_in(header, kind)
        if re.search(r"(^|_)units?$", other):
            units += _units_in_cells(table, other, kind)
        statements += [Statement(unit, f"'{header}'") for unit in units]
    return statements


def _units_in_cells(table: Table, column: str, kind: str) -> list[str]:
    """The distinct cells of a column that spell a unit of one `kind`, such as "ns" for time."""
    codes, words = table.text(column)
    cells = [words[code] for code in np.unique(codes)]
    return [cell for cell in cells if re.fullmatch(UNIT_WORDS[kind], cell, re.IGNORECASE)]


def _factor_or_none(kind: str, unit: str) -> float | None:
    """The factor that converts a `unit` to SI, or None if the unit is unknown."""
    try:
        return si_factor(kind, unit, "")
    except InputError:
        return None
