"""A lab's decay curves: which sequence each row of a table belongs to, and when it was read."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.datasets.points import Points
from qcns.datasets.sequences import Sequences, pattern_named
from qcns.errors import InputError, about
from qcns.filters.sequences import SEQUENCES
from qcns.qubit import ReadoutError
from qcns.readers.curves.files import CurveFiles
from qcns.readers.curves.iq_axis import IqAxis
from qcns.readers.curves.readings import pooled_readings
from qcns.readers.curves.words import TIMES, advice
from qcns.readers.sheets.layouts import NAMES, signs
from qcns.readers.sheets.other_columns import check_labels
from qcns.readers.tables.columns import Table, text_column
from qcns.readers.tables.units import in_si, stated_units, unit_column

_NAMES = {
    "pulses": r"(?:n_?|num_|number_of_)?(?:pi_|π_)?pulses|n_?pi",
    **{name: rf"{name}(?!_units?$)(?:_\w+)?" for name in TIMES},
    "t1": r"t1_[mµμun]?s",
    "coherence": r"coherence(?:_percent|_pct)?",
    "stderr": rf"(?:coherence_)?(?:{NAMES['stderr']})",
}
# A duration with no unit is taken in s. Past the first of these it gets a warning, and past the
# second it is refused.
_USUAL_BARE_DURATION, _LONGEST_BARE_DURATION = 1, 30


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
    if simulated := files.simulated:
        pulse_length = simulated.pulse_length
    tables = [_with_sequences(table.renamed(_NAMES), given, sequence) for table in files.tables]
    axis = IqAxis()
    points = Points.joined([_points(table, pulse_length, axis) for table in tables])
    stated = [in_si(x.rows(x.filled("t1")), "t1", "time") for x in tables if _states_t1(x)]
    if stated:
        points = replace(points, t1=float(np.median(np.concatenate(stated))))
    if simulated:
        rates = simulated.settings.get("simulation", {}).get("readout_error", {})
        t1 = (simulated.settings.get("qubit", {}).get("t1_us") or math.inf) / 1e6
        points = replace(points, t1=t1, readout=ReadoutError(**rates))
    return points


def _states_t1(table: Table) -> bool:
    return bool(table.filled("t1").any() and stated_units(table, "t1", "time"))


def _with_sequences(table: Table, given: Sequences | None, default: str | None) -> Table:
    """The table with the columns `sequence` and one of `TIMES`."""
    if len(times := [name for name in TIMES if name in table.cells]) > 1:
        table = table.with_columns(**dict.fromkeys(times[1:]))  # the duration says it all
    if times:
        names = table.words("sequence") if "sequence" in table.cells else [""] * len(table)
        names = [name.lower().replace("-", "") or default or "cpmg" for name in names]
        return table.with_columns(sequence=text_column(names))
    headers = list(table.headers.values())
    if tau := [header for name, header in table.headers.items() if name.startswith(("tau", "τ"))]:
        raise InputError(
            f"{advice(table.name, headers, 'duration')} '{tau[0]}' is ambiguous, because labs use "
            "tau for each of those three times."
        )
    if given is None or not ("probe" in table.cells or len(table) == len(given.probe)):
        raise InputError(advice(table.name, headers, "duration"))
    probe = table.numbers("probe", whole=True) if "probe" in table.cells else given.probe
    table.require(np.isin(probe, given.probe), lambda row: f"probe {probe[row]:g} is unknown.")
    rows = np.searchsorted(given.probe, probe)
    table = table.with_columns(
        sequence=text_column(given.names()[rows]),
        pulses=given.pulses[rows],
        duration=given.duration[rows],
    )
    return table.with_header("duration", "duration_s")


def _points(table: Table, pulse_length: float, axis: IqAxis) -> Points:
    """The points of one file. Its references come last, and each curve rises in time."""
    state = _calibration_states(table)
    (codes, names), timed = table.text("sequence"), table.rows(state == 0)
    with about(table.name):
        patterns = [pattern_named(name) for name in names]
    pulses, duration = np.zeros((2, len(table)))
    pulses[state == 0] = _pulses(
        timed, np.array([x.pulses for x in patterns], float)[codes[state == 0]]
    )
    duration[state == 0], notes = _durations(timed, pulses[state == 0])
    kind = np.array([list(SEQUENCES).index(name) for name in names])[codes]

    # Rows of no duration are references if they have both signs, or belong to no curve.
    sign, curve = np.where(state, state, signs(table)), kind + len(SEQUENCES) * pulses
    is_reference = (duration == 0) & np.array([x.dephases for x in patterns])[codes] | (state != 0)
    if len(set(sign[is_reference])) < 2:
        is_reference &= ~np.isin(curve, curve[duration > 0])
    if is_reference.all():
        raise InputError(f"{table.name}: has only references. Add the points of the curves.")
    by_row = [
        is_reference,
        *np.where(is_reference, 0, [kind, pulses, duration]),
        -sign * is_reference,
    ]
    keys, point = np.unique(by_row, axis=1, return_inverse=True)
    used = [
        "sequence",
        "pulses",
        "references",
        "t1",
        *TIMES,
        unit_column(table, "duration", "time"),
    ]
    readings = table.with_columns(**dict.fromkeys(filter(None, used)))
    is_t1 = not all(x.dephases for x in patterns)
    found = pooled_readings(readings, point.ravel(), state, is_t1, _own_headers(table), axis)
    is_reference, kind, pulses, duration, _ = keys[:, found.is_measured]
    kinds = np.where(is_reference, "cpmg", np.array(list(SEQUENCES))[kind.astype(int)])
    with about(table.name):
        sequences = Sequences.of(kinds, pulses, duration, pulse_length)
    return Points(
        sequences,
        **{name: values[found.is_measured] for name, values in found.arrays.items()},
        is_reference=is_reference > 0,
        kind=np.full(len(kinds), found.kind),
        file=np.zeros(len(kinds), int),
        files=(table.name,),
        source=found.source,
        warnings=(*found.warnings, *notes),
    )


def _own_headers(table: Table) -> list[str]:
    return [header for name, header in table.headers.items() if name != "sequence"]


def _calibration_states(table: Table) -> Array:
    """For `references=N`: 1 in the rows of the ground state, −1 in the excited, and otherwise 0."""
    if "references" not in table.cells:
        return np.zeros(len(table), int)
    count = table.cell("references", 0)
    if not count.isdecimal() or int(count) % 2 or int(count) >= len(table):
        raise InputError(
            f"{table.name}: references={count} must be an even number of its {len(table)} rows. "
            "They are the last ones: the first half in the ground state, and the rest excited."
        )
    return np.repeat([0, 1, -1], [len(table) - int(count), int(count) // 2, int(count) // 2])


def _pulses(table: Table, implied: Array) -> Array:
    """The number of π pulses of each row. `implied` is that of its sequence's name, or NaN."""
    if "pulses" not in table.cells and np.isnan(implied).any():
        raise InputError(advice(table.name, _own_headers(table), "pulses"))
    pulses, is_given = implied.copy(), table.filled("pulses") | np.isnan(implied)
    if is_given.any():
        pulses[is_given] = table.rows(is_given).numbers("pulses", whole=True)
    table.require(pulses >= 0, lambda _: "'pulses' is negative.")
    # The one π pulse of a T1 sequence prepares the excited state, and refocuses nothing.
    return np.where(table.matches("sequence", "t1".__eq__) & (pulses == 1), 0, pulses)


def _durations(table: Table, pulses: Array) -> tuple[Array, list[str]]:
    """The whole time of each row in s, and a note if its unit is in doubt."""
    [name], quantity = (x for x in TIMES if x in table.cells), "time|tau|delay|duration|spacing"
    time = in_si(table, name, "time", quantity=quantity)
    table.require(time >= 0, lambda _: f"'{name}' is negative.")
    if name != "duration":
        is_even = table.matches("sequence", lambda x: np.ptp(SEQUENCES[x].gaps(4)) < 1e-9)
        table.require(
            is_even & (pulses > 0),
            lambda _: f"'{name}' needs evenly spaced π pulses. Give this row a duration instead.",
        )
        time = time * pulses * (2 if name == "half_spacing" else 1)
    time = np.array([float(f"{x:.12g}") for x in time])
    if stated_units(table, name, "time", quantity=quantity) or unit_column(table, name, "time"):
        return time, []
    table.require(
        time <= _LONGEST_BARE_DURATION,
        lambda row: f"the {name} {table.cell(name, row)} has no unit. State it, as in {name}_us.",
    )
    note = f"{table.name}: '{name}' has no unit, and is taken in seconds. State it, as in {name}_s"
    return time, [note] * bool(time.max(initial=0) > _USUAL_BARE_DURATION)
