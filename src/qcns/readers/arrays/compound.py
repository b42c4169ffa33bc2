"""The columns of an array of records, which HDF5 calls a compound type."""

import operator
from dataclasses import replace

import numpy as np

from qcns.readers.arrays.stored import Stored

# How h5py, MATLAB and others name the two fields of a complex number
_COMPLEX_FIELDS = (("r", "i"), ("real", "imag"), ("re", "im"))


def holds_complex_numbers(dtype: np.dtype) -> bool:
    """Whether a type of records only stands for complex numbers."""
    return dtype.names in _COMPLEX_FIELDS


def as_complex(records: Stored, dtype: np.dtype) -> Stored:
    """The complex array that some records stand for."""
    real, imaginary = dtype.names or ()
    return replace(records.mapped(lambda x: x[real] + 1j * x[imaginary]), kind="c")


def fields_of(path: str, records: Stored, dtype: np.dtype) -> dict[str, Stored]:
    """Each field that holds one number or one text, as the array `path/field`."""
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
