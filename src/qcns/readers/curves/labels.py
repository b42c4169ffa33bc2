"""The columns that a word's value or a wildcard adds to a table. None replaces the file's own."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from qcns.arrays import Array
from qcns.filters.sequences import SEQUENCES
from qcns.readers.curves.words import OWN_NAMES, PAIRED_READINGS, READINGS, is_word
from qcns.readers.sheets.other_columns import may_number_repeats
from qcns.readers.tables.columns import NUMBER, OF_THE_PATH, Table, column_name
from qcns.readers.tables.selection import is_same
from qcns.readers.tables.two_sources import with_stated_column


def with_labels(table: Table, labels: Mapping[str, str]) -> Table:
    """The table with a column for each wildcard of its path, which holds its one value."""
    for key, value in labels.items():
        table = with_wildcard(table, key, np.full(len(table), value, object))
    return table


def with_wildcard(table: Table, key: str, values: Array) -> Table:
    """The table with the (row,) texts that the wildcard `{key}` matched."""
    name = column_name(key)
    if _is_another_thing(table, name):
        name += OF_THE_PATH
    return with_values(table, name, values, f"the wildcard {{{key}}}")


def with_values(table: Table, name: str, values: Array, source: str) -> Table:
    """The table with (row,) texts as the column `name`, if the file says nothing else."""
    if name == "pulses":
        table = table.renamed({name: OWN_NAMES[name]})
    return with_stated_column(table, name, values, source, AGREEMENTS.get(name, is_same))


def settings_among(wildcards: Iterable[str]) -> frozenset[str]:
    """The columns of those wildcards that may stand for a setting, as qcns does not know them."""
    names = {column_name(key) for key in wildcards}
    unknown = {name for name in names if not is_word(name)}
    return frozenset(unknown | {name + OF_THE_PATH for name in names if name in READINGS})


def _is_another_thing(table: Table, name: str) -> bool:
    """Whether a wildcard only shares its name with a column.

    In `t1_{i}.csv` it is not the quadrature I. And `{index}` counts the files, while a column of
    that name counts their rows.
    """
    if name in (*READINGS, *PAIRED_READINGS):
        return True
    if name not in table.cells or not may_number_repeats(name):
        return False
    return len(set(table.words(name))) > 1


def _are_same_pulses(cell: str, stated: str) -> bool:
    """A cell with no number, such as the name of a pulse shape, contradicts nothing."""
    return not NUMBER.fullmatch(cell) or is_same(cell, stated)


def _are_same_sequence(cell: str, stated: str) -> bool:
    """A cell with a lab's own name for a sequence contradicts nothing."""
    own, other = (re.sub("-", "", text.lower()) for text in (cell, stated))
    return own not in SEQUENCES or own == other


# Whether what a file holds agrees with a stated value, where that is not plain equality
AGREEMENTS = {"pulses": _are_same_pulses, "sequence": _are_same_sequence}
