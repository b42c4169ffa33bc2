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

    `wildcards` names the columns that come from wildcards such as `{flux}`, and may stand for a
    setting of the experiment. `simulated` holds the simulation, if the source is one.
    """

    tables: list[Table]
    wildcards: frozenset[str] = frozenset()
    simulated: Curves | None = None

    @classmethod
    def read(cls, counts: Any, bit: str | None = None, labels: tuple[str, ...] = ()) -> Self:
        """Read every file or table of decay curves that the user gave in `counts`.

        `bit` chooses the qubit's bit, if the outcomes have several. `labels` are the columns by
        which rows will be selected or grouped.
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

        `words` are the user's arguments that say what its columns hold, such as {"signal": "y0"}.
        `values` are the texts that the wildcards in its path matched. Each becomes a column.
        """
        name = str(source) if _is_path(source) else "counts"
        opened = open_curves(source, Wanted.of(words, name, labels), Bits(bit))
        tables = [with_labels(table, values) for table in opened.tables]
        return cls(tables, settings_among([*values, *opened.wildcards]), opened.simulated)

    def selected(self, select: Mapping[str, str]) -> Self:
        """Return only the rows that match `--select`. A file with no such row is left out."""
        holding = [table for table in self.tables if has_value(table, select)]
        return replace(self, tables=[selected(table, select) for table in holding or self.tables])


def sources_of(counts: Any) -> Iterator[Source]:
    """Yield (source, words, wildcard values) for each file or table that `counts` names.

    The words are the user's arguments after the file's name, such as {"signal": "y0"}. A source
    that is given twice with the same words is yielded only once.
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
    """The path of every file that the argument `counts` names, with its wildcards expanded."""
    return [source for source, _, _ in sources_of(counts) if isinstance(source, Path)]


def only_source(counts: Any) -> Any:
    """Return the single file or table in `counts`, for the measured counts of waveforms.

    An InputError is raised if `counts` has several files, a wildcard, or arguments such as
    `signal=y0` after the file's name. Only decay curves may be given in those ways.
    """
    (source, words, values), *others = sources_of(counts)
    if others or words or values:
        raise InputError(
            "counts: several files, wildcards in a path, and arguments such as signal=y0 after a "
            "file's name are for decay curves only. Give the counts of waveforms as one table, "
            "with the columns of the file counts.csv that qcns exported."
        )
    return source


def _every_source(counts: Any) -> list[Source]:
    """List (source, words, wildcard values) for each file or table that `counts` names.

    A path with wildcards gives an entry for each matching file. The words are the user's arguments
    after the file's name, such as {"signal": "y0"}.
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
    """Return the user's `counts` as a list with an entry for each file or table.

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
    """Whether an entry is a mapping with the key "file", like {"file": "echo.csv", "signal": 2}."""
    return isinstance(entry, Mapping) and "file" in entry


def _is_entry(entry: Any) -> bool:
    """Whether an item of a list is a whole source: a path, a table, or a mapping with a `file`."""
    is_table = isinstance(entry, Table) or hasattr(entry, "iloc") or hasattr(entry, "data_vars")
    return is_table or _is_path(entry) or _has_words(entry)
