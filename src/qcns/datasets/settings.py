"""Merges, slices and prints the settings of a qcns config, which are held as nested dicts."""

import json
from collections.abc import Mapping
from typing import Any

Settings = Mapping[str, Any]
# The first ending that matches counts, so "_per_hz" comes before "_hz".
_UNITS_OF_KEYS = {
    "_rad_per_us": "rad/us",
    "_per_hz": "1/Hz",
    "_us": "us",
    "_ns": "ns",
    "_mhz": "MHz",
    "_hz": "Hz",
}


def merged(base: Settings, override: Settings) -> dict[str, Any]:
    """The settings `base`, updated with the settings `override`.

    Nested mappings are merged key by key, and any other value is replaced.
    """
    result = dict(base)
    for key, value in override.items():
        are_mappings = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = merged(base[key], value) if are_mappings else value
    return result


def sliced(settings: Settings, keys: str) -> dict[str, Any]:
    """The part of a config with the given keys, which are written with spaces between them.

    >>> sliced({"seed": 1, "probes": {"nw": 1, "dt_ns": 10}}, "probes.nw")
    {'probes': {'nw': 1}}
    """
    result: dict[str, Any] = {}
    for key in keys.split():
        section, _, name = key.partition(".")
        if name:
            result[section] = {**result.get(section, {}), name: settings[section][name]}
        else:
            result[section] = settings[section]
    return result


def unit_of_key(key: str) -> str:
    """The unit in the name of a config's key, such as "MHz" for `cutoff_mhz`, or "" for none."""
    for ending, unit in _UNITS_OF_KEYS.items():
        if key.endswith(ending):
            return unit
    return ""


def as_text(value: Any) -> str:
    """A setting's value as one line of text, written as in a YAML config.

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
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return str(value)
