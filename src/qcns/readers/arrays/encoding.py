"""Apply netCDF's fill values, scale factors and valid ranges to the arrays that h5py reads."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.datasets.netcdf import default_fill_value
from qcns.readers.arrays.attributes import ENCODING_KEYS
from qcns.readers.arrays.stored import Stored


def decoded_array(array: Stored, dataset: Any) -> Stored:
    """Wrap an `array` that is still in its file, so that reading it decodes it as netCDF does.

    Values that mark missing data then become NaN, and the attributes `scale_factor` and
    `add_offset` are applied. `dataset` is the h5py dataset behind `array`.
    """
    if array.kind not in "iuf":
        return array
    encoding = {
        key: value
        for key, value in array.attributes.items()
        if key in ENCODING_KEYS and (key == "_Unsigned" or np.asarray(value).dtype.kind in "iuf")
    }
    default = default_fill_value(dataset.dtype)
    if array.kind == "f":  # no reading is near 1e37, but a whole number may equal its default
        array = array.mapped(lambda values: np.where(values == default, np.nan, values))
    elif dataset.fillvalue == default:
        encoding.setdefault("_FillValue", default)
    if not encoding:
        return array
    return array.mapped(lambda values: _decoded(values, encoding))


def _decoded(values: Array, encoding: Mapping[str, Any]) -> Array:
    """Convert the `values` that a netCDF file stores to physical ones, with NaN for missing data.

    `encoding` holds the array's attributes, such as `scale_factor`, `add_offset`, `_FillValue` and
    `valid_range`. A value outside the valid range becomes NaN too.
    """
    import xarray  # slow to import, and most arrays need no decoding

    stored = values.astype(float) if values.dtype.kind == "f" else values
    packed = xarray.Dataset({"values": ("position", stored.ravel(), dict(encoding))})
    with warnings.catch_warnings(action="ignore"):  # about several values that mean "missing"
        decoded = xarray.decode_cf(packed)["values"].to_numpy().reshape(values.shape)

    # xarray leaves the valid range alone. It applies to the values as they are stored.
    limits = np.ravel(encoding.get("valid_range", [-np.inf, np.inf]))
    lowest = np.min(encoding.get("valid_min", limits.min()))
    highest = np.max(encoding.get("valid_max", limits.max()))
    return np.where((stored < lowest) | (stored > highest), np.nan, decoded)
