"""One file or table of decay curves, under qcns's names for its columns."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from qcns.datasets.netcdf import read_contents
from qcns.datasets.sequences import Curves
from qcns.errors import InputError
from qcns.readers.arrays.opening import holds_arrays, is_simulation, open_arrays
from qcns.readers.curves.from_arrays import curves_of_arrays
from qcns.readers.curves.meaning import with_words_applied
from qcns.readers.curves.words import Wanted
from qcns.readers.sheets.records import Bits
from qcns.readers.sheets.sources import table_of_json, table_of_object, unread_kind
from qcns.readers.tables.columns import Table, column_of
from qcns.readers.tables.finding import NoHeaderError, read_any_table, read_table
from qcns.readers.tables.formats import foreign_kind, is_truncated_npz
from qcns.readers.tables.text import read_bytes


def open_curves(source: Any, wanted: Wanted, bits: Bits) -> tuple[Table, Curves | None]:
    """The table of a source with its words applied, and the simulation, if that is what it is."""
    if holds_arrays(source):
        return _from_arrays(source, wanted)
    if isinstance(source, str | os.PathLike):
        table = _from_text(Path(source), wanted, bits)
    else:
        table = table_of_object(source, bits)
    return with_words_applied(table, wanted), None


def _from_arrays(source: Any, wanted: Wanted) -> tuple[Table, Curves | None]:
    with open_arrays(source, "counts") as file:
        if not is_simulation(file):
            return with_words_applied(*curves_of_arrays(file, wanted)), None
    contents = read_contents(source, "counts")
    simulated = Curves.load(contents)
    return with_words_applied(_of_simulation(contents.name, simulated), wanted), simulated


def _from_text(path: Path, wanted: Wanted, bits: Bits) -> Table:
    content = read_bytes(path)
    if is_truncated_npz(content):
        raise InputError(f"{path}: is a truncated NumPy archive. Copy it again.")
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
    columns = {"sequence": curves.names(), "pulses": curves.pulses, "duration_s": curves.duration}
    if curves.shots:
        columns |= {"shots": np.full(len(curves.probe), curves.shots), "survived": curves.survived}
    else:
        columns |= {"coherence": curves.coherence, "stderr": curves.stderr}
    cells = [(header, column_of(values)) for header, values in columns.items()]
    return Table.from_columns(name, cells, curves.probe, typed=True)
