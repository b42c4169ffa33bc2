"""Check that rows with the same times are repeats of one decay curve, before they are averaged."""

import shlex
from dataclasses import dataclass
from typing import Self

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError
from qcns.readers.curves.agreement import FEWEST_POINTS, Comparison, compare_rows
from qcns.readers.curves.words import says_repeats
from qcns.readers.sheets.counts import Counts
from qcns.readers.sheets.layouts import groups, ranks
from qcns.readers.sheets.other_columns import may_number_repeats
from qcns.readers.tables.columns import Layout, Table

# The chance that true repeats are refused. A survey of a thousand files then seldom loses one.
_FALSE_ALARMS = 1e-4
_LEAST_FILL = 0.25  # of a (row, time) array; below it, the rows were not measured at the same times
_AS_REPEATS = (
    "If they are repeats all the same, add the word rows=repeats after the file's name, and qcns "
    "will average them."
)


@dataclass(frozen=True)
class _Curve:
    """All the readings of one decay curve for one prepared state, + or −, with their repeats.

    Each array has an entry for each reading. `positions` is its row in the table, `time` numbers
    its time from 0, and `value` is the reading as a probability. `variance` is the mean variance of
    a reading, or None if it is unknown.
    """

    positions: Array  # in the table
    time: Array
    value: Array
    variance: float | None  # the mean of the readings', if the file gives their errors or shots

    @classmethod
    def at(cls, counts: Counts, variance: Array | None, positions: Array) -> Self:
        """Collect one decay curve from the rows at `positions` in a table of measured `counts`.

        `variance` is that of the probability in each of the table's rows, or None if it is unknown.
        """
        _, time = np.unique(counts.probe[positions], return_inverse=True)
        mean_variance = None if variance is None else float(variance[positions].mean())
        return cls(positions, time, counts.probability[positions], mean_variance)

    def by_row(self, label: Array) -> tuple[Array | None, int]:
        """Arrange a curve's readings as a (repeat, time) array, to compare its repeats.

        `label` says which repeat each of the table's readings belongs to. Repeats with too few
        points are left out, and the array is None if fewer than two share their times. The second
        result counts the repeats whose times are mostly not shared with another.
        """
        times = self.time.max() + 1
        _, row = np.unique(label[self.positions], return_inverse=True)
        cells, cell = np.unique(row * times + self.time, return_inverse=True)
        row_of_cell, time_of_cell = np.divmod(cells, times)
        is_shared = np.bincount(time_of_cell)[time_of_cell] > 1
        points = np.bincount(row_of_cell)
        shared_points = np.bincount(row_of_cell, is_shared)
        is_curve = points >= FEWEST_POINTS
        rows_on_their_own = int(np.sum(is_curve & (shared_points < points / 2)))

        kept = is_curve[row_of_cell] & is_shared
        rows, row_of_kept = np.unique(row_of_cell[kept], return_inverse=True)
        shared_times, time_of_kept = np.unique(time_of_cell[kept], return_inverse=True)
        if len(rows) < 2 or kept.sum() < _LEAST_FILL * len(rows) * len(shared_times):
            return None, rows_on_their_own
        means = np.bincount(cell, self.value) / np.bincount(cell)
        readings = np.full((len(rows), len(shared_times)), np.nan)
        readings[row_of_kept, time_of_kept] = means[kept]
        return readings, rows_on_their_own


def check_pooling(counts: Counts, curve_of_point: Array) -> list[str]:
    """Check that readings at the same times are repeats of one decay curve, and can be averaged.

    `counts` holds a file's rows, each with the number of the data point that it measures.
    `curve_of_point` gives the curve of each point, or −1 if it only calibrates the readout. The
    result is a list of warnings. If the rows of a matrix are different curves, an InputError is
    raised.
    """
    table = counts.table
    curves = _curves_of(counts, curve_of_point)
    layout = table.layout or Layout()
    notes = []
    is_explained = _numbers_its_repeats(table)
    for name in (*layout.coordinates, *layout.axes):
        if name not in table.cells or says_repeats(name):
            continue
        label = groups(table, [name])
        comparison, own_times = _compared(curves, label)
        if own_times and name in layout.axes:
            raise _refusal(table, name, "have different times, so qcns cannot compare them")
        if comparison is None:
            continue
        if comparison.differ:
            raise _refusal(table, name, f"{_difference(comparison)}, so they are no repeats")
        if comparison.in_doubt:
            raise _refusal(
                table, name, "lie far apart, with too few points to tell if that is noise"
            )
        is_explained = True
        if comparison.drift:
            notes.append(_drift_note(table, comparison))
        elif name in layout.coordinates:
            notes.append(
                f"{table.name}: the curves at each value of '{table.headers[name]}' agree as "
                "repeats do, so they are pooled"
            )
    has_counter = table.layout is None and any(map(may_number_repeats, table.cells))
    if is_explained or has_counter:
        return notes
    return _check_unlabelled(counts, curves)


def split_by_sign(group: Array, sign: Array) -> Array:
    """Return a number for each row that combines its `group` g and its prepared state's `sign`.

    The number is 2g for the sign +, and 2g + 1 for the sign −. Rows then share a number only if
    they have the same integer g, such as the index of their data point, and prepare the same one of
    two opposite states.
    """
    is_negative = sign < 0
    return 2 * group + is_negative


def _numbers_its_repeats(table: Table) -> bool:
    """Whether a table marks its rows as repeats of one measurement, by the name of a column.

    A column `repeat` always does. One with a name such as `rep` or `trial` does if its values vary.
    """
    names = filter(says_repeats, table.cells)
    return any(name == "repeat" or groups(table, [name]).any() for name in names)


def _check_unlabelled(counts: Counts, curves: list[_Curve]) -> list[str]:
    """Test whether a file that lists the same times several times over holds repeats of one curve.

    `counts` holds the rows of a file with no column that tells those runs apart, and `curves` holds
    them split by decay curve. If the runs agree within their noise, the result is an empty list. If
    not, a CSV file or the like gives a list with one warning. A file of arrays raises an
    InputError, because an array that was not read may tell the runs apart.
    """
    table = counts.table
    passes = ranks(split_by_sign(counts.probe, counts.sign))
    comparison, _ = _compared(curves, passes)
    if comparison is None or not comparison.differ:
        return []
    finding = (
        f"{table.name}: has its times {passes.max() + 1} times over, and those passes "
        f"{_difference(comparison)}"
    )
    if table.layout is None:
        return [f"{finding}. They are pooled. If they are different curves, give each its own file"]
    raise InputError(
        f"{finding}, so they are no repeats of one decay curve, and qcns does not average them. If "
        "another array tells them apart, analyse each curve with --by ARRAY, or "
        f"choose one with --select ARRAY=VALUE. {_AS_REPEATS}"
    )


def _curves_of(counts: Counts, curve_of_point: Array) -> list[_Curve]:
    """Split the measured rows in `counts` into groups, by decay curve and prepared state (+ or −).

    Each row measures one data point, and `curve_of_point` gives the curve of each point. It is −1
    for a point that only calibrates the readout, whose rows are left out.
    """
    curve = curve_of_point[counts.probe]
    key = split_by_sign(curve, counts.sign)
    order = np.flatnonzero(curve >= 0)
    order = order[np.argsort(key[order], kind="stable")]
    parts = np.split(order, np.flatnonzero(np.diff(key[order])) + 1)
    _, cell = np.unique(split_by_sign(counts.probe, counts.sign), return_inverse=True)
    variance = counts.variance(cell)
    return [_Curve.at(counts, variance, positions) for positions in parts if len(positions)]


def _compared(curves: list[_Curve], label: Array) -> tuple[Comparison | None, bool]:
    """Test whether the supposed repeats of each decay curve agree, and return the worst result.

    `label` says which repeat each reading belongs to. The first result is None if nothing can be
    compared. The second says whether the repeats of any curve were measured at different times.
    """
    if not label.any():
        return None, False
    comparisons = []
    own_times = False
    for curve in curves:
        readings, rows_on_their_own = curve.by_row(label)
        own_times |= rows_on_their_own > 1
        if readings is not None:
            comparisons.append(compare_rows(readings, _FALSE_ALARMS / len(curves), curve.variance))
    return max(comparisons, default=None), own_times


def _difference(comparison: Comparison) -> str:
    """Return a phrase for a message that says how much the supposed repeats of a curve differ."""
    if comparison.size > 1:
        return "differ by more than the whole range of their mean"
    return f"differ beyond their noise, by {100 * comparison.size:.2g}% of the curve's range"


def _drift_note(table: Table, comparison: Comparison) -> str:
    """Return the warning that a curve's repeats are averaged, but their offset or gain drifts."""
    return (
        f"{table.name}: its rows have one shape, so they are pooled as repeats. Their offset or "
        f"gain drifts by {100 * comparison.size:.2g}% of the curve's range. If they are different "
        "curves, choose one, or analyse each with --by"
    )


def _refusal(table: Table, name: str, finding: str) -> InputError:
    """Return the InputError for curves that cannot be averaged as repeats of one measurement.

    The column `name` tells the curves apart, and `finding` says what is wrong with them.
    """
    values = list(dict.fromkeys(table.words(name)))
    choice = shlex.quote(f"{name}={values[0]}")
    return InputError(
        f"{table.name}: holds {len(values)} rows of readings, one for each value of '{name}'. They "
        f"{finding}. Choose one row with --select {choice}, or analyse each with --by "
        f"{shlex.quote(name)}. {_AS_REPEATS}"
    )
