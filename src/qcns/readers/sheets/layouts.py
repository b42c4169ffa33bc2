"""Convert a lab's table of counts, in any of several layouts, to the one that qcns uses.

That has a row for each drive waveform, measured Bloch axis and prepared state. Outcome 0 is the +
state of the measured axis, since that axis is rotated onto z before readout.
"""

import re

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import AXES
from qcns.errors import InputError, listed
from qcns.readers.sheets.dictionaries import COLUMNS, MEANING_OF_COLUMNS, PYTHON_ROUTE
from qcns.readers.tables.columns import Table, text_column
from qcns.readers.tables.spellings import says_percent

# The usual name of each column, and a pattern for the names that labs give it.
_ERROR = r"std_?err(or)?|standard_error|[yp]?_?err(or)?|sigma|uncertainty|sem?|std(_?dev)?"
_PROBABILITY = r"(survival_)?prob(ability)?"
_PERCENT = r"(_percent|_pct)?"
NAMES = {
    "probability": rf"{_PROBABILITY}{_PERCENT}|survival|p",
    "stderr": rf"({_PROBABILITY}_|survival_)?({_ERROR}){_PERCENT}",  # sem, prob_err_pct
    "shots": r"(n|num|total)_?shots|shots",
    "delay": r"delay(_\w+)?",
    "outcome": r"outcome|bitstring",
    "count": r"counts?",
    "0": r"((n|counts?|outcome)_?)?0",  # 0, n0, counts_0
    "1": r"((n|counts?|outcome)_?)?1",
}
_ANALOG_UNIT = r"(?:_(?:[mµμun]?v|a_u|arb\w*|adc\w*))?"  # _mv, _a_u, _adc_units, or none
ANALOG_NAMES = {
    "i": rf"(?:mean_|avg_)?i(?:_mean|_avg)?{_ANALOG_UNIT}",
    "q": rf"(?:mean_|avg_)?q(?:_mean|_avg)?{_ANALOG_UNIT}",
    "signal": rf"signal{_ANALOG_UNIT}",
    "photons": r"photons|photon_counts?",
    "stderr": rf"(?:signal_|i_)?(?:{_ERROR})(?:_i)?{_ANALOG_UNIT}",
}
_SIGNS = {"+": 1, "+1": 1, "1": 1, "plus": 1, "-": -1, "−": -1, "–": -1, "-1": -1, "minus": -1}

# The column of one axis, with its quantity before or after it: x, px, survived_x or x_err.
_AXIS_COLUMN = re.compile(r"(?:(?P<before>\w+)_|p)?(?P<axis>[xyz])(?:_(?P<after>\w+))?")
_FRACTION = re.compile(r"-?0?[.,]\d*[1-9]|.*e-")  # the start of 0.25, of ,5 or of 1e-3
_SHARE = re.compile(r"0?[.,]\d|.*%")  # the start of 0.86, or 86%
# Two probabilities that were each rounded to two decimals may add up to 0.99 or to 1.01.
_SUM_TOLERANCE = 0.011


def in_sheet_layout(table: Table) -> Table:
    """Convert a table of counts from any known layout to the standard columns of qcns.

    These are `probe` (the drive waveform's number), `axis` (x, y or z), and either `shots` and
    `survived` (the shots that found the prepared state) or `probability`. A table of analog
    readings keeps its I and Q, signal or photons in place of counts.
    """
    if "probe" not in table.cells:
        raise InputError(
            f"{table.name}: has no column 'probe'. A table of counts needs the columns {COLUMNS}. "
            f"{MEANING_OF_COLUMNS} Correct the names in the header."
        )
    if "axis" not in table.cells:
        table = _from_axis_columns(table)
    table = table.renamed(NAMES)

    filled = filled_columns(table)
    if {"0", "1"} <= filled:
        table = _from_outcome_columns(table)
    elif "outcome" in filled and "survived" not in filled:
        table = _from_outcome_rows(table)
    elif "survived" in filled and "shots" not in table.cells and "probability" not in filled:
        table = _from_single_shots(table)

    has_survival = table.filled("survived").any() or table.filled("probability").any()
    if not has_survival:
        analog = table.with_columns(survived=None, probability=None).renamed(ANALOG_NAMES)
        if reading_columns(analog):
            return analog
    if "probability" in table.cells or {"shots", "survived"} <= set(table.cells):
        return table
    raise InputError(
        f"{table.name}: lacks the measured results, which are the columns 'shots' and 'survived', "
        f"or 'probability'. It has the columns {listed(table.cells)}. Add or rename columns, or "
        f"convert the table. {PYTHON_ROUTE}"
    )


def filled_columns(table: Table) -> set[str]:
    """The names of a table's columns that have at least one filled cell."""
    return {name for name in table.cells if table.filled(name).any()}


def reading_columns(table: Table) -> list[str]:
    """The names of a table's columns of analog readings: I and Q, a signal, or photon counts.

    The list is empty if there are none, or if the table has counts or probabilities instead.
    """
    present = set(table.cells)
    if "survived" in present or "probability" in present:
        return []
    for names in (["i", "q"], ["signal"], ["photons"]):
        if set(names) <= present:
            return names
    return []


def signs(table: Table) -> Array:
    """For each row of counts, 1 if the qubit was prepared along its Bloch axis, and −1 if against.

    The values come from the table's column `sign`. Without that column, they are all 1.
    """
    if "sign" not in table.cells:
        return np.ones(len(table), np.int8)
    codes, words = table.text("sign")
    # In a spreadsheet, an apostrophe keeps a sign from starting a formula.
    sign_of_word = [_SIGNS.get(word.lower().lstrip("'"), 0) for word in words]
    sign = np.array(sign_of_word, np.int8)[codes]
    table.require(
        sign != 0, lambda row: f"the sign {table.cell('sign', row)!r} is unknown. Use + or -."
    )
    return sign


def groups(table: Table, names: list[str]) -> Array:
    """A group number for each row, which is equal for rows that agree in the columns `names`."""
    group = np.zeros(len(table), np.int64)
    for name in names:
        holds_numbers = not table.is_text(name)
        codes = table.cells[name].factorize(sort=holds_numbers, use_na_sentinel=False)[0]
        distinct = int(codes.max()) + 1
        # Numbered again from 0 after each column, so that the numbers cannot overflow.
        group = np.unique(group * distinct + codes, return_inverse=True)[1]
    return group


def ranks(group: Array) -> Array:
    """For each row, the number of earlier rows that have its `group` number."""
    order = np.argsort(group, kind="stable")
    sizes = np.bincount(group)
    starts = np.cumsum(sizes) - sizes  # of each group, once the rows are sorted
    rank = np.empty(len(group), np.int32)
    rank[order] = np.arange(len(group)) - np.repeat(starts, sizes)
    return rank


def _counts_in(table: Table, name: str) -> Array:
    """A table's column `name` as counts. Raise unless they are whole numbers from 0 up."""
    values = table.numbers(name, whole=True)
    table.require(
        values >= 0,
        lambda row: (
            f"'{name}' is {values[row]:g}, but a count cannot be negative. Make it 0 or more."
        ),
    )
    return values


def _from_single_shots(table: Table) -> Table:
    """Add the column `shots`, with the value 1, to a `table` that has a row for each shot.

    Raise unless its column `survived`, which says whether the prepared state was found, is 0 or 1.
    """
    table.require(
        _counts_in(table, "survived") <= 1,
        lambda _: (
            "'survived' is over 1, but a table without the column 'shots' must have one shot in "
            "each row. Add the column 'shots'."
        ),
    )
    return table.with_columns(shots=np.ones(len(table), int))


def _from_outcome_columns(table: Table) -> Table:
    """Convert a table's columns for the qubit's outcomes, `0` and `1`, to those that qcns uses.

    Counts become `shots` and `survived`, the number of shots that found the prepared state.
    Probabilities become `probability`, that of finding the prepared state.
    """
    labels = table.with_columns(**{"0": None, "1": None})
    has_fractions = any(table.matches(name, _FRACTION.match).any() for name in ("0", "1"))
    if not has_fractions:
        return _with_outcomes(labels, _counts_in(table, "0"), _counts_in(table, "1"))

    zeros = table.numbers("0")
    ones = table.numbers("1")
    table.require(
        np.abs(zeros + ones - 1) < _SUM_TOLERANCE,
        lambda _: (
            "the two outcomes are neither whole counts, nor probabilities that add up to 1. "
            "Correct the columns of the outcomes 0 and 1 in this row."
        ),
    )
    return labels.with_columns(probability=_survivors(table, zeros, ones) / (zeros + ones))


def _from_outcome_rows(table: Table) -> Table:
    """Convert a table with a row for each outcome, 0 or 1, to one with a row for each measurement.

    A given row holds an `outcome` and its `count`, or one shot if there is no such column. The
    result has the columns `shots` and `survived`, the number of shots that found the prepared
    state.
    """
    is_one = table.matches("outcome", lambda cell: cell in ("1", "0x1"))
    is_zero = table.matches("outcome", lambda cell: cell in ("0", "0x0"))
    table.require(
        is_one | is_zero,
        lambda row: (
            f"the outcome {table.cell('outcome', row)!r} is unknown. Use 0 or 1, of one qubit."
        ),
    )
    labels = table.with_columns(outcome=None, count=None)
    if "count" not in table.cells:
        return _with_outcomes(labels, is_zero.astype(int), is_one.astype(int))

    count = _counts_in(table, "count")
    first_rows, measurement = _measurements(labels, is_one)
    zeros = np.bincount(measurement, np.where(is_zero, count, 0))
    ones = np.bincount(measurement, np.where(is_one, count, 0))
    measurements = labels.rows(first_rows).with_columns(probability=None)
    return _with_outcomes(measurements, zeros, ones)


def _measurements(table: Table, is_one: Array) -> tuple[Array, Array]:
    """Pair each row of outcome 0 with the row of outcome 1 from the same measurement.

    `is_one` marks the rows of `table` that count outcome 1. Among rows with equal settings, the nth
    row of outcome 0 goes with the nth of outcome 1. Return the index of each measurement's first
    row, and the index of each row's measurement.
    """
    same_labels = groups(table, [name for name in table.cells if _is_label(table, name)])
    same_labels_and_outcome = 2 * same_labels + is_one.astype(np.int8)
    repeat = ranks(same_labels_and_outcome)
    key = repeat.astype(np.int64) * len(table) + same_labels
    _, first_rows, measurement = np.unique(key, return_index=True, return_inverse=True)
    return first_rows, measurement


def _is_label(table: Table, name: str) -> bool:
    """Whether the column `name` may say which measurement a row of counts belongs to.

    The waveform's number `probe` and the Bloch `axis` always do. A column of results does not, nor
    does one that differs in every row of `table`, as that only numbers the rows.
    """
    if name in ("probe", "axis"):
        return True
    if name in ("probability", "stderr"):
        return False
    _, distinct_words = table.text(name)
    return len(distinct_words) < len(table)


def _with_outcomes(table: Table, zeros: Array, ones: Array) -> Table:
    """Return `table` with columns made from each row's counts of the outcomes, `zeros` and `ones`.

    The column `shots` is their sum, and `survived` is the count of the state that the row prepared.
    """
    if table.filled("shots").any():
        table.require(
            table.numbers("shots", whole=True) == zeros + ones,
            lambda _: (
                "the counts of the two outcomes do not add up to 'shots'. Correct the counts, or "
                "delete the column 'shots'."
            ),
        )
    return table.with_columns(shots=zeros + ones, survived=_survivors(table, zeros, ones))


def _survivors(table: Table, zeros: Array, ones: Array) -> Array:
    """For each row, the count of the outcome that equals the prepared state.

    That is `zeros` if the row prepared the sign +, and `ones` if it prepared the sign −.
    """
    return np.where(signs(table) > 0, zeros, ones)


def _from_axis_columns(table: Table) -> Table:
    """Reshape a table of counts with columns for each Bloch axis, such as `p_x` and `p_y`.

    In the result, each row has become one row for each axis, and the column `axis` says which.
    """
    quantities = _axis_columns(table)
    present = set().union(*quantities.values())
    axes = [axis for axis in AXES if axis in present]
    if not axes or any(len(columns) < len(axes) for columns in quantities.values()):
        raise InputError(
            f"{table.name}: has no column 'axis', and no full set of columns for each axis, such "
            f"as survived_x, survived_y and survived_z. It needs the columns {COLUMNS}, or the "
            f"same ones for each axis. {MEANING_OF_COLUMNS} Add the columns that are missing."
        )

    labels = table
    cells = {}
    for quantity, columns in quantities.items():
        labels = labels.with_columns(**dict.fromkeys(columns.values(), None))
        cells[quantity] = _interleaved(table, [columns[axis] for axis in axes])
    if "" in cells:  # the columns x, y and z, which do not say what they hold
        has_shares = any(map(_SHARE.match, set(cells[""])))
        are_counts = "shots" in table.renamed(NAMES).cells and not has_shares
        quantity = "survived" if are_counts else "probability"
        cells[quantity] = cells.pop("")
    cells["axis"] = np.tile(np.array(axes, object), len(table))

    row_per_axis = labels.rows(np.arange(len(table)).repeat(len(axes)))
    return row_per_axis.with_columns(**{name: text_column(words) for name, words in cells.items()})


def _axis_columns(table: Table) -> dict[str, dict[str, str]]:
    """Find the columns of a `table` of counts that belong to one Bloch axis, such as `x_err`.

    Return their names by quantity and then by axis, as in {"err": {"x": "x_err"}}.
    """
    quantities: dict[str, dict[str, str]] = {}
    for name in table.cells:
        match = _AXIS_COLUMN.fullmatch(re.sub("_(percent|pct)$", "", name))
        if match:
            quantity = match["before"] or match["after"] or ""
            quantities.setdefault(quantity, {})[match["axis"]] = name
    return quantities


def _interleaved(table: Table, names: list[str]) -> Array:
    """Join the columns `names` into one: all their cells of the first row, then of the next."""
    return np.stack([_with_percent(table, name) for name in names], axis=1).ravel()


def _with_percent(table: Table, name: str) -> Array:
    """The cells of a column as text, with "%" added to each if the header says percent."""
    words = table.words(name)
    if not says_percent(table.headers[name]):
        return words
    return np.array([word.removesuffix("%") + "%" if word else "" for word in words], object)
