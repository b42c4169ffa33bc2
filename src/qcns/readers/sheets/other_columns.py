"""Checking the columns of a table of counts that qcns does not use.

Such a column may number the repeats, log something such as a temperature, or hold a setting such as
a power. A setting is refused, since rows with different settings must never be pooled.
"""

import itertools
import re
import shlex
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError, listed
from qcns.readers.sheets.layouts import groups
from qcns.readers.tables.columns import OF_THE_PATH, Table

_REPEAT = (
    "repeat|repetition|rep|pass|run|shot|iteration|iter|batch|block|trial|round|cycle|sweep|scan|job"
    "|day|date|time|timestamp|stamp|datetime|index|idx|id|row|order|seed|file|notes?|comments?|unnamed"
)
_SUFFIX = r"\d+|no|nr|num|number|count|name|[mun]?s|min|h|utc|unix|iso|start|end|uuid"
_NUMBERS_REPEATS = re.compile(rf"(?:{_REPEAT})(?:_(?:{_REPEAT}|{_SUFFIX}))*")
_LOGS = re.compile(r"temp|fridge|mxc|kelvin|(^|_)m?k$|humid|pressure|elapsed|operator|user|host")
_SYSTEM = re.compile(r"(^|_)(qubit|ion|site|atom)s?(_(id|idx|index|name|label|no|number))?$")
# xarray takes these three coordinates along with any variable of a simulation.
_OF_A_SIMULATION = re.compile(r"modulation_frequency(_hz)?|detuning(_rad_s)?|t2(_s)?")
_COORDINATES_OF_A_SIMULATION = 3

# The limits below are assumptions.
# A value spans the sheet if it comes with this share of the sheet's measurements.
_MOST_OF_THE_SHEET = 0.75
# A column whose values do not span the sheet is tested as a setting only if it has at most so many.
_MOST_SETTINGS = 10
_FEWEST_FOR_SCATTER = 5  # degrees of freedom, above which the scatter of repeats is trusted
# Results depend on a column if their χ² is over this multiple of its mean by chance,
_CHI_SQUARE_FACTOR = 2
_CHI_SQUARE_DEVIATIONS = 6  # plus so many of its standard deviations.

_LEAST_VARIANCE = 1e-14  # which keeps the weight of an exact row finite


class _Rows(NamedTuple):
    """The rows of a table of counts in which a probe (a drive waveform) was played.

    The arrays are (row,). Rows with the same `cell` number are repeats of one measurement.
    """

    table: Table
    cell: Array
    probability: Array
    variance: Array | None


def unused_headers(
    table: Table, names: list[str], cell: Array, probability: Array, variance: Array | None
) -> list[str]:
    """Return the headers of the unused columns `names` of a table of counts, for a warning.

    Raise an InputError if one holds a setting, such as a power, that differs between rows which
    would be averaged. Each row's `probability` and `variance` show whether the results depend on a
    column. `cell` is equal for the rows that repeat one measurement, and negative for a row with no
    drive.
    """
    counters = [name for name in names if may_number_repeats(name)]
    others = [name for name in names if name not in counters]
    is_driven = cell >= 0
    _, driven_cell = np.unique(cell[is_driven], return_inverse=True)
    driven = _Rows(
        table=table.rows(is_driven),
        cell=driven_cell,
        probability=probability[is_driven],
        variance=None if variance is None else variance[is_driven],
    )
    for name in others:
        is_result = name in ("probability", "stderr", "survived")
        if not is_result and _is_setting(driven, name, counters):
            distinct_values = list(dict.fromkeys(table.words(name)))
            raise told_apart(table.name, name, distinct_values)
    coordinates = [name for name in others if _OF_A_SIMULATION.fullmatch(name)]
    if len(coordinates) == _COORDINATES_OF_A_SIMULATION:
        others = [name for name in others if name not in coordinates]
    return [table.headers[name] for name in others]


def may_number_repeats(name: str) -> bool:
    """Whether a column's `name`, such as run, time or note, allows its rows to be averaged.

    Such a column may differ between the repeats of one measurement, unlike a setting such as a
    power.
    """
    is_counter_of_files = name == f"i{OF_THE_PATH}"  # as in t1_{i}.csv
    return is_counter_of_files or bool(_NUMBERS_REPEATS.fullmatch(name.removesuffix(OF_THE_PATH)))


def names_a_qubit(name: str) -> bool:
    """Whether a column's name says that it tells qubits, ions, atoms or sites apart."""
    return bool(_SYSTEM.search(name))


def told_apart(source: str, name: str, values: list[str]) -> InputError:
    """Return the error for a column `name` that differs between rows which would be averaged.

    `values` are the column's distinct values, and `source` names the file. The options that the
    message suggests are quoted, so they are safe to paste into a shell.
    """
    name = name.removesuffix(OF_THE_PATH)
    choice = shlex.quote(f"{name}={values[0][:40]}")
    shown_values = listed(value[:40] for value in values)
    return InputError(
        f"{source}: the column '{name}' tells apart rows that would be pooled: {shown_values}. "
        "Those rows may be of different qubits or settings, so qcns does not average them. Choose "
        f"some with --select {choice}, analyse each with --by {shlex.quote(name)}, or rename the "
        "column to 'repeat' if they are repeats."
    )


def check_labels(tables: list[Table], wildcards: frozenset[str]) -> None:
    """Raise if `tables` that would be averaged are of different qubits or different settings.

    `wildcards` are the names of the placeholders in the files' paths, such as power in
    t1_{power}.csv. Each counts as a setting, unless its name is that of a counter, such as run.
    """
    for name in _distinct(table.cells for table in tables):
        is_setting = name in wildcards and not may_number_repeats(name)
        if not (is_setting or names_a_qubit(name)):
            continue
        values = _distinct(table.words(name) for table in tables if name in table.cells)
        if len(values) > 1:
            raise told_apart(tables[0].name, name, values)


def _distinct(lists: Iterable[Iterable[str]]) -> list[str]:
    """The words of several lists, each once, in the order in which they first appear."""
    return list(dict.fromkeys(itertools.chain.from_iterable(lists)))


def _is_setting(rows: _Rows, name: str, counters: list[str]) -> bool:
    """Whether the column `name` holds an experimental setting, so its `rows` must not be averaged.

    It does if it names the qubit, or if the measured probabilities depend on it. It also does if
    most measurements were made at each of its values, unless it only logs something such as a
    temperature. `counters` names the columns that number the repeats.
    """
    value = groups(rows.table, [name])
    if not value.any():
        return False  # the column has only one value
    if names_a_qubit(name):
        return True

    # A part is the rows of one cell that share a value.
    cells = rows.cell.max() + 1
    part_keys, part_of_row, part_sizes = np.unique(
        value * cells + rows.cell, return_inverse=True, return_counts=True
    )
    if len(part_keys) == cells:
        return False  # the column splits no cell
    value_of_part = part_keys // cells
    spans_sheet = _spans_the_sheet(value_of_part, part_sizes, cells)
    is_worth_a_test = spans_sheet or value.max() < _MOST_SETTINGS
    if is_worth_a_test and _parts_differ(rows, part_of_row):
        return True

    follows_passes = any(
        _is_constant_in_each_pass(value, groups(rows.table, [counter])) for counter in counters
    )
    is_a_log = follows_passes or bool(_LOGS.search(name))
    return spans_sheet and not is_a_log


def _spans_the_sheet(value_of_part: Array, part_sizes: Array, cells: int) -> bool:
    """Whether a column looks like a swept setting, with most measurements made at each value.

    `cells` is the number of distinct measurements. The two arrays have an entry for each
    combination of a measurement and a value of the column, sorted by value. `value_of_part` is the
    index of that value, and `part_sizes` is the combination's number of rows.
    """
    values = value_of_part.max() + 1
    if values > 2 * len(value_of_part) / cells:
        return False  # the average value comes with under half of the cells
    starts = np.flatnonzero(np.diff(value_of_part)) + 1
    sizes_by_value = np.split(part_sizes, starts)
    # For each value, the largest number of cells that were repeated equally often
    cells_covered = [np.bincount(sizes).max() for sizes in sizes_by_value]
    return bool(np.median(cells_covered) >= _MOST_OF_THE_SHEET * cells)


def _is_constant_in_each_pass(value: Array, pass_number: Array) -> bool:
    """Whether a column keeps one `value` during each pass, or run through all the measurements.

    Both arrays are (row,). The result is False if every row has a `pass_number` of its own.
    """
    passes = len(np.unique(pass_number))
    if passes == len(pass_number):
        return False  # the counter numbers rows, and not passes
    distinct_pairs = len(np.unique(pass_number * len(value) + value))
    return distinct_pairs == passes


def _parts_differ(rows: _Rows, part: Array) -> bool:
    """Whether repeated rows give different probabilities at different values of a column.

    If so, the column is a setting and the `rows` must not be averaged. `part` has a number for each
    row, which is equal for repeats with the same value. The χ² between those groups is tested, with
    the errors widened if the rows within a group scatter more than their errors allow.
    """
    if rows.variance is None:
        return False
    weight = 1 / np.maximum(rows.variance, _LEAST_VARIANCE)

    def chi_square_within(group: Array) -> float:
        mean = np.bincount(group, weight * rows.probability) / np.bincount(group, weight)
        return float(weight @ (rows.probability - mean[group]) ** 2)

    freedom_between = part.max() - rows.cell.max()
    freedom_within = len(part) - part.max() - 1
    within_parts = chi_square_within(part)
    variance_factor = 1.0
    if freedom_within > _FEWEST_FOR_SCATTER:
        variance_factor = max(1, within_parts / freedom_within)
    between_parts = (chi_square_within(rows.cell) - within_parts) / variance_factor

    # By chance, χ² has the mean `freedom_between`, and twice that as its variance.
    deviation = np.sqrt(2 * freedom_between)
    limit = _CHI_SQUARE_FACTOR * freedom_between + _CHI_SQUARE_DEVIATIONS * deviation
    return bool(between_parts > limit)
