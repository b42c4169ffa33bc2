"""Array types, and the checks that the public functions run on their arguments."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qcns.errors import InputError

Array = NDArray[Any]

# qcns computes in these units, so a value that carries one of them needs no conversion.
_PLAIN_UNITS = ("", "1", "dimensionless", "s", "rad/s", "rad")
_LONGEST_QUOTED_UNIT = 40  # characters in a message
_CACHE_LINE_BYTES = 64
_FLOAT_BYTES = 8


def carried_unit(value: Any) -> str:
    """The unit of a Pint or Astropy quantity or of an xarray array, or "" for plain numbers.

    For a list or a tuple, the unit of its first item is returned.
    """
    while isinstance(value, list | tuple) and value:
        value = value[0]
    attributes = getattr(value, "attrs", {})
    quantity = value.data if hasattr(value, "dims") else value  # xarray can wrap a quantity
    candidates = [getattr(quantity, "units", ""), getattr(quantity, "unit", "")]
    candidates += [attributes[key] for key in attributes if str(key).lower() in ("unit", "units")]
    for candidate in candidates:
        unit = str(candidate)
        if unit:
            return unit
    return ""


def real_array(name: str, value: ArrayLike, dimensions: str | None = None) -> Array:
    """Check the argument called `name`, and return its `value` as an array of finite floats.

    `dimensions` names the axes that the array must have, as in "probe time". An xarray array on
    those dimensions has its axes put in that order. An `InputError` is raised for a value with
    another number of axes, with a unit other than s, rad or rad/s, or with items that are not
    finite real numbers.
    """
    _refuse_other_units(name, value)
    if dimensions:
        value = _arranged_by_labels(value, dimensions.split())
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(
            f"{name} must be an array, but its rows differ in length. Give them all one length."
        ) from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold real numbers, but has type {array.dtype}.")
    if dimensions is not None and (array.ndim != len(dimensions.split()) or array.size == 0):
        expected = ", ".join(dimensions.split())
        raise InputError(
            f"{name} must be a non-empty ({expected}) array, with one axis for each of those "
            f"names, but its shape is {array.shape}."
        )
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, but holds NaN or infinity. Replace those values.")
    return array.astype(float, copy=False)


def complex_array(name: str, value: ArrayLike, dimensions: str) -> Array:
    """Check the argument called `name`, and return its `value` as finite complex numbers.

    `dimensions` names the axes that the array must have, as in "probe time".
    """
    _refuse_other_units(name, value)
    array: Any = value
    if not hasattr(value, "imag"):
        with suppress(ValueError):  # rows of different lengths, which `real_array` reports
            array = np.asarray(value)
    is_complex = hasattr(array, "dtype") and array.dtype.kind == "c"
    if not is_complex:
        return real_array(name, value, dimensions).astype(complex)
    return real_array(name, array.real, dimensions) + 1j * real_array(name, array.imag, dimensions)


def positive_number(name: str, value: float) -> float:
    """Check that the argument called `name` is one finite number above zero, and return it."""
    number = real_array(name, value)
    if number.ndim or number <= 0:
        raise InputError(f"{name} must be one positive number, not {value}.")
    return float(number)


def _refuse_other_units(name: str, value: Any) -> None:
    """Raise an `InputError` if an argument carries a unit other than s, rad or rad/s.

    `name` is the argument's name, for the message. A `value` with no unit is accepted.
    """
    unit = carried_unit(value)
    if unit not in _PLAIN_UNITS:
        raise InputError(
            f"{name} carries the unit {unit[:_LONGEST_QUOTED_UNIT]!r}, which qcns will not drop "
            "or convert. Convert it to SI, with rates in rad/s, and pass the plain numbers."
        )


def _arranged_by_labels(value: Any, dimensions: list[str]) -> Any:
    """Put the axes of an xarray array in the order of `dimensions`, and sort it by time.

    A value that is not an xarray array on exactly those dimensions is returned unchanged.
    """
    if set(getattr(value, "dims", ())) != set(dimensions):
        return value
    transposed = value.transpose(*dimensions)
    return transposed.sortby("time") if "time" in transposed.indexes else transposed


def row_slices(rows: int, row_length: int, budget: int = 2**19) -> Iterator[slice]:
    """Yield slices that cut an array of `rows` rows into parts of about `budget` elements each.

    Each row has `row_length` elements. Working on one part at a time keeps temporary arrays small.
    """
    step = max(1, budget // max(1, row_length))
    for start in range(0, rows, step):
        yield slice(start, min(start + step, rows))


def aligned_zeros(*shape: int) -> Array:
    """Return an array of zeros of this `shape`, whose memory starts at a multiple of 64 bytes.

    That is the start of a cache line of the processor, which makes vectorised loops faster.
    """
    size = math.prod(shape)
    buffer = np.zeros(size + _CACHE_LINE_BYTES // _FLOAT_BYTES)
    bytes_to_next_line = -buffer.ctypes.data % _CACHE_LINE_BYTES
    start = bytes_to_next_line // _FLOAT_BYTES
    return buffer[start : start + size].reshape(shape)
