"""Match the axes of a file's arrays to the axes of its main array, which holds the readings.

The axes of the main array are called the grid. Each axis of every other array must be one of the
grid's. It is matched by the name of its dimension or, failing that, because no other axis has its
length. No axis is ever guessed. So two arrays are never crossed, as if each element of one had been
measured with each element of the other.
"""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError
from qcns.readers.arrays.attributes import decoded
from qcns.readers.arrays.stored import Stored
from qcns.readers.tables.text import check_size

Placement = tuple[int, ...]  # the grid's axis for each axis of an array, but for those of length 1

_MOST_AXES = 8  # as every order of an array's axes is tried


@dataclass(frozen=True)
class Grid:
    """The axes of a file's main array, such as its readings, to which other arrays are matched.

    `source` names the file, and `name` the array. Axes of length 1 are left out of `shape` and
    `dimensions`. `positions` gives the index of each remaining axis in the array as it is stored.
    """

    source: str
    name: str
    shape: tuple[int, ...]
    dimensions: tuple[str, ...]
    positions: tuple[int, ...]

    @classmethod
    def of(cls, source: str, name: str, array: Stored) -> Self:
        """Build a Grid from the axes of `array`, which is called `name` in the file `source`."""
        positions = _long_axes(array)
        if len(positions) > _MOST_AXES:
            raise InputError(
                f"{source}: the array '{name}' has over {_MOST_AXES} axes, which is more than qcns "
                "reads. Save an array with fewer axes."
            )
        shape = tuple(array.shape[axis] for axis in positions)
        dimensions = tuple(array.dimensions[axis] for axis in positions)
        return cls(source, name, shape, dimensions, positions)

    def placements(self, array: Stored) -> list[Placement]:
        """List every way to match an array's axes to the main array's, by their lengths and names.

        Each entry, a placement, gives the main array's axis for each axis of `array` that is longer
        than 1. An empty list means that the array does not fit, and several entries mean that the
        match is ambiguous.
        """
        axes = _long_axes(array)
        if len(axes) > len(self.shape):
            return []
        lengths = tuple(array.shape[axis] for axis in axes)
        dimensions = [array.dimensions[axis] for axis in axes]
        fitting = [
            placement
            for placement in itertools.permutations(range(len(self.shape)), len(axes))
            if lengths == tuple(self.shape[axis] for axis in placement)
        ]
        by_name = [placement for placement in fitting if self._keeps_names(dimensions, placement)]
        element_by_element = tuple(range(len(self.shape)))
        if element_by_element in by_name:
            return [element_by_element]
        if len(by_name) > 1 and len(array.shape) > len(axes):
            # A row (1, n) or a column (n, 1) of a square matrix says which axis it runs along.
            by_position = [
                placement for placement in by_name if self._keeps_positions(axes, placement)
            ]
            return by_position or by_name
        return by_name

    def has_dimensions_of(self, array: Stored) -> bool:
        """Whether each named dimension of `array` is also a dimension of the file's main array.

        The result is also True if the main array has no named dimensions.
        """
        named = {array.dimensions[axis] for axis in _long_axes(array)} - {""}
        return named <= set(self.dimensions) or not any(self.dimensions)

    def unequal(self, name: str, array: Stored) -> InputError:
        """Return the InputError for an array whose lengths do not match those of the main array."""
        shape = tuple(array.shape[axis] for axis in _long_axes(array))
        return InputError(
            f"{self.source}: '{name}' has {_described(shape)}, and '{self.name}' has "
            f"{_described(self.shape)}. Arrays of unequal lengths cannot be paired."
        )

    def ambiguous(self, name: str) -> InputError:
        """Return the InputError for an array whose axes match the main array's in several ways."""
        return InputError(
            f"{self.source}: '{self.name}' has {_described(self.shape)}, so qcns cannot tell which "
            f"of its axes '{name}' runs along. Save '{name}' in the same shape, or save the file "
            "as netCDF with named dimensions."
        )

    def check_size(self, columns: int) -> None:
        """Raise an InputError if the file's arrays would make too large a table.

        The table would have a row for each element of the main array, and this many `columns`.
        """
        rows = int(np.prod(self.shape, dtype=object))
        check_size(f"{self.source}, '{self.name}'", rows, rows * columns)

    def laid_out(self, array: Stored, placement: Placement) -> Array:
        """Read an array, and reorder its axes so that it broadcasts against the file's main array.

        `placement` gives the main array's axis for each axis of `array` that is longer than 1.
        """
        values = _plain(array.values())
        values = values.reshape([self.shape[axis] for axis in placement])
        if placement:
            values = values.transpose(np.argsort(placement))
        shape = [length if axis in placement else 1 for axis, length in enumerate(self.shape)]
        return values.reshape(shape)

    def _keeps_names(self, dimensions: list[str], placement: Placement) -> bool:
        """Whether a matching of axes pairs each named dimension with the axis of the same name.

        `placement` gives the main array's axis for each of another array's `dimensions`. Names that
        the main array lacks are ignored.
        """
        return all(
            self.dimensions[axis] == dimension
            for dimension, axis in zip(dimensions, placement, strict=True)
            if dimension and dimension in self.dimensions
        )

    def _keeps_positions(self, axes: tuple[int, ...], placement: Placement) -> bool:
        """Whether a matching of axes pairs only axes that have the same index in the stored arrays.

        `placement` gives the main array's axis for each of another array's `axes`.
        """
        return axes == tuple(self.positions[axis] for axis in placement)


def grid_of(source: str, readings: Mapping[str, Stored]) -> Grid:
    """Return the axes of the largest array of `readings`, as a Grid that others must fit."""
    largest = max(readings, key=lambda name: readings[name].size)
    return Grid.of(source, largest, readings[largest])


def _long_axes(array: Stored) -> tuple[int, ...]:
    """The indices of an array's axes whose length is not 1."""
    return tuple(axis for axis, length in enumerate(array.shape) if length != 1)


def _described(shape: tuple[int, ...]) -> str:
    """Describe a shape for a message, as in "3 × 50 values"."""
    if not shape:
        return "one value"
    return " × ".join(map(str, shape)) + " values"


def _plain(values: Array) -> Array:
    """Convert an array to a type that pandas takes: doubles, native-endian integers, or text."""
    if values.dtype.kind == "f":
        return values.astype(float)
    if values.dtype.kind in "iu":
        return values.astype(values.dtype.newbyteorder("="))
    if values.dtype.kind in "SO":
        texts = [
            decoded(cell) if isinstance(cell, bytes) else cell for cell in values.ravel().tolist()
        ]
        return np.array([str(text) for text in texts], object).reshape(values.shape)
    return values
