"""Reading count dictionaries such as {"0": 60, "1": 40}, from lists, Qiskit or OpenQASM runs."""

import itertools
import re
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from qcns.errors import InputError
from qcns.readers.sheets.qiskit_results import as_records
from qcns.readers.tables.columns import Table, column_of
from qcns.readers.tables.text import check_size

COLUMNS = "'probe, axis, shots, survived' or 'probe, axis, probability'"
PYTHON_ROUTE = (
    "Load the data in Python, and pass qcns.reconstruct a pandas DataFrame with the columns "
    f"{COLUMNS}."
)
_OUTCOME = re.compile("[01]+|0x[0-9a-fA-F]+")  # 0110 or 0x6


class Bits(NamedTuple):
    """How to read measurement outcomes of several bits, such as "0110". Bit 0 is the rightmost.

    `chosen` is the one bit that the user selected. Otherwise, `programs` may hold a list for each
    exported OpenQASM program, which says which row of the table of counts each bit belongs to.
    """

    chosen: str | None = None
    programs: Sequence[Sequence[int]] = ()


class _Entry(NamedTuple):
    """One count dictionary: the `counts` by outcome, the `width` in bits if known, and `labels`.

    Each outcome is stored as an integer, so "0110" is 6.
    """

    counts: Mapping[int, Any]
    width: int | None
    labels: dict[str, Any]

    def bits_in_use(self) -> int:
        """The number of bits that the largest outcome of this count dictionary needs."""
        return max(self.counts, default=0).bit_length()

    def has_several_bits(self) -> bool:
        """Whether the entry states more than one bit, or has an outcome that needs more."""
        return (self.width or 0) > 1 or self.bits_in_use() > 1

    def counts_of_bit(self, bit: int) -> dict[str, Any]:
        """How often the outcomes had 0 and 1 at position `bit`, under the keys "0" and "1"."""
        zeros = [count for outcome, count in self.counts.items() if (outcome >> bit) & 1 == 0]
        ones = [count for outcome, count in self.counts.items() if (outcome >> bit) & 1 == 1]
        return {"0": sum(zeros), "1": sum(ones)}


def from_records(name: str, data: Any, bits: Bits) -> Table:
    """A table of counts from a list of count dictionaries, or from a Qiskit result.

    The counts of the two outcomes are in the columns `0` and `1`. Each dictionary gives one row, or
    one for each bit if it is the result of an exported program. Messages call the data `name`.
    """
    records = _checked_records(name, data)
    entries = [
        _entry(f"{name}, entry {number}", record) for number, record in enumerate(records, 1)
    ]
    may_be_programs = bits.chosen is None and bits.programs
    if may_be_programs and any(entry.has_several_bits() for entry in entries):
        rows = _rows_of_programs(name, entries, bits.programs)
    else:
        bit = _bit_to_read(name, entries, bits.chosen)
        rows = [_row(entry, bit) for entry in entries]

    keys = list(dict.fromkeys(itertools.chain.from_iterable(rows)))
    check_size(name, len(rows), len(rows) * len(keys))
    columns = []
    for key in keys:
        cells = [str(row.get(key)) for row in rows]
        columns.append((str(key), column_of(cells)))
    return Table.from_columns(name, columns, np.arange(1, len(rows) + 1), typed=True)


def _checked_records(name: str, data: Any) -> Sequence[Mapping[Any, Any]]:
    """Return `data` as a list of count dictionaries, converting any Qiskit result.

    Raise an InputError if the data have another form, or if a dictionary is empty.
    """
    try:
        records = as_records(data)
    except InputError as error:
        raise InputError(f"{name}: {error} {PYTHON_ROUTE}") from None
    except (AttributeError, KeyError, TypeError, ValueError, EOFError, zlib.error):
        raise InputError(
            f"{name}: is a Qiskit result without counts that qcns can read. {PYTHON_ROUTE}"
        ) from None

    is_list = isinstance(records, Sequence) and not isinstance(records, str | bytes)
    if is_list and records and all(isinstance(record, Mapping) and record for record in records):
        return records
    raise InputError(
        f"{name}: is a {type(data).__name__}, but neither a list of count dictionaries nor a "
        f"Qiskit result. {PYTHON_ROUTE}"
    )


def _entry(where: str, record: Mapping[Any, Any]) -> _Entry:
    """Read one count dictionary, whose outcomes are written in binary or in hexadecimal."""
    written_counts, labels = _counts_and_labels(record)
    width = labels.pop("num_bits", None)
    counts = Counter[int]()
    for key, count in written_counts.items():
        outcome = _without_spaces(key)
        is_number = hasattr(count, "real")
        if not (_OUTCOME.fullmatch(outcome) and is_number):
            raise InputError(
                f"{where}: {outcome[:40]!r} is no outcome with a count. Each key must be an "
                "outcome such as '0', '0110' or '0x6', and its value must be a number. Correct the "
                f"entry, or give the counts as a table. {PYTHON_ROUTE}"
            )
        if outcome.startswith("0x"):
            counts[int(outcome, 16)] += count
        else:
            counts[int(outcome, 2)] += count
            width = len(outcome)
    return _Entry(counts, width if isinstance(width, int) else None, labels)


def _counts_and_labels(record: Mapping[Any, Any]) -> tuple[Mapping[Any, Any], dict[Any, Any]]:
    """Split a count dictionary into the counts of its outcomes, and its labels such as `probe`.

    The counts, or the labels, may be in a nested dictionary.
    """
    counts = None
    if isinstance(record.get("counts"), Mapping):
        counts = record["counts"]
    elif isinstance(record.get("probabilities"), Mapping):
        counts = record["probabilities"]

    labels: dict[Any, Any] = {}
    for key, value in record.items():
        if value is counts or value is None:
            continue
        if isinstance(value, Mapping):
            labels |= value
        else:
            labels[key] = value
    if counts is not None:
        return counts, labels

    outcomes = [key for key in labels if _OUTCOME.fullmatch(_without_spaces(key))]
    if outcomes:
        counts = {key: labels.pop(key) for key in outcomes}
        return counts, labels
    is_row_of_a_table = any(str(key).lower() in ("probe", "pulses") for key in labels)
    if is_row_of_a_table:
        return {}, labels
    return record, labels  # so that the refusal names a key that is no outcome


def _without_spaces(key: Any) -> str:
    """An outcome without the spaces that Qiskit puts between its registers."""
    return str(key).replace(" ", "")


def _bit_to_read(name: str, entries: list[_Entry], chosen: str | None) -> int:
    """The position of the bit to read from each outcome: the `chosen` one, or else the only one.

    Hexadecimal outcomes do not show their number of bits, so the largest outcome decides it.
    """
    widths = [entry.width or entry.bits_in_use() for entry in entries]
    if chosen is None:
        if max(widths) > 1:
            raise InputError(
                f"{name}, entry {np.argmax(widths) + 1}: the outcomes have several bits, and qcns "
                "analyses one qubit. Choose that qubit's bit with an option such as --select "
                "bit=0, where bit 0 is the rightmost."
            )
        return 0

    if not re.fullmatch(r"\d{1,4}", chosen):
        raise InputError(
            f"select: bit must be a number from 0, not {chosen[:40]!r}. Write bit=0 for the "
            "rightmost bit of each outcome, bit=1 for the next, and so on."
        )
    stated_widths = [entry.width for entry in entries if entry.width]
    width = min(stated_widths) if stated_widths else max(1, *widths)
    if int(chosen) >= width:
        raise InputError(
            f"{name}: has no bit {chosen}, as the number of bits in its outcomes is {width}. "
            f"Select a bit from 0 (the rightmost) to {width - 1}."
        )
    return int(chosen)


def _row(entry: _Entry, bit: int) -> dict[str, Any]:
    """A count dictionary as a table's row: its labels, and the counts of one bit if it has any."""
    if not entry.counts:
        return entry.labels
    return entry.labels | entry.counts_of_bit(bit)


def _rows_of_programs(
    name: str, entries: list[_Entry], programs: Sequence[Sequence[int]]
) -> list[dict[str, Any]]:
    """Split the results of exported OpenQASM programs into the rows of the table of counts.

    `entries` has a count dictionary for each program, and may run through the programs several
    times. Each bit of a program's outcomes gives one row, and `programs` has the position of that
    row. The rows are returned in the table's order.
    """
    if len(entries) % len(programs):
        raise InputError(
            f"{name}: has {len(entries)} entries of several bits, which is not a multiple of the "
            f"{len(programs)} exported OpenQASM programs. Give one result for each program, in the "
            "manifest's order (see the exported manifest.json)."
        )
    rows: dict[tuple[int, int], dict[str, Any]] = {}
    for index, entry in enumerate(entries):
        which_pass, which_program = divmod(index, len(programs))
        positions = programs[which_program]
        width = len(positions)
        if entry.width not in (None, width) or entry.bits_in_use() > width:
            raise InputError(
                f"{name}, entry {index + 1}: its program has {width} bits, but its outcomes have "
                "another number of bits, so the results may be out of order. Give the results in "
                "the manifest's order (see the exported manifest.json)."
            )
        for bit, position in enumerate(positions):
            rows[which_pass, position] = entry.counts_of_bit(bit)
    return [rows[key] for key in sorted(rows)]
