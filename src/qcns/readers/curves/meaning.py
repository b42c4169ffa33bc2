"""Rename a lab's columns to qcns's names, as the user's arguments such as `duration_us=x0` say."""

import re
from dataclasses import replace

import numpy as np

from qcns.errors import InputError
from qcns.readers.arrays.to_table import leaf_of
from qcns.readers.curves import polar
from qcns.readers.curves.labels import with_values
from qcns.readers.curves.names import bare, header_numbered, headers_named, no_such_column
from qcns.readers.curves.stacking import stacked
from qcns.readers.curves.word_units import header_for
from qcns.readers.curves.words import (
    PAIRED_READINGS,
    POLAR,
    READINGS,
    TIMES,
    Wanted,
    is_own_reading,
)
from qcns.readers.tables.column_units import unit_key
from qcns.readers.tables.columns import OF_THE_PATH, Table, column_name


def with_words_applied(table: Table, wanted: Wanted) -> Table:
    """Return a table with the user's arguments after the file's name applied to it.

    For example, `signal=y0` renames the column y0 to signal, and `pulses=8` adds a constant column.
    `wanted` holds those arguments.
    """
    if not table.file_headers:
        table = replace(table, file_headers=tuple(table.headers.values()))
    wanted = polar.with_polar_words(wanted, {header: header for header in table.headers.values()})
    table, columns = _columns_of_words(table, wanted)
    if table.layout is None:  # arrays were checked with their attributes, before they were read
        table = _checked_for_polar(table, wanted, columns)
    table = _renamed(table, wanted, columns)
    if wanted.names_any(POLAR):
        table = polar.as_quadratures(table, wanted)
    return _with_constants(table, wanted)


def _columns_of_words(table: Table, wanted: Wanted) -> tuple[Table, dict[str, str]]:
    """Find the column that each of the user's arguments, such as `signal=y0`, names.

    The result is the table, and a map from each argument's key, such as "signal", to its column. If
    an argument has a wildcard, the columns that it matches are first stacked into one. For example,
    `signal=n{pulses}` stacks the columns n4 and n8. `wanted` holds the arguments.
    """
    columns: dict[str, str] = {}
    if wanted.patterns:
        table, columns = stacked(table, wanted.patterns)
    for name, word in wanted.columns.items():
        if name in wanted.patterns:
            continue
        column = _column_called(table, name, word.value)
        for other, taken in columns.items():
            if taken == column:
                raise InputError(
                    f"{table.name}: the arguments {wanted.written(other)} and "
                    f"{wanted.written(name)} after the file's name both name the same column. Give "
                    "each of them a different column."
                )
        columns[name] = column
    return table, columns


def _column_called(table: Table, word: str, value: str) -> str:
    """Return the column that the user's argument `word=value`, such as `signal=y0`, names.

    `value` is tried as a header, and then as a column's number from 1. The header goes first,
    because the counts of two outcomes are often called 0 and 1.
    """
    names = list(table.cells)
    headers = [table.headers[name] for name in names]
    matching = headers_named(value, headers)
    header = matching[0] if len(matching) == 1 else header_numbered(value, headers)
    if header is None:
        raise no_such_column(table.name, word, value, headers)
    return names[headers.index(header)]


def _checked_for_polar(table: Table, wanted: Wanted, columns: dict[str, str]) -> Table:
    """Raise an InputError if the user has named columns of magnitude and phase as I and Q.

    Otherwise return the table, with a warning if the column named as the signal is a magnitude or a
    phase. `wanted` holds the user's arguments, such as `signal=y0`, and `columns` maps the key of
    each to the column that it names.
    """
    headers = {word: table.headers[column] for word, column in columns.items()}
    polar.check_words(table.name, wanted, headers)
    doubt = polar.doubt_about_signal(headers.get("signal", ""))
    return table.with_note(doubt) if doubt else table


def _renamed(table: Table, wanted: Wanted, columns: dict[str, str]) -> Table:
    """Rename each column that the user has named: with `signal=y0`, the column y0 becomes signal.

    `wanted` holds the user's arguments, and `columns` maps each new name to the old one. Other
    columns that could be mistaken for a renamed one, such as the file's own signal, are dropped.
    """
    cells = {}
    headers = {}
    for word, column in columns.items():
        cells[word] = table.cells[column].array
        if word in POLAR:
            headers[word] = table.headers[column]
        else:
            headers[word] = header_for(table, column, wanted, word)
        units = _column_of_units(table, column, word) if word in TIMES else None
        if units:
            cells[f"{word}_unit"] = table.cells[units].array
            headers[f"{word}_unit"] = table.headers[units]
            table = table.without([units])
    table = table.without([*columns.values(), *_look_alikes(table, wanted)])
    table = table.with_columns(**cells)
    by_words = {
        unit_key(word): f"the word {wanted.written(word)}"
        for word in columns
        if wanted.words[word].unit
    }
    return replace(
        table, headers={**table.headers, **headers}, stated_by=table.stated_by | by_words
    )


def _column_of_units(table: Table, column: str, word: str) -> str | None:
    """Return the name of the column that states the unit of a `column` of times, or None.

    For the column delay, that is `delay_unit`. It may also be named after `word`, which is qcns's
    name for these times, as in `duration_unit`.
    """
    own_name = column_name(bare(leaf_of(table.headers[column])))
    pattern = rf"({re.escape(own_name)}|{word})_units?"
    return next((name for name in table.cells if re.fullmatch(pattern, name)), None)


def _look_alikes(table: Table, wanted: Wanted) -> list[str]:
    """List the columns whose names suggest a role that the user has given to another column.

    If the user's arguments in `wanted` include `duration_us=x0`, for example, then x0 holds the
    times. A column of the `table` that is called duration is then listed, so that it can be
    dropped.
    """
    taken = list(wanted.columns)
    if wanted.names_any(TIMES):
        taken += TIMES
    if wanted.names_any((*READINGS, *POLAR, *PAIRED_READINGS)):
        taken += READINGS
    names = []
    for name in table.cells:
        if any(re.fullmatch(rf"{role}(_.*)?", name) for role in taken):
            names.append(name)
    if wanted.names_any((*READINGS, *POLAR)):
        names += filter(is_own_reading, table.cells)  # such as p, which may be a power
    return [name for name in names if name not in wanted.labels and not name.endswith(OF_THE_PATH)]


def _with_constants(table: Table, wanted: Wanted) -> Table:
    """Add a constant column to a table for each argument that states a value, like `pulses=8`.

    `wanted` holds the arguments that the user gave after the file's name.
    """
    for word, value in wanted.constants.items():
        if word == "rows":
            table = _as_repeats(table)
        elif word == "time_axis" and table.layout is None:
            raise InputError(
                f"{table.name}: is a table of rows and columns, but the argument time_axis=N is "
                "only for a matrix in an HDF5, netCDF or npz file. Remove time_axis=N after the "
                "file's name."
            )
        elif word != "time_axis":
            values = np.full(len(table), value, object)
            table = with_values(table, word, values, f"the word {wanted.written(word)}")
    return table


def _as_repeats(table: Table) -> Table:
    """Add a constant column `repeat` to a table of decay curves, for the argument `rows=repeats`.

    The column marks rows with equal times as repeats, so they are averaged without a test of
    whether they agree.
    """
    if "repeat" in table.cells:
        return table
    return table.with_columns(repeat=np.ones(len(table), int))
