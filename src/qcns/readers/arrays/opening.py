"""Recognise a file of arrays (HDF5, netCDF or npz), and open it with the right reader."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qcns.datasets.hdf5_inspection import Inventory, inventory_of, is_hdf5
from qcns.datasets.netcdf import SIGNATURES
from qcns.readers.arrays.netcdf import dataset_arrays, netcdf_arrays
from qcns.readers.arrays.npz import is_npz, npz_arrays
from qcns.readers.arrays.stored import ArrayFile

# Only the datasets that `qcns.simulate` makes have one of these variables.
_OF_A_SIMULATION = {"sampling_factor", "dephasing_overlap"}


def holds_arrays(source: Any) -> bool:
    """Whether a source is an xarray dataset, or a file of HDF5, netCDF or npz."""
    if not isinstance(source, str | os.PathLike):
        return hasattr(source, "data_vars")
    path = Path(source)
    return is_hdf5(path) or _is_classic_netcdf(path) or is_npz(path)


def is_simulation(file: ArrayFile) -> bool:
    """Whether a file of arrays is a result of `qcns.simulate`, and not a lab's measurement."""
    return bool(_OF_A_SIMULATION & set(file.arrays))


@contextmanager
def open_arrays(source: Any, argument: str) -> Iterator[ArrayFile]:
    """Open an HDF5, netCDF or npz file, or an xarray dataset, for use in a `with` block.

    The block gets the arrays of `source` by their paths, and their values are read only on demand.
    A dataset has no file name, so error messages call it by the text `argument`.
    """
    if not isinstance(source, str | os.PathLike):
        yield dataset_arrays(source, argument)
        return
    path = Path(source)
    if is_hdf5(path):
        with inventory_of(path) as inventory:
            if not inventory.is_netcdf() or _has_records(inventory):
                yield _by_h5py(path, inventory)
                return
    elif not _is_classic_netcdf(path):
        with npz_arrays(path) as file:
            yield file
        return
    with netcdf_arrays(path) as file:
        yield file


def _by_h5py(path: Path, inventory: Inventory) -> ArrayFile:
    """List the arrays of the HDF5 file at `path` with h5py, without reading their values.

    `inventory` lists the open file's groups and datasets. If the measurement program Labber wrote
    the file, each quantity that it logged is listed as an array of its own.
    """
    from qcns.readers.arrays.hdf5 import hdf5_arrays  # h5py is slow to import
    from qcns.readers.arrays.labber import with_labber_channels

    return with_labber_channels(path, inventory, hdf5_arrays(path, inventory))


def _has_records(inventory: Inventory) -> bool:
    """Whether an HDF5 file has arrays of complex numbers or records, which netCDF may skip.

    `inventory` lists the file's datasets. If there are such arrays, h5py must read the file.
    """
    return any(dataset.dtype.kind in "cV" for dataset in inventory.datasets.values())


def _is_classic_netcdf(path: Path) -> bool:
    """Whether a file starts with netCDF's signature. A pipe or an unreadable file gives False."""
    try:
        if not path.is_file():
            return False  # a pipe can be read only once
        with path.open("rb") as file:
            return file.read(4).startswith(SIGNATURES)
    except (OSError, ValueError):
        return False  # the reader of text says why the file cannot be read
