"""The config keys that a sweep may vary, and how a swept value is put into the config.

A sweep repeats the workflow for each combination of the values listed for some config keys.
"""

import re
from collections.abc import Iterator
from typing import Any

from qcns.config.messages import KeyPath
from qcns.config.misplaced import is_known_key, likeliest_keys
from qcns.config.schema import NOISES
from qcns.datasets.settings import merged
from qcns.errors import InputError

_A_DIMENSION = "and every sweep already runs all of them. List them outside the section sweeps"
_POSITION = re.compile(r"0|[1-9]\d{0,8}")  # a step of a key that is a place in a list
# Each key that no sweep may vary, and the reason
_FIXED_KEYS: dict[KeyPath, str] = {
    ("probes", "families"): f"defines the families, {_A_DIMENSION}",
    ("simulation", "detunings_rad_per_us"): f"defines the scenarios, {_A_DIMENSION}",
    ("simulation", "t2_us"): f"defines the scenarios, {_A_DIMENSION}",
    ("simulation", "combined"): f"defines the scenarios, {_A_DIMENSION}",
    ("measurements",): (
        "plays no part in the simulations, so a sweep cannot vary it. For each analysis that you "
        "want, add an entry under measurements"
    ),
    ("sweeps",): "cannot be swept. Give each sweep a name of its own",
}


def with_dots(key: KeyPath) -> str:
    """Join the parts of a config key with dots, list indices too, as the section `sweeps` does.

    >>> with_dots(("amplitude_noise", 0, "cutoff_mhz"))
    'amplitude_noise.0.cutoff_mhz'
    """
    return ".".join(map(str, key))


def checked_key(written: str, base: dict[str, Any]) -> KeyPath:
    """Split a key that a sweep varies, such as "probes.nw", into a tuple of its parts.

    Raise an InputError if the key is unknown, or is one that no sweep may vary. `base` has the
    values of the config that the sweep varies, with each noise as a list.
    """
    key: KeyPath
    if written.startswith("probes.files."):
        family = written.removeprefix("probes.files.")  # which stays text, even if it is a number
        key = ("probes", "files", family)
        if family in base["probes"].get("files", {}):
            return key
    else:
        steps = written.split(".")
        key = tuple(int(step) if _POSITION.fullmatch(step) else step for step in steps)

    refuse_fixed_keys(key, None)
    if not is_known_key(key):
        raise InputError(f"unknown key; {_advice(written)}")
    if key[0] in NOISES and len(key) > 1:
        noise, position = key[:2]
        count = len(base[str(noise)])
        if int(position) >= count:
            raise InputError(
                f"{noise} has no component {position}. It has {count}, and they are numbered from "
                f"0. Correct the number in the swept key, or add a component to {noise}."
            )
    return key


def refuse_fixed_keys(key: KeyPath, value: Any) -> None:
    """Raise an InputError if a parameter sweep varies a `key` that all its runs must share.

    One such key is `probes.families`. If `value` is a mapping, the keys within it are checked too.
    """
    for inner in _keys_within(key, value):
        if inner[:2] == ("probes", "files"):
            raise InputError(
                "probes.files defines the families of probes (the sets of drive waveforms), "
                "which all the runs of a sweep must share. Remove this key from the section "
                "sweeps. To try several files for the family NAME, write probes.files.NAME: "
                "[a.csv, b.csv] there."
            )
        for fixed, reason in _FIXED_KEYS.items():
            if inner[: len(fixed)] == fixed:
                raise InputError(f"{with_dots(fixed)} {reason}.")


def with_value(values: Any, key: KeyPath, value: Any) -> Any:
    """Return a copy of a config's nested `values`, in which `key` is set to `value`.

    If `key` names a section and `value` is a mapping, only the keys in that mapping change. A noise
    spectrum, or one of its terms, is replaced whole.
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
    """The config key `key` itself, and every key below it if its `value` is a mapping."""
    yield key
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _keys_within((*key, name), inner)


def _advice(written: str) -> str:
    """Return advice for `written`, an unknown config key that a parameter sweep asks to vary.

    The advice names the most similar known keys, or else shows how a key is written.
    """
    without_brackets = re.sub(r"\[(\d+)\]", r".\1", written)
    without_positions = re.sub(r"\.\d+", "", without_brackets)
    likeliest = likeliest_keys(without_positions, ())
    if not likeliest:
        return (
            "write a key of the config with dots, as in probes.nw or amplitude_noise.0.cutoff_mhz."
        )
    refuse_fixed_keys(likeliest[0], None)  # to spare the user a second refusal

    # The known keys have 0 for every noise component, so put back the position that was written.
    written_position = re.search(r"\.(\d+)(\.|$)", without_brackets)
    position = written_position[1] if written_position else 0
    candidates = []
    for key in likeliest:
        steps = tuple(position if step == 0 else step for step in key)
        candidates.append(f"'{with_dots(steps)}'")
    return f"did you mean {' or '.join(candidates)}?"
