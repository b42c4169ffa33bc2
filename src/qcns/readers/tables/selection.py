"""Keep only the rows of a table that the user chose with `--select`."""

import functools
from collections.abc import Mapping

import numpy as np

from qcns.errors import InputError, listed
from qcns.readers.tables.columns import NUMBER, OF_THE_PATH, Table, column_name

# These say what a row measured, so they are still needed when all the chosen rows share a value.
_KEPT = ("probe", "axis", "sign", "measure", "pulses", "sequence")


def selected(table: Table, select: Mapping[str, str]) -> Table:
    """Keep the rows of a table that match `select`, which maps names of columns to values.

    The columns of `select` are then dropped, except for those that say what a row measured, such as
    the measured axis or the number of pulses. An InputError is raised if no row matches.
    """
    for key, value in select.items():
        if key == "bit" and key not in table.cells:
            continue  # it chose among the bits of the outcomes
        name = table.label_column(key)
        chosen = table.matches(name, functools.partial(is_same, value))
        if not chosen.any():
            _, known = table.text(name)
            raise InputError(
                f"{table.name}: no row has {key}={value}, so nothing is selected. In the option "
                f"--select {key}=VALUE, use one of: {listed(known)}."
            )
        table = table.rows(chosen)
        if name not in _KEPT:
            table = table.without([name])
    return table


def has_value(table: Table, select: Mapping[str, str]) -> bool:
    """Whether any row of a table has all the values in `select`, such as {"qubit": "q1"}.

    Columns that the table lacks are ignored.
    """
    chosen = np.ones(len(table), bool)
    for key, value in select.items():
        name = column_name(key)
        if name in table.cells or name + OF_THE_PATH in table.cells:
            chosen &= table.matches(table.label_column(key), functools.partial(is_same, value))
    return bool(chosen.any())


def is_same(one: str, other: str) -> bool:
    """Whether two cells hold the same number, or the same text in any letter case."""
    if NUMBER.fullmatch(one) and NUMBER.fullmatch(other):
        return float(one.replace(",", ".")) == float(other.replace(",", "."))
    return one.lower() == other.lower()
