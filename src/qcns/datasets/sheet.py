"""The sheet: the table of counts, counts.csv, whose rows an experiment measures in order."""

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
_GOLDEN_STEP = (math.sqrt(5) - 1) / 2  # its multiples, modulo 1, spread evenly from 0 to 1
_CROSS_ROWS = 4  # yz and zy with both signs, which by default share the shots of one y row
_Y = AXES.index("y")


class SheetRow(NamedTuple):
    """One row of a table of counts: a state to prepare, a probe or a wait, an axis to measure.

    The state is the eigenstate of `axis` with the `sign` ±1. `probe` is the probe's number, or None
    for an idle row, which waits for `delay` seconds. A cross row measures the axis `across`, and
    any other row measures the axis that it prepared.
    """

    probe: int | None
    axis: str
    sign: int = 1
    delay: float = 0.0
    shots: int | None = None
    across: str | None = None

    @property
    def measure(self) -> str:
        """The axis on which the qubit is measured in this row of counts.csv: "x", "y" or "z"."""
        return self.across or self.axis


def plain_rows(probes: Array) -> list[SheetRow]:
    """The rows of the simplest table of counts: the + state of x, y and z for each probe."""
    return [SheetRow(int(probe), axis) for probe in probes for axis in AXES]


def reference_rows(waveforms: Waveforms) -> list[SheetRow]:
    """The rows of a full table of counts: both signs for each probe, and waits with no drive.

    The probes are shuffled, so that a drift in time does not look like a slope in frequency. The
    rows of one probe stay together, so that a drift cancels between them. If the probes include the
    checks of the drive line, there are also rows that prepare y and measure z, and the reverse.
    """
    # A block is a place in the sheet, from 0 to 1, and the rows that stay together there.
    blocks = _probe_blocks(waveforms) + _idle_blocks(waveforms)
    blocks.sort(key=lambda block: block[0])
    return [row for _, rows in blocks for row in rows]


def _probe_blocks(waveforms: Waveforms) -> list[tuple[float, list[SheetRow]]]:
    """Each probe's rows in the table of counts, with their place from 0 (first) to 1 (last).

    The result is a list of (place, rows). A probe that is repeated has an entry for each repeat.
    """
    has_checks = waveforms.role is not None
    blocks = []
    for probe, role, places in zip(
        waveforms.probe, waveforms.roles(), places_in_sheet(waveforms), strict=True
    ):
        rows = []
        for pair in _axis_pairs(role, has_checks):
            prepared = pair[0]
            measured = pair[1]
            across = None if measured == prepared else measured
            rows += [SheetRow(int(probe), prepared, int(sign), across=across) for sign in SIGNS]
        blocks += [(place, rows) for place in places]
    return blocks


def _axis_pairs(role: str, has_checks: bool) -> tuple[str, ...]:
    """The pairs of a prepared and a measured axis, such as "yz", for a probe with this role.

    "yz" means to prepare y and measure z. `role` is what the probe is for, such as "spin_lock", and
    `has_checks` says whether the experiment also checks the drive line.
    """
    if role == "rabi":
        return PAIRS[1:]  # a rotation about x does not show in the pair xx
    if role == "spin_lock" or not has_checks:
        return PAIRS[:3]  # no cross rows
    return PAIRS


def _idle_blocks(waveforms: Waveforms) -> list[tuple[float, list[SheetRow]]]:
    """The rows with no drive in a table of counts, as a list of (place, group of rows).

    The place runs from 0 (first in the table) to 1 (last). The two signs of each wait form a group.
    All the rows with no wait form one group, which is repeated.
    """
    step = waveforms.settings.get("export", {}).get("wait_step_s") or waveforms.dt
    idle = idle_rows(waveforms.duration, step)
    waits = []
    contrast_rows = []
    for axis, delay in zip(idle.axis[::2], idle.delay[::2], strict=True):  # one of the two signs
        both_signs = [SheetRow(None, AXES[axis], int(sign), float(delay)) for sign in SIGNS]
        if delay:
            waits.append(both_signs)
        else:
            contrast_rows += both_signs
    blocks = [(_shuffled_place(position), rows) for position, rows in enumerate(waits)]
    blocks += [(place, contrast_rows) for place in np.linspace(0, 1, _CONTRAST_REPEATS)]
    return blocks


def sheet_repeats(waveforms: Waveforms) -> Array:
    """How many times each probe's rows appear in the table of counts, as (probe,).

    Only the weak probe, which measures the decay under a drive, appears more than once. Its
    statistical error enters all of the N other probes. For a given total of shots, their sum of
    variances is least if the weak probe has √N times the shots of each of them.
    """
    roles = waveforms.roles()
    amplitude_probes = np.sum(roles == "amplitude")
    weak_repeats = max(round(math.sqrt(amplitude_probes)), 1)
    return np.where(roles == "weak", weak_repeats, 1)


def places_in_sheet(waveforms: Waveforms) -> list[Array]:
    """Where each repeat of each probe lies in the table of counts, from 0 (first) to 1 (last)."""
    places = []
    for position, repeats in enumerate(sheet_repeats(waveforms)):
        if repeats == 1:
            places.append(np.array([_shuffled_place(position)]))
        else:
            places.append((np.arange(repeats) + 0.5) / repeats)
    return places


def _shuffled_place(position: int) -> float:
    """Where the probe or wait at `position` goes in the shuffled table of counts, from 0 to 1.

    Steps of the golden ratio spread any run of neighbouring positions evenly over the table.
    """
    return (position + 0.5) * _GOLDEN_STEP % 1


def with_planned_shots(
    rows: Sequence[SheetRow], table: Waveforms, plans: Sequence[PlannedTable]
) -> list[SheetRow]:
    """The `rows` of a table of counts, each with the number of shots that the `plans` give it.

    `table` holds the probes, and the plans must number their probes as it does. A row with no drive
    takes the shots of the nearest delay in the first plan. The repeats of a row share its shots. A
    probe that no plan covers, such as a spin lock, gets the median shots of a y row in the first
    plan.
    """
    first_plan = plans[0]
    typical_shots = np.median(first_plan.shots[~is_check(first_plan.roles()), _Y])
    planned = _planned_shots(plans)
    role_of = dict(zip(table.probe, table.roles(), strict=True))
    probe_repeats = Counter(row for row in rows if row.probe is not None)
    idle_repeats = Counter(_nearest_idle(row, first_plan) for row in rows if row.probe is None)

    def shots_of(row: SheetRow) -> float:
        if row.probe is None:
            nearest = _nearest_idle(row, first_plan)
            return first_plan.idle_shots[nearest] / idle_repeats[nearest]
        key = _plan_key(row.probe, role_of[row.probe])
        if key in planned:
            return planned[key]["cross" if row.across else row.axis] / probe_repeats[row]
        return typical_shots / _CROSS_ROWS if row.across else typical_shots

    return [row._replace(shots=max(1, int(shots_of(row)))) for row in rows]


def _plan_key(probe: int, role: Any) -> int | str:
    """The key under which a probe's planned shots are looked up, which is usually its number.

    For a probe that checks the drive line, the key is its `role` instead: "weak" or "rabi".
    """
    return role if is_check(role) else probe


def _planned_shots(plans: Sequence[PlannedTable]) -> dict[int | str, dict[str, float]]:
    """The planned shots of each probe on "x", "y", "z" and "cross", by the probe's `_plan_key`.

    "cross" is for a row that prepares y and measures z, or the reverse. If several plans have a
    probe, the earliest of those plans counts.
    """
    planned = {}
    for plan in reversed(plans):
        cross_shots = plan.cross_shots
        if cross_shots is None:
            cross_shots = plan.shots[:, _Y] / _CROSS_ROWS
        for position, role in enumerate(plan.roles()):
            shots = dict(zip(AXES, plan.shots[position], strict=True))
            shots["cross"] = cross_shots[position]
            planned[_plan_key(plan.probe[position], role)] = shots
    return planned


def _nearest_idle(row: SheetRow, plan: PlannedTable) -> int:
    """Find the planned wait with no drive that has the state of `row` and the nearest delay.

    The result is the position of that wait in the `plan`.
    """
    has_same_state = (plan.idle_axis == row.axis) & (plan.idle_sign == row.sign)
    distance = np.where(has_same_state, np.abs(plan.idle_delay - row.delay), np.inf)
    return int(distance.argmin())


def passes_for(rows: Sequence[SheetRow]) -> int | None:
    """How many times to run through a table of counts, with a share of the shots each time.

    Each such pass needs a shot of every row, so there are no more passes than any row has shots.
    The result is None unless the table checks the drive line, with rows that prepare one axis and
    measure another.
    """
    if not any(row.across for row in rows):
        return None
    stated_shots = [row.shots for row in rows if row.shots]
    return min([PASSES, *stated_shots])


def sheet_text(
    rows: Sequence[SheetRow], identity: str | None, survived: Sequence[int] | None = None
) -> str:
    """The text of the file counts.csv. Its column `survived` is empty unless counts are given.

    `identity` is the checksum of the exported probes. Without that, the file has only the columns
    probe, axis, shots and survived.
    """
    passes = passes_for(rows)
    columns = ["probe", "axis", "shots", "survived"]
    if identity:
        columns = ["probe", "axis", "sign", "delay_s", "shots", "survived", "export"]
        if passes:
            columns += ["measure", "passes"]
    counts = [""] * len(rows) if survived is None else survived
    lines = [",".join(columns)]
    for row, count in zip(rows, counts, strict=True):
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
    """The CSV text of the simplest table of counts, with an x, a y and a z row for each probe.

    `survived` has the counts, as (probe, axis), out of `shots`. Without it, that column is empty.
    """
    rows = [row._replace(shots=shots) for row in plain_rows(probes)]
    counts = None if survived is None else survived.ravel().tolist()
    return sheet_text(rows, identity=None, survived=counts)


def rows_by_probe(rows: Sequence[SheetRow]) -> dict[int | None, list[int]]:
    """The positions of the rows in a table of counts, grouped by the number of their probe.

    The rows with no drive are under None. Lab control software plays each group as one program.
    """
    positions: dict[int | None, list[int]] = {}
    for position, row in enumerate(rows):
        positions.setdefault(row.probe, []).append(position)
    return positions


def exported_rows(table: Waveforms) -> list[SheetRow]:
    """Rebuild the rows of the counts.csv that was exported with these probes, without shots."""
    options = table.settings.get("export", {})
    has_references = options.get("references") or options.get("checks") or "plan" in table.settings
    return reference_rows(table) if has_references else plain_rows(table.probe)
