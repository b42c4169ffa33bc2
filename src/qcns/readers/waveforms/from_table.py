"""Read the drive waveforms that measure noise, called probes, from a CSV or xlsx table.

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
    """Read the drive waveforms in the CSV or xlsx file at `path`, and convert them to SI units.

    The columns are either `probe, time, rabi_rate`, where `probe` numbers the waveforms, or `time`
    and one column of Rabi rates for each waveform.
    """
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
    """A reader for the columns of a `table` of drive waveforms.

    `unread` lists the columns that it has not read yet, so that none is ignored by mistake.
    """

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
        """Read one waveform's Rabi rates about x and y in rad/s, starting from the column `name`.

        `label` is a regular expression for the part of the header before the unit. `number` is the
        waveform's number as text, which selects any columns with its phase or its drive about y.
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
        """Read the column `name` of a waveform table in SI units, and note that it was read.

        `kind` is "time", "rate" or "phase". The unit follows the regular expression `label` in the
        header, or the regular expression `quantity` in the text above the table.
        """
        if name in self.unread:
            self.unread.remove(name)
        return in_si(self.table, name, kind, label, quantity)

    def _read_optional(self, word: str, kind: str, number: str) -> Array | None:
        """Read the phase, or the drive about y, of the waveform `number` in SI units.

        `word` is the column's name, "phase" or "quadrature", and `kind` is its kind of unit,
        "phase" or "rate". If the waveform has no such column of its own, as in phase_3, one with no
        number is used. The result is None if the table has neither.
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
    """Read drive waveforms from a table's `columns`, with a row for each waveform and time.

    `time` is each row's time in s. Raise an InputError unless all waveforms have the same times.
    """
    table = columns.table
    rate_names = _starting_with(_RATE, columns.unread)
    if len(rate_names) != 1:
        raise InputError(
            f"{table.name}: needs one column 'rabi_rate' beside 'probe' and 'time', but has "
            f"{len(rate_names)} columns of Rabi rates. Put all the rates in that one column, with "
            "each row's waveform number in 'probe'."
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
            f"{table.name}: the probes differ in their times, but all the waveforms in one file "
            "must share them. Give each number in the column 'probe' the same values of 'time', "
            "and fill shorter waveforms with a Rabi rate of 0."
        )
    rows = order.reshape(shape)
    quadrature = None if drive.quadrature is None else drive.quadrature[rows]
    return Samples(probe, time[rows[0]], drive.rate[rows], quadrature)


def _from_wide_table(columns: _Columns, time: Array) -> Samples:
    """Read drive waveforms from a table's `columns`, with one column for each waveform.

    `time` is each row's time in s. The result is sorted by the waveforms' numbers and by time.
    """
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
    """Map the name of each column of Rabi rates to its waveform's number, as in {"probe_3": "3"}.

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
    """Whether a row's `names` are a waveform table's header: one time column, and some others."""
    filled = [name for name in names if name]
    return len(_starting_with(_TIME, names)) == 1 and len(filled) > 1


def _starting_with(words: str, names: Iterable[str]) -> list[str]:
    """The column `names` whose first word, up to a `_`, matches the regular expression `words`.

    For example, "time" matches time_ns, but not timeout.
    """
    return [name for name in names if re.match(f"({words})(_|$)", name)]


def _is_nonzero_number(cell: str) -> bool:
    """Whether a cell holds a number other than zero."""
    return bool(NUMBER.fullmatch(cell)) and float(cell.replace(",", ".")) != 0
