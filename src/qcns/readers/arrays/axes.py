"""Match the axes of a file's arrays to the axes of its main array, that of the measured values.

For example, 50 times belong to the second axis of a 3 × 50 array of signals. An axis is matched by
the name of its dimension or, failing that, by its length. An array is refused or left out if it
fits in no way or in several, so that no value is paired with the wrong time or setting.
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
    """The axes of a file's array of measured values, to which its other arrays are matched.

    `source` names the file, and `name` the array. `shape` and `dimensions` are the lengths and the
    names of the axes, without those of length 1. `positions` gives the index of each remaining axis
    in the array as it is stored.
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
        """List every way to match the axes of `array` to those of a file's measured values.

        Axes are matched by their lengths and names. Each entry is a tuple that gives, for each axis
        of `array` that is longer than 1, the matching axis of the measured values. An empty list
        means that the array does not fit, and several entries mean that the match is ambiguous.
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
        """Whether a file's array of measured values has every named dimension that `array` has.

        The result is also True if the array of measured values has no named dimensions.
        """
        named = {array.dimensions[axis] for axis in _long_axes(array)} - {""}
        return named <= set(self.dimensions) or not any(self.dimensions)

    def unequal(self, name: str, array: Stored) -> InputError:
        """Return the InputError for an `array` that cannot be paired with the measured values.

        The message says that the lengths of their axes differ, and calls the array `name`.
        """
        shape = tuple(array.shape[axis] for axis in _long_axes(array))
        return InputError(
            f"{self.source}: '{name}' has {_described(shape)}, and '{self.name}' has "
            f"{_described(self.shape)}. Arrays of unequal lengths cannot be paired."
        )

    def ambiguous(self, name: str) -> InputError:
        """Return the InputError for the array `name`, which fits the measured values in many ways.

        For example, 50 times fit either axis of a 50 × 50 array of signals.
        """
        return InputError(
            f"{self.source}: '{self.name}' has {_described(self.shape)}, so qcns cannot tell which "
            f"of its axes '{name}' runs along. Save '{name}' in the same shape, or save the file "
            "as netCDF with named dimensions."
        )

    def check_size(self, columns: int) -> None:
        """Raise an InputError if the file's arrays would make too large a table.

        The table would have a row for each measured value in the file, and this many `columns`.
        """
        rows = int(np.prod(self.shape, dtype=object))
        check_size(f"{self.source}, '{self.name}'", rows, rows * columns)

    def laid_out(self, array: Stored, placement: Placement) -> Array:
        """Read `array`, and reorder its axes to broadcast against a file's measured values.

        For each axis of `array` that is longer than 1, `placement` gives the matching axis of the
        array of measured values.
        """
        values = _plain(array.values())
        values = values.reshape([self.shape[axis] for axis in placement])
        if placement:
            values = values.transpose(np.argsort(placement))
        shape = [length if axis in placement else 1 for axis, length in enumerate(self.shape)]
        return values.reshape(shape)

    def _keeps_names(self, dimensions: list[str], placement: Placement) -> bool:
        """Whether a matching of axes pairs each named dimension with the axis of the same name.

        `dimensions` names the axes of an array, and `placement` gives for each the proposed axis of
        the file's array of measured values. Names that the latter array lacks are ignored.
        """
        return all(
            self.dimensions[axis] == dimension
            for dimension, axis in zip(dimensions, placement, strict=True)
            if dimension and dimension in self.dimensions
        )

    def _keeps_positions(self, axes: tuple[int, ...], placement: Placement) -> bool:
        """Whether a matching of axes pairs only axes that have the same index in the stored arrays.

        `axes` are the indices of an array's axes, and `placement` gives for each the proposed axis
        of the file's array of measured values. This tells a (1, n) row from an (n, 1) column.
        """
        return axes == tuple(self.positions[axis] for axis in placement)


def grid_of(source: str, readings: Mapping[str, Stored]) -> Grid:
    """Return the axes of a file's largest array of measured values, which other arrays must fit.

    `readings` maps paths to those arrays, such as I and Q. `source` names the file in messages.
    """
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
