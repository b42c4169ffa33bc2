"""Match the axes of each chosen array to the axes of the readings, from their shapes alone."""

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
    """An array that is not read yet, with the match of its axes to those of the array of readings.

    `placement` gives the readings' axis for each axis of `array` that is longer than 1.
    """

    array: Stored
    placement: Placement


@dataclass
class Places:
    """The `arrays` to read from a file of decay curves, each matched to the axes of the readings.

    `grid` holds those axes, and `shape` is that of the readings as they are stored. `coordinates`
    are the arrays that are read only because the file gives them as labels. `notes` are warnings
    about the arrays that did not fit.
    """

    grid: Grid
    shape: tuple[int, ...]
    arrays: dict[str, Placed] = field(default_factory=dict)
    coordinates: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, file: ArrayFile, wanted: Wanted, choice: Choice) -> Self:
        """Match the axes of each array in `choice` to the axes of the array of readings.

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
        """Add a required array to those that will be read.

        An InputError is raised unless it fits the readings' axes in exactly one way.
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
        """Add an optional array if it fits the readings' axes in one way. Return True if so."""
        fits = len(self.grid.placements(array)) == 1 and self.grid.has_dimensions_of(array)
        if fits:
            self._add(path, array)
        return fits

    def _add_times(self, path: str, array: Stored, wanted: Wanted) -> None:
        """Add the array of times, on the readings' axis that has the same length.

        If several axes have that length, the user must choose one with `time_axis=N`.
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
                f"name if each row is a curve, or time_axis={positions[0]} if each column is."
            )
        self.arrays[path] = Placed(array, placements[positions.index(chosen)])

    def _stated_position(self, path: str, wanted: Wanted, possible: list[int]) -> int:
        """Return the index of the time axis that the user gave in the argument `time_axis=N`.

        An InputError is raised unless it is among the `possible` axes of the readings.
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
        """List the ways to match an array's axes to the axes of the readings.

        An InputError is raised if there is none.
        """
        placements = self.grid.placements(array)
        if not placements:
            raise self._unequal(path, array)
        return placements

    def _unequal(self, path: str, array: Stored) -> InputError:
        """The InputError for an array whose length differs from the readings', with advice."""
        advice = "Name arrays that were measured together."
        if len(self.shape) == len(array.shape) == 1:
            longer = path if array.size > self.shape[0] else self.grid.name
            start = shlex.quote(f"{longer}[:{min(array.size, self.shape[0])}]")
            advice += f" If the run was stopped early, name the part that was measured: {start}."
        return InputError(f"{self.grid.unequal(path, array)} {advice}")
