"""Merging the config files and the command line's overrides, and checking each key's value."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from pydantic import ValidationError

from qcns.config.blame import layer_of, message
from qcns.config.layers import COMMAND_LINE, Layer
from qcns.config.messages import KeyPath, explain
from qcns.config.misplaced import misplacement
from qcns.config.schema import NOISES, Config
from qcns.config.values import Section
from qcns.datasets.settings import merged
from qcns.errors import InputError

SectionT = TypeVar("SectionT", bound=Section)
MOST_PROBLEMS_SHOWN = 5  # in one error message


def validated(model: type[SectionT], layers: Sequence[Layer]) -> SectionT:
    """Merge config values and return them as a checked instance of the pydantic class `model`.

    The `layers` are the config files and the command line's overrides. A bad value raises an
    InputError that names its file and its key. Conflicts between different sections are not looked
    for here.
    """
    try:
        return model.model_validate(merged_values(layers, model))
    except ValidationError as failure:
        # Unknown keys come first. A misspelt key is also missing, but its spelling is the hint.
        errors = sorted(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        lines = [_error_message(error, model, layers) for error in errors[:MOST_PROBLEMS_SHOWN]]
        raise InputError("\n".join(lines)) from None


def merged_values(layers: Sequence[Layer], model: type[Section]) -> dict[str, Any]:
    """Merge config files and overrides into one unchecked dictionary, in which later ones win.

    `layers` are those sources, in order. `model` is the pydantic class that will check the result.
    If it is the whole `Config`, sections that were left empty are ignored.
    """
    defaults = Config().model_dump() if model is Config else {}
    values: dict[str, Any] = {}
    for layer in layers:
        for name in NOISES:
            noise = layer.values.get(name)
            if isinstance(noise, dict) and "model" in noise:
                values.pop(name, None)  # one component stands for a list, which is replaced whole
        values = merged(values, _without_empty_sections(layer.values, defaults))
    return values


def _without_empty_sections(values: dict[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """A config file's `values`, without the sections that have a heading but no keys.

    YAML gives None for a section whose lines are all commented out. A key is a section if its value
    in `defaults` is a mapping.
    """
    kept = {}
    for key, value in values.items():
        default = defaults.get(key)
        if not isinstance(default, dict):
            kept[key] = value
        elif isinstance(value, dict) and default:
            kept[key] = _without_empty_sections(value, default)
        elif value is not None:
            kept[key] = value
    return kept


def _error_message(error: Mapping[str, Any], model: type[Section], layers: Sequence[Layer]) -> str:
    """Turn one pydantic `error` about the config into a message "file: key: what is wrong".

    `model` is the pydantic class that refused the value. The `layers` are the config files and the
    command line's overrides.
    """
    key, text = explain(error, model)
    is_in_list = any(isinstance(step, int) for step in key)
    if isinstance(error["input"], dict) and not is_in_list:
        # Several layers may add to a mapping. Drop later ones for as long as the error remains,
        # so that the last layer left is the one that caused it.
        while len(layers) > 1 and (key, text) in _explained_errors(model, layers[:-1]):
            layers = layers[:-1]
    layer = layer_of(layers, key)
    # A function's keywords come from no source, and have no sections to be misplaced in.
    if error["type"] == "extra_forbidden" and layer and layer.source:
        on_command_line = layer.source == COMMAND_LINE
        text = misplacement(key, error["input"], on_command_line=on_command_line) or text
    return message(layer, key, text)


def _explained_errors(model: type[Section], layers: Sequence[Layer]) -> list[tuple[KeyPath, str]]:
    """List each config key that the pydantic class `model` refuses, with what is wrong with it.

    The `layers` are the config files and the command line's overrides. They are merged first.
    """
    try:
        model.model_validate(merged_values(layers, model))
    except ValidationError as failure:
        return [explain(error, model) for error in failure.errors()]
    return []
