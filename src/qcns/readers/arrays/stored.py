"""Classes for an array whose values are still in its file, and for a file of such arrays."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError
from qcns.limits import MOST_TABLE_BYTES

Index = tuple[int | slice, ...]  # as in NumPy, with an entry for each axis

_UNIT_KEYS = ("unit", "units")


@dataclass(frozen=True)
class Stored:
    """An array that is still in its file. `read` loads its values at an index.

    `kind` is NumPy's letter for its type. `dimensions` names its axes, with "" for an axis that has
    no name. `surroundings` are the attributes of the file and of the groups that contain it.
    `coordinates` are the paths of the arrays that hold its coordinates, such as its times.
    """

    shape: tuple[int, ...]
    kind: str
    read: Callable[[Index], Array]
    dimensions: tuple[str, ...]
    attributes: Mapping[str, Any] = field(default_factory=dict)
    surroundings: Mapping[str, Any] = field(default_factory=dict)
    coordinates: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        """The number of elements in the array."""
        return math.prod(self.shape)

    def values(self) -> Array:
        """Read the whole array."""
        return np.asarray(self.read((slice(None),) * len(self.shape)))

    def part(self, index: Index) -> Self:
        """Return the part of the array that a NumPy `index` selects, without reading any values.

        A position beyond the end of an axis raises an IndexError.
        """
        index = index + (slice(None),) * (len(self.shape) - len(index))
        if len(index) > len(self.shape):
            raise IndexError(index)
        shape = []
        dimensions = []
        for entry, length, dimension in zip(index, self.shape, self.dimensions, strict=True):
            taken = range(length)[entry]
            if isinstance(taken, range):
                shape.append(len(taken))
                dimensions.append(dimension if len(taken) == length else "")
        return replace(
            self,
            shape=tuple(shape),
            dimensions=tuple(dimensions),
            read=lambda inner: np.asarray(self.read(index))[inner],
        )

    def mapped(self, function: Callable[[Array], Array]) -> Self:
        """A copy of this array that applies the elementwise `function` whenever values are read."""
        return replace(self, read=lambda index: function(np.asarray(self.read(index))))

    def as_column(self, position: int, columns: int) -> Self:
        """Return this array, which is one column of a matrix, with only that column's unit.

        The column has the index `position`, in a matrix that is `columns` wide. If the matrix has
        an attribute such as units="us,V", with a unit for each column, the result keeps only its
        own. The matrix's other attributes are kept as context, like those of the file.
        """
        own = {}
        around = dict(self.surroundings)
        for key, value in self.attributes.items():
            units = re.split("[,;]", value) if isinstance(value, str) else value
            is_list = key.lower() in _UNIT_KEYS and isinstance(units, list)
            if is_list and len(units) == columns:
                own[key] = units[position]
            else:
                around[key] = value
        return replace(self, attributes=own, surroundings=around)


@dataclass(frozen=True)
class ArrayFile:
    """The unread arrays of a file or of an xarray dataset, each by its path, as in "data/x0".

    `name` is what error messages call the source. `unreadable` maps the path of each object that
    cannot be read to the reason, such as "is empty".
    """

    name: str
    arrays: Mapping[str, Stored]
    unreadable: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, name: str, arrays: Mapping[str, Stored], unreadable: Mapping[str, str]) -> Self:
        """Collect the `arrays` of the file `name`, which are given by their paths in it.

        Each complex array is split into `PATH.real` and `PATH.imag`. `unreadable` maps the paths of
        objects that cannot be read to the reasons. Arrays with no elements are added to those.
        """
        reasons = dict(unreadable)
        real_arrays: dict[str, Stored] = {}
        for path, array in arrays.items():
            if array.size:
                real_arrays.update(_real_parts(path, array))
            else:
                reasons[path] = "is empty"
        return cls(name, real_arrays, reasons)

    def refusal_of(self, path: str) -> InputError:
        """The InputError that says why the needed object at `path` cannot be read."""
        return InputError(
            f"{self.name}: '{path}' {self.unreadable[path]}, so qcns does not read it. Save its "
            "values as a plain array in this file."
        )


def unnamed_axes(shape: tuple[int, ...]) -> tuple[str, ...]:
    """The `dimensions` of an array whose axes have no names: one "" for each axis."""
    return ("",) * len(shape)


def check_bytes(source: object, name: str, size: int) -> None:
    """Raise an InputError if reading the array `name` of the file `source` takes too much memory.

    `size` is the number of bytes that would be unpacked. The limit is `MOST_TABLE_BYTES`.
    """
    if size > MOST_TABLE_BYTES:
        raise InputError(
            f"{source}: the array '{name}' is too large. To read it, qcns would unpack over "
            f"{MOST_TABLE_BYTES / 1e6:g} MB. Save the mean of its repeats, or the part that you "
            "need, as an array of its own."
        )


def _real_parts(path: str, array: Stored) -> Iterator[tuple[str, Stored]]:
    """Split a complex array into `path.real` and `path.imag`, and yield each as (path, array).

    `path` is the array's name in its file. An array that is not complex is yielded unchanged.
    """
    if array.kind == "c":
        yield f"{path}.real", replace(array.mapped(np.real), kind="f")
        yield f"{path}.imag", replace(array.mapped(np.imag), kind="f")
    else:
        yield path, array
