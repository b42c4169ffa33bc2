"""The keys that a sweep may vary, and how a value takes its place in the config."""

import re
from collections.abc import Iterator
from typing import Any

from qcns.config.messages import KeyPath
from qcns.config.misplaced import is_known_key, likeliest_keys
from qcns.config.schema import NOISES
from qcns.datasets.settings import merged
from qcns.errors import InputError

_A_DIMENSION = "which are a dimension of every sweep already. List them outside sweeps"
_FIXED_KEYS: dict[KeyPath, str] = {
    ("probes", "families"): f"defines the families, {_A_DIMENSION}",
    ("simulation", "detunings_rad_per_us"): f"defines the scenarios, {_A_DIMENSION}",
    ("simulation", "t2_us"): f"defines the scenarios, {_A_DIMENSION}",
    ("simulation", "combined"): f"defines the scenarios, {_A_DIMENSION}",
    ("measurements",): "plays no part in the simulations. List each analysis as a measurement",
    ("sweeps",): "cannot be swept. Give each sweep a name of its own",
}


def with_dots(key: KeyPath) -> str:
    """A key as a sweep names it.

    >>> with_dots(("amplitude_noise", 0, "cutoff_mhz"))
    'amplitude_noise.0.cutoff_mhz'
    """
    return ".".join(map(str, key))


def checked_key(written: str, base: dict[str, Any]) -> KeyPath:
    """The steps of a key that can be swept. In the `base` config, each noise is a list."""
    key = tuple(int(x) if re.fullmatch(r"0|[1-9]\d{0,8}", x) else x for x in written.split("."))
    if written.startswith("probes.files."):
        key = ("probes", "files", written.removeprefix("probes.files."))  # a name may be a number
        if key[2] in base["probes"].get("files", {}):
            return key
    refuse_fixed_keys(key, None)
    if not is_known_key(key):
        raise InputError(f"unknown key; {_advice(written)}")
    if key[0] in NOISES and len(key) > 1 and int(key[1]) >= len(base[str(key[0])]):
        count = len(base[str(key[0])])
        raise InputError(
            f"{key[0]} has no component {key[1]}. It has {count}, and they count from 0."
        )
    return key


def refuse_fixed_keys(key: KeyPath, value: Any) -> None:
    """Refuse a key that all the points must share, or a mapping that holds such a key."""
    for inner in _keys_within(key, value):
        if inner[:2] == ("probes", "files"):
            raise InputError(
                "probes.files defines the families, which are a dimension of every sweep already. "
                "To vary the file of a family that the config lists, sweep probes.files.NAME."
            )
        for fixed, reason in _FIXED_KEYS.items():
            if inner[: len(fixed)] == fixed:
                raise InputError(f"{with_dots(fixed)} {reason}.")


def with_value(values: Any, key: KeyPath, value: Any) -> Any:
    """A copy of a config's `values` in which one key has this value.

    As in a config file, a mapping changes only the keys of a section that it names. A noise, or a
    component of one, is replaced whole.
    """
    step, *further_steps = key
    changed = values.copy()
    if further_steps:
        changed[step] = with_value(values[step], tuple(further_steps), value)
        return changed
    is_section = isinstance(values, dict) and isinstance(values.get(step), dict)
    if is_section and isinstance(value, dict | None):
        changed[step] = merged(values[step], value or {})
    else:
        changed[step] = value
    return changed


def _keys_within(key: KeyPath, value: Any) -> Iterator[KeyPath]:
    yield key
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _keys_within((*key, name), inner)


def _advice(written: str) -> str:
    plain = re.sub(r"\[(\d+)\]", r".\1", written)
    position = re.search(r"\.(\d+)(\.|$)", plain)
    candidates = []
    likeliest = likeliest_keys(re.sub(r"\.\d+", "", plain), ())
    if likeliest:
        refuse_fixed_keys(likeliest[0], None)  # to spare the user a second refusal
    for key in likeliest:
        steps = [position[1] if position and step == 0 else step for step in key]
        candidates.append(f"'{with_dots(tuple(steps))}'")
    if candidates:
        return f"did you mean {' or '.join(candidates)}?"
    return "write a key of the config with dots, as in probes.nw or amplitude_noise.0.cutoff_mhz."
