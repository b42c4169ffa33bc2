"""Average the repeated rows of a decay curve into one value and one standard error for each point.

The readings may be counts, a coherence, or an analog signal. Each kind is rescaled to a
probability, so that the code for tables of counts can check the rows and average their repeats. The
result is then scaled back.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import Probabilities
from qcns.errors import InputError
from qcns.readers.curves.iq_axis import IqAxis
from qcns.readers.curves.pooling import check_pooling, split_by_sign
from qcns.readers.curves.signal_scale import Scale, as_probabilities
from qcns.readers.curves.words import says_repeats
from qcns.readers.sheets.counts import Counts, checked_rows, pooled
from qcns.readers.sheets.layouts import NAMES, in_sheet_layout
from qcns.readers.tables.columns import Table, text_column

_FEW_POINTS = 12  # under which the scatter between neighbouring points is hardly known
_MANY_REPEATS = 20  # degrees of freedom, which give a scatter to a sixth
# How far a probability may pass 0 or 1: by a readout correction, or by the noise of a signal
_OVERSHOOT_OF_COUNTS = 0.05
_OVERSHOOT_OF_A_SIGNAL = 0.5
# The signs mirror each other if their difference varies this much more than their sum, over more
# than so many points. The floor keeps two flat curves from being judged by their noise.
_MIRROR_RATIO = 4
_MIRROR_POINTS = 4
_MIRROR_FLOOR = 0.01
# Points whose repeats disagree are left out, if they are under this share of all the points. If
# most disagree, none is worse than the rest.
_MOST_LEFT_OUT = 0.5


class Rows(NamedTuple):
    """For a table of decay curves, which data point each row measures, and on which curve that is.

    Rows that repeat one measurement share a point. `point` numbers the point of each row, and
    `curve_of_point` the curve of each point, with −1 for a point that only calibrates the readout.
    `state` is +1 or −1 in a calibration row of the ground or the excited state, and else 0.
    `has_t1_curve` says whether any curve measures T1.
    """

    point: Array
    curve_of_point: Array
    state: Array
    has_t1_curve: bool


class Readings(NamedTuple):
    """The measured values of one file of decay curves, after its repeated rows are averaged.

    `arrays` maps names such as "value", "stderr" and "shots" to arrays with an entry for each point
    of the curves. `is_measured` marks the points that have a reading. `kind` is "counts",
    "coherence" or "analog". `source` is a phrase that says how the standard errors were found.
    """

    arrays: dict[str, Any]
    is_measured: Array
    kind: str
    source: str
    warnings: tuple[str, ...]


def pooled_readings(table: Table, rows: Rows, axis: IqAxis) -> Readings:
    """Average a table's repeated rows into one value and standard error for each point of a curve.

    `rows` says which point of which decay curve each row measures. If the readout gave I and Q,
    `axis` projects them on one direction in the IQ plane, to give a real signal.
    """
    points = len(rows.curve_of_point)
    table, scale = as_probabilities(_as_sheet(table, rows.point), axis)
    repeats = np.bincount(rows.point, scale.shots).astype(float)
    if rows.state.any():  # calibration points count the same outcome as the other rows do
        scale = scale._replace(kind="analog")
        table = table.without(["sign"])

    counts = _checked(table, scale, rows.has_t1_curve)
    probabilities = pooled(_without_layout(counts), counts.probe.copy(), points)
    notes = [*table.notes, *check_pooling(counts, rows.curve_of_point)]
    is_read = np.isfinite(probabilities.survival[:, 0])  # (point, sign)
    _check_signs(table, probabilities.survival[is_read.all(axis=1), 0])

    weight = is_read / is_read.sum(axis=1, keepdims=True).clip(1)
    value, mean_sign = _values(probabilities, weight, scale)
    excited = rows.point[rows.state < 0]
    value[excited] = -value[excited]
    mean_sign[excited] = -mean_sign[excited]
    stderr, source = _errors(counts, probabilities, weight, scale)
    shots: Array = np.zeros(points)
    if counts.shots is not None:
        shots = np.bincount(counts.probe, counts.shots, points)
    arrays = {
        "value": value,
        "stderr": stderr,
        "mean_sign": mean_sign,
        "shots": shots,
        "repeats": repeats,
    }
    is_measured = weight.sum(axis=1) > 0
    return Readings(arrays, is_measured, scale.kind, source, (*notes, *probabilities.warnings))


def _as_sheet(table: Table, point: Array) -> Table:
    """Put a table of decay curves into the format of qcns's other experiment, with shaped drives.

    The same code can then check and average both. That format identifies a measurement by the
    columns `probe` and `axis`. So `probe` is set to `point`, which numbers the data point that each
    row measures, and the measured `axis` is always x.
    """
    along_x = text_column(["x"], np.zeros_like(point))
    table = table.without_nan_words().with_columns(probe=point, axis=along_x)
    return table.renamed({name: pattern for name, pattern in NAMES.items() if name != "delay"})


def _checked(table: Table, scale: Scale, has_t1_curve: bool) -> Counts:
    """Check the counts or probabilities in a table of decay curves, and return them as Counts.

    An invalid row raises an InputError. `scale` says whether the probabilities come from counts or
    from a rescaled signal, which may lie further outside 0 to 1. `has_t1_curve` says that a curve
    measures T1, so its probability may decay to 0 and not just to 1/2.
    """
    # In a sheet, a delay would mark an idle row.
    table = table.without(name for name in table.cells if name.startswith("delay"))
    overshoot = _OVERSHOOT_OF_COUNTS if scale.kind == "counts" else _OVERSHOOT_OF_A_SIGNAL
    return checked_rows(in_sheet_layout(table), overshoot=overshoot, decays_to_zero=has_t1_curve)


def _without_layout(counts: Counts) -> Counts:
    """Return a copy of the measured `counts` in which columns that number repeats count as used.

    qcns checks the unused columns of a table, in case they tell different experiments apart.
    Columns that come from the axes and coordinates of a file's arrays are exempt, because
    `check_pooling` tests those by comparing the whole decay curves.
    """
    layout = counts.table.layout
    if layout is None:
        return counts
    judged = (*layout.axes, *layout.coordinates, *filter(says_repeats, counts.unused))
    return replace(counts, unused=[name for name in counts.unused if name not in judged])


def _values(probabilities: Probabilities, weight: Array, scale: Scale) -> tuple[Array, Array]:
    """Return each point's reading in its file's own units, and the mean sign that was prepared.

    A point of a decay curve may be measured after preparing the + state, the − state or both.
    `weight` is the (point, sign) share of each in the point's mean, so the mean sign runs from −1
    to 1. `probabilities` are those of finding the prepared state, and `scale` converts them back to
    the file's units.
    """
    mean_sign = np.zeros(len(weight)) if scale.is_a_difference else weight @ [1, -1]
    polarisation = 2 * np.nan_to_num(probabilities.survival[:, 0]) - 1
    value = scale.span * (weight * polarisation).sum(axis=1) + mean_sign * scale.middle
    return value, mean_sign


def _errors(
    counts: Counts, probabilities: Probabilities, weight: Array, scale: Scale
) -> tuple[Array, str]:
    """Return the standard error of each point of a decay curve, and a phrase for how it was found.

    `counts` holds the file's rows, and `probabilities` their means for each point and prepared
    state. `weight` is the share of each state in a point's mean, and `scale` converts to the file's
    units. An error of NaN means that the fit must estimate it. An infinite one marks a point whose
    repeats disagree, which the fit ignores.
    """
    points = len(weight)
    if probabilities.stderr is None:
        of_one_row = _error_from_repeats(counts, points)
        if of_one_row:
            rows_of_point = np.bincount(counts.probe, minlength=points).clip(1)
            stderr = 2 * scale.span * of_one_row / np.sqrt(rows_of_point)
            return stderr, "the scatter between the repeats"
        stderr = np.full(points, np.nan)
        source = "the scatter between neighbouring points"
    else:
        stderr = 2 * scale.span * np.linalg.norm(weight * probabilities.stderr[:, 0], axis=1)
        source = probabilities.source
    inconsistent = probabilities.inconsistent
    if inconsistent is not None and inconsistent.mean() < _MOST_LEFT_OUT:
        stderr[inconsistent] = np.inf
    return stderr, source


def _error_from_repeats(counts: Counts, points: int) -> float:
    """The standard deviation of one row's probability, from the scatter between its repeats.

    `counts` holds the rows of a file of decay curves, which measure this many distinct `points`.
    The result is 0, for "not estimated", unless there are under 12 points and at least 20 degrees
    of freedom among their repeats.
    """
    cell = split_by_sign(counts.probe, counts.sign)
    sizes = np.bincount(cell)
    freedom = len(cell) - np.count_nonzero(sizes)
    if points >= _FEW_POINTS or freedom < _MANY_REPEATS:
        return 0.0
    means = np.bincount(cell, counts.probability) / sizes.clip(1)
    return float(np.sqrt(np.sum((counts.probability - means[cell]) ** 2) / freedom))


def _check_signs(table: Table, pairs: Array) -> None:
    """Raise an InputError if the rows of one prepared state, + or −, count the wrong outcome.

    Such rows hold 1 − P in place of the survival probability P. `pairs` is P with the shape (point,
    sign). Both signs should decay alike, so their difference must vary less than their sum.
    """
    if len(pairs) <= _MIRROR_POINTS:
        return
    difference = np.std(pairs @ [1, -1])
    total = np.std(pairs @ [1, 1])
    if difference > _MIRROR_RATIO * total + _MIRROR_FLOOR:
        raise InputError(
            f"{table.name}: the column 'sign' says which of two opposite states a row prepares, "
            "and both should give the same decay. But the rows of the sign - mirror those of the "
            "sign +, so they hold 1 − P in place of the survival probability P. The column "
            "'survived' must count the shots found in the prepared state. In the rows that prepare "
            "the - state, count the other outcome instead."
        )
