"""A lab's decay curves: a table of π pulses, durations, and the coherence or the counts.

Each sequence becomes a probe whose x axis was measured, and a row of no duration becomes a
reference row. From there on the table is checked and pooled as a sheet is.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from qcns.datasets.netcdf import Contents
from qcns.datasets.probabilities import Probabilities
from qcns.datasets.sequences import Curves, Sequences
from qcns.errors import InputError, about
from qcns.qubit import ReadoutError
from qcns.readers.columns import Table, Text
from qcns.readers.count_layouts import NAMES, in_sheet_layout, selected
from qcns.readers.count_records import Bits
from qcns.readers.count_sources import open_counts
from qcns.readers.counts import checked_rows, pooled
from qcns.readers.units import column_factor

_NAMES = {
    "pulses": r"(?:n_?|num_|number_of_)?(?:pi_|π_)?pulses|n_?pi",
    "duration": r"duration(?:_\w+)?",
    "coherence": r"coherence(?:_percent|_pct)?",
    "stderr": rf"(?:coherence_)?(?:{NAMES['stderr']})",
}
_LONGEST_BARE_DURATION = 30  # s, past which a duration with no unit is probably in another one
_LARGEST_COHERENCE = 1.5  # beyond five of its errors


def read_curves(
    source: Any, select: Mapping[str, str], pulse_length: float, given: Sequences | None = None
) -> tuple[Sequences, Probabilities, Curves | None]:
    """The sequences, their survival along x, and the simulation if that is what the source is.

    A table that does not say which sequence a row belongs to follows the `given` ones.
    """
    table, simulated = open_counts(source, Bits(select.get("bit")), of_curves=True), None
    if isinstance(table, Contents):
        simulated = Curves.load(table)
        table, pulse_length = _of_simulation(table.name, simulated), simulated.pulse_length
    table = _with_sequences(selected(table, select).renamed(_NAMES), given)
    pulses = table.numbers("pulses", whole=True)
    factor = column_factor(table, "duration", "duration", "time")
    duration = np.array([float(f"{x:.12g}") for x in factor * table.numbers("duration")])
    table.require((pulses >= 0) & (duration >= 0), lambda _: "'pulses' or 'duration' is negative.")
    if table.headers["duration"].lower().strip(" ()") == "duration" and factor == 1:
        table.require(
            duration <= _LONGEST_BARE_DURATION,
            lambda row: f"the duration {duration[row]:g} has no unit. State it, as in duration_us.",
        )
    is_idle = duration == 0
    keys, position = np.unique([pulses, duration], axis=1, return_inverse=True)
    is_driven, position = keys[1] > 0, position.ravel()
    numbers = np.cumsum(is_driven)
    with about(table.name):
        sequences = Sequences.of(keys[0, is_driven].astype(int), keys[1, is_driven], pulse_length)

    is_normalised = table.filled("coherence").any() and not table.filled("survived").any()
    labels = [str(n) if driven else "idle" for n, driven in zip(numbers, is_driven, strict=True)]
    sheet = (_as_probability(table) if is_normalised else table).with_columns(
        pulses=None,
        duration=None,
        probe=Text(position, labels),
        axis=Text(np.zeros(len(table), int), ["x"]),
        delay=np.where(is_idle, 0, np.nan),
    )
    counts = checked_rows(in_sheet_layout(sheet), overshoot=0.5 if is_normalised else 0.05)
    found = pooled(counts, counts.probe - 1, len(sequences.probe))
    if simulated and simulated.shots:
        rates = simulated.settings.get("simulation", {}).get("readout_error", {})
        return sequences, replace(found, readout=ReadoutError(**rates)), simulated
    return sequences, replace(found, readout=ReadoutError() if is_normalised else None), simulated


def _of_simulation(name: str, curves: Curves) -> Table:
    columns = {"pulses": curves.pulses, "duration_s": curves.duration}
    if curves.shots:
        columns |= {"shots": np.full(len(curves.probe), curves.shots), "survived": curves.survived}
    else:
        columns |= {"coherence": curves.coherence, "stderr": curves.stderr}
    return Table.from_columns(name, list(columns.items()), curves.probe, typed=True)


def _with_sequences(table: Table, given: Sequences | None) -> Table:
    if {"pulses", "duration"} <= set(table.cells):
        return table
    if tau := [header for name, header in table.headers.items() if name.startswith(("tau", "τ"))]:
        raise InputError(
            f"{table.name}: '{tau[0]}' is ambiguous. Labs use tau for the whole time, for the time "
            "between two π pulses, and for half of that. Add a column such as duration_us, with "
            "the time from the first π/2 pulse to the last."
        )
    if given is None or not ("probe" in table.cells or len(table) == len(given.probe)):
        raise InputError(
            f"{table.name}: needs the columns 'pulses' and 'duration', with 'coherence' and "
            f"'stderr', or with 'shots' and 'survived'. It has {', '.join(list(table.cells)[:12])}."
        )
    probe = table.numbers("probe", whole=True) if "probe" in table.cells else given.probe
    table.require(np.isin(probe, given.probe), lambda row: f"probe {probe[row]:g} is unknown.")
    rows = np.searchsorted(given.probe, probe)
    table = table.with_columns(pulses=given.pulses[rows], duration=given.duration[rows])
    return replace(table, headers={**table.headers, "duration": "duration_s"})


def _as_probability(table: Table) -> Table:
    """P = (1 + coherence)/2. Rows that are still empty stay so."""
    columns = {}
    for name in {"coherence", "stderr"} & set(table.cells):
        values, filled = np.full(len(table), np.nan), table.filled(name)
        is_percent = (
            "%" in table.headers[name] and not table.matches(name, lambda x: "%" in x).any()
        )
        is_percent |= table.headers[name].lower().endswith(("percent", "pct"))
        values[filled] = table.rows(filled).numbers(name) / (100 if is_percent else 1)
        columns[name] = values
    coherence, stderr = columns["coherence"], columns.get("stderr", np.nan * columns["coherence"])
    table.require(
        ~(np.abs(coherence) > _LARGEST_COHERENCE + 5 * np.nan_to_num(stderr)),
        lambda row: f"the coherence is {coherence[row]:g}. Scale it to run from 1 down to 0.",
    )
    table = table.with_columns(coherence=None, stderr=None, survived=None, shots=None)
    return table.with_columns(probability=(1 + coherence) / 2, stderr=stderr / 2)
