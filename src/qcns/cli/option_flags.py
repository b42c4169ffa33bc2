"""A command's flags, from the declarations of the options in `qcns.config`."""

import argparse
import math
from collections.abc import Callable
from typing import Annotated, Any, get_origin

from pydantic import TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from qcns.config.loading import checked_arguments
from qcns.config.messages import explain
from qcns.config.readout import StatedReadout
from qcns.config.values import Section
from qcns.lab.options import CHOICES

_TEXT_KEYS = ("target",)  # keys that take text, which is checked with the rest of their section


def add_flags(parser: argparse.ArgumentParser, section: type[Section]) -> None:
    """Add a command-line flag to `parser` for each option of `section` that has a description.

    `section` is a class of the config that declares options. Its `t1_us` becomes `--t1-us`.
    """
    for key, field in section.model_fields.items():
        if key == "readout_error":
            add_flags(parser, StatedReadout)  # a flag for each of its two rates
        if field.description:
            flag = "--" + key.replace("_", "-")
            parser.add_argument(flag, help=field.description, **_flag_keywords(key, field, section))


def _flag_keywords(key: str, field: FieldInfo, section: type[Section]) -> dict[str, Any]:
    """The keywords of argparse's `add_argument` that say what value one option's flag takes.

    `key` is the option's name, and `field` is its declaration in the pydantic class `section`.
    """
    if field.annotation is bool:
        return {"action": "store_true"}
    if key in CHOICES:
        return {"type": str.lower, "choices": list(CHOICES[key])}
    keywords: dict[str, Any] = {"metavar": field.title, "required": field.is_required()}
    if get_origin(field.annotation) is list:
        keywords["nargs"] = "+"
    elif key not in _TEXT_KEYS:
        keywords["type"] = _number_parser(field, section)
    return keywords


def section_from_flags(section: type[Section], options: argparse.Namespace) -> Any:
    """Check the command-line flags that the pydantic class `section` declares, and return them.

    `options` is the parsed command line. The result is an instance of `section`.
    """
    values = {key: getattr(options, key, None) for key in section.model_fields}
    if "readout_error" in values:
        rates = {key: getattr(options, key, None) for key in StatedReadout.model_fields}
        if any(rate is not None for rate in rates.values()):
            values["readout_error"] = rates
    if "select" in values:
        values["select"] = dict(options.select)
    return checked_arguments(section, values)


def _number_parser(field: FieldInfo, section: type[Section]) -> Callable[[str], Any]:
    """The function with which argparse reads the number of one flag.

    `field` declares the flag's option in the pydantic class `section`. A value that is no finite
    number, or is too small where it must be positive, makes argparse print its usage and exit. Any
    other wrong value is passed on as text, and is refused when all the options are checked.
    """

    def number(text: str) -> Any:  # argparse prints this name: "invalid number value"
        declared_type: Any = Annotated[field.annotation, *field.metadata, None]
        value = float(text)
        try:
            return TypeAdapter(declared_type).validate_python(text)
        except ValidationError as error:
            problem = error.errors()[0]
        broken_limits = problem.get("ctx", {})
        is_too_small = broken_limits.get("gt") == 0 or broken_limits.get("ge", 0) > 0
        if math.isfinite(value) and not is_too_small:
            return text
        _, explanation = explain(problem, section)
        raise argparse.ArgumentTypeError(explanation)

    return number
