"""Decide whether the extra columns in a file of gate pulses, such as notes, can be ignored."""

import re

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError, listed
from qcns.readers.arrays.attributes import plain_value
from qcns.readers.tables.columns import column_name
from qcns.readers.waveforms.gates.channels import Channel
from qcns.readers.waveforms.gates.names import FORMS, Role

# These patterns are for names as `column_name` writes them.
_BOOKKEEPING = re.compile(r"(index|idx|n|sample|step|row|segment|unnamed)(_\w+)?")
_NOTE = re.compile(
    r"(note|comment|remark|description)s?(_\w+)?|(marker|trigger)s?_?\d*|"
    r"label|name|segment|qubit|date"
)
_DETUNING = r"detun\w*|delta|δ|chirp"
# No Rabi rate says about which axis it drives, so these count beside any form of the drive.
_OF_THE_AXIS = re.compile(rf"(^|_)({_DETUNING}|axis|sign|phases?)(_|$)")
# The values of such a setting that leave the drive about x, in lower case
_ABOUT_X = {"axis": {"x", "+x"}, "sign": {"+", "+1", "1", "1.0"}}
# A Rabi rate has these in it already, but I and Q or an envelope may not.
_OF_THE_SHAPE = re.compile(r"(^|_)(scale|gain|offset|drag|beta|repeats|repetitions)(_|$)")
# A dimension of such a name may run over I and Q.
_OF_THE_HALVES = re.compile(r"(^|_)(iq|complex|channel|component|axis|phases?)(_|$)")
_LARGEST_GATE_NUMBER = 1e15  # up to here, a float holds every whole number exactly


def is_note(name: str) -> bool:
    """Whether a column's name, such as `comment` or `marker`, shows that it holds no drive."""
    return bool(_NOTE.fullmatch(column_name(name)))


def may_change_drive(name: str) -> bool:
    """Whether a name is that of a setting which may change a drive, such as a gain."""
    patterns = (_OF_THE_AXIS, _OF_THE_SHAPE, _OF_THE_HALVES)
    return any(pattern.search(column_name(name)) for pattern in patterns)


def may_part_halves(dimension: str) -> bool:
    """Whether a dimension's name, such as `iq` or `channel`, suggests that it runs over I and Q."""
    return bool(_OF_THE_HALVES.search(column_name(dimension)))


def moves_axis(name: str, values: Array) -> bool:
    """Whether a column with nonzero `values` tilts the drive away from x, as a detuning does.

    That is assumed if the column's `name` has a word such as detuning, axis, sign or phase. An axis
    that is always x, and a sign that is always +, give False.
    """
    match = _OF_THE_AXIS.search(column_name(name))
    if not match:
        return False
    words = {word.lower() for word in _words(values) if word}
    return not words <= _ABOUT_X.get(match[2], set())


def only_counts(name: str, rows: list[Array]) -> bool:
    """Whether a column such as `index` just counts samples or segments, by its name and its values.

    Such a column of a pulse file is ignored with no warning. `rows` holds its values against time,
    for each gate. The `name` alone is not enough, as a column with no header may well be the
    drive's Q.
    """
    if not _BOOKKEEPING.fullmatch(column_name(name)):
        return False
    return all(_is_whole(row) and _is_monotonic(row) and row[0] != row[-1] for row in rows)


def is_bookkeeping(name: str, rows: list[Array]) -> bool:
    """Whether an extra column in a file of gate pulses only keeps records, and can be ignored.

    Its `name` must be one such as `index` or `sample_rate`, and its values must not vary like a
    waveform. `rows` holds those values against time, for each gate.
    """
    match = _BOOKKEEPING.fullmatch(column_name(name))
    if not match:
        return False
    may_be_ramp = match[1] == "unnamed"
    return all(ticks(row) or (_is_monotonic(row) and not may_be_ramp) for row in rows)


def ticks(row: Array) -> bool:
    """Whether the numbers in `row` behave like a counter or an on/off marker.

    They do if each one equals the one before, exceeds it by 1, or is the smallest in the row.
    """
    steps = np.diff(row.astype(float))
    starts_again = row[1:] == row.min()
    return bool(((steps == 0) | (steps == 1) | starts_again).all())


def is_steady(row: Array) -> bool:
    """Whether a text column of a pulse file stays the same during one gate, as a label would.

    `row` holds its texts against time. They must be all equal, or all empty after the first.
    """
    first, *later = _words(row)
    return set(later) in ({first}, {""}, set())


def without_blanks(channels: list[Channel]) -> tuple[list[Channel], list[str]]:
    """Drop any I or amplitude column that is all zeros, if the same gate also has a Rabi rate.

    `channels` are the columns of a file of gate pulses. An I is kept if the file has a nonzero Q.
    Return the remaining columns, and the headers of the dropped ones.
    """
    numbers = {channel.part.number for channel in channels if channel.part.role is Role.RATE}
    if not numbers:
        return channels, []
    roles = {Role.AMPLITUDE, Role.IN_PHASE}
    if any(channel.part.role is Role.QUADRATURE and channel.values.any() for channel in channels):
        roles.remove(Role.IN_PHASE)  # I and Q are then a drive about y, which the rate may repeat

    blanks = []
    for channel in channels:
        is_beside_rate = channel.part.role in roles and channel.part.number in {None, *numbers}
        if is_beside_rate and not channel.values.any():
            blanks.append(channel.header)
    kept = [channel for channel in channels if channel.header not in blanks]
    return kept, blanks


def unknown(source: str, name: str, content: str = "numbers") -> InputError:
    """Return the error for an unknown column or variable `name` that may change a gate's drive.

    `source` names the file, and `content` is a phrase for what the column holds, such as "numbers".
    """
    if re.search(rf"(^|_)({_DETUNING})(_|$)", column_name(name)):
        advice = "Fold a detuning into the phase, as its integral over time"
    else:
        advice = f"Give the whole drive as {FORMS}"
    return InputError(
        f"{source}: '{name[:40]}' holds {content} that qcns cannot take into account, and that may "
        f"change the gate. {advice}, or delete '{name[:40]}' if it plays no part."
    )


def unused_notes(source: str, names: list[str]) -> list[str]:
    """Return a list with one warning that the columns `names` of a pulse file were ignored.

    `source` names the file. The list is empty if there are no such columns.
    """
    if not names:
        return []
    quoted = listed(f"'{name[:40]}'" for name in names)
    warning = (
        f"{source}: the gate is read without {quoted}, which qcns does not take for a part of the "
        "drive. To end this warning, delete from the file whatever plays no part in the gate."
    )
    return [warning]


def gate_numbers(source: str, name: str, labels: Array) -> tuple[Array, list[str]]:
    """Return a whole number for each of the gates' `labels`, and a list of warnings.

    Labels that are numbers are kept. Labels that are words are numbered from 1, in the order in
    which they first come, and a warning says which gate got which number. `source` and `name` are
    the file and the column of the labels, for messages.
    """
    if labels.dtype.kind in "iuf":
        are_in_range = (np.abs(labels) < _LARGEST_GATE_NUMBER).all()
        if not are_in_range or (labels % 1).any():
            raise InputError(
                f"{source}: '{name}' must hold a whole number or a name for each gate, but has a "
                "value such as a fraction or NaN. Correct that value."
            )
        return labels.astype(int), []

    number_of = {word: number for number, word in enumerate(dict.fromkeys(labels.tolist()), 1)}
    numbers = np.array([number_of[word] for word in labels.tolist()])
    if len(number_of) == 1:
        return numbers, unused_notes(source, [name])
    key = listed(f"{number} is {word}" for word, number in number_of.items())
    return numbers, [
        f"{source}: the gates in '{name}' go by numbers in qcns, in place of their names: {key}."
    ]


def _words(values: Array) -> list[str]:
    """Convert each element of an array to text, and decode any bytes from an HDF5 file."""
    return [str(plain_value(value)) for value in values.ravel().tolist()]


def _is_whole(row: Array) -> bool:
    """Whether every value in a row is a whole number."""
    return bool((row == np.rint(row)).all())


def _is_monotonic(row: Array) -> bool:
    """Whether some numbers never fall, or never rise."""
    steps = np.diff(row.astype(float))
    return bool((steps >= 0).all() or (steps <= 0).all())
