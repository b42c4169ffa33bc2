"""Read probe waveforms from a table in CSV or xlsx.

A long table has the columns `probe, time, rabi_rate`. A wide one has `time, probe_1, probe_2, …`.
"""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError
from qcns.readers.tables.column_units import in_si
from qcns.readers.tables.columns import NUMBER, Table, column_name
from qcns.readers.tables.finding import read_table
from qcns.readers.tables.text import read_bytes
from qcns.readers.waveforms.samples import Drive, Samples, unknown_numbers, with_phase

# These patterns are for the names of columns, as `column_name` writes them.
_TIME = "time|t"
_RATE = "rabi_rate|rabi_frequency|rabi_freq|rabi|omega|Ω|ω"
# A probe's column in a wide table, such as probe_3, omega3, p3, 3 or rabi_rate. The one group is
# its number. The 2 of omega_2pi is no such number.
_PROBE_WORD = rf"probe|waveform|{_RATE}|p(?=_?\d)|(?=\d)"
_PROBE_NUMBER = r"_?(\d{1,9})(?!\d|_?pi|π)"
_PROBE_COLUMN = rf"(?:{_PROBE_WORD})(?:{_PROBE_NUMBER})?"
# Columns whose numbers cannot be a part of the drive, such as index or sample_number.
_BOOKKEEPING = r"(index|idx|n|sample|step|row|notes?|comments?|unnamed)(_\w+)?"


def samples_from_table(path: Path) -> Samples:
    """Read the probe waveforms in a long or a wide table in CSV or xlsx, in SI units."""
    expected = (
        "the columns 'probe, time, rabi_rate', or 'time' and a column for each probe. Add such a "
        "row above the numbers."
    )
    table = read_table(path, read_bytes(path), _is_header, expected)
    columns = _Columns(table)
    time = columns.time()
    is_long = "probe" in table.cells
    samples = _from_long_table(columns, time) if is_long else _from_wide_table(columns, time)
    columns.refuse_unread_numbers()
    return samples


class _Columns:
    """The columns of a waveform table, with a list of those that are still `unread`."""

    def __init__(self, table: Table) -> None:
        self.table = table
        # An empty column is ignored, unless its name says that it should hold something.
        needed = _starting_with(f"{_TIME}|{_RATE}|probe", table.cells)
        self.unread = [name for name in table.cells if table.filled(name).any() or name in needed]

    def time(self) -> Array:
        """Read the time of each row, in s."""
        name = _starting_with(_TIME, self.table.cells)[0]
        return self._read(name, "time", label=_TIME, quantity=_TIME)

    def drive(self, name: str, label: str, number: str = "") -> Drive:
        """Read one probe's Rabi rates from the column `name`, with any phase or quadrature.

        `label` is a regular expression for the part of the header before the unit. `number` is the
        probe's number as text, which selects its columns of phase and quadrature (the drive about
        y).
        """
        rate = self._read(name, "rate", label=label, quantity=_RATE)
        phase = self._read_optional("phase", "phase", number)
        quadrature = self._read_optional("quadrature", "rate", number)
        drive = Drive(rate, quadrature)
        if phase is None:
            return drive
        return with_phase(self.table.name, drive, phase)

    def refuse_unread_numbers(self) -> None:
        """Raise if a column that was not read has nonzero numbers, as they may belong to the drive.

        A column with a name such as `index` or `note` is allowed.
        """
        for name in self.unread:
            has_numbers = self.table.matches(name, _is_nonzero_number).any()
            if has_numbers and not re.fullmatch(_BOOKKEEPING, name):
                raise unknown_numbers(self.table.name, self.table.headers[name])

    def _read(self, name: str, kind: str, *, label: str, quantity: str) -> Array:
        """Read a column in SI units. What follows the `label` in its header is its unit."""
        if name in self.unread:
            self.unread.remove(name)
        return in_si(self.table, name, kind, label, quantity)

    def _read_optional(self, word: str, kind: str, number: str) -> Array | None:
        """Read the "phase" or "quadrature" column of the probe `number`, or else the shared one.

        `word` says which of the two. The result is None if the table has neither column.
        """
        labels = [word]
        if number:
            own = rf"(?:{word}_?{number}|(?:probe|p)_?{number}_{word})"  # phase_3 or probe_3_phase
            labels = [own, word]
        for label in labels:
            for name in _starting_with(label, self.table.cells):
                is_of_another_probe = re.match(rf"{label}_\d", name)
                if not is_of_another_probe:
                    return self._read(name, kind, label=label, quantity=label)
        return None


def _from_long_table(columns: _Columns, time: Array) -> Samples:
    """Read the waveforms from a long table, which has a row for each probe and time."""
    table = columns.table
    rate_names = _starting_with(_RATE, columns.unread)
    if len(rate_names) != 1:
        raise InputError(
            f"{table.name}: needs one column 'rabi_rate' beside 'probe' and 'time', but has "
            f"{len(rate_names)} columns of Rabi rates. Give exactly one."
        )
    columns.unread.remove("probe")
    drive = columns.drive(rate_names[0], _RATE)

    probe_of_row = table.numbers("probe", whole=True).astype(int)
    probe, lengths = np.unique(probe_of_row, return_counts=True)
    order = np.lexsort((time, probe_of_row))
    shape = (len(probe), -1)
    differ_in_length = np.ptp(lengths) > 0
    if differ_in_length or np.ptp(time[order].reshape(shape), axis=0).any():
        raise InputError(
            f"{table.name}: the probes differ in their times. Give all the same times, and fill "
            "shorter probes with zeros."
        )
    rows = order.reshape(shape)
    quadrature = None if drive.quadrature is None else drive.quadrature[rows]
    return Samples(probe, time[rows[0]], drive.rate[rows], quadrature)


def _from_wide_table(columns: _Columns, time: Array) -> Samples:
    """Read the waveforms from a wide table, with a row per time and a column per probe."""
    number_of_column = _probe_columns(columns)
    names = list(number_of_column)
    numbers = list(number_of_column.values())
    probe = np.array(numbers, int) if all(numbers) else np.arange(1, len(names) + 1)
    drives = [columns.drive(names[at], _PROBE_COLUMN, numbers[at]) for at in probe.argsort()]

    order = np.argsort(time)
    quadrature = np.array([_quadrature_or_zeros(drive, time) for drive in drives])[:, order]
    rate = np.array([drive.rate for drive in drives])[:, order]
    if not quadrature.any():
        return Samples(np.sort(probe), time[order], rate, quadrature=None)
    return Samples(np.sort(probe), time[order], rate, quadrature)


def _quadrature_or_zeros(drive: Drive, time: Array) -> Array:
    """A drive's quadrature (its Rabi rate about y) at each time, or zeros if it has none."""
    return 0 * time if drive.quadrature is None else drive.quadrature


def _probe_columns(columns: _Columns) -> dict[str, str]:
    """Map the name of each column of Rabi rates, such as probe_3, to its probe's number as text.

    A name with no number maps to "". Raise an InputError if the table has no such column.
    """
    table = columns.table
    number_of_column = {}
    for name in columns.unread:
        if re.search("phase|quadrature", name):
            continue
        # Digits after a bracket or a slash belong to the unit.
        before_unit = re.split(r"[(\[/]", table.headers[name])[0]
        match = re.match(_PROBE_COLUMN, column_name(before_unit))
        if match:
            number_of_column[name] = match[1] or ""
    if not number_of_column:
        raise InputError(
            f"{table.name}: has no waveform, as no column is named like one. Name the columns of "
            "Rabi rates probe_1, probe_2 and so on."
        )
    return number_of_column


def _is_header(names: list[str]) -> bool:
    """Whether a row names one column of times, and at least one other column."""
    filled = [name for name in names if name]
    return len(_starting_with(_TIME, names)) == 1 and len(filled) > 1


def _starting_with(words: str, names: Iterable[str]) -> list[str]:
    """The column `names` that start with a whole word from the regular expression `words`."""
    return [name for name in names if re.match(f"({words})(_|$)", name)]


def _is_nonzero_number(cell: str) -> bool:
    """Whether a cell holds a number other than zero."""
    return bool(NUMBER.fullmatch(cell)) and float(cell.replace(",", ".")) != 0
