"""Add columns to a table of decay curves, from wildcards or from arguments such as `pulses=8`.

If the file already has such a column, its values must agree with the added ones.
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
    """Add to a file's `table` a constant column for each value that its file name holds.

    If the user's pattern `echo_{flux}.csv` matched echo_0.1.csv, `labels` is {"flux": "0.1"}.
    """
    for key, value in labels.items():
        table = with_wildcard(table, key, np.full(len(table), value, object))
    return table


def with_wildcard(table: Table, key: str, values: Array) -> Table:
    """Add a column `key` to a table, with what `{key}` matched in a file's or a column's name.

    For example, the user's pattern `cpmg_{pulses}.csv` gives a column pulses. `values` has the
    matched text for each row.
    """
    name = column_name(key)
    if _is_another_thing(table, name):
        name += OF_THE_PATH
    return with_values(table, name, values, f"the wildcard {{{key}}}")


def with_values(table: Table, name: str, values: Array, source: str) -> Table:
    """Return a table with the column `name` set to `values`, which has a text for each row.

    An InputError is raised if the file's own column of that name disagrees. `source` says where the
    texts came from, such as the user's argument `pulses=8` or a wildcard in the path.
    """
    if name == "pulses":
        table = table.renamed({name: OWN_NAMES[name]})
    return with_stated_column(table, name, values, source, AGREEMENTS.get(name, is_same))


def settings_among(wildcards: Iterable[str]) -> frozenset[str]:
    """Return the column names of those wildcards that have no meaning for qcns, such as `{flux}`.

    A wildcard is a name in braces in the user's path, as in `echo_{flux}.csv`, and becomes a
    column. An unknown one may stand for a setting of the experiment. So files that differ in it
    must not be averaged together unless the user asks for that.
    """
    names = {column_name(key) for key in wildcards}
    unknown = {name for name in names if not is_word(name)}
    return frozenset(unknown | {name + OF_THE_PATH for name in names if name in READINGS})


def _is_another_thing(table: Table, name: str) -> bool:
    """Whether a wildcard in a path has the name of a column, but means something else.

    In `t1_{i}.csv`, the wildcard `{i}` is not the readout's quadrature I. And `{index}` counts the
    files, while a column called index counts the rows of one file. In such cases, the wildcard
    `name` needs a separate column in the file's `table`.
    """
    if name in (*READINGS, *PAIRED_READINGS):
        return True
    if name not in table.cells or not may_number_repeats(name):
        return False
    return len(set(table.words(name))) > 1


def _are_same_pulses(cell: str, stated: str) -> bool:
    """Whether a table's cell agrees with the number of pulses that the user has `stated`.

    The result is also True if the cell holds no number.
    """
    return not NUMBER.fullmatch(cell) or is_same(cell, stated)


def _are_same_sequence(cell: str, stated: str) -> bool:
    """Whether a table's cell names the pulse sequence that the user has `stated`.

    The result is also True if the cell names no sequence that qcns knows.
    """
    in_cell = cell.lower().replace("-", "")
    return in_cell not in SEQUENCES or in_cell == stated.lower().replace("-", "")


# Whether what a file holds agrees with a stated value, where that is not plain equality
AGREEMENTS = {"pulses": _are_same_pulses, "sequence": _are_same_sequence}
