"""Read the drive waveforms that measure noise from a netCDF file or an xarray dataset."""

from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.datasets.netcdf import Contents
from qcns.datasets.settings import merged
from qcns.datasets.waveforms import ROLES, Waveforms
from qcns.errors import InputError
from qcns.readers.arrays.attributes import plain_attributes, units_of
from qcns.readers.tables.column_units import agreed_factor, check_bare
from qcns.readers.tables.two_sources import Statement
from qcns.readers.waveforms.samples import Drive, Samples, unknown_numbers, with_phase

_KNOWN_VARIABLES = ("rabi_rate", "time", "phase", "quadrature", "intended_rabi_rate")
_LARGEST_PROBE_NUMBER = 1e15  # up to here, a float holds every whole number exactly
_QUA_WAIT_STEP_S = 16e-9  # an export for QUA has waits that are multiples of this


def samples_from_arrays(contents: Contents) -> Samples:
    """Read the drive waveforms in the `contents` of a netCDF file, and convert them to SI units.

    The file needs the variables `time` and `rabi_rate`, with one row of rates for each waveform.
    """
    variables = contents.variables
    if not {"rabi_rate", "time"} <= set(variables):
        raise InputError(
            f"{contents.name}: needs the variables rabi_rate(probe, time) and time, and lacks at "
            "least one of them. Save the sample times as 'time', and the Rabi rates as "
            "'rabi_rate', with one row for each waveform."
        )

    drive = Drive(_by_probe_and_time(contents, "rabi_rate", "rate"), quadrature=None)
    if "quadrature" in variables:
        drive = Drive(drive.rate, _by_probe_and_time(contents, "quadrature", "rate"))
    if "phase" in variables:
        phase = _by_probe_and_time(contents, "phase", "phase")
        drive = with_phase(contents.name, drive, phase)

    _refuse_unknown_variables(contents)
    probe = _probe_numbers(contents, len(drive.rate))
    time = _in_si(contents, "time", "time")
    return Samples(probe, time, drive.rate, drive.quadrature)


def stored_settings(contents: Contents) -> dict[str, Any]:
    """Return the config that qcns stored in a waveform file, from the file's `contents`.

    Up to format version 3, an export for Quantum Machines' QUA language did not record that its
    waiting times are multiples of 16 ns, so that setting is added.
    """
    settings = contents.settings
    if settings.get("export", {}).get("format") != "qua":
        return settings
    return merged({"export": {"wait_step_s": _QUA_WAIT_STEP_S}}, settings)


def stored_frequencies(contents: Contents) -> Array | None:
    """The frequency in Hz at which each waveform in a file modulates the drive's amplitude.

    Return None unless qcns wrote the file's `contents`, and stored these frequencies.
    """
    is_from_qcns = "qcns_format_version" in contents.attributes
    if is_from_qcns and "modulation_frequency" in contents.variables:
        return _real_numbers(contents, "modulation_frequency").ravel()
    return None


def drive_line_variables(contents: Contents) -> dict[str, Any]:
    """Read `role`, `steps` and `intended_rabi_rate` from a waveform table that qcns exported.

    The dictionary holds each waveform's purpose, its number of samples, and the Rabi rate that the
    qubit is meant to see. The file's `contents` have these only if they include pulses that test
    the drive's hardware, or are corrected for its gain. Any other file gives an empty dictionary.
    """
    names = {"role", "steps", "intended_rabi_rate"} & set(contents.variables)
    if names <= {"steps"}:  # a user's own table may have a variable of that name
        return {}

    table = Waveforms.load(contents)
    has_role = table.role is not None
    has_steps = table.steps is not None
    if has_role != has_steps or not np.isin(table.roles(), ROLES).all():
        raise InputError(
            f"{contents.name}: needs both 'steps' and 'role', with roles from {', '.join(ROLES)}. "
            "These variables give each waveform's number of samples and its purpose. One of them "
            "is missing, or a role is unknown, so the file may have been edited. Use the waveform "
            "file as qcns exported it."
        )
    variables = {name: getattr(table, name) for name in names}
    if "steps" in variables:
        variables["steps"] = variables["steps"].clip(1, len(table.time)).astype(int)
    return variables


def _by_probe_and_time(contents: Contents, name: str, kind: str) -> Array:
    """Read the variable `name` of a waveform file in SI units, as a (waveform, time) array.

    `kind` is "rate" or "phase", and decides which units are allowed. Raise an InputError unless the
    variable has the same dimensions in the file's `contents` as `rabi_rate`.
    """
    variable = contents.variables[name]
    time_dimensions = contents.variables["time"].dimensions
    rate_dimensions = contents.variables["rabi_rate"].dimensions
    has_right_shape = (
        len(time_dimensions) == 1
        and time_dimensions[0] in variable.dimensions
        and set(variable.dimensions) == set(rate_dimensions)
        and variable.values.ndim <= 2
        and variable.values.size > 0
    )
    if not has_right_shape:
        raise InputError(
            f"{contents.name}: {name} must be (probe, time), not {variable.dimensions}. Save it "
            "with one row for each probe (drive waveform), and one value for each entry of the "
            "one-dimensional variable 'time'."
        )
    time_axis = variable.dimensions.index(time_dimensions[0])
    values = np.moveaxis(_in_si(contents, name, kind), time_axis, -1)
    return np.ascontiguousarray(np.atleast_2d(values))


def _refuse_unknown_variables(contents: Contents) -> None:
    """Refuse a waveform file with an unknown variable along time, as it may be part of the drive.

    Only variables of floats or complex numbers count, and only if they are not all zeros.
    """
    time_dimension = contents.variables["time"].dimensions[0]
    for name, (dimensions, values, _) in contents.variables.items():
        if name in _KNOWN_VARIABLES or time_dimension not in dimensions:
            continue
        is_float_or_complex = values.dtype.kind in "fc"
        if is_float_or_complex and values.any():
            raise unknown_numbers(contents.name, name)


def _probe_numbers(contents: Contents, probes: int) -> Array:
    """Return the number that identifies each waveform in a file, from its variable `probe`.

    `probes` is how many waveforms the file's `contents` hold. With no such variable, they are
    numbered from 1.
    """
    if "probe" not in contents.variables:
        return np.arange(1, probes + 1)
    numbers = _real_numbers(contents, "probe").ravel()
    are_in_range = (np.abs(numbers) < _LARGEST_PROBE_NUMBER).all()
    if len(numbers) != probes or not are_in_range or (numbers % 1).any():
        raise InputError(
            f"{contents.name}: 'probe' must be one whole number for each waveform. Correct that "
            "variable, or delete it to number the waveforms from 1."
        )
    return numbers.astype(int)


def _in_si(contents: Contents, name: str, kind: str) -> Array:
    """Read the variable `name` from the `contents` of a waveform file, converted to SI units.

    `kind` is "time", "rate" or "phase", for a result in s, rad/s or rad.
    """
    subject = f"{contents.name}: '{name}'"
    values = _real_numbers(contents, name)
    statements = [Statement(unit, "its attributes") for unit in _units(contents, name)]
    if not statements:
        beside = [
            Statement(unit, f"'{other}'")
            for other in ("rabi_rate", "quadrature")
            for unit in _units(contents, other)
        ]
        check_bare(subject, values, kind, beside)
    factor = agreed_factor(subject, kind, statements)
    if factor == 1:
        return values  # which saves a copy of a large array
    return values * factor


def _units(contents: Contents, name: str) -> list[str]:
    """List the units that a file's attributes state for a variable. An absent variable has none."""
    if name not in contents.variables:
        return []
    attributes = plain_attributes(contents.variables[name].attributes)
    return units_of(name, attributes, plain_attributes(contents.attributes))


def _real_numbers(contents: Contents, name: str) -> Array:
    """Read a variable as floats. Raise an InputError if it does not hold real numbers."""
    values = contents.variables[name].values
    if values.dtype.kind not in "iuf":
        raise InputError(f"{contents.name}: '{name}' must hold real numbers. Save it as floats.")
    return values.astype(float, copy=False)
