"""Read the channels of a Labber log file, with the names and the units that Labber shows.

A log is a group with these objects. A file's first log is its root, and later ones are `Log_2`…

    Data/Data            (step, channel, sweep): the innermost loop, and all the outer ones together
    Data/Channel names   the name of each channel, and "Real" or "Imaginary" for half a complex one
    Channels             a table with each channel's `name` and `unitPhys`
    Step list            a table with the `channel_name` of each channel that is stepped
    Traces/NAME          (point, part, step × sweep): a channel that gives a trace at each step
    Traces/NAME_t0dt     (1 or step × sweep, 2): the start and the step of that trace's own axis
"""

import math
import posixpath
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.datasets.hdf5_inspection import Inventory
from qcns.readers.arrays.attributes import plain_value
from qcns.readers.arrays.stored import ArrayFile, Stored, check_bytes

_SUFFIXES = {"Real": ".real", "Imaginary": ".imag"}
_ALL = slice(None)
_BOOKKEEPING = re.compile(
    r"(^|/)(Channel(s| names)|Instrument(s| config)|Log list|Step (list|config)|Views)(/|$)"
    r"|(^|/)Data/Data$"  # which would give the channels without their units
)


def with_labber_channels(path: Path, inventory: Inventory, file: ArrayFile) -> ArrayFile:
    """Add the quantities that the measurement program Labber logged to a list of a file's arrays.

    `file` holds the arrays of the HDF5 file at `path`, and `inventory` lists its groups. In the
    result, each logged quantity (a channel) is an array with its name and unit, and these come
    first. Labber's tables of settings are dropped. Any other HDF5 file is returned unchanged.
    """
    channels: dict[str, Stored] = {}
    for group in inventory.groups:
        log = _Log(path, inventory, file.arrays, group)
        if log.is_labber():
            channels |= log.scalar_channels() | log.traces()
    if not channels:
        return file
    others = {
        name: array
        for name, array in file.arrays.items()
        if name not in channels and not _BOOKKEEPING.search(name)
    }
    return ArrayFile.of(file.name, channels | others, file.unreadable)


@dataclass(frozen=True)
class _Log:
    """A reader for one HDF5 `group` that may hold a log of the measurement program Labber.

    `arrays` holds all the arrays of the file, by their paths. `path` is the file, and `inventory`
    lists its h5py groups and datasets.
    """

    path: Path
    inventory: Inventory
    arrays: Mapping[str, Stored]
    group: str

    def is_labber(self) -> bool:
        """Whether this HDF5 group holds a measurement that the program Labber has logged.

        It does if it has the 3D array `Data/Data`, and a name for each quantity in that array.
        """
        data = self.arrays.get(self._inside("Data/Data"))
        if data is None or len(data.shape) != 3:
            return False
        names = self._texts("Data/Channel names/name")
        return len(names) == len(self._texts("Data/Channel names/info")) == data.shape[1]

    def scalar_channels(self) -> dict[str, Stored]:
        """Return the quantities that Labber logged as one number at each step, by their paths.

        Each is a 2D array that is read on demand. Its first axis is the measurement's innermost
        loop, and its second is all the outer loops together.
        """
        names = self._texts("Data/Channel names/name")
        halves = self._texts("Data/Channel names/info")
        channels = {}
        for position, (name, half) in enumerate(zip(names, halves, strict=True)):
            key = self._inside(name) + _SUFFIXES.get(half, "")
            channels[key] = replace(
                self._scalar_channel(position),
                attributes={"units": self._units.get(name, "")},
                coordinates=self._stepped,
            )
        return channels

    def traces(self) -> dict[str, Stored]:
        """Return the quantities that Labber logged as a whole trace at each step, by their paths.

        Each is a 3D array, whose axes are the samples of the trace, the measurement's innermost
        loop, and all its outer loops. The trace's x values are listed too, with a path such as
        "Digitizer - Trace/Time".
        """
        folder = self._inside("Traces")
        channels = {}
        for path, stored in self.arrays.items():
            if posixpath.dirname(path) != folder or len(stored.shape) != 3:
                continue
            name = posixpath.basename(path)
            attributes = self.inventory.datasets[path].attrs
            is_complex = bool(attributes.get("complex", False))
            parts = 2 if is_complex else 1
            if stored.shape[1] != parts:
                continue  # it has an axis of its own among its parts, and writers differ on where
            trace = self._trace(stored, name, is_complex)
            channels[self._inside(name)] = trace
            if axis := self._axis_of_trace(path, trace, attributes):
                axis_name = plain_value(attributes.get("x, name", "x"))
                channels[self._inside(f"{name}/{axis_name}")] = axis
        return channels

    def _scalar_channel(self, position: int) -> Stored:
        """Return the logged quantity with the index `position` in a Labber file's `Data/Data`.

        The result is a 2D array that is read on demand. Its axes are the measurement's innermost
        loop and all its outer loops. It has NaN at the steps that a stopped run did not reach.
        """
        channel = self._data.part((_ALL, position, _ALL))
        # In a run that was stopped, only the first steps of the last sweep were measured.
        attributes = self.inventory.groups[self._inside("Data")].attrs
        measured = attributes.get("Entries, last trace")

        def values() -> Array:
            numbers = channel.values().astype(float)
            if isinstance(measured, int | np.integer) and not attributes.get("Completed", False):
                numbers[measured:, -1] = np.nan
            return numbers

        return replace(channel, read=lambda index: values()[index], dimensions=self._loops)

    def _trace(self, stored: Stored, name: str, is_complex: bool) -> Stored:
        """Reshape the `stored` traces of the quantity `name` in a Labber file to a 3D array.

        The axes are the samples of a trace, the measurement's innermost loop, and all its outer
        loops. Traces that a stopped run did not reach are NaN. With `is_complex`, the stored real
        and imaginary parts are combined.
        """
        points, _, entries = stored.shape
        steps, _, sweeps = self._data.shape
        sweeps = max(sweeps, math.ceil(entries / steps))

        def values() -> Array:
            check_bytes(self.path, name, points * steps * sweeps * np.dtype(complex).itemsize)
            parts = stored.values()
            if is_complex:
                measured = parts[:, 0] + 1j * parts[:, 1]
                missing = complex(np.nan, np.nan)
            else:
                measured = parts[:, 0].astype(float)
                missing = np.nan
            padded = np.full((points, steps * sweeps), missing)
            padded[:, :entries] = measured
            return padded.reshape(points, steps, sweeps, order="F")  # the step runs fastest

        return Stored(
            shape=(points, steps, sweeps),
            kind="c" if is_complex else "f",
            read=lambda index: values()[index],
            dimensions=(self._inside("point"), *self._loops),
            attributes={"units": self._units.get(name, "")},
            coordinates=self._stepped,
        )

    def _axis_of_trace(self, path: str, trace: Stored, attributes: Any) -> Stored | None:
        """Return the x values, usually times, of the `trace` stored at `path` in a Labber file.

        The trace's HDF5 `attributes` give their unit. The result is None if the file stores no x
        values, or if they change from one step of the measurement to the next.
        """
        stored = self.arrays.get(f"{path}_t0dt")
        if stored is None or stored.shape[1:] != (2,):
            return None
        grids = np.unique(stored.values(), axis=0)
        if len(grids) > 1:
            return None
        start, step = grids[0]
        return Stored(
            shape=trace.shape[:1],
            kind="f",
            read=lambda index: (start + step * np.arange(trace.shape[0]))[index],
            dimensions=trace.dimensions[:1],
            attributes={"units": plain_value(attributes.get("x, unit", ""))},
        )

    @property
    def _data(self) -> Stored:
        """Labber's array `Data/Data`, with the axes (inner loop, logged quantity, outer loops)."""
        return self.arrays[self._inside("Data/Data")]

    @property
    def _loops(self) -> tuple[str, str]:
        """The names of the two axes of a Labber measurement: its inner loop, and its outer ones."""
        return self._inside("step"), self._inside("sweep")

    @cached_property
    def _units(self) -> dict[str, str]:
        """The physical unit of each quantity in a Labber log file, by the quantity's name."""
        names = self._texts("Channels/name")
        return dict(zip(names, self._texts("Channels/unitPhys"), strict=False))

    @cached_property
    def _stepped(self) -> tuple[str, ...]:
        """The paths of the arrays of the settings that a Labber measurement sweeps over."""
        names = self._texts("Step list/channel_name") or self._texts("Step list")  # if it is alone
        return tuple(map(self._inside, names))

    def _texts(self, path: str) -> list[str]:
        """Read the array at `path` in a Labber log as a list of texts, or [] if it is absent."""
        column = self.arrays.get(self._inside(path))
        if column is None:
            return []
        return [str(plain_value(text)) for text in column.values().ravel()]

    def _inside(self, name: str) -> str:
        """The full HDF5 path of the object `name` in the group that holds this Labber log."""
        return f"{self.group}/{name}" if self.group else name
