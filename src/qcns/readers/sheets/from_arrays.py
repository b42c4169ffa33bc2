"""Read a table of measured counts from netCDF or HDF5, or from an xarray dataset."""

import re

import numpy as np

from qcns.errors import InputError, listed
from qcns.readers.arrays.axes import Grid, grid_of
from qcns.readers.arrays.stored import ArrayFile
from qcns.readers.arrays.to_table import Column, numbers_along, read_column, table_of
from qcns.readers.sheets.dictionaries import PYTHON_ROUTE
from qcns.readers.sheets.layouts import ANALOG_NAMES, NAMES
from qcns.readers.tables.columns import Table, column_name

# The arrays that hold a value for every row of the sheet, with the counts first. The last pattern
# is that of an array for each axis, such as x or survived_x.
_READINGS = (
    f"survived|{NAMES['probability']}|{NAMES['0']}|{NAMES['1']}|{NAMES['count']}|outcome",
    "|".join(ANALOG_NAMES[name] for name in ("i", "q", "signal", "photons")),
    r"(\w+_|p)?[xyz](_\w+)?",
)
_NEEDED = rf"survived|shots|probability|stderr|outcome|[01]|{NAMES['delay']}"
_LABELS = ("probe", "axis", "sign", "measure")


def sheet_of_arrays(file: ArrayFile) -> Table:
    """Flatten the counts in a `file` of arrays, such as netCDF, into a table.

    Each measured element of the array of counts gives a row. Any other array that runs along the
    same dimensions, such as `shots`, becomes a column too. The remaining arrays are not read.
    """
    if "probe" not in file.arrays:
        held = listed(file.arrays) or "nothing"
        raise InputError(
            f"{file.name}: has no variable 'probe', which must say which waveform each count "
            f"belongs to; it holds {held}. Add that variable, or give the counts as a table. "
            f"{PYTHON_ROUTE}"
        )
    grid = _grid_of_counts(file)
    placements = {}
    for name, array in file.arrays.items():
        candidates = grid.placements(array)
        is_needed = _is_needed(column_name(name))
        if is_needed and not candidates:
            raise InputError(
                f"{grid.unequal(name, array)} Save '{name}' with one value for each count."
            )
        if is_needed and len(candidates) > 1:
            raise grid.ambiguous(name)
        if is_needed or (len(candidates) == 1 and grid.has_dimensions_of(array)):
            placements[name] = candidates[0]
    grid.check_size(len(placements))

    columns = _numbered_axes(grid, file)
    for name, placement in placements.items():
        if column_name(name) in columns:
            raise InputError(
                f"{file.name}: has the column '{name}' twice, as two of its arrays or dimensions "
                "go by that name. Remove or rename one of them."
            )
        columns[column_name(name)] = read_column(grid, name, file.arrays[name], placement)
    columns = _in_label_order(grid, columns)
    table = table_of(grid, columns, None, [file.arrays[name] for name in placements])
    return without_empty_rows(table, ["survived", "probability"])


def without_empty_rows(table: Table, names: list[str]) -> Table:
    """Return `table` without the rows in which all the columns `names` are empty.

    Names that are not columns of the table are ignored. Raise an InputError if no row is left.
    """
    present = [name for name in names if name in table.cells]
    if not present:
        return table
    is_filled = np.any([table.filled(name) for name in present], axis=0)
    if not is_filled.any():
        raise InputError(
            f"{table.name}: has no rows with a reading, as all its measured values are empty or "
            "NaN. Add the measured counts."
        )
    return table.rows(is_filled)


def _grid_of_counts(file: ArrayFile) -> Grid:
    """The shape and the dimensions of the arrays that hold a file's counts.

    If no such array is found, return those of the array `probe`, which numbers the drive waveforms.
    """

    def has_the_probes(name: str) -> bool:
        """Whether the array `name` has the dimensions of `probe`, the array of waveform numbers."""
        grid = Grid.of(file.name, name, file.arrays[name])
        return bool(grid.placements(file.arrays["probe"]))

    for pattern in _READINGS:
        readings = {
            name: array
            for name, array in file.arrays.items()
            if re.fullmatch(pattern, column_name(name)) and has_the_probes(name)
        }
        if readings:
            return grid_of(file.name, readings)
    return Grid.of(file.name, "probe", file.arrays["probe"])


def _is_needed(name: str) -> bool:
    """Whether the analysis uses the array `name` of a file of counts, such as `shots` or `axis`.

    Such an array must fit the shape of the counts, whereas any other may be ignored.
    """
    return name in _LABELS or bool(re.fullmatch(_NEEDED, name))


def _numbered_axes(grid: Grid, file: ArrayFile) -> dict[str, Column]:
    """Make a column of indices for each dimension of a file's counts that has no coordinate.

    `grid` has the shape and the dimensions of the counts in `file`. Each column is named after its
    dimension, so that a later check can refuse to average along it, unless it is one like `repeat`.
    """
    labelled: set[int] = set()
    for name, array in file.arrays.items():
        if column_name(name) in _LABELS or name in grid.dimensions:
            labelled.update(*grid.placements(array))
    columns = {}
    for axis, dimension in enumerate(grid.dimensions):
        if axis not in labelled and len(grid.shape) > 1:
            name = dimension or f"dimension_{grid.positions[axis]}"
            columns[column_name(name)] = Column(name, numbers_along(grid, axis))
    return columns


def _in_label_order(grid: Grid, columns: dict[str, Column]) -> dict[str, Column]:
    """Return the arrays `columns` of a dataset of counts, sorted by each dimension's coordinate.

    `grid` has their shape and dimensions. Sorting undoes any reordering of the dataset by the user.
    """
    columns = dict(columns)
    for axis, dimension in enumerate(grid.dimensions):
        labels = columns.get(column_name(dimension))
        if labels is None or labels.values.size != grid.shape[axis]:
            continue
        are_numbers = labels.values.dtype.kind in "iuf"
        if not are_numbers and dimension not in _LABELS:
            continue
        order = np.argsort(labels.values.ravel(), kind="stable")
        for key, (header, values) in list(columns.items()):
            if values.shape[axis] > 1:
                columns[key] = Column(header, values.take(order, axis))
    return columns
