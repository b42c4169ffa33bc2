"""Read gate pulses from the arrays of a netCDF, HDF5 or npz file, or of an xarray dataset."""

import dataclasses
import posixpath
import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.datasets.waveforms import OptimizedTable, PlannedTable
from qcns.errors import InputError
from qcns.readers.arrays.attributes import general_units
from qcns.readers.arrays.axes import Grid
from qcns.readers.arrays.stored import ArrayFile
from qcns.readers.tables.column_units import agreed_factor
from qcns.readers.tables.columns import column_name
from qcns.readers.tables.spellings import unit_words_in
from qcns.readers.waveforms.gates import extras
from qcns.readers.waveforms.gates.channels import Channel, GateFile
from qcns.readers.waveforms.gates.names import GATE_LABEL, QUANTITIES, TIME, Part, Role, part_of
from qcns.readers.waveforms.gates.variables import TEXT_KINDS, Variable, time_and_others

# What qcns's own tables say about their waveforms, such as the `amplitude` of each
_OWN_FIELDS = (*dataclasses.fields(OptimizedTable), *dataclasses.fields(PlannedTable))
_DESCRIPTIONS = {field.name for field in _OWN_FIELDS} - {"probe", "rabi_rate", "quadrature"}


class _Axes(NamedTuple):
    """The array axes of a file of gate pulses.

    `grid` is the shape and the dimensions of the drive, `time_axis` is the index of the axis of
    time, and `order` holds the indices that sort the times.
    """

    grid: Grid
    time_axis: int
    order: Array

    @property
    def gates(self) -> int:
        """The number of gates: the length of the drive's axis that is not time, or else 1."""
        return self.grid.shape[1 - self.time_axis] if len(self.grid.shape) > 1 else 1

    def rows(self, variable: Variable) -> Array:
        """Read one `variable` of a pulse file as a (gate, time) array, with the times rising.

        The array has a single row if all the gates share the variable.
        """
        placements = self.grid.placements(variable.array)
        if not placements:
            raise self.grid.unequal(variable.path, variable.array)
        if len(placements) > 1:
            raise self.grid.ambiguous(variable.path)
        values = self.grid.laid_out(variable.array, placements[0])
        values = np.atleast_2d(np.moveaxis(values, self.time_axis, -1))
        return np.broadcast_to(values, (len(values), len(self.order)))[:, self.order]


def gates_in_arrays(file: ArrayFile, read_elsewhere: Collection[str]) -> GateFile:
    """Read the times, drives and units of the gate pulses in a `file` of arrays, such as netCDF.

    An array that is not part of the drive raises an InputError if it may change the gate. Otherwise
    it is ignored, usually with a warning. `read_elsewhere` names the arrays that the caller reads
    itself, which are skipped.
    """
    time, variables = time_and_others(file)
    if "modulation_frequency" in file.arrays:  # which every table from qcns has
        variables = [
            variable
            for variable in variables
            if _is_timed(variable, time) or variable.path not in _DESCRIPTIONS
        ]
    variables = [variable for variable in variables if variable.path not in read_elsewhere]
    unused = _check_unreadable(file)
    seconds, states_time_unit = _seconds(file.name, time)

    parts = {}
    of_drive = []
    others = []
    for variable in variables:
        part = _part(variable, time)
        if part is None:
            others.append(variable)
        else:
            parts[variable.path] = part
            of_drive.append(variable)
    axes = _axes(file.name, time, of_drive, seconds.argsort())
    channels = [_channel(file.name, variable, parts[variable.path], axes) for variable in of_drive]
    channels, blanks = extras.without_blanks(channels)
    has_rabi_rate = any(
        channel.part.role is Role.RATE and "rabi" in channel.part.word for channel in channels
    )

    for variable in others:
        _refuse_short_part(file.name, variable, time, axes, has_rabi_rate)
    label = next((variable for variable in others if _is_label(variable, time)), None)
    numbers, notes = _numbers(file.name, label, axes)
    if label is None:
        _refuse_two_halves(file.name, channels, axes)
    others = [variable for variable in others if variable is not label]
    unused += _check_others(file.name, others, time, axes, has_rabi_rate)

    remarks = [line for variable in of_drive for line in general_units(variable.array)]
    return GateFile(
        name=file.name,
        time=seconds[axes.order],
        states_time_unit=states_time_unit,
        channels=channels,
        numbers=numbers,
        steps=None,
        remarks="\n".join(remarks),
        notes=notes + extras.unused_notes(file.name, unused + blanks),
    )


def _seconds(source: str, time: Variable) -> tuple[Array, bool]:
    """Convert the variable `time` of a pulse file to s, and tell whether the file states its unit.

    Return the times and that flag. `source` names the file in error messages.
    """
    subject = f"{source}: '{time.path}'"
    if time.array.kind not in "iufm" or max(time.array.shape) != time.array.size:
        raise InputError(
            f"{subject} must be one row of real numbers, for all the gates. Save the times as a "
            "single one-dimensional array."
        )
    values = time.array.values().ravel()
    if time.array.kind == "m":  # a timedelta, which carries its unit
        return values / np.timedelta64(1, "s"), True
    units = time.units("time", TIME, TIME)
    return values.astype(float) * agreed_factor(subject, "time", units), bool(units)


def _is_timed(variable: Variable, time: Variable) -> bool:
    """Whether a `variable` of a pulse file has a value for each entry of the variable `time`.

    The names of their dimensions decide, or their shapes if the dimensions have no names.
    """
    dimensions = variable.array.dimensions
    if all(dimensions) and all(time.array.dimensions):
        return time.array.dimensions[np.argmax(time.array.shape)] in dimensions
    return time.array.size in variable.array.shape


def _is_label(variable: Variable, time: Variable) -> bool:
    """Whether a `variable` of a pulse file holds the gates' numbers or names, as `gate` does.

    A variable such as `pulse` that runs along `time` holds the drive instead.
    """
    name = column_name(variable.name)
    return bool(GATE_LABEL.fullmatch(name)) and (name == "probe" or not _is_timed(variable, time))


def _part(variable: Variable, time: Variable) -> Part | None:
    """The part of a gate's drive, such as I or the phase, that a variable holds, or None.

    The `variable` must have a value for each entry of `time`. Only a phase may be constant.
    """
    part = _named_part(variable, time)
    if part and (part.kind == "phase" or _is_timed(variable, time)):
        return part
    return None


def _named_part(variable: Variable, time: Variable) -> Part | None:
    """Tell from the name of a pulse file's `variable` whether it is I, Q, a phase or the like.

    Return None for any other name, for the gates' labels, and for a setting such as pulse_length,
    which does not run along the variable `time`.
    """
    part = part_of(variable.name)
    if part is None or _is_label(variable, time):
        return None
    suffix = variable.name.removeprefix(part.label)
    if suffix and not unit_words_in(suffix, part.kind) and not _is_timed(variable, time):
        return None  # a setting such as pulse_length
    return part


def _refuse_short_part(
    source: str, variable: Variable, time: Variable, axes: _Axes, has_rabi_rate: bool
) -> None:
    """Raise if a `variable` that does not run along `time` is named like I, Q or an amplitude.

    If the pulse file `has_rabi_rate`, a single value, or one for each of the gates in `axes`, is
    allowed as a mere record of a setting, unless it is a quadrature. `source` names the file.
    """
    part = _named_part(variable, time)
    if part is None:
        return
    is_setting = variable.array.size in (1, axes.gates)
    # A quadrature would add to the Rabi rate, but a lone q is a qubit or a quality factor.
    adds_to_rate = part.role is Role.QUADRATURE and variable.name.lower() != "q"
    if has_rabi_rate and is_setting and not adds_to_rate:
        return
    raise InputError(
        f"{source}: '{variable.path}' is named as {part.role} of a gate, but has no value for each "
        f"of the {time.array.size} times in '{time.path}'. Give it one value for each time, or "
        "delete it."
    )


def _axes(source: str, time: Variable, of_drive: list[Variable], order: Array) -> _Axes:
    """Find which array axis of a pulse file runs over the gates, and which over the `time`.

    The largest of the variables `of_drive`, such as I and Q, decides. The result also keeps
    `order`, the indices that sort the times. `source` names the file in error messages.
    """
    timed = [variable for variable in of_drive if _is_timed(variable, time)]
    largest = max(timed, key=lambda variable: variable.array.size, default=time)
    grid = Grid.of(source, largest.path, largest.array)
    placements = grid.placements(time.array)
    if len(grid.shape) > 2 or not placements:
        raise InputError(
            f"{source}: '{largest.path}' must be (gate, time), and has the shape {grid.shape}. "
            "Save it with one row for each gate, and one value in each row for each time."
        )
    if len(placements) > 1:
        raise InputError(
            f"{source}: '{largest.path}' is square, with as many gates as times, so qcns cannot "
            "tell which axis is time. Save it as netCDF, with the dimensions gate and time."
        )
    return _Axes(grid, placements[0][0], order)


def _channel(source: str, variable: Variable, part: Part, axes: _Axes) -> Channel:
    """Read one `variable` of a pulse file as a (gate, time) array, with its name and its units.

    `part` says which quantity it holds, such as I or the phase, and `axes` says which of its axes
    is time. `source` names the file in error messages.
    """
    if variable.array.kind not in "iufc":
        raise InputError(f"{source}: '{variable.path}' must hold numbers. Save it as floats.")
    values = axes.rows(variable).astype(complex if variable.array.kind == "c" else float)
    units = variable.units(part.kind, re.escape(part.label), QUANTITIES[part.role])
    if part.kind == "phase":  # netCDF's "1" says only that a quantity has no dimension
        units = [unit for unit in units if unit.value != "1"]
    return Channel(variable.path, part, values, units)


def _numbers(source: str, label: Variable | None, axes: _Axes) -> tuple[Array | None, list[str]]:
    """Return the number that identifies each gate in a pulse file, and a list of warnings.

    `label` is the variable with the gates' numbers or names. If it is None, so are the numbers.
    Raise an InputError that names the file `source` unless it has a value for each gate in `axes`.
    """
    if label is None:
        return None, []
    if label.array.size != axes.gates:
        raise InputError(
            f"{source}: '{label.path}' must hold one number or name for each gate, and the number "
            f"of gates in '{axes.grid.name}' is {axes.gates}. Give it that many values, in place "
            f"of {label.array.size}."
        )
    return extras.gate_numbers(source, label.path, label.array.values().ravel())


def _refuse_two_halves(source: str, channels: list[Channel], axes: _Axes) -> None:
    """Refuse a drive that is one real array of two rows, which may be I and Q or two gates.

    The array passes as two gates if its own name, or that of its dimension, says so. `channels` are
    the drive's arrays, `axes` gives their shape, and `source` names the file.
    """
    if axes.gates != 2 or len(channels) != 1 or np.iscomplexobj(channels[0].values):
        return
    dimension = axes.grid.dimensions[1 - axes.time_axis]
    are_gates = GATE_LABEL.fullmatch(dimension) or channels[0].header == "rabi_rate"
    if not are_gates or extras.may_part_halves(dimension):
        raise InputError(
            f"{source}: '{channels[0].header}' has two rows, which may be two gates, or the I and "
            "Q of one. If they are I and Q, save them as 'I' and 'Q'. If they are two gates, add a "
            "variable 'gate' that numbers them."
        )


def _check_others(
    source: str, others: list[Variable], time: Variable, axes: _Axes, has_rabi_rate: bool
) -> list[str]:
    """Raise if one of a pulse file's variables `others` may change the gate, as a detuning does.

    Return the paths of the harmless ones, for a warning. `time` and `axes` show which variables
    vary in time. If the file `has_rabi_rate`, a constant such as a gain is harmless, since that
    rate includes it. `source` names the file.
    """
    unused = []
    for variable in others:
        is_timed = _is_timed(variable, time)
        is_suspect = is_timed or extras.may_change_drive(variable.name)
        if not is_suspect or extras.is_note(variable.name):
            unused.append(variable.path)
            continue
        values = variable.array.values()
        is_numeric = variable.array.kind in "biufc"
        if is_numeric and not values.any():
            continue

        is_harmless = has_rabi_rate and not is_timed
        if is_timed and axes.grid.placements(variable.array):
            rows = list(axes.rows(variable))
            if variable.array.kind in "iuf" and extras.only_counts(variable.name, rows):
                continue
            is_harmless = _is_harmless_in_time(variable, rows, has_rabi_rate)
        if not is_harmless or extras.moves_axis(variable.name, values):
            raise extras.unknown(source, variable.path, "numbers" if is_numeric else "values")
        unused.append(variable.path)
    return unused


def _is_harmless_in_time(variable: Variable, rows: list[Array], has_rabi_rate: bool) -> bool:
    """Whether an extra `variable` of a pulse file is only a counter, a marker, dates or a label.

    `rows` holds its values against time, for each gate. Integers that count, or switch on and off,
    pass under any name only if the file `has_rabi_rate`, as they might otherwise be the drive.
    """
    kind = variable.array.kind
    if kind in "biu" and has_rabi_rate and all(map(extras.ticks, rows)):
        return True
    if kind in "biuf":
        return extras.is_bookkeeping(variable.name, rows)
    if kind in TEXT_KINDS:
        return all(map(extras.is_steady, rows))
    return kind in "mM"


def _check_unreadable(file: ArrayFile) -> list[str]:
    """Return the paths of the objects in a gate file that qcns cannot read, for a warning.

    Raise an InputError if the name of one suggests that it belongs to the drive or changes it.
    """
    for path in file.unreadable:
        name = posixpath.basename(path)
        if part_of(name) or extras.may_change_drive(name):
            raise file.refusal_of(path)
    return list(file.unreadable)
