"""Add the columns that a wildcard or a word such as `pulses=8` gives to a table of decay curves.

A column that the file has already must agree with the added values.
"""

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
    """Add a constant column to a table for each wildcard of its path, with the text it matched."""
    for key, value in labels.items():
        table = with_wildcard(table, key, np.full(len(table), value, object))
    return table


def with_wildcard(table: Table, key: str, values: Array) -> Table:
    """Add a column to a table, with the (row,) texts that the wildcard `{key}` matched."""
    name = column_name(key)
    if _is_another_thing(table, name):
        name += OF_THE_PATH
    return with_values(table, name, values, f"the wildcard {{{key}}}")


def with_values(table: Table, name: str, values: Array, source: str) -> Table:
    """Set a table's column `name` to (row,) texts. Refuse them if the file's own column disagrees.

    `source` names the word or the wildcard that gave the texts.
    """
    if name == "pulses":
        table = table.renamed({name: OWN_NAMES[name]})
    return with_stated_column(table, name, values, source, AGREEMENTS.get(name, is_same))


def settings_among(wildcards: Iterable[str]) -> frozenset[str]:
    """The column names of the wildcards that qcns does not know, such as `{flux}`.

    Each may stand for a setting of the experiment, so files that differ in it must not be pooled
    unasked.
    """
    names = {column_name(key) for key in wildcards}
    unknown = {name for name in names if not is_word(name)}
    return frozenset(unknown | {name + OF_THE_PATH for name in names if name in READINGS})


def _is_another_thing(table: Table, name: str) -> bool:
    """Whether a wildcard has the name of a column, but means something else.

    In `t1_{i}.csv` it is not the quadrature I. And `{index}` counts the files, while a column of
    that name counts their rows.
    """
    if name in (*READINGS, *PAIRED_READINGS):
        return True
    if name not in table.cells or not may_number_repeats(name):
        return False
    return len(set(table.words(name))) > 1


def _are_same_pulses(cell: str, stated: str) -> bool:
    """Whether a cell agrees with a stated number of pulses. A cell with no number always does."""
    return not NUMBER.fullmatch(cell) or is_same(cell, stated)


def _are_same_sequence(cell: str, stated: str) -> bool:
    """Whether a cell agrees with a stated sequence. A name that qcns does not know always does."""
    in_cell = cell.lower().replace("-", "")
    return in_cell not in SEQUENCES or in_cell == stated.lower().replace("-", "")


# Whether what a file holds agrees with a stated value, where that is not plain equality
AGREEMENTS = {"pulses": _are_same_pulses, "sequence": _are_same_sequence}
