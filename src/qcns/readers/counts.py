"""A lab's counts, checked row by row, and pooled into survival probabilities."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.datasets.flags import number_ranges
from qcns.datasets.netcdf import Contents
from qcns.datasets.probabilities import AXES, PAIRS, Probabilities, References
from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import Waveforms
from qcns.errors import InputError
from qcns.readers.columns import Table, Text
from qcns.readers.count_layouts import groups, in_sheet_layout, in_sheet_order, selected, signs
from qcns.readers.count_sources import open_counts
from qcns.readers.repeats import Repeats
from qcns.readers.units import si_factor, unit_after

_LABELS = {"probe", "axis", "sign", "delay", "export", "measure", "passes"}
# Columns that only tell repeats of one measurement apart
_BOOKKEEPING = re.compile(
    r"(repeat|repetition|rep|pass|run|shot|iteration|iter|batch|block|trial|round|cycle|sweep|scan|job"
    r"|day|date|time|timestamp|datetime|index|idx|id|row|order|seed|file|note|notes|comments?"
    r"|unnamed)(_\w+)?"
)
_LARGEST_OVERSHOOT = 0.05  # past 0 or 1, as readout mitigation may leave


@dataclass(frozen=True)
class Counts:
    """The rows of a table, as arrays (row,). At most one of `shots` and `stderr` is given.

    `probe` is 0 and `delay` is in s where a row `is_idle`. `pair` is the position of the row's
    two axes in `PAIRS`. `unused` names the other columns.
    """

    table: Table
    is_idle: Array
    probe: Array
    pair: Array
    sign: Array
    delay: Array
    probability: Array
    shots: Array | None
    stderr: Array | None
    unused: list[str]


def read_counts(
    source: Any, select: Mapping[str, str], waveforms: Waveforms | None = None
) -> Counts | Survival | None:
    """Check every row. Count dictionaries need the `waveforms` for that, and give None without."""
    table = open_counts(source, select.get("bit"))
    if isinstance(table, Contents):
        return Survival.load(table)
    table = selected(table, {k: v for k, v in select.items() if k != "bit" or k in table.cells})
    if "probe" not in table.cells and {"0", "1"} <= set(table.cells):
        if waveforms is None:
            return None
        table = in_sheet_order(table, waveforms)
    return _checked(in_sheet_layout(table))


def probabilities(counts: Counts | Survival, waveforms: Waveforms) -> Probabilities:
    """The survival of each of these waveforms, which must be the ones that were played."""
    if isinstance(counts, Survival):
        return _simulated(counts, waveforms)
    table, probes = counts.table, len(waveforms.probe)
    _check_identity(table, waveforms)
    order = np.argsort(waveforms.probe)
    position = order[np.searchsorted(waveforms.probe[order], counts.probe).clip(max=probes - 1)]
    table.require(
        counts.is_idle | (waveforms.probe[position] == counts.probe),
        lambda row: (
            f"probe {counts.probe[row]} is unknown. The waveform table has probes "
            f"{number_ranges(waveforms.probe[order])}."
        ),
    )
    if not (counts.pair[~counts.is_idle].any() or waveforms.spin_locks().any()):
        raise InputError(
            f"{table.name}: has only the x axis, which sees no amplitude noise. Add y or z."
        )

    if waveforms.role is not None and "measure" not in table.cells:
        rows = np.bincount(counts.pair[~counts.is_idle], minlength=3)
        if rows[1] >= 2 * rows[0] > 0:
            raise InputError(
                f"{table.name}: has the rows of a sheet with checks, but not its column 'measure', "
                "which tells the cross rows from the others. Add it."
            )
    # There is a cell for each pair of axes and each sign: of each probe, and then of each delay.
    pairs = len(PAIRS) if counts.pair.max() > 2 else len(AXES)
    delays, waits = np.unique(counts.delay[counts.is_idle], return_inverse=True)
    position[counts.is_idle] = probes + waits
    cell = 2 * pairs * position + (2 * counts.pair + (counts.sign < 0))
    del position
    _check_unused(counts, cell)
    repeats = Repeats(cell, counts.probability, counts.shots, counts.stderr, table.row_numbers)
    pooled = repeats.pooled((probes + len(delays), pairs, 2))
    idle = wait, axis, minus = np.nonzero(np.isfinite(pooled.mean[probes:]))
    references = References(
        axis, 1 - 2 * minus, delays[wait], pooled.mean[probes:][idle], pooled.stderr[probes:][idle]
    )
    findings = pooled.findings
    if unused := [table.headers[x] for x in counts.unused if not _BOOKKEEPING.fullmatch(x)]:
        findings.append(f"these columns play no part in the result: {', '.join(unused)[:200]}")
    has_errors = counts.shots is not None or counts.stderr is not None
    column = f"the {table.headers.get('stderr', '')[:40]} column of the counts file"
    return Probabilities(
        survival=pooled.mean[:probes],
        stderr=pooled.stderr[:probes] if has_errors else None,
        source="shot noise" if counts.stderr is None else column,
        references=references if len(wait) else None,
        inconsistent=pooled.inconsistent[:probes].any(axis=(1, 2)),
        passes=None if pooled.passes is None else pooled.passes[:, :probes],
        warnings=tuple(findings),
    )


def _checked(table: Table) -> Counts:
    has = {name for name in table.cells if table.filled(name).any()}
    is_idle = np.zeros(len(table), bool)
    if isinstance(table.cells["probe"], Text):
        is_idle = table.matches("probe", lambda cell: cell.lower() == "idle")
    probe, delay = np.zeros(len(table), np.int64), np.zeros(len(table))
    probe[~is_idle] = (table.rows(~is_idle) if is_idle.any() else table).numbers(
        "probe", whole=True
    )
    if is_idle.all():
        raise InputError(f"{table.name}: has only idle rows. Add those of the probes.")
    if is_idle.any():
        if "delay" not in table.cells:
            raise table.error(
                int(is_idle.argmax()), "an idle row needs the column 'delay_s'. Add it."
            )
        unit = unit_after("delay", table.headers["delay"])
        delay[is_idle] = table.rows(is_idle).numbers("delay")
        delay *= si_factor("time", unit, f"{table.name}: 'delay'")
        table.require(
            (delay == 0) | ((delay > 1e-15) & (delay < 1e6)),
            lambda _: "the delay is out of range. Give it in s, from 0 up.",
        )
    if (waits := table.filled("delay") & ~is_idle).any():
        rows = table.rows(waits)
        rows.require(
            rows.numbers("delay") == 0, lambda _: "only an idle row has a delay. Empty it."
        )

    counted = {"shots", "survived"} <= set(table.cells) and (
        "survived" in has or "probability" not in has
    )
    has_stderr = "stderr" in has and not counted
    shots = stderr = None
    if counted or ("shots" in has and not has_stderr):
        shots = _at_least(1, table, "shots", whole=True)
    if has_stderr:
        stderr = _at_least(0, table, "stderr") * _scale(table, "stderr")
    probability = (
        _survived(table, shots) if counted and shots is not None else _probability(table, stderr)
    )
    used = {"survived", "shots"} if counted else {"probability", "stderr", "shots"}
    unused = [name for name in table.cells if name in has - used - _LABELS]
    return Counts(
        table,
        is_idle,
        probe,
        _pairs(table, is_idle),
        signs(table),
        delay,
        probability,
        shots,
        stderr,
        unused,
    )


def _pairs(table: Table, is_idle: Array) -> Array:
    """The position in `PAIRS` of each row's prepared and measured axes."""
    prepared = _axes(table, "axis")
    if not (given := table.filled("measure")).any():
        return prepared
    measured = prepared.copy()
    measured[given] = _axes(table.rows(given), "measure")
    is_crossed = measured != prepared
    table.require(
        ~is_crossed | ((prepared + measured == 3) & ~is_idle),
        lambda _: "'measure' differs from 'axis'. Only a probe's y and z may be crossed.",
    )
    return np.where(is_crossed, prepared + 2, prepared)


def _axes(table: Table, name: str) -> Array:
    codes, words = table.text(name)
    axis = np.array(["xyz".find(x.lower()) if len(x) == 1 else -1 for x in words], np.int8)[codes]
    table.require(
        axis >= 0, lambda row: f"the axis {table.cell(name, row)!r} is unknown. Use x, y or z."
    )
    return axis


def _scale(table: Table, name: str) -> float:
    in_header = re.search("%|percent|pct", table.headers[name], re.IGNORECASE)
    return 0.01 if in_header and not table.matches(name, lambda cell: "%" in cell).any() else 1


def _at_least(least: int, table: Table, name: str, *, whole: bool = False) -> Array:
    values = table.numbers(name, whole=whole)
    cure = f"Make it {least} or more, or delete the row."
    table.require(values >= least, lambda row: f"'{name}' is {values[row]:g}. {cure}")
    return values


def _survived(table: Table, shots: Array) -> Array:
    survived = _at_least(0, table, "survived", whole=True)
    table.require(
        survived <= shots,
        lambda row: (
            f"{survived[row]:.0f} survived out of {shots[row]:.0f} shots. Are the two columns "
            "swapped?"
        ),
    )
    return survived / shots


def _probability(table: Table, stderr: Array | None) -> Array:
    values = table.numbers("probability") * _scale(table, "probability")
    allowed = np.clip(0 if stderr is None else 5 * stderr, _LARGEST_OVERSHOOT, 0.5)
    table.require(
        np.abs(values - 0.5) <= 0.5 + allowed,
        lambda row: f"the probability {values[row]:g} is outside 0 to 1. Write 86% as 0.86.",
    )
    if stderr is not None:
        table.require(
            stderr <= 1, lambda row: f"the error {stderr[row]:g} is over 1. Write 2% as 0.02."
        )
    return values


def _check_identity(table: Table, waveforms: Waveforms) -> None:
    if table.filled("export").any():
        identity, as_listed = waveforms.identity(), waveforms.identity(waveforms.listed)
        table.require(
            table.matches("export", lambda cell: cell.lower() in (identity, as_listed, "")),
            lambda row: (
                f"these counts are of the export {table.cell('export', row)}, and the "
                "waveforms are "
                f"{identity}. Use the waveforms.nc that was written with this sheet."
            ),
        )


def _check_unused(counts: Counts, cell: Array) -> None:
    """Refuse to pool rows that an unknown column tells apart, or a file of several qubits."""
    table = counts.table
    for name in counts.unused:
        if _BOOKKEEPING.fullmatch(name) or name in ("probability", "stderr", "survived"):
            continue
        group = groups(table, [name])
        is_qubit = re.fullmatch(r"(qubit|ion|site|atom)s?(_\w+)?", name) and group.any()
        first = np.zeros(cell.max() + 1, int)
        first[cell] = group
        if is_qubit or (first[cell] != group).any():
            values = [table.cell(name, row) for row in np.unique(group, return_index=True)[1][:6]]
            raise InputError(
                f"{table.name}: the column '{name}' tells apart rows that would be pooled: "
                f"{', '.join(values)}. Choose some with --select {name}={values[0]}, or rename the "
                "column to 'repeat' if they are repeats."
            )


def _simulated(counts: Survival, waveforms: Waveforms) -> Probabilities:
    row = {probe: position for position, probe in enumerate(counts.probe)}
    rows = np.array([row.get(probe, -1) for probe in waveforms.probe])
    known, found = rows >= 0, counts.probabilities()
    fingerprints = waveforms.fingerprints()[known]
    if not known.any() or (
        counts.fingerprint is not None and (counts.fingerprint[rows[known]] != fingerprints).any()
    ):
        raise InputError(
            "counts: were simulated with other waveforms. Reconstruct with the table that was "
            "played; after an export, that is the exported one."
        )
    if list(counts.axis) != list(AXES):
        raise InputError(
            "counts: a simulated dataset needs all three axes. Pass a DataFrame for fewer."
        )
    assert found.stderr is not None
    assert found.shared_errors is not None
    return replace(
        found,
        survival=np.where(known[:, None, None], found.survival[rows], np.nan),
        stderr=found.stderr[rows],
        shared_errors=found.shared_errors[:, rows],
    )
