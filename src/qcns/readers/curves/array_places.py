"""Work out how each array in a file of decay curves lines up with the array of measured values."""

import math
import shlex
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from qcns.errors import InputError
from qcns.readers.arrays.axes import Grid, Placement, grid_of
from qcns.readers.arrays.stored import ArrayFile, Stored
from qcns.readers.curves.array_choice import Choice, key_of
from qcns.readers.curves.words import Wanted


class Placed(NamedTuple):
    """An `array` in a file, such as the times, and how it lines up with the measured values.

    For each axis of `array` that is longer than 1, `placement` gives the matching axis of the array
    of measured values.
    """

    array: Stored
    placement: Placement


@dataclass
class Places:
    """The `arrays` to read from a file of decay curves, each matched to the axes of the readings.

    The readings are the measured values. `grid` holds their axes, and `shape` is their shape as
    stored. `coordinates` lists the arrays that are read only because the file names them as
    coordinates, such as a swept flux. `notes` are warnings about the arrays that did not fit.
    """

    grid: Grid
    shape: tuple[int, ...]
    arrays: dict[str, Placed] = field(default_factory=dict)
    coordinates: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, file: ArrayFile, wanted: Wanted, choice: Choice) -> Self:
        """Match the axes of a `file`'s arrays, such as its times, to those of its measured values.

        `choice` holds the arrays to read, and `wanted` the user's arguments, such as `time_axis=1`.
        An InputError is raised if a required array does not fit, or fits in several ways.
        """
        grid = grid_of(file.name, choice.readings)
        places = cls(grid, choice.readings[grid.name].shape)
        for path, array in choice.readings.items():
            places._add_reading(path, array)
        for path, array in choice.times.items():
            places._add_times(path, array, wanted)
        for path, array in choice.named.items():
            places._add(path, array)
        for path, array in choice.companions.items():
            places._add_companion(path, array, is_needed=key_of(path) in wanted.labels)
        for path, array in choice.others.items():
            places._add_if_it_fits(path, array)
        if "rows" not in wanted.constants:
            for path, array in choice.coordinates(file, grid).items():
                if not choice.holds(path) and places._add_if_it_fits(path, array):
                    places.coordinates.append(path)
        grid.check_size(len(places.arrays) + len(grid.shape))
        return places

    def _add(self, path: str, array: Stored) -> None:
        """Add the required `array`, which is at `path` in its file, to those that will be read.

        An InputError is raised unless its axes match those of the file's measured values in exactly
        one way.
        """
        if path in self.arrays:
            return
        placements = self._placements(path, array)
        if len(placements) > 1:
            raise self.grid.ambiguous(path)
        self.arrays[path] = Placed(array, placements[0])

    def _add_reading(self, path: str, array: Stored) -> None:
        """Add an array of readings, such as I or Q, to the arrays that will be read.

        An InputError is raised if it is smaller than the largest array of readings, because its
        values would then be repeated and counted many times.
        """
        if array.size != math.prod(self.grid.shape):
            raise self._unequal(path, array)
        self._add(path, array)

    def _add_companion(self, path: str, array: Stored, *, is_needed: bool) -> None:
        """Add an array that describes the readings, such as their shots or their standard errors.

        If it does not fit the readings' axes, it is left out with a warning. With `is_needed`, an
        array of the wrong shape raises an InputError instead.
        """
        fits = self.grid.placements(array) and self.grid.has_dimensions_of(array)
        if is_needed or fits:
            self._add(path, array)
        else:
            self.notes.append(
                f"the array '{path}' plays no part, as it does not lie along the axes of the "
                "readings. If it belongs to them, name it in a word"
            )

    def _add_if_it_fits(self, path: str, array: Stored) -> bool:
        """Add the optional `array` at `path` to those to read from a file, if its shape fits.

        It fits if its axes match those of the file's measured values in exactly one way. The result
        says whether it was added.
        """
        fits = len(self.grid.placements(array)) == 1 and self.grid.has_dimensions_of(array)
        if fits:
            self._add(path, array)
        return fits

    def _add_times(self, path: str, array: Stored, wanted: Wanted) -> None:
        """Match the `array` of times at `path` to the equally long axis of the measured values.

        The array is then among those to read from the file. If several axes have that length, an
        InputError is raised, unless the user's arguments in `wanted` choose one with `time_axis=N`.
        """
        placements = self._placements(path, array)
        if len(placements[0]) != 1:
            self._add(path, array)
            return
        positions = [self.grid.positions[axis] for (axis,) in placements]
        if "time_axis" in wanted.constants:
            chosen = self._stated_position(path, wanted, positions)
        elif len(positions) == 1:
            chosen = positions[0]
        else:
            raise InputError(
                f"{self.grid.source}: the array '{self.grid.name}' has the shape {self.shape}, and "
                f"'{path}' has {array.size} times, which fit more than one axis. So qcns cannot "
                f"tell which axis is time. Add the word time_axis={positions[-1]} after the file's "
                "name in the command if each row is a decay curve, or "
                f"time_axis={positions[0]} if each column is."
            )
        self.arrays[path] = Placed(array, placements[positions.index(chosen)])

    def _stated_position(self, path: str, wanted: Wanted, possible: list[int]) -> int:
        """Return the index of the time axis that the user gave in the argument `time_axis=N`.

        `wanted` holds the user's arguments. `possible` lists the axes of the measured values that
        fit the array of times at `path`. An InputError is raised if N is not among them.
        """
        position = int(wanted.constants["time_axis"])
        if position < 0:
            position += len(self.shape)
        if position not in possible:
            raise InputError(
                f"{self.grid.source}: the argument {wanted.written('time_axis')} after the file's "
                f"name disagrees with the file, where the times '{path}' run along another axis of "
                f"the array '{self.grid.name}'. Leave that argument out."
            )
        return position

    def _placements(self, path: str, array: Stored) -> list[Placement]:
        """List the ways to match the axes of `array` to those of a file's measured values.

        Each way is a tuple, with an axis of the measured values for each axis of `array`. If there
        is none, an InputError names the array by its `path`.
        """
        placements = self.grid.placements(array)
        if not placements:
            raise self._unequal(path, array)
        return placements

    def _unequal(self, path: str, array: Stored) -> InputError:
        """Return the InputError for the `array` at `path`, if it and the readings differ in shape.

        For two 1D arrays, it shows how to cut the longer, as is needed if a run was stopped early.
        """
        advice = "Name arrays that were measured together."
        if len(self.shape) == len(array.shape) == 1:
            longer = path if array.size > self.shape[0] else self.grid.name
            start = shlex.quote(f"{longer}[:{min(array.size, self.shape[0])}]")
            advice += f" If the run was stopped early, name the part that was measured: {start}."
        return InputError(f"{self.grid.unequal(path, array)} {advice}")
