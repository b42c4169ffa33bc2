"""Advice for an unknown config key that resembles a key in another section."""

from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from typing import Any, get_args

from pydantic import BaseModel

from qcns.config.analysis import Measurement
from qcns.config.messages import KeyPath, dotted
from qcns.config.noise import sections
from qcns.config.schema import NOISES, Config
from qcns.errors import InputError

_ANY_COMPONENT = 0  # the position that stands for every component of a noise
_ANY_MEASUREMENT = ("measurements", "NAME")
# The likeness of two names runs from 0 to 1.
_LEAST_LIKENESS = 0.78  # for a key to be suggested, which allows one wrong letter in five
# A name that is this like a key of its own section, as 'file' is like 'files', is only misspelt.
_MISSPELLING = 0.85
_UNITS = ("_rad_per_us", "_per_hz", "_mhz", "_hz", "_us", "_ns", "_dbc")
_WITHOUT_UNIT = 0.95  # the likeness of a key to itself without its unit: just under a full match
_LONGEST_VALUE_SHOWN = 60


def misplacement(key: KeyPath, value: Any, *, on_command_line: bool) -> str | None:
    """Return a message that says in which section an unknown config `key` belongs.

    The message shows how to set it to the user's `value`: after --config if `on_command_line`, and
    otherwise in a file. Return None if no known key is similar, or if the key is only misspelt
    within its own section.
    """
    section = _general(key[:-1])
    name = str(key[-1])
    if ":" in name and value in (None, ""):
        return f"unknown key. Put a space after the colon, as in '{name.replace(':', ': ', 1)}'."
    candidates = likeliest_keys(name, section)
    if not candidates:
        return None
    is_in_right_section = any(candidate[:-1] == section for candidate in candidates)
    if is_in_right_section and "." not in name:
        return None
    return f"unknown key; {_advice(candidates, value, on_command_line=on_command_line)}"


def refuse_dotted_keys(words: Sequence[str]) -> None:
    """Refuse a word after --config such as `simulation.shots=100`, which Snakemake cannot parse."""
    for word in words:
        name, _, value = word.partition("=")
        if "." not in name:
            continue
        candidates = likeliest_keys(name, ()) or [tuple(name.split("."))]
        problem = f"--config: {name}: Snakemake takes no dot in a key"
        needs_no_other_name = [dotted(key) for key in candidates] == [name]
        if needs_no_other_name:
            written = _written(candidates[0], value, on_command_line=True)
            raise InputError(f"{problem}. Write {written}.")
        raise InputError(f"{problem}; {_advice(candidates, value, on_command_line=True)}")


def is_known_key(key: KeyPath) -> bool:
    """Whether `key` is a valid config key, a whole section, or an index into a noise's terms."""
    general = _general(key)
    return any(known[: len(general)] == general for known in _all_keys())


def likeliest_keys(name: str, section: KeyPath) -> list[KeyPath]:
    """The config keys that are spelt most like the unknown `name`, which stands in `section`."""
    known = list(_all_keys())
    if _ANY_COMPONENT in section:
        # Within a noise component, the key of another model or of the other noise is no help.
        known = [key for key in known if _ANY_COMPONENT not in key or key[:-1] == section]
    likeness = {key: _likeness(name, key) for key in known}
    best = max(likeness.values())
    if best < _LEAST_LIKENESS:
        return []
    in_section = [key for key in known if key[:-1] == section and likeness[key] >= _MISSPELLING]
    if in_section:
        return [max(in_section, key=likeness.__getitem__)]
    likeliest = [key for key in known if likeness[key] == best]
    # Keys under the top-level section in which the name was written come first.
    return sorted(likeliest, key=lambda key: key[:1] != section[:1])


def _likeness(name: str, key: KeyPath) -> float:
    """How closely `name` resembles a known config key, from 0 to 1.

    The name may include sections, as in `probes.nw`, and may lack the key's unit.
    """
    name = name.lower().replace(".", "_").replace("-", "_")
    steps = [step for step in key if isinstance(step, str)]
    best = 0.0
    for start in range(len(steps)):
        spelling = "_".join(steps[start:])
        best = max(best, SequenceMatcher(None, name, spelling).ratio())
        units = [unit for unit in _UNITS if spelling.endswith(unit)]
        if units:
            ratio = SequenceMatcher(None, name, spelling.removesuffix(units[0])).ratio()
            best = max(best, _WITHOUT_UNIT * ratio)
    return best


def _all_keys() -> Iterator[KeyPath]:
    """Yield every valid config key, as a tuple of its parts.

    The index 0 stands for any term of a noise spectrum, and NAME for any entry of `measurements`.
    """
    yield from _keys_of(Config, ())
    component_fields = {}
    for section in sections().values():
        component_fields.update(section.model_fields)
    for noise in NOISES:
        for name in component_fields:
            yield (noise, _ANY_COMPONENT, name)
    yield from _keys_of(Measurement, _ANY_MEASUREMENT)


def _keys_of(section: type[BaseModel], place: KeyPath) -> Iterator[KeyPath]:
    """Every key of a config section and of the sections within it, each prefixed by `place`.

    `place` is the section's own key, such as ("simulation",).
    """
    for name, field in section.model_fields.items():
        yield (*place, name)
        if name == "measurements":
            continue  # whose keys stand under a name of the user's
        # The type of an optional section is among the arguments of its annotation.
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from _keys_of(kind, (*place, name))


def _general(section: KeyPath) -> KeyPath:
    """Replace a list position in a config key by 0, and a measurement's name by NAME.

    The result can be compared with the list of known keys.
    """
    if section[:1] == ("measurements",) and len(section) > 1:
        section = (*_ANY_MEASUREMENT, *section[2:])
    return tuple(_ANY_COMPONENT if isinstance(step, int) else step for step in section)


def _advice(candidates: Sequence[KeyPath], value: Any, *, on_command_line: bool) -> str:
    """Return a "did you mean" sentence that suggests the config keys `candidates`.

    It shows how to set the first of them to `value`: after --config if `on_command_line`, and
    otherwise in a config file.
    """
    names = " or ".join(f"'{dotted(key)}'" for key in candidates)
    verb = "Write" if len(candidates) == 1 else "For the first, write"
    written = _written(candidates[0], value, on_command_line=on_command_line)
    return f"did you mean {names}? {verb} {written}."


def _written(key: KeyPath, value: Any, *, on_command_line: bool) -> str:
    """The text that sets a config key to `value`, as it is typed after --config or in a file."""
    top, *inner = key
    text = _flow_text(value)
    for step in reversed(inner):
        if isinstance(step, int):
            # A list is replaced whole, so a component needs its other keys too: [{key: 1, ...}]
            text = "[" + text.removesuffix("}") + ", ...}]"
        else:
            text = "{" + f"{step}: {text}" + "}"
    if on_command_line:
        return f"--config '{top}={text}'"
    return f"'{top}: {text}', with no indentation"


def _flow_text(value: Any) -> str:
    """A short value or a short list as one line of YAML, or "..." for anything larger."""
    items = value if isinstance(value, list) else [value]
    if any(isinstance(item, list | dict) for item in items):
        return "..."
    text = ", ".join("null" if item is None else str(item) for item in items)
    if len(text) > _LONGEST_VALUE_SHOWN:
        return "..."
    return f"[{text}]" if isinstance(value, list) else text
