"""Settings: the checked config, or a slice of it, as plain nested values."""

from collections.abc import Mapping
from typing import Any

Settings = Mapping[str, Any]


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
