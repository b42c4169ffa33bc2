"""Build a table of decay curves from an HDF5, npz or netCDF file, or from an xarray dataset."""

import itertools
from dataclasses import replace

import numpy as np

from qcns.arrays import Array
from qcns.readers.arrays.attributes import description_of, units_of
from qcns.readers.arrays.axes import Grid
from qcns.readers.arrays.stored import ArrayFile
from qcns.readers.arrays.to_table import Column, leaf_of, numbers_along, read_column, table_of
from qcns.readers.curves import polar
from qcns.readers.curves.array_choice import Choice, key_of, neighbours
from qcns.readers.curves.array_doubts import check_attributes, doubts_about_groups
from qcns.readers.curves.array_names import with_columns_listed
from qcns.readers.curves.array_places import Places
from qcns.readers.curves.calibration_points import POINTS_AFTER, points_after
from qcns.readers.curves.wildcards import has_wildcard
from qcns.readers.curves.words import Wanted, is_word, says_repeats
from qcns.readers.sheets.from_arrays import without_empty_rows
from qcns.readers.sheets.other_columns import may_number_repeats
from qcns.readers.tables.columns import Layout, Table, column_name

_COUNTED = ("survived", "probability", "coherence")

Columns = dict[str, Column]  # by their keys in the table


def curves_of_arrays(file: ArrayFile, wanted: Wanted) -> tuple[Table, Wanted]:
    """Flatten the arrays of decay curves in a file into a table, with one row for each reading.

    `wanted` holds the user's arguments, such as `signal=y0`. They are returned with the table,
    rewritten so that they name the table's headers in place of the file's arrays.
    """
    file = with_columns_listed(file)
    own_names = {path: leaf_of(path) for path, *_ in neighbours(file, [], []).values()}
    wanted = polar.with_polar_words(wanted, own_names)
    choice = Choice.of(file, wanted)
    check_attributes(file, wanted, choice)
    polar_warning = _checked_for_polar(file, wanted, choice)
    places = Places.of(file, wanted, choice)
    grid = places.grid

    columns, keys = _read(places, choice, wanted)
    time_axes = _time_axes(grid, [columns[keys[path]].values for path in choice.times])
    columns, axes = _label_axes(grid, _other_axes(grid, time_axes), columns, keys, wanted)
    along_time = time_axes[-1] if time_axes else None
    if "references" in wanted.constants and len(grid.shape) > 1 and along_time is not None:
        columns[POINTS_AFTER] = Column("", np.flip(numbers_along(grid, along_time)))

    measured = choice.times | choice.readings
    table = table_of(grid, columns, along_time, list(measured.values()))
    labels = [path for path in places.coordinates if path in keys and path not in grid.dimensions]
    layout = Layout(axes=tuple(axes), coordinates=tuple(keys[path] for path in labels))
    table = replace(table, layout=layout, file_headers=tuple(file.arrays))
    for note in [polar_warning, *doubts_about_groups(file, choice), *places.notes]:
        if note:
            table = table.with_note(note)
    headers = {path: columns[key].header for path, key in keys.items()}
    return _without_gaps(table, choice, keys, wanted), _naming_headers(wanted, choice, headers)


def _checked_for_polar(file: ArrayFile, wanted: Wanted, choice: Choice) -> str | None:
    """Refuse arrays of magnitude and phase that the user has named as I and Q.

    `wanted` holds the user's arguments, such as `I=y0`, and `choice` the arrays of the `file` that
    they name. The result is a warning if `signal=…` names a magnitude or a phase, which is not
    linear in the qubit's population. Otherwise it is None.
    """
    descriptions = {}
    for word, arrays in choice.of_words.items():
        path, array = next(iter(arrays.items()))
        units = units_of(leaf_of(path), array.attributes, array.surroundings)
        parts = [leaf_of(path), description_of(array.attributes), *units]
        descriptions[word] = " ".join(part for part in parts if part)
    polar.check_words(file.name, wanted, descriptions)
    return polar.doubt_about_signal(descriptions.get("signal", ""))


def _read(places: Places, choice: Choice, wanted: Wanted) -> tuple[Columns, dict[str, str]]:
    """Read the arrays of a file of decay curves as the columns of a table.

    `places` holds the arrays, with their matched axes. The result is the columns by name, and a map
    from each array's path to its column's name. An array that the user named, as `choice` records,
    gets a temporary name. The others keep their own, so that qcns can recognise them, as can the
    options `--select` and `--by`, whose names are in `wanted`.
    """
    columns = {}
    keys = {}
    named = choice.named
    for number, (path, (array, placement)) in enumerate(places.arrays.items()):
        if path in named:
            key = f"array_{number}"
        elif column_name(path) in wanted.labels:
            key = column_name(path)
        else:
            key = key_of(path)
        if key not in columns:
            name = path if path in named else leaf_of(path)
            columns[key] = read_column(places.grid, name, array, placement)
            keys[path] = key
    return columns, keys


def _time_axes(grid: Grid, times: list[Array]) -> list[int]:
    """List the axes of a file's measured values along which time changes, the longest last.

    `grid` holds the shape of the measured values, and each array in `times` broadcasts to it.
    """
    axes = range(len(grid.shape))
    changing = [axis for axis in axes if any(_changes_along(values, axis) for values in times)]
    return sorted(changing, key=lambda axis: grid.shape[axis])


def _changes_along(values: Array, axis: int) -> bool:
    """Whether an array's values change along one axis. NaN is ignored."""
    if values.dtype.kind not in "iuf":
        return bool((values != values.take([0], axis)).any())
    return bool((np.fmax.reduce(values, axis) > np.fmin.reduce(values, axis)).any())


def _other_axes(grid: Grid, time_axes: list[int]) -> list[int]:
    """List the axes of the readings' array that may separate one decay curve from another.

    `grid` holds the shape of that array of measured values, and `time_axes` lists the axes along
    which the times change. The result is all the other axes, followed by the `time_axes` if there
    are several. A 1D array gives an empty list.
    """
    if len(grid.shape) < 2:
        return []
    others = [axis for axis in range(len(grid.shape)) if axis not in time_axes]
    return others + time_axes if len(time_axes) > 1 else others


def _label_axes(
    grid: Grid, axes: list[int], columns: Columns, keys: dict[str, str], wanted: Wanted
) -> tuple[Columns, list[str]]:
    """Give a table a column that tells apart the decay curves along each of a matrix's `axes`.

    `grid` holds the axes of that matrix of measured values. `columns` are the table's so far, and
    `keys` maps each array's path to its column's name. An axis with no array of coordinates gets a
    column 0, 1, 2…. The result is all the columns, and the names of those that may number repeats
    of one curve, which must be tested before averaging. The user's argument `rows=repeats` in
    `wanted` turns that test off.
    """
    columns = dict(columns)
    to_test = []
    are_repeats = "rows" in wanted.constants
    for axis in axes:
        dimension = grid.dimensions[axis]
        if dimension in keys:
            key = keys[dimension]
            if not may_number_repeats(key) and not says_repeats(key):
                continue  # it is the pulses, or a setting, which is never pooled
        else:
            key = _free_name(key_of(dimension), columns)
            if are_repeats and key not in wanted.labels:
                continue
            columns[key] = Column(key, numbers_along(grid, axis))
        if not are_repeats:
            to_test.append(key)
    return columns, to_test


def _free_name(dimension: str, columns: Columns) -> str:
    """Choose a name for a new column that holds the index along one axis of an array.

    It is the axis's own name, `dimension`, unless that is empty, is among the existing `columns`,
    or has another meaning for qcns. It is then the first free one of row, row_2, row_3…
    """
    if says_repeats(dimension) and is_word(dimension):
        dimension = "repeat"  # since shots is the name of a column too
    numbered_rows = (f"row_{number}" for number in itertools.count(2))
    names = itertools.chain([dimension, "row"], numbered_rows)
    return next(name for name in names if name and not is_word(name) and name not in columns)


def _without_gaps(table: Table, choice: Choice, keys: dict[str, str], wanted: Wanted) -> Table:
    """Drop a table's rows that a stopped run, or a shorter curve, has left empty.

    `choice` says which of the file's arrays hold the times and the readings, and `keys` maps their
    paths to the columns of the `table`. If the user's arguments in `wanted` declare calibration
    points at the end of each curve, each row's distance from that end is recorded.
    """
    times = [keys[path] for path in choice.times]
    readings = [keys[path] for path in choice.readings]
    counted = [keys[path] for path in choice.readings if key_of(path) in _COUNTED]
    kept = without_empty_rows(table, times + readings)
    kept = without_empty_rows(kept, counted)
    needs_positions = "references" in wanted.constants and POINTS_AFTER not in table.cells
    if len(kept) < len(table) and needs_positions and times:
        # The references would have come last, so the last measured points are not references.
        following = points_after(table, times[0])
        kept = kept.with_columns(**{POINTS_AFTER: following[kept.row_numbers - 1]})
    return kept


def _naming_headers(wanted: Wanted, choice: Choice, headers: dict[str, str]) -> Wanted:
    """Rewrite the user's arguments, such as `signal=y0`, to name a table's headers and not arrays.

    `wanted` holds the arguments, and `choice` the file's arrays that they name. `headers` maps the
    path of each array to the header of the column that was made of it.
    """
    values = {}
    for word, arrays in choice.of_words.items():
        if not has_wildcard(wanted.words[word].value):
            [path] = arrays
            values[word] = headers[path]
    return wanted.naming(**values)
