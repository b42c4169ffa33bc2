"""Settings: the checked config, or a slice of it, as plain nested values."""

from collections.abc import Mapping
from typing import Any

Settings = Mapping[str, Any]


def merged(base: Settings, override: Settings) -> dict[str, Any]:
    """Mappings merge key by key, and anything else is replaced."""
    result = dict(base)
    for key, value in override.items():
        both = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = merged(base[key], value) if both else value
    return result
