"""The counts sheet: the rows that an experiment measures, in their order."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import AXES, SIGNS, idle_rows
from qcns.datasets.waveforms import PlannedTable, Waveforms

_CONTRAST_REPEATS = 3  # at the start, in the middle and at the end, to show a drift of the readout
_QUA_SHORTEST_WAIT = 16e-9


class SheetRow(NamedTuple):
    """Prepare the `sign` state of `axis`, and play the probe or, if that is None, wait."""

    probe: int | None
    axis: str
    sign: int = 1
    delay: float = 0.0
    shots: int | None = None


def plain_rows(probes: Array) -> list[SheetRow]:
    """The + state of each axis, probe by probe."""
    return [SheetRow(int(probe), axis) for probe in probes for axis in AXES]


def reference_rows(waveforms: Waveforms) -> list[SheetRow]:
    """Both signs, and the idle rows, in an order in which time says nothing of the frequency.

    A probe's six rows stay together, so that a drift cancels between them.
    """
    step = waveforms.dt
    if waveforms.settings.get("export", {}).get("format") == "qua":
        step = _QUA_SHORTEST_WAIT
    idle = idle_rows(waveforms.duration, step)
    pairs = [
        [SheetRow(None, AXES[axis], int(sign), float(delay)) for sign in SIGNS]
        for axis, delay in zip(idle.axis[::2], idle.delay[::2], strict=True)
    ]
    instant = [row for pair in pairs for row in pair if not row.delay]
    probes = [
        [SheetRow(int(probe), axis, int(sign)) for axis in AXES for sign in SIGNS]
        for probe in waveforms.probe
    ]
    placed = [
        *_scattered(probes),
        *_scattered([pair for pair in pairs if pair[0].delay]),
        *((place, instant) for place in np.linspace(0, 1, _CONTRAST_REPEATS)),
    ]
    return [row for _, rows in sorted(placed, key=lambda pair: pair[0]) for row in rows]


def _scattered(groups: list[list[SheetRow]]) -> list[tuple[float, list[SheetRow]]]:
    """A place from 0 to 1 for each group. Golden steps spread any run of them evenly."""
    golden = (math.sqrt(5) - 1) / 2
    return [((position + 0.5) * golden % 1, rows) for position, rows in enumerate(groups)]


def with_planned_shots(rows: Sequence[SheetRow], plan: PlannedTable) -> list[SheetRow]:
    """Give each row its shots. An idle row shares those of the nearest delay in the plan."""
    position = {probe: row for row, probe in enumerate(plan.probe)}

    def nearest(row: SheetRow) -> int:
        alike = (plan.idle_axis == row.axis) & (plan.idle_sign == row.sign)
        return int(np.where(alike, np.abs(plan.idle_delay - row.delay), np.inf).argmin())

    idle = [nearest(row) for row in rows if row.probe is None]

    def shots(row: SheetRow) -> int:
        if row.probe is not None:
            return int(plan.shots[position[row.probe], AXES.index(row.axis)])
        return max(1, int(plan.idle_shots[nearest(row)]) // idle.count(nearest(row)))

    return [row._replace(shots=shots(row)) for row in rows]


def sheet_text(
    rows: Sequence[SheetRow], identity: str | None, survived: Sequence[int] | None = None
) -> str:
    """The CSV file. Without the export's `identity`, it has the four plain columns."""
    header = "probe,axis,sign,delay_s,shots,survived,export"
    lines = [header if identity else "probe,axis,shots,survived"]
    for row, count in zip(rows, [""] * len(rows) if survived is None else survived, strict=True):
        probe, delay = ("idle", f"{row.delay:.12g}") if row.probe is None else (row.probe, "")
        state = [row.axis, "+" if row.sign > 0 else "-", delay] if identity else [row.axis]
        cells = [probe, *state, row.shots or "", count, *[identity] * bool(identity)]
        lines.append(",".join(map(str, cells)))
    return "\n".join(lines) + "\n"


def counts_sheet(probes: Array, shots: int | None = None, survived: Array | None = None) -> str:
    """The text of a plain counts file: empty, or with (probe, axis) counts out of `shots`."""
    rows = [row._replace(shots=shots) for row in plain_rows(probes)]
    return sheet_text(rows, None, None if survived is None else survived.ravel().tolist())
