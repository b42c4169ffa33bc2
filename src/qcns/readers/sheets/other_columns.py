"""The columns of a counts table that qcns does not use: each is harmless and named, or a refusal.

A column may number the repeats, log something such as a temperature, or hold a setting such as a
power. Rows of different settings must never be pooled.
"""

import re
import shlex

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError, listed
from qcns.readers.sheets.layouts import groups
from qcns.readers.tables.columns import Table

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


def unused_headers(
    table: Table, names: list[str], cell: Array, probability: Array, variance: Array | None
) -> list[str]:
    """The headers to name in a warning. Raise if a column splits the rows into settings.

    `cell` is the same for the repeats of a probe's row, and negative for an idle row.
    """
    markers = [name for name in names if _NUMBERS_REPEATS.fullmatch(name)]
    others, rows = [name for name in names if name not in markers], cell >= 0
    cell = np.unique(cell[rows], return_inverse=True)[1]
    for name in others:
        value = np.unique(groups(table, [name])[rows], return_inverse=True)[1]
        if not value.any() or name in ("probability", "stderr", "survived"):
            continue
        pairs, part, sizes = np.unique(
            value * len(cell) + cell, return_inverse=True, return_counts=True
        )
        is_split = len(pairs) > cell.max() + 1
        spans_sheet = is_split and _spans_the_sheet(pairs // len(cell), sizes, cell.max() + 1)
        differs = (
            (spans_sheet or (is_split and value.max() < _MOST_SETTINGS))
            and variance is not None
            and _differs(probability[rows], variance[rows], cell, part)
        )
        is_explained = _LOGS.search(name) or any(
            _determines(groups(table, [x])[rows], value) for x in markers
        )
        if _SYSTEM.search(name) or differs or (spans_sheet and not is_explained):
            raise told_apart(table.name, name, list(dict.fromkeys(table.words(name))))
    coordinates = [name for name in others if _OF_A_SIMULATION.fullmatch(name)]
    if len(coordinates) == 3:
        others = [name for name in others if name not in coordinates]
    return [table.headers[name] for name in others]


def told_apart(source: str, name: str, values: list[str]) -> InputError:
    """The refusal of a column that marks different settings. Its advice is safe to paste."""
    choice = shlex.quote(f"{name}={values[0][:40]}")
    return InputError(
        f"{source}: the column '{name}' tells apart rows that would be pooled: "
        f"{listed(x[:40] for x in values)}. Choose some with --select {choice}, analyse each with "
        f"--by {shlex.quote(name)}, or rename the column to 'repeat' if they are repeats."
    )


def check_labels(tables: list[Table], wildcards: frozenset[str]) -> None:
    """Refuse files that differ in their qubit, or in a wildcard that numbers no repeats."""
    for name in dict.fromkeys(name for table in tables for name in table.cells):
        if _SYSTEM.search(name) or (name in wildcards and not _NUMBERS_REPEATS.fullmatch(name)):
            values = dict.fromkeys(x for t in tables if name in t.cells for x in t.words(name))
            if len(values) > 1:
                raise told_apart(tables[0].name, name, list(values))


def _spans_the_sheet(value: Array, sizes: Array, cells: int) -> bool:
    """Whether most values come with most rows of the sheet, equally often, as a setting does."""
    if value.max() + 1 > 2 * len(value) / cells:
        return False
    each = np.split(sizes, np.flatnonzero(np.diff(value)) + 1)
    return bool(np.median([np.bincount(found).max() for found in each]) >= 0.75 * cells)


def _determines(marker: Array, value: Array) -> bool:
    """Whether the value changes only when the number of a pass through the sheet does."""
    passes = len(np.unique(marker))
    return passes < len(marker) and len(np.unique(marker * len(value) + value)) == passes


def _differs(probability: Array, variance: Array, cell: Array, part: Array) -> bool:
    """Whether the parts of each cell differ by more than their errors, and than their own rows."""
    weight = 1 / np.maximum(variance, 1e-14)

    def scatter(group: Array) -> float:
        mean = np.bincount(group, weight * probability) / np.bincount(group, weight)
        return float(weight @ (probability - mean[group]) ** 2)

    freedom, spare = part.max() - cell.max(), len(part) - part.max() - 1
    within = max(1, scatter(part) / spare) if spare > 5 else 1
    return bool((scatter(cell) - scatter(part)) / within > 2 * freedom + 6 * np.sqrt(2 * freedom))
