"""Check each value in a table of counts, and turn its columns into arrays."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import AXES, PAIRS, binomial_stderr
from qcns.errors import InputError
from qcns.readers.sheets.analog import analog_survival
from qcns.readers.sheets.checks import measured_rows
from qcns.readers.sheets.layouts import filled_columns, reading_columns, signs
from qcns.readers.tables.column_units import in_si, unit_column
from qcns.readers.tables.columns import Table

_LABELS = {"probe", "axis", "sign", "delay", "export", "measure", "passes"}
_POSITION_OF_AXIS = {axis: position for position, axis in enumerate(AXES)}

# A correction for readout error may leave a probability past 0 or 1. It may pass them by this much,
_OVERSHOOT = 0.05
_OVERSHOOT_IN_STDERRS = 5  # or by so many of its standard errors,
_LARGEST_OVERSHOOT = 0.5  # but never by more than this.

# No real delay, other than zero, is assumed to lie outside this range.
_SHORTEST_DELAY_S = 1e-15
_LONGEST_DELAY_S = 1e6


@dataclass(frozen=True)
class Counts:
    """The checked rows of a `table` of counts, as arrays with one value for each row.

    A row prepares the state `sign`, ±1, plays the waveform number `probe`, and finds that state
    again with `probability`. If it `is_idle`, it waits for `delay` seconds with no drive instead.
    `pair` is the index of its prepared and measured axes in (xx, yy, zz, yz, zy). At most one of
    `shots` and `stderr` is given, and `source` says where the error bars come from. `unused` names
    the columns that were not read, and `notes` are warnings for the user.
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
        """The variance of each row's probability, or None if the rows have no error bars.

        Rows with the same number in `cell` are repeats of one measurement.
        """
        if self.shots is None:
            return None if self.stderr is None else self.stderr**2
        total = np.bincount(cell, self.shots)[cell]
        mean = np.bincount(cell, self.shots * self.probability)[cell] / total
        return binomial_stderr(mean, total) ** 2 * total / self.shots


class _Survival(NamedTuple):
    """Each row's probability of finding the prepared state, with its shots or standard error.

    `source` is a phrase that says where the error bars come from.
    """

    probability: Array
    shots: Array | None = None
    stderr: Array | None = None
    source: str = "shot noise"


def checked_rows(
    table: Table, *, overshoot: float = _OVERSHOOT, decays_to_zero: bool = False
) -> Counts:
    """Check the values in a `table` of counts, and return its rows as arrays.

    The columns must have qcns's own names already. A probability may lie outside 0 to 1 by
    `overshoot`, or by more if its error is large. Rows at the end in which no shot found the
    prepared state are dropped as unmeasured, unless `decays_to_zero` says that this may be real.
    """
    table, notes = measured_rows(table, decays_to_zero=decays_to_zero)
    filled = filled_columns(table)
    is_idle = _idle_rows(table)
    probe = _probes(table, is_idle)
    pair = _pairs(table, is_idle)
    sign = signs(table)
    delay = _delays(table, is_idle)

    analog_columns = reading_columns(table)
    if analog_columns:
        shots = _shots(table) if "shots" in filled else None
        cell = _same_labels([is_idle, probe, pair, sign, delay])
        is_instant = is_idle & (delay == 0)
        probability, stderr, source = analog_survival(table, cell, sign, is_instant, shots)
        survival = _Survival(probability, stderr=stderr, source=source)
        used = {"probability", "stderr", "shots", *analog_columns}
    elif _has_counts(table, filled):
        survival = _from_counts(table)
        used = {"survived", "shots"}
    else:
        survival = _from_probabilities(table, filled, overshoot)
        used = {"probability", "stderr", "shots"}

    unused = filled - used - _LABELS - {unit_column(table, "delay", "time")}
    return Counts(
        table=table,
        is_idle=is_idle,
        probe=probe,
        pair=pair,
        sign=sign,
        delay=delay,
        probability=survival.probability,
        shots=survival.shots,
        stderr=survival.stderr,
        source=survival.source,
        unused=[name for name in table.cells if name in unused],
        notes=notes,
    )


def _idle_rows(table: Table) -> Array:
    """A mask of the rows with no drive, which have "idle" in the column `probe`.

    Raise an InputError if all the rows are idle.
    """
    is_idle = np.zeros(len(table), bool)
    if table.is_text("probe"):
        is_idle = table.matches("probe", lambda cell: cell.lower() == "idle")
    if is_idle.all():
        raise InputError(
            f"{table.name}: has only idle rows, which have no drive and so give no noise spectrum. "
            "Add the rows in which a probe (a drive waveform) was played."
        )
    return is_idle


def _probes(table: Table, is_idle: Array) -> Array:
    """The number of the drive waveform that each row of `table` played, from its column `probe`.

    The rows that `is_idle` marks have no drive, and get 0.
    """
    driven = table.rows(~is_idle) if is_idle.any() else table
    probe = np.zeros(len(table), np.int64)
    probe[~is_idle] = driven.numbers("probe", whole=True)
    return probe


def _pairs(table: Table, is_idle: Array) -> Array:
    """For each row of counts, the index of its prepared and measured axes in (xx, yy, zz, yz, zy).

    Raise an InputError for any other pair in `table`, or if the two axes differ in a row with no
    drive. `is_idle` marks those rows.
    """
    prepared = _axes(table, "axis")
    has_measure = table.filled("measure")
    if not has_measure.any():
        return prepared
    measured = prepared.copy()
    measured[has_measure] = _axes(table.rows(has_measure), "measure")

    is_crossed = measured != prepared
    x = _POSITION_OF_AXIS["x"]
    may_be_crossed = (prepared != x) & (measured != x) & ~is_idle
    table.require(
        ~is_crossed | may_be_crossed,
        lambda _: (
            "'measure' differs from 'axis', which is allowed only in a probe's row that prepares y "
            "and measures z, or the reverse. Correct 'measure' in this row, or leave it empty."
        ),
    )
    to_cross_pair = PAIRS.index("yz") - PAIRS.index("yy")  # and likewise from zz to zy
    return np.where(is_crossed, prepared + to_cross_pair, prepared)


def _axes(table: Table, name: str) -> Array:
    """The axis that each row names in the column `name`, as 0 for x, 1 for y or 2 for z."""
    codes, words = table.text(name)
    axis_of_word = [_POSITION_OF_AXIS.get(word.lower(), -1) for word in words]
    axis = np.array(axis_of_word, np.int8)[codes]
    table.require(
        axis >= 0, lambda row: f"the axis {table.cell(name, row)!r} is unknown. Use x, y or z."
    )
    return axis


def _delays(table: Table, is_idle: Array) -> Array:
    """The time in s that the qubit waits with no drive, for each row of a `table` of counts.

    Only the rows that `is_idle` marks have such a wait. The others play a waveform, and get 0.
    """
    delay = np.zeros(len(table))
    if is_idle.any():
        if "delay" not in table.cells:
            first_idle = int(is_idle.argmax())
            raise table.error(
                first_idle,
                "an idle row, which has no drive, needs the column 'delay_s' with its waiting time "
                "in seconds. Add that column.",
            )
        delay[is_idle] = in_si(table.rows(is_idle), "delay", "time", quantity="delay|time")
        is_in_range = (delay > _SHORTEST_DELAY_S) & (delay < _LONGEST_DELAY_S)
        table.require(
            (delay == 0) | is_in_range,
            lambda _: (
                "the delay is out of range, as it is negative or far too short or long to be real. "
                "Give it in s, from 0 up."
            ),
        )

    is_probe_with_delay = table.filled("delay") & ~is_idle
    if is_probe_with_delay.any():
        rows = table.rows(is_probe_with_delay)
        rows.require(
            rows.numbers("delay") == 0,
            lambda _: (
                "this row plays a probe and has a delay, but only an idle row (no drive) has a "
                "delay. Empty the delay in this row."
            ),
        )
    return delay


def _same_labels(labels: list[Array]) -> Array:
    """A group number for each row, which is equal for rows that agree in all the `labels`."""
    _, cell = np.unique(labels, axis=1, return_inverse=True)
    return cell.ravel()


def _has_counts(table: Table, filled: set[str]) -> bool:
    """Whether to read a table's results from its counts, and not from its column `probability`.

    The counts are the columns `shots` and `survived`, and are preferred if both hold values.
    `filled` names the columns that do.
    """
    needed = {"shots", "survived"}
    if "probability" in filled:
        return needed <= filled
    return needed <= set(table.cells)


def _from_counts(table: Table) -> _Survival:
    """Return each row's probability of finding the prepared state, and its number of shots.

    The probability is the table's column `survived` divided by its column `shots`.
    """
    shots = _shots(table)
    survived = _at_least(0, table, "survived", whole=True)
    table.require(
        survived <= shots,
        lambda row: (
            f"{survived[row]:.0f} survived out of {shots[row]:.0f} shots. Are the two columns "
            "swapped?"
        ),
    )
    return _Survival(survived / shots, shots=shots)


def _from_probabilities(table: Table, filled: set[str], overshoot: float) -> _Survival:
    """Read each row's probability of finding the prepared state from the column `probability`.

    Its error bar comes from the column `stderr`, or else from `shots`, if either is among the
    columns of `table` that are `filled`. A probability may lie outside 0 to 1 by `overshoot`, or by
    five standard errors, but never by more than 0.5.
    """
    if "stderr" not in filled:
        shots = _shots(table) if "shots" in filled else None
        probability = _probability(table, min(overshoot, _LARGEST_OVERSHOOT))
        return _Survival(probability, shots=shots)

    _at_least(0, table, "stderr")
    stderr = in_si(table, "stderr", "share")
    allowed = np.clip(_OVERSHOOT_IN_STDERRS * stderr, overshoot, _LARGEST_OVERSHOOT)
    probability = _probability(table, allowed)
    table.require(
        stderr <= 1,
        lambda row: (
            f"the error {stderr[row]:g} is over 1, which is too large for the standard error of a "
            "probability. Write 2% as 0.02."
        ),
    )
    source = f"the {table.headers['stderr'][:40]} column of the counts file"
    return _Survival(probability, stderr=stderr, source=source)


def _probability(table: Table, overshoot: float | Array) -> Array:
    """A table's column `probability`. Raise if a value is outside 0 to 1 by over `overshoot`."""
    values = in_si(table, "probability", "share")
    table.require(
        np.abs(values - 0.5) <= 0.5 + overshoot,
        lambda row: f"the probability {values[row]:g} is outside 0 to 1. Write 86% as 0.86.",
    )
    return values


def _shots(table: Table) -> Array:
    """A table's column `shots`. Raise unless each row has a whole number from 1 up."""
    return _at_least(1, table, "shots", whole=True)


def _at_least(least: int, table: Table, name: str, *, whole: bool = False) -> Array:
    """The numbers in a table's column `name`. Raise if one of them is below `least`."""
    values = table.numbers(name, whole=whole)
    cure = f"Make it {least} or more, or delete the row."
    table.require(values >= least, lambda row: f"'{name}' is {values[row]:g}. {cure}")
    return values
