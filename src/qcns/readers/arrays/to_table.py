"""Flatten the arrays of an HDF5, netCDF or npz file into a table, with a row for each reading."""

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
    """An array from a file that is to become a table's column: its `header` and its `values`.

    The values are not flat yet. They broadcast to the shape of the file's array of measured values.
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

    `grid` holds the axes of the file's array of measured values, and `placement` says along which
    of those axes `array` runs. The column's values are shaped to broadcast to those axes.
    """
    values = grid.laid_out(array, placement)
    if values.dtype.kind == "m":  # a time as xarray decodes it
        return Column(f"{name} (s)", values / _ONE_SECOND)
    units = units_of(leaf_of(name).partition("[")[0], array.attributes, array.surroundings)
    return Column(name + "".join(f" ({unit})" for unit in units), values)


def numbers_along(grid: Grid, axis: int) -> Array:
    """Return the indices 0, 1, 2… along one `axis` of a file's array of measured values.

    `grid` holds the shape of that array, and the result is shaped to broadcast to it.
    """
    shape = [1] * len(grid.shape)
    shape[axis] = grid.shape[axis]
    return np.arange(grid.shape[axis]).reshape(shape)


def table_of(
    grid: Grid, columns: Mapping[str, Column], fastest: int | None, arrays: list[Stored]
) -> Table:
    """Flatten `columns`, which are arrays from a file, into a table with a row for each reading.

    `grid` holds the axes of the file's array of readings. The index along the axis `fastest`, or
    else along the last axis, changes fastest from row to row. Attributes of the `arrays` such as
    "time_unit: ms" are kept as the table's title, where units are looked for later.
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
    """Broadcast `values` to the shape `grid` of a file's measured values, and flatten them.

    The result is a table's column. The index along the axis `fastest`, or else along the last axis,
    changes fastest down the column.
    """
    positions = np.broadcast_to(np.arange(values.size).reshape(values.shape), grid.shape)
    if fastest is not None:
        positions = np.moveaxis(positions, fastest, -1)
    return column_of(values.ravel())[positions.ravel()]
