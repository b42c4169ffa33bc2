"""A table with a row for each element of a grid of readings."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.readers.arrays.attributes import general_units, units_of
from qcns.readers.arrays.axes import Grid, Placement
from qcns.readers.arrays.stored import Stored
from qcns.readers.tables.columns import Layout, Table, column_of

_ONE_SECOND = np.timedelta64(1, "s")


class Column(NamedTuple):
    """A `header`, and `values` with an axis for each of the grid's. Some may have length 1."""

    header: str
    values: Array


def leaf_of(path: str) -> str:
    """An array's name without its groups. A slash in a bracket belongs to a unit.

    >>> leaf_of("run/data/rate (rad/s)")
    'rate (rad/s)'
    """
    return re.split(r"/(?![^(\[]*[)\]])", path)[-1]


def group_of(path: str) -> str:
    """The groups before an array's own name, or "" for one at the top of its file."""
    return path.removesuffix(leaf_of(path)).removesuffix("/")


def read_column(grid: Grid, name: str, array: Stored, placement: Placement) -> Column:
    """Read an array as the column `name`. The units in its attributes join its header."""
    values = grid.laid_out(array, placement)
    if values.dtype.kind == "m":  # a time as xarray decodes it
        return Column(f"{name} (s)", values / _ONE_SECOND)
    units = units_of(leaf_of(name).partition("[")[0], array.attributes, array.surroundings)
    return Column(name + "".join(f" ({unit})" for unit in units), values)


def numbers_along(grid: Grid, axis: int) -> Array:
    """The position of each element along one axis of a grid, from 0."""
    shape = [1] * len(grid.shape)
    shape[axis] = grid.shape[axis]
    return np.arange(grid.shape[axis]).reshape(shape)


def table_of(
    grid: Grid, columns: Mapping[str, Column], fastest: int | None, arrays: list[Stored]
) -> Table:
    """The table of some `columns`, by their keys, which were read from these `arrays`.

    Its rows run along the axis `fastest` first, or else along the last axis.
    """
    import pandas  # slow to import, and a workflow with no measurements needs none

    cells = {key: _flattened(grid, column.values, fastest) for key, column in columns.items()}
    rows = int(np.prod(grid.shape))
    frame = pandas.DataFrame(cells, np.arange(1, rows + 1), copy=False)
    headers = {key: column.header for key, column in columns.items()}
    lines = dict.fromkeys(line for array in arrays for line in general_units(array))
    return Table(grid.source, frame, headers, True, "\n".join(lines), Layout())


def _flattened(grid: Grid, values: Array, fastest: int | None) -> Any:
    positions = np.broadcast_to(np.arange(values.size).reshape(values.shape), grid.shape)
    if fastest is not None:
        positions = np.moveaxis(positions, fastest, -1)
    return column_of(values.ravel())[positions.ravel()]
