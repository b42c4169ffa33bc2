"""Running an analysis on one data set, or on each of the many that the option `by` tells apart."""

import itertools
import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from qcns.api.data_set_tables import DataSets, Key, read_data_sets
from qcns.api.label_order import in_order
from qcns.api.measured import Task
from qcns.api.workers import shared_out, threads_at_most
from qcns.datasets.atomic import write_text
from qcns.datasets.checksums import file_digest
from qcns.datasets.keys import require_storable, storable_names
from qcns.datasets.settings import Settings
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.survey import Survey
from qcns.datasets.waveforms import Waveforms
from qcns.errors import NUMERICAL_FAULTS, InputError, InputWarning, listed, warn
from qcns.limits import MOST_DATA_SETS
from qcns.readers.curves.files import CurveFiles, sources_of
from qcns.readers.tables.columns import Table, column_name
from qcns.threads import granted_cores

# The keys of a measurement in the config that are not passed on as options of its analysis.
_INPUT_KEYS = ("counts", "waveforms", "sequence", "fit")
_CHECKSUM_DIGITS = 16  # in the name of a note


def analyse(task: Task, counts: Any, cores: int | None = None) -> Spectrum | Survey:
    """Analyse counts as the `task` says, and return the spectrum or the fitted noise model.

    If the task's option `by` names columns, each data set that they tell apart is analysed alone,
    and a `Survey` holds all the results. `cores` is the most cores to use. The default is all that
    this process was given.
    """
    cores = cores or granted_cores()
    by = task.analysis["by"]
    if by:
        return _analyse_each_data_set(task, counts, by, cores)
    with threads_at_most(cores):
        return task.result(counts)


def analyse_measurement(
    name: str, listed: Settings, tables: Sequence[str], notes: Path, start: Any, cores: int
) -> Spectrum | Survey:
    """Analyse one of the `measurements` that the workflow's config lists.

    Args:
        name: The measurement's name in the config.
        listed: The measurement's settings.
        tables: The workflow's own waveform files, if the measurement names a family of probes.
        notes: The folder that keeps which probes the counts were first analysed with. A family's
            probes follow the config, so they may change later, and the result then has a warning.
        start: The starting model of a fit, or None for a spectrum.
        cores: The most cores to use.
    """
    cores = min(cores, granted_cores())  # a scheduler may give fewer than the rule asks for
    counts = listed["counts"]
    probes_name = listed["sequence"] or listed["waveforms"]
    analysis = {key: value for key, value in listed.items() if key not in _INPUT_KEYS}
    sources = tables
    if probes_name and not tables:
        sources = [probes_name]
    task = Task.of(sources, counts, analysis, start)
    if not (tables and isinstance(task.probes, Waveforms)):
        return analyse(task, counts, cores)

    identity = task.probes.identity()
    note = note_of(name, listed, notes)
    if note.exists() and note.read_text("utf-8") != identity:
        warning = (
            f"the {probes_name} probes have changed since these counts were first fitted to them, "
            "so this result is wrong unless the new ones were played. Name the exported "
            f"waveforms.nc in measurements.{name}.waveforms; or, if it is right, delete {note}"
        )
        task = replace(task, probe_warning=warning)
    result = analyse(task, counts, cores)
    if not note.exists():  # written last, since the analysis refuses probes that do not match
        write_text(note, identity)
    return result


def note_of(name: str, listed: Settings, notes: Path) -> Path:
    """The path of the note that keeps which probes a measurement's counts were first analysed with.

    The note is in the folder `notes`. Its name holds the counts' checksum, so new counts get a new
    note.
    """
    first_file, _, _ = next(sources_of(listed["counts"]))
    checksum = file_digest(first_file)[:_CHECKSUM_DIGITS]
    return notes / f"{name}-{checksum}.txt"


def _analyse_each_data_set(task: Task, counts: Any, by: list[str], cores: int) -> Survey:
    """Run a task on each data set that the columns `by` tell apart, and join the results.

    Names and labels that cannot be stored are refused before the first fit.
    """
    _require_distinct_columns(by)
    dimensions = storable_names(by)
    data_sets = read_data_sets(task, counts, by)
    labels = _sorted_labels(data_sets, by)
    all_keys: list[Key] = list(itertools.product(*labels))

    tables = data_sets.tables
    readable = [key for key in all_keys if key in tables and key not in data_sets.failures]
    # Each table is taken out as it is handed over, which frees its memory.
    arguments = ((task, tables.pop(key), data_sets.wildcards) for key in readable)
    results = shared_out(_result_or_failure, arguments, len(readable), cores)
    outcomes = dict(zip(readable, results, strict=True)) | data_sets.failures
    if not any(isinstance(result, Spectrum) for result in results):
        first_failure = next(iter(outcomes.values()))
        raise InputError(
            f"no data set could be analysed. The first failed for this reason: {first_failure}"
        )

    labels_by_dimension = dict(zip(dimensions, labels, strict=True))
    grid = [outcomes.get(key, "there are no data") for key in all_keys]
    survey = Survey.of(labels_by_dimension, grid)
    _warn_of_renamed_columns(by, dimensions, survey.by)
    return survey


def _require_distinct_columns(by: list[str]) -> None:
    """Refuse an option `by` that names one column twice, even in different spellings."""
    spelling_of: dict[str, str] = {}
    for name in by:
        column = column_name(name)
        if column in spelling_of:
            earlier = spelling_of[column]
            raise InputError(f"by: {earlier!r} and {name!r} name the same column. Keep one.")
        spelling_of[column] = name


def _sorted_labels(data_sets: DataSets, by: list[str]) -> list[list[str]]:
    """The distinct labels in each column of `by`, sorted.

    Labels that cannot be stored, or that have too many combinations, are refused.
    """
    keys = [*data_sets.tables, *data_sets.failures]
    labels = []
    for position, name in enumerate(by):
        labels.append(in_order(name, [key[position] for key in keys]))
    for name, column_labels in zip(by, labels, strict=True):
        require_storable(name, column_labels)
    combinations = math.prod(len(column_labels) for column_labels in labels)
    if combinations > MOST_DATA_SETS:
        raise InputError(
            f"by: the values in the columns {listed(by)} make over {MOST_DATA_SETS:,} data sets, "
            "which is the limit. Use fewer columns, or analyse a part of the data at a time."
        )
    return labels


def _warn_of_renamed_columns(by: list[str], storable: list[str], stored: Sequence[str]) -> None:
    """Warn of each column of `by` whose dimension has another name in the result.

    `storable` has the names as netCDF can store them, and `stored` has the final names.
    """
    for column, storable_name, name in zip(by, storable, stored, strict=True):
        if name != storable_name:
            reason = "qcns uses that name itself"
        elif name != column:
            reason = "netCDF cannot store that name"
        else:
            continue
        warn(
            f"by: the column {column!r} is called {name!r} in the result, as {reason}. Use the new "
            "name to select from the result."
        )


def _result_or_failure(
    task: Task, tables: list[Table], wildcards: frozenset[str]
) -> Spectrum | str:
    """Run a task on the tables of one data set. If that fails, return the reason as text."""
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            if isinstance(task.probes, Waveforms):
                return task.result(tables)
            return task.result(CurveFiles(tables, wildcards))
    except InputError as error:
        return str(error)
    except NUMERICAL_FAULTS as error:
        return f"the fit broke down, which is a fault in qcns: {error!r}"
