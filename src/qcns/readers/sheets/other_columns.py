"""The columns of a counts table that qcns does not use: each is harmless and named, or a refusal.

A column may number the repeats, log something such as a temperature, or hold a setting such as a
power. Rows of different settings must never be pooled.
"""

import re
import shlex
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
_MOST_SETTINGS = 10  # that are looked for in a column whose values do not each span the sheet
_MOST_OF_THE_SHEET = 0.75  # of its cells
_LEAST_VARIANCE = 1e-14  # which keeps the weight of an exact row finite
_FEWEST_FOR_SCATTER = 5  # degrees of freedom


class _Rows(NamedTuple):
    """The rows of a `table`, with (row,) arrays. The rows of one `cell` are repeats."""

    table: Table
    cell: Array
    probability: Array
    variance: Array | None


def unused_headers(
    table: Table, names: list[str], cell: Array, probability: Array, variance: Array | None
) -> list[str]:
    """The headers to name in a warning. Raise if a column splits the rows into settings.

    `cell` is the same for the repeats of a probe's row, and negative for an idle row.
    """
    markers = [name for name in names if may_number_repeats(name)]
    others = [name for name in names if name not in markers]
    is_driven = cell >= 0
    driven = _Rows(
        table.rows(is_driven),
        np.unique(cell[is_driven], return_inverse=True)[1],
        probability[is_driven],
        None if variance is None else variance[is_driven],
    )
    for name in others:
        if name not in ("probability", "stderr", "survived") and _is_setting(driven, name, markers):
            raise told_apart(table.name, name, list(dict.fromkeys(table.words(name))))
    coordinates = [name for name in others if _OF_A_SIMULATION.fullmatch(name)]
    if len(coordinates) == 3:
        others = [name for name in others if name not in coordinates]
    return [table.headers[name] for name in others]


def may_number_repeats(name: str) -> bool:
    """Whether a column's name is that of a counter, a clock or a note, and not of a setting."""
    is_counter_of_files = name == f"i{OF_THE_PATH}"  # as in t1_{i}.csv
    return is_counter_of_files or bool(_NUMBERS_REPEATS.fullmatch(name.removesuffix(OF_THE_PATH)))


def names_a_qubit(name: str) -> bool:
    """Whether a column's name says that it tells qubits, ions, atoms or sites apart."""
    return bool(_SYSTEM.search(name))


def told_apart(source: str, name: str, values: list[str]) -> InputError:
    """The refusal of a column that marks different settings. Its advice is safe to paste."""
    name = name.removesuffix(OF_THE_PATH)
    choice = shlex.quote(f"{name}={values[0][:40]}")
    return InputError(
        f"{source}: the column '{name}' tells apart rows that would be pooled: "
        f"{listed(x[:40] for x in values)}. Choose some with --select {choice}, analyse each with "
        f"--by {shlex.quote(name)}, or rename the column to 'repeat' if they are repeats."
    )


def check_labels(tables: list[Table], wildcards: frozenset[str]) -> None:
    """Refuse files that differ in their qubit, or in a wildcard that numbers no repeats."""
    names = dict.fromkeys(name for table in tables for name in table.cells)
    for name in names:
        is_setting = name in wildcards and not may_number_repeats(name)
        if not (is_setting or names_a_qubit(name)):
            continue
        holding = [table for table in tables if name in table.cells]
        values = dict.fromkeys(word for table in holding for word in table.words(name))
        if len(values) > 1:
            raise told_apart(tables[0].name, name, list(values))


def _is_setting(rows: _Rows, name: str, markers: list[str]) -> bool:
    """Whether a column's values are settings. The `markers` are columns that number repeats."""
    value = groups(rows.table, [name])
    if not value.any():
        return False
    if names_a_qubit(name):
        return True
    # A part is the rows of one cell that share a value.
    cells = rows.cell.max() + 1
    pairs, part, sizes = np.unique(
        value * cells + rows.cell, return_inverse=True, return_counts=True
    )
    if len(pairs) == cells:
        return False  # the column splits no cell
    spans_sheet = _spans_the_sheet(pairs // cells, sizes, cells)
    is_worth_a_test = spans_sheet or value.max() < _MOST_SETTINGS
    if is_worth_a_test and _differs(rows, part):
        return True
    follows_passes = any(_determines(groups(rows.table, [x]), value) for x in markers)
    is_a_log = follows_passes or bool(_LOGS.search(name))
    return spans_sheet and not is_a_log


def _spans_the_sheet(value: Array, sizes: Array, cells: int) -> bool:
    """Whether most values come with most rows of the sheet, equally often, as a setting does."""
    if value.max() + 1 > 2 * len(value) / cells:
        return False
    each = np.split(sizes, np.flatnonzero(np.diff(value)) + 1)
    return bool(
        np.median([np.bincount(found).max() for found in each]) >= _MOST_OF_THE_SHEET * cells
    )


def _determines(marker: Array, value: Array) -> bool:
    """Whether the value changes only when the number of a pass through the sheet does."""
    passes = len(np.unique(marker))
    return passes < len(marker) and len(np.unique(marker * len(value) + value)) == passes


def _differs(rows: _Rows, part: Array) -> bool:
    """Whether the parts of each cell differ by more than their errors, and than their own rows."""
    if rows.variance is None:
        return False
    weight = 1 / np.maximum(rows.variance, _LEAST_VARIANCE)

    def scatter(group: Array) -> float:
        mean = np.bincount(group, weight * rows.probability) / np.bincount(group, weight)
        return float(weight @ (rows.probability - mean[group]) ** 2)

    freedom_between = part.max() - rows.cell.max()
    freedom_within = len(part) - part.max() - 1
    within = 1.0
    if freedom_within > _FEWEST_FOR_SCATTER:
        within = max(1, scatter(part) / freedom_within)
    chi_square = (scatter(rows.cell) - scatter(part)) / within
    # Twice what chance gives, and six of its standard deviations beyond that
    return bool(chi_square > 2 * freedom_between + 6 * np.sqrt(2 * freedom_between))
