"""Array types, and the checks that the public functions run on their arguments."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qcns.errors import InputError

Array = NDArray[Any]

_PLAIN_UNITS = ("", "1", "dimensionless", "s", "rad/s", "rad")


def carried_unit(value: Any) -> str:
    """The unit of a Pint or Astropy quantity or of an xarray array, or of a list's first item."""
    while isinstance(value, list | tuple) and value:
        value = value[0]
    attributes, inner = getattr(value, "attrs", {}), value.data if hasattr(value, "dims") else value
    found = [getattr(inner, "units", ""), getattr(inner, "unit", "")]
    found += [attributes[key] for key in attributes if str(key).lower() in ("unit", "units")]
    return next(filter(None, map(str, found)), "")


def real_array(name: str, value: ArrayLike, dimensions: str | None = None) -> Array:
    """Return `value` as finite floats, with one axis for each word of `dimensions`.

    An xarray array on those dimensions is arranged by its labels.
    """
    if (unit := carried_unit(value)) not in _PLAIN_UNITS:
        raise InputError(
            f"{name} carries the unit {unit[:40]!r}, which qcns will not drop. Convert it to SI, "
            "with rates in rad/s, and pass the plain numbers."
        )
    labelled: Any = value
    if dimensions and set(getattr(labelled, "dims", ())) == set(dimensions.split()):
        labelled = labelled.transpose(*dimensions.split())
        value = labelled.sortby("time") if "time" in labelled.indexes else labelled
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} must be an array, but its rows differ in length.") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold real numbers, but has type {array.dtype}.")
    if dimensions is not None and (array.ndim != len(dimensions.split()) or array.size == 0):
        expected = ", ".join(dimensions.split())
        raise InputError(f"{name} must be a non-empty ({expected}) array, not {array.shape}.")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, but holds NaN or infinity.")
    return array.astype(float, copy=False)


def complex_array(name: str, value: ArrayLike, dimensions: str) -> Array:
    """Return `value` as finite complex numbers, with one axis for each word of `dimensions`."""
    parts: Any = value
    if carried_unit(value) not in _PLAIN_UNITS:
        return real_array(name, value)  # which refuses it
    with suppress(ValueError):  # which `real_array` names
        parts = value if hasattr(value, "imag") else np.asarray(value)
    if getattr(parts, "dtype", np.dtype(float)).kind != "c":
        return real_array(name, value, dimensions).astype(complex)
    return real_array(name, parts.real, dimensions) + 1j * real_array(name, parts.imag, dimensions)


def positive_number(name: str, value: float) -> float:
    """Return `value` as a float that is finite and above zero."""
    number = real_array(name, value)
    if number.ndim or number <= 0:
        raise InputError(f"{name} must be one positive number, not {value}.")
    return float(number)


def row_slices(rows: int, row_length: int, budget: int = 2**19) -> Iterator[slice]:
    """Cut `rows` rows into slices of about `budget` elements, to bound temporary arrays."""
    step = max(1, budget // max(1, row_length))
    for start in range(0, rows, step):
        yield slice(start, min(start + step, rows))


def aligned_zeros(*shape: int) -> Array:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = math.prod(shape)
    buffer = np.zeros(size + 8)
    start = -buffer.ctypes.data % 64 // 8
    return buffer[start : start + size].reshape(shape)
