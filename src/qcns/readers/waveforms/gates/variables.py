"""List the variables in a netCDF, HDF5 or npz file of gate pulses, and find that of the times."""

import posixpath
from dataclasses import replace
from typing import NamedTuple

from qcns.errors import InputError
from qcns.readers.arrays.attributes import general_units, plain_value, units_of
from qcns.readers.arrays.stored import ArrayFile, Stored
from qcns.readers.tables.column_units import unit_after
from qcns.readers.tables.columns import column_name
from qcns.readers.tables.titles import units_in_text
from qcns.readers.tables.two_sources import Statement
from qcns.readers.waveforms.gates.names import FORMS, is_time, is_unit

TEXT_KINDS = "SUO"


class Variable(NamedTuple):
    """One `array` of a file of gate pulses, whose values are not loaded yet.

    `path` is its place in the file. `name` is that path from the HDF5 group that holds the times,
    with underscores for slashes, such as gate_2_I for gate_2/I.
    """

    path: str
    name: str
    array: Stored

    def units(self, kind: str, label: str, quantity: str) -> list[Statement]:
        """List the units that this array's name or its attributes state for it.

        In the name, the unit follows the regular expression `label`. If neither has a unit, an
        attribute of the whole file counts, if it names the regular expression `quantity` and has a
        unit of this `kind`, which is "time", "rate" or "phase".
        """
        in_name = unit_after(label, self.name).strip(" _")
        own_name = posixpath.basename(self.path)
        in_attributes = units_of(own_name, self.array.attributes, self.array.surroundings)
        if not in_name and not in_attributes:
            in_attributes = units_in_text("\n".join(general_units(self.array)), quantity, kind)
        units = [Statement(unit, "its attributes") for unit in in_attributes]
        return [Statement(in_name, "its name"), *units] if in_name else units


def time_and_others(file: ArrayFile) -> tuple[Variable, list[Variable]]:
    """Split the arrays of a gate file into the variable of the times, and all the others."""
    arrays = _with_units_as_attributes(_with_complex_arrays(file))
    time_path = _time_path(file, arrays)
    home = posixpath.dirname(time_path)
    variables = {
        path: Variable(path, path.removeprefix(f"{home}/").replace("/", "_"), array)
        for path, array in arrays.items()
    }
    time = variables.pop(time_path)
    return time, list(variables.values())


def _time_path(file: ArrayFile, arrays: dict[str, Stored]) -> str:
    """Return the path of the array of times among the `arrays` of a pulse `file`.

    Among several, those outside any HDF5 group are preferred, and then one that is called exactly
    "time". Raise an InputError unless just one is left.
    """
    if "time" in file.unreadable:
        raise file.refusal_of("time")
    paths = [
        path
        for path, array in arrays.items()
        if is_time(column_name(posixpath.basename(path))) and array.size > 1
    ]
    paths = [path for path in paths if "/" not in path] or paths
    paths = [path for path in paths if path == "time"] or paths
    if not paths:
        raise InputError(
            f"{file.name}: has no array of times. It needs a variable 'time' with two or more "
            f"times, and the gate's drive as {FORMS}. Save the times under that name."
        )
    if len(paths) > 1:
        raise InputError(
            f"{file.name}: '{paths[0]}' and '{paths[1]}' both hold times. Keep one for all the "
            "gates, or save each gate in a file of its own."
        )
    return paths[0]


def _with_complex_arrays(file: ArrayFile) -> dict[str, Stored]:
    """Return a file's arrays by path, with each pair `x.real`, `x.imag` joined as a complex `x`."""
    arrays = dict(file.arrays)
    for path in file.arrays:
        stem = path.removesuffix(".real")
        if stem != path and f"{stem}.imag" in arrays and stem not in arrays:
            arrays[stem] = _joined(arrays.pop(path), arrays.pop(f"{stem}.imag"))
    return arrays


def _joined(real: Stored, imaginary: Stored) -> Stored:
    """Combine two real arrays of a file into real + i · imaginary, without loading them yet."""
    return replace(real, kind="c", read=lambda index: real.read(index) + 1j * imaginary.read(index))


def _with_units_as_attributes(arrays: dict[str, Stored]) -> dict[str, Stored]:
    """Turn each array that holds just a unit, such as `time_unit` = "ns", into an attribute.

    Return the other arrays, each with those attributes. An npz file has no attributes, so this is
    how it states a unit.
    """
    units = {}
    others = {}
    for path, array in arrays.items():
        is_one_text = array.kind in TEXT_KINDS and array.size == 1
        if is_one_text and is_unit(column_name(path)):
            units[posixpath.basename(path)] = plain_value(array.values())
        else:
            others[path] = array
    return {
        path: replace(array, surroundings={**array.surroundings, **units})
        for path, array in others.items()
    }
