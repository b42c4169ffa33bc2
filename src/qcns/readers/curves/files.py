"""From the files, tables or mappings that a user gives for decay curves, to a table for each."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from qcns.datasets.netcdf import Contents
from qcns.datasets.sequences import Curves
from qcns.errors import InputError
from qcns.readers.curves.words import Wanted, is_word, matching_files, with_labels
from qcns.readers.sheets.records import Bits
from qcns.readers.sheets.sources import open_counts
from qcns.readers.tables.columns import Table, column_name, column_of
from qcns.readers.tables.selection import has_value, selected


@dataclass(frozen=True)
class CurveFiles:
    """A table for each file, with its words applied. `wildcards` are those of the paths that name
    none of qcns's columns. `simulated` holds the simulation, if that is what the source is.
    """

    tables: list[Table]
    wildcards: frozenset[str] = frozenset()
    simulated: Curves | None = None

    @classmethod
    def read(cls, counts: Any, bit: str | None = None, labels: tuple[str, ...] = ()) -> Self:
        """Read every file of decay curves that the user gave.

        `labels` are the columns by which rows will be selected or grouped.
        """
        if isinstance(counts, cls):
            return counts
        parts = [cls.of_source(*source, bit, labels) for source in sources_of(counts)]
        wildcards = frozenset(name for part in parts for name in part.wildcards)
        return cls([part.tables[0] for part in parts], wildcards, parts[0].simulated)

    @classmethod
    def of_source(
        cls,
        source: Any,
        words: Mapping[str, Any],
        values: Mapping[str, str],
        bit: str | None,
        labels: tuple[str, ...],
    ) -> Self:
        """One of the files or tables that `sources_of` gives."""
        wanted = Wanted.of(words, str(source) if _is_path(source) else "counts", labels)
        table, simulated = open_counts(source, Bits(bit), wanted), None
        if isinstance(table, Contents):
            table = _of_simulation(table.name, simulated := Curves.load(table))
        wildcards = frozenset(column_name(x) for x in values if not is_word(x))
        return cls([with_labels(wanted.applied(table), values)], wildcards, simulated)

    def selected(self, select: Mapping[str, str]) -> Self:
        """The rows with the chosen values. A file that has none of them is left out."""
        holding = [table for table in self.tables if has_value(table, select)]
        return replace(self, tables=[selected(table, select) for table in holding or self.tables])


def entries_of(counts: Any) -> list[Any]:
    """The entries of a list of sources. A list of count dictionaries is one source."""
    is_list = isinstance(counts, list | tuple) and counts and all(map(_is_entry, counts))
    return list(counts) if is_list else [counts]


def sources_of(counts: Any) -> Iterator[tuple[Any, Mapping[str, Any], dict[str, str]]]:
    """Each file or table, with its words and the values of its path's wildcards."""
    for entry in entries_of(counts):
        words = dict(entry) if isinstance(entry, Mapping) and "file" in entry else {"file": entry}
        if _is_path(source := words.pop("file")):
            yield from ((path, words, values) for path, values in matching_files(source))
        else:
            yield source, words, {}


def paths_of(counts: Any) -> list[Path]:
    """Every file that the counts come from."""
    return [source for source, _, _ in sources_of(counts) if isinstance(source, Path)]


def only_source(counts: Any) -> Any:
    """The one table of a sheet's counts, which takes no words."""
    (source, words, values), *others = sources_of(counts)
    if others or words or values:
        raise InputError(
            "counts: several files, words and wildcards are for decay curves. Give the counts of "
            "waveforms as one table, with the columns of the exported sheet."
        )
    return source


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _is_entry(entry: Any) -> bool:
    is_table = isinstance(entry, Table) or hasattr(entry, "iloc") or hasattr(entry, "data_vars")
    return is_table or _is_path(entry) or (isinstance(entry, Mapping) and "file" in entry)


def _of_simulation(name: str, curves: Curves) -> Table:
    columns = {"sequence": curves.names(), "pulses": curves.pulses, "duration_s": curves.duration}
    if curves.shots:
        columns |= {"shots": np.full(len(curves.probe), curves.shots), "survived": curves.survived}
    else:
        columns |= {"coherence": curves.coherence, "stderr": curves.stderr}
    cells = [(header, column_of(values)) for header, values in columns.items()]
    return Table.from_columns(name, cells, curves.probe, typed=True)
