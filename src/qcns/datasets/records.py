"""Typed results that store themselves as self-describing datasets.

A record is a dataclass whose fields are declared with `variable`, and which knows its `settings`.
"""

import dataclasses
import functools
import json
import platform
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from qcns import __version__
from qcns.arrays import Array
from qcns.datasets.declarations import VariableGroup
from qcns.datasets.netcdf import Contents, Source, Variable, read_contents
from qcns.datasets.netcdf_writing import write_contents
from qcns.datasets.settings import Settings, merged
from qcns.errors import InputError, about

if TYPE_CHECKING:
    import xarray

_LIBRARIES = ("numpy", "scipy", "numba", "netCDF4", "xarray")
_LONGEST_QUOTED_UNIT = 40  # characters, so that a damaged attribute does not flood a message


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Record(VariableGroup):
    """The base of every stored result. `settings` is the part of the config that made it."""

    title: ClassVar[str]
    settings: Settings = dataclasses.field(default_factory=dict)

    def variables(self) -> dict[str, Variable]:
        """This result's variables that are not None, by name, in the order of its netCDF file."""
        values = self._values()
        variables = {}
        for name, declared in self._declared().items():
            if name in values:
                stored = _storable(values[name])
                variables[name] = Variable(declared.dimensions, stored, dict(declared.attributes))
        return variables

    def made_with(self, *settings: Settings) -> Self:
        """A copy of the result, whose stored settings are updated with each of the `settings`."""
        return dataclasses.replace(self, settings=functools.reduce(merged, settings, self.settings))

    @classmethod
    def concatenate(cls, parts: Sequence[Self], dimension: str, **joined: Any) -> Self:
        """Join the results in `parts` along a `dimension`, in each variable that starts with it.

        The other variables are those of the first part. `joined` gives the values of any variables
        that the caller has joined in its own way.
        """
        for name, (dimensions, _, _) in parts[0].variables().items():
            if dimensions[:1] == (dimension,) and name not in joined:
                joined[name] = np.concatenate([getattr(part, name) for part in parts])
        return dataclasses.replace(parts[0], **joined)

    def take(self, dimension: str, chosen: Array) -> Self:
        """This result with only the entries along `dimension` where the mask `chosen` is true."""
        if chosen.all():
            return self
        positions = np.flatnonzero(chosen)
        taken = {
            name: stored.taken(dimension, positions).values
            for name, stored in self.variables().items()
            if dimension in stored.dimensions
        }
        return self.with_values(**taken)

    def contents(self) -> Contents:
        """This result's variables, with the settings and software versions that made it.

        They are in the form that goes into a file. No time or host name is included, so that the
        files of two runs can be compared.
        """
        variables = self.variables()
        declared = self._declared()
        attributes = {
            "title": self.title,
            "qcns_format_version": max(declared[name].since for name in variables),
            "qcns_version": __version__,
            "config": json.dumps(self.settings, sort_keys=True),
            "seed": self.settings.get("seed", "none: nothing random went into this dataset"),
            **_software_versions(),
        }
        return Contents(self.title, variables, attributes)

    def to_xarray(self) -> "xarray.Dataset":
        """This result as an xarray dataset, which equals the file that `save` would write."""
        return self.contents().to_xarray()

    def save(self, path: str | Path, settings: Settings | None = None) -> None:
        """Write this result atomically to the netCDF file `path`.

        Any `settings` are added to the stored settings that say how the result was made.
        """
        write_contents(Path(path), self.made_with(settings or {}).contents())

    @classmethod
    def load(cls, source: "Source | Contents") -> Self:
        """Read a stored result into this class from `source`, a netCDF file or an xarray dataset.

        Each dimension is put in the order of its labels, however a user has sorted it.
        """
        contents = source if isinstance(source, Contents) else read_contents(source)
        contents = contents.in_label_order()
        values = cls._read_values(contents)
        cls._require_distinct_labels(contents, values)
        _require_success(contents)
        with about(contents.name):
            return cls._from_values(values, settings=contents.settings)._after_selection()

    @classmethod
    def _read_values(cls, contents: Contents) -> dict[str, Any]:
        """Read this class's variables from a dataset's `contents`, and return them by name.

        An `InputError` is raised if a required one is missing, or has wrong units or dimensions.
        """
        values = {}
        for name, declared in cls._declared().items():
            if name in contents.variables:
                _check_unit(contents, name, declared.attributes["units"])
                values[name] = arranged(contents, name, declared.dimensions)
            elif declared.since == 1:
                raise InputError(
                    f"{contents.name}: lacks the variable '{name}', so it does not hold the kind "
                    f"of data that is needed here, '{cls.title}'. Check that you gave the right "
                    "file or dataset."
                )
        return values

    @classmethod
    def _require_distinct_labels(cls, contents: Contents, values: dict[str, Any]) -> None:
        """Refuse a dataset in which a dimension has no labels, or has one label twice."""
        for name, labels in values.items():
            is_coordinate = cls._declared()[name].dimensions == (name,)
            if is_coordinate and (len(labels) == 0 or len(set(labels)) < len(labels)):
                raise InputError(
                    f"{contents.name}: the coordinate '{name}' is empty, or has a label twice. "
                    "When you select from the dataset, keep at least one label, and each label "
                    "only once."
                )

    def _after_selection(self) -> Self:
        """Return a loaded result made consistent, after a user cut it down with xarray's `sel`.

        This default returns the result unchanged. A class whose variables depend on each other
        overrides it, and raises an `InputError` if the selection has removed too much.
        """
        return self


def has_value(number: float | None) -> bool:
    """Whether a number is neither None nor NaN, which both stand for a missing value."""
    return number is not None and not np.isnan(number)


def arranged(contents: Contents, name: str, wanted: tuple[str, ...]) -> Any:
    """The values of the variable `name`, with their axes in the order of the dimensions `wanted`.

    That undoes a user's `transpose`. A dimension that `sel` has dropped comes back with length 1.
    """
    held, values, _ = contents.variables[name]
    if not set(held) <= set(wanted):
        raise InputError(
            f"{contents.name}: the variable '{name}' has the dimensions {held}, but must be on "
            f"{wanted}. If the dataset holds many data sets, such as several qubits, choose one "
            "with sel, as in dataset.sel(qubit=...)."
        )
    dropped = [dimension for dimension in wanted if dimension not in held]
    values = values.reshape(values.shape + (1,) * len(dropped))
    order = [*held, *dropped]
    values = values.transpose([order.index(dimension) for dimension in wanted])
    if values.dtype.kind == "O":
        values = values.astype(str)
    return values if wanted else values.item()


def _require_success(contents: Contents) -> None:
    """Raise an `InputError` if a user has selected, out of many data sets, one that failed.

    The variable `failure` says why that data set's analysis failed.
    """
    if "failure" not in contents.variables:
        return
    failure = contents.variables["failure"].values.item()
    if failure:
        raise InputError(f"{contents.name}: this data set has no result, because {failure}")


def _storable(value: Any) -> Array:
    """A value as an array that netCDF can store, which has 0 and 1 in place of booleans."""
    values = np.asarray(value)
    return values.astype(np.int8) if values.dtype.kind == "b" else values


def _check_unit(contents: Contents, name: str, declared: str) -> None:
    """Refuse a variable whose unit a user has changed from the `declared` one."""
    stated = str(contents.variables[name].attributes.get("units", declared))
    if stated != declared and declared != "1":
        raise InputError(
            f"{contents.name}: the variable '{name}' is in {stated[:_LONGEST_QUOTED_UNIT]}, but "
            f"qcns needs it in {declared}. Pass the dataset as qcns made it, without converting "
            "its units."
        )


@functools.cache
def _software_versions() -> dict[str, str]:
    """The versions of Python and of the numerical libraries, as attributes of a dataset."""
    versions = {f"{name}_version": metadata.version(name) for name in _LIBRARIES}
    return {"python_version": platform.python_version(), **versions}
