"""Pydantic's findings, in words that name the key and the cure."""

import re
from collections.abc import Mapping
from typing import Any, get_args

from pydantic import BaseModel

from qcns.config.noise import sections
from qcns.config.values import shown
from qcns.errors import suggestion

KeyPath = tuple[str | int, ...]

_PROBLEMS = {
    "missing": "is missing. Add it",
    "greater_than": "must be above {gt:g}, not {input}",
    "greater_than_equal": "must be at least {ge:g}, not {input}",
    "less_than": "must be below {lt:g}, not {input}",
    "less_than_equal": "must be at most {le:,.0f}, not {input}",
    "list_type": "must be a list, as in [a, b], not {shown}",
    "too_short": "must not be empty",
    "bool_parsing": "must be true or false, not {shown}",
    "string_type": "must be text, not {shown}",
    "value_error": "{error}",
    "union_tag_not_found": "needs a 'model', one of {models}",
} | dict.fromkeys(
    ("model_type", "model_attributes_type", "dict_type"), "must hold keys and values, not {shown}"
)


def explain(error: Mapping[str, Any], root: type[BaseModel]) -> tuple[KeyPath, str]:
    """The key that one of pydantic's errors is about, and what is wrong with it."""
    location, given, context = error["loc"], error["input"], error.get("ctx", {})
    # After the position of a noise component, pydantic inserts the name of its model.
    key = tuple(
        step for at, step in enumerate(location) if not (at and isinstance(location[at - 1], int))
    )
    if error["type"] in ("extra_forbidden", "invalid_key"):
        return key, f"unknown key; {suggestion(str(key[-1]), _known_keys(root, location[:-1]))}"
    if error["type"] == "union_tag_invalid":
        return (
            *key,
            "model",
        ), f"{context['tag']!r} is unknown; {suggestion(context['tag'], sections())}"
    if error["type"] == "literal_error":
        known = re.findall("'(.*?)'", context["expected"])
        return key, f"{shown(given)} is unknown; {suggestion(str(given), known)}"
    template = _PROBLEMS.get(error["type"])
    problem = (
        template.format(
            **context, input=str(given)[:40], shown=shown(given), models=", ".join(sections())
        )
        if template
        else error["msg"]
    )
    return key, problem if problem.endswith((".", "?")) else f"{problem}."


def dotted(key: KeyPath) -> str:
    """A key as the user would point to it.

    >>> dotted(("amplitude_noise", 0, "cutoff_mhz"))
    'amplitude_noise[0].cutoff_mhz'
    """
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in key).lstrip(".")


def _known_keys(root: type[BaseModel], location: KeyPath) -> list[str]:
    section: Any = root
    for previous, step in zip((None, *location), location, strict=False):
        if isinstance(previous, int):
            section = sections()[str(step)]
        elif isinstance(section, type) and issubclass(section, BaseModel):
            section = section.model_fields[str(step)].annotation
            if type(None) in get_args(section):
                section = get_args(section)[0]
        else:
            section = get_args(section)[-1]
    return list(section.model_fields)
