"""Find the table in a user's file, which may also hold a title, comments and a row of units."""

import itertools
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from qcns.errors import InputError
from qcns.readers.tables.columns import NUMBER, Table, column_name, text_column
from qcns.readers.tables.long_tables import HEAD, long_table
from qcns.readers.tables.text import (
    COMMENT,
    SEPARATORS,
    ZIP,
    Row,
    check_size,
    decode,
    sheets,
    split,
)

IsHeader = Callable[[list[str]], bool]

# A cell in a row of units.
_PHYSICAL_UNIT = r"[kmgµμunp]?(hz|s|sec|rad|v|vpp|vrms)|[a-z]*seconds?|deg(rees?)?|db[cmv]?"
_UNIT_FORMS = (
    r"[(\[].*[)\]]",  # anything in brackets
    r"[-–#%°]",
    r"a\.? ?u\.?",  # a.u.
    r"arb\.?(itrary)?( ?u(nits?)?\.?)?",  # arb. units
    r"norm\w*\.?",  # normalised
    r"counts?|shots?|none|index|percent",
    r"radians?|turns?|cycles?|2?(pi|π)",  # of a phase
    rf"(.*[^a-z])?({_PHYSICAL_UNIT})([^a-z].*)?",  # as a whole word, as in 10^6 rad/s
)
_UNIT = re.compile("|".join(_UNIT_FORMS), re.IGNORECASE)
_TOO_LONG_FOR_A_UNIT = 50  # characters

_MOST_SETTINGS = 200  # lines above a header
# Spaces may also pad the cells, so they cannot be counted. A cell is assumed to be this long.
_CHARACTERS_PER_CELL = 10


class NoHeaderError(InputError):
    """The error for a file in which no row is a header with the expected names of columns."""


def read_table(path: Path, content: bytes, is_header: IsHeader, expected: str) -> Table:
    """Read the table in a text or xlsx file, below the row whose names pass `is_header`.

    `content` is the bytes of the file at `path`. `is_header` takes the texts of a row's cells, and
    says whether they are the expected names of columns. If no row passes, a NoHeaderError is
    raised. The text `expected` ends its message, and says which header to add.
    """
    if content.startswith(ZIP):
        table = _table_in_workbook(path, content, is_header)
    else:
        table = _table_in_text(path, decode(path, content), is_header)
    if table is None:
        raise NoHeaderError(f"{path}: has no header row with {expected}")
    return table


def read_any_table(path: Path, content: bytes) -> Table:
    """Read the table in a file whose columns have unknown names, or have no names.

    The table starts at the first row of numbers. Its header is the last line above that, if the
    line has a cell for each column. Otherwise the columns are called "column 1", "column 2" and so
    on.
    """
    typed = content.startswith(ZIP)
    rows = _rows_with_most_data(path, content)
    width = int(np.median([len(cells) for _, cells in rows if _is_data(cells)]))
    start = _start_of_values(rows, width, typed)

    has_header = start > 0 and len(rows[start - 1][1]) >= width
    if has_header:
        header = rows[start - 1]
        above = rows[: start - 1]
    else:
        header = (0, [f"column {number}" for number in range(1, width + 1)])
        above = rows[:start]
    table = table_below(path, header, rows[start:], typed=typed)
    return replace(table, preamble=text_of(above))


def table_below(path: Path, header: Row, rows: list[Row], *, typed: bool) -> Table:
    """Build a Table from a `header` and the `rows` below it, without comments or repeated headers.

    Each row is a pair (line number, cells) from the file at `path`. If the first row holds units,
    they are added to the header. `typed` says that the file stores numbers as numbers, as xlsx
    does.
    """
    _, headers = header
    names = [column_name(cell) for cell in headers]
    if rows and is_units_row(rows[0][1]):
        headers = _with_units(headers, rows[0][1])
        rows = rows[1:]

    kept = []
    for number, cells in rows:
        is_text = not cells[0][:1].isdigit()
        if is_text and (COMMENT.match(cells[0]) or _repeats_header(names, cells)):
            continue  # a comment, or the header again where two files were joined
        if any(cells[len(names) :]) and not typed:
            raise InputError(
                f"{path}, row {number}: has more cells than the header. Remove the extra cells. If "
                "the numbers have decimal commas, or commas between thousands, separate the cells "
                "by semicolons or tabs."
            )
        kept.append((number, cells))
    if not kept:
        raise InputError(f"{path}: has a header, but no rows below it. Add the values.")
    check_size(path, len(kept), len(kept) * len(headers))

    columns = [(title, _column_at(position, kept)) for position, title in enumerate(headers)]
    row_numbers = np.array([number for number, _ in kept])
    return Table.from_columns(str(path), columns, row_numbers, typed=typed)


def text_of(rows: list[Row]) -> str:
    """Join rows of cells into one text, with a line for each row and spaces between the cells."""
    return "\n".join(" ".join(cells) for _, cells in rows)


def is_units_row(cells: list[str]) -> bool:
    """Whether each cell of a row is empty or is a unit."""
    return all(len(cell) < _TOO_LONG_FOR_A_UNIT and _UNIT.fullmatch(cell) for cell in cells if cell)


def _table_in_workbook(path: Path, content: bytes, is_header: IsHeader) -> Table | None:
    """Read the table from the one sheet of a workbook that has the header, or return None.

    `content` is the bytes of the xlsx file at `path`. `is_header` says whether a row's cells are
    the expected names of columns. If several sheets have such a row, only those with numbers below
    it count. If that leaves several, an InputError is raised.
    """
    with_header = []
    with_data = []
    for rows in sheets(path, content):
        at = _header_position(rows, is_header)
        if at is None:
            continue
        with_header.append((rows, at))
        if any(_is_data(cells) for _, cells in rows[at + 1 :]):
            with_data.append((rows, at))

    candidates = with_data or with_header
    if not candidates:
        return None
    if len(candidates) > 1:
        raise InputError(
            f"{path}: {len(candidates)} sheets hold a table, so qcns cannot tell which to read. "
            "Keep only one of them in the workbook."
        )
    rows, at = candidates[0]
    table = table_below(path, rows[at], rows[at + 1 :], typed=True)
    return replace(table, preamble=text_of(rows[:at]))


def _table_in_text(path: Path, text: str, is_header: IsHeader) -> Table | None:
    """Read the table in the `text` of the file at `path`, or return None if it has no header row.

    Separators such as the semicolon, tab and comma are tried in turn, until the function
    `is_header` accepts a row's cells as the expected names of columns.
    """
    lines = text.count("\n")
    check_size(path, lines, 0)

    # Splitting a long text is slow, so each separator is first tried on its head alone.
    head_length = text.find("\n", HEAD) + 1
    parts = [text]
    if 0 < head_length < len(text):
        parts = [text[:head_length], text]
    for part, separator in itertools.product(parts, SEPARATORS):
        if part is text:
            _check_cells(path, text, lines, separator)
        rows = split(part, separator)
        at = _header_position(rows, is_header)
        if at is None:
            continue

        header = rows[at]
        table = table_below(path, header, rows[at + 1 :], typed=False)
        if part is not text:
            _check_cells(path, text, lines, separator)
            whole = long_table(table, text, separator, width=len(header[1]))
            if not whole:  # the rest is irregular, so it is read row by row
                whole = table_below(path, header, split(text, separator)[at + 1 :], typed=False)
            table = whole
        return replace(table, preamble=text_of(rows[:at]))
    return None


def _check_cells(path: Path, text: str, lines: int, separator: str) -> None:
    """Raise an InputError if a CSV `text` has more rows or cells than qcns reads as a table.

    The size is estimated from the number of `lines` and from how often the `separator` occurs,
    before any time is spent on splitting the text. `path` names the file in the message.
    """
    separators = len(text) // _CHARACTERS_PER_CELL if separator == " " else text.count(separator)
    check_size(path, lines, lines + separators)


def _header_position(rows: list[Row], is_header: IsHeader) -> int | None:
    """The index of a file's header: the last row that passes `is_header` before the numbers.

    `is_header` says whether a row's cells look like the names of columns. The last such row is
    taken because a title may pass too, and so may a line of settings such as "duration,100". The
    result is None if no row passes.
    """
    header_at = None
    for position, (_, cells) in enumerate(rows):
        if header_at is not None and any(map(NUMBER.fullmatch, cells)):
            if not _is_setting(cells) or position > header_at + _MOST_SETTINGS:
                return header_at
        elif len(cells) > 1 and is_header([column_name(cell) for cell in cells]):
            is_repeat = header_at is not None and cells == rows[header_at][1]
            if not is_repeat:
                header_at = position
    return header_at


def _is_setting(cells: list[str]) -> bool:
    """Whether a row is a setting such as "duration,100", with just one word and one value."""
    filled = [cell for cell in cells if cell]
    return len(filled) == 2 and filled[0].lstrip("# ")[:1].isalpha()


def _is_data(cells: list[str]) -> bool:
    """Whether a row has two or more numbers, and is no comment."""
    numbers = list(filter(NUMBER.fullmatch, cells))
    return len(numbers) > 1 and not COMMENT.match(cells[0])


def _rows_with_most_data(path: Path, content: bytes) -> list[Row]:
    """Split a file into rows, with the separator or the sheet that gives most rows of numbers."""
    is_workbook = content.startswith(ZIP)
    if is_workbook:
        candidates = sheets(path, content)
    else:
        text = decode(path, content)
        check_size(path, text.count("\n"), sum(map(text.count, SEPARATORS)))
        candidates = [split(text, separator) for separator in SEPARATORS]

    sizes = [_count_data_rows(rows) for rows in candidates]
    if max(sizes, default=0) < 2:
        raise InputError(
            f"{path}: has no rows with two or more numbers, or only one such row, so qcns finds no "
            "table in it. Save a row for each point, with its time and its reading."
        )
    if is_workbook and sum(size > 2 for size in sizes) > 1:
        raise InputError(
            f"{path}: several sheets hold a table, so qcns cannot tell which to read. Keep only "
            "one of them in the workbook."
        )
    return candidates[int(np.argmax(sizes))]


def _count_data_rows(rows: list[Row]) -> int:
    """Count the rows that have two or more numbers, and are not comments."""
    return sum(_is_data(cells) for _, cells in rows)


def _start_of_values(rows: list[Row], width: int, typed: bool) -> int:
    """The index of the first row of a table's body, which is the row after any header.

    `width` is the table's number of columns, and `typed` says that the rows come from a workbook.
    """

    def is_full(position: int) -> bool:
        """Whether the row at `position` has a cell for each of the table's columns."""
        return len(rows[position][1]) >= width

    def is_title(position: int) -> bool:
        """Whether the row at `position` has text in its first cell alone."""
        _, cells = rows[position]
        return bool(cells[0]) and not any(cells[1:])

    def starts_with_number(position: int) -> bool:
        return bool(NUMBER.fullmatch(rows[position][1][0]))

    # A workbook's rows have lost the empty cells at their ends, so they need not be full.
    start = next(
        at for at, (_, cells) in enumerate(rows) if _is_data(cells) and (typed or is_full(at))
    )
    # A header may have numbers too, as in "delay,pulses,0,1".
    if start + 1 < len(rows) and not starts_with_number(start) and starts_with_number(start + 1):
        start += 1
    # A row of units stands below the header. A header with units may stand below a title, which a
    # spreadsheet has padded with empty cells.
    has_units_row = start > 1 and is_units_row(rows[start - 1][1])
    if has_units_row and is_full(start - 2) and not is_title(start - 2):
        start -= 1
    # A row with a number above the data is a value that has gone wrong, and is not a header.
    if start > 0 and is_full(start - 1) and starts_with_number(start - 1):
        start -= 1
    return start


def _with_units(headers: list[str], units_row: list[str]) -> list[str]:
    """Append to each header its unit from the row of units, as a second line in brackets.

    A header that already has this unit is left as it is.
    """
    joined = []
    for header, cell in itertools.zip_longest(headers, units_row[: len(headers)], fillvalue=""):
        unit = cell.strip("()[] -–")
        if unit and f"({unit})" not in header:
            joined.append(f"{header}\n({unit})")
        else:
            joined.append(header)
    return joined


def _repeats_header(names: list[str], cells: list[str]) -> bool:
    """Whether a row's `cells` repeat the column `names`, as where two files were joined."""
    padded = itertools.chain(cells, itertools.repeat(""))
    return all(name == column_name(cell) for name, cell in zip(names, padded, strict=False))


def _column_at(position: int, rows: list[Row]) -> Any:
    """Collect the cell at `position` of every row as a column of text. A short row gives ""."""
    return text_column([cells[position] if position < len(cells) else "" for _, cells in rows])
