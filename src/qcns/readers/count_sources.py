"""Counts from wherever a lab keeps them, as a table with their own columns."""

import itertools
import json
import math
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from qcns.datasets.netcdf import SIGNATURES, Contents, read_contents
from qcns.errors import InputError
from qcns.readers.columns import Table, column_of
from qcns.readers.table_files import read_table
from qcns.readers.text import ZIP, check_size, decode, read_bytes

COLUMNS = "'probe, axis, shots, survived' or 'probe, axis, probability'"
PYTHON_ROUTE = (
    f"Load it in Python, and pass qcns.reconstruct a pandas DataFrame with the columns {COLUMNS}."
)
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


def open_counts(source: Any, bit: str | None = None) -> Table | Contents:
    """A table, or the contents of a dataset that `qcns.simulate` made.

    `bit` chooses among the bits of count dictionaries, from 0 at the right.
    """
    if isinstance(source, str | os.PathLike):
        return _from_file(Path(source), bit)
    if hasattr(source, "data_vars"):
        return _from_dataset(read_contents(source, "counts"))
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return _from_frame("counts", source.reset_index(drop=not any(source.index.names)))
    plain = source.to_dict() if hasattr(source, "get_counts") else source  # a Qiskit Result
    return _from_records("counts", plain, bit)


def _from_file(path: Path, bit: str | None) -> Table | Contents:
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
            return _from_records(str(path), json.loads(decode(path, content)), bit)
        except InputError:
            raise
        except (ValueError, RecursionError) as error:
            if is_json:
                raise InputError(f"{path}: is not valid JSON: {error}. Save it again.") from None
    return read_table(path, content, _is_header, f"'probe' and 'axis'. Add one. Or: {PYTHON_ROUTE}")


def _is_header(names: list[str]) -> bool:
    return "probe" in names and any(re.fullmatch(r"axis|(\w+_|p)?[yz](_\w+)?", x) for x in names)


def _from_frame(name: str, frame: Any) -> Table:
    if frame.empty:
        raise InputError(f"{name}: has no rows. Add the counts.")
    columns = [(str(header), column_of(column)) for header, column in frame.items()]
    return Table.from_columns(name, columns, np.arange(1, len(frame) + 1), typed=True)


def _from_dataset(contents: Contents) -> Table | Contents:
    """A row for each element of the variables, less those with nothing measured."""
    if "sampling_factor" in contents.variables:
        return contents
    import xarray  # slow to import, and most counts are text

    contents = contents.in_label_order()
    if "probe" not in contents.variables:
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
    counted = [name for name in frame if str(name).lower() in ("survived", "probability")]
    table = _from_frame(
        contents.name, frame.dropna(subset=counted, how="all") if counted else frame
    )
    stated = {k: f"{k} ({v.attributes.get('units', '')})" for k, v in contents.variables.items()}
    headers = {name: stated.get(header, header) for name, header in table.headers.items()}
    return Table(table.name, table.cells, headers, table.row_numbers, typed=True)


def _from_records(name: str, data: Any, bit: str | None) -> Table:
    """Count dictionaries, rows as dictionaries, or a Qiskit result."""
    if isinstance(data, Mapping) and isinstance(data.get("results"), list):
        data = [_qiskit_row(name, result) for result in data["results"]]
    is_list = isinstance(data, Sequence) and not isinstance(data, str | bytes) and len(data) > 0
    if not is_list or not all(isinstance(row, Mapping) and row for row in data):
        raise InputError(
            f"{name}: is a {type(data).__name__}, but neither a list of count dictionaries nor a "
            f"Qiskit result. {PYTHON_ROUTE}"
        )
    rows = []
    for number, row in enumerate(data, 1):
        where = f"{name}, entry {number}"
        if isinstance(row.get("counts"), Mapping):
            row = {k: v for k, v in row.items() if k != "counts"} | _outcomes(
                where, row["counts"], bit
            )
        elif "probe" not in row:
            row = _outcomes(where, row, bit)
        rows.append(row)
    keys = list(dict.fromkeys(itertools.chain.from_iterable(rows)))
    check_size(name, len(rows), len(rows) * len(keys))
    columns = [(str(key), column_of([str(row.get(key)) for row in rows])) for key in keys]
    return Table.from_columns(name, columns, np.arange(1, len(rows) + 1), typed=True)


def _qiskit_row(name: str, result: Any) -> dict[str, Any]:
    try:
        metadata = (result.get("header") or {}).get("metadata") or {}
        return {**metadata, "counts": dict(result["data"]["counts"])}
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(f"{name}: is a Qiskit result without counts. {PYTHON_ROUTE}") from None


def _outcomes(where: str, counts: Mapping[Any, Any], bit: str | None) -> dict[str, Any]:
    if bit is not None and not re.fullmatch(r"\d{1,4}", bit):
        raise InputError(f"select: bit must be a number from 0, not {bit[:40]!r}.")
    totals: list[Any] = [0, 0]
    for key, count in counts.items():
        word = str(key).replace(" ", "")
        if not re.fullmatch("[01]+|0x[0-9a-fA-F]+", word) or not hasattr(count, "real"):
            raise InputError(f"{where}: {word[:40]!r} is no outcome with a count. {PYTHON_ROUTE}")
        outcome = int(word, 16 if "x" in word else 2)
        if bit is None and (outcome > 1 or (len(word) > 1 and "x" not in word)):
            raise InputError(
                f"{where}: the outcome {word[:40]} has several bits. Choose one with --select "
                "bit=0, which is the rightmost."
            )
        if "x" not in word and int(bit or 0) >= len(word):
            raise InputError(f"{where}: the outcome {word[:40]} has no bit {bit}. Count from 0.")
        totals[outcome >> int(bit or 0) & 1] += count
    return dict(zip("01", totals, strict=True))
