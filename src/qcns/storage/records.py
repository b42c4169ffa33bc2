"""Typed results that store themselves as self-describing netCDF datasets.

A record is a dataclass whose fields are declared with `variable`. Storage goes through netCDF4
directly, because importing xarray takes longer than most of the workflow's jobs.
"""

import dataclasses
import importlib.metadata
import json
import platform
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import netCDF4
import numpy as np

import qcns
from qcns.arrays import Array
from qcns.errors import InputError
from qcns.storage.atomic import atomic_path
from qcns.storage.settings import Settings

if TYPE_CHECKING:
    import xarray

FORMAT_VERSION = 1
_LIBRARIES = ("numpy", "scipy", "numba", "highspy", "netCDF4", "xarray")


def variable(dimensions: str, units: str, long_name: str, **attributes: Any) -> Any:
    """Declare a field of a record. `dimensions` has a word for each, and none for a scalar."""
    attributes = {"units": units, "long_name": long_name, **attributes}
    return dataclasses.field(metadata={"dimensions": dimensions.split(), "attributes": attributes})


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Record:
    """The base of every stored result."""

    title: ClassVar[str]

    def _variables(self) -> Iterator[tuple[str, list[str], Array, dict[str, Any]]]:
        for field in dataclasses.fields(self):
            values = np.asarray(getattr(self, field.name))
            yield field.name, field.metadata["dimensions"], values, field.metadata["attributes"]

    @classmethod
    def concatenate(cls, parts: Sequence[Self], dimension: str, **joined: Array) -> Self:
        """Join records along the `dimension` that leads their variables, bar those `joined`."""
        for name, dimensions, _, _ in parts[0]._variables():
            if dimensions[:1] == [dimension] and name not in joined:
                joined[name] = np.concatenate([getattr(part, name) for part in parts])
        return dataclasses.replace(parts[0], **joined)

    def to_xarray(self) -> "xarray.Dataset":
        """The record as an xarray dataset."""
        import xarray

        variables = {name: tuple(rest) for name, *rest in self._variables()}
        return xarray.Dataset(variables, attrs={"title": self.title})

    def save(self, path: str | Path, settings: Settings | None = None) -> None:
        """Write the record atomically, with the `settings` that made it."""
        with atomic_path(Path(path)) as partial:
            try:
                with netCDF4.Dataset(partial, "w") as dataset:
                    dataset.setncatts({"title": self.title, **_provenance(settings or {})})
                    for name, dimensions, values, attributes in self._variables():
                        _write_variable(dataset, name, dimensions, values).setncatts(attributes)
            except RuntimeError as error:
                raise OSError(str(error)) from error

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read a record of this kind, or of a kind that extends it."""
        with open_netcdf(Path(path)) as dataset:
            names = [field.name for field in dataclasses.fields(cls)]
            if missing := [name for name in names if name not in dataset.variables]:
                raise InputError(
                    f"{path}: lacks the variable '{missing[0]}', so it does not hold "
                    f"'{cls.title}'. Check that this is the right file."
                )
            return cls(**{name: _read_variable(dataset[name]) for name in names})


def read_settings(path: Path) -> Settings:
    """The settings that made a dataset."""
    with open_netcdf(path) as dataset:
        return dict(json.loads(getattr(dataset, "config", "{}")))


@contextmanager
def open_netcdf(path: Path) -> Iterator[netCDF4.Dataset]:
    """Open a dataset to read. A damaged file, or one from a later release, is an `InputError`."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. Check the path.")
    try:
        with netCDF4.Dataset(path.absolute()) as dataset:
            dataset.set_auto_mask(False)
            version = getattr(dataset, "qcns_format_version", FORMAT_VERSION)
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{path}: has format version {version}, and this qcns reads up to "
                    f"{FORMAT_VERSION}. Upgrade qcns."
                )
            yield dataset
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: is truncated, damaged or not netCDF ({cause}). Copy it again, or, if the "
            "workflow made it, delete it and run the workflow again."
        ) from error


def _provenance(settings: Settings) -> dict[str, Any]:
    """No time and no host name, so that the same inputs give the same dataset."""
    provenance = {
        "qcns_format_version": FORMAT_VERSION,
        "qcns_version": qcns.__version__,
        "config": json.dumps(settings, sort_keys=True),
        "seed": settings.get("seed", "none: nothing random went into this dataset"),
        "python_version": platform.python_version(),
    }
    return provenance | {f"{name}_version": importlib.metadata.version(name) for name in _LIBRARIES}


def _write_variable(
    dataset: netCDF4.Dataset, name: str, dimensions: list[str], values: Array
) -> Any:
    for dimension, size in zip(dimensions, values.shape, strict=True):
        if dimension not in dataset.dimensions:
            dataset.createDimension(dimension, size)
    if values.dtype.kind in "UO":
        text = dataset.createVariable(name, str, dimensions)
        text[... if dimensions else 0] = values.astype(object) if dimensions else str(values)
        return text
    if values.dtype.kind == "b":
        values = values.astype(np.int8)
    numbers = dataset.createVariable(name, values.dtype, dimensions, fill_value=False)
    numbers[...] = values
    return numbers


def _read_variable(stored: Any) -> Any:
    values = np.asarray(stored[...], str if stored.dtype is str else None)
    return values if values.ndim else values.item()
