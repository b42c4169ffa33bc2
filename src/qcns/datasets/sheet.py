"""Builds counts.csv, which lists an experiment's measurements for the lab to fill in counts."""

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
    """List the simplest experiment's measurements: the + state of x, y and z for each probe.

    `probes` has the numbers of the probe waveforms. Each measurement is a row of counts.csv.
    """
    return [SheetRow(int(probe), axis) for probe in probes for axis in AXES]


def reference_rows(waveforms: Waveforms) -> list[SheetRow]:
    """List the measurements of an experiment that also calibrates the qubit, in running order.

    Each of the probe `waveforms` is measured from the + and the − states, and waits with no drive
    are added. The probes are shuffled, so that a drift in time does not look like a slope in
    frequency. The measurements of one probe stay together, so that a drift cancels between them. If
    some waveforms test the drive's hardware, y is also prepared and z measured, and the reverse.
    """
    # A block is a place in the sheet, from 0 to 1, and the rows that stay together there.
    blocks = _probe_blocks(waveforms) + _idle_blocks(waveforms)
    blocks.sort(key=lambda block: block[0])
    return [row for _, rows in blocks for row in rows]


def _probe_blocks(waveforms: Waveforms) -> list[tuple[float, list[SheetRow]]]:
    """Group the measurements to make by probe waveform, and say when each group is to be run.

    The result is a list of (place, measurements), where the place runs from 0 (start of the
    experiment) to 1 (end). A probe that is repeated has an entry for each repeat.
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
    """Group the calibration measurements with no drive, and say when each group is to be run.

    The `waveforms` set the lengths of the waits. The result is a list of (place, measurements),
    where the place runs from 0 (start of the experiment) to 1 (end). The + and − states of each
    wait form a group. All the measurements with no wait form one group, which is repeated.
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
    """How many times the experiment repeats the measurements of each probe waveform, as (probe,).

    Only the low-power probe, which measures T1 under a drive, is repeated. Its statistical error
    enters all of the N other probes. For a given total of shots, their sum of variances is least if
    it has √N times the shots of each of them, so it is measured √N times.
    """
    roles = waveforms.roles()
    amplitude_probes = np.sum(roles == "amplitude")
    weak_repeats = max(round(math.sqrt(amplitude_probes)), 1)
    return np.where(roles == "weak", weak_repeats, 1)


def places_in_sheet(waveforms: Waveforms) -> list[Array]:
    """When each probe waveform is measured, from 0 (start of the experiment) to 1 (end).

    The result has an array for each probe, with an entry for each of its repeats.
    """
    places = []
    for position, repeats in enumerate(sheet_repeats(waveforms)):
        if repeats == 1:
            places.append(np.array([_shuffled_place(position)]))
        else:
            places.append((np.arange(repeats) + 0.5) / repeats)
    return places


def _shuffled_place(position: int) -> float:
    """When to measure the probe or wait with the index `position`, from 0 (first) to 1 (last).

    This shuffles the experiment's order. Steps of the golden ratio spread any run of neighbouring
    indices evenly over the experiment.
    """
    return (position + 0.5) * _GOLDEN_STEP % 1


def with_planned_shots(
    rows: Sequence[SheetRow], table: Waveforms, plans: Sequence[PlannedTable]
) -> list[SheetRow]:
    """The measurements to make, `rows`, each with the number of shots that was planned for it.

    `plans` are results of `qcns plan`, which shares out an experiment's shots. `table` holds the
    probe waveforms, and the plans must number their probes as it does. A row with no drive takes
    the shots of the nearest delay in the first plan. The repeats of a row share its shots. A probe
    that no plan covers gets the median shots of a measurement on y in the first plan.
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
    """The dictionary key for the planned shots of a probe waveform: usually its number, `probe`.

    A waveform that tests the drive's hardware has its `role` as the key instead: "weak" for the
    low-power probe, or "rabi" for a pulse that measures the gain.
    """
    return role if is_check(role) else probe


def _planned_shots(plans: Sequence[PlannedTable]) -> dict[int | str, dict[str, float]]:
    """Collect the shots that the experiment's `plans` give each probe waveform, by axis.

    The result maps a probe's number, or its role if it only tests the drive, to its shots on "x",
    "y", "z" and "cross". "cross" means to prepare y and measure z, or the reverse. If several plans
    have a probe, the earliest of those plans counts.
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
    """The index of the measurement with no drive in an experiment's `plan` that best matches `row`.

    It prepares the same state as the measurement `row`, and has the nearest delay.
    """
    has_same_state = (plan.idle_axis == row.axis) & (plan.idle_sign == row.sign)
    distance = np.where(has_same_state, np.abs(plan.idle_delay - row.delay), np.inf)
    return int(distance.argmin())


def passes_for(rows: Sequence[SheetRow]) -> int | None:
    """How many times the lab should run through the measurements `rows`, to average out drift.

    Each run takes a share of the shots. The number is 100, or the fewest shots of any row if that
    is less. It is None unless the experiment tests the drive's hardware, with rows that prepare one
    axis and measure another.
    """
    if not any(row.across for row in rows):
        return None
    stated_shots = [row.shots for row in rows if row.shots]
    return min([PASSES, *stated_shots])


def sheet_text(
    rows: Sequence[SheetRow], identity: str | None, survived: Sequence[int] | None = None
) -> str:
    """The text of the file counts.csv, with a line for each of the measurements in `rows`.

    `survived` gives each row's number of shots that found the prepared state. Without it, that
    column is left for the lab to fill in. `identity` is the checksum of the exported waveforms.
    Without it, the file has only the columns probe, axis, shots and survived.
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
    """The text of the simplest counts.csv, with an x, a y and a z row for each probe waveform.

    `probes` has the probes' numbers. `survived` (probe, axis) says how many of the `shots` found
    the prepared state. Without it, that column is left for the lab to fill in.
    """
    rows = [row._replace(shots=shots) for row in plain_rows(probes)]
    counts = None if survived is None else survived.ravel().tolist()
    return sheet_text(rows, identity=None, survived=counts)


def rows_by_probe(rows: Sequence[SheetRow]) -> dict[int | None, list[int]]:
    """Group the indices of the measurements in `rows` by the number of the probe that they play.

    The measurements with no drive are under None. Lab control software plays each group as one
    program.
    """
    positions: dict[int | None, list[int]] = {}
    for position, row in enumerate(rows):
        positions.setdefault(row.probe, []).append(position)
    return positions


def exported_rows(table: Waveforms) -> list[SheetRow]:
    """Rebuild the list of measurements that was exported as counts.csv with these waveforms.

    `table` holds the waveforms and the options of that export. The numbers of shots are left unset.
    """
    options = table.settings.get("export", {})
    has_references = options.get("references") or options.get("checks") or "plan" in table.settings
    return reference_rows(table) if has_references else plain_rows(table.probe)
