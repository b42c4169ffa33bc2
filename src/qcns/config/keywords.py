"""Passing the keyword arguments of a Python function through the checks of a config file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qcns.arrays import carried_unit
from qcns.config.layers import Layer
from qcns.datasets.settings import unit_of_key
from qcns.errors import InputError
from qcns.readers.tables.units import converted


def keyword_layer(keywords: Mapping[str, Any]) -> Layer:
    """Wrap a function's keyword arguments so that they can be checked like a config file.

    The result is a `Layer`, the object that holds the values of one config file. A keyword whose
    value is None is left out.
    """
    return Layer(source="", folder=Path.cwd(), values=_plain(keywords))


def _plain(value: Any, key: str = "") -> Any:
    """A Python value as YAML would give it: dictionaries, lists, numbers and text.

    Keys whose value is None are dropped. A scalar that carries a unit is converted to the unit in
    the name of its `key`.
    """
    if isinstance(value, Mapping):
        return {name: _plain(item, str(name)) for name, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_plain(item, key) for item in value]

    unit = carried_unit(value)
    is_scalar = getattr(value, "shape", ()) == ()
    if is_scalar and unit not in ("", "1"):
        magnitude = float(getattr(value, "magnitude", value))
        return _in_unit_of_key(key, magnitude, unit)
    if is_scalar and hasattr(value, "shape") and hasattr(value, "item"):  # NumPy's or xarray's
        return value.item()
    if isinstance(value, Path):
        return str(value)
    return value


def _in_unit_of_key(key: str, number: float, unit: str) -> float:
    """Convert a `number` from its `unit` to the unit that ends the key's name, as in `t1_us`."""
    wanted = unit_of_key(key)
    # Pint takes a radian as 1, so it would turn rad/s into Hz without the 2π.
    if wanted and ("rad" in unit) == ("rad" in wanted):
        factor = converted(unit, wanted)
        if factor:
            return number * factor
    raise InputError(
        f"{key}: carries the unit {unit[:40]!r}, which qcns cannot convert for this argument. "
        "Pass a plain number instead, in the unit that ends the argument's name, if it has one."
    )
