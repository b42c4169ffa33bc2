"""The counts sheet: the rows that an experiment measures, in their order."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import AXES, PAIRS, SIGNS, idle_rows
from qcns.datasets.waveforms import PlannedTable, Waveforms, is_check

SIMULATED = "simulated"  # in the `note` column of a sheet that qcns simulate has filled in
PASSES = 100  # through a sheet with checks, so that every row sees the same mean T1
_CONTRAST_REPEATS = 3  # at the start, in the middle and at the end, to show a drift of the readout


class SheetRow(NamedTuple):
    """Prepare the `sign` state of `axis`, and play the probe or, if that is None, wait.

    A cross row is measured along `across`, and any other along its own axis.
    """

    probe: int | None
    axis: str
    sign: int = 1
    delay: float = 0.0
    shots: int | None = None
    across: str | None = None

    @property
    def measure(self) -> str:
        return self.across or self.axis


def plain_rows(probes: Array) -> list[SheetRow]:
    """The + state of each axis, probe by probe."""
    return [SheetRow(int(probe), axis) for probe in probes for axis in AXES]


def reference_rows(waveforms: Waveforms) -> list[SheetRow]:
    """The rows of a sheet with both signs and the idle rows.

    They are shuffled, so that a drift in time cannot pass for a slope in frequency.

    A probe's rows stay together, so that a drift cancels between them. A table with the checks of
    the drive line gets its cross rows too.
    """
    step = waveforms.settings.get("export", {}).get("wait_step_s") or waveforms.dt
    idle = idle_rows(waveforms.duration, step)
    pairs = [
        [SheetRow(None, AXES[axis], int(sign), float(delay)) for sign in SIGNS]
        for axis, delay in zip(idle.axis[::2], idle.delay[::2], strict=True)
    ]
    instant = [row for pair in pairs for row in pair if not row.delay]
    roles = waveforms.roles()
    pairs_of = {"spin_lock": PAIRS[:3], "rabi": PAIRS[1:]}
    usual = PAIRS[:3] if waveforms.role is None else PAIRS
    probes = [
        [
            SheetRow(int(probe), first, int(sign), across=None if first == second else second)
            for first, second in map(tuple, pairs_of.get(role, usual))
            for sign in SIGNS
        ]
        for probe, role in zip(waveforms.probe, roles, strict=True)
    ]
    placed = [
        *(
            (place, rows)
            for rows, places in zip(probes, places_in_sheet(waveforms), strict=True)
            for place in places
        ),
        *((_scattered(n), pair) for n, pair in enumerate(x for x in pairs if x[0].delay)),
        *((place, instant) for place in np.linspace(0, 1, _CONTRAST_REPEATS)),
    ]
    return [row for _, rows in sorted(placed, key=lambda pair: pair[0]) for row in rows]


def sheet_repeats(waveforms: Waveforms) -> Array:
    """How often each probe is in the sheet.

    The weak probe's error enters all of the N other probes. For a given total of shots, their sum
    of variances is least if it has √N times the shots of each of them.
    """
    roles = waveforms.roles()
    return np.where(roles == "weak", round(math.sqrt(np.sum(roles == "amplitude"))) or 1, 1)


def places_in_sheet(waveforms: Waveforms) -> list[Array]:
    """For each probe, how far through the sheet it stands, from 0 to 1, at each of its repeats."""
    return [
        np.array([_scattered(position)]) if n == 1 else (np.arange(n) + 0.5) / n
        for position, n in enumerate(sheet_repeats(waveforms))
    ]


def _scattered(position: int) -> float:
    """A number from 0 to 1 for each position, by which the sheet is shuffled.

    Steps of the golden ratio spread any run of positions evenly from 0 to 1.
    """
    return (position + 0.5) * ((math.sqrt(5) - 1) / 2) % 1


def with_planned_shots(
    rows: Sequence[SheetRow], table: Waveforms, plans: Sequence[PlannedTable]
) -> list[SheetRow]:
    """Give each row of the `table`'s sheet its shots, from plans that are numbered as it is.

    An idle row takes those of the nearest delay in the first plan, and repeated rows share theirs.
    A probe that no plan covers, such as a spin lock, gets the first plan's median for a y row.
    """
    first, roles = plans[0], dict(zip(table.probe, table.roles(), strict=True))
    typical = np.median(first.shots[~is_check(first.roles()), 1])
    planned = {}
    for plan in reversed(plans):
        crossed = plan.shots[:, 1] / 4 if plan.cross_shots is None else plan.cross_shots
        for probe, role, along, across in zip(
            plan.probe, plan.roles(), plan.shots, crossed, strict=True
        ):
            planned[role if is_check(role) else probe] = [*along, across]

    def place(row: SheetRow) -> Any:
        """What repeats of a row have in common."""
        if row.probe is not None:
            return row
        alike = (first.idle_axis == row.axis) & (first.idle_sign == row.sign)
        return int(np.where(alike, np.abs(first.idle_delay - row.delay), np.inf).argmin())

    repeats = Counter(map(place, rows))

    def shots(row: SheetRow) -> float:
        if row.probe is None:
            return first.idle_shots[place(row)] / repeats[place(row)]
        column = 3 if row.across else AXES.index(row.axis)
        role = roles[row.probe]
        if found := planned.get(role if is_check(role) else row.probe):
            return found[column] / repeats[row]
        return typical / 4 if row.across else typical

    return [row._replace(shots=max(1, int(shots(row)))) for row in rows]


def passes_for(rows: Sequence[SheetRow]) -> int | None:
    """The passes that a sheet with cross rows asks for. No row has fewer shots than that."""
    if not any(row.across for row in rows):
        return None
    return min(PASSES, *(row.shots or PASSES for row in rows))


def sheet_text(
    rows: Sequence[SheetRow], identity: str | None, survived: Sequence[int] | None = None
) -> str:
    """The CSV file. Without the export's `identity`, it has the four plain columns."""
    passes = passes_for(rows)
    columns = ["probe", "axis", "shots", "survived"]
    if identity:
        columns = ["probe", "axis", "sign", "delay_s", "shots", "survived", "export"]
        columns += ["measure", "passes"] if passes else []
    lines = [",".join(columns)]
    for row, count in zip(rows, [""] * len(rows) if survived is None else survived, strict=True):
        cells = {
            "probe": "idle" if row.probe is None else row.probe,
            "axis": row.axis,
            "sign": "+" if row.sign > 0 else "-",
            "delay_s": f"{row.delay:.12g}" if row.probe is None else "",
            "shots": row.shots or "",
            "survived": count,
            "export": identity,
            "measure": row.measure,
            "passes": passes,
        }
        lines.append(",".join(str(cells[name]) for name in columns))
    return "\n".join(lines) + "\n"


def counts_sheet(probes: Array, shots: int | None = None, survived: Array | None = None) -> str:
    """The text of a plain counts file: empty, or with (probe, axis) counts out of `shots`."""
    rows = [row._replace(shots=shots) for row in plain_rows(probes)]
    return sheet_text(rows, None, None if survived is None else survived.ravel().tolist())


def rows_by_probe(rows: Sequence[SheetRow]) -> dict[int | None, list[int]]:
    """The positions of each probe's rows, and of the idle ones. Each list is one program."""
    positions: dict[int | None, list[int]] = {}
    for position, row in enumerate(rows):
        positions.setdefault(row.probe, []).append(position)
    return positions


def exported_rows(table: Waveforms) -> list[SheetRow]:
    """The sheet that was written with an exported table, without its shots."""
    options = table.settings.get("export", {})
    has_references = options.get("references") or options.get("checks") or "plan" in table.settings
    return reference_rows(table) if has_references else plain_rows(table.probe)
