"""Read a lab's files of decay curves as data points, with a value and an error at each duration."""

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
    """The pulse sequence that was played for each row or point of a table of decay curves.

    The fields are arrays of one length. `kind` is the index of the sequence's name in `SEQUENCES`,
    `pulses` is its number of π pulses, and `duration` is in s. All three are 0 where `is_reference`
    marks an entry that only calibrates the readout.
    """

    is_reference: Array
    kind: Array
    pulses: Array
    duration: Array

    def curves(self) -> Array:
        """Return a number for each entry that identifies its curve: its sequence and its pulses.

        An entry that only calibrates the readout gets −1.
        """
        curve = self.kind + len(SEQUENCES) * self.pulses
        return np.where(self.is_reference, -1, curve).astype(np.int64)


def read_curves(
    source: Any,
    select: Mapping[str, str],
    pulse_length: float,
    given: Sequences | None = None,
    sequence: str | None = None,
) -> Points:
    """Read the decay curves in `source`, and average repeated rows into one point for each time.

    `source` is one or more files or tables. `select` maps columns to the values of the rows to
    keep. A table with no column `sequence` holds the kind that `sequence` names, or else CPMG. A
    table with no durations takes them from `given`, the sequences that qcns designed for the
    experiment. `pulse_length` is that of a π pulse, in s. The result also has any T1 that the files
    state and, for a simulation, its readout error.
    """
    files = CurveFiles.read(source, select.get("bit"), tuple(select)).selected(select)
    check_labels(files.tables, files.wildcards)
    if files.simulated:
        pulse_length = files.simulated.pulse_length
    tables = [
        timing.with_sequences(table.renamed(OWN_NAMES), given, sequence) for table in files.tables
    ]
    axis = IqAxis()
    parts = [_points(table, pulse_length, axis) for table in tables]
    points = Points.joined(without_copies(parts))
    if files.simulated:
        return _with_simulated_qubit(points, files.simulated)
    return replace(points, t1=_stated_t1(tables))


def _stated_t1(tables: list[Table]) -> float | None:
    """The median of the values of T1 that the tables state, in s, or None if they state none."""
    stated = [
        in_si(table.rows(table.filled("t1")), "t1", "time")
        for table in tables
        if table.filled("t1").any() and stated_units(table, "t1", "time")
    ]
    return float(np.median(np.concatenate(stated))) if stated else None


def _with_simulated_qubit(points: Points, simulated: Curves) -> Points:
    """Copy the T1 and the readout error of a simulation's qubit to the `points` of its curves.

    `simulated` holds the simulated decay curves, with the settings that made them.
    """
    rates = simulated.settings.get("simulation", {}).get("readout_error", {})
    t1_us = simulated.settings.get("qubit", {}).get("t1_us") or math.inf
    return replace(points, t1=t1_us / 1e6, readout=ReadoutError(**rates))


def _points(table: Table, pulse_length: float, axis: IqAxis) -> Points:
    """Combine a table's repeated rows, and return them as the Points of decay curves.

    The points of each curve are in order of time. Points that only calibrate the readout come last.
    `pulse_length` is that of a π pulse, in s. `axis` projects any I and Q on one direction in the
    IQ plane.
    """
    state = calibration_states(table, timing.time_column(table))
    table = table.without([POINTS_AFTER])
    sign = np.where(state, state, signs(table))
    of_rows, notes = _settings_of_rows(table, state, sign)

    # The two signs of a curve's point are pooled, and those of a reference stay apart.
    keys = [*of_rows, -sign * of_rows.is_reference]
    distinct, point = np.unique(keys, axis=1, return_inverse=True)
    of_points = _Settings(
        is_reference=distinct[0] > 0, kind=distinct[1], pulses=distinct[2], duration=distinct[3]
    )
    _, names = table.text("sequence")
    has_t1_curve = not all(SEQUENCES[name].dephases for name in names)
    rows = Rows(point.ravel(), of_points.curves(), state, has_t1_curve)
    readings = pooled_readings(_only_readings(table), rows, axis)

    measured = _Settings(*(values[readings.is_measured] for values in of_points))
    known_names = np.array(list(SEQUENCES))
    kinds = np.where(measured.is_reference, "cpmg", known_names[measured.kind.astype(int)])
    with about(table.name):
        sequences = Sequences.of(kinds, measured.pulses, measured.duration, pulse_length)
    return Points(
        sequences,
        **{name: values[readings.is_measured] for name, values in readings.arrays.items()},
        is_reference=measured.is_reference,
        kind=np.full(len(kinds), readings.kind),
        file=np.zeros(len(kinds), int),
        files=(table.name,),
        source=readings.source,
        warnings=(*readings.warnings, *notes),
    )


def _settings_of_rows(table: Table, state: Array, sign: Array) -> tuple[_Settings, list[str]]:
    """Read each row's sequence, pulses and duration, and mark the rows that calibrate the readout.

    The result is those settings, and a list of warnings. `state` is not 0 in a calibration row,
    whose own time is ignored. `sign` is the sign of the state that each row prepares.
    """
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
        raise InputError(
            f"{table.name}: has only references, which are rows that calibrate the readout, and no "
            "decay curve. Add the rows of the curves, with durations above 0."
        )
    return _Settings(is_reference, *np.where(is_reference, 0, [kind, pulses, duration])), notes


def _only_readings(table: Table) -> Table:
    """Drop the columns of a table of decay curves that hold settings, like its pulses and times."""
    played = ["sequence", "pulses", "references", "t1", *TIMES]
    if units := unit_column(table, timing.time_column(table), "time"):
        played.append(units)
    return table.without(played)
