"""List the arrays of a netCDF file or of an xarray dataset, with their named dimensions."""

import posixpath
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.datasets.netcdf import netcdf_file, read_variable
from qcns.readers.arrays.attributes import listed_coordinates, plain_attributes
from qcns.readers.arrays.stored import ArrayFile, Index, Stored, check_bytes

_POINTER_BYTES = 8  # which stand in an array for each text of any length


@contextmanager
def netcdf_arrays(path: Path) -> Iterator[ArrayFile]:
    """Open a netCDF file in a `with` block, and yield its arrays without reading their values.

    When an array is read, its missing values are marked and its `scale_factor` is applied.
    """
    with netcdf_file(path) as (variables, _):
        arrays = {name: _of_variable(path, name, variable) for name, variable in variables.items()}
        yield ArrayFile.of(str(path), arrays, {})


def dataset_arrays(dataset: Any, name: str) -> ArrayFile:
    """List the arrays of an xarray dataset. `name` is what error messages call the dataset."""
    around = plain_attributes(dataset.attrs)
    coordinates = tuple(map(str, dataset.coords))
    arrays = {
        str(key): _of_xarray(variable, around, coordinates)
        for key, variable in dataset.variables.items()
    }
    return ArrayFile.of(name, arrays, {})


def _of_variable(path: Path, name: str, variable: Any) -> Stored:
    """Wrap a netCDF `variable` in an object that has its attributes, and reads values on demand.

    `path` is the file, and `name` is the variable's path inside it.
    """
    dtype = np.dtype(variable.dtype)
    shape = variable.shape
    if dtype == "S1" and (len(shape) > 1 or "_Encoding" in variable.ncattrs()):
        shape = shape[:-1]  # netCDF 3 stores text as characters, along a last dimension

    def read(index: Index) -> Array:
        check_bytes(path, name, int(variable.size) * (dtype.itemsize or _POINTER_BYTES))
        return read_variable(variable)[index]

    around: dict[str, Any] = {}
    group = variable.group()
    while group is not None:
        around = plain_attributes(group.__dict__) | around
        group = group.parent
    attributes = plain_attributes(variable.__dict__)
    dimensions = [
        posixpath.join(dimension.group().path, dimension.name).strip("/")
        for dimension in variable.get_dims()[: len(shape)]
    ]
    coordinates = listed_coordinates(name, attributes)
    return Stored(shape, dtype.kind, read, tuple(dimensions), attributes, around, coordinates)


def _of_xarray(variable: Any, around: Mapping[str, Any], coordinates: tuple[str, ...]) -> Stored:
    """Wrap an xarray `variable` in an object that has its attributes, and reads values on demand.

    `around` holds the attributes of its dataset, and `coordinates` names the dataset's coordinates.
    """
    return Stored(
        shape=variable.shape,
        kind=variable.dtype.kind,
        read=lambda index: variable[index].values,
        dimensions=tuple(map(str, variable.dims)),
        attributes=plain_attributes(variable.attrs),
        surroundings=around,
        coordinates=coordinates,
    )
