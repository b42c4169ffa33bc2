"""A lab's counts, checked row by row, and pooled into survival probabilities."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.datasets.flags import number_ranges
from qcns.datasets.netcdf import Contents
from qcns.datasets.probabilities import AXES, PAIRS, Probabilities, References, binomial_stderr
from qcns.datasets.sheet import SIMULATED, exported_rows, rows_by_probe
from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import Waveforms
from qcns.errors import InputError
from qcns.readers.sheets.analog import analog_survival
from qcns.readers.sheets.checks import check_delays, measured_rows
from qcns.readers.sheets.layouts import (
    in_sheet_layout,
    in_sheet_order,
    reading_columns,
    signs,
)
from qcns.readers.sheets.other_columns import unused_headers
from qcns.readers.sheets.records import Bits
from qcns.readers.sheets.repeats import Repeats
from qcns.readers.sheets.sources import open_counts
from qcns.readers.tables.columns import Table
from qcns.readers.tables.selection import selected
from qcns.readers.tables.units import in_si, unit_column

_LABELS = {"probe", "axis", "sign", "delay", "export", "measure", "passes"}
_LARGEST_OVERSHOOT = 0.05  # past 0 or 1, as readout mitigation may leave


@dataclass(frozen=True)
class Counts:
    """The rows of a table, as arrays (row,). At most one of `shots` and `stderr` is given.

    `probe` is 0 and `delay` is in s where a row `is_idle`. `pair` is the position of the row's
    two axes in `PAIRS`. `source` says where the errors come from, `unused` names the other
    columns, and `notes` are for the user.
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
    source: str
    unused: list[str]
    notes: list[str]

    def variance(self, cell: Array) -> Array | None:
        """The variance of each row's probability, or None. The rows of a `cell` are repeats."""
        if self.shots is None:
            return None if self.stderr is None else self.stderr**2
        total = np.bincount(cell, self.shots)[cell]
        mean = np.bincount(cell, self.shots * self.probability)[cell] / total
        return binomial_stderr(mean, total) ** 2 * total / self.shots


def read_counts(
    source: Any, select: Mapping[str, str], waveforms: Waveforms | None = None
) -> Counts | Survival | None:
    """Check every row. Count dictionaries need the `waveforms` for that, and give None without."""
    programs = []
    if waveforms is not None and waveforms.settings.get("export", {}).get("format") == "openqasm":
        programs = list(rows_by_probe(exported_rows(waveforms)).values())
    table = open_counts(source, Bits(select.get("bit"), programs))
    if isinstance(table, Contents):
        return Survival.load(table)
    table = selected(table, select)
    if "probe" not in table.cells and {"0", "1"} <= set(table.cells):
        if waveforms is None:
            return None
        table = in_sheet_order(table, waveforms)
    return checked_rows(in_sheet_layout(table))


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
    found = pooled(counts, position, probes)
    return replace(found, warnings=(*found.warnings, *check_delays(table, found, waveforms)))


def pooled(counts: Counts, position: Array, probes: int) -> Probabilities:
    """Pool the repeats of each row, whose probe is at this `position` among so many `probes`."""
    # There is a cell for each pair of axes and each sign: of each probe, and then of each delay.
    table, pairs = counts.table, len(PAIRS) if counts.pair.max() > 2 else len(AXES)
    delays, waits = np.unique(counts.delay[counts.is_idle], return_inverse=True)
    position[counts.is_idle] = probes + waits
    cell = 2 * pairs * position + (2 * counts.pair + (counts.sign < 0))
    del position
    notes = list(counts.notes)
    if counts.unused:
        rows = np.where(counts.is_idle, -1, cell), counts.probability, counts.variance(cell)
        if unused := unused_headers(table, counts.unused, *rows):
            notes.append(f"these columns play no part in the result: {', '.join(unused)[:200]}")
    repeats = Repeats(cell, counts.probability, counts.shots, counts.stderr, table.row_numbers)
    found = repeats.pooled((probes + len(delays), pairs, 2))
    idle = wait, axis, minus = np.nonzero(np.isfinite(found.mean[probes:]))
    references = References(
        axis, 1 - 2 * minus, delays[wait], found.mean[probes:][idle], found.stderr[probes:][idle]
    )
    if "note" in table.cells and (marked := table.matches("note", SIMULATED.__eq__).sum()):
        notes.append(
            f"{marked} rows are marked as {SIMULATED} in the column 'note'. If they hold real "
            "counts, delete that column"
        )
    has_errors = counts.shots is not None or counts.stderr is not None
    return Probabilities(
        survival=found.mean[:probes],
        stderr=found.stderr[:probes] if has_errors else None,
        source=counts.source,
        references=references if len(wait) else None,
        inconsistent=np.asarray(found.inconsistent[:probes].any(axis=(1, 2))),
        passes=None if found.passes is None else found.passes[:, :probes],
        warnings=(*found.findings, *notes),
    )


def checked_rows(
    table: Table, *, overshoot: float = _LARGEST_OVERSHOOT, decays_to_zero: bool = False
) -> Counts:
    """The rows of a table in the sheet's layout. A probability may pass 0 or 1 by `overshoot`.

    Unless the survival `decays_to_zero`, last rows with no survivor are taken as unmeasured.
    """
    table, notes = measured_rows(table, decays_to_zero=decays_to_zero)
    has = {name for name in table.cells if table.filled(name).any()}
    is_idle = np.zeros(len(table), bool)
    if table.is_text("probe"):
        is_idle = table.matches("probe", lambda cell: cell.lower() == "idle")
    if is_idle.all():
        raise InputError(f"{table.name}: has only idle rows. Add those of the probes.")
    probe, driven = np.zeros(len(table), np.int64), table.rows(~is_idle) if is_idle.any() else table
    probe[~is_idle] = driven.numbers("probe", whole=True)
    pair, sign, delay = _pairs(table, is_idle), signs(table), _delays(table, is_idle)

    analog, counted = reading_columns(table), {"shots", "survived"} <= has
    counted |= {"shots", "survived"} <= set(table.cells) and "probability" not in has
    has_stderr = "stderr" in has and not counted
    shots, stderr, source = None, None, "shot noise"
    if counted or ("shots" in has and (analog or not has_stderr)):
        shots = _at_least(1, table, "shots", whole=True)
    if analog:
        cell = np.unique([is_idle, probe, pair, sign, delay], axis=1, return_inverse=True)[
            1
        ].ravel()
        probability, stderr, source = analog_survival(
            table, cell, sign, is_idle & (delay == 0), shots
        )
        shots = None
    elif counted and shots is not None:
        probability = _survived(table, shots)
    else:
        if has_stderr:
            _at_least(0, table, "stderr")
            stderr = in_si(table, "stderr", "share")
            source = f"the {table.headers['stderr'][:40]} column of the counts file"
        probability = _probability(table, stderr, overshoot)
    used = {"survived", "shots"} if counted else {"probability", "stderr", "shots", *analog}
    unused = [
        name
        for name in table.cells
        if name in has - used - _LABELS - {unit_column(table, "delay", "time")}
    ]
    return Counts(
        table, is_idle, probe, pair, sign, delay, probability, shots, stderr, source, unused, notes
    )


def _delays(table: Table, is_idle: Array) -> Array:
    delay = np.zeros(len(table))
    if is_idle.any():
        if "delay" not in table.cells:
            raise table.error(
                int(is_idle.argmax()), "an idle row needs the column 'delay_s'. Add it."
            )
        delay[is_idle] = in_si(table.rows(is_idle), "delay", "time", quantity="delay|time")
        table.require(
            (delay == 0) | ((delay > 1e-15) & (delay < 1e6)),
            lambda _: "the delay is out of range. Give it in s, from 0 up.",
        )
    if (waits := table.filled("delay") & ~is_idle).any():
        rows = table.rows(waits)
        rows.require(
            rows.numbers("delay") == 0, lambda _: "only an idle row has a delay. Empty it."
        )
    return delay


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


def _probability(table: Table, stderr: Array | None, overshoot: float) -> Array:
    values = in_si(table, "probability", "share")
    allowed = np.clip(0 if stderr is None else 5 * stderr, overshoot, 0.5)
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
