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


def column_name(header: str) -> str:
    """A header as qcns compares it: in lower case, with `_` between the words.

    >>> column_name(" Rabi rate (MHz)")
    'rabi_rate_mhz'
    """
    return "_".join(re.findall(r"[^\W_]+", header.lower()))


def plain_digits(cell: str) -> str:
    """A number without a typeset minus, spaces between its thousands, or a percent sign."""
    return _GROUPING_SPACE.sub("", cell.replace("−", "-")).removesuffix("%").strip()


def text_column(cells: Sequence[str] | Array, codes: Array | None = None) -> Any:
    """A pandas Categorical of these cells or, with `codes`, of the words at those positions.

    Each distinct word is then looked at only once, however many rows hold it.
    """
    import pandas  # slow to import, and a workflow with no measurements needs none

    positions, words = pandas.factorize(np.asarray(cells, object))
    positions = positions if codes is None else positions[codes]
    return pandas.Categorical.from_codes(positions, pandas.Index(words, object), validate=False)


def column_of(values: Any) -> Any:
    """A column from numbers or any other values. None and NaN are empty cells."""
    array = np.asarray(values)
    if array.dtype.kind == "b":
        return array.astype(float)
    if array.dtype.kind in "iuf":
        return array
    return text_column([_cell_text(cell) for cell in array])


def _cell_text(cell: Any) -> str:
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
    text = text.strip()
    return "" if text in ("None", "nan", "<NA>") else text


class Layout(NamedTuple):
    """The columns that tell apart the rows of a table that was made from a file's arrays.

    Each of the `axes` numbers the rows of a matrix along one axis. The `coordinates` are further
    arrays that the file lists as the labels of its readings.
    """

    axes: tuple[str, ...] = ()
    coordinates: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    """A pandas DataFrame of `cells`, with what an error about one of them needs.

    The columns are named by `column_name`. Each holds numbers, with NaN for an empty cell, or text
    as a Categorical. The index has the row numbers that an editor shows. `headers` holds each
    header as it was written, with its unit. If `typed`, the numbers were stored as numbers, so no
    decimal mark is in doubt. `preamble` is the text above the header. A table has a `layout` if it
    was made from arrays. `notes` are warnings for the user. `stated_by` names the word or the
    wildcard behind each column that is not the file's own. `file_headers` lists the file's columns
    as words count them, whatever has been renamed since.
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
        """A table from (header, cells) pairs. A column with no header and no cells is left out."""
        import pandas

        cells = {}
        headers = {}
        for position, (header, column) in enumerate(columns, 1):
            key = column_name(header.partition("\n")[0])
            if not key and not any(getattr(column, "categories", [True])):
                continue
            key = key or f"unnamed_{position}"
            if key in cells:
                raise InputError(f"{name}: has the column '{key}' twice. Remove one.")
            cells[key] = column
            headers[key] = header.replace("\n", " ") or f"column {position}"
        return cls(name, pandas.DataFrame(cells, row_numbers, copy=False), headers, typed)

    @property
    def row_numbers(self) -> Array:
        return self.cells.index.to_numpy()

    def __len__(self) -> int:
        return len(self.cells)

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.name}, row {self.row_numbers[row]}: {problem}")

    def require(self, holds: Array, problem: Callable[[int], str]) -> None:
        """Name the first row for which something does not hold."""
        if not holds.all():
            row = int(holds.argmin())
            raise self.error(row, problem(row))

    def rows(self, chosen: Array) -> Self:
        """Just the rows of this mask, or of these positions."""
        return replace(self, cells=self.cells.iloc[chosen])

    def with_columns(self, **columns: Any) -> Self:
        """The table with these columns added, replaced or, for None, removed."""
        removed = [name for name in columns if columns[name] is None and name in self.cells]
        cells = self.cells.drop(columns=removed)
        for name, column in columns.items():
            if column is not None:
                cells[name] = column
        return replace(self, cells=cells, headers={x: self.headers.get(x, x) for x in cells})

    def without(self, names: Iterable[str]) -> Self:
        """The table without these columns, which it need not have."""
        return self.with_columns(**dict.fromkeys(names))

    def with_note(self, note: str) -> Self:
        return replace(self, notes=(*self.notes, f"{self.name}: {note}"))

    def label_column(self, key: str) -> str:
        """The column by which `--select` or `--by` means this key. A path's wildcard goes first."""
        name = column_name(key)
        if name + OF_THE_PATH in self.cells:
            return name + OF_THE_PATH
        if name not in self.cells:
            raise InputError(f"{self.name}: has no column '{key}'; {suggestion(key, self.cells)}")
        return name

    def compact(self) -> Self:
        """The table without the words that none of its rows holds any more."""
        texts = {name: self.cells[name].array for name in self.cells if self.is_text(name)}
        return self.with_columns(
            **{k: text_column(x.categories[x.codes]) for k, x in texts.items()}
        )

    def without_nan_words(self) -> Self:
        """The table with the cells emptied that say "not measured", as NaN and n/a do."""
        columns = {}
        for name in filter(self.is_text, self.cells):
            codes, words = self.text(name)
            emptied = ["" if word.lower() in _NAN_WORDS else word for word in words]
            if emptied != words:
                columns[name] = text_column(emptied, codes)
        return self.with_columns(**columns)

    def emptied(self, name: str, rows: Array) -> Self:
        """The table with a column's cells emptied in the rows of this mask."""
        if self.is_text(name):
            return self.with_columns(**{name: text_column(np.where(rows, "", self.words(name)))})
        return self.with_columns(**{name: np.where(rows, np.nan, self.cells[name])})

    def with_header(self, name: str, header: str) -> Self:
        return replace(self, headers={**self.headers, name: header})

    def renamed(self, patterns: Mapping[str, str]) -> Self:
        """The table with each column whose name fits one of the patterns under its usual name."""
        names: dict[str, str] = {}
        for usual, pattern in patterns.items():
            found = [name for name in self.cells if re.fullmatch(pattern, name)]
            found = [name for name in found if self.filled(name).any()] or found[:1]
            if len(found) > 1:
                raise InputError(
                    f"{self.name}: '{found[0]}' and '{found[1]}' both look like '{usual}'. Keep "
                    f"one."
                )
            names |= dict.fromkeys(found, usual)
        unseated = [x for x in names.values() if x in self.cells and x not in names]
        cells = self.cells.drop(columns=unseated).rename(columns=names)
        headers = {names.get(x, x): self.headers[x] for x in self.cells if x not in unseated}
        return replace(self, cells=cells, headers=headers)

    def is_text(self, name: str) -> bool:
        return self.cells[name].dtype.name == "category"

    def text(self, name: str) -> tuple[Array, list[str]]:
        """The distinct words of a column, after the position of each row's word among them."""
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
        """A cell as an error quotes it."""
        cell = self.cells[name].iloc[row]
        return cell[:40] if isinstance(cell, str) else f"{cell:g}"

    def matches(self, name: str, test: Callable[[str], object]) -> Array:
        """Which rows' cells pass the test."""
        codes, words = self.text(name)
        return np.array([bool(test(word)) for word in words], bool)[codes]

    def filled(self, name: str) -> Array:
        """Which rows have something in this column, which may be absent."""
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
        """A column of finite numbers, with either decimal mark. Whole ones may be in thousands."""
        self.require(
            self.filled(name), lambda _: f"'{name}' is empty. Fill it in, or delete the row."
        )
        if self.is_text(name):
            codes, words = self.text(name)
            found = [self._number(word, whole) for word in words]
            self.require(
                np.array([not isinstance(value, str) for value in found], bool)[codes],
                lambda row: f"'{name}' is {self.cell(name, row)!r}{found[codes[row]]}",
            )
            values = np.array([0 if isinstance(x, str) else x for x in found], float)[codes]
        else:
            values = self.cells[name].to_numpy(float)
        self.require(
            np.abs(values) < (1e15 if whole else 1e150),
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

    def _number(self, written: str, whole: bool) -> float | str:
        """The value, NaN for what is no number, or the rest of a message about its ambiguity."""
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
            return math.nan
        value = float(cell.replace(",", ".")) / (100 if written.endswith("%") else 1)
        if MAYBE_THOUSANDS.fullmatch(cell) and (marks or {"."}) != {cell[-4]}:
            return (
                f", which is ambiguous: it may mean {value:g} or {value * 1000:.0f}. Save the file "
                "without thousands separators."
            )
        return value

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that somewhere in the table can only be decimal."""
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
