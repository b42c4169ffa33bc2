"""What the rows of a decay curve read: counts, a coherence, or an analog signal.

Each kind is put on the scale of a probability, so that the rows are checked and their repeats are
pooled just as a sheet's are. It is then put back.
"""

from typing import Any, NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError
from qcns.readers.curves.iq_axis import IqAxis
from qcns.readers.curves.words import advice
from qcns.readers.sheets.analog import check_units
from qcns.readers.sheets.counts import Counts, checked_rows, pooled
from qcns.readers.sheets.layouts import ANALOG_NAMES, NAMES, in_sheet_layout, reading_columns, signs
from qcns.readers.tables.columns import Table, text_column
from qcns.readers.tables.units import in_si

_LARGEST_COHERENCE = 1.5  # beyond five of its errors
_FEW_POINTS = 12  # under which the scatter between neighbouring points is hardly known
_MANY_REPEATS = 20  # degrees of freedom, which give a scatter to a sixth
_UNMEASURED = {"", "nan", "#n/a", "na", "n/a"}


class Readings(NamedTuple):
    """The (point,) `arrays` of `Points`, and which points have any reading."""

    arrays: dict[str, Any]
    is_measured: Array
    kind: str
    source: str
    warnings: tuple[str, ...]


def pooled_readings(
    table: Table, point: Array, state: Array, is_t1: bool, headers: list[str], axis: IqAxis
) -> Readings:
    """Pool the rows of each `point`. `state` is ±1 in the rows of `references=N`, and else 0.

    `headers` are the file's own, for a refusal. I and Q are projected on the `axis`.
    """
    table = table.with_columns(
        probe=point, axis=text_column(["x"], 0 * point), **_without_nans(table)
    ).renamed({name: pattern for name, pattern in NAMES.items() if name != "delay"})
    has = {name for name in table.cells if table.filled(name).any()}
    kind, middle, span = "counts", 0.0, 1.0
    repeats = np.bincount(point).astype(float)
    if "coherence" in has and "survived" not in has:
        kind, table = "coherence", _as_probability(table, *_coherence(table))
    elif not (has & {"survived", "probability", "outcome"} or {"0", "1"} <= has):
        table = table.with_columns(survived=None, probability=None).renamed(ANALOG_NAMES)
        if not reading_columns(table):
            if table.cells.columns.isin(["coherence", "shots"]).any() and not has - {
                "probe",
                "axis",
                "shots",
                "sign",
            }:
                raise table.error(0, "has no reading, as in every row. Fill in the table.")
            raise InputError(advice(table.name, headers, "reading"))
        if "shots" in has:
            repeats = np.bincount(point, np.nan_to_num(_numbers(table, "shots"), nan=1))
        value, stderr = _signal(table, axis)
        middle, span = (
            0 if "opposite" in has else float(np.nanmean(value)),
            np.nanmax(np.abs(value)) or 1,
        )
        table = _as_probability(
            table, signs(table) * (value - middle) / 2 / span, stderr / 2 / span
        )
        kind, span = "analog", 2 * span
    if state.any():  # calibration points count the same outcome as the other rows do
        kind, table = "analog", table.with_columns(sign=None)

    table = table.with_columns(**{x: None for x in table.cells if x.startswith("delay")})
    overshoot = 0.05 if kind == "counts" else 0.5
    counts = checked_rows(in_sheet_layout(table), overshoot=overshoot, decays_to_zero=is_t1)
    found = pooled(counts, counts.probe.copy(), len(repeats))
    present = np.isfinite(read := found.survival[:, 0])
    weight = present / present.sum(axis=1, keepdims=True).clip(1)
    _check_signs(table, read[present.all(axis=1)])
    lopsided = weight @ [1, -1] * ("opposite" not in has)
    value = span * (weight * (2 * np.nan_to_num(read) - 1)).sum(axis=1) + lopsided * middle
    stderr = np.full(len(value), np.nan)
    if found.stderr is not None:
        stderr = 2 * span * np.linalg.norm(weight * found.stderr[:, 0], axis=1)
    if found.inconsistent is not None and found.inconsistent.mean() < 0.5:
        stderr[found.inconsistent] = np.inf
    if state.any():
        excited = point[state < 0]
        value[excited], lopsided[excited] = -value[excited], -lopsided[excited]
    shots = (
        0 * value if counts.shots is None else np.bincount(counts.probe, counts.shots, len(value))
    )
    arrays = {"value": value, "stderr": stderr, "lopsided": lopsided, "shots": shots}
    source = "the scatter between neighbouring points" if found.stderr is None else found.source
    if found.stderr is None and (from_repeats := _error_from_repeats(counts, len(value))):
        rows_of_point = np.bincount(counts.probe, minlength=len(value)).clip(1)
        arrays["stderr"] = 2 * span * from_repeats / np.sqrt(rows_of_point)
        source = "the scatter between the repeats"
    return Readings(
        arrays | {"repeats": repeats}, weight.sum(axis=1) > 0, kind, source, found.warnings
    )


def _error_from_repeats(counts: Counts, points: int) -> float:
    """The scatter of one row's probability, if there are many repeats of few points, or else 0."""
    cell = 2 * counts.probe + (counts.sign < 0)
    sizes = np.bincount(cell)
    freedom = len(cell) - np.count_nonzero(sizes)
    if points >= _FEW_POINTS or freedom < _MANY_REPEATS:
        return 0.0
    means = np.bincount(cell, counts.probability) / sizes.clip(1)
    return float(np.sqrt(np.sum((counts.probability - means[cell]) ** 2) / freedom))


def _without_nans(table: Table) -> dict[str, object]:
    """The text columns that hold cells such as NaN, with those cells emptied."""
    texts = {name: table.text(name) for name in table.cells if table.is_text(name)}
    return {
        name: text_column(["" if word.lower() in _UNMEASURED else word for word in words], codes)
        for name, (codes, words) in texts.items()
        if any(word and word.lower() in _UNMEASURED for word in words)
    }


def _numbers(table: Table, name: str, *, is_share: bool = False) -> Array:
    """A column with NaN for its empty cells, or all NaN if it is absent."""
    values, filled = np.full(len(table), np.nan), table.filled(name)
    if filled.any():
        rows = table.rows(filled)
        values[filled] = in_si(rows, name, "share") if is_share else rows.numbers(name)
    return values


def _coherence(table: Table) -> tuple[Array, Array]:
    coherence, stderr = (_numbers(table, x, is_share=True) for x in ("coherence", "stderr"))
    table.require(
        ~(np.abs(coherence) > _LARGEST_COHERENCE + 5 * np.nan_to_num(stderr)),
        lambda row: (
            f"the coherence is {coherence[row]:g}. Scale it to run from 1 down to 0, or call the "
            "column signal."
        ),
    )
    return coherence, stderr


def _signal(table: Table, axis: IqAxis) -> tuple[Array, Array]:
    """One analog value for each row, and any stated error."""
    names, stderr = reading_columns(table), _numbers(table, "stderr")
    check_units(table, [*names, "opposite", "stderr"])
    for name in names:
        if np.isnan(_numbers(table, name)).all():
            raise table.error(0, f"'{name}' is empty, as in every row. Fill in the table.")
    value = _numbers(table, names[0])
    if names == ["i", "q"]:
        value = axis.projected(value + 1j * _numbers(table, "q"))
    elif names == ["photons"] and table.filled("shots").any():
        value, stderr = value / _numbers(table, "shots"), stderr / _numbers(table, "shots")
    if table.filled("opposite").any():
        return (value - _numbers(table, "opposite")) / 2, stderr / np.sqrt(2)
    return value, stderr


def _as_probability(table: Table, value: Array, stderr: Array) -> Table:
    """P = (1 + value)/2 in place of the table's readings. Rows that are still empty stay so."""
    read = ["coherence", "survived", "shots", "opposite", *ANALOG_NAMES]
    table = table.with_columns(**dict.fromkeys(read))
    return table.with_columns(probability=(1 + value) / 2, stderr=stderr / 2)


def _check_signs(table: Table, pairs: Array) -> None:
    """Refuse counts in which one sign holds 1 − P.

    The two signs survive alike, so their difference cannot hold the curve.
    """
    if len(pairs) > 4 and np.std(pairs @ [1, -1]) > 4 * np.std(pairs @ [1, 1]) + 0.01:
        raise InputError(
            f"{table.name}: the rows of the sign - mirror those of the sign +, so they hold 1 − P. "
            "'survived' must count the shots found in the prepared state, which for the sign - is "
            "the other outcome. Turn those rows over."
        )
