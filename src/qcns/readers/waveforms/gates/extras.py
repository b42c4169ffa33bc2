"""What a gate's file holds beside the drive: the gates' labels, and things that play no part."""

import re

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError, listed
from qcns.readers.tables.columns import column_name
from qcns.readers.waveforms.gates.names import FORMS

# These patterns are for names as `column_name` writes them.
_COUNTER = re.compile(r"(index|idx|n|sample|step|row|segment|unnamed)(_\w+)?")
_NOTE = re.compile(r"(note|comment|remark|description)s?(_\d+)?|label|name|segment|qubit|date")
_DETUNING = r"detun\w*|delta|δ|chirp"
# A single value of such a name, or one for each gate, may well change what is played.
_OF_THE_DRIVE = re.compile(
    rf"(^|_)({_DETUNING}|axis|sign|scale|gain|offset|drag|beta|repeats|repetitions|iq|complex|"
    r"channel|component|phases?)(_|$)"
)
_LARGEST_GATE_NUMBER = 1e15  # up to here, a float holds every whole number exactly


def is_note(name: str) -> bool:
    """Whether a name says that its values are only for people to read."""
    return bool(_NOTE.fullmatch(column_name(name)))


def may_change_drive(name: str) -> bool:
    """Whether a name is that of a setting which changes a drive, such as a detuning."""
    return bool(_OF_THE_DRIVE.search(column_name(name)))


def only_counts(name: str, rows: list[Array]) -> bool:
    """Whether some numbers, in a row in time for each gate, just count samples or segments.

    The name alone does not show that, as a column with no header may well be the quadrature.
    """
    if not _COUNTER.fullmatch(column_name(name)):
        return False
    are_whole = all((row == np.rint(row)).all() for row in rows)
    return are_whole and all(_rises(row) or _rises(row[::-1]) for row in rows)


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


def _rises(row: Array) -> bool:
    """Whether some numbers never fall, and end higher than they start."""
    return bool((np.diff(row) >= 0).all() and row[-1] > row[0])
