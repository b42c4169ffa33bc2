"""Writes the contents of a dataset as a netCDF file, even on a file system that has no locks."""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from qcns.arrays import Array
from qcns.datasets.atomic import atomic_path
from qcns.datasets.netcdf import Contents, netCDF4


def write_contents(path: Path, contents: Contents) -> None:
    """Write the variables and the attributes in `contents` atomically as a netCDF file."""
    with atomic_path(path) as partial:
        try:
            _write(partial, contents)
        except PermissionError:  # which is also how HDF5 reports a file system with no locks
            _write_without_locks(partial, contents)


def _write(path: Path, contents: Contents) -> None:
    """Write `contents` as netCDF, not atomically. A failure in netCDF4 raises an `OSError`."""
    try:
        with netCDF4.Dataset(path, "w") as dataset:
            dataset.setncatts(contents.attributes)
            for name, (dimensions, values, attributes) in contents.variables.items():
                stored = _write_variable(dataset, name, dimensions, values)
                stored.setncatts(attributes)
                coordinates = contents.coordinates_of(name)
                if coordinates:
                    stored.setncattr("coordinates", " ".join(coordinates))  # as CF prescribes
    except RuntimeError as error:
        raise OSError(str(error)) from error


def _write_variable(
    dataset: netCDF4.Dataset, name: str, dimensions: tuple[str, ...], values: Array
) -> Any:
    """Add a variable and any new dimensions to an open netCDF file, and return the variable."""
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


def _write_without_locks(path: Path, contents: Contents) -> None:
    """Write a netCDF file from a new Python process, in which HDF5's file locks are turned off.

    HDF5 reads its setting for locks only when it is loaded, so this process cannot turn them off.
    A file that netCDF builds in memory needs no lock either, but has another layout.
    """
    script = f"from {__name__} import _write_from_input; _write_from_input()"
    command = [sys.executable, "-P", "-c", script]
    environment = os.environ | {
        "HDF5_USE_FILE_LOCKING": "FALSE",  # safe, as no other process knows the file's name
        "OPENBLAS_NUM_THREADS": "1",
        "PYTHONPATH": os.pathsep.join(map(str, sys.path)),
    }
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stderr=pipe, env=environment) as writer:
        assert writer.stdin is not None
        with suppress(BrokenPipeError):  # the writer has failed, and its error output says why
            pickle.dump((path, contents), writer.stdin, protocol=5)  # which copies no array
        _, error_output = writer.communicate()
    if writer.returncode:
        lines = error_output.decode(errors="replace").splitlines()
        raise OSError(lines[-1] if lines else "the process that wrote it was killed")


def _write_from_input() -> None:
    """Write the netCDF file whose path and contents `_write_without_locks` sends on stdin."""
    path, contents = pickle.load(sys.stdin.buffer)
    try:
        _write(path, contents)
    except OSError as error:
        sys.exit(error.strerror or str(error))
