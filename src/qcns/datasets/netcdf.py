"""Reads a netCDF file or an xarray dataset into one plain form, `Contents`.

Files go through netCDF4 directly, because importing xarray takes longer than most jobs' work.
"""

import json
import math
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from qcns.arrays import Array
from qcns.datasets.hdf5_inspection import inventory_of, is_hdf5
from qcns.errors import InputError
from qcns.limits import MOST_STORED_VALUES

with warnings.catch_warnings():  # Cython's harmless notice, which NumPy's own filter may not catch
    warnings.filterwarnings("ignore", "numpy.ndarray size changed")
    import netCDF4 as netCDF4

if TYPE_CHECKING:
    import xarray

Source: TypeAlias = "str | os.PathLike[str] | xarray.Dataset"
FORMAT_VERSION = 5
ESTIMATORS = ("linear", "log_ratio", "corrected")  # from the worst to the best
SIGNATURES = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")  # the first bytes of a netCDF file
_CLASSIC_SIGNATURES = (b"CDF\x01", b"CDF\x02")  # the kinds of netCDF 3 that SciPy can read
# These label a dataset's values as its dimensions do, so xarray gets them as coordinates.
_COORDINATES = ("modulation_frequency", "detuning", "t2", "point")
# The dimensions that are kept in alphabetical order if their labels are texts.
_ALPHABETICAL = ("axis", "cross", "sign", "noise")
_HEAD_BYTES = 65_536  # qcns's own files state their format version within the first 10,000 bytes


class Variable(NamedTuple):
    """One variable of a dataset: the names of its dimensions, its values, and its attributes."""

    dimensions: tuple[str, ...]
    values: Array
    attributes: dict[str, Any]

    def taken(self, dimension: str, positions: Array) -> "Variable":
        """The variable at `positions` along `dimension`, or all of it if it has no such axis."""
        if dimension not in self.dimensions:
            return self
        axis = self.dimensions.index(dimension)
        return self._replace(values=self.values.take(positions, axis))


@dataclass(frozen=True)
class Contents:
    """The variables and the attributes of a netCDF file or of an xarray dataset.

    `name` is the file's path or the argument's name, for error messages. Missing floats are NaN.
    """

    name: str
    variables: dict[str, Variable]
    attributes: dict[str, Any]

    @property
    def settings(self) -> dict[str, Any]:
        """The settings that made the dataset. They are empty if qcns did not write the dataset."""
        if "qcns_format_version" not in self.attributes:
            return {}
        try:
            return dict(json.loads(self.attributes.get("config", "{}")))
        except (ValueError, TypeError):
            raise InputError(
                f"{self.name}: the attribute 'config', which holds the settings that made this "
                "dataset, is not JSON. Use the dataset as qcns wrote it, with that attribute "
                "unchanged."
            ) from None

    def to_xarray(self) -> "xarray.Dataset":
        """The variables and the attributes as an xarray dataset."""
        import xarray  # slow to import, and jobs never need it

        variables = {name: tuple(variable) for name, variable in self.variables.items()}
        coordinates = [name for name in _COORDINATES if name in variables]
        return xarray.Dataset(variables, attrs=self.attributes).set_coords(coordinates)

    def coordinates_of(self, name: str) -> list[str]:
        """The auxiliary coordinates of the variable `name`, such as each probe's frequency.

        An auxiliary coordinate labels a variable's values, but is not one of its dimensions.
        """
        dimensions = self.variables[name].dimensions
        if name in _COORDINATES or dimensions == (name,):
            return []
        coordinates = []
        for coordinate in _COORDINATES:
            if coordinate not in self.variables:
                continue
            own_dimensions = self.variables[coordinate].dimensions
            is_auxiliary = own_dimensions != (coordinate,)
            if is_auxiliary and set(own_dimensions) <= set(dimensions):
                coordinates.append(coordinate)
        return coordinates

    def in_label_order(self) -> "Contents":
        """A copy of the dataset in qcns's own order, in case a user has sorted it another way.

        Numerical coordinates rise, and the qubit's axes run from x to z. The formulas that estimate
        a spectrum (dimension `estimator`) run from the least to the most accurate.
        """
        variables = self.variables
        for name, (dimensions, labels, _) in self.variables.items():
            if dimensions != (name,):
                continue
            order = _label_order(name, labels)
            is_out_of_order = (np.diff(order) < 0).any()
            if is_out_of_order:
                variables = {key: old.taken(name, order) for key, old in variables.items()}
        return replace(self, variables=variables)


def _label_order(dimension: str, labels: Array) -> Array:
    """The positions that sort the labels of a dimension. Texts with no set order stay in place."""
    if dimension == "estimator":
        rank = {estimator: position for position, estimator in enumerate(ESTIMATORS)}
        return np.argsort([rank.get(label, len(rank)) for label in labels], kind="stable")
    if labels.dtype.kind in "iuf" or dimension in _ALPHABETICAL:
        return np.argsort(labels, kind="stable")
    return np.arange(len(labels))


def name_of(source: object, argument: str) -> str:
    """The name of an input in error messages: a file's path, or else the name of the `argument`."""
    return str(source) if isinstance(source, str | os.PathLike) else argument


def read_contents(source: Source, argument: str = "dataset") -> Contents:
    """Read a netCDF file or an xarray dataset, and refuse one of an unknown format version.

    `argument` is the name by which error messages call an xarray dataset.
    """
    if isinstance(source, str | os.PathLike):
        contents = _from_file(Path(source))
    elif hasattr(source, "data_vars"):
        contents = _from_xarray(source, argument)
    else:
        raise InputError(
            f"{argument}: must be an xarray.Dataset or the path of a netCDF file that holds one, "
            f"not {type(source).__name__}."
        )
    version = contents.attributes.get("qcns_format_version", 1)
    if not any(np.array_equal(version, known) for known in range(1, FORMAT_VERSION + 1)):
        raise InputError(
            f"{contents.name}: has format version {version}, but the installed qcns reads only the "
            f"versions 1 to {FORMAT_VERSION}. Upgrade qcns."
        )
    return contents


@contextmanager
def netcdf_file(path: Path) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Open a netCDF file, and yield its unread variables by their paths, and its attributes.

    A failure to read the file, also inside the `with` block, becomes an `InputError`.
    """
    try:
        _require_whole(path)
        with _opened(path) as dataset:
            yield dict(_variables_in(dataset)), dataset.__dict__
    except PermissionError as error:
        if not os.access(path, os.R_OK):
            raise InputError(
                f"{path}: you have no permission to read this file. Check its permissions."
            ) from error
        raise _damaged(path) from error
    except (OSError, RuntimeError, UnicodeDecodeError, AttributeError) as error:
        raise _damaged(path) from error


def read_variable(stored: Any) -> Array:
    """Read the values of one variable of an open netCDF file. Missing numbers become NaN."""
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
    """The value that netCDF leaves in unwritten entries of this `dtype`, or None if it has none."""
    value = netCDF4.default_fillvals.get(dtype.str[1:])  # "f8", without the byte order
    return None if value is None else np.array(value, dtype)


def is_plain_hdf5(path: Path) -> bool:
    """Whether a file is HDF5, but not netCDF."""
    if not is_hdf5(path):
        return False
    with path.open("rb") as file:
        if b"qcns_format_version" in file.read(_HEAD_BYTES):
            return False  # which saves each job of the workflow the import of h5py
    with inventory_of(path) as inventory:
        return not inventory.is_netcdf()


def _from_xarray(dataset: Any, name: str) -> Contents:
    """The contents of an xarray dataset, which error messages will call `name`."""
    variables = {}
    for key, variable in dataset.variables.items():
        dimensions = tuple(str(dimension) for dimension in variable.dims)
        variables[str(key)] = Variable(dimensions, variable.values, variable.attrs)
    return Contents(name, variables, dict(dataset.attrs))


def _from_file(path: Path) -> Contents:
    """Read all the variables and the attributes of a netCDF file into memory."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. Check the path.")
    if is_plain_hdf5(path):
        raise InputError(
            f"{path}: is HDF5, but not a netCDF dataset as qcns writes them. Give the .nc file of "
            "a qcns result here. If this file holds measured data, give it to qcns reconstruct "
            "instead, after --measurements."
        )
    with netcdf_file(path) as (unread, attributes):
        value_count = sum(math.prod(stored.shape) for stored in unread.values())
        if value_count > MOST_STORED_VALUES:
            raise InputError(
                f"{path}: holds over {MOST_STORED_VALUES:,} values, which is more than qcns reads "
                "from one file. Split it into smaller files."
            )
        variables = {}
        for name, stored in unread.items():
            values = read_variable(stored)
            dimensions = stored.dimensions[: values.ndim]  # without that of a text's characters
            variables[name] = Variable(dimensions, values, _attributes_of(stored))
        return Contents(str(path), variables, attributes)


def _variables_in(group: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """The variables of a netCDF file and of its groups, each with its path, as in "data/x0"."""
    for name, stored in group.variables.items():
        yield path + name, stored
    for name, inner in group.groups.items():
        yield from _variables_in(inner, f"{path}{name}/")


def _attributes_of(stored: Any) -> dict[str, Any]:
    """A netCDF variable's attributes, without "coordinates", which is made anew on writing."""
    return {key: value for key, value in stored.__dict__.items() if key != "coordinates"}


def _require_whole(path: Path) -> None:
    """Refuse a truncated file of netCDF 3, whose missing values the library would read as zeros."""
    with path.open("rb") as file:
        if file.read(4) not in _CLASSIC_SIGNATURES:
            return
    import scipy.io  # slow to import, and qcns writes netCDF 4

    try:
        scipy.io.netcdf_file(path, mmap=True).close()  # maps every variable, and reads no value
    except (ValueError, TypeError, IndexError, KeyError):
        raise _damaged(path) from None


def _opened(path: Path) -> netCDF4.Dataset:
    """Open the netCDF file `path` for reading, even if HDF5 cannot lock the file.

    It is opened with weak references, so that its memory is freed as soon as it is closed. That
    matters because the workflow's jobs hardly run Python's garbage collector.
    """
    try:
        return netCDF4.Dataset(path.absolute(), keepweakref=True)
    except OSError:
        # HDF5 reports a lock that it cannot take as it does damage. A copy in memory needs none.
        return netCDF4.Dataset("copy", memory=path.read_bytes() or b"empty", keepweakref=True)


def _damaged(path: Path) -> InputError:
    """The error for a file that the netCDF library cannot read."""
    return InputError(
        f"{path}: is truncated, damaged or not netCDF. Close any program that is writing it. Then "
        "copy it again or, if the workflow made it, delete it and run the workflow again."
    )
