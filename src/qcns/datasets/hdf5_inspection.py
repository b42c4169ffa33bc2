"""What an HDF5 file holds, found without reading its values or leaving the file.

A netCDF-4 file is an HDF5 file too, but most HDF5 files are not netCDF. The netCDF library follows
their links into other files, and crashes on some of their types. So it is given only the files
that pass `Inventory.is_netcdf`.
"""

import posixpath
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from qcns.errors import InputError

# h5py turns each of the HDF5 library's errors into one of these.
HDF5_FAULTS = (OSError, RuntimeError, KeyError, ValueError, TypeError)

_SIGNATURE = b"\x89HDF"
_SMALLEST_USER_BLOCK = 512  # bytes before the signature; a larger block is 2, 4, 8… times this
_LZF = 32000  # the number of h5py's own compression, which the netCDF library lacks


def is_hdf5(path: Path) -> bool:
    """Whether a file has HDF5's signature: at its start, or after a header as MATLAB writes one."""
    try:
        size = path.stat().st_size
        if not path.is_file():
            return False  # a pipe can be read only once
        with path.open("rb") as file:
            offset = 0
            while offset < size:
                file.seek(offset)
                if file.read(len(_SIGNATURE)) == _SIGNATURE:
                    return True
                offset = max(2 * offset, _SMALLEST_USER_BLOCK)
    except (OSError, ValueError):
        pass  # the reader that is tried next says why the file cannot be read
    return False


def damaged(path: object) -> InputError:
    """The error to raise for an HDF5 file that the HDF5 library cannot read."""
    return InputError(
        f"{path}: is truncated or damaged. Close any program that is writing it. Then copy it "
        "again or, if the workflow made it, delete it and run the workflow again."
    )


@dataclass
class Inventory:
    """The objects of an open HDF5 file, each by its path, as in "data/x0". The root group is "".

    `aliases` gives the path that each soft link, or each second name of a group, stands for.
    `unreadable` says why an object cannot be read, in words that follow its name.
    """

    groups: dict[str, Any] = field(default_factory=dict)
    datasets: dict[str, Any] = field(default_factory=dict)
    aliases: dict[str, str] = field(default_factory=dict)
    unreadable: dict[str, str] = field(default_factory=dict)

    def target_of(self, alias: str) -> str:
        """The path inside the HDF5 file to which the link `alias` leads, through any further links.

        If the links form a circle, the result is the path of one of those links.
        """
        path = alias
        for _ in self.aliases:  # no chain without a circle has more steps
            if path not in self.aliases:
                break
            path = self.aliases[path]
        return path

    def is_netcdf(self) -> bool:
        """Whether a netCDF library wrote the HDF5 file, and it holds only what netCDF can read."""
        datasets = list(self.datasets.values())
        is_marked = "_NCProperties" in self.groups[""].attrs
        is_marked = is_marked or any("_Netcdf4Dimid" in dataset.attrs for dataset in datasets)
        if not is_marked or self.aliases or self.unreadable:
            return False
        try:
            if not all(map(_has_netcdf_attributes, [*self.groups.values(), *datasets])):
                return False
            return all(map(_is_netcdf_variable, datasets))
        except HDF5_FAULTS:
            return False


@contextmanager
def inventory_of(path: Path) -> Iterator[Inventory]:
    """Open an HDF5 file, and yield the `Inventory` of its objects."""
    import h5py  # slow to import, and qcns's own datasets do not need it

    # Through a Python file HDF5 takes no lock, so a file that is open elsewhere can be read too.
    with path.open("rb") as stream:
        try:
            file = h5py.File(stream, "r")
        except (*HDF5_FAULTS, OverflowError):
            raise damaged(path) from None
        with file:
            try:
                inventory = _listed(file)
            except HDF5_FAULTS:
                raise damaged(path) from None
            yield inventory


def filters_of(dataset: Any) -> list[int]:
    """The numbers of the HDF5 filters, such as a compression, with which a dataset is stored."""
    properties = dataset.id.get_create_plist()
    return [properties.get_filter(position)[0] for position in range(properties.get_nfilters())]


def _listed(file: Any) -> Inventory:
    """The inventory of an open HDF5 file.

    Only hard links are followed, since every other kind of link may lead out of the file.
    """
    import h5py

    inventory = Inventory()
    first_paths = {file["/"].id: ""}
    waiting = [("", file["/"])]
    while waiting:
        group_path, group = waiting.pop()
        inventory.groups[group_path] = group
        inner_groups = []
        for name in group:
            raw_name = name if isinstance(name, bytes) else name.encode()
            path = posixpath.join(group_path, raw_name.decode(errors="replace"))
            link_type = group.id.links.get_info(raw_name).type
            if link_type == h5py.h5l.TYPE_SOFT:
                target = group.id.links.get_val(raw_name).decode(errors="replace")
                target = posixpath.normpath(posixpath.join("/", group_path, target))
                inventory.aliases[path] = target.strip("/")
                continue
            if link_type != h5py.h5l.TYPE_HARD:
                inventory.unreadable[path] = "is a link to another file"
                continue
            try:
                member = group[name]
            except HDF5_FAULTS:
                inventory.unreadable[path] = "is damaged"
                continue
            if isinstance(member, h5py.Dataset):
                inventory.datasets[path] = member
            elif isinstance(member, h5py.Group) and member.id in first_paths:
                inventory.aliases[path] = first_paths[member.id]
            elif isinstance(member, h5py.Group):
                first_paths[member.id] = path
                inner_groups.append((path, member))
        waiting += reversed(inner_groups)  # so that they are taken in the file's order
    _set_outside_data_apart(inventory)
    return inventory


def _set_outside_data_apart(inventory: Inventory) -> None:
    """Mark as unreadable each dataset of an inventory whose values lie in other files.

    Even asking for the shape of such a dataset would open those files.
    """
    inside = {
        path
        for path, dataset in inventory.datasets.items()
        if not dataset.is_virtual and not dataset.external
    }
    for path, dataset in list(inventory.datasets.items()):
        if path not in inside and not _is_view_of(dataset, inside):
            del inventory.datasets[path]
            inventory.unreadable[path] = "keeps its values in another file"


def _is_view_of(dataset: Any, paths: set[str]) -> bool:
    """Whether a dataset is virtual, and takes all its values from `paths` in its own file."""
    if not dataset.is_virtual:
        return False
    properties = dataset.id.get_create_plist()
    return all(
        properties.get_virtual_filename(source) == "."
        and properties.get_virtual_dsetname(source).strip("/") in paths
        for source in range(properties.get_virtual_count())
    )


def _is_netcdf_variable(dataset: Any) -> bool:
    """Whether an HDF5 dataset has the layout, the compression and the type of a netCDF variable."""
    if dataset.is_virtual or dataset.shape is None or _LZF in filters_of(dataset):
        return False
    has_dimensions = "DIMENSION_LIST" in dataset.attrs or "CLASS" in dataset.attrs
    return (has_dimensions or dataset.shape == ()) and _is_netcdf_type(dataset.dtype)


def _has_netcdf_attributes(holder: Any) -> bool:
    """Whether netCDF can read the type of every attribute of an HDF5 group or dataset."""
    return all(_is_netcdf_type(holder.attrs.get_id(name).dtype) for name in holder.attrs)


def _is_netcdf_type(dtype: np.dtype) -> bool:
    """Whether netCDF can read a type, which means that any floats in it have 32 or 64 bits."""
    dtype = dtype.base  # of a type that is itself an array
    if dtype.names:
        return all(_is_netcdf_type(dtype[name]) for name in dtype.names)
    return dtype.kind != "f" or dtype.itemsize in (4, 8)
