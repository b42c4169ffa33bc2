"""Running a noise analysis on one data set, or on many, such as one for each qubit or day.

The user's option `by` names the columns whose values tell the data sets apart.
"""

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
    """Turn measured `counts` into a noise spectrum or a fitted noise model.

    `task` holds what was played and the user's options. If its option `by` names columns, such as
    "qubit", the rows with each value are analysed alone, and a `Survey` holds all the results.
    `cores` is the most cores to use. The default is all that this process was given.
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
    """Turn one of the `measurements` in the workflow's config into a spectrum or a fitted model.

    Args:
        name: The measurement's name in the config.
        listed: The measurement's settings.
        tables: The files of drive waveforms that the workflow made, if the measurement names a
            kind of waveform, such as "flat_top", and no file of its own.
        notes: The folder that records which waveforms the counts were first analysed with. The
            workflow's waveforms change with the config, and the result then has a warning.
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
    """The path of the file that records which waveforms some counts were first analysed with.

    With it, qcns can warn if the waveforms change later. `name` and `listed` are the measurement's
    name and settings in the config. The file is in the folder `notes`. Its name holds the checksum
    of the first file of counts, so new counts get a new record.
    """
    first_file, _, _ = next(sources_of(listed["counts"]))
    checksum = file_digest(first_file)[:_CHECKSUM_DIGITS]
    return notes / f"{name}-{checksum}.txt"


def _analyse_each_data_set(task: Task, counts: Any, by: list[str], cores: int) -> Survey:
    """Split `counts` into data sets, run the analysis `task` on each, and join the results.

    A data set is the rows with the same values in the columns `by`, such as one qubit on one day.
    Up to `cores` are analysed at once. Column names and values that netCDF cannot store are refused
    before the first fit.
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
    """Raise an `InputError` if the list `by` names one column twice, as in "run" and "Run".

    `by` is the user's choice of the columns whose values split the data into data sets.
    """
    spelling_of: dict[str, str] = {}
    for name in by:
        column = column_name(name)
        if column in spelling_of:
            earlier = spelling_of[column]
            raise InputError(
                f"by: {earlier!r} and {name!r} name the same column. Keep one of them in the "
                "option by, which lists the columns that split the data into data sets."
            )
        spelling_of[column] = name


def _sorted_labels(data_sets: DataSets, by: list[str]) -> list[list[str]]:
    """A sorted list of the distinct values, such as qubits' names, in each of the columns `by`.

    Those columns tell the `data_sets` apart. Values that netCDF cannot store, or that have too many
    combinations, raise an `InputError`.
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
            "which is the limit. Name fewer columns in the option by, or analyse a part of the "
            "data at a time."
        )
    return labels


def _warn_of_renamed_columns(by: list[str], storable: list[str], stored: Sequence[str]) -> None:
    """Warn if a column that splits the data into data sets has another name in the result.

    Each column in `by`, such as "qubit", becomes a dimension of the result. `storable` has their
    names with any characters changed that netCDF cannot store. `stored` has the final names, which
    also avoid those that qcns uses itself.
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
    """Run the analysis `task` on one data set, and return its spectrum or why it failed, as text.

    So one bad data set does not stop the others. `tables` hold its measured rows. `wildcards` names
    the columns whose values came from the files' paths.
    """
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            if isinstance(task.probes, Waveforms):
                return task.result(tables)
            return task.result(CurveFiles(tables, wildcards))
    except InputError as error:
        return str(error)
    except NUMERICAL_FAULTS as error:
        return f"the fit broke down, which is a fault in qcns: {error!r}"
