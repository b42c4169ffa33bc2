"""Flatten a file's arrays into a table, with one row for each element of the readings' array."""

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
    """A column before it is flattened: its `header`, and `values` that broadcast to the grid.

    The grid is the shape of the array of readings.
    """

    header: str
    values: Array


def leaf_of(path: str) -> str:
    """The last part of an array's path, without its groups. A slash in brackets does not split.

    >>> leaf_of("run/data/rate (rad/s)")
    'rate (rad/s)'
    """
    return re.split(r"/(?![^(\[]*[)\]])", path)[-1]


def group_of(path: str) -> str:
    """The path of the group that holds an array, or "" for an array at the top of its file."""
    return path.removesuffix(leaf_of(path)).removesuffix("/")


def read_column(grid: Grid, name: str, array: Stored, placement: Placement) -> Column:
    """Read an array as a table's column. Its header is `name`, with the units of its attributes.

    `grid` holds the axes of the file's main array, and `placement` says along which of those axes
    the array runs.
    """
    values = grid.laid_out(array, placement)
    if values.dtype.kind == "m":  # a time as xarray decodes it
        return Column(f"{name} (s)", values / _ONE_SECOND)
    units = units_of(leaf_of(name).partition("[")[0], array.attributes, array.surroundings)
    return Column(name + "".join(f" ({unit})" for unit in units), values)


def numbers_along(grid: Grid, axis: int) -> Array:
    """The indices 0, 1, 2… along one axis of a file's main array, shaped to broadcast to it."""
    shape = [1] * len(grid.shape)
    shape[axis] = grid.shape[axis]
    return np.arange(grid.shape[axis]).reshape(shape)


def table_of(
    grid: Grid, columns: Mapping[str, Column], fastest: int | None, arrays: list[Stored]
) -> Table:
    """Flatten `columns` into a table with one row for each element of a file's main array.

    `grid` holds the axes of that array. The index along the axis `fastest`, or else along the last
    axis, changes fastest from row to row. `arrays` are those that the columns were read from. Their
    attributes about units are kept as if they were text above the table's header.
    """
    import pandas  # slow to import, and a workflow with no measurements needs none

    cells = {key: _flattened(grid, column.values, fastest) for key, column in columns.items()}
    rows = int(np.prod(grid.shape))
    frame = pandas.DataFrame(cells, np.arange(1, rows + 1), copy=False)
    headers = {key: column.header for key, column in columns.items()}
    lines = [line for array in arrays for line in general_units(array)]
    preamble = "\n".join(dict.fromkeys(lines))
    return Table(grid.source, frame, headers, typed=True, preamble=preamble, layout=Layout())


def _flattened(grid: Grid, values: Array, fastest: int | None) -> Any:
    """Broadcast `values` to the shape of a file's main array, and flatten them to a column.

    The index along the axis `fastest`, or else along the last axis, changes fastest down the
    column.
    """
    positions = np.broadcast_to(np.arange(values.size).reshape(values.shape), grid.shape)
    if fastest is not None:
        positions = np.moveaxis(positions, fastest, -1)
    return column_of(values.ravel())[positions.ravel()]
