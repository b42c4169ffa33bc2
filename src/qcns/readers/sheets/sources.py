"""Counts from wherever a lab keeps them, as a table with their own columns."""

import io
import json
import math
import os
import re
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from qcns.datasets.netcdf import SIGNATURES, Contents, Variable, read_contents
from qcns.errors import InputError, listed
from qcns.readers.curves.words import Wanted
from qcns.readers.sheets.records import PYTHON_ROUTE, Bits, from_records
from qcns.readers.tables.columns import Table, column_of
from qcns.readers.tables.finding import NoHeaderError, read_any_table, read_table
from qcns.readers.tables.text import ZIP, check_size, decode, read_bytes

_FOR_CURVES = "If these are decay curves, give no waveforms."
_FOREIGN = {
    b"\x93NUMPY": "a NumPy array (.npy)",
    b"\x80": "a Python pickle",
    b"MATLAB": "a MATLAB file",
    b"PAR1": "a Parquet file",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls)",
    b"\x1f\x8b": "a gzip archive",
    b"SQLite": "an SQLite database",
    b"%PDF": "a PDF document",
    b"\x89PNG": "an image",
}


def open_counts(source: Any, bits: Bits, wanted: Wanted | None = None) -> Table | Contents:
    """A table, or the contents of a dataset that `qcns.simulate` made.

    For decay curves, `wanted` says which names to look for. A sheet has `probe` and `axis`.
    """
    if isinstance(source, Table):
        return source
    if isinstance(source, str | os.PathLike):
        return _from_file(Path(source), bits, wanted)
    if hasattr(source, "data_vars"):
        return _from_dataset(read_contents(source, "counts"), wanted)
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        levels = [x for x in source.index.names if x is not None and x not in source.columns]
        return _from_frame("counts", source.reset_index(levels) if levels else source)
    return from_records("counts", source, bits)


def _from_file(path: Path, bits: Bits, wanted: Wanted | None) -> Table | Contents:
    content = read_bytes(path)
    if content.startswith(SIGNATURES):
        return _from_dataset(read_contents(path), wanted)
    kind = next((kind for start, kind in _FOREIGN.items() if content.startswith(start)), None)
    if content.startswith(ZIP) and b"xl/workbook" not in content and b"PK\x05\x06" in content:
        if wanted and b".npy" in content:
            return _from_dataset(_from_npz(path, content), wanted)
        kind = "a NumPy archive (.npz)" if b".npy" in content else "a zip archive, but not xlsx"
    if kind:
        route = "Save it as text, xlsx, npz, netCDF or HDF5." if wanted else PYTHON_ROUTE
        raise InputError(f"{path}: is {kind}, which qcns does not read. {route}")
    is_json = path.suffix.lower() == ".json"
    if is_json or re.match(rb'[\s\0\xef\xbb\xbf\xfe\xff]*(\{|\[[\s\0]*[{\[\]"\d])', content[:100]):
        try:
            return from_records(str(path), json.loads(decode(path, content)), bits)
        except InputError:
            raise
        except (ValueError, RecursionError) as error:
            if is_json:
                raise InputError(f"{path}: is not valid JSON: {error}. Save it again.") from None
    if not wanted:
        cure = f"'probe' and 'axis'. Add one. Or: {PYTHON_ROUTE} {_FOR_CURVES}"
        return read_table(path, content, _is_header, cure)
    try:
        return read_table(path, content, lambda names: any(map(wanted.marks_header, names)), "")
    except NoHeaderError:
        return read_any_table(path, content)


def _is_header(names: list[str]) -> bool:
    return "probe" in names and any(re.fullmatch(r"axis|(\w+_|p)?[yz](_\w+)?", x) for x in names)


def _from_frame(name: str, frame: Any) -> Table:
    if frame.empty:
        raise InputError(f"{name}: has no rows. Add the counts.")
    columns = [(str(header), column_of(column)) for header, column in frame.items()]
    return Table.from_columns(name, columns, np.arange(1, len(frame) + 1), typed=True)


def _from_npz(path: Path, content: bytes) -> Contents:
    """The arrays of a NumPy archive. Axes of equal length are taken as one dimension."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_size(path, 0, sum(part.file_size for part in archive.infolist()) // 8)
        with np.load(io.BytesIO(content), allow_pickle=False) as stored:
            arrays = {name: np.asarray(stored[name]) for name in stored.files}
    except InputError:
        raise
    except (ValueError, OSError, EOFError, MemoryError, zipfile.BadZipFile, zlib.error):
        raise InputError(
            f"{path}: is damaged, or holds Python objects. Save plain arrays."
        ) from None
    variables = {
        name: Variable(tuple(f"axis_of_{n}" for n in values.shape), values, {})
        for name, values in arrays.items()
    }
    return Contents(str(path), variables, {})


def _from_dataset(contents: Contents, wanted: Wanted | None) -> Table | Contents:
    """A row for each element of the variables, less those with nothing measured."""
    if {"sampling_factor", "dephasing_overlap"} & set(contents.variables):
        return contents
    import xarray  # slow to import, and most counts are text

    if wanted:
        contents = replace(contents, variables=wanted.variables_of(contents))
    elif "probe" not in (contents := contents.in_label_order()).variables:
        held = listed(contents.variables) or "nothing"
        raise InputError(
            f"{contents.name}: has no variable 'probe'; it holds {held}. {PYTHON_ROUTE}"
        )
    variables = {}
    for name, (dimensions, values, _) in contents.variables.items():
        if len(set(dimensions)) < len(dimensions):
            raise InputError(
                f"{contents.name}: '{name}' is square, so qcns cannot tell its two axes apart. "
                "Save it as netCDF with named dimensions, or flatten all the arrays alike."
            )
        variables[name] = dimensions, values
    sizes = {d: n for dims, x in variables.values() for d, n in zip(dims, x.shape, strict=False)}
    rows = math.prod(sizes.values())
    check_size(contents.name, rows, rows * len(variables))
    try:
        frame = xarray.Dataset(variables).to_dataframe().reset_index()
    except (ValueError, TypeError):
        raise InputError(
            f"{contents.name}: its variables make no table: {listed(variables)}. Save arrays of "
            "one length, or pass a pandas DataFrame in Python."
        ) from None
    counted = [x for x in frame if str(x).lower() in ("survived", "probability", "coherence")]
    frame = frame.dropna(subset=counted, how="all") if counted else frame
    table = _from_frame(contents.name, frame[list(variables)] if wanted else frame)
    stated = {x: f"{x} ({unit})" for x in variables if (unit := contents.unit_of(x))}
    headers = {name: stated.get(header, header) for name, header in table.headers.items()}
    of_file = [f"{k}: {v}" for k, v in contents.attributes.items() if re.search("(?i)units?$", k)]
    return replace(table, headers=headers, preamble="\n".join(of_file))
