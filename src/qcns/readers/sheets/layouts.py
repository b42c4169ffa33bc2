"""From the layouts in which labs save counts to the sheet's: a row for each probe, axis and sign.

Outcome 0 is the + state, as it is once the axis has been rotated back onto z.
"""

import re
from dataclasses import replace

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import AXES
from qcns.datasets.sheet import plain_rows, reference_rows
from qcns.datasets.waveforms import Waveforms
from qcns.errors import InputError, listed
from qcns.readers.sheets.records import COLUMNS, PYTHON_ROUTE
from qcns.readers.tables.columns import Table, column_of, text_column
from qcns.readers.tables.units import says_percent

_ERROR = r"std_?err(or)?|standard_error|[yp]?_?err(or)?|sigma|uncertainty|sem?|std(_?dev)?"
NAMES = {
    "probability": r"(survival_)?prob(ability)?(_percent|_pct)?|survival|p",
    "stderr": rf"((survival_)?prob(ability)?_|survival_)?({_ERROR})(_percent|_pct)?",
    "shots": r"(n|num|total)_?shots|shots",
    "delay": r"delay(_\w+)?",
    "outcome": r"outcome|bitstring",
    "count": r"counts?",
    "0": r"((n|counts?|outcome)_?)?0",
    "1": r"((n|counts?|outcome)_?)?1",
}
_VOLTS = r"(?:_(?:[mµμun]?v|a_u|arb\w*|adc\w*))?"
ANALOG_NAMES = {
    "i": rf"(?:mean_|avg_)?i(?:_mean|_avg)?{_VOLTS}",
    "q": rf"(?:mean_|avg_)?q(?:_mean|_avg)?{_VOLTS}",
    "signal": rf"signal{_VOLTS}",
    "photons": r"photons|photon_counts?",
    "stderr": rf"(?:signal_|i_)?(?:{_ERROR})(?:_i)?{_VOLTS}",
}
_SIGNS = {"+": 1, "+1": 1, "1": 1, "plus": 1, "-": -1, "−": -1, "–": -1, "-1": -1, "minus": -1}


def in_sheet_order(table: Table, waveforms: Waveforms) -> Table:
    """Label count dictionaries with the rows of the sheet that is as long."""
    if waveforms.listed is not None:
        waveforms = replace(waveforms, probe=waveforms.listed)
    sheets = plain_rows(waveforms.probe), reference_rows(waveforms)
    for rows in sheets:
        passes = len(table) // len(rows) if rows is sheets[1] and waveforms.role is not None else 1
        if len(rows := rows * passes) == len(table):
            labelled = table.with_columns(
                measure=text_column([row.measure for row in rows]),
                probe=text_column(
                    ["idle" if row.probe is None else str(row.probe) for row in rows]
                ),
                axis=text_column([row.axis for row in rows]),
                sign=column_of([row.sign for row in rows]),
                delay=column_of([row.delay for row in rows]),
            )
            _check_order(table, labelled)
            return labelled
    raise InputError(
        f"{table.name}: has {len(table)} entries, and the sheet of these waveforms has "
        f"{len(sheets[0])} rows, or {len(sheets[1])} with references. Give one for each row."
    )


def _check_order(given: Table, labelled: Table) -> None:
    """Refuse to put entries in the sheet's order if they have labels that may contradict it."""
    for name in given.cells:
        if name in ("axis", "measure", "sign"):
            own, assumed = (
                signs(x) if name == "sign" else np.char.lower(x.words(name).astype(str))
                for x in (given, labelled)
            )
            given.require(
                own == assumed, lambda _: "is not in the sheet's order. Add 'probe' to each entry."
            )
        elif re.search("probe|basis|waveform|state", name) and groups(given, [name]).any():
            raise InputError(
                f"{given.name}: its entries have the label '{name}', which qcns does not know. "
                "Name the labels probe, axis and sign, or remove them to use the sheet's order."
            )


def in_sheet_layout(table: Table) -> Table:
    """The table with `probe`, `axis`, and either `shots` and `survived` or `probability`."""
    if "probe" not in table.cells:
        raise InputError(f"{table.name}: needs the columns {COLUMNS}. Check the header.")
    table = (table if "axis" in table.cells else _from_axis_columns(table)).renamed(NAMES)
    has = {name for name in table.cells if table.filled(name).any()}
    if {"0", "1"} <= has:
        table = _from_outcome_columns(table)
    elif "outcome" in has and "survived" not in has:
        table = _from_outcome_rows(table)
    elif "survived" in has and "shots" not in table.cells and "probability" not in has:
        table.require(
            _tally(table, "survived") <= 1,
            lambda _: "'survived' is over 1, so it is no single shot. Add the column 'shots'.",
        )
        table = table.with_columns(shots=np.ones(len(table), int))
    if not (table.filled("survived") | table.filled("probability")).any():
        analog = table.with_columns(survived=None, probability=None).renamed(ANALOG_NAMES)
        if reading_columns(analog):
            return analog
    if "probability" in table.cells or {"shots", "survived"} <= set(table.cells):
        return table
    raise InputError(f"{table.name}: has the columns {listed(table.cells)}. {PYTHON_ROUTE}")


def reading_columns(table: Table) -> list[str]:
    """The columns of a sheet that hold analog readings, if it has no counts."""
    if {"survived", "probability"} & set(table.cells):
        return []
    return next(
        (x for x in (["i", "q"], ["signal"], ["photons"]) if set(x) <= set(table.cells)), []
    )


def signs(table: Table) -> Array:
    """The sign of the state that each row prepared, as 1 or −1."""
    if "sign" not in table.cells:
        return np.ones(len(table), np.int8)
    codes, words = table.text("sign")
    found = np.array([_SIGNS.get(word.lower().lstrip("'"), 0) for word in words], np.int8)[codes]
    table.require(
        found != 0, lambda row: f"the sign {table.cell('sign', row)!r} is unknown. Use + or -."
    )
    return found


def groups(table: Table, names: list[str]) -> Array:
    """A number for each row, which rows share if they agree in these columns."""
    group = np.zeros(len(table), np.int64)
    for name in names:
        codes = table.cells[name].factorize(sort=not table.is_text(name), use_na_sentinel=False)[0]
        group = np.unique(group * (int(codes.max()) + 1) + codes, return_inverse=True)[1]
    return group


def ranks(group: Array) -> Array:
    """How many earlier rows are in each row's group."""
    order, sizes = np.argsort(group, kind="stable"), np.bincount(group)
    rank = np.empty(len(group), np.int32)
    rank[order] = np.arange(len(group)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return rank


def _tally(table: Table, name: str) -> Array:
    values = table.numbers(name, whole=True)
    table.require(values >= 0, lambda row: f"'{name}' is {values[row]:g}. Make it 0 or more.")
    return values


def _from_outcome_columns(table: Table) -> Table:
    """The counts of the two outcomes, or their probabilities if those add up to 1."""
    rest = table.with_columns(**{"0": None, "1": None})
    if not any(
        table.matches(x, lambda cell: re.match(r"-?0?[.,]\d*[1-9]|.*e-", cell)).any() for x in "01"
    ):
        return _from_outcomes(rest, *(_tally(table, x) for x in "01"))
    zeros, ones = (table.numbers(x) for x in "01")
    table.require(
        np.abs(zeros + ones - 1) < 0.011,
        lambda _: "the two outcomes are neither whole counts, nor probabilities that add up to 1.",
    )
    return rest.with_columns(probability=np.where(signs(table) > 0, zeros, ones) / (zeros + ones))


def _from_outcomes(table: Table, zeros: Array, ones: Array) -> Table:
    if table.filled("shots").any():
        table.require(
            table.numbers("shots", whole=True) == zeros + ones,
            lambda _: "the two outcomes do not add up to 'shots'. Mend them, or drop that column.",
        )
    return table.with_columns(shots=zeros + ones, survived=np.where(signs(table) > 0, zeros, ones))


def _from_outcome_rows(table: Table) -> Table:
    """A row for each outcome with its count, or a row for each shot."""
    outcome = table.matches("outcome", lambda cell: cell in ("1", "0x1"))
    table.require(
        outcome | table.matches("outcome", lambda cell: cell in ("0", "0x0")),
        lambda row: (
            f"the outcome {table.cell('outcome', row)!r} is unknown. Use 0 or 1, of one qubit."
        ),
    )
    rest = table.with_columns(outcome=None, count=None)
    if "count" not in table.cells:
        return _from_outcomes(rest, 1 - outcome, 1 * outcome)
    count = _tally(table, "count")
    labels = [x for x in rest.cells if len(rest.text(x)[1]) < len(rest) or x in ("probe", "axis")]
    same = groups(rest, [name for name in labels if name not in ("probability", "stderr")])
    repeat = ranks(2 * same + outcome)
    _, first, pair = np.unique(repeat.astype(np.int64) * len(table) + same, True, True)
    zeros, ones = (np.bincount(pair, count * (outcome == value)) for value in (0, 1))
    return _from_outcomes(rest.rows(first).with_columns(probability=None), zeros, ones)


def _from_axis_columns(table: Table) -> Table:
    """A column for each axis, as in `x`, `p_x`, `survived_x` or `x_err`."""
    stacks: dict[str, dict[str, str]] = {}
    for name in table.cells:
        if found := re.fullmatch(
            r"(?:(\w+)_|p)?([xyz])(?:_(\w+))?", re.sub("_(percent|pct)$", "", name)
        ):
            stacks.setdefault(found[1] or found[3] or "", {})[found[2]] = name
    axes = [axis for axis in AXES if any(axis in stack for stack in stacks.values())]
    if not axes or any(len(stack) < len(axes) for stack in stacks.values()):
        raise InputError(
            f"{table.name}: needs the columns {COLUMNS}, or the same ones for each axis."
        )
    used = {name: None for stack in stacks.values() for name in stack.values()}
    long = table.with_columns(**used).rows(np.arange(len(table)).repeat(len(axes)))
    cells = {
        name: np.stack([_with_percent(table, stack[axis]) for axis in axes], axis=1).ravel()
        for name, stack in stacks.items()
    }
    if "" in cells:
        is_share = any(re.match(r"0?[.,]\d|.*%", word) for word in set(cells[""]))
        is_counted = "shots" in table.renamed(NAMES).cells and not is_share
        cells["survived" if is_counted else "probability"] = cells.pop("")
    cells["axis"] = np.tile(np.array(axes, object), len(table))
    return long.with_columns(**{name: text_column(words) for name, words in cells.items()})


def _with_percent(table: Table, name: str) -> Array:
    """The cells of a column, each with the percent sign that its header may state for it."""
    words = table.words(name)
    if not says_percent(table.headers[name]):
        return words
    return np.array([word and word.removesuffix("%") + "%" for word in words], object)
