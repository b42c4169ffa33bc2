"""Find the unit of a column that the user names in an argument such as `duration_us=x0`.

The unit may come from that argument, from the column's header or attributes, or from the text above
the table. Units that disagree raise an InputError.
"""

import re

from qcns.errors import InputError
from qcns.readers.arrays.to_table import group_of, leaf_of
from qcns.readers.curves.names import bare
from qcns.readers.curves.words import TIMES, Wanted
from qcns.readers.tables.column_units import agreed_factor, preamble_source
from qcns.readers.tables.columns import Table
from qcns.readers.tables.spellings import (
    BRACKET,
    INDEX,
    TICKS,
    Mentions,
    says_percent,
    time_units_in,
)
from qcns.readers.tables.titles import units_in_text
from qcns.readers.tables.two_sources import Statement, disagreement

_VOLTS = "[mµμunMU]?[vV]"


def header_for(table: Table, column: str, wanted: Wanted, word: str) -> str:
    """Return a header with qcns's name and the unit, such as "duration (us)", for a user's column.

    `wanted` holds the user's arguments. In `duration_us=x0`, `word` is "duration", and `column` is
    the column x0 of the `table`. The unit comes from that argument or from the file.
    """
    if word in (*TIMES, "t1"):
        unit = _time_unit(table, column, wanted, word)
    else:
        unit = _reading_unit(table, column, wanted, word)
    return f"{word} ({unit})" if unit else word


def _reading_unit(table: Table, column: str, wanted: Wanted, word: str) -> str:
    """The unit of a column of readings: "%", a voltage such as "mV", or "" if none is stated.

    It comes from the header of the `column`, or from the user's argument that names the column,
    such as `coherence_percent=y0`. `wanted` holds the arguments, and `word` is that one's key.
    """
    header = table.headers[column]
    if wanted.words[word].unit or says_percent(header):
        return "%"
    name = leaf_of(header)
    volts = [text for text in BRACKET.findall(name) if re.fullmatch(_VOLTS, text)]
    if not volts:  # a V at the start is the quantity's own name
        volts = re.findall(rf"(?<=[\W_]){_VOLTS}(?![^\W_])", name)[-1:]
    for other in volts[1:]:
        if other.lower() != volts[0].lower():
            first = Statement(volts[0], "its header")
            second = Statement(other, "its header")
            raise disagreement(f"{table.name}: '{header}'", "units", first, second)
    return volts[0] if volts else ""


def _time_unit(table: Table, column: str, wanted: Wanted, word: str) -> str:
    """Return the unit of a column of times, or "" if none is stated.

    The unit may be in the user's argument, such as `duration_us=x0`, in the column's header, or in
    the text above the table. An InputError is raised if those disagree, or if the header only hints
    at a unit. `wanted` holds the arguments, and `word` is the key of that one, such as "duration".
    """
    header = table.headers[column]
    subject = f"{table.name}: '{header}'"
    in_header = _mentions(table, header)
    by_word = Statement(wanted.words[word].unit, f"the word {wanted.written(word)}")
    place = "its header" if table.layout is None else "its name or its attributes"

    for unit in in_header.foreign:
        _check_foreign(subject, Statement(unit, place), by_word, word)

    statements = [by_word] if by_word.value else []
    statements += [Statement(unit, place) for unit in in_header.clear]
    statements += [Statement(unit, preamble_source(table)) for unit in _in_preamble(table, header)]
    agreed_factor(subject, "time", statements)
    if statements:
        return statements[0].value

    doubts = in_header.doubtful + _unknown_last_bracket(header)
    if doubts or word == "t1":
        reason = f"'{doubts[0][:40]}' may or may not give its unit" if doubts else "has no unit"
        raise InputError(
            f"{subject}: {reason}. State the unit of these times in an argument after the file's "
            f"name, as in {word}_us=COLUMN for microseconds."
        )
    return ""


def _check_foreign(subject: str, foreign: Statement, by_word: Statement, word: str) -> None:
    """Raise an InputError for a column of times whose `foreign` unit is no time, such as volts.

    Clock cycles are accepted if the user's argument gives their length, as `duration_4ns=x0` does.
    There, `word` is "duration", and `by_word` holds the unit "4ns". `subject` names the file and
    the column in the message.
    """
    counts_ticks = bool(re.search(f"(?i){TICKS}", foreign.value))
    if counts_ticks and by_word.value[:1].isdecimal():
        return
    if counts_ticks:
        raise InputError(
            f"{subject} is in {foreign.value[:40]}, which is no unit of time. Give the length of "
            f"one step in an argument after the file's name, as in {word}_4ns=COLUMN for steps of "
            "4 ns."
        )
    if by_word.value:
        raise disagreement(subject, "units", by_word, foreign)
    raise InputError(
        f"{subject} is in {foreign.value[:40]}, which is no unit of time. In the argument "
        f"{word}=COLUMN after the file's name, name a column that holds times."
    )


def _mentions(table: Table, header: str) -> Mentions:
    """Find the units in the `header` of a `table`'s column of times, and return three lists.

    `clear` units are certainly the column's, as in "delay (us)". `doubtful` ones may be about
    something else, as in "delay_4ns" or in the name of an HDF5 group around the array. `foreign`
    ones are not units of time.
    """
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
    """Return a list with the text in brackets at the end of a header, which may be a unit.

    The list is empty if the header does not end in brackets, or if they hold an index such as
    [:,0].
    """
    brackets = list(BRACKET.finditer(header))
    if not brackets or brackets[-1].end() < len(header.rstrip()):
        return []
    content = brackets[-1][1]
    return [] if INDEX.fullmatch(content) else [content]
