"""Finding the table in a file as people save it: below a title, among comments, with its units."""

import io
import itertools
import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from qcns.errors import InputError
from qcns.readers.tables.columns import MAYBE_THOUSANDS, NUMBER, Table, column_name, text_column
from qcns.readers.tables.text import SEPARATORS, ZIP, Row, check_size, decode, sheets, split

IsHeader = Callable[[list[str]], bool]

# A spreadsheet's errors, such as #N/A, start like comments but stand for values.
COMMENT = re.compile(r"#(?!#+$|N/A$|[A-Z/0]+[!?]$)")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[-–#%°]|a\.? ?u\.?|arb\.?(itrary)?( ?u(nits?)?\.?)?|norm\w*\.?|"
    r"counts?|shots?|none|index|percent|(.*[^a-z])?"
    r"([kmgµμunp]?(hz|s|sec|rad|v|vpp|vrms)|[a-z]*seconds?|deg(rees?)?|db[cmv]?)([^a-z].*)?",
    re.IGNORECASE,
)
_MOST_SETTINGS = 200  # lines above a header
_HEAD = 200_000  # characters, within which the header is looked for first


class NoHeaderError(InputError):
    """No row of a file has the names that were looked for."""


def read_table(path: Path, content: bytes, is_header: IsHeader, expected: str) -> Table:
    """Read the rows below the one that `is_header`, which `expected` describes, with the cure."""
    if content.startswith(ZIP):
        found = [
            (x, at) for x in sheets(path, content) if (at := _header(x, is_header)) is not None
        ]
        found = [(x, at) for x, at in found if any(_is_data(y) for _, y in x[at + 1 :])] or found
        if len(found) > 1:
            raise InputError(f"{path}: {len(found)} sheets hold such a table. Keep only one.")
        for rows, at in found:
            table = table_below(path, rows[at], rows[at + 1 :], typed=True)
            return replace(table, preamble=text_of(rows[:at]))
    else:
        text = decode(path, content)
        lines = text.count("\n")
        check_size(path, lines, 0)
        head = text[: text.find("\n", _HEAD) + 1 or None]
        for part, separator in itertools.product(dict.fromkeys([head, text]), SEPARATORS):
            if part is text:
                _check_cells(path, text, lines, separator)
            if (at := _header(rows := split(part, separator), is_header)) is None:
                continue
            table = table_below(path, rows[at], rows[at + 1 :], typed=False)
            if part is not text:
                _check_cells(path, text, lines, separator)
                table = _long_table(table, text, separator, len(rows[at][1])) or table_below(
                    path, rows[at], split(text, separator)[at + 1 :], typed=False
                )
            return replace(table, preamble=text_of(rows[:at]))
    raise NoHeaderError(f"{path}: has no header row with {expected}")


def read_any_table(path: Path, content: bytes) -> Table:
    """The table in a file whose columns have names that qcns does not know, or none.

    It starts at the first two rows of numbers. Its header is the last line above them, if that has
    a cell for each column. A column is otherwise called by its number.
    """
    if typed := content.startswith(ZIP):
        readings = sheets(path, content)
    else:
        text = decode(path, content)
        check_size(path, text.count("\n"), sum(map(text.count, SEPARATORS)))
        readings = [split(text, separator) for separator in SEPARATORS]
    sizes = [sum(_is_data(cells) for _, cells in rows) for rows in readings]
    if max(sizes, default=0) < 2:
        raise InputError(f"{path}: has no rows with two or more numbers. Check the file.")
    if typed and sum(size > 2 for size in sizes) > 1:
        raise InputError(f"{path}: several sheets hold a table. Keep only one.")
    rows = readings[int(np.argmax(sizes))]
    width = int(np.median([len(cells) for _, cells in rows if _is_data(cells)]))
    at = next(n for n, (_, x) in enumerate(rows) if _is_data(x) and (typed or len(x) >= width))
    if at + 1 < len(rows) and not NUMBER.fullmatch(rows[at][1][0]):  # as in "delay,pulses,0,1"
        at += bool(NUMBER.fullmatch(rows[at + 1][1][0]))
    at -= at > 1 and is_units_row(rows[at - 1][1]) and len(rows[at - 2][1]) >= width
    # A row with a number above the data is a value that has gone wrong, and is not a header.
    at -= at > 0 and len(rows[at - 1][1]) >= width and bool(NUMBER.fullmatch(rows[at - 1][1][0]))
    has_header = at > 0 and len(rows[at - 1][1]) >= width
    header = rows[at - 1] if has_header else (0, [f"column {n + 1}" for n in range(width)])
    table = table_below(path, header, rows[at:], typed=typed)
    return replace(table, preamble=text_of(rows[: at - has_header]))


def _is_data(cells: list[str]) -> bool:
    return sum(map(bool, map(NUMBER.fullmatch, cells))) > 1 and not COMMENT.match(cells[0])


def table_below(path: Path, header: Row, rows: list[Row], *, typed: bool) -> Table:
    """The table of these rows, less comments and repeats of the header."""
    headers, names = header[1], [column_name(cell) for cell in header[1]]
    if rows and is_units_row(rows[0][1]):
        units = (cell.strip("()[] -–") for cell in rows[0][1] + [""] * len(headers))
        headers = [
            f"{x}\n({unit})" if unit and f"({unit})" not in x else x
            for x, unit in zip(headers, units, strict=False)
        ]
        rows = rows[1:]
    kept = []
    for number, cells in rows:
        is_text = not cells[0][:1].isdigit()
        if is_text and (COMMENT.match(cells[0]) or _repeats(names, cells)):
            continue  # a comment, or the header again where two files were joined
        if any(cells[len(names) :]) and not typed:
            raise InputError(
                f"{path}, row {number}: has more cells than the header. With decimal commas, or "
                "commas between thousands, separate the cells by semicolons or tabs."
            )
        kept.append((number, cells))
    if not kept:
        raise InputError(f"{path}: has a header, but no rows below it. Add the values.")
    check_size(path, len(kept), len(kept) * len(headers))
    columns = [
        (title, text_column([cells[at] if at < len(cells) else "" for _, cells in kept]))
        for at, title in enumerate(headers)
    ]
    return Table.from_columns(str(path), columns, np.array([row[0] for row in kept]), typed=typed)


def text_of(rows: list[Row]) -> str:
    return "\n".join(" ".join(cells) for _, cells in rows)


def is_units_row(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return all(len(cell) < 50 and _UNIT.fullmatch(cell) for cell in filled)


def _repeats(names: list[str], cells: list[str]) -> bool:
    padded = itertools.chain(cells, itertools.repeat(""))
    return all(name == column_name(cell) for name, cell in zip(names, padded, strict=False))


def _check_cells(path: Path, text: str, lines: int, separator: str) -> None:
    check_size(
        path, lines, lines + (text.count(separator) if separator != " " else len(text) // 10)
    )


def _header(rows: list[Row], is_header: IsHeader) -> int | None:
    """The position of the header, which is the last candidate before the numbers.

    A title may look like a header, and so may a line of settings such as "duration,100".
    """
    found = None
    for position, (_, cells) in enumerate(rows):
        filled = [cell for cell in cells if cell]
        is_setting = len(filled) == 2 and filled[0].lstrip("# ")[:1].isalpha()
        if found is not None and any(map(NUMBER.fullmatch, cells)):
            if not is_setting or position > found + _MOST_SETTINGS:
                return found
        elif len(cells) > 1 and is_header([column_name(cell) for cell in cells]):
            found = found if found is not None and cells == rows[found][1] else position
    return found


def _long_table(start: Table, text: str, separator: str, width: int) -> Table | None:
    """The whole of a long table by pandas, if it goes on as regularly as its `start`."""
    import pandas  # slow to import, and most tables are short

    if separator == " " or len(start.headers) != width or "\n#" in text[_HEAD:]:
        return None
    kinds = [_kind(start.text(name)[1]) for name in start.cells]
    try:
        with warnings.catch_warnings(action="ignore"):
            warnings.simplefilter("error", pandas.errors.ParserWarning)  # of cells that it drops
            frame = pandas.read_csv(
                io.BytesIO(text.rstrip().encode()),
                sep=separator,
                header=None,
                names=range(width),
                index_col=False,
                skiprows=int(start.row_numbers[0]) - 1,
                skip_blank_lines=False,
                skipinitialspace=True,
                na_filter=False,
                dtype={at: "category" for at, kind in enumerate(kinds) if not kind},
            )
    except (ValueError, Warning):
        return None
    cells = []
    for (at, column), name, kind in zip(frame.items(), start.cells, kinds, strict=True):
        if not kind:
            words = [word.strip() for word in column.cat.categories]
            if name in map(column_name, words) or (at == 0 and any(map(COMMENT.match, words))):
                return None
            cells.append(text_column(words, column.cat.codes.to_numpy()))
        elif column.dtype.kind in kind:
            cells.append(column.to_numpy())
        else:
            return None
    numbers = start.row_numbers[0] + np.arange(len(frame), dtype=np.int32)
    whole = pandas.DataFrame(dict(zip(start.cells, cells, strict=True)), numbers, copy=False)
    return replace(start, cells=whole)


def _kind(words: list[str]) -> str:
    """The kinds of NumPy number as which these words are beyond doubt, if any."""
    if not all(NUMBER.fullmatch(word) and "," not in word for word in words):
        return ""
    if any(not MAYBE_THOUSANDS.fullmatch(word) and re.search("[.eE]", word) for word in words):
        return "if"
    return "" if any("." in word for word in words) else "i"
