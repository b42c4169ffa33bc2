"""Read each row's sequence, number of π pulses and duration from a table of decay curves."""

import numpy as np

from qcns.arrays import Array
from qcns.datasets.sequences import Sequences
from qcns.errors import InputError
from qcns.filters.sequences import SEQUENCES
from qcns.readers.curves.names import advice_for
from qcns.readers.curves.words import TIMES
from qcns.readers.tables.column_units import in_si, stated_units, unit_column
from qcns.readers.tables.columns import Table, text_column

# A time with no unit is taken in s. Few qubits but ions and nuclei last beyond the usual length, so
# a longer curve gets a warning. One outside the shortest and the longest is refused.
_SHORTEST_BARE = 1e-10  # s
_USUAL_BARE = 1e-2  # s
_LONGEST_BARE = 30  # s
_SHORTEST_USUAL = 1e-9  # s, which is about one sample of an AWG
_QUANTITY = "time|tau|delay|duration|spacing"  # what a title may call the times
_DIGITS = 12  # that are kept of a time, so that repeats match whatever their unit's rounding
_TRIAL_PULSES = 4  # enough to show whether a sequence spaces its pulses evenly
_EQUAL_GAPS = 1e-9  # gaps between pulses that differ by less are equal but for rounding


def with_sequences(table: Table, given: Sequences | None, default: str | None) -> Table:
    """Make sure that a table of decay curves has a column `sequence`, and just one column of times.

    The column `sequence` names each row's pulse sequence. Rows that name none get the `default`, or
    else CPMG. A table with no times takes them from `given`, the sequences that qcns designed for
    the experiment.
    """
    times = [name for name in TIMES if name in table.cells]
    if not times:
        return _following(table, given)
    table = table.without(times[1:])  # the first says it all
    names = table.words("sequence") if "sequence" in table.cells else [""] * len(table)
    names = [name.lower().replace("-", "") or default or "cpmg" for name in names]
    return table.with_columns(sequence=text_column(names))


def pulses_of(table: Table, implied: Array) -> Array:
    """The number of π pulses in each row of a table of decay curves.

    `implied` is the number that each row's sequence implies, such as 1 for an echo, or NaN.
    """
    if "pulses" not in table.cells and np.isnan(implied).any():
        raise InputError(advice_for(table, "pulses"))
    pulses = implied.copy()
    is_given = table.filled("pulses") | np.isnan(implied)
    if is_given.any():
        pulses[is_given] = table.rows(is_given).numbers("pulses", whole=True)
    table.require(
        pulses >= 0,
        lambda _: "'pulses' is negative. Write the number of π pulses, which is 0 or more.",
    )
    # The one π pulse of a T1 sequence prepares the excited state, and refocuses nothing.
    is_t1 = table.matches("sequence", lambda name: name == "t1")
    return np.where(is_t1 & (pulses == 1), 0, pulses)


def time_column(table: Table) -> str:
    """The name of a table's column of times: "duration", "half_spacing" or "spacing"."""
    return next(name for name in TIMES if name in table.cells)


def durations_of(table: Table, pulses: Array) -> tuple[Array, list[str]]:
    """The duration of each row's whole sequence in s, and a warning if its unit is in doubt.

    A spacing τ between N `pulses` gives Nτ, and a half spacing gives 2Nτ.
    """
    name = time_column(table)
    time = in_si(table, name, "time", quantity=_QUANTITY)
    table.require(time >= 0, lambda _: f"'{name}' is negative. Write a time of 0 or more.")
    if name != "duration":
        table.require(
            table.matches("sequence", _is_evenly_spaced) & (pulses > 0),
            lambda _: (
                f"'{name}' needs evenly spaced π pulses, which this row's sequence does not have. "
                "Give this row a duration instead."
            ),
        )
        time = time * pulses
    if name == "half_spacing":
        time = time * 2
    distinct, position = np.unique(time, return_inverse=True)
    time = np.array([float(f"{value:.{_DIGITS}g}") for value in distinct])[position]
    if stated_units(table, name, "time", quantity=_QUANTITY) or unit_column(table, name, "time"):
        return time, _doubts_about_stated_unit(table, time)
    return time, _doubts_about_seconds(table, name, time)


def _doubts_about_stated_unit(table: Table, time: Array) -> list[str]:
    """Return a list with one warning if a curve's longest time is under 1 ns, or an empty list.

    No waveform generator is that fast, so the stated unit is probably wrong. `time` is in s.
    """
    longest = time.max(initial=0)
    if not 0 < longest < _SHORTEST_USUAL:
        return []
    return [f"{table.name}: its longest time is only {longest:.3g} s. Check the unit of its times"]


def _doubts_about_seconds(table: Table, name: str, time: Array) -> list[str]:
    """Check that times with no stated unit are plausible as seconds, and return any warning.

    `time` holds the durations that were read from the column `name` of a `table` of decay curves.
    An InputError is raised if the longest is under 0.1 ns or over 30 s. If it is over 10 ms, the
    list that is returned holds a warning.
    """
    longest = time.max(initial=0)
    is_too_short = 0 < longest < _SHORTEST_BARE
    table.require(
        (time <= _LONGEST_BARE) & (not is_too_short),
        lambda row: (
            f"the {name} {table.cell(name, row)} has no unit. State it, as in {name}_us, because "
            "the times are not plausible as seconds. Write that as the column's header, or add "
            f"{name}_us=COLUMN after the file's name."
        ),
    )
    if longest <= _USUAL_BARE:
        return []
    return [
        f"{table.name}: '{name}' has no unit, and is taken in seconds. State it, as in {name}_s"
    ]


def _is_evenly_spaced(sequence: str) -> bool:
    """Whether the named sequence has equal gaps between its π pulses: CPMG has, and UDD has not."""
    gaps = SEQUENCES[sequence].gaps(_TRIAL_PULSES)
    return bool(np.ptp(gaps) < _EQUAL_GAPS)


def _following(table: Table, given: Sequences | None) -> Table:
    """Fill in the sequence, pulses and duration of each row in a table of curves with no times.

    They come from `given`, the numbered sequences that qcns designed for the experiment. A row is
    matched by that number in its column `probe`, or else by its position. An InputError is raised
    if the rows cannot be matched.
    """
    refusal = advice_for(table, "duration")
    for name, header in table.headers.items():
        if name.startswith(("tau", "τ")):
            raise InputError(
                f"{refusal} The column '{header}' is ambiguous, because labs use tau for the whole "
                "duration, for the spacing of the π pulses, and for half of that spacing. Say "
                "which it holds, as in duration_us=COLUMN after the file's name."
            )
    if given is None or not ("probe" in table.cells or len(table) == len(given.probe)):
        raise InputError(refusal)
    probe = table.numbers("probe", whole=True) if "probe" in table.cells else given.probe
    table.require(
        np.isin(probe, given.probe),
        lambda row: (
            f"probe {probe[row]:g} is unknown. In the column 'probe', use only the numbers of the "
            "experiment's sequences. That column says which pulse sequence a row has measured."
        ),
    )
    rows = np.searchsorted(given.probe, probe)
    table = table.with_columns(
        sequence=text_column(given.names()[rows]),
        pulses=given.pulses[rows],
        duration=given.duration[rows],
    )
    return table.with_header("duration", "duration_s")
