"""Splitting a lab's counts into data sets, by the values in the columns that `by` names."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from qcns.api.measured import Task
from qcns.datasets.netcdf import Contents
from qcns.datasets.waveforms import Waveforms
from qcns.errors import InputError
from qcns.readers.curves.files import CurveFiles, only_source, sources_of
from qcns.readers.curves.labels import with_labels
from qcns.readers.sheets.dictionaries import Bits
from qcns.readers.sheets.sources import open_counts
from qcns.readers.tables.columns import Table

Key = tuple[str, ...]  # the labels of one data set, one for each column of `by`


@dataclass(frozen=True)
class DataSets:
    """Measured counts, split into data sets and ready to be analysed.

    A data set is, for example, one qubit on one day. Its key is those values, such as ("q0", "3").

    Attributes:
        tables: The rows of each data set, as a table for each file that has some of them.
        failures: Why a data set's file could not be read.
        wildcards: The names of the columns whose values came from wildcards in the files' paths.
    """

    tables: dict[Key, list[Table]]
    failures: dict[Key, str]
    wildcards: frozenset[str]


def read_data_sets(task: Task, counts: Any, by: list[str]) -> DataSets:
    """Read all the files of `counts`, and sort their rows into data sets by the columns `by`.

    A data set is the rows with the same values in those columns, such as one qubit on one day.
    `task` is the analysis that will be run, which tells what kind of file to expect. A file that
    cannot be read fails only its own data set, if its path tells which data set that is. Otherwise
    its error is raised.
    """
    tables: dict[Key, list[Table]] = {}
    failures = {}
    wildcards = frozenset[str]()
    for source, words, wildcard_values in sources_of(counts):
        try:
            files = _read_source(task, source, words, wildcard_values, by)
        except InputError as error:
            if not all(column in wildcard_values for column in by):
                raise
            key = tuple(wildcard_values[column] for column in by)
            failures[key] = str(error)
            continue
        wildcards |= files.wildcards
        for table in files.tables:
            for key, rows in _split_table(table, by):
                tables.setdefault(key, []).append(rows)
    if not (tables or failures):
        raise InputError(
            "by: a simulated dataset is one data set, so it cannot be split by columns. Leave out "
            "the option by."
        )
    return DataSets(tables, failures, wildcards)


def _read_source(
    task: Task, source: Any, words: Any, wildcard_values: Any, by: list[str]
) -> CurveFiles:
    """Read one file of measured counts or decay curves, `source`, and return its tables.

    `task` is the analysis to run, which tells which of the two kinds to expect. `words` are the
    user's KEY=VALUE arguments that say what the file's columns hold. `wildcard_values` is the text
    that each named wildcard in the file's path matched, and each becomes a column. `by` names the
    columns that tell data sets apart, such as "qubit". A simulated dataset gives no table.
    """
    select = task.analysis["select"]
    bit = select.get("bit")
    if not isinstance(task.probes, Waveforms):
        label_columns = (*by, *select)
        return CurveFiles.of_source(source, words, wildcard_values, bit, label_columns)
    table = open_counts(only_source({"file": source, **words}), Bits(bit))
    if isinstance(table, Contents):
        return CurveFiles([])
    return CurveFiles([with_labels(table, wildcard_values)])


def _split_table(table: Table, by: list[str]) -> Iterator[tuple[Key, Table]]:
    """Yield the labels and the rows of each data set in a table, in the order of the file.

    The labels are the values in the columns `by`, and the rows come without those columns.
    """
    columns = [table.label_column(name) for name in by]
    for name, column in zip(by, columns, strict=True):
        _require_filled(table, column, name)
    unlabelled = table.without(columns)
    labels = [table.words(column) for column in columns]
    rows_by_label = table.cells.groupby(labels).indices
    by_first_row = sorted(rows_by_label, key=lambda label: rows_by_label[label][0])
    for label in by_first_row:
        key = label if len(columns) > 1 else (label,)  # pandas gives no tuple for one column
        yield key, unlabelled.rows(rows_by_label[label]).compact()


def _require_filled(table: Table, column: str, name: str) -> None:
    """Raise an `InputError` if a `column` that tells data sets apart has an empty cell.

    An example is a column of qubits' names. The message calls the column `name`, as the user did.
    """
    table.require(table.filled(column), lambda _: f"'{name}' is empty. Fill it in.")
