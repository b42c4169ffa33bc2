"""The contents of a netCDF file or of an xarray dataset, in one plain form.

Files go through netCDF4 directly, because importing xarray takes longer than most jobs' work.
"""

import json
import math
import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from qcns.arrays import Array
from qcns.datasets.atomic import atomic_path
from qcns.datasets.hdf5_inspection import inventory_of, is_hdf5
from qcns.errors import InputError
from qcns.limits import MOST_STORED_VALUES

with warnings.catch_warnings():  # Cython's harmless notice, which NumPy's own filter may not catch
    warnings.filterwarnings("ignore", "numpy.ndarray size changed")
    import netCDF4

if TYPE_CHECKING:
    import xarray

Source: TypeAlias = "str | os.PathLike[str] | xarray.Dataset"
FORMAT_VERSION = 5
ESTIMATORS = ("linear", "log_ratio", "corrected")  # from the worst to the best
SIGNATURES = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
# These label a dataset's values as its dimensions do, so xarray gets them as coordinates.
_COORDINATES = ("modulation_frequency", "detuning", "t2", "point")
_HEAD = 65_536  # bytes; qcns's own files state their format version within the first 10,000


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    values: Array
    attributes: dict[str, Any]

    def taken(self, dimension: str, positions: Array) -> "Variable":
        """The values at these `positions` along a dimension, if the variable has it."""
        if dimension not in self.dimensions:
            return self
        return self._replace(values=self.values.take(positions, self.dimensions.index(dimension)))


@dataclass(frozen=True)
class Contents:
    """The variables and the attributes of a netCDF file or of an xarray dataset.

    `name` is what an error calls the source. Missing floats are NaN.
    """

    name: str
    variables: dict[str, Variable]
    attributes: dict[str, Any]

    @property
    def settings(self) -> dict[str, Any]:
        """The settings that made the dataset; none if qcns did not write it."""
        try:
            is_ours = "qcns_format_version" in self.attributes
            return dict(json.loads(self.attributes.get("config", "{}"))) if is_ours else {}
        except (ValueError, TypeError):
            raise InputError(f"{self.name}: its 'config' is not JSON. Restore it.") from None

    def to_xarray(self) -> "xarray.Dataset":
        import xarray  # slow to import, and jobs never need it

        variables = {name: tuple(found) for name, found in self.variables.items()}
        coordinates = [name for name in _COORDINATES if name in variables]
        return xarray.Dataset(variables, attrs=self.attributes).set_coords(coordinates)

    def coordinates_of(self, name: str) -> list[str]:
        """The coordinates that label a variable, apart from those that name its dimensions."""
        dimensions = self.variables[name].dimensions
        if name in _COORDINATES or dimensions == (name,):
            return []
        present = {x: self.variables[x].dimensions for x in _COORDINATES if x in self.variables}
        return [x for x, own in present.items() if own != (x,) and set(own) <= set(dimensions)]

    def in_label_order(self) -> "Contents":
        """The contents with each dimension in the order of its labels, which users may change.

        Numbers rise, axes run from x to z, and the best estimator is the last.
        """
        variables = self.variables
        for name, (dimensions, labels, _) in self.variables.items():
            if dimensions != (name,):
                continue
            if name == "estimator":
                labels = np.array([(*ESTIMATORS, x).index(x) for x in labels])
            elif labels.dtype.kind not in "iuf" and name not in ("axis", "cross", "sign", "noise"):
                continue
            if (np.diff(order := np.argsort(labels, kind="stable")) < 0).any():
                variables = {key: x.taken(name, order) for key, x in variables.items()}
        return replace(self, variables=variables)


def name_of(source: object, argument: str) -> str:
    """What an error calls a file, or anything else that was passed as `argument`."""
    return str(source) if isinstance(source, str | os.PathLike) else argument


def read_contents(source: Source, argument: str = "dataset") -> Contents:
    """Read a file, or the dataset that was passed as `argument`."""
    if isinstance(source, str | os.PathLike):
        contents = _from_file(Path(source))
    elif hasattr(source, "data_vars"):
        variables = {
            str(name): Variable(tuple(map(str, found.dims)), found.values, found.attrs)
            for name, found in source.variables.items()
        }
        contents = Contents(argument, variables, dict(source.attrs))
    else:
        raise InputError(
            f"{argument}: must be an xarray.Dataset or the path of one, not "
            f"{type(source).__name__}."
        )
    version = contents.attributes.get("qcns_format_version", 1)
    if not any(np.array_equal(version, known) for known in range(1, FORMAT_VERSION + 1)):
        raise InputError(
            f"{contents.name}: has format version {version}, and this qcns reads up to "
            f"{FORMAT_VERSION}. Upgrade qcns."
        )
    return contents


def write_contents(path: Path, contents: Contents) -> None:
    """Write a file atomically."""
    with atomic_path(path) as partial:
        try:
            _write(partial, contents)
        except PermissionError:  # which is also how HDF5 reports a file system with no locks
            _write_without_locks(partial, contents)


@contextmanager
def netcdf_file(path: Path) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Open a netCDF file, for its variables by their paths, still unread, and its attributes."""
    try:
        _require_whole(path)
        with _opened(path) as dataset:
            yield dict(_variables_in(dataset)), dataset.__dict__
    except PermissionError as error:
        if not os.access(path, os.R_OK):
            raise InputError(f"{path}: may not be read. Check its permissions.") from error
        raise _damaged(path) from error
    except (OSError, RuntimeError, UnicodeDecodeError, AttributeError) as error:
        raise _damaged(path) from error


def read_variable(stored: Any) -> Array:
    """The values of one variable of an open netCDF file."""
    if stored.dtype is str:
        return np.asarray(stored[...], str)
    stored.set_always_mask(False)
    values = stored[...]
    if values.dtype == "S1":  # netCDF 3 stores text as characters, along a last dimension
        return netCDF4.chartostring(values) if values.ndim > 1 else values.astype(str)
    if np.ma.is_masked(values) and values.dtype.kind in "iuf":
        return np.ma.filled(values.astype(float), np.nan)
    return np.asarray(values)


def default_fill_value(dtype: np.dtype) -> Any:
    """What netCDF leaves in the places of a variable that were never written, or None."""
    value = netCDF4.default_fillvals.get(dtype.str[1:])
    return None if value is None else np.array(value, dtype)


def is_plain_hdf5(path: Path) -> bool:
    """Whether a file is HDF5, but not netCDF."""
    if not is_hdf5(path):
        return False
    with path.open("rb") as file:
        if b"qcns_format_version" in file.read(_HEAD):
            return False  # which saves each job of the workflow the import of h5py
    with inventory_of(path) as inventory:
        return not inventory.is_netcdf()


def _from_file(path: Path) -> Contents:
    if not path.is_file():
        raise InputError(f"{path}: no such file. Check the path.")
    if is_plain_hdf5(path):
        raise InputError(
            f"{path}: is HDF5, but not a netCDF dataset as qcns writes them. Give the .nc file of "
            "a result here. Measured data go to qcns reconstruct, after --measurements."
        )
    with netcdf_file(path) as (stored, attributes):
        if sum(math.prod(found.shape) for found in stored.values()) > MOST_STORED_VALUES:
            raise InputError(f"{path}: holds over {MOST_STORED_VALUES:,} values. Split it.")
        variables = {}
        for name, found in stored.items():
            values = read_variable(found)
            dimensions = found.dimensions[: values.ndim]
            variables[name] = Variable(dimensions, values, _attributes_of(found))
        return Contents(str(path), variables, attributes)


def _variables_in(group: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """The variables of a file and of its groups, each by its path, as in "data/x0"."""
    yield from ((path + name, found) for name, found in group.variables.items())
    for name, inner in group.groups.items():
        yield from _variables_in(inner, f"{path}{name}/")


def _attributes_of(stored: Any) -> dict[str, Any]:
    """A variable's attributes, without the list of its coordinates, which is written anew."""
    return {key: value for key, value in stored.__dict__.items() if key != "coordinates"}


def _require_whole(path: Path) -> None:
    """Refuse a truncated file of netCDF 3, whose missing values the library would read as zeros."""
    with path.open("rb") as file:
        if file.read(4) not in (b"CDF\x01", b"CDF\x02"):
            return
    from scipy.io import netcdf_file as mapped  # slow to import, and qcns writes netCDF 4

    try:
        mapped(path, mmap=True).close()  # which lays out every variable, and reads no value
    except (ValueError, TypeError, IndexError, KeyError):
        raise _damaged(path) from None


def _opened(path: Path) -> netCDF4.Dataset:
    """With weak references, a closed file is freed at once, though a job collects no garbage."""
    try:
        return netCDF4.Dataset(path.absolute(), keepweakref=True)
    except OSError:
        # HDF5 reports a lock that it cannot take as it does damage. A copy in memory needs none.
        return netCDF4.Dataset("copy", memory=path.read_bytes() or b"empty", keepweakref=True)


def _damaged(path: Path) -> InputError:
    return InputError(
        f"{path}: is truncated, damaged or not netCDF. Close any program that is writing it. Then "
        "copy it again or, if the workflow made it, delete it and run the workflow again."
    )


def _write(path: Path, contents: Contents) -> None:
    try:
        with netCDF4.Dataset(path, "w") as dataset:
            dataset.setncatts(contents.attributes)
            for name, (dimensions, values, attributes) in contents.variables.items():
                stored = _write_variable(dataset, name, dimensions, values)
                stored.setncatts(attributes)
                if coordinates := contents.coordinates_of(name):
                    stored.setncattr("coordinates", " ".join(coordinates))  # as CF prescribes
    except RuntimeError as error:
        raise OSError(str(error)) from error


def _write_without_locks(path: Path, contents: Contents) -> None:
    """Write through a new process, as HDF5 reads its setting for locks only when it is loaded.

    A file that netCDF builds in memory needs no lock either, but has another layout.
    """
    script = f"from {__name__} import _write_from_input; _write_from_input()"
    command = [sys.executable, "-P", "-c", script]
    environment = os.environ | {
        "HDF5_USE_FILE_LOCKING": "FALSE",  # nobody else knows the file's name
        "OPENBLAS_NUM_THREADS": "1",
        "PYTHONPATH": os.pathsep.join(map(str, sys.path)),
    }
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stderr=pipe, env=environment) as writer:
        assert writer.stdin is not None
        with suppress(BrokenPipeError):  # the writer has failed, and says why
            pickle.dump((path, contents), writer.stdin, protocol=5)  # which copies no array
        _, said = writer.communicate()
    if writer.returncode:
        lines = said.decode(errors="replace").splitlines()
        raise OSError(lines[-1] if lines else "the process that wrote it was killed")


def _write_from_input() -> None:
    """The other end of `_write_without_locks`."""
    path, contents = pickle.load(sys.stdin.buffer)
    try:
        _write(path, contents)
    except OSError as error:
        sys.exit(error.strerror or str(error))


def _write_variable(
    dataset: netCDF4.Dataset, name: str, dimensions: tuple[str, ...], values: Array
) -> Any:
    for dimension, size in zip(dimensions, values.shape, strict=True):
        if dimension not in dataset.dimensions:
            dataset.createDimension(dimension, size)
    if values.dtype.kind in "UO":
        text = dataset.createVariable(name, str, dimensions)
        if values.size:
            text[...] = values.astype(str)
        return text
    numbers = dataset.createVariable(name, values.dtype, dimensions, fill_value=False)
    if values.size:
        numbers[...] = values
    return numbers
