"""Read gate pulses from a table in CSV or xlsx.

A wide table numbers its gates' columns, as in `time, I_1, Q_1, I_2, Q_2`. A long one has a column
that labels each row's gate, as in `gate, time, I, Q`.
"""

import re
from pathlib import Path

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError
from qcns.readers.tables.column_units import in_si, stated_units, unit_column, units_beside
from qcns.readers.tables.columns import NUMBER, Table, plain_digits
from qcns.readers.tables.finding import read_table
from qcns.readers.tables.text import check_size, read_bytes
from qcns.readers.tables.two_sources import Statement
from qcns.readers.tables.units import SI_UNITS
from qcns.readers.waveforms.gates import extras
from qcns.readers.waveforms.gates.channels import Channel, GateFile
from qcns.readers.waveforms.gates.names import (
    FORMS,
    GATE_LABEL,
    QUANTITIES,
    TIME,
    Part,
    is_time,
    is_unit,
    part_of,
)

# The end of a complex number, as Python, NumPy, MATLAB and Excel write it
_IMAGINARY = re.compile(r"[\d.]\s*[ij]\)?$")


def gates_in_table(path: Path) -> GateFile:
    """Read the times, drives and units of the gate pulses in the CSV or xlsx file at `path`.

    A column that is not part of the drive raises an InputError if it may change the gate. Otherwise
    it is ignored, usually with a warning.
    """
    expected = f"a column 'time', and the gate's drive as {FORMS}. Add one."
    table = read_table(path, read_bytes(path), _is_header, expected)
    time_name = next(filter(is_time, table.cells))
    time = in_si(table, time_name, "time", TIME, TIME)
    time_units = stated_units(table, time_name, "time", TIME, TIME)
    time_unit_column = unit_column(table, time_name, "time")

    parts = _parts(table)
    label = _label_column(table, parts)
    parts = {name: part for name, part in parts.items() if name != label}
    gate_of_row, notes = _gate_of_each_row(table, label)
    numbers = np.unique(gate_of_row)
    rows = _rows_of_each_gate(gate_of_row, time)

    used = {time_name, time_unit_column, label, *parts}
    used |= {unit_column(table, name, part.kind) for name, part in parts.items()}
    other_columns = [name for name in table.cells if name not in used]
    unused = _check_other_columns(table, other_columns, rows)
    steps = np.array([len(own) for own in rows])
    check_size(table.name, len(table), len(steps) * steps.max())  # with the shorter gates filled up
    channels = [_channel(table, name, part, rows) for name, part in parts.items()]
    channels, blanks = extras.without_blanks(channels)
    return GateFile(
        name=table.name,
        time=_common_time(table, label, [time[own] for own in rows]),
        states_time_unit=bool(time_units or time_unit_column),
        channels=channels,
        numbers=numbers if label else None,
        steps=steps if np.ptp(steps) else None,
        remarks=table.preamble,
        notes=notes + extras.unused_notes(table.name, unused + blanks),
    )


def _is_header(names: list[str]) -> bool:
    """Whether a row's `names` are a pulse table's header: one time column, and some others."""
    filled = [name for name in names if name]
    return sum(map(is_time, names)) == 1 and len(filled) > 1


def _parts(table: Table) -> dict[str, Part]:
    """Find a table's columns that are named as a part of a gate's drive, such as I, Q or phase."""
    parts = {}
    for name, header in table.headers.items():
        part = part_of(header)
        if part is None or (is_unit(name) and not _has_numbers(table, name)):
            continue
        # An empty quadrature or phase says nothing, but an empty Rabi rate is a gate with gaps.
        if part.is_lead or table.filled(name).any():
            parts[name] = part
    return parts


def _label_column(table: Table, parts: dict[str, Part]) -> str | None:
    """The name of the column that says which gate each row belongs to, or None if there is none.

    `parts` holds the columns of `table` that are named like a drive, such as I or Q. A column of
    numbers with a name such as `pulse` is taken as the drive itself, unless another column holds
    it.
    """
    has_other_drive = any(
        part.is_lead and part.number is None and not GATE_LABEL.fullmatch(name)
        for name, part in parts.items()
    )
    labels = [
        name
        for name in filter(GATE_LABEL.fullmatch, table.cells)
        if name == "probe" or has_other_drive or not _has_numbers(table, name)
    ]
    if len(labels) > 1:
        raise InputError(
            f"{table.name}: '{labels[0]}' and '{labels[1]}' both label the gates, so qcns cannot "
            "tell which gate a row belongs to. Delete one of the two columns."
        )
    return labels[0] if labels else None


def _gate_of_each_row(table: Table, label: str | None) -> tuple[Array, list[str]]:
    """The number of each row's gate, from the column `label`, and any warning about the numbers."""
    if label is None or not table.filled(label).any():
        return np.ones(len(table), int), []
    if table.matches(label, _is_number).all():
        return table.numbers(label, whole=True).astype(int), []
    table.require(table.filled(label), lambda _: f"'{label}' is empty. Name each row's gate.")
    return extras.gate_numbers(table.name, table.headers[label], table.words(label))


def _rows_of_each_gate(gate_of_row: Array, time: Array) -> list[Array]:
    """Group the rows of a table of pulses by gate, and return each gate's row indices.

    `gate_of_row` and `time` hold each row's gate number and time, and the result is sorted by both.
    """
    order = np.lexsort((time, gate_of_row))
    starts = np.flatnonzero(np.diff(gate_of_row[order])) + 1
    return np.split(order, starts)


def _common_time(table: Table, label: str | None, times: list[Array]) -> Array:
    """Return the sample times of the longest gate in a `table`, given each gate's `times`.

    Raise an InputError if a time occurs twice, or if another gate's times are not the first of
    these. `label` is the column that names the gates, for the message.
    """
    longest = max(times, key=len)
    if not np.diff(longest).all():
        raise InputError(
            f"{table.name}: has the same time twice in one gate. Remove one of the two rows. If "
            "they belong to different gates, name each row's gate in a column 'gate'."
        )
    if not all(np.array_equal(own, longest[: len(own)]) for own in times):
        raise InputError(
            f"{table.name}: the gates in '{label}' differ in their times. Start each at the same "
            f"time, with the same steps. If they are the pieces of one gate, delete '{label}'."
        )
    return longest


def _channel(table: Table, name: str, part: Part, rows: list[Array]) -> Channel:
    """Read the column `name` of a `table` of pulses as a (gate, time) array, with its units.

    `part` says which quantity it holds, such as I or the phase. `rows` has each gate's row indices.
    Shorter gates are filled up with zeros.
    """
    label = re.escape(part.label)
    quantity = QUANTITIES[part.role]
    if column := unit_column(table, name, part.kind):
        values = in_si(table, name, part.kind, label, quantity)
        units = [Statement(SI_UNITS[part.kind], f"the column '{column}'")]
    else:
        values = _numbers(table, name)
        units = stated_units(table, name, part.kind, label, quantity)

    by_gate = np.zeros((len(rows), max(map(len, rows))), values.dtype)
    for gate, own in enumerate(rows):
        by_gate[gate, : len(own)] = values[own]
    beside = tuple(units_beside(table, name, part.kind))
    return Channel(table.headers[name], part, by_gate, units, beside)


def _numbers(table: Table, name: str) -> Array:
    """Read a column as numbers, which are complex if any of its cells is written like 1.5+0.2j."""
    if not table.is_text(name) or not table.matches(name, _IMAGINARY.search).any():
        return table.numbers(name)
    values = np.array([_complex_or_nan(word) for word in table.words(name)])
    table.require(
        np.isfinite(values),
        lambda row: f"'{name}' is {table.cell(name, row)!r}. Write a number such as 1.5+0.2j.",
    )
    return values


def _complex_or_nan(cell: str) -> complex:
    """Parse a cell such as "1.5 + 0.2i" as a complex number, or return NaN."""
    text = re.sub(r"\s*([+-])\s*", r"\1", cell.replace("−", "-"))
    try:
        return complex(text.replace("i", "j"))
    except ValueError:
        return complex("nan")


def _check_other_columns(table: Table, names: list[str], rows: list[Array]) -> list[str]:
    """Raise if one of the extra columns `names` of a pulse `table` may change the gate.

    A detuning would, for example. Return the headers of the harmless ones, for a warning. `rows`
    has each gate's row indices.
    """
    unused = []
    for name in names:
        header = table.headers[name]
        if part_of(header) and not table.filled(name).any():
            unused.append(header)  # it may hold formulas that the spreadsheet never worked out
        is_significant = table.matches(name, _is_significant)
        if not is_significant.any():
            continue
        if table.matches(name, _is_number).all():
            numbers = table.numbers(name)
            if extras.only_counts(name, [numbers[own] for own in rows]):
                continue
        if not (extras.is_note(name) or _is_harmless(table, name, rows)):
            example = table.cell(name, int(is_significant.argmax()))
            raise extras.unknown(table.name, header, f"values such as {example!r}")
        unused.append(header)
    return unused


def _is_harmless(table: Table, name: str, rows: list[Array]) -> bool:
    """Whether the extra column `name` of a `table` of gate pulses can safely be ignored.

    It can if it holds a counter, a value such as the sample rate, or a text that stays the same
    throughout each gate. `rows` has each gate's row indices.
    """
    words = table.words(name)
    if extras.moves_axis(name, words):
        return False
    if not table.matches(name, _is_number).any():
        return all(extras.is_steady(words[own]) for own in rows)
    if not table.matches(name, lambda cell: _is_number(cell) or not cell).all():
        return False
    numbers = table.numbers_or_nan(name)
    filled = table.filled(name)
    given = [numbers[own[filled[own]]] for own in rows if filled[own].any()]
    return extras.is_bookkeeping(name, given)


def _has_numbers(table: Table, name: str) -> bool:
    """Whether any cell of a column is a real or a complex number."""
    return bool(table.matches(name, lambda cell: _is_number(cell) or _IMAGINARY.search(cell)).any())


def _is_number(cell: str) -> bool:
    """Whether a cell's text is one real number."""
    return bool(NUMBER.fullmatch(plain_digits(cell)))


def _is_significant(cell: str) -> bool:
    """Whether a cell is neither empty nor zero."""
    if _is_number(cell):
        return float(plain_digits(cell).replace(",", ".")) != 0
    return bool(cell)
