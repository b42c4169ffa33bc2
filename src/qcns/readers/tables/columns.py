"""A user's table, by columns, whose cells are read as numbers only when they are asked for."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError, suggestion

if TYPE_CHECKING:
    import pandas

NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*(?:(?!\1)[.,]0+)?")
_GROUPING_SPACE = re.compile(r"(?<=\d)[ \xa0\u2007\u2009\u202f'’](?=\d{3}(?!\d))")
OF_THE_PATH = "_of_the_path"  # ends the name of a wildcard that a column of the file has too
_NAN_WORDS = {"nan", "#n/a", "na", "n/a"}
_TRUTH = {"true": "1", "false": "0"}
_LARGEST_WHOLE_NUMBER = 1e15  # up to here, a float holds every whole number exactly
_LARGEST_NUMBER = 1e150  # whose square still fits in a float


def column_name(header: str) -> str:
    """Normalise a header for comparison: in lower case, with `_` between the words.

    >>> column_name(" Rabi rate (MHz)")
    'rabi_rate_mhz'
    """
    return "_".join(re.findall(r"[^\W_]+", header.lower()))


def plain_digits(cell: str) -> str:
    """Clean a number's text: make a typeset minus plain, and drop grouping spaces and a "%"."""
    return _GROUPING_SPACE.sub("", cell.replace("−", "-")).removesuffix("%").strip()


def text_column(cells: Sequence[str] | Array, codes: Array | None = None) -> Any:
    """Build a table's column of text, as a pandas Categorical.

    Without `codes`, each of the `cells` is one row. With `codes`, row i holds cells[codes[i]]. A
    Categorical stores each distinct text once, so it is parsed once, however many rows hold it.
    """
    import pandas  # slow to import, and a workflow with no measurements needs none

    positions, words = pandas.factorize(np.asarray(cells, object))
    positions = positions if codes is None else positions[codes]
    return pandas.Categorical.from_codes(positions, pandas.Index(words, object), validate=False)


def column_of(values: Any) -> Any:
    """Build a table's column from any values: numbers stay numbers, and the rest become text.

    None and NaN count as empty cells.
    """
    array = np.asarray(values)
    if array.dtype.kind == "b":
        return array.astype(float)
    if array.dtype.kind in "iuf":
        return array
    return text_column([_cell_text(cell) for cell in array])


def _cell_text(cell: Any) -> str:
    """Convert any value to the text of a table's cell. A missing value gives ""."""
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
    text = text.strip()
    return "" if text in ("None", "nan", "<NA>") else text


class Layout(NamedTuple):
    """For a table that was made from a file's arrays, the columns that tell its rows apart.

    Each column in `axes` tells the position along one axis of the array of measured values. Each
    column in `coordinates` comes from a further array that the file gives as a coordinate of those
    values, such as a swept flux.
    """

    axes: tuple[str, ...] = ()
    coordinates: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    """A user's table: a pandas DataFrame of `cells`, with what is needed to report a bad cell.

    The columns are named by `column_name`. Each holds numbers, with NaN for an empty cell, or text
    as a Categorical. The index has the row numbers that an editor shows.

      name          what a message calls the table, usually its file's path
      headers       each column's header as it was written, with its unit
      typed         whether the file stores numbers as numbers, so that no decimal mark is in doubt
      preamble      the text above the header
      layout        the axes of the arrays that the table was made from, or None for a plain table
      notes         warnings for the user
      stated_by     for each column that the user added, the word or the wildcard that gave it
      file_headers  the file's original headers, in the order in which `signal=2` counts them
    """

    name: str
    cells: "pandas.DataFrame"
    headers: Mapping[str, str]
    typed: bool
    preamble: str = ""
    layout: Layout | None = None
    notes: tuple[str, ...] = ()
    stated_by: dict[str, str] = field(default_factory=dict)
    file_headers: tuple[str, ...] = ()

    @classmethod
    def from_columns(
        cls, name: str, columns: Sequence[tuple[str, Any]], row_numbers: Array, *, typed: bool
    ) -> Self:
        """Build a table from `columns`, a list of (header, cells) pairs, without the blank ones.

        `name` is what messages call the table, and `row_numbers` are the rows' numbers in its file.
        `typed` says that the file stores numbers as numbers, as xlsx does, and not as text.
        """
        import pandas

        cells = {}
        headers = {}
        for position, (header, column) in enumerate(columns, 1):
            key = column_name(header.partition("\n")[0])
            is_blank = hasattr(column, "categories") and not any(column.categories)
            if is_blank and not key:
                continue
            key = key or f"unnamed_{position}"
            if key in cells:
                raise InputError(
                    f"{name}: has the column '{key}' twice. Remove or rename one of the two."
                )
            cells[key] = column
            headers[key] = header.replace("\n", " ") or f"column {position}"
        return cls(name, pandas.DataFrame(cells, row_numbers, copy=False), headers, typed)

    @property
    def row_numbers(self) -> Array:
        """The number that an editor shows for each row of the table."""
        return self.cells.index.to_numpy()

    def __len__(self) -> int:
        return len(self.cells)

    def error(self, row: int, problem: str) -> InputError:
        """An InputError that names the table, the row at the index `row`, and the `problem`."""
        return InputError(f"{self.name}, row {self.row_numbers[row]}: {problem}")

    def require(self, holds: Array, problem: Callable[[int], str]) -> None:
        """Raise an InputError for the first row in which the mask `holds` is False.

        `problem` makes the message from the index of that row.
        """
        if not holds.all():
            row = int(holds.argmin())
            raise self.error(row, problem(row))

    def rows(self, chosen: Array) -> Self:
        """A copy of the table with only the `chosen` rows, given as a mask or as indices."""
        return replace(self, cells=self.cells.iloc[chosen])

    def with_columns(self, **columns: Any) -> Self:
        """A copy of the table with `columns` added or replaced. A value of None removes one."""
        removed = [name for name in columns if columns[name] is None and name in self.cells]
        cells = self.cells.drop(columns=removed)
        for name, column in columns.items():
            if column is not None:
                cells[name] = column
        headers = {name: self.headers.get(name, name) for name in cells}
        return replace(self, cells=cells, headers=headers)

    def without(self, names: Iterable[str]) -> Self:
        """A copy of the table without the columns `names`. Names that it lacks are ignored."""
        return self.with_columns(**dict.fromkeys(names))

    def with_note(self, note: str) -> Self:
        """A copy of the table with one more warning for the user."""
        return replace(self, notes=(*self.notes, f"{self.name}: {note}"))

    def label_column(self, key: str) -> str:
        """The name of the column that `--select KEY` or `--by KEY` refers to.

        Those options choose or group rows by a column's values. If KEY is both a column of the file
        and a wildcard in its path, as in `t1_{index}.csv`, the wildcard's column is meant. An
        InputError is raised if there is no such column.
        """
        name = column_name(key)
        if name + OF_THE_PATH in self.cells:
            return name + OF_THE_PATH
        if name not in self.cells:
            raise InputError(
                f"{self.name}: has no column '{key}' to select or group its rows by; "
                f"{suggestion(key, self.cells)}"
            )
        return name

    def compact(self) -> Self:
        """Return a copy of the table whose text columns have no unused pandas categories."""
        columns = {}
        for name in filter(self.is_text, self.cells):
            column = self.cells[name].array
            columns[name] = text_column(column.categories[column.codes])
        return self.with_columns(**columns)

    def without_nan_words(self) -> Self:
        """A copy of the table in which cells such as "NaN" and "n/a" are empty."""
        columns = {}
        for name in filter(self.is_text, self.cells):
            codes, words = self.text(name)
            emptied = ["" if word.lower() in _NAN_WORDS else word for word in words]
            if emptied != words:
                columns[name] = text_column(emptied, codes)
        return self.with_columns(**columns)

    def emptied(self, name: str, rows: Array) -> Self:
        """A copy of the table with the column `name` emptied where the mask `rows` is True."""
        if self.is_text(name):
            return self.with_columns(**{name: text_column(np.where(rows, "", self.words(name)))})
        return self.with_columns(**{name: np.where(rows, np.nan, self.cells[name])})

    def with_header(self, name: str, header: str) -> Self:
        """A copy of the table with a new `header` for the column `name`."""
        return replace(self, headers={**self.headers, name: header})

    def renamed(self, patterns: Mapping[str, str]) -> Self:
        """A copy of the table with its columns renamed to qcns's usual names.

        `patterns` maps each usual name to a regular expression for the names that mean the same.
        Two filled columns that match one pattern raise an InputError.
        """
        new_names: dict[str, str] = {}
        for usual, pattern in patterns.items():
            matching = [name for name in self.cells if re.fullmatch(pattern, name)]
            filled = [name for name in matching if self.filled(name).any()]
            if len(filled) > 1:
                raise InputError(
                    f"{self.name}: the columns '{filled[0]}' and '{filled[1]}' both look like "
                    f"'{usual}', so qcns cannot tell which to use. Keep one, and remove the other "
                    "from the file."
                )
            new_names |= dict.fromkeys(filled or matching[:1], usual)

        # A column that had a usual name is dropped if another column takes that name.
        displaced = [
            name for name in new_names.values() if name in self.cells and name not in new_names
        ]
        cells = self.cells.drop(columns=displaced).rename(columns=new_names)
        kept = [name for name in self.cells if name not in displaced]
        headers = {new_names.get(name, name): self.headers[name] for name in kept}
        return replace(self, cells=cells, headers=headers)

    def is_text(self, name: str) -> bool:
        """Whether the column `name` is stored as text, and not as numbers."""
        return self.cells[name].dtype.name == "category"

    def text(self, name: str) -> tuple[Array, list[str]]:
        """A column as (codes, words): the distinct texts, of which row i holds words[codes[i]]."""
        if self.is_text(name):
            column = self.cells[name].array
            return column.codes, column.categories.tolist()
        values, codes = np.unique(self.cells[name].to_numpy(), return_inverse=True)
        return codes, ["" if np.isnan(value) else f"{value:.15g}" for value in values]

    def words(self, name: str) -> Array:
        """The text of each cell of a column, as a (row,) array."""
        codes, words = self.text(name)
        return np.array(words, object)[codes]

    def cell(self, name: str, row: int) -> str:
        """The text of one cell, shortened for an error message."""
        cell = self.cells[name].iloc[row]
        return cell[:40] if isinstance(cell, str) else f"{cell:g}"

    def matches(self, name: str, test: Callable[[str], object]) -> Array:
        """A mask of the rows whose text in the column `name` passes the `test`."""
        codes, words = self.text(name)
        return np.array([bool(test(word)) for word in words], bool)[codes]

    def filled(self, name: str) -> Array:
        """A mask of the rows whose cell in the column `name` is not empty.

        The mask is all False if the table has no such column.
        """
        if name not in self.cells:
            return np.zeros(len(self), bool)
        if self.is_text(name):
            return self.matches(name, bool)
        return self.cells[name].notna().to_numpy()

    def numbers_or_nan(self, name: str) -> Array:
        """The numbers of a column, with NaN in its empty cells. An absent column is all NaN."""
        values = np.full(len(self), np.nan)
        filled = self.filled(name)
        if filled.any():
            values[filled] = self.rows(filled).numbers(name)
        return values

    def numbers(self, name: str, *, whole: bool = False) -> Array:
        """Read a column as finite numbers, and raise an InputError at the first bad cell.

        The decimal mark may be a point or a comma. With `whole`, the numbers must be whole, and may
        have separators between their thousands.
        """
        self.require(
            self.filled(name), lambda _: f"'{name}' is empty. Fill it in, or delete the row."
        )
        if self.is_text(name):
            values = self._numbers_of_text(name, whole)
        else:
            values = self.cells[name].to_numpy(float)
        largest = _LARGEST_WHOLE_NUMBER if whole else _LARGEST_NUMBER
        self.require(
            np.abs(values) < largest,
            lambda row: (
                f"'{name}' is {self.cell(name, row)!r}. Write a finite number, in digits alone."
            ),
        )
        if whole and self.cells[name].dtype.kind not in "iu":
            self.require(
                values == np.rint(values),
                lambda row: f"'{name}' is {self.cell(name, row)}. Write a whole number.",
            )
        return values

    def _numbers_of_text(self, name: str, whole: bool) -> Array:
        """Parse a column of text, with NaN for what is no number. Refuse an ambiguous number."""
        codes, words = self.text(name)
        parsed = [self._number(word, whole) for word in words]
        values = np.array([value for value, _ in parsed], float)[codes]
        is_ambiguous = np.array([ambiguous for _, ambiguous in parsed], bool)[codes]
        self.require(
            ~is_ambiguous,
            lambda row: (
                f"'{name}' is {self.cell(name, row)!r}, which is ambiguous: it may mean "
                f"{values[row]:g} or {values[row] * 1000:.0f}. Save the file without thousands "
                "separators."
            ),
        )
        return values

    def _number(self, written: str, whole: bool) -> tuple[float, bool]:
        """Return the number in a cell's text, or NaN, and whether that number is ambiguous.

        "1,500" is ambiguous if its comma may be either a decimal mark or a separator of thousands.
        `whole` says that the column must hold whole numbers.
        """
        cell = _TRUTH.get(written.lower(), written) if whole else written
        if not NUMBER.fullmatch(cell):
            cell = plain_digits(written)
        marks = {"."} if self.typed else self._decimal_marks
        grouped = _GROUPED.fullmatch(cell) if whole else None
        if grouped:
            separator, further_groups = grouped.groups()
            if further_groups or {separator} != marks:
                cell = cell.replace(separator, "")
        if not NUMBER.fullmatch(cell):
            return math.nan, False

        value = float(cell.replace(",", "."))
        if written.endswith("%"):
            value /= 100
        if not MAYBE_THOUSANDS.fullmatch(cell):
            return value, False
        own_mark = cell[-4]  # before the last three digits, as in 1,500
        return value, {own_mark} != (marks or {"."})

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The decimal marks, "." or ",", that the table uses in its unambiguous numbers."""
        marks = set()
        for name, column in self.cells.items():
            if column.dtype.kind == "f":
                marks.add(".")
            if not self.is_text(name):
                continue
            _, words = self.text(name)
            for word in words:
                cell = word.removesuffix("%")
                if NUMBER.fullmatch(cell) and not MAYBE_THOUSANDS.fullmatch(cell):
                    marks |= set(cell) & set(".,")
        return marks
