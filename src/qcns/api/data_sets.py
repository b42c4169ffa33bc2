"""One task on one data set, or on each of the many that some columns tell apart."""

import itertools
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from qcns.api.label_order import in_order
from qcns.api.measured import Task
from qcns.api.workers import shared_out, threads_at_most
from qcns.datasets.atomic import write_text
from qcns.datasets.checksums import file_digest
from qcns.datasets.keys import require_storable, storable_names
from qcns.datasets.netcdf import Contents
from qcns.datasets.settings import Settings
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.survey import Survey
from qcns.datasets.waveforms import Waveforms
from qcns.errors import NUMERICAL_FAULTS, InputError, InputWarning, listed, warn
from qcns.limits import MOST_DATA_SETS
from qcns.readers.curves.files import CurveFiles, only_source, sources_of
from qcns.readers.curves.labels import with_labels
from qcns.readers.sheets.dictionaries import Bits
from qcns.readers.sheets.sources import open_counts
from qcns.readers.tables.columns import Table, column_name
from qcns.threads import granted_cores

Key = tuple[str, ...]


def analyse(task: Task, counts: Any, cores: int | None = None) -> Spectrum | Survey:
    """The result of the task or, if it names columns in `by`, that of each data set.

    The data sets are shared out among so many `cores`, or among all that this process was given.
    """
    cores = cores or granted_cores()
    if by := task.analysis["by"]:
        return _survey(task, counts, by, cores)
    with threads_at_most(cores):
        return task.result(counts)


def _survey(task: Task, counts: Any, by: list[str], cores: int) -> Survey:
    """The results of all the data sets. Whatever cannot be stored is found before the first fit."""
    _require_distinct(by)
    names = storable_names(by)
    tables, failures, wildcards = _data_sets(task, counts, by)
    columns = zip(*tables, *failures, strict=True)
    labels = [in_order(name, column) for name, column in zip(by, columns, strict=True)]
    for name, own in zip(by, labels, strict=True):
        require_storable(name, own)
    if np.prod([len(x) for x in labels], dtype=float) > MOST_DATA_SETS:
        raise InputError(f"by: {listed(by)} make over {MOST_DATA_SETS:,} data sets. Use fewer.")
    keys = [key for key in itertools.product(*labels) if key in tables and key not in failures]
    arguments = ((task, tables.pop(key), wildcards) for key in keys)
    found = shared_out(_one, arguments, len(keys), cores)
    results = dict(zip(keys, found, strict=True))
    if not any(isinstance(result, Spectrum) for result in results.values()):
        first = next(iter((results | failures).values()))
        raise InputError(f"no data set could be analysed. The first: {first}")
    every = [
        failures.get(key) or results.get(key, "there are no data")
        for key in itertools.product(*labels)
    ]
    survey = Survey.of(dict(zip(names, labels, strict=True)), every)
    _warn_of_new_names(by, names, survey.by)
    return survey


def analyse_listed(
    name: str, listed: Settings, tables: Sequence[str], notes: Path, start: Any, cores: int
) -> Spectrum | Survey:
    """A measurement of the config. Its waveforms are a file, or the `tables` of a family.

    A family follows the config, so the folder `notes` keeps the identity of the probes to which
    these counts were first fitted.
    """
    cores = min(cores, granted_cores())  # a scheduler may give fewer than the rule asks for
    counts = listed["counts"]
    named = listed["sequence"] or listed["waveforms"]
    others = ("counts", "waveforms", "sequence", "fit")
    analysis = {key: value for key, value in listed.items() if key not in others}
    sources = tables
    if named and not tables:
        sources = [named]
    task = Task.of(sources, counts, analysis, start)
    if not (tables and isinstance(task.probes, Waveforms)):
        return analyse(task, counts, cores)
    identity = task.probes.identity()
    note = note_of(name, listed, notes)
    if note.exists() and note.read_text("utf-8") != identity:
        doubt = (
            f"the {named} probes have changed since these counts were first fitted to them, "
            "so this result is wrong unless the new ones were played. Name the exported "
            f"waveforms.nc in measurements.{name}.waveforms; or, if it is right, delete {note}"
        )
        task = replace(task, doubt=doubt)
    found = analyse(task, counts, cores)
    if not note.exists():  # only now, since the counts may have refused these probes
        write_text(note, identity)
    return found


def note_of(name: str, listed: Settings, notes: Path) -> Path:
    """The file in the folder `notes` that names the probes of a measurement's counts."""
    first_file = next(sources_of(listed["counts"]))[0]
    return notes / f"{name}-{file_digest(first_file)[:16]}.txt"


def _require_distinct(by: list[str]) -> None:
    seen: dict[str, str] = {}
    for key in by:
        column = column_name(key)
        if column in seen:
            raise InputError(f"by: {seen[column]!r} and {key!r} name the same column. Keep one.")
        seen[column] = key


def _warn_of_new_names(by: list[str], storable: list[str], stored: Sequence[str]) -> None:
    for key, mended, name in zip(by, storable, stored, strict=True):
        if name != mended:
            warn(f"by: {key!r} is called {name!r} in the result, as qcns uses that name itself.")
        elif name != key:
            warn(f"by: {key!r} is called {name!r} in the result, as netCDF cannot store that name.")


def _one(task: Task, tables: list[Table], wildcards: frozenset[str]) -> Spectrum | str:
    """The result of one data set, or the reason why it has none."""
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            return task.result(
                tables if isinstance(task.probes, Waveforms) else CurveFiles(tables, wildcards)
            )
    except InputError as error:
        return str(error)
    except NUMERICAL_FAULTS as error:
        return f"the fit broke down, which is a fault in qcns: {error!r}"


def _data_sets(
    task: Task, counts: Any, by: list[str]
) -> tuple[dict[Key, list[Table]], dict[Key, str], frozenset[str]]:
    """The tables of each data set, the reason why others cannot be read, and the wildcards."""
    tables: dict[Key, list[Table]] = defaultdict(list)
    failures = {}
    wildcards = frozenset[str]()
    select = task.analysis["select"]
    for source, words, values in sources_of(counts):
        try:
            if isinstance(task.probes, Waveforms):
                table = open_counts(only_source({"file": source, **words}), Bits(select.get("bit")))
                files = CurveFiles(
                    [] if isinstance(table, Contents) else [with_labels(table, values)]
                )
            else:
                files = CurveFiles.of_source(
                    source, words, values, select.get("bit"), (*by, *select)
                )
        except InputError as error:
            if not set(by) <= set(values):
                raise
            failures[tuple(values[name] for name in by)] = str(error)
            continue
        wildcards |= files.wildcards
        for key, rows in (pair for table in files.tables for pair in _split(table, by)):
            tables[key].append(rows)
    if not (tables or failures):
        raise InputError("by: a simulated dataset is one data set. Leave it out.")
    return dict(tables), failures, wildcards


def _split(table: Table, by: list[str]) -> Iterator[tuple[Key, Table]]:
    names = [table.label_column(key) for key in by]
    for given, name in zip(by, names, strict=True):
        table.require(table.filled(name), lambda _, x=given: f"'{x}' is empty. Fill it in.")  # type: ignore[misc]
    rest = table.without(names)
    groups = table.cells.groupby([table.words(name) for name in names]).indices
    for key, rows in sorted(groups.items(), key=lambda group: group[1][0]):  # as in the file
        yield (key if len(names) > 1 else (key,)), rest.rows(rows).compact()
