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
MEANING_OF_COLUMNS = (
    "There, 'probe' is the waveform's number, 'axis' is x, y or z, and 'survived' or 'probability' "
    "says how often the prepared state was found."
)
PYTHON_ROUTE = (
    "Load the data in Python, and pass qcns.reconstruct a pandas DataFrame with the columns "
    f"{COLUMNS}. {MEANING_OF_COLUMNS}"
)
_OUTCOME = re.compile("[01]+|0x[0-9a-fA-F]+")  # 0110 or 0x6


class Bits(NamedTuple):
    """How to read measurement outcomes of several bits, such as "0110". Bit 0 is the rightmost.

    `chosen` is the one bit that the user selected. Otherwise, `programs` may hold a list for each
    OpenQASM program that qcns exported. Such a program makes several measurements, one for each
    bit, and its list gives each bit's row in the table of counts.
    """

    chosen: str | None = None
    programs: Sequence[Sequence[int]] = ()


class _Entry(NamedTuple):
    """The result of one circuit, as read from a dictionary such as {"0": 60, "1": 40}.

    `counts` maps each outcome to its number of shots, with outcomes as integers, so "0110" is 6.
    `width` is the number of bits, if known. `labels` holds other keys, such as the measured axis.
    """

    counts: Mapping[int, Any]
    width: int | None
    labels: dict[str, Any]

    def bits_in_use(self) -> int:
        """The number of bits that this circuit's largest measured outcome needs: 3 for "0110"."""
        return max(self.counts, default=0).bit_length()

    def has_several_bits(self) -> bool:
        """Whether this circuit's measured outcomes have more than one bit, as "01" or "0x6" do."""
        return (self.width or 0) > 1 or self.bits_in_use() > 1

    def counts_of_bit(self, bit: int) -> dict[str, Any]:
        """Count the shots in which the outcome's `bit` was 0 and 1, as in {"0": 60, "1": 40}."""
        zeros = [count for outcome, count in self.counts.items() if (outcome >> bit) & 1 == 0]
        ones = [count for outcome, count in self.counts.items() if (outcome >> bit) & 1 == 1]
        return {"0": sum(zeros), "1": sum(ones)}


def from_records(name: str, data: Any, bits: Bits) -> Table:
    """Make a table of counts from a Qiskit result, or from a list such as [{"0": 60, "1": 40}].

    The counts of the two outcomes go in the columns `0` and `1`. Each dictionary in `data` gives
    one row. For outcomes of several bits, `bits` either selects one, or gives each bit a row of its
    own. Error messages call the data `name`.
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
    """Return `data` as a list of dictionaries like {"0": 60, "1": 40}, converting a Qiskit result.

    Raise an InputError that starts with `name` if the data have another form, or if a dictionary is
    empty.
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
        "Qiskit result. A count dictionary maps each outcome, such as '0' or '1', to its number of "
        f"shots. {PYTHON_ROUTE}"
    )


def _entry(where: str, record: Mapping[Any, Any]) -> _Entry:
    """Parse one circuit's `record`, such as {"0": 60, "1": 40}, into counts, bit width and labels.

    The outcomes may be binary or hexadecimal. `where` names the record in error messages.
    """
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
    """Split one circuit's `record` into two dictionaries: its counts, and its other keys.

    So {"0": 60, "1": 40, "axis": "x"} gives {"0": 60, "1": 40} and {"axis": "x"}. Either part may
    also be in a nested dictionary.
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
    """A measured outcome such as "01 1" without the spaces that Qiskit puts between registers."""
    return str(key).replace(" ", "")


def _bit_to_read(name: str, entries: list[_Entry], chosen: str | None) -> int:
    """Return which bit of the measured outcomes belongs to the qubit, where 0 is the rightmost.

    That is the bit that the user has `chosen`, or else the only one. `entries` has the counts of
    each circuit. Raise an InputError that starts with `name` if there is no such bit, or if there
    are several and none is chosen.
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
    """Make a table's row from one circuit's result `entry`, as a dictionary by column.

    It holds the entry's labels, such as its axis, and how often the outcome's `bit` was 0 and 1.
    """
    if not entry.counts:
        return entry.labels
    return entry.labels | entry.counts_of_bit(bit)


def _rows_of_programs(
    name: str, entries: list[_Entry], programs: Sequence[Sequence[int]]
) -> list[dict[str, Any]]:
    """Split the results of the OpenQASM programs that qcns exported into rows of counts.

    Each program makes several measurements, one for each bit of its outcomes. `programs` lists the
    row of each bit, and the rows are returned in that order. `entries` has the counts of each
    program, and may run through them all several times. Error messages call the data `name`.
    """
    if len(entries) % len(programs):
        raise InputError(
            f"{name}: has {len(entries)} entries of several bits (results with outcomes such as "
            f"'0110'), which is not a multiple of the {len(programs)} exported OpenQASM programs. "
            "Give one result for each program, in the manifest's order (see the exported "
            "manifest.json)."
        )
    rows: dict[tuple[int, int], dict[str, Any]] = {}
    for index, entry in enumerate(entries):
        which_pass, which_program = divmod(index, len(programs))
        positions = programs[which_program]
        width = len(positions)
        if entry.width not in (None, width) or entry.bits_in_use() > width:
            raise InputError(
                f"{name}, entry {index + 1}: its program has {width} bits, but its outcomes have "
                "another number of bits. Each result is matched to an exported OpenQASM program by "
                "its position, so the results may be out of order. Give the results in the "
                "manifest's order (see the exported manifest.json)."
            )
        for bit, position in enumerate(positions):
            rows[which_pass, position] = entry.counts_of_bit(bit)
    return [rows[key] for key in sorted(rows)]
