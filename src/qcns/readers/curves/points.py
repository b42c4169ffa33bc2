"""A lab's decay curves, as the points that the fit receives."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.datasets.points import Points
from qcns.datasets.sequences import Curves, Sequences, pattern_named
from qcns.errors import InputError, about
from qcns.filters.sequences import SEQUENCES
from qcns.qubit import ReadoutError
from qcns.readers.curves import timing
from qcns.readers.curves.calibration_points import POINTS_AFTER, calibration_states
from qcns.readers.curves.copies import without_copies
from qcns.readers.curves.files import CurveFiles
from qcns.readers.curves.iq_axis import IqAxis
from qcns.readers.curves.measured_values import Rows, pooled_readings
from qcns.readers.curves.words import OWN_NAMES, TIMES
from qcns.readers.sheets.layouts import signs
from qcns.readers.sheets.other_columns import check_labels
from qcns.readers.tables.column_units import in_si, stated_units, unit_column
from qcns.readers.tables.columns import Table


class _Settings(NamedTuple):
    """What was played for each row, or for each point. All are arrays of one length.

    `kind` is the position of the sequence's name in `SEQUENCES`, and `duration` is in s. A
    reference has zeros in those and in `pulses`.
    """

    is_reference: Array
    kind: Array
    pulses: Array
    duration: Array

    def curves(self) -> Array:
        """The number of each one's curve, and −1 for a reference."""
        curve = self.kind + len(SEQUENCES) * self.pulses
        return np.where(self.is_reference, -1, curve).astype(np.int64)


def read_curves(
    source: Any,
    select: Mapping[str, str],
    pulse_length: float,
    given: Sequences | None = None,
    sequence: str | None = None,
) -> Points:
    """The points of every file, with what the files or a simulation state of the qubit.

    A table with no column `sequence` holds the kind that `sequence` names, or else CPMG. A table
    with no durations follows the `given` sequences. `pulse_length` is in s.
    """
    files = CurveFiles.read(source, select.get("bit"), tuple(select)).selected(select)
    check_labels(files.tables, files.wildcards)
    if files.simulated:
        pulse_length = files.simulated.pulse_length
    tables = [timing.with_sequences(x.renamed(OWN_NAMES), given, sequence) for x in files.tables]
    axis = IqAxis()
    parts = [_points(table, pulse_length, axis) for table in tables]
    points = Points.joined(without_copies(parts))
    if files.simulated:
        return _with_simulated_qubit(points, files.simulated)
    return replace(points, t1=_stated_t1(tables))


def _stated_t1(tables: list[Table]) -> float | None:
    """The median of the T1 that the tables state, in s."""
    stated = [
        in_si(table.rows(table.filled("t1")), "t1", "time")
        for table in tables
        if table.filled("t1").any() and stated_units(table, "t1", "time")
    ]
    return float(np.median(np.concatenate(stated))) if stated else None


def _with_simulated_qubit(points: Points, simulated: Curves) -> Points:
    rates = simulated.settings.get("simulation", {}).get("readout_error", {})
    t1_us = simulated.settings.get("qubit", {}).get("t1_us") or math.inf
    return replace(points, t1=t1_us / 1e6, readout=ReadoutError(**rates))


def _points(table: Table, pulse_length: float, axis: IqAxis) -> Points:
    """The points of one file. Its references come last, and each curve rises in time."""
    state = calibration_states(table, timing.time_column(table))
    table = table.without([POINTS_AFTER])
    sign = np.where(state, state, signs(table))
    of_rows, notes = _settings_of_rows(table, state, sign)

    # The two signs of a curve's point are pooled, and those of a reference stay apart.
    keys = [*of_rows, -sign * of_rows.is_reference]
    distinct, point = np.unique(keys, axis=1, return_inverse=True)
    of_points = _Settings(distinct[0] > 0, *distinct[1:4])
    _, names = table.text("sequence")
    has_t1_curve = not all(SEQUENCES[name].dephases for name in names)
    rows = Rows(point.ravel(), of_points.curves(), state, has_t1_curve)
    found = pooled_readings(_only_readings(table), rows, axis)

    is_reference, kind, pulses, duration = (x[found.is_measured] for x in of_points)
    kinds = np.where(is_reference, "cpmg", np.array(list(SEQUENCES))[kind.astype(int)])
    with about(table.name):
        sequences = Sequences.of(kinds, pulses, duration, pulse_length)
    return Points(
        sequences,
        **{name: values[found.is_measured] for name, values in found.arrays.items()},
        is_reference=is_reference,
        kind=np.full(len(kinds), found.kind),
        file=np.zeros(len(kinds), int),
        files=(table.name,),
        source=found.source,
        warnings=(*found.warnings, *notes),
    )


def _settings_of_rows(table: Table, state: Array, sign: Array) -> tuple[_Settings, list[str]]:
    """What was played for each row, and any notes. A calibration point's own times are ignored."""
    codes, names = table.text("sequence")
    with about(table.name):
        patterns = [pattern_named(name) for name in names]
    kind = np.array([list(SEQUENCES).index(name) for name in names])[codes]
    implied_pulses = np.array([pattern.pulses for pattern in patterns], float)[codes]
    dephases = np.array([pattern.dephases for pattern in patterns])[codes]

    is_timed = state == 0
    timed = table.rows(is_timed)
    pulses = np.zeros(len(table))
    duration = np.zeros(len(table))
    pulses[is_timed] = timing.pulses_of(timed, implied_pulses[is_timed])
    duration[is_timed], notes = timing.durations_of(timed, pulses[is_timed])

    # Rows of no duration are references if they have both signs, or belong to no curve.
    # Calibration points lend them no sign, as a curve may start in either state.
    is_reference = (duration == 0) & dephases & is_timed
    if len(set(sign[is_reference])) < 2:
        curve = kind + len(SEQUENCES) * pulses
        is_reference &= ~np.isin(curve, curve[duration > 0])
    is_reference |= ~is_timed
    if is_reference.all():
        raise InputError(f"{table.name}: has only references. Add the points of the curves.")
    return _Settings(is_reference, *np.where(is_reference, 0, [kind, pulses, duration])), notes


def _only_readings(table: Table) -> Table:
    """The table without the columns that say what was played."""
    played = ["sequence", "pulses", "references", "t1", *TIMES]
    if units := unit_column(table, timing.time_column(table), "time"):
        played.append(units)
    return table.without(played)
