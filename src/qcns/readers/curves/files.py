"""Read all the files, tables or mappings that a user gives for decay curves, as a table each."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from qcns.datasets.sequences import Curves
from qcns.errors import InputError
from qcns.readers.curves.labels import settings_among, with_labels
from qcns.readers.curves.sources import open_curves
from qcns.readers.curves.wildcards import matching_files
from qcns.readers.curves.words import Wanted
from qcns.readers.sheets.dictionaries import Bits
from qcns.readers.tables.columns import Table
from qcns.readers.tables.selection import has_value, selected

# A file or a table, its words, and the texts that the wildcards of its path matched
Source = tuple[Any, Mapping[str, Any], dict[str, str]]


@dataclass(frozen=True)
class CurveFiles:
    """The decay curves that a user gave, as one table for each file, with qcns's column names.

    A path such as `echo_{flux}.csv` matches many files, and adds a column flux with the text that
    matched. `wildcards` names such columns, as they may be settings of the experiment, which must
    not be averaged over. `simulated` holds the simulation, if the curves come from one.
    """

    tables: list[Table]
    wildcards: frozenset[str] = frozenset()
    simulated: Curves | None = None

    @classmethod
    def read(cls, counts: Any, bit: str | None = None, labels: tuple[str, ...] = ()) -> Self:
        """Read every file or table of decay curves that the user gave in `counts`.

        `counts` is a path, a table in memory, or a list of those. If the outcomes are bit strings
        of several qubits, `bit` says which bit to read. `labels` names the columns by which rows
        will be selected or grouped.
        """
        if isinstance(counts, cls):
            return counts
        parts = [cls.of_source(*source, bit, labels) for source in sources_of(counts)]
        wildcards = frozenset(name for part in parts for name in part.wildcards)
        tables = [table for part in parts for table in part.tables]
        return cls(tables, wildcards, parts[0].simulated)

    @classmethod
    def of_source(
        cls,
        source: Any,
        words: Mapping[str, Any],
        values: Mapping[str, str],
        bit: str | None,
        labels: tuple[str, ...],
    ) -> Self:
        """Read one file or table of decay curves.

        `words` are the user's arguments that say what the columns of `source` hold, such as
        {"signal": "y0"}. `values` become constant columns: they are what the wildcards in the path
        matched, such as {"flux": "0.1"} for `echo_{flux}.csv`. `bit` picks one qubit from outcomes
        that are bit strings. `labels` names the columns by which rows will be selected or grouped.
        """
        name = str(source) if _is_path(source) else "counts"
        opened = open_curves(source, Wanted.of(words, name, labels), Bits(bit))
        tables = [with_labels(table, values) for table in opened.tables]
        return cls(tables, settings_among([*values, *opened.wildcards]), opened.simulated)

    def selected(self, select: Mapping[str, str]) -> Self:
        """Return a copy of these decay curves with only the rows that the user has selected.

        `select` maps names of columns to the required values, as in {"qubit": "q1"}. A file with no
        such row is left out. If no file has one, an InputError is raised.
        """
        holding = [table for table in self.tables if has_value(table, select)]
        return replace(self, tables=[selected(table, select) for table in holding or self.tables])


def sources_of(counts: Any) -> Iterator[Source]:
    """Yield (source, words, wildcard values) for each file or table that `counts` names.

    `counts` is the user's input of measured data. The words say what a file's columns hold, as in
    {"signal": "y0"}. A path such as `echo_{flux}.csv` yields each matching file, with wildcard
    values such as {"flux": "0.1"}. A source that is given twice in the same way is yielded once.
    """
    seen = set()
    for source, words, values in _every_source(counts):
        identity = os.path.realpath(source) if _is_readable_path(source) else id(source)
        pairs = [*words.items(), *values.items()]
        description = frozenset((str(key).lower(), str(value)) for key, value in pairs)
        if (identity, description) not in seen:
            seen.add((identity, description))
            yield source, words, values


def paths_of(counts: Any) -> list[Path]:
    """List the path of every file in `counts`, which is the user's input of measured data.

    A path with a wildcard, such as `echo_{flux}.csv`, gives all the files that match it.
    """
    return [source for source, _, _ in sources_of(counts) if isinstance(source, Path)]


def only_source(counts: Any) -> Any:
    """Return the one file or table in `counts`, the user's results from playing qcns's waveforms.

    An InputError is raised if `counts` has several files, a wildcard, or arguments such as
    `signal=y0` after the file's name. Only decay curves may be given in those ways.
    """
    (source, words, values), *others = sources_of(counts)
    if others or words or values:
        raise InputError(
            "counts: several files, wildcards in a path, and arguments such as signal=y0 after a "
            "file's name are for decay curves only, such as echo or CPMG data. These counts come "
            "from playing the waveforms that qcns exported, so give them as one table with no "
            "such arguments: the exported file counts.csv, with your results filled in."
        )
    return source


def _every_source(counts: Any) -> list[Source]:
    """List (source, words, wildcard values) for each file or table that `counts` names.

    `counts` is the user's input of measured data. The words say what a file's columns hold, as in
    {"signal": "y0"}. A path such as `echo_{flux}.csv` gives an entry for each matching file, with
    wildcard values such as {"flux": "0.1"}.
    """
    sources: list[Source] = []
    for entry in _entries_of(counts):
        words = dict(entry) if _has_words(entry) else {"file": entry}
        source = words.pop("file")
        if _is_path(source):
            sources += [(path, words, values) for path, values in matching_files(source)]
        else:
            sources.append((source, words, {}))
    return sources


def _entries_of(counts: Any) -> list[Any]:
    """Return `counts`, the user's measured data, as a list with an entry for each file or table.

    A list of count dictionaries, such as [{"0": 90, "1": 10}], is one table and so one entry.
    """
    if isinstance(counts, list | tuple) and counts and all(map(_is_entry, counts)):
        return list(counts)
    return [counts]


def _is_path(source: Any) -> bool:
    """Whether a source is a path, and not data in memory."""
    return isinstance(source, str | os.PathLike)


def _is_readable_path(source: Any) -> bool:
    """Whether a source is the path of an existing regular file."""
    return _is_path(source) and os.path.isfile(source)  # noqa: PTH113, which never raises


def _has_words(entry: Any) -> bool:
    """Whether an entry is a mapping with the key "file", like {"file": "echo.csv", "signal": 2}.

    In that form, the user gives a data file together with keys that say what its columns hold.
    """
    return isinstance(entry, Mapping) and "file" in entry


def _is_entry(entry: Any) -> bool:
    """Whether an item of a list is a whole source: a path, a table, or a mapping with a `file`."""
    is_table = isinstance(entry, Table) or hasattr(entry, "iloc") or hasattr(entry, "data_vars")
    return is_table or _is_path(entry) or _has_words(entry)
