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
    """An unread array, and the axis of the readings along which each of its own axes runs."""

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
        """Match each chosen array to the readings' axes. A needed one must fit in just one way."""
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
        """Add a needed array. Raise an InputError unless it fits the grid in just one way."""
        if path in self.arrays:
            return
        placements = self._placements(path, array)
        if len(placements) > 1:
            raise self.grid.ambiguous(path)
        self.arrays[path] = Placed(array, placements[0])

    def _add_reading(self, path: str, array: Stored) -> None:
        """Add an array of readings. It must fill the grid, or its values would count many times."""
        if array.size != math.prod(self.grid.shape):
            raise self._unequal(path, array)
        self._add(path, array)

    def _add_companion(self, path: str, array: Stored, *, is_needed: bool) -> None:
        """Add an array such as the shots or errors. If it does not fit and is optional, warn."""
        fits = self.grid.placements(array) and self.grid.has_dimensions_of(array)
        if is_needed or fits:
            self._add(path, array)
        else:
            self.notes.append(
                f"the array '{path}' plays no part, as it does not lie along the axes of the "
                "readings. If it belongs to them, name it in a word"
            )

    def _add_if_it_fits(self, path: str, array: Stored) -> bool:
        """Add an optional array if it fits the grid in just one way, and return whether it does."""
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
                f"{self.grid.source}: '{self.grid.name}' has the shape {self.shape}, and '{path}' "
                f"has {array.size} times, so qcns cannot tell which axis is time. Add the word "
                f"time_axis={positions[-1]} if each row is a curve, or time_axis={positions[0]} if "
                "each column is."
            )
        self.arrays[path] = Placed(array, placements[positions.index(chosen)])

    def _stated_position(self, path: str, wanted: Wanted, possible: list[int]) -> int:
        """The readings' axis that the user gave in `time_axis=N`. It must be among `possible`."""
        position = int(wanted.constants["time_axis"])
        if position < 0:
            position += len(self.shape)
        if position not in possible:
            raise InputError(
                f"{self.grid.source}: the word {wanted.written('time_axis')} disagrees with the "
                f"file, where '{path}' runs along another axis of '{self.grid.name}'. Leave that "
                "word out."
            )
        return position

    def _placements(self, path: str, array: Stored) -> list[Placement]:
        """Every way in which an array fits the grid. Raise an InputError if there is none."""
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
