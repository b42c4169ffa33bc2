"""The unit of a column that a word names, from the word, the column's header and its attributes."""

import re

from qcns.errors import InputError
from qcns.readers.arrays.table import group_of, leaf_of
from qcns.readers.curves.names import bare
from qcns.readers.curves.words import TIMES, Wanted
from qcns.readers.tables.column_units import agreed_factor, preamble_source
from qcns.readers.tables.columns import Table
from qcns.readers.tables.spellings import BRACKET, INDEX, Mentions, says_percent, time_units_in
from qcns.readers.tables.titles import units_in_text
from qcns.readers.tables.two_sources import Statement, disagreement

_VOLTS = re.compile(r"(?i)(?<![^\W_])[mµμun]?v(?![^\W_])")


def header_for(table: Table, column: str, wanted: Wanted, word: str) -> str:
    """The header of a word's `column` under qcns's name, with its one unit, if it has any."""
    if word in (*TIMES, "t1"):
        unit = _time_unit(table, column, wanted, word)
    else:
        unit = _reading_unit(table, column, wanted, word)
    return f"{word} ({unit})" if unit else word


def _reading_unit(table: Table, column: str, wanted: Wanted, word: str) -> str:
    header = table.headers[column]
    if wanted.words[word].unit or says_percent(header):
        return "%"
    volts = _VOLTS.findall(leaf_of(header))
    for other in volts[1:]:
        if other.lower() != volts[0].lower():
            first, second = (Statement(unit, "its header") for unit in (volts[0], other))
            raise disagreement(f"{table.name}: '{header}'", "units", first, second)
    return volts[0] if volts else ""


def _time_unit(table: Table, column: str, wanted: Wanted, word: str) -> str:
    header = table.headers[column]
    subject = f"{table.name}: '{header}'"
    in_header = _mentions(table, header)
    by_word = Statement(wanted.words[word].unit, f"the word {wanted.written(word)}")
    place = "its header" if table.layout is None else "its name or its attributes"

    if in_header.foreign and by_word.value:
        raise disagreement(subject, "units", by_word, Statement(in_header.foreign[0], place))
    if in_header.foreign:
        raise InputError(
            f"{subject} is in {in_header.foreign[0][:40]}, which is no unit of time. Name another "
            f"column in {wanted.written(word)}, or convert this one to seconds."
        )

    statements = [by_word] if by_word.value else []
    statements += [Statement(unit, place) for unit in in_header.clear]
    statements += [Statement(unit, preamble_source(table)) for unit in _in_preamble(table, header)]
    agreed_factor(subject, "time", statements)
    if statements:
        return statements[0].value

    doubts = in_header.doubtful + _unknown_last_bracket(header)
    if doubts or word == "t1":
        reason = f"'{doubts[0][:40]}' may or may not give its unit" if doubts else "has no unit"
        raise InputError(f"{subject}: {reason}. State it in the word, as in {word}_us=COLUMN.")
    return ""


def _mentions(table: Table, header: str) -> Mentions:
    """What a header says of its unit. A group's name, such as MS, may be about anything."""
    if table.layout is None:
        return time_units_in(header)
    own = time_units_in(leaf_of(header))
    of_groups = time_units_in(group_of(header))
    return own._replace(doubtful=own.doubtful + of_groups.clear)


def _in_preamble(table: Table, header: str) -> list[str]:
    """The units that the text above a table gives to a column by name, as "x in ms" does."""
    name = bare(header) if table.layout is None else bare(leaf_of(header))
    if not name or name.isdecimal():
        return []
    return units_in_text(table.preamble, re.escape(name), "time")


def _unknown_last_bracket(header: str) -> list[str]:
    """The bracket that ends a header is most likely its unit, although qcns does not know it."""
    brackets = list(BRACKET.finditer(header))
    if not brackets or brackets[-1].end() < len(header.rstrip()):
        return []
    content = brackets[-1][1]
    return [] if INDEX.fullmatch(content) else [content]
