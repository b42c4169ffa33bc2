"""A user's table, by columns, whose cells are read as numbers only when they are asked for."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError

NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*(?:(?!\1)[.,]0+)?")
_GROUPING_SPACE = re.compile(r"(?<=\d)[ \xa0\u2007\u2009\u202f'’](?=\d{3}(?!\d))")
_TRUTH = {"true": "1", "false": "0"}


class Text(NamedTuple):
    """A column whose row n holds `words[codes[n]]`, so that each word is looked at once."""

    codes: Array
    words: list[str]

    @classmethod
    def of(cls, cells: Sequence[str]) -> Self:
        code = {word: position for position, word in enumerate(dict.fromkeys(cells))}
        return cls(np.fromiter(map(code.__getitem__, cells), np.int32, len(cells)), list(code))


Column = Text | Array  # an array holds numbers, with NaN for an empty cell


def column_name(header: str) -> str:
    """In lower case, with `_` between the words.

    >>> column_name(" Rabi rate (MHz)")
    'rabi_rate_mhz'
    """
    return "_".join(re.findall(r"[^\W_]+", header.lower()))


def plain_digits(cell: str) -> str:
    """A number without a typeset minus, spaces between its thousands, or a percent sign."""
    return _GROUPING_SPACE.sub("", cell.replace("−", "-")).removesuffix("%").strip()


def column_of(values: Any) -> Column:
    """A column from numbers or any other values. None and NaN are empty cells."""
    array = np.asarray(values)
    if array.dtype.kind in "biuf":
        return array.astype(float) if array.dtype.kind == "b" else array
    cells = (cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in array)
    return Text.of(
        ["" if (c := str(cell).strip()) in ("None", "nan", "<NA>") else c for cell in cells]
    )


@dataclass(frozen=True)
class Table:
    """`cells` and `headers` are by `column_name`; a header is as it was written, with its unit.

    `row_numbers` are those that an editor shows. If `typed`, the numbers were stored as numbers,
    so no decimal mark is in doubt. `preamble` is the text above the header.
    """

    name: str
    cells: Mapping[str, Column]
    headers: Mapping[str, str]
    row_numbers: Array
    typed: bool
    preamble: str = ""

    @classmethod
    def from_columns(
        cls, name: str, columns: Sequence[tuple[str, Column]], row_numbers: Array, *, typed: bool
    ) -> Self:
        """From (header, cells) pairs. Columns that are empty all the way down keep only a name."""
        cells: dict[str, Column] = {}
        headers = {}
        for position, (header, column) in enumerate(columns, 1):
            key = column_name(header.partition("\n")[0])
            if not key and isinstance(column, Text) and not any(column.words):
                continue
            key = key or f"unnamed_{position}"
            if key in cells:
                raise InputError(f"{name}: has the column '{key}' twice. Remove one.")
            cells[key], headers[key] = column, header.replace("\n", " ") or f"column {position}"
        return cls(name, cells, headers, row_numbers, typed)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.name}, row {self.row_numbers[row]}: {problem}")

    def require(self, holds: Array, problem: Callable[[int], str]) -> None:
        """Name the first row for which something does not hold."""
        if not holds.all():
            raise self.error(row := int(holds.argmin()), problem(row))

    def rows(self, chosen: Array) -> Self:
        """Just the rows of this mask, or of these positions."""
        cells = {
            name: Text(column.codes[chosen], column.words)
            if isinstance(column, Text)
            else column[chosen]
            for name, column in self.cells.items()
        }
        return replace(self, cells=cells, row_numbers=self.row_numbers[chosen])

    def with_columns(self, **columns: Column | None) -> Self:
        """The table with these columns added, replaced or, for None, removed."""
        cells = {name: x for name, x in {**self.cells, **columns}.items() if x is not None}
        return replace(self, cells=cells, headers={x: self.headers.get(x, x) for x in cells})

    def renamed(self, patterns: Mapping[str, str]) -> Self:
        """The table with each column whose name fits one of the patterns under its usual name."""
        cells, headers = dict(self.cells), dict(self.headers)
        for usual, pattern in patterns.items():
            found = [name for name in self.cells if re.fullmatch(pattern, name)]
            found = [name for name in found if self.filled(name).any()] or found[:1]
            if len(found) > 1:
                raise InputError(
                    f"{self.name}: '{found[0]}' and '{found[1]}' both look like '{usual}'. Keep "
                    f"one."
                )
            for name in found:
                cells[usual], headers[usual] = cells.pop(name), headers.pop(name)
        return replace(self, cells=cells, headers=headers)

    def text(self, name: str) -> Text:
        if isinstance(column := self.cells[name], Text):
            return column
        values, codes = np.unique(column, return_inverse=True)
        return Text(codes, ["" if np.isnan(value) else f"{value:.15g}" for value in values])

    def cell(self, name: str, row: int) -> str:
        """A cell as an error quotes it."""
        column = self.cells[name]
        return (
            column.words[column.codes[row]][:40] if isinstance(column, Text) else f"{column[row]:g}"
        )

    def matches(self, name: str, test: Callable[[str], object]) -> Array:
        """Which rows' cells pass the test."""
        codes, words = self.text(name)
        return np.array([bool(test(word)) for word in words], bool)[codes]

    def filled(self, name: str) -> Array:
        """Which rows have something in this column, which may be absent."""
        if (column := self.cells.get(name)) is None:
            return np.zeros(len(self), bool)
        return self.matches(name, bool) if isinstance(column, Text) else ~np.isnan(column)

    def numbers(self, name: str, *, whole: bool = False) -> Array:
        """A column of finite numbers, with either decimal mark. Whole ones may be in thousands."""
        self.require(
            self.filled(name), lambda _: f"'{name}' is empty. Fill it in, or delete the row."
        )
        if isinstance(column := self.cells[name], Text):
            found = [self._number(word, whole) for word in column.words]
            self.require(
                np.array([not isinstance(value, str) for value in found], bool)[column.codes],
                lambda row: f"'{name}' is {self.cell(name, row)!r}{found[column.codes[row]]}",
            )
            values = np.array([0 if isinstance(x, str) else x for x in found], float)[column.codes]
        else:
            values = column.astype(float, copy=False)
        self.require(
            np.abs(values) < (1e15 if whole else 1e150),
            lambda row: (
                f"'{name}' is {self.cell(name, row)!r}. Write a finite number, in digits alone."
            ),
        )
        if whole and (isinstance(column, Text) or column.dtype.kind == "f"):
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
        if (
            whole
            and (grouped := _GROUPED.fullmatch(cell))
            and (grouped[2] or {grouped[1]} != marks)
        ):
            cell = cell.replace(grouped[1], "")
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
        for column in self.cells.values():
            if not isinstance(column, Text):
                marks |= {"."} if column.dtype.kind == "f" else set()
                continue
            cells = (word.removesuffix("%") for word in column.words)
            plain = (c for c in cells if NUMBER.fullmatch(c) and not MAYBE_THOUSANDS.fullmatch(c))
            marks |= {mark for cell in plain for mark in ".," if mark in cell}
        return marks
