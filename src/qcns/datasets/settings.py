"""Settings: the checked config, or a slice of it, as plain nested values."""

import json
from collections.abc import Mapping
from typing import Any

Settings = Mapping[str, Any]
_UNITS_OF_KEYS = {"_rad_per_us": "rad/us", "_per_hz": "1/Hz", "_us": "us", "_ns": "ns"}
_UNITS_OF_KEYS |= {"_mhz": "MHz", "_hz": "Hz"}


def merged(base: Settings, override: Settings) -> dict[str, Any]:
    """One config laid over another.

    Mappings merge key by key, and anything else is replaced.
    """
    result = dict(base)
    for key, value in override.items():
        both = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = merged(base[key], value) if both else value
    return result


def sliced(settings: Settings, keys: str) -> dict[str, Any]:
    """The part of a config with the given keys, which are written with spaces between them.

    >>> sliced({"seed": 1, "probes": {"nw": 1, "dt_ns": 10}}, "probes.nw")
    {'probes': {'nw': 1}}
    """
    result: dict[str, Any] = {}
    for key in keys.split():
        section, _, name = key.partition(".")
        value = settings[section]
        result[section] = {**result.get(section, {}), name: value[name]} if name else value
    return result


def unit_of_key(key: str) -> str:
    """The unit that the name of a config's key ends with, if any."""
    return next((unit for ending, unit in _UNITS_OF_KEYS.items() if key.endswith(ending)), "")


def as_text(value: Any) -> str:
    """A setting's value as a config would have it, on one line.

    >>> as_text([{"model": "flat", "cutoff_mhz": 2.0, "level_per_hz": 1e-11}, None, True])
    '[{model: flat, cutoff_mhz: 2, level_per_hz: 1e-11}, null, true]'
    """
    if isinstance(value, dict):
        entries = (f"{key}: {as_text(item)}" for key, item in value.items())
        return f"{{{', '.join(entries)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_text, value))}]"
    if isinstance(value, bool | None):
        return json.dumps(value)
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
