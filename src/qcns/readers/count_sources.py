"""Counts from wherever a lab keeps them, as a table with their own columns."""

import json
import math
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from qcns.datasets.netcdf import SIGNATURES, Contents, read_contents
from qcns.errors import InputError
from qcns.readers.columns import Table, column_of
from qcns.readers.count_records import PYTHON_ROUTE, Bits, from_records
from qcns.readers.table_files import read_table
from qcns.readers.text import ZIP, check_size, decode, read_bytes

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


def open_counts(source: Any, bits: Bits, *, of_curves: bool = False) -> Table | Contents:
    """A table, or the contents of a dataset that `qcns.simulate` made."""
    if isinstance(source, str | os.PathLike):
        return _from_file(Path(source), bits, of_curves)
    if hasattr(source, "data_vars"):
        return _from_dataset(read_contents(source, "counts"))
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return _from_frame("counts", source.reset_index(drop=not any(source.index.names)))
    return from_records("counts", source, bits)


def _from_file(path: Path, bits: Bits, of_curves: bool) -> Table | Contents:
    content = read_bytes(path)
    if content.startswith(SIGNATURES):
        return _from_dataset(read_contents(path))
    kind = next((kind for start, kind in _FOREIGN.items() if content.startswith(start)), None)
    if content.startswith(ZIP) and b"xl/" not in content and b"PK\x05\x06" in content:
        kind = "a NumPy archive (.npz)" if b".npy" in content else "a zip archive, but not xlsx"
    if kind:
        raise InputError(f"{path}: is {kind}, which qcns does not read. {PYTHON_ROUTE}")
    is_json = path.suffix.lower() == ".json"
    if is_json or re.match(rb'[\s\0\xef\xbb\xbf\xfe\xff]*(\{|\[[\s\0]*[{\[\]"\d])', content[:100]):
        try:
            return from_records(str(path), json.loads(decode(path, content)), bits)
        except InputError:
            raise
        except (ValueError, RecursionError) as error:
            if is_json:
                raise InputError(f"{path}: is not valid JSON: {error}. Save it again.") from None
    if of_curves:
        return read_table(path, content, _is_curves_header, "'pulses' and 'duration'. Add one.")
    return read_table(path, content, _is_header, f"'probe' and 'axis'. Add one. Or: {PYTHON_ROUTE}")


def _is_header(names: list[str]) -> bool:
    return "probe" in names and any(re.fullmatch(r"axis|(\w+_|p)?[yz](_\w+)?", x) for x in names)


def _is_curves_header(names: list[str]) -> bool:
    return any(re.search("pulses|^(duration|tau|τ|n_?pi)", name) for name in names)


def _from_frame(name: str, frame: Any) -> Table:
    if frame.empty:
        raise InputError(f"{name}: has no rows. Add the counts.")
    columns = [(str(header), column_of(column)) for header, column in frame.items()]
    return Table.from_columns(name, columns, np.arange(1, len(frame) + 1), typed=True)


def _from_dataset(contents: Contents) -> Table | Contents:
    """A row for each element of the variables, less those with nothing measured."""
    if {"sampling_factor", "dephasing_overlap"} & set(contents.variables):
        return contents
    import xarray  # slow to import, and most counts are text

    contents = contents.in_label_order()
    if not {"probe", "pulses"} & set(contents.variables):
        held = ", ".join(list(contents.variables)[:8]) or "nothing at its top level"
        raise InputError(
            f"{contents.name}: has no variable 'probe'; it holds {held}. {PYTHON_ROUTE}"
        )
    sizes = {
        d: n
        for x in contents.variables.values()
        for d, n in zip(x.dimensions, x.values.shape, strict=False)
    }
    rows = math.prod(sizes.values())
    check_size(contents.name, rows, rows * len(contents.variables))
    try:
        dataset = xarray.decode_cf(
            xarray.Dataset({k: v[:2] for k, v in contents.variables.items()})
        )
        frame = dataset.to_dataframe().reset_index()
    except (ValueError, TypeError):
        raise InputError(f"{contents.name}: its variables make no table. {PYTHON_ROUTE}") from None
    counted = [
        name for name in frame if str(name).lower() in ("survived", "probability", "coherence")
    ]
    table = _from_frame(
        contents.name, frame.dropna(subset=counted, how="all") if counted else frame
    )
    stated = {k: f"{k} ({contents.unit_of(k)})" for k in contents.variables}
    headers = {name: stated.get(header, header) for name, header in table.headers.items()}
    return Table(table.name, table.cells, headers, table.row_numbers, typed=True)
