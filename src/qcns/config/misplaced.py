"""Where an unknown key belongs, if the config has one like it at another place."""

from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from typing import Any, get_args

from pydantic import BaseModel

from qcns.config.messages import KeyPath, dotted
from qcns.config.noise import sections
from qcns.config.schema import NOISES, Config, Measurement
from qcns.errors import InputError

_ANY_MEASUREMENT = ("measurements", "NAME")
_LEAST_LIKENESS = 0.78  # which allows one slip in five letters
_MISSPELLING = 0.85  # the likeness of 'file' to 'files', past which a key is in the right place
_UNITS = ("_rad_per_us", "_per_hz", "_mhz", "_hz", "_us", "_ns", "_dbc")
_WITHOUT_UNIT = 0.95  # the likeness of a key to itself without its unit: just under a full match
_LONGEST_VALUE_SHOWN = 60


def misplacement(key: KeyPath, value: Any, *, on_command_line: bool) -> str | None:
    """Say where an unknown key belongs, and how to write it there.

    The answer is None if no key is like it, or if the likeliest is beside it: a plain misspelling.
    """
    section, name = _general(key[:-1]), str(key[-1])
    if ":" in name and value in (None, ""):
        return f"unknown key. Put a space after the colon, as in '{name.replace(':', ': ', 1)}'."
    candidates = likeliest_keys(name, section)
    is_dotted = "." in name
    if not candidates or (not is_dotted and any(x[:-1] == section for x in candidates)):
        return None
    return f"unknown key; {_advice(candidates, value, on_command_line=on_command_line)}"


def refuse_dotted_keys(words: Sequence[str]) -> None:
    """Refuse a word after --config such as `simulation.shots=100`, which Snakemake cannot parse."""
    for word in words:
        name, _, value = word.partition("=")
        if "." in name:
            candidates = likeliest_keys(name, ()) or [tuple(name.split("."))]
            problem = f"--config: {name}: Snakemake takes no dot in a key"
            if [dotted(key) for key in candidates] == [name]:
                written = _written(candidates[0], value, on_command_line=True)
                raise InputError(f"{problem}. Write {written}.")
            raise InputError(f"{problem}; {_advice(candidates, value, on_command_line=True)}")


def is_known_key(key: KeyPath) -> bool:
    """Whether the config has this key, this section, or this place for a component of a noise."""
    general = _general(key)
    return any(known[: len(general)] == general for known in _all_keys())


def likeliest_keys(name: str, section: KeyPath) -> list[KeyPath]:
    """The keys of the config that are most like the `name` that was found in this `section`."""
    places = list(_all_keys())
    if 0 in section:
        # Within a noise component, the key of another model or of the other noise is no help.
        places = [key for key in places if 0 not in key or key[:-1] == section]
    likeness = {key: _likeness(name, key) for key in places}
    best = max(likeness.values())
    if best < _LEAST_LIKENESS:
        return []
    beside = [key for key in places if key[:-1] == section and likeness[key] >= _MISSPELLING]
    if beside:
        return [max(beside, key=likeness.__getitem__)]
    likeliest = [key for key in places if likeness[key] == best]
    # Those that are nearest to where the key was written come first.
    return sorted(likeliest, key=lambda key: key[:1] != section[:1])


def _likeness(name: str, key: KeyPath) -> float:
    """From 0 to 1, how like a known key the name is. It may include sections, as in `probes.nw`."""
    name = name.lower().replace(".", "_").replace("-", "_")
    steps = [step for step in key if isinstance(step, str)]
    best = 0.0
    for start in range(len(steps)):
        spelling = "_".join(steps[start:])
        best = max(best, SequenceMatcher(None, name, spelling).ratio())
        if unit := next((unit for unit in _UNITS if spelling.endswith(unit)), None):
            ratio = SequenceMatcher(None, name, spelling.removesuffix(unit)).ratio()
            best = max(best, _WITHOUT_UNIT * ratio)
    return best


def _all_keys() -> Iterator[KeyPath]:
    """Every key of the config, with the first component of each noise and any one measurement."""
    yield from _keys_of(Config, ())
    component_keys = dict.fromkeys(key for kind in sections().values() for key in kind.model_fields)
    for noise in NOISES:
        yield from ((noise, 0, key) for key in component_keys)
    yield from _keys_of(Measurement, _ANY_MEASUREMENT)


def _keys_of(section: type[BaseModel], place: KeyPath) -> Iterator[KeyPath]:
    for name, field in section.model_fields.items():
        yield (*place, name)
        for kind in (field.annotation, *get_args(field.annotation)):  # which may be optional
            if isinstance(kind, type) and issubclass(kind, BaseModel) and name != "measurements":
                yield from _keys_of(kind, (*place, name))


def _general(section: KeyPath) -> KeyPath:
    """A section as `_all_keys` has it, whichever component or measurement it is in."""
    if section[:1] == ("measurements",) and len(section) > 1:
        section = (*_ANY_MEASUREMENT, *section[2:])
    return tuple(0 if isinstance(step, int) else step for step in section)


def _advice(candidates: Sequence[KeyPath], value: Any, *, on_command_line: bool) -> str:
    """Name all the candidates, and show how to write the first."""
    names = " or ".join(f"'{dotted(key)}'" for key in candidates)
    verb = "Write" if len(candidates) == 1 else "For the first, write"
    written = _written(candidates[0], value, on_command_line=on_command_line)
    return f"did you mean {names}? {verb} {written}."


def _written(key: KeyPath, value: Any, *, on_command_line: bool) -> str:
    """How to give a key its value, after --config or in a file."""
    top, *inner = key
    text = _flow_text(value)
    for step in reversed(inner):
        # A list is replaced whole, so a component needs its other keys too.
        text = f"[{text[:-1]}, ...}}]" if isinstance(step, int) else f"{{{step}: {text}}}"
    if on_command_line:
        return f"--config '{top}={text}'"
    return f"'{top}: {text}', with no indentation"


def _flow_text(value: Any) -> str:
    """A short value, or a short list of them, as YAML. Anything larger is left as dots."""
    items = value if isinstance(value, list) else [value]
    if any(isinstance(item, list | dict) for item in items):
        return "..."
    text = ", ".join("null" if item is None else str(item) for item in items)
    if len(text) > _LONGEST_VALUE_SHOWN:
        return "..."
    return f"[{text}]" if isinstance(value, list) else text
