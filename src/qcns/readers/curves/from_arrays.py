"""A table of decay curves from the arrays of an HDF5, npz or netCDF file, or an xarray dataset."""

import itertools
import shlex
from dataclasses import dataclass, field, replace

import numpy as np

from qcns.errors import InputError
from qcns.readers.arrays.attributes import description_of, units_of
from qcns.readers.arrays.axes import Grid, Placement, grid_of
from qcns.readers.arrays.stored import ArrayFile, Stored
from qcns.readers.arrays.table import Column, leaf_of, numbers_along, read_column, table_of
from qcns.readers.curves import polar
from qcns.readers.curves.array_choice import Choice, key_of, neighbours
from qcns.readers.curves.array_names import with_columns_listed, with_complex_signal_split
from qcns.readers.curves.wildcards import has_wildcard
from qcns.readers.curves.words import Wanted, is_word, says_repeats
from qcns.readers.sheets.from_arrays import without_empty_rows
from qcns.readers.sheets.other_columns import may_number_repeats
from qcns.readers.tables.columns import Layout, Table, column_name

# The column that says how many points follow a reading in its row of a matrix, for `references`
POINTS_AFTER = "points_after_it"


def curves_of_arrays(file: ArrayFile, wanted: Wanted) -> tuple[Table, Wanted]:
    """A table with a row for each reading, and the words that name its columns by their headers."""
    file = with_columns_listed(file)
    wanted = with_complex_signal_split(file, wanted)
    own_names = {path: leaf_of(path) for path in neighbours(file, []).values()}
    wanted = polar.with_polar_words(wanted, own_names)
    choice = Choice.of(file, wanted)
    doubt = _checked_for_polar(file, wanted, choice)

    builder = _Builder(file, wanted, choice, grid_of(file.name, choice.readings))
    builder.place_arrays()
    builder.read_arrays()
    builder.label_axes()
    table = builder.table()
    return table.with_note(doubt) if doubt else table, builder.words_by_header()


def _checked_for_polar(file: ArrayFile, wanted: Wanted, choice: Choice) -> str | None:
    """Refuse a magnitude and a phase as I and Q, and give any warning about the signal."""
    descriptions = {}
    for word, arrays in choice.of_words.items():
        path, array = next(iter(arrays.items()))
        units = units_of(leaf_of(path), array.attributes, array.surroundings)
        parts = [leaf_of(path), description_of(array.attributes), *units]
        descriptions[word] = " ".join(part for part in parts if part)
    polar.check_quadratures(file.name, wanted, descriptions)
    return polar.doubt_about_signal(descriptions.get("signal", ""))


@dataclass
class _Builder:
    """The steps from the chosen arrays to a table, on the `grid` of their readings.

    `placed` holds each array that is to be read, with its place on the grid. `keys` gives the
    column of each that has been read. `coordinates` and `axes` become the table's `Layout`.
    """

    file: ArrayFile
    wanted: Wanted
    choice: Choice
    grid: Grid
    placed: dict[str, tuple[Stored, Placement]] = field(default_factory=dict)
    keys: dict[str, str] = field(default_factory=dict)
    columns: dict[str, Column] = field(default_factory=dict)
    coordinates: list[str] = field(default_factory=list)
    axes: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def place_arrays(self) -> None:
        """Find the place of each array on the grid, from the shapes alone."""
        for path, array in self.choice.readings.items():
            if array.size != np.prod(self.grid.shape, dtype=object):
                raise self._unequal(path, array)
            self._place(path, array)
        for path, array in self.choice.times.items():
            self.placed[path] = array, self._place_of_times(path, array)
        for path, array in self.choice.named.items():
            self._place(path, array)
        for path, array in self.choice.companions.items():
            if self.grid.placements(array) or key_of(path) in self.wanted.labels:
                self._place(path, array)
            else:
                self.notes.append(
                    f"the array '{path}' plays no part, as its shape {array.shape} does not fit "
                    "that of the readings"
                )
        for path, array in (self.choice.others | self._labels_of_readings()).items():
            if len(self.grid.placements(array)) == 1 and self.grid.has_dimensions_of(array):
                self._place(path, array)
        self.grid.check_size(len(self.placed) + len(self.grid.shape))

    def read_arrays(self) -> None:
        """Read each placed array as a column. One that no word names goes by its own name."""
        for number, (path, (array, placement)) in enumerate(self.placed.items()):
            if path in self.choice.named:
                key, name = f"array_{number}", path
            else:
                key, name = key_of(path), leaf_of(path)
            if column_name(path) in self.wanted.labels and path not in self.choice.named:
                key = column_name(path)
            if key not in self.columns:
                self.keys[path] = key
                self.columns[key] = read_column(self.grid, name, array, placement)

    def label_axes(self) -> None:
        """Say what tells apart the rows along each axis but that of the times."""
        are_repeats = "rows" in self.wanted.constants
        for path in self._labels_of_readings():
            is_only_a_label = path in self.keys and path not in self._chosen()
            if is_only_a_label and path not in self.grid.dimensions:
                self.coordinates.append(self.keys[path])
        for axis in self._other_axes():
            dimension = self.grid.dimensions[axis]
            if dimension in self.choice.named or dimension in self.choice.times:
                continue
            key = self.keys.get(dimension)
            if key is None:
                key = self._free_name(key_of(dimension))
                if are_repeats and key not in self.wanted.labels:
                    continue
                self.columns[key] = Column(key, numbers_along(self.grid, axis))
            elif not may_number_repeats(key):
                continue  # the file names a setting, which is never pooled
            if not says_repeats(key) and not are_repeats:
                self.axes.append(key)

    def table(self) -> Table:
        """The table, without the rows that a run which was stopped has left empty."""
        time_axes = self._time_axes()
        fastest = time_axes[-1] if time_axes else None
        columns = dict(self.columns)
        is_matrix = len(self.grid.shape) > 1
        if "references" in self.wanted.constants and is_matrix and fastest is not None:
            columns[POINTS_AFTER] = Column("", np.flip(numbers_along(self.grid, fastest)))
        arrays = [self.placed[path][0] for path in self.choice.times | self.choice.readings]
        table = table_of(self.grid, columns, fastest, arrays)
        table = replace(table, layout=Layout(tuple(self.axes), tuple(self.coordinates)))
        for note in self.notes:
            table = table.with_note(note)
        measured = [self.keys[path] for path in self.choice.times | self.choice.readings]
        table = without_empty_rows(table, measured)
        # A dataset has such gaps wherever its curves have different times.
        return without_empty_rows(table, self._counted_keys())

    def words_by_header(self) -> Wanted:
        """The words, with each value as the exact header of its column in the table."""
        headers = {}
        for word, arrays in self.choice.of_words.items():
            if not has_wildcard(self.wanted.words[word].value):
                [path] = arrays
                headers[word] = self.columns[self.keys[path]].header
        return self.wanted.naming(**headers)

    def _place(self, path: str, array: Stored) -> None:
        if path in self.placed:
            return
        placements = self.grid.placements(array)
        if not placements:
            raise self._unequal(path, array)
        if len(placements) > 1:
            raise self.grid.ambiguous(path)
        self.placed[path] = array, placements[0]

    def _place_of_times(self, path: str, array: Stored) -> Placement:
        """The axis that is as long as the times is time. If several are, the user must say."""
        placements = self.grid.placements(array)
        if not placements:
            raise self._unequal(path, array)
        if "time_axis" in self.wanted.constants and len(placements[0]) == 1:
            placements = [x for x in placements if x == (self._stated_time_axis(),)]
            if not placements:
                raise InputError(
                    f"{self.file.name}: the word {self.wanted.written('time_axis')} disagrees with "
                    f"the file, where '{path}' runs along another axis of '{self.grid.name}'. "
                    "Leave that word out."
                )
        if len(placements) == 1:
            return placements[0]
        if len(placements[0]) > 1:
            raise self.grid.ambiguous(path)
        first, last = (self.grid.positions[x[0]] for x in (placements[0], placements[-1]))
        raise InputError(
            f"{self.file.name}: '{self.grid.name}' has the shape {self._shape_of_readings()}, and "
            f"'{path}' has {array.size} times, so qcns cannot tell which axis is time. Add the "
            f"word time_axis={last} if each row is a curve, or time_axis={first} if each column is."
        )

    def _stated_time_axis(self) -> int | None:
        """The axis of the grid that the word `time_axis` names, as NumPy counts."""
        position = int(self.wanted.constants["time_axis"])
        if position < 0:
            position += len(self._shape_of_readings())
        return self.grid.positions.index(position) if position in self.grid.positions else None

    def _shape_of_readings(self) -> tuple[int, ...]:
        return self.choice.readings[self.grid.name].shape

    def _unequal(self, path: str, array: Stored) -> InputError:
        cure = "Name arrays that were measured together."
        if len(self.grid.shape) == len(array.shape) == 1:
            lengths = {path: array.size, self.grid.name: self.grid.shape[0]}
            longer = max(lengths, key=lambda name: lengths[name])
            start = shlex.quote(f"{longer}[:{min(lengths.values())}]")
            cure += f" If the run was stopped early, name the part that was measured: {start}."
        return InputError(f"{self.grid.unequal(path, array)} {cure}")

    def _labels_of_readings(self) -> dict[str, Stored]:
        """The arrays that the file itself gives as the coordinates of its readings."""
        if "rows" in self.wanted.constants:
            return {}
        listed = [path for array in self.choice.readings.values() for path in array.coordinates]
        paths = [path for path in (*self.grid.dimensions, *listed) if path in self.file.arrays]
        # A coordinate with one of qcns's own names counts by that name, or is replaced by a word.
        return {path: self.file.arrays[path] for path in paths if not is_word(key_of(path))}

    def _chosen(self) -> dict[str, Stored]:
        choice = self.choice
        return choice.named | choice.times | choice.readings | choice.companions | choice.others

    def _time_axes(self) -> list[int]:
        """The axes along which the times change, with the longest last."""
        axes = set()
        for path in self.choice.times:
            times = self.columns[self.keys[path]].values
            axes |= {axis for axis in range(times.ndim) if _changes_along(times, axis)}
        return sorted(axes, key=lambda axis: (self.grid.shape[axis], axis))

    def _other_axes(self) -> list[int]:
        """The axes that may hold different curves. If the times change along several, any may."""
        if len(self.grid.shape) < 2:
            return []
        time_axes = self._time_axes()
        others = [axis for axis in range(len(self.grid.shape)) if axis not in time_axes]
        return others + time_axes if len(time_axes) > 1 else others

    def _free_name(self, dimension: str) -> str:
        """A name for the numbers along an axis: its dimension's, or else row, row_2 and so on."""
        names = itertools.chain([dimension, "row"], (f"row_{n}" for n in itertools.count(2)))
        if says_repeats(dimension) and is_word(dimension):
            names = itertools.chain(["repeat"], names)  # shots is the name of a column too
        return next(
            name for name in names if name and not is_word(name) and name not in self.columns
        )

    def _counted_keys(self) -> list[str]:
        counted = ("survived", "probability", "coherence")
        return [self.keys[path] for path in self.choice.readings if key_of(path) in counted]


def _changes_along(values: np.ndarray, axis: int) -> bool:
    """Whether some values differ along an axis. An empty place differs from nothing."""
    if values.dtype.kind not in "iuf":
        return bool((values != values.take([0], axis)).any())
    return bool((np.fmax.reduce(values, axis) > np.fmin.reduce(values, axis)).any())
