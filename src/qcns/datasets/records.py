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
from qcns.datasets.netcdf import Contents, Source, Variable, read_contents, write_contents
from qcns.datasets.settings import Settings, merged
from qcns.errors import InputError, about

if TYPE_CHECKING:
    import xarray

_LIBRARIES = ("numpy", "scipy", "numba", "netCDF4", "xarray")


def variable(dimensions: str, units: str, long_name: str, since: int = 1, **attributes: Any) -> Any:
    """Declare a field of a record. `dimensions` has a word for each, and none for a scalar.

    A field that came with a later format version, `since`, is None where a dataset lacks it. A
    dataset's version is the latest among the fields that it holds.
    """
    attributes = {"units": units, "long_name": long_name, **attributes}
    declared = {"dimensions": tuple(dimensions.split()), "attributes": attributes, "since": since}
    return dataclasses.field(default=None if since > 1 else dataclasses.MISSING, metadata=declared)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Record:
    """The base of every stored result. `settings` is the slice of the config that made it."""

    title: ClassVar[str]
    settings: Settings = dataclasses.field(default_factory=dict)

    @classmethod
    @functools.cache
    def _declared(cls) -> dict[str, Any]:
        return {field.name: field.metadata for field in dataclasses.fields(cls) if field.metadata}

    def variables(self) -> dict[str, Variable]:
        """The fields that have a value."""
        return {
            name: Variable(declared["dimensions"], _storable(value), dict(declared["attributes"]))
            for name, declared in self._declared().items()
            if (value := getattr(self, name)) is not None
        }

    def made_with(self, *settings: Settings) -> Self:
        """The record with these settings laid over its own."""
        return dataclasses.replace(self, settings=functools.reduce(merged, settings, self.settings))

    @classmethod
    def concatenate(cls, parts: Sequence[Self], dimension: str, **joined: Any) -> Self:
        """Join records along the `dimension` that leads their variables, bar those `joined`."""
        for name, (dimensions, _, _) in parts[0].variables().items():
            if dimensions[:1] == (dimension,) and name not in joined:
                joined[name] = np.concatenate([getattr(part, name) for part in parts])
        return dataclasses.replace(parts[0], **joined)

    def take(self, dimension: str, chosen: Array) -> Self:
        """Just the entries of a boolean mask along one dimension."""
        taken: dict[str, Any] = {
            name: found.taken(dimension, np.flatnonzero(chosen)).values
            for name, found in self.variables().items()
            if dimension in found.dimensions
        }
        return self if chosen.all() else dataclasses.replace(self, **taken)

    def contents(self) -> Contents:
        """The variables and the provenance: no time and no host, so that runs can be compared."""
        variables, declared = self.variables(), self._declared()
        attributes = {
            "title": self.title,
            "qcns_format_version": max(declared[name]["since"] for name in variables),
            "qcns_version": __version__,
            "config": json.dumps(self.settings, sort_keys=True),
            "seed": self.settings.get("seed", "none: nothing random went into this dataset"),
            **_software(),
        }
        return Contents(self.title, variables, attributes)

    def to_xarray(self) -> "xarray.Dataset":
        """The dataset that `save` would write."""
        return self.contents().to_xarray()

    def save(self, path: str | Path, settings: Settings | None = None) -> None:
        """Write the record atomically, with any further `settings` that made it."""
        write_contents(Path(path), self.made_with(settings or {}).contents())

    @classmethod
    def load(cls, source: "Source | Contents") -> Self:
        """Read a record of this kind, or of a kind that extends it, in the order of its labels."""
        contents = source if isinstance(source, Contents) else read_contents(source)
        contents, fields = contents.in_label_order(), {}
        for name, declared in cls._declared().items():
            if name in contents.variables:
                _check_unit(contents, name, declared["attributes"]["units"])
                fields[name] = arranged(contents, name, declared["dimensions"])
            elif declared["since"] == 1:
                raise InputError(
                    f"{contents.name}: lacks the variable '{name}', so it does not hold "
                    f"'{cls.title}'. Check that this is the right one."
                )
        for name, labels in fields.items():
            if cls._declared()[name]["dimensions"] == (name,) and (
                not len(labels) or len(set(labels)) < len(labels)
            ):
                raise InputError(
                    f"{contents.name}: '{name}' is empty, or has a label twice. Select each "
                    "label once."
                )
        if "failure" in contents.variables and (
            failure := contents.variables["failure"].values.item()
        ):
            raise InputError(f"{contents.name}: this data set has no result, because {failure}")
        with about(contents.name):
            return cls(settings=contents.settings, **fields)._after_selection()

    def _after_selection(self) -> Self:
        """Fit the variables together after a user's `sel`, or refuse one that lost too much."""
        return self


def has_value(number: float | None) -> bool:
    """Whether a record holds this number. In a survey, it is NaN where a data set has none."""
    return number is not None and not np.isnan(number)


def _storable(value: Any) -> Array:
    values = np.asarray(value)
    return values.astype(np.int8) if values.dtype.kind == "b" else values


def _check_unit(contents: Contents, name: str, declared: str) -> None:
    stated = str(contents.variables[name].attributes.get("units", declared))
    if stated != declared and declared != "1":
        raise InputError(
            f"{contents.name}: '{name}' is in {stated[:40]}, and qcns keeps it in {declared}. Pass "
            "the dataset in its own units."
        )


def arranged(contents: Contents, name: str, wanted: tuple[str, ...]) -> Any:
    """The values on the declared dimensions, which `transpose` and `sel` may have changed."""
    found, values, _ = contents.variables[name]
    if not set(found) <= set(wanted):
        raise InputError(
            f"{contents.name}: '{name}' must be on {wanted}, not {found}. If this holds many "
            "data sets, choose one with sel."
        )
    order = [*found, *(dimension for dimension in wanted if dimension not in found)]
    values = values.reshape(values.shape + (1,) * (len(order) - len(found)))
    values = values.transpose([order.index(dimension) for dimension in wanted])
    values = values.astype(str) if values.dtype.kind == "O" else values
    return values if wanted else values.item()


@functools.cache
def _software() -> dict[str, str]:
    versions = {f"{name}_version": metadata.version(name) for name in _LIBRARIES}
    return {"python_version": platform.python_version(), **versions}
