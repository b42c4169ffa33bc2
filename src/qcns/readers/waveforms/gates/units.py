"""Convert a gate's Rabi rates to rad/s, and notice a missing or wrong unit of time or rate."""

import re

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError, listed, warn
from qcns.readers.tables.column_units import agreed_factor, check_bare
from qcns.readers.tables.spellings import WORD_END, WORD_START, unit_words_in
from qcns.readers.waveforms.gates.channels import Channel, GateFile
from qcns.readers.waveforms.samples import LARGEST_STEP_ANGLE, LEAST_TOTAL_ANGLE

# A gate whose time has no unit is taken in s. Only those of nuclei outlast the usual length, so a
# longer one gets a warning. From the longest on, the numbers are far more likely ns or µs.
_USUAL_BARE_S = 1e-2
_LONGEST_BARE_S = 1

# The units of an instrument's output, which only a calibration turns into a Rabi rate
_LEVEL_WORDS = (
    r"[mµμun]?v(?:pp|pk?|rms)?|(?:milli)?volts?|[mµμu]?[aw]|dbm|dbfs|dac|awg|lsb|counts?|codes?|"
    r"bits?|a\.? ?u|arb|arbitrary|norm\w*|rel\w*|fs|full[ _-]?scale|frac\w*|percent|dimensionless"
)
_LEVEL = re.compile(rf"(?i){WORD_START}(?:{_LEVEL_WORDS}){WORD_END}|%|^\W*1\W*$")
_FULL_SCALE = 1  # the largest value of a normalised output
_MOST_DAC_COUNTS = 2**16  # no AWG has more bits
# Bare values under an output's name, such as I, must turn the qubit by this much to count as rad/s.
# It is a quarter of a π/8 rotation.
_LEAST_ANGLE_OF_A_LEVEL = 0.1
_TO_RABI_RATE = (
    "Multiply the values by the Rabi frequency that a value of 1 gives. Find that from a Rabi "
    "oscillation, or from your π pulse, whose area is half a cycle."
)
_WHERE_TO_STATE = (
    "Write the unit in the name of the column or variable, as in 'I (MHz)' or 'rabi_rate_MHz'."
)


def rate_in_si(file: GateFile, channel: Channel) -> Array:
    """Convert the column `channel` of a pulse `file`, such as I, Q or the Rabi rate, to rad/s.

    Raise an InputError if it is in volts or DAC counts, which only a calibration can convert.
    """
    subject = file.subject(channel)
    for unit in channel.units:
        if _LEVEL.search(unit.value) and not unit_words_in(unit.value, "rate"):
            raise InputError(
                f"{subject} is in {unit.value.strip('()[] ')[:40]!r}, but qcns needs the gate's "
                f"Rabi rate. {_TO_RABI_RATE} Then state the unit, such as MHz. {_WHERE_TO_STATE}"
            )
    if not channel.units:
        check_bare(subject, channel.values, "rate", file.units_beside(channel))
    return channel.values * agreed_factor(subject, "rate", channel.units)


def check_scales(file: GateFile, magnitude: Array, dt: float) -> None:
    """Refuse a gate whose duration or rotation angle shows that a unit is missing or wrong.

    `file` is the gate's pulse file, `magnitude` is its (gate, time) |I + iQ| in rad/s, and `dt` is
    the time step in s. A duration that is only unusual gets a warning.
    """
    duration = magnitude.shape[1] * dt
    if not file.states_time_unit and duration >= _LONGEST_BARE_S:
        raise InputError(
            f"{file.name}: 'time' has no unit, and in seconds the gate would last {duration:.3g} "
            "s. State the units of the time and of the Rabi rate, as in 'time (ns)' and 'rabi_rate "
            "(MHz)' for the names of the columns or variables."
        )
    if magnitude.any():  # an idle turns the qubit by nothing, whatever its unit
        _check_angles(file, magnitude, dt)
    if not file.states_time_unit and duration >= _USUAL_BARE_S:
        warn(
            f"{file.name}: 'time' has no unit, and is taken in seconds, so the gate lasts "
            f"{duration:.3g} s, which is unusually long. State the unit, as in 'time (s)' or 'time "
            "(ns)' for the name of the column or variable."
        )


def _check_angles(file: GateFile, magnitude: Array, dt: float) -> None:
    """Refuse a drive that turns the qubit so far, or so little, that a unit must be wrong.

    `file` is the gate's pulse file, `magnitude` is its (gate, time) |I + iQ| in rad/s, and `dt` is
    the time step in s.
    """
    advice = (
        "Check the units of the time and of the Rabi rate, and state them, as in 'time (ns)' and "
        "'rabi_rate (MHz)' for the names of the columns or variables."
    )
    step_angle = magnitude.max() * dt
    if not step_angle < LARGEST_STEP_ANGLE:
        raise InputError(
            f"{file.name}: one step of the gate turns the qubit by {step_angle:.3g} rad, which is "
            f"so much for one time step that a unit must be wrong. {advice}"
        )

    total_angle = magnitude.sum(axis=1).max() * dt
    rates = [
        channel for channel in file.channels if channel.part.kind == "rate" and channel.values.any()
    ]
    if not any(channel.units for channel in rates) and _may_be_levels(rates, total_angle):
        headers = listed(f"'{channel.header}'" for channel in rates)
        raise InputError(
            f"{file.name}: no unit is stated for {headers}. In rad/s, values up to "
            f"{magnitude.max():.5g} turn the qubit by {total_angle:.3g} rad in all. If they are "
            f"the gate's Rabi rate, state their unit, such as MHz or rad/s. {_WHERE_TO_STATE} If "
            "they are volts, DAC counts or shares of full scale, convert them first. "
            f"{_TO_RABI_RATE}"
        )
    if total_angle < LEAST_TOTAL_ANGLE:
        raise InputError(
            f"{file.name}: the gate barely turns the qubit: {total_angle:.3g} rad in all. That is "
            f"so little that a unit must be wrong. {advice}"
        )


def _may_be_levels(rates: list[Channel], total_angle: float) -> bool:
    """Whether a gate's values with no unit look like an instrument's output, and not like rad/s.

    Such output is in volts, DAC counts or fractions of full scale. `rates` are the drive's columns,
    and `total_angle` is the rotation in rad that they would give if they were in rad/s.
    """
    if any(channel.part.says_rate for channel in rates):
        return total_angle < LEAST_TOTAL_ANGLE
    values = np.concatenate([channel.values.ravel() for channel in rates])
    peak = np.abs(values).max()
    are_counts = peak <= _MOST_DAC_COUNTS and (values == values.round()).all()
    return bool(are_counts or peak <= _FULL_SCALE or total_angle < _LEAST_ANGLE_OF_A_LEVEL)
