"""Split an array of records, which HDF5 calls a compound type, into one array for each field."""

import operator
from dataclasses import replace

import numpy as np

from qcns.readers.arrays.stored import Stored

# How h5py, MATLAB and others name the two fields of a complex number
_COMPLEX_FIELDS = (("r", "i"), ("real", "imag"), ("re", "im"))


def holds_complex_numbers(dtype: np.dtype) -> bool:
    """Whether a record type is a complex number, with just a real and an imaginary field."""
    return dtype.names in _COMPLEX_FIELDS


def as_complex(records: Stored, dtype: np.dtype) -> Stored:
    """Present an array of (real, imaginary) records as an array of complex numbers.

    `dtype` is the NumPy type of the `records`, and names the two fields. No values are read yet.
    """
    real, imaginary = dtype.names or ()
    combined = records.mapped(lambda values: values[real] + 1j * values[imaginary])
    return replace(combined, kind="c")


def fields_of(path: str, records: Stored, dtype: np.dtype) -> dict[str, Stored]:
    """Split an array of records into one array `path/field` for each field of numbers or text.

    `path` is where the `records` are in their file, and `dtype` is their structured NumPy type. The
    result maps each new path to its array, whose values are not read yet.
    """
    names = dtype.names or ()
    fields = {}
    for position, name in enumerate(names):
        own_type = dtype[name]
        column = records.mapped(operator.itemgetter(name)).as_column(position, len(names))
        if holds_complex_numbers(own_type):
            fields[f"{path}/{name}"] = as_complex(column, own_type)
        elif own_type.kind != "V":
            fields[f"{path}/{name}"] = replace(column, kind=own_type.kind)
    return fields
