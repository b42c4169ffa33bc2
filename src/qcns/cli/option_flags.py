"""A command's flags, from the declarations of the options in `qcns.config`."""

import argparse
import math
from collections.abc import Callable
from typing import Annotated, Any, get_origin

from pydantic import TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from qcns.config.loading import checked_arguments
from qcns.config.messages import explain
from qcns.config.schema import StatedReadout
from qcns.config.values import Section
from qcns.lab.options import CHOICES

_WORDS = ("target",)  # keys that take text, which is checked with the rest of their section


def add_flags(parser: argparse.ArgumentParser, section: type[Section]) -> None:
    """Add a flag for each key that has a description. `t1_us` becomes `--t1-us`."""
    for key, field in section.model_fields.items():
        if key == "readout_error":
            add_flags(parser, StatedReadout)
        if not field.description:
            continue
        how: dict[str, Any] = {"metavar": field.title, "required": field.is_required()}
        if field.annotation is bool:
            how = {"action": "store_true"}
        elif key in CHOICES:
            how = {"type": str.lower, "choices": list(CHOICES[key])}
        elif get_origin(field.annotation) is list:
            how["nargs"] = "+"
        elif key not in _WORDS:
            how["type"] = _checker(field, section)
        parser.add_argument(f"--{key.replace('_', '-')}", help=field.description, **how)


def given(section: type[Section], options: argparse.Namespace) -> Any:
    """The checked section, from the flags that were given."""
    values = {key: getattr(options, key, None) for key in section.model_fields}
    rates = {key: getattr(options, key, None) for key in StatedReadout.model_fields}
    if "readout_error" in values and any(rate is not None for rate in rates.values()):
        values["readout_error"] = rates
    return checked_arguments(
        section, values | ({"select": dict(options.select)} if "select" in values else {})
    )


def _checker(field: FieldInfo, section: type[Section]) -> Callable[[str], Any]:
    """A check that a flag's value is a number, and positive if it must be.

    Such a slip is one of usage. Any other is found with the rest of the section.
    """

    def number(text: str) -> Any:
        kind: Any = Annotated[field.annotation, *field.metadata, None]
        value = float(text)
        try:
            return TypeAdapter(kind).validate_python(text)
        except ValidationError as error:
            limits = (found := error.errors()[0]).get("ctx", {})
            if math.isfinite(value) and limits.get("gt") != 0 and limits.get("ge", 0) <= 0:
                return text
            raise argparse.ArgumentTypeError(explain(found, section)[1]) from None

    return number
