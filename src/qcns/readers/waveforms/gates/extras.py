"""What a gate's file holds beside the drive: the gates' labels, and things that play no part."""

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
    """Whether a name says that its values are for people or for other instruments."""
    return bool(_NOTE.fullmatch(column_name(name)))


def may_change_drive(name: str) -> bool:
    """Whether a name is that of a setting which may change a drive, such as a gain."""
    patterns = (_OF_THE_AXIS, _OF_THE_SHAPE, _OF_THE_HALVES)
    return any(pattern.search(column_name(name)) for pattern in patterns)


def may_part_halves(dimension: str) -> bool:
    """Whether the name of a dimension suggests that it runs over I and Q."""
    return bool(_OF_THE_HALVES.search(column_name(dimension)))


def moves_axis(name: str, values: Array) -> bool:
    """Whether some values, which are not all zero, are a detuning or another axis than x."""
    found = _OF_THE_AXIS.search(column_name(name))
    if not found:
        return False
    words = {word.lower() for word in _words(values) if word}
    return not words <= _ABOUT_X.get(found[2], set())


def only_counts(name: str, rows: list[Array]) -> bool:
    """Whether some numbers, in a row in time for each gate, just count samples or segments.

    The name alone does not show that, as a column with no header may well be the quadrature.
    """
    if not _BOOKKEEPING.fullmatch(column_name(name)):
        return False
    return all(_is_whole(row) and _is_monotonic(row) and row[0] != row[-1] for row in rows)


def is_bookkeeping(name: str, rows: list[Array]) -> bool:
    """Whether some numbers have a name such as `sample_rate`, and do not vary like a waveform."""
    found = _BOOKKEEPING.fullmatch(column_name(name))
    if not found:
        return False
    may_be_ramp = found[1] == "unnamed"
    return all(ticks(row) or (_is_monotonic(row) and not may_be_ramp) for row in rows)


def ticks(row: Array) -> bool:
    """Whether some numbers only stay, rise by 1 or start again, as a marker or a counter does."""
    steps = np.diff(row.astype(float))
    starts_again = row[1:] == row.min()
    return bool(((steps == 0) | (steps == 1) | starts_again).all())


def is_steady(row: Array) -> bool:
    """Whether a text is the same at all of a gate's times, or is given only at the first."""
    first, *later = _words(row)
    return set(later) in ({first}, {""}, set())


def without_blanks(channels: list[Channel]) -> tuple[list[Channel], list[str]]:
    """The channels but for an I or an amplitude of zeros beside a Rabi rate, and those headers."""
    numbers = {x.part.number for x in channels if x.part.role is Role.RATE}
    if not numbers:
        return channels, []
    roles = {Role.AMPLITUDE, Role.IN_PHASE}
    if any(x.part.role is Role.QUADRATURE and x.values.any() for x in channels):
        roles.remove(Role.IN_PHASE)  # I and Q are then a drive about y, which the rate may repeat
    beside = [x for x in channels if x.part.role in roles and x.part.number in {None, *numbers}]
    blanks = [x.header for x in beside if not x.values.any()]
    return [x for x in channels if x.header not in blanks], blanks


def unknown(source: str, name: str, content: str = "numbers") -> InputError:
    """The refusal of a column or a variable whose `content` may be a part of the drive."""
    if re.search(rf"(^|_)({_DETUNING})(_|$)", column_name(name)):
        cure = "Fold a detuning into the phase, as its integral over time"
    else:
        cure = f"Give the whole drive as {FORMS}"
    return InputError(
        f"{source}: '{name[:40]}' holds {content} that qcns cannot take into account, and that may "
        f"change the gate. {cure}, or delete '{name[:40]}' if it plays no part."
    )


def unused_notes(source: str, names: list[str]) -> list[str]:
    """The warning about the harmless things that a file holds, if it holds any."""
    if not names:
        return []
    quoted = listed(f"'{name[:40]}'" for name in names)
    return [f"{source}: the gate is read without {quoted}. Delete what plays no part in it."]


def gate_numbers(source: str, name: str, labels: Array) -> tuple[Array, list[str]]:
    """The number for each label, and a warning that says which gate is which, if one is needed.

    Labels that are words are numbered from 1, in the order in which they first come.
    """
    if labels.dtype.kind in "iuf":
        are_in_range = (np.abs(labels) < _LARGEST_GATE_NUMBER).all()
        if not are_in_range or (labels % 1).any():
            raise InputError(f"{source}: '{name}' must hold a whole number or a name for a gate.")
        return labels.astype(int), []

    number_of = {word: number for number, word in enumerate(dict.fromkeys(labels.tolist()), 1)}
    numbers = np.array([number_of[word] for word in labels.tolist()])
    if len(number_of) == 1:
        return numbers, unused_notes(source, [name])
    key = listed(f"{number} is {word}" for word, number in number_of.items())
    return numbers, [f"{source}: the gates in '{name}' go by numbers: {key}."]


def _words(values: Array) -> list[str]:
    """Each value as text. HDF5 stores text as bytes, which need not be ASCII."""
    return [str(plain_value(value)) for value in values.ravel().tolist()]


def _is_whole(row: Array) -> bool:
    return bool((row == np.rint(row)).all())


def _is_monotonic(row: Array) -> bool:
    """Whether some numbers never fall, or never rise."""
    steps = np.diff(row.astype(float))
    return bool((steps >= 0).all() or (steps <= 0).all())
