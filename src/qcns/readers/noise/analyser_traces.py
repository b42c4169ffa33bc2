"""Find one trace (a measured spectrum) among the settings and numbers of an analyser's file."""

import re
from dataclasses import dataclass
from pathlib import Path

from qcns.errors import InputError
from qcns.readers.noise.blocks import FREQUENCY, find_blocks, is_frequency, is_plain_data
from qcns.readers.noise.headers import table_of_block
from qcns.readers.tables.column_units import unit_after
from qcns.readers.tables.columns import Table, column_name
from qcns.readers.tables.text import (
    SEPARATORS,
    ZIP,
    Row,
    check_size,
    decode,
    read_bytes,
    sheets,
    split,
)
from qcns.readers.tables.titles import units_in_text

_MOST_ROWS = 1_000_000
_MOST_BLOCKS = 100  # that are read from one sheet
_MOST_LISTED = 12  # traces, in a message

_NO_TRACE = re.compile(r"unnamed_\d+|index|point|n|note|notes|comment")
# The columns of amplitude noise in a spectrum that qcns wrote, the best first.
_OUR_AMPLITUDE_COLUMNS = ("corrected_psd_per_hz", "log_ratio_psd_per_hz")
_OUR_DEPHASING_COLUMN = "dephasing_psd_rad2_per_s"

# A level's unit in a title. One that follows a number belongs to that number, as in a marker.
_NUMBER_BEFORE = r"\d\W{0,3}"
_NO_LETTER_BEFORE = r"(?<![^\W\d])"
_DECIBELS = r"db(?:c|m|v)?(?: ?/ ?hz)?"  # dB, dBm or dBc/Hz
_DENSITY = r"[\w^²µμ]+ ?/ ?(?:sqrt|rt|√)? ?\(?hz\)?"  # V^2/Hz or nV/sqrt(Hz)
_LEVEL_UNIT = re.compile(
    rf"(?i)({_NUMBER_BEFORE})?{_NO_LETTER_BEFORE}({_DECIBELS}|{_DENSITY})(?!\w)"
)
_SIDES = re.compile(r"(?i)(?:one|two|single|double)\W?sided")
_BRACKET_OR_RIN = re.compile(r"[(\[]|(?i:rin)")


@dataclass(frozen=True)
class Trace:
    """One measured spectrum in a spectrum analyser's file.

    `frequency` and `level` are the names of its columns of frequencies and of noise levels in
    `table`. `preamble` is the text above the table, with the analyser's settings and any title.
    """

    table: Table
    frequency: str
    level: str
    preamble: str

    @property
    def is_ours(self) -> bool:
        """Whether qcns itself wrote this spectrum, as its columns of bin edges show."""
        return {"frequency_hz", "bin_low_hz", "bin_high_hz"} <= set(self.table.cells)

    @property
    def level_header(self) -> str:
        """The header of this spectrum's column of noise levels, as it is written in the file."""
        return self.table.headers[self.level]

    @property
    def frequency_units(self) -> list[str]:
        """List every unit, such as kHz, that the file states for this spectrum's frequencies.

        A unit may stand in the column's header, or in the lines of text above the table.
        """
        units = []
        after_name = unit_after(FREQUENCY, self.table.headers[self.frequency])
        if re.search(r"[(\[]|hz|rad", after_name, re.IGNORECASE):
            from_bracket = re.sub(r"^[^(\[]*(?=[(\[])", "", after_name)  # or all, if it has none
            units.append(from_bracket)
        units += self._units_in_settings("x|freq|frequency")
        units += units_in_text(self.preamble, "frequency|frequencies|offset", "frequency")
        return units

    @property
    def level_labels(self) -> list[str]:
        """List the texts in the file that may say what this spectrum's noise levels mean.

        These are the column's header and any unit in the analyser's settings. If neither has a
        unit, one from a title is used. A word such as "one-sided" in a title is always included.
        """
        header = self.level_header
        units = self._units_in_settings("y|level")
        header_has_unit = _LEVEL_UNIT.search(header) or _BRACKET_OR_RIN.search(header)
        if not units and not header_has_unit:
            matches = _LEVEL_UNIT.findall(self.preamble)
            in_titles = [unit for number_before, unit in matches if not number_before]
            units = in_titles[-1:]
        sides = _SIDES.findall(self.preamble)
        return [header, *(f"({unit})" for unit in units), *sides[-1:]]

    @property
    def mentioned_units(self) -> list[str]:
        """List the units, such as dBm, that occur in the text above this spectrum's numbers.

        They are hints at the unit of the noise levels. The list is empty if the levels are already
        labelled with a unit.
        """
        if any(_LEVEL_UNIT.search(label) for label in self.level_labels):
            return []
        return [unit for _, unit in _LEVEL_UNIT.findall(self.preamble)]

    def _units_in_settings(self, axis: str) -> list[str]:
        """List the units that an analyser's settings, such as "x-Unit;Hz", state for one axis.

        `axis` is a regular expression for the name of the spectrum's axis, such as "y|level".
        """
        key = rf"\b(?:{axis})[\s_-]*(?:axis)?[\s_-]*units?"
        return re.findall(rf"{key}[\s:=;,]+([^\s;,]+)", self.preamble, re.IGNORECASE)


def read_trace(path: Path, choice: str | None, *, dephasing: bool) -> Trace:
    """Read one trace, which is one measured spectrum, from a spectrum analyser's file.

    `choice` is the trace's name, or its number from 1. It may be None if the file has one trace, or
    if qcns wrote the file. In a file from qcns, the dephasing noise is then read if `dephasing` is
    true, and the amplitude noise otherwise.
    """
    traces = _all_traces(path)
    if not traces:
        raise InputError(
            f"{path}: has no rows that hold a frequency and a noise level as plain numbers. Export "
            "the spectrum as two columns of numbers, with any units in the header and not in the "
            "cells."
        )
    if choice is None and traces[0].is_ours:
        choice = _our_column(traces[0].table, dephasing)

    chosen = [trace for number, trace in enumerate(traces, 1) if _fits(choice, trace, number)]
    if len(chosen) == 1:
        return chosen[0]
    listed = ", ".join(
        f"{number}: '{trace.level_header}' from row {trace.table.row_numbers[0]}"
        for number, trace in enumerate(traces[:_MOST_LISTED], 1)
    )
    problem = f"has {len(traces)} traces" if choice is None else f"has no single trace {choice!r}"
    raise InputError(
        f"{path}: {problem}, so qcns cannot tell which spectrum to read. Beside this file in the "
        "config, set the key 'column' to the name or the number of one of these traces (columns of "
        f"noise levels): {listed}."
    )


def _all_traces(path: Path) -> list[Trace]:
    """List all the spectra in a spectrum analyser's text file or xlsx workbook at `path`."""
    content = read_bytes(path)
    is_workbook = content.startswith(ZIP)
    rows_of_sheets = sheets(path, content) if is_workbook else [_rows_of_text(path, content)]
    traces = []
    for rows in rows_of_sheets:
        for block in find_blocks(path, rows)[:_MOST_BLOCKS]:
            table, preamble = table_of_block(path, block, typed=is_workbook)
            traces += _traces_in(table, preamble)
    return traces


def _rows_of_text(path: Path, content: bytes) -> list[Row]:
    """Split a text file into rows of cells, by the separator that gives most rows of numbers."""
    text = decode(path, content)
    if text.count("\n") > _MOST_ROWS:
        raise InputError(
            f"{path}: has over {_MOST_ROWS:,} rows, which is more than qcns reads for a noise "
            "spectrum. Average neighbouring rows to make the file shorter."
        )
    check_size(path, 0, sum(map(text.count, SEPARATORS)))
    splittings = (split(text, separator) for separator in SEPARATORS)
    return max(splittings, key=_count_data_rows)


def _count_data_rows(rows: list[Row]) -> int:
    """Count the `rows` of an analyser's file that are clearly data, with two or more numbers."""
    return sum(is_plain_data(cells) for _, cells in rows)


def _traces_in(table: Table, preamble: str) -> list[Trace]:
    """List the spectra in `table`, by pairing each column of noise levels with its frequencies.

    A column takes the nearest frequency column to its left, or else the last one. If no header
    names a frequency, the first column of numbers is the frequency. Each spectrum keeps `preamble`,
    the text above the table.
    """
    numeric = [name for name in table.cells if _may_be_in_a_trace(table, name)]
    frequencies = [name for name in numeric if is_frequency(name)] or numeric[:1]
    traces = []
    for position, name in enumerate(numeric):
        if name in frequencies:
            continue
        to_the_left = [other for other in numeric[:position] if other in frequencies]
        frequency = to_the_left[-1] if to_the_left else frequencies[-1]
        traces.append(Trace(table, frequency, name, preamble))
    return traces


def _may_be_in_a_trace(table: Table, name: str) -> bool:
    """Whether the column `name` of an analyser's `table` may hold frequencies or noise levels.

    It may if a cell has digits, and the column is not named like an index or a note.
    """
    has_digits = table.matches(name, lambda cell: re.search(r"\d", cell)).any()
    return bool(has_digits) and not _NO_TRACE.fullmatch(name)


def _our_column(table: Table, dephasing: bool) -> str:
    """The name of the column to read by default from a table of spectra that qcns wrote.

    The column holds the dephasing noise if `dephasing` is true, and otherwise the amplitude noise.
    The table may lack that column.
    """
    if dephasing:
        return _OUR_DEPHASING_COLUMN
    for name in _OUR_AMPLITUDE_COLUMNS:
        if name in table.cells:
            return name
    return _OUR_AMPLITUDE_COLUMNS[0]


def _fits(choice: str | None, trace: Trace, number: int) -> bool:
    """Whether the user's `choice` selects `trace`, which is one of the spectra in a file.

    `number` is that spectrum's position in the file, from 1. The choice may be this number, or the
    column's name with or without its unit. A choice of None selects every spectrum.
    """
    if choice is None or choice == str(number):
        return True
    without_unit = re.split(r"[(\[]", trace.level_header)[0]
    names = (trace.level, column_name(trace.level_header), column_name(without_unit))
    return column_name(choice) in names
