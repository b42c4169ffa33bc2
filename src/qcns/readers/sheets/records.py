"""Counts as dictionaries: lists of them, Qiskit's results, and those of the OpenQASM programs."""

import base64
import io
import itertools
import re
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from qcns.errors import InputError
from qcns.limits import MOST_TABLE_BYTES
from qcns.readers.tables.columns import Table, column_of
from qcns.readers.tables.text import check_size

COLUMNS = "'probe, axis, shots, survived' or 'probe, axis, probability'"
PYTHON_ROUTE = (
    f"Load it in Python, and pass qcns.reconstruct a pandas DataFrame with the columns {COLUMNS}."
)
_OUTCOME = re.compile("[01]+|0x[0-9a-fA-F]+")


class Bits(NamedTuple):
    """How to read outcomes of several bits, which are numbered from 0 at the right.

    `chosen` is the one bit that the user selected. Otherwise, `programs` may hold the position in
    the sheet of each bit of each exported program.
    """

    chosen: str | None = None
    programs: Sequence[Sequence[int]] = ()


class _Entry(NamedTuple):
    """The count of each outcome as a number, how many bits there are if known, and any labels."""

    counts: Mapping[int, Any]
    width: int | None
    labels: dict[str, Any]


def from_records(name: str, data: Any, bits: Bits) -> Table:
    """A table with a row for each entry, whose outcomes are in the columns `0` and `1`."""
    try:
        records = as_records(data)
    except (AttributeError, KeyError, TypeError, ValueError, EOFError, zlib.error) as error:
        problem = error if isinstance(error, InputError) else "is a Qiskit result without counts."
        raise InputError(f"{name}: {problem} {PYTHON_ROUTE}") from None
    is_list = isinstance(records, Sequence) and not isinstance(records, str | bytes) and records
    if not is_list or not all(isinstance(row, Mapping) and row for row in records):
        raise InputError(
            f"{name}: is a {type(data).__name__}, but neither a list of count dictionaries nor a "
            f"Qiskit result. {PYTHON_ROUTE}"
        )
    entries = [_entry(f"{name}, entry {n}", record) for n, record in enumerate(records, 1)]
    if (
        bits.chosen is None
        and bits.programs
        and any((x.width or 0) > 1 or max(x.counts, default=0) > 1 for x in entries)
    ):
        rows = _of_programs(name, entries, bits.programs)
    else:
        bit = _bit(name, entries, bits.chosen)
        rows = [entry.labels | (_tally(entry, bit) if entry.counts else {}) for entry in entries]
    keys = list(dict.fromkeys(itertools.chain.from_iterable(rows)))
    check_size(name, len(rows), len(rows) * len(keys))
    columns = [(str(key), column_of([str(row.get(key)) for row in rows])) for key in keys]
    return Table.from_columns(name, columns, np.arange(1, len(rows) + 1), typed=True)


def as_records(data: Any) -> Any:
    """Qiskit's results as a list of dictionaries, whether they are objects or JSON."""
    data = _value(data)
    if hasattr(data, "get_counts") and hasattr(data, "to_dict"):  # the Result of a backend
        data = data.to_dict()
    if isinstance(data, Mapping) and isinstance(data.get("results"), list):
        return [
            {
                "counts": dict(x["data"]["counts"]),
                "metadata": header.get("metadata"),
                "num_bits": header.get("memory_slots"),
            }
            for x in data["results"]
            for header in [x.get("header") or {}]
        ]
    if isinstance(data, Mapping) and "pub_results" in data:
        data = data["pub_results"]
    if type(data).__name__ in ("PrimitiveResult", "SamplerPubResult", "BitArray"):
        data = list(data) if type(data).__name__ == "PrimitiveResult" else [data]
    if not isinstance(data, list | tuple):
        return data
    return [record for item in data for record in _sampler_records(_value(item))]


def _value(item: Any) -> Any:
    """What Qiskit's RuntimeEncoder has wrapped with its type."""
    return item["__value__"] if isinstance(item, Mapping) and "__value__" in item else item


def _sampler_records(item: Any) -> list[Any]:
    """One record for each set of parameters in a result of SamplerV2, or in a BitArray."""
    fields = (
        item
        if isinstance(item, Mapping)
        else {
            key: getattr(item, key)
            for key in ("data", "metadata", "array", "num_bits")
            if hasattr(item, key)
        }
    )
    labels = (fields.get("metadata") or {}).get("circuit_metadata") if "data" in fields else None
    if "data" in fields:
        registers = _value(fields["data"])
        registers = (
            registers["fields"] if isinstance(registers, Mapping) else dict(registers.items())
        )
        if len(registers) != 1:
            raise InputError(
                f"has the registers {', '.join(registers)}. Pass the BitArrays of one."
            )
        return [x | {"metadata": labels} for x in _sampler_records(_value(*registers.values()))]
    if "array" not in fields:
        return [item]
    packed = _value(fields["array"])
    if isinstance(packed, str):
        unpacked = zlib.decompressobj().decompress(base64.b64decode(packed), MOST_TABLE_BYTES)
        packed = np.load(io.BytesIO(unpacked), allow_pickle=False)
    packed = np.asarray(packed, np.uint8)
    found = (
        np.unique(shots, axis=0, return_counts=True)
        for shots in packed.reshape(-1, *packed.shape[-2:])
    )
    return [
        {
            "counts": {f"0x{x.tobytes().hex()}": int(n) for x, n in zip(*outcomes, strict=True)},
            "num_bits": fields["num_bits"],
        }
        for outcomes in found
    ]


def _entry(where: str, record: Mapping[Any, Any]) -> _Entry:
    labels: dict[Any, Any] = {}
    counts = next(
        (record[x] for x in ("counts", "probabilities") if isinstance(record.get(x), Mapping)), None
    )
    for key, value in record.items():
        if value is not counts and value is not None:  # labels may stand in a mapping of their own
            labels |= value if isinstance(value, Mapping) else {key: value}
    if counts is None:
        counts = {
            key: labels.pop(key)
            for key in list(labels)
            if _OUTCOME.fullmatch(str(key).replace(" ", ""))
        }
        if not counts and not {"probe", "pulses"} & {str(key).lower() for key in labels}:
            counts = record
    width, found = labels.pop("num_bits", None), Counter[int]()
    for key, count in counts.items():
        word = str(key).replace(" ", "")
        if not _OUTCOME.fullmatch(word) or not hasattr(count, "real"):
            raise InputError(f"{where}: {word[:40]!r} is no outcome with a count. {PYTHON_ROUTE}")
        found[int(word, 16 if "x" in word else 2)] += count
        width = width if "x" in word else len(word)
    return _Entry(found, width if isinstance(width, int) else None, labels)


def _bit(name: str, entries: list[_Entry], chosen: str | None) -> int:
    """One bit of the outcomes.

    Hexadecimal outcomes do not show their width, so the widest one stands for it.
    """
    widths = [x.width or max(x.counts, default=0).bit_length() for x in entries]
    if chosen is None:
        if max(widths) > 1:
            raise InputError(
                f"{name}, entry {np.argmax(widths) + 1}: the outcomes have several bits. Choose "
                "one with --select bit=0, which is the rightmost."
            )
        return 0
    if not re.fullmatch(r"\d{1,4}", chosen):
        raise InputError(f"select: bit must be a number from 0, not {chosen[:40]!r}.")
    width = min((x.width for x in entries if x.width), default=max(1, *widths))
    if int(chosen) >= width:
        raise InputError(
            f"{name}: has no bit {chosen}, as its outcomes have {width}. Count from 0."
        )
    return int(chosen)


def _tally(entry: _Entry, bit: int) -> dict[str, Any]:
    return {
        str(x): sum(n for key, n in entry.counts.items() if key >> bit & 1 == x) for x in (0, 1)
    }


def _of_programs(
    name: str, entries: list[_Entry], programs: Sequence[Sequence[int]]
) -> list[dict[str, Any]]:
    """The rows in the sheet's order, from one result for each program in each pass."""
    if len(entries) % len(programs):
        raise InputError(
            f"{name}: has {len(entries)} entries of several bits, and the export has "
            f"{len(programs)} programs. Give one result for each, in the manifest's order."
        )
    rows: dict[tuple[int, int], dict[str, Any]] = {}
    for number, (entry, positions) in enumerate(zip(entries, itertools.cycle(programs))):
        if entry.width not in (None, len(positions)) or max(entry.counts, default=0) >> len(
            positions
        ):
            raise InputError(
                f"{name}, entry {number + 1}: its program has {len(positions)} bits, and its "
                "outcomes do not. Give the results in the manifest's order."
            )
        rows |= {
            (number // len(programs), row): _tally(entry, bit) for bit, row in enumerate(positions)
        }
    return [rows[key] for key in sorted(rows)]
