"""Convert a gate's phase to radians.

A phase with no unit is taken in radians. It is refused if it may be in degrees, turns or multiples
of π.
"""

import math
import re

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError, warn
from qcns.readers.tables.column_units import agreed_factor
from qcns.readers.tables.two_sources import Statement
from qcns.readers.waveforms.gates.channels import Channel, GateFile
from qcns.readers.waveforms.gates.names import QUANTITIES, Role

_TURN = 2 * math.pi
_ADVICE = (
    "State its unit as rad, deg, turns or pi, as in 'phase (deg)' or 'phase_deg' for the name of "
    "the column or variable."
)

# Pint takes an angle as a plain number. It would accept "%" or "counts", and would read the usual
# "rad/π" upside down. So only these spellings reach it, each as the unit that it stands for.
_PI = r"(?:pi|π)"
_TIMES_OR_OVER = r"(?:units of|multiples of|rad ?/|over|[/x×*])? ?"
_SPELLINGS = {
    "turn": rf"turns?|cycles?|cyc|revs?|revolutions?|{_TIMES_OR_OVER}2 ?[*×]? ?{_PI}(?: rad)?",
    "pi": rf"{_TIMES_OR_OVER}{_PI}(?: ?\*? ?rad(?:ians?)?)?",
    "deg": r"[°º˚]|degs?|degrees?",
    "rad": r"rads?|radians?",
}
_SCALED_ANGLE = re.compile(
    rf"(?i)[\d\s.^*×xe+-]*(?:[mµμu]|milli)?(?:rad(?:ians?)?|deg(?:rees?)?|arcmin|{_PI} ?/ ?\d+)"
)
_BRACKETS_AND_GAPS = r"[\s_()\[\]\uff08\uff09]+"  # with the brackets of East Asian keyboards
# A remark such as "phase in units of π" or "units: ns, MHz, turns"
_OTHER_UNIT = rf"(?:turns?|cycles|revolutions|2? ?{_PI}|°)(?![^\W_]|[ /-]*(?:2|pulse|gate))"
_REMARK = re.compile(
    rf"(?im)(?:{QUANTITIES[Role.PHASE]})s?(?:[\W_]|is|are|in|units?|multiples|of){{1,12}}"
    rf"{_OTHER_UNIT}|^\W*units?\b.*(?<![^\W_]){_OTHER_UNIT}\W*$"
)

_LARGEST_WRAPPED = 6.3  # rad; a whole turn, rounded up as a text file may round it
# The phases of composite pulses are mostly multiples of 15°, which is a 24th of a turn. So they
# are 24ths in turns and in multiples of π, and whole numbers or halves in degrees.
_PARTS_OF_A_TURN = 24
_DECIMALS = (3, 4, 5, 6, 15)  # to which a file may have rounded a third or a sixth
_SAME = 1e-6  # which covers the rounding of single precision
_ROUNDED_RADIANS = 2e-3  # so that 3π may be written as 9.425
_MOST_PLAIN_TURNS = 2  # beyond these, a number of degrees may be near such a multiple by chance
_PERIODS = (1, 2)  # of a phase in turns, and of one in multiples of π
_SMOOTH_SHARE = 1 / 8  # of its period, by which a swept phase is assumed to move in a step at most
_FEWEST_SWEPT_VALUES = 8  # a composite pulse may have fewer phases, and a sweep has more
_HUNDREDTHS = 100  # a sweep of a round frequency has round steps in degrees, and never in radians


def phase_in_radians(file: GateFile, channel: Channel, is_driven: Array) -> Array:
    """Return the phase column `channel` of a pulse `file` in rad, as a (gate, time) array.

    `is_driven` is the (gate, time) mask of the samples with a drive. A phase with no unit raises an
    InputError if its values there may be degrees or turns.
    """
    subject = file.subject(channel)
    phase = np.broadcast_to(channel.values, is_driven.shape)
    if channel.units:
        units = [_as_pint_spells(subject, unit) for unit in channel.units]
        return phase * agreed_factor(subject, "phase", units)

    if phase[is_driven].any():
        _check_surroundings(file, channel)
        rows = [row[driven] for row, driven in zip(phase, is_driven, strict=True)]
        _check_values(subject, rows)
    return phase


def _as_pint_spells(subject: str, unit: Statement) -> Statement:
    """Respell a phase's `unit`, such as "°" or "rad/π", so that the unit library Pint reads it.

    An unknown unit raises an InputError, whose message starts with `subject`.
    """
    words = re.sub(_BRACKETS_AND_GAPS, " ", unit.value).strip()
    for name, spellings in _SPELLINGS.items():
        if re.fullmatch(spellings, words, re.IGNORECASE):
            return Statement(name, unit.source)
    if _SCALED_ANGLE.fullmatch(words):
        return Statement(words, unit.source)
    raise InputError(
        f"{subject} has the unit {unit.value[:40]!r}, which is unknown or ambiguous for a phase. "
        f"{_ADVICE}"
    )


def _check_surroundings(file: GateFile, channel: Channel) -> None:
    """Raise if a pulse `file` hints that its phase column `channel`, with no unit, is not in rad.

    A hint is another phase column in degrees or turns, or a remark such as "phase in units of π".
    """
    subject = file.subject(channel)
    for unit in file.units_beside(channel):
        if _as_pint_spells(subject, unit).value != "rad":
            raise InputError(
                f"{subject} has no unit, and {unit.source} beside it is in {unit.value}, so it may "
                f"not be in radians. {_ADVICE}"
            )
    if remark := _REMARK.search(file.remarks):
        raise InputError(
            f"{subject} has no unit, and the file says '{remark[0][:60]}', so the phase may not be "
            f"in radians. {_ADVICE}"
        )


def _check_values(subject: str, rows: list[Array]) -> None:
    """Refuse a phase with no unit, if its values look like degrees, turns or multiples of π.

    `rows` holds each gate's phases. A smooth sweep beyond one turn only gets a warning. `subject`
    names the file and the column in messages.
    """
    values = np.concatenate(rows)
    largest = values[np.abs(values).argmax()]
    if _are_round(values) or any(map(_wraps_too_soon, rows)):
        other = "turns or multiples of π" if abs(largest) <= max(_PERIODS) else "degrees"
        raise InputError(
            f"{subject} has no unit, and values such as {largest:.4g} may be {other} rather than "
            f"radians. {_ADVICE}"
        )

    beyond_a_turn = [row for row in rows if (np.abs(row) > _LARGEST_WRAPPED).any()]
    if not beyond_a_turn or _are_plain_radians(values):
        return
    if not all(map(_is_unwrapped, beyond_a_turn)):
        raise InputError(
            f"{subject} has no unit, and reaches {largest:.4g}, which is over a turn in radians, "
            f"so it may be in degrees. {_ADVICE}"
        )
    # A slow sweep in degrees looks just the same, so the user must hear of it.
    warn(
        f"{subject} has no unit, and is taken as a sweep to {largest:.4g} rad. That is wrong if "
        f"the phase is in degrees. {_ADVICE}"
    )


def _are_round(values: Array) -> bool:
    """Whether all phases are multiples of 1/24, such as 90 or 0.25, which is unlikely in radians.

    Phases that are all zero give False.
    """
    nearest = np.rint(values * _PARTS_OF_A_TURN) / _PARTS_OF_A_TURN
    distances = [np.abs(values - nearest.round(decimals)) for decimals in _DECIMALS]
    return bool(nearest.any() and np.min(distances, axis=0).max() < _SAME)


def _wraps_too_soon(row: Array) -> bool:
    """Whether a swept phase wraps around after 1 or 2, and not after 2π as one in rad would.

    Such a phase is probably in turns or in multiples of π.
    """
    if len(np.unique(row)) < _FEWEST_SWEPT_VALUES:
        return False
    for period in _PERIODS:
        smooth_step = _SMOOTH_SHARE * period
        jumps = np.abs(np.diff(row)).max() > smooth_step
        is_smooth = np.abs(np.diff(np.unwrap(row, period=period))).max() <= smooth_step
        if jumps and is_smooth and np.ptp(row) <= period:
            return True
    return False


def _are_plain_radians(values: Array) -> bool:
    """Whether all phases are small multiples of π/12, such as 5π/2, and so are surely radians."""
    step = _TURN / _PARTS_OF_A_TURN
    distance = np.abs(values - np.rint(values / step) * step).max()
    is_small = np.abs(values).max() < _MOST_PLAIN_TURNS * _LARGEST_WRAPPED
    return bool(is_small and distance < _ROUNDED_RADIANS)


def _is_unwrapped(row: Array) -> bool:
    """Whether a phase looks like a smooth sweep in rad.

    Such a sweep starts within a turn, never jumps, and lacks the round values that degrees would
    have.
    """
    if abs(row[0]) > _LARGEST_WRAPPED or np.abs(np.diff(row)).max() > _TURN / 2:
        return False
    has_round_steps = _are_whole(row * _HUNDREDTHS)
    has_round_peak = _are_whole(np.abs(row).max())
    return not (has_round_steps or has_round_peak)


def _are_whole(values: Array) -> bool:
    """Whether all the values are whole numbers, but for the rounding of single precision."""
    return bool(np.abs(values - np.rint(values)).max() < _SAME)
