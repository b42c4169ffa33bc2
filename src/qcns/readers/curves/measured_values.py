"""What the rows of a decay curve read: counts, a coherence, or an analog signal.

Each kind is put on the scale of a probability, so that the rows are checked and their repeats are
pooled just as a sheet's are. It is then put back.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import Probabilities
from qcns.errors import InputError
from qcns.readers.curves.iq_axis import IqAxis
from qcns.readers.curves.pooling import check_pooling
from qcns.readers.curves.signal_scale import Scale, as_probabilities
from qcns.readers.curves.words import says_repeats
from qcns.readers.sheets.counts import Counts, checked_rows, pooled
from qcns.readers.sheets.layouts import NAMES, in_sheet_layout
from qcns.readers.tables.columns import Table, text_column

_FEW_POINTS = 12  # under which the scatter between neighbouring points is hardly known
_MANY_REPEATS = 20  # degrees of freedom, which give a scatter to a sixth
# How far a probability may pass 0 or 1: by a readout correction, or by the noise of a signal
_OVERSHOOT_OF_COUNTS, _OVERSHOOT_OF_A_SIGNAL = 0.05, 0.5
# The signs mirror each other if their difference varies this much more than their sum, over more
# than so many points. The floor keeps two flat curves from being judged by their noise.
_MIRROR_RATIO, _MIRROR_POINTS, _MIRROR_FLOOR = 4, 4, 0.01


class Rows(NamedTuple):
    """What is known of a table's rows before their readings are looked at.

    `point` numbers the point of each row, and `curve_of_point` the curve of each point, with −1
    for a reference. `state` is ±1 in the rows of `references=N`, and else 0.
    """

    point: Array
    curve_of_point: Array
    state: Array
    has_t1_curve: bool


class Readings(NamedTuple):
    """The (point,) `arrays` of `Points`, and which points have any reading."""

    arrays: dict[str, Any]
    is_measured: Array
    kind: str
    source: str
    warnings: tuple[str, ...]


def pooled_readings(table: Table, rows: Rows, axis: IqAxis) -> Readings:
    """Pool the rows of each point. I and Q are projected on the `axis`."""
    points = len(rows.curve_of_point)
    table, scale = as_probabilities(_as_sheet(table, rows.point), axis)
    repeats = np.bincount(rows.point, scale.shots).astype(float)
    if rows.state.any():  # calibration points count the same outcome as the other rows do
        scale = scale._replace(kind="analog")
        table = table.without(["sign"])

    counts = _checked(table, scale, rows.has_t1_curve)
    found = pooled(_without_layout(counts), counts.probe.copy(), points)
    notes = [*table.notes, *check_pooling(counts, rows.curve_of_point)]
    is_read = np.isfinite(found.survival[:, 0])  # (point, sign)
    _check_signs(table, found.survival[is_read.all(axis=1), 0])

    weight = is_read / is_read.sum(axis=1, keepdims=True).clip(1)
    value, lopsided = _values(found, weight, scale)
    excited = rows.point[rows.state < 0]
    value[excited] = -value[excited]
    lopsided[excited] = -lopsided[excited]
    stderr, source = _errors(counts, found, weight, scale)
    shots: Array = np.zeros(points)
    if counts.shots is not None:
        shots = np.bincount(counts.probe, counts.shots, points)
    arrays = {"value": value, "stderr": stderr, "lopsided": lopsided}
    arrays |= {"shots": shots, "repeats": repeats}
    is_measured = weight.sum(axis=1) > 0
    return Readings(arrays, is_measured, scale.kind, source, (*notes, *found.warnings))


def _as_sheet(table: Table, point: Array) -> Table:
    """The table with each point as a probe that is measured along x, under a sheet's names."""
    along_x = text_column(["x"], np.zeros_like(point))
    table = table.without_nan_words().with_columns(probe=point, axis=along_x)
    return table.renamed({name: pattern for name, pattern in NAMES.items() if name != "delay"})


def _checked(table: Table, scale: Scale, has_t1_curve: bool) -> Counts:
    # In a sheet, a delay would mark an idle row.
    table = table.without(name for name in table.cells if name.startswith("delay"))
    overshoot = _OVERSHOOT_OF_COUNTS if scale.kind == "counts" else _OVERSHOOT_OF_A_SIGNAL
    return checked_rows(in_sheet_layout(table), overshoot=overshoot, decays_to_zero=has_t1_curve)


def _without_layout(counts: Counts) -> Counts:
    """The counts without the columns that `check_pooling` has judged already."""
    layout = counts.table.layout
    if layout is None:
        return counts
    judged = (*layout.axes, *layout.coordinates, *filter(says_repeats, counts.unused))
    return replace(counts, unused=[name for name in counts.unused if name not in judged])


def _values(found: Probabilities, weight: Array, scale: Scale) -> tuple[Array, Array]:
    """Each point's value on the scale of its file, and the mean sign of its prepared states."""
    lopsided = np.zeros(len(weight)) if scale.is_a_difference else weight @ [1, -1]
    polarisation = 2 * np.nan_to_num(found.survival[:, 0]) - 1
    value = scale.span * (weight * polarisation).sum(axis=1) + lopsided * scale.middle
    return value, lopsided


def _errors(counts: Counts, found: Probabilities, weight: Array, scale: Scale) -> tuple[Array, str]:
    """Each point's standard error, and where it comes from. NaN leaves it to the fit."""
    points = len(weight)
    if found.stderr is None and (of_one_row := _error_from_repeats(counts, points)):
        rows_of_point = np.bincount(counts.probe, minlength=points).clip(1)
        stderr = 2 * scale.span * of_one_row / np.sqrt(rows_of_point)
        return stderr, "the scatter between the repeats"
    if found.stderr is None:
        stderr = np.full(points, np.nan)
        source = "the scatter between neighbouring points"
    else:
        stderr = 2 * scale.span * np.linalg.norm(weight * found.stderr[:, 0], axis=1)
        source = found.source
    # A few points whose repeats disagree are left out. If most do, none is worse than the rest.
    if found.inconsistent is not None and found.inconsistent.mean() < 0.5:
        stderr[found.inconsistent] = np.inf
    return stderr, source


def _error_from_repeats(counts: Counts, points: int) -> float:
    """The scatter of one row's probability, if there are many repeats of few points, or else 0."""
    cell = 2 * counts.probe + (counts.sign < 0)
    sizes = np.bincount(cell)
    freedom = len(cell) - np.count_nonzero(sizes)
    if points >= _FEW_POINTS or freedom < _MANY_REPEATS:
        return 0.0
    means = np.bincount(cell, counts.probability) / sizes.clip(1)
    return float(np.sqrt(np.sum((counts.probability - means[cell]) ** 2) / freedom))


def _check_signs(table: Table, pairs: Array) -> None:
    """Refuse counts in which one sign holds 1 − P. `pairs` is the (point, sign) survival.

    The two signs survive alike, so their difference cannot hold the curve.
    """
    if len(pairs) <= _MIRROR_POINTS:
        return
    difference = np.std(pairs @ [1, -1])
    total = np.std(pairs @ [1, 1])
    if difference > _MIRROR_RATIO * total + _MIRROR_FLOOR:
        raise InputError(
            f"{table.name}: the rows of the sign - mirror those of the sign +, so they hold 1 − P. "
            "'survived' must count the shots found in the prepared state, which for the sign - is "
            "the other outcome. Turn those rows over."
        )
