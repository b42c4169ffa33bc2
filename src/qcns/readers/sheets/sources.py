"""Open measured counts from any kind of file or object, as a table with the lab's own columns."""

import json
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from qcns.datasets.netcdf import Contents, read_contents
from qcns.errors import InputError
from qcns.readers.arrays.npz import is_npz
from qcns.readers.arrays.opening import holds_arrays, is_simulation, open_arrays
from qcns.readers.sheets.dictionaries import PYTHON_ROUTE, Bits, from_records
from qcns.readers.sheets.from_arrays import sheet_of_arrays
from qcns.readers.tables.columns import Table, column_of
from qcns.readers.tables.finding import read_table
from qcns.readers.tables.text import decode, read_bytes
from qcns.readers.tables.unread_formats import foreign_kind

_FOR_CURVES = "If these are decay curves, give no waveforms."
# An object, or a list of objects, lists, texts or numbers, in UTF-8 or UTF-16
_START_OF_JSON = re.compile(rb'[\s\0\xef\xbb\xbf\xfe\xff]*(\{|\[[\s\0]*[{\[\]"\d])')
_Y_OR_Z_COLUMN = re.compile(r"(\w+_|p)?[yz](_\w+)?")


def open_counts(source: Any, bits: Bits) -> Table | Contents:
    """Open a file or a Python object of measured counts, and return it as a table.

    For a dataset that qcns simulated, its netCDF contents are returned in place of a table. If the
    outcomes in `source` have several bits, such as "0110", `bits` says which of them to read.
    """
    is_path = isinstance(source, str | os.PathLike)
    if is_path and is_npz(Path(source)):
        raise unread_kind(Path(source), "a NumPy archive (.npz)", PYTHON_ROUTE)
    if holds_arrays(source):
        with open_arrays(source, "counts") as file:
            if not is_simulation(file):
                return sheet_of_arrays(file)
        return read_contents(source, "counts")
    if is_path:
        return _from_text(Path(source), bits)
    return table_of_object(source, bits)


def table_of_object(source: Any, bits: Bits) -> Table:
    """Make a table of counts from a DataFrame, a Qiskit result, or a list like [{"0": 6, "1": 4}].

    If the outcomes in `source` have several bits, such as "0110", `bits` says which to read.
    """
    if isinstance(source, Table):
        return source
    is_data_frame = hasattr(source, "iloc") and hasattr(source, "columns")
    if not is_data_frame:
        return from_records("counts", source, bits)
    named_levels = [name for name in source.index.names if name is not None]
    levels = [name for name in named_levels if name not in source.columns]
    frame = source.reset_index(levels) if levels else source
    if frame.empty:
        raise InputError(
            "counts: the DataFrame has no rows. Pass one that holds the measured counts."
        )
    columns = [(str(header), column_of(column)) for header, column in frame.items()]
    return Table.from_columns("counts", columns, np.arange(1, len(frame) + 1), typed=True)


def table_of_json(path: Path, content: bytes, bits: Bits) -> Table | None:
    """Make a table from the `content` of a JSON file of counts, such as [{"0": 60, "1": 40}].

    Return None if the file is not JSON, but raise an InputError if its `path` ends in .json all the
    same. If the outcomes have several bits, `bits` says which of them to read.
    """
    is_named_json = path.suffix.lower() == ".json"
    if not is_named_json and not _START_OF_JSON.match(content):
        return None
    try:
        return from_records(str(path), json.loads(decode(path, content)), bits)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        if is_named_json:
            raise InputError(
                f"{path}: is not valid JSON: {error}. Correct the file at that place, or write it "
                "again with json.dump."
            ) from None
    return None


def unread_kind(path: Path, kind: str, cure: str) -> InputError:
    """Return the error for a file at `path` whose format qcns cannot read.

    `kind` names the format, as in "a NumPy archive", and `cure` tells the user what to do instead.
    """
    return InputError(f"{path}: is {kind}, which qcns does not read. {cure}")


def _from_text(path: Path, bits: Bits) -> Table:
    """Read a table of counts from a JSON file, a delimited text file or an xlsx workbook.

    If the measured outcomes in JSON have several bits, `bits` says which of them to read.
    """
    content = read_bytes(path)
    kind = foreign_kind(content)
    if kind:
        raise unread_kind(path, kind, PYTHON_ROUTE)
    table = table_of_json(path, content, bits)
    if table is not None:
        return table
    expected = (
        f"'probe' and 'axis'. Add such a row, or give the counts in another way. {PYTHON_ROUTE} "
        f"{_FOR_CURVES}"
    )
    return read_table(path, content, _is_header, expected)


def _is_header(names: list[str]) -> bool:
    """Whether the `names` in a row of a file are the header of a table of counts.

    They must include `probe`, for the waveform's number, and `axis` or a column such as `p_y`.
    """
    has_axes = "axis" in names or any(map(_Y_OR_Z_COLUMN.fullmatch, names))
    return "probe" in names and has_axes
