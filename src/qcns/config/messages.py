"""Turning pydantic's errors about the config into messages that name the key and the cure."""

import re
from collections.abc import Mapping
from typing import Any, get_args

from pydantic import BaseModel

from qcns.config.noise import sections
from qcns.config.values import shown
from qcns.errors import suggestion

# The steps to a key, such as ("amplitude_noise", 0, "cutoff_mhz"). A number is a place in a list.
KeyPath = tuple[str | int, ...]

_NOT_A_MAPPING = "must hold keys and values, not {shown}"
# The message for each type of pydantic's errors
_TEMPLATES = {
    "missing": "is missing. Add it",
    "greater_than": "must be above {gt:g}, not {input}",
    "greater_than_equal": "must be at least {ge:g}, not {input}",
    "less_than": "must be below {lt:g}, not {input}",
    "less_than_equal": "must be at most {le:,.0f}, not {input}",
    "list_type": "must be a list, as in [a, b], not {shown}",
    "too_short": "must not be empty. List at least one value",
    "bool_parsing": "must be true or false, not {shown}",
    "string_type": "must be text, not {shown}",
    "value_error": "{error}",
    "union_tag_not_found": "needs a 'model' key for the shape of this noise: one of {models}",
    "model_type": _NOT_A_MAPPING,
    "model_attributes_type": _NOT_A_MAPPING,
    "dict_type": _NOT_A_MAPPING,
}


def explain(error: Mapping[str, Any], root: type[BaseModel]) -> tuple[KeyPath, str]:
    """The config key that one of pydantic's errors is about, and a sentence on what is wrong.

    `root` is the model that was being validated.
    """
    key = _key_of_location(error["loc"])
    given = error["input"]
    context = error.get("ctx", {})
    if error["type"] in ("extra_forbidden", "invalid_key"):
        known = _known_keys(root, error["loc"][:-1])
        return key, f"unknown key; {suggestion(str(key[-1]), known)}"
    if error["type"] == "union_tag_invalid":
        model = context["tag"]
        return (*key, "model"), f"{model!r} is unknown; {suggestion(model, sections())}"
    if error["type"] == "literal_error":
        known = re.findall("'(.*?)'", context["expected"])  # pydantic lists them in quotes
        return key, f"{shown(given)} is unknown; {suggestion(str(given), known)}"

    problem = error["msg"]
    if error["type"] in _TEMPLATES:
        problem = _TEMPLATES[error["type"]].format(
            **context, input=str(given)[:40], shown=shown(given), models=", ".join(sections())
        )
    if not problem.endswith((".", "?")):
        problem += "."
    return key, problem


def dotted(key: KeyPath) -> str:
    """A config key as messages write it, with dots between sections and brackets for lists.

    >>> dotted(("amplitude_noise", 0, "cutoff_mhz"))
    'amplitude_noise[0].cutoff_mhz'
    """
    parts = [f"[{step}]" if isinstance(step, int) else f".{step}" for step in key]
    return "".join(parts).lstrip(".")


def _key_of_location(location: KeyPath) -> KeyPath:
    """The config key at the location of a pydantic error.

    After the position of a noise component, pydantic inserts the name of its model. That name is
    no part of the key, so it is left out.
    """
    key = []
    follows_position = False
    for step in location:
        if not follows_position:
            key.append(step)
        follows_position = isinstance(step, int)
    return tuple(key)


def _known_keys(root: type[BaseModel], location: KeyPath) -> list[str]:
    """The keys that are allowed in the section at pydantic's `location` within the model `root`."""
    section: Any = root
    follows_position = False
    for step in location:
        if follows_position:  # the step is the name of a noise model
            section = sections()[str(step)]
        elif isinstance(section, type) and issubclass(section, BaseModel):
            section = section.model_fields[str(step)].annotation
            is_optional = type(None) in get_args(section)
            if is_optional:
                section = get_args(section)[0]
        else:  # a list or a dictionary, whose last type argument is the type of its items
            section = get_args(section)[-1]
        follows_position = isinstance(step, int)
    return list(section.model_fields)
