"""List the arrays of any HDF5 file, with h5py."""

import math
import posixpath
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from qcns.arrays import Array
from qcns.datasets.hdf5_inspection import HDF5_FAULTS, Inventory, damaged, filters_of
from qcns.readers.arrays.attributes import USEFUL_KEY, listed_coordinates, plain_attributes
from qcns.readers.arrays.compound import as_complex, fields_of, holds_complex_numbers
from qcns.readers.arrays.encoding import decoded_array
from qcns.readers.arrays.stored import ArrayFile, Index, Stored, check_bytes, unnamed_axes

_ONLY_A_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


def hdf5_arrays(path: Path, inventory: Inventory) -> ArrayFile:
    """List the arrays of an open HDF5 file, without reading their values.

    `inventory` lists the groups, datasets and links of the file at `path`. An array of records is
    split into one array for each field, with a path like `table/field`.
    """
    around = _surroundings(inventory)
    arrays: dict[str, Stored] = {}
    columns: dict[str, Stored] = {}
    unreadable = dict(inventory.unreadable)
    for name, dataset in inventory.datasets.items():
        try:
            if obstacle := _obstacle(dataset):
                unreadable[name] = obstacle
                continue
            array = stored_dataset(path, name, dataset, around[posixpath.dirname(name)])
        except HDF5_FAULTS:
            unreadable[name] = "has a type that NumPy lacks"
            continue
        if str(array.attributes.get("NAME")).startswith(_ONLY_A_DIMENSION):
            continue
        if holds_complex_numbers(dataset.dtype):
            arrays[name] = as_complex(array, dataset.dtype)
        elif dataset.dtype.names and len(dataset.dtype.names) == 1:  # as QUA saves each stream
            for only_field in fields_of(name, array, dataset.dtype).values():
                arrays[name] = replace(only_field, attributes=array.attributes)
        elif dataset.dtype.names:
            columns |= fields_of(name, array, dataset.dtype)
        elif named_columns := _named_columns(name, array):
            arrays |= named_columns
        else:
            arrays[name] = decoded_array(array, dataset)
    arrays |= columns

    linked: dict[str, Stored] = {}
    for alias in inventory.aliases:
        behind_link = _under_alias(arrays, alias, inventory.target_of(alias))
        linked |= behind_link
        if not behind_link:
            unreadable[alias] = "is a link that leads to no array in this file"
    return ArrayFile.of(str(path), arrays | linked, unreadable)


def stored_dataset(path: Path, name: str, dataset: Any, around: dict[str, Any]) -> Stored:
    """Wrap an h5py `dataset` in an object that knows its shape, and reads its values on demand.

    `path` is the file, and `name` is the dataset's path inside it. `around` holds the attributes of
    the HDF5 groups that contain the dataset.
    """
    shape = dataset.shape

    def read(index: Index) -> Array:
        taken = np.broadcast_to(False, shape)[index].size
        chunk = math.prod(dataset.chunks or [1])  # which is unpacked whole, even for one value
        check_bytes(path, name, max(taken, chunk) * dataset.dtype.itemsize)
        try:
            return np.asarray(dataset[index])
        except HDF5_FAULTS:
            raise damaged(path) from None

    attributes = _attributes(dataset)
    coordinates = listed_coordinates(name, attributes)
    dimensions = _dimensions(name, dataset)
    return Stored(shape, dataset.dtype.kind, read, dimensions, attributes, around, coordinates)


def _obstacle(dataset: Any) -> str:
    """Why a dataset cannot be read as an array of numbers or texts, or "" if it can."""
    dtype = dataset.dtype
    if dataset.shape is None:
        return "is empty"
    for number in filters_of(dataset):
        if not h5py.h5z.filter_avail(number):
            return f"is compressed with the filter {number}, which h5py lacks"
    is_text = h5py.check_string_dtype(dtype) is not None
    if dtype.kind in "OV" and not is_text and not dtype.names:
        return "holds lists, references or raw bytes, and not one number in each place"
    return ""


def _attributes(holder: Any) -> dict[str, Any]:
    """Read the attributes that qcns uses from an HDF5 group or dataset. Skip unreadable ones."""
    attributes = {}
    for key in holder.attrs:
        if isinstance(key, str) and USEFUL_KEY.fullmatch(key.strip()):
            try:
                value = holder.attrs[key]
            except HDF5_FAULTS:
                continue
            if not isinstance(value, h5py.Empty):
                attributes[key] = value
    return plain_attributes(attributes)


def _surroundings(inventory: Inventory) -> dict[str, dict[str, Any]]:
    """The attributes of each HDF5 group, by its path, including those of its parent groups.

    `inventory` lists the groups of an open file. A group's own attribute overrides a parent's.
    """
    by_group: dict[str, dict[str, Any]] = {}
    for name, group in inventory.groups.items():  # a group is listed before those inside it
        outer = by_group.get(posixpath.dirname(name), {})
        by_group[name] = outer | _attributes(group)
    return by_group


def _dimensions(name: str, dataset: Any) -> tuple[str, ...]:
    """Name each axis of an HDF5 dataset by the path of its dimension scale, or else by "".

    A dimension scale is the array of coordinates that HDF5 attaches to an axis. `name` is the path
    of `dataset` in its file, and names the axis if the dataset is itself such a scale.
    """
    if dataset.ndim == 1 and "CLASS" in dataset.attrs and dataset.is_scale:
        return (name,)
    try:
        scales = dataset.attrs["DIMENSION_LIST"]
        names = [_path_of_scale(dataset, references) for references in scales]
    except (*HDF5_FAULTS, AttributeError):
        return unnamed_axes(dataset.shape)
    return tuple(names) if len(names) == dataset.ndim else unnamed_axes(dataset.shape)


def _path_of_scale(dataset: Any, references: Any) -> str:
    """Return the path of the array of coordinates along one axis of an HDF5 `dataset`, or "".

    `references` point to the arrays that are attached to that axis, which HDF5 calls dimension
    scales. The first is taken.
    """
    if len(references) == 0:
        return ""
    return dataset.file[references[0]].name.strip("/")


def _named_columns(name: str, matrix: Stored) -> dict[str, Stored]:
    """Split a matrix into its columns, if its attribute `column_names` names them, as in PycQED.

    The result maps a path `name/column` to each column, where `name` is the matrix's path in the
    HDF5 file. It is empty if the columns have no names.
    """
    headers = matrix.attributes.get("column_names")
    if not isinstance(headers, list) or matrix.shape[1:] != (len(headers),):
        return {}
    return {
        f"{name}/{header}": matrix.part((slice(None), position)).as_column(position, len(headers))
        for position, header in enumerate(headers)
    }


def _under_alias(arrays: dict[str, Stored], alias: str, target: str) -> dict[str, Stored]:
    """Return the arrays that an HDF5 link leads to, each by its path through that link.

    The link at the path `alias` points to the array or the group at the path `target`. `arrays`
    maps the paths of all the file's arrays to those arrays.
    """
    return {
        alias + name.removeprefix(target): array
        for name, array in arrays.items()
        if name == target or name.startswith(f"{target}/")
    }
