"""Tables as people save them: any common encoding, separator and decimal mark, or xlsx."""

import codecs
import csv
import io
import math
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from qcns.errors import InputError

Row = tuple[int, list[str]]  # the number that an editor shows, and the cells
IsHeader = Callable[[list[str]], bool]

_LONGEST_PREAMBLE = 500  # rows
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
# A spreadsheet's errors, such as #N/A, start like comments but stand for values.
_COMMENT = re.compile(r"#(?!#+$|N/A$|[A-Z/0]+[!?]$)")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPING_SPACE = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")


@dataclass(frozen=True)
class Table:
    """The rows under a header. Column names are in lower case, with `_` between their words."""

    path: Path
    columns: list[str]
    rows: list[Row]
    typed: bool  # the numbers were stored as numbers, so no mark is in doubt

    def error(self, row: Row, problem: str) -> InputError:
        return InputError(f"{self.path}, row {row[0]}: {problem}")

    def text(self, row: Row, column: str) -> str:
        """A cell that must not be empty."""
        if (position := self._positions[column]) is None:
            raise InputError(f"{self.path}: has the column '{column}' twice. Remove one.")
        if cell := row[1][position]:
            return cell
        raise self.error(row, f"'{column}' is empty. Fill it in, or delete the row.")

    def is_blank(self, column: str) -> bool:
        """Whether the column is absent, or empty in every row."""
        return column not in self.columns or not any(
            cells[self.columns.index(column)] for _, cells in self.rows
        )

    def number(self, row: Row, column: str, *, whole: bool = False) -> float:
        """A finite number, with either decimal mark."""
        cell = written = self.text(row, column)
        if not _NUMBER.fullmatch(cell):
            cell = _GROUPING_SPACE.sub("", written.replace("−", "-")).removesuffix("%").strip()
        if not _NUMBER.fullmatch(cell) or not math.isfinite(value := float(cell.replace(",", "."))):
            raise self.error(
                row, f"'{column}' is {written[:40]!r}. Write a finite number, in digits alone."
            )
        value /= 100 if written.endswith("%") else 1
        if _MAYBE_THOUSANDS.fullmatch(cell) and not self._is_decimal(cell[-4], value, whole):
            raise self.error(
                row,
                f"'{column}' is {written!r}, which is ambiguous: it may mean {value:g} or "
                f"{value * 1000:.0f}. Save the file without thousands separators.",
            )
        if whole and not value.is_integer():
            raise self.error(row, f"'{column}' is {written}. Write a whole number.")
        return value

    def _is_decimal(self, mark: str, value: float, whole: bool) -> bool:
        if self._decimal_marks == {mark}:
            return value.is_integer() or not whole
        return not whole and mark == "." and (self.typed or not self._decimal_marks)

    @cached_property
    def _positions(self) -> dict[str, int | None]:
        return {x: i if self.columns.count(x) == 1 else None for i, x in enumerate(self.columns)}

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that somewhere in the table can only be decimal."""
        cells = (cell.removesuffix("%") for _, cells in self.rows for cell in cells)
        plain = (c for c in cells if _NUMBER.fullmatch(c) and not _MAYBE_THOUSANDS.fullmatch(c))
        return {mark for cell in plain for mark in ".," if mark in cell}


def read_table(
    path: Path, is_header: IsHeader, expected: str, unnamed: list[str] | None = None
) -> Table:
    """Read the rows below the first that `is_header`, which `expected` describes to the user.

    A table of bare numbers is accepted if `unnamed` gives the names of its columns.
    """
    content = read_bytes(path)
    typed = content.startswith(b"PK\x03\x04")
    readings = _sheets(path, content) if typed else _splittings(decode(path, content))
    found, bare = [], None
    for rows in readings:
        if (at := _header(rows, is_header)) is not None:
            found.append(_table(path, _names(rows[at]), rows[at + 1 :], typed))
            if not typed:
                break
        elif unnamed and bare is None and _is_bare(rows, len(unnamed)):
            bare = _table(path, unnamed, rows, typed)
    if len(found) > 1:
        raise InputError(f"{path}: {len(found)} sheets hold such a table. Keep only one.")
    if table := found[0] if found else bare:
        return table
    raise InputError(f"{path}: has no header row with {expected}. Add one above the values.")


def read_bytes(path: Path) -> bytes:
    """The content of a user's file."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None


def decode(path: Path, content: bytes) -> str:
    """Text in UTF-8, UTF-16, UTF-32 or a Windows code page, with its line ends made alike."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif content.count(0) > len(content) / 4:
        encodings = ["utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"]
    else:
        encodings = ["utf-8", "cp1252", "latin-1"]
    for encoding in encodings:
        try:
            text = content.decode(encoding).rstrip("\x1a")
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return re.sub(r"\r*\n|\r", "\n", text.replace("\ufeff", ""))
    raise InputError(f"{path}: is damaged, or is not text. Save it again, as UTF-8 text or xlsx.")


def _header(rows: list[Row], is_header: IsHeader) -> int | None:
    """The last candidate before the numbers, since a title may look like a header."""
    found = None
    for position, row in enumerate(rows[:_LONGEST_PREAMBLE]):
        if any(map(_NUMBER.fullmatch, row[1])) and found is not None:
            return found
        if is_header(_names(row)):
            found = position
    return found if found == len(rows) - 1 or found == 0 else None


def _is_bare(rows: list[Row], width: int) -> bool:
    values = [list(filter(None, cells)) for _, cells in rows if not _COMMENT.match(cells[0])]
    return bool(values) and all(len(v) == width and all(map(_NUMBER.fullmatch, v)) for v in values)


def _names(row: Row) -> list[str]:
    return ["_".join(re.findall(r"[^\W_]+", cell.lower())) for cell in row[1]]


def _table(path: Path, columns: list[str], rows: list[Row], typed: bool) -> Table:
    width = max(position for position, name in enumerate(columns, 1) if name)
    table = Table(path, columns[:width], [], typed)
    for row in rows:
        number, cells = row
        is_text = not _NUMBER.fullmatch(cells[0])
        if is_text and (_COMMENT.match(cells[0]) or _names(row)[:width] == table.columns):
            continue  # a comment, or the header again where two files were joined
        if any(cells[len(columns) :]) and not typed:
            raise table.error(
                row,
                "has more cells than the header. With decimal commas, separate the cells by "
                "semicolons or tabs.",
            )
        table.rows.append((number, (cells + [""] * width)[:width]))
    if not table.rows:
        raise InputError(f"{path}: has a header, but no rows below it. Add the values.")
    return table


def _splittings(text: str) -> Iterator[list[Row]]:
    """The rows that are not blank, for each separator in turn."""
    for separator in ";\t,|":
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error:
            continue
        yield [row for row in rows if any(row[1])]
    lines = enumerate(text.split("\n"), 1)
    yield [
        (number, re.sub(r"^\s*#\s+", "#", line).split()) for number, line in lines if line.strip()
    ]


def _sheets(path: Path, content: bytes) -> list[list[Row]]:
    import openpyxl  # slow to import, and most tables are text

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which play no part
            sheets = openpyxl.load_workbook(io.BytesIO(content), data_only=True).worksheets
    except (zipfile.BadZipFile, KeyError, ValueError, OSError, SyntaxError):
        raise InputError(f"{path}: is damaged, or is not xlsx. Save it as xlsx or CSV.") from None
    texts = [
        [["" if cell is None else str(cell).strip() for cell in row] for row in sheet.values]
        for sheet in sheets
    ]
    return [[row for row in enumerate(rows, 1) if any(row[1])] for rows in texts]
