"""List the arrays of an npz archive, as `numpy.savez` writes it. Nothing is ever unpickled."""

import math
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from qcns.arrays import Array
from qcns.errors import InputError
from qcns.readers.arrays.compound import fields_of
from qcns.readers.arrays.stored import ArrayFile, Index, Stored, check_bytes, unnamed_axes

_FAULTS = (
    ValueError,
    OSError,
    EOFError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
    tokenize.TokenError,
)


def is_npz(path: Path) -> bool:
    """Whether a file is a zip archive with NumPy's arrays in it."""
    try:
        if not path.is_file():
            return False  # a pipe can be read only once
        with zipfile.ZipFile(path) as archive:
            return any(name.endswith(".npy") for name in archive.namelist())
    except _FAULTS:
        return False


@contextmanager
def npz_arrays(path: Path) -> Iterator[ArrayFile]:
    """Open an npz archive, and list its arrays from their headers, without reading their values."""
    arrays = {}
    fields: dict[str, Stored] = {}
    unreadable = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            name = member.removesuffix(".npy")
            try:
                shape, dtype = _header(archive, member)
            except _FAULTS:
                unreadable[name] = "is damaged, or is no NumPy array"
                continue
            array = _stored(archive, member, shape, dtype)
            if dtype.hasobject:
                unreadable[name] = "holds Python objects, which are not safe to load"
            elif dtype.names:
                fields |= fields_of(name, array, dtype)
            else:
                arrays[name] = array
        yield ArrayFile.of(str(path), arrays | fields, unreadable)


def _header(archive: zipfile.ZipFile, member: str) -> tuple[tuple[int, ...], np.dtype]:
    """Read the shape and the dtype of one array in an npz archive."""
    with archive.open(member) as stream:
        if npy.read_magic(stream) == (1, 0):
            shape, _, dtype = npy.read_array_header_1_0(stream)
        else:
            shape, _, dtype = npy.read_array_header_2_0(stream)
    return shape, dtype


def _stored(
    archive: zipfile.ZipFile, member: str, shape: tuple[int, ...], dtype: np.dtype
) -> Stored:
    """Wrap the array `member` of an npz `archive` in an object that reads its values on demand.

    `shape` and `dtype` are those that the array's header states.
    """
    name = member.removesuffix(".npy")

    def read(index: Index) -> Array:
        # An archive gives its arrays only whole, however small the index is.
        check_bytes(archive.filename, name, math.prod(shape) * dtype.itemsize)
        try:
            with archive.open(member) as stream:
                values = npy.read_array(stream, allow_pickle=False)
        except _FAULTS:
            raise InputError(
                f"{archive.filename}: the array '{name}' in this npz file is damaged. Copy the "
                "file again from its source, or save it again."
            ) from None
        return values[index]

    return Stored(shape, dtype.kind, read, unnamed_axes(shape))
