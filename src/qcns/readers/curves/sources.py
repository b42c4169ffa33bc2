"""Open one file or table of decay curves, in any format, and give its columns qcns's names."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qcns.datasets.netcdf import read_contents
from qcns.datasets.sequences import Curves
from qcns.errors import InputError
from qcns.readers.arrays.opening import holds_arrays, is_simulation, open_arrays
from qcns.readers.arrays.stored import ArrayFile
from qcns.readers.curves.array_names import with_complex_signal_split
from qcns.readers.curves.from_arrays import curves_of_arrays
from qcns.readers.curves.labels import with_labels
from qcns.readers.curves.meaning import with_words_applied
from qcns.readers.curves.stacking import layers_of
from qcns.readers.curves.words import Wanted
from qcns.readers.sheets.dictionaries import Bits
from qcns.readers.sheets.sources import table_of_json, table_of_object, unread_kind
from qcns.readers.tables.columns import Table, column_of
from qcns.readers.tables.finding import NoHeaderError, read_any_table, read_table
from qcns.readers.tables.text import read_bytes
from qcns.readers.tables.unread_formats import foreign_kind, is_truncated_npz


class Opened(NamedTuple):
    """The `tables` that were read from one source of decay curves, with qcns's column names.

    There are several tables if a user's argument such as `signal=n{pulses}` names arrays of
    different lengths. `wildcards` then holds the names of its wildcards. `simulated` holds the
    simulation, if the source is one.
    """

    tables: list[Table]
    wildcards: tuple[str, ...] = ()
    simulated: Curves | None = None


def open_curves(source: Any, wanted: Wanted, bits: Bits) -> Opened:
    """Read the decay curves in `source`, a file or data in memory, as tables with qcns's columns.

    `wanted` holds the user's arguments that say what the columns hold, such as `signal=y0`. `bits`
    says which qubit's bit to read, if the outcomes are bit strings.
    """
    if holds_arrays(source):
        with open_arrays(source, "counts") as file:
            if not is_simulation(file):
                return _from_arrays(file, wanted)
        contents = read_contents(source, "counts")
        simulated = Curves.load(contents)
        table = _of_simulation(contents.name, simulated)
        return Opened([with_words_applied(table, wanted)], simulated=simulated)
    if isinstance(source, str | os.PathLike):
        table = _from_text(Path(source), wanted, bits)
    else:
        table = table_of_object(source, bits)
    return Opened([with_words_applied(table, wanted)])


def _from_arrays(file: ArrayFile, wanted: Wanted) -> Opened:
    """Read the decay curves in an HDF5, netCDF or npz `file`, usually as one table.

    `wanted` holds the user's arguments that say what the arrays hold. If one such as
    `signal=n{pulses}` matches arrays of different lengths, like n4 and n8, each gets its own table.
    """
    wanted = with_complex_signal_split(file, wanted)
    layers = {}
    if wanted.patterns:
        layers = layers_of(file.name, {path: path for path in file.arrays}, wanted.patterns)
    shapes = set()
    for paths in layers.values():
        shapes.add(tuple(file.arrays[path].shape for path in paths.values()))
    if len(shapes) < 2:
        return Opened([with_words_applied(*curves_of_arrays(file, wanted))])

    # Arrays of different lengths cannot stand side by side, so each is read as a file of its own.
    tables = []
    for matched, paths in layers.items():
        table = with_words_applied(*curves_of_arrays(file, wanted.naming(**paths)))
        tables.append(with_labels(table, dict(matched)))
    first_match = next(iter(layers))
    return Opened(tables, wildcards=tuple(name for name, _ in first_match))


def _from_text(path: Path, wanted: Wanted, bits: Bits) -> Table:
    """Read a CSV, xlsx or JSON file of decay curves as a table, with its own column names.

    `wanted` holds the user's arguments, such as `signal=y0`, whose names help to find the header
    row. `bits` says which qubit's bit to read, if a JSON file's outcomes are bit strings.
    """
    content = read_bytes(path)
    if is_truncated_npz(content):
        raise InputError(
            f"{path}: is a truncated NumPy archive: the end of the file is missing. Copy it again "
            "from its source, or save it again."
        )
    if kind := foreign_kind(content):
        raise unread_kind(path, kind, "Save it as text, xlsx, npz, netCDF or HDF5.")
    table = table_of_json(path, content, bits)
    if table is not None:
        return table
    try:
        return read_table(path, content, lambda names: any(map(wanted.marks_header, names)), "")
    except NoHeaderError:
        return read_any_table(path, content)


def _of_simulation(name: str, curves: Curves) -> Table:
    """Put simulated decay curves into a table, with the columns that a lab's file would have."""
    columns = {"sequence": curves.names(), "pulses": curves.pulses, "duration_s": curves.duration}
    if curves.shots:
        columns |= {"shots": np.full(len(curves.probe), curves.shots), "survived": curves.survived}
    else:
        columns |= {"coherence": curves.coherence, "stderr": curves.stderr}
    cells = [(header, column_of(values)) for header, values in columns.items()]
    return Table.from_columns(name, cells, curves.probe, typed=True)
