"""The rows of a table that the user chose with `--select`."""

import functools
from collections.abc import Mapping

import numpy as np

from qcns.errors import InputError, listed, suggestion
from qcns.readers.tables.columns import NUMBER, Table, column_name


def selected(table: Table, select: Mapping[str, str]) -> Table:
    """The rows whose cells have the chosen values, without those columns."""
    for key, value in select.items():
        if key == "bit" and key not in table.cells:
            continue  # which chose among the bits of the outcomes
        if (name := column_name(key)) not in table.cells:
            raise InputError(f"{table.name}: has no column '{key}'; {suggestion(key, table.cells)}")
        chosen = table.matches(name, functools.partial(_is_same, value))
        if not chosen.any():
            known = listed(table.text(name)[1])
            raise InputError(f"{table.name}: no row has {key}={value}; use one of: {known}.")
        table = table.rows(chosen)
        if name not in ("probe", "axis", "sign", "measure", "pulses", "sequence"):
            table = table.with_columns(**{name: None})
    return table


def has_value(table: Table, select: Mapping[str, str]) -> bool:
    """Whether some row has all the chosen values, in those of their columns that the table has."""
    tests = [
        table.matches(name, functools.partial(_is_same, value))
        for key, value in select.items()
        if (name := column_name(key)) in table.cells
    ]
    return bool(np.all(tests, axis=0).any())


def _is_same(wanted: str, cell: str) -> bool:
    if NUMBER.fullmatch(wanted) and NUMBER.fullmatch(cell):
        return float(wanted.replace(",", ".")) == float(cell.replace(",", "."))
    return wanted.lower() == cell.lower()
