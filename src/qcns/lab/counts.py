"""A lab's counts file: `probe, axis, shots, survived`, or `probe, axis, probability[, stderr]`."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError
from qcns.reconstruction.flags import number_ranges
from qcns.reconstruction.measurement import AXES, Measurement, from_counts
from qcns.storage.tables import Row, Table, read_table

_COLUMNS = "'probe, axis, shots, survived' or 'probe, axis, probability'"
_STDERR_NAMES = ("stderr", "std_err", "std_error", "standard_error")


@dataclass(frozen=True)
class Counts:
    """The rows of a file, as arrays (row,). At most one of `shots` and `stderr` is given."""

    table: Table
    probe: Array
    axis: Array
    probability: Array
    shots: Array | None
    stderr: Array | None

    def measurement(self, probes: Array) -> Measurement:
        """Pool the rows of each of these `probes` and each axis."""
        position = {probe: row for row, probe in enumerate(probes)}
        for row, probe in zip(self.table.rows, self.probe, strict=True):
            if probe not in position:
                known = number_ranges(sorted(probes))
                problem = f"probe {probe:.0f} is unknown. The waveform table has probes {known}."
                raise self.table.error(row, problem)
        cell = np.array([position[probe] for probe in self.probe]) * 3 + self.axis

        def pooled(values: Array) -> Array:
            return np.bincount(cell, values, minlength=3 * len(probes)).reshape(-1, 3)

        if self.shots is not None:
            return from_counts(pooled(self.probability * self.shots), pooled(self.shots))
        weight = np.ones(len(cell))
        if self.stderr is not None:  # inverse variances, unless a row claims to be exact
            has_exact = pooled(self.stderr == 0).ravel()[cell] > 0
            weight = np.where(has_exact, 1, np.maximum(self.stderr, 1e-100)) ** -2.0
        weight /= pooled(weight).ravel()[cell]
        survival = np.where(pooled(weight) > 0, pooled(weight * self.probability), np.nan)
        if self.stderr is None:
            return Measurement(survival, None)
        stderr = np.sqrt(pooled((weight * self.stderr) ** 2))
        return Measurement(survival, stderr, "the stderr column of the counts file")


def read_counts(path: Path) -> Counts:
    """Read and check every row."""
    table = read_table(
        path, lambda names: {"probe", "axis"} <= set(names), f"the columns {_COLUMNS}"
    )
    counted = {"shots", "survived"} <= set(table.columns) and (
        "probability" not in table.columns or not table.is_blank("survived")
    )
    if not counted and "probability" not in table.columns:
        raise InputError(f"{path}: needs the columns {_COLUMNS}. Check the header's spelling.")
    errors = next((name for name in _STDERR_NAMES if not (counted or table.is_blank(name))), None)
    has_shots = counted or not (errors or table.is_blank("shots"))

    values = []
    for row in table.rows:
        probe, axis = table.number(row, "probe", whole=True), _axis(table, row)
        shots = _at_least(1, table, row, "shots", whole=True) if has_shots else np.nan
        probability = _survived(table, row, shots) / shots if counted else _probability(table, row)
        stderr = _at_least(0, table, row, errors) if errors else np.nan
        values.append((probe, axis, probability, shots, stderr))
    probes, axes, probabilities, all_shots, stderrs = map(np.array, zip(*values, strict=True))
    if not axes.any():
        raise InputError(f"{path}: has only the x axis, which sees no amplitude noise. Add y or z.")
    return Counts(
        table,
        probes,
        axes,
        probabilities,
        all_shots if has_shots else None,
        stderrs if errors else None,
    )


def counts_sheet(probes: Array, shots: int | None = None, survived: Array | None = None) -> str:
    """The text of a counts file: empty, or with (probe, axis) counts out of `shots`."""
    rows = [
        f"{probe},{axis},{shots or ''},{'' if survived is None else survived[row, column]}\n"
        for row, probe in enumerate(probes)
        for column, axis in enumerate(AXES)
    ]
    return "".join(["probe,axis,shots,survived\n", *rows])


def _axis(table: Table, row: Row) -> int:
    axis = table.text(row, "axis")
    if axis.lower() not in AXES:
        raise table.error(row, f"the axis {axis[:40]!r} is unknown. Use x, y or z.")
    return AXES.index(axis.lower())


def _at_least(least: int, table: Table, row: Row, column: str, *, whole: bool = False) -> float:
    value = table.number(row, column, whole=whole)
    if value < least:
        raise table.error(
            row, f"'{column}' is {value:g}. Make it {least} or more, or delete the row."
        )
    return value


def _survived(table: Table, row: Row, shots: float) -> float:
    survived = _at_least(0, table, row, "survived", whole=True)
    if survived > shots:
        problem = f"{survived:.0f} survived out of {shots:.0f} shots. Are the two columns swapped?"
        raise table.error(row, problem)
    return survived


def _probability(table: Table, row: Row) -> float:
    probability = table.number(row, "probability")
    if not 0 <= probability <= 1:
        raise table.error(
            row, f"the probability {probability:g} is outside 0 to 1. Write 86% as 0.86."
        )
    return probability
