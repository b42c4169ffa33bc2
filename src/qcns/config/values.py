"""The kinds of value that a config holds. Numbers may arrive as text, as `--config` gives them."""

import math
import re
from collections.abc import Collection
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from qcns.errors import suggestion

COMMA_QUESTION = (
    "Is that a decimal comma, or a comma between thousands? Write numbers as 0.05 or 1000."
)


class Section(BaseModel):
    """A mapping of the config, which refuses keys that it does not know."""

    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True)


def _number(value: Any) -> float:
    try:
        number = float(str(value))
    except ValueError:
        problem = f"must be a number, not {shown(value)}"
        if isinstance(value, str) and re.search(r"\d,\d", value):
            problem += f". {COMMA_QUESTION} A list needs brackets, as in [4, 6]"
        raise ValueError(problem) from None
    if not math.isfinite(number):
        raise ValueError(f"must be finite, not {value}")
    return number + 0.0  # which turns −0 into 0


def _whole(value: Any) -> int:
    if str(value).isdecimal() and len(str(value)) < 30:
        return int(value)
    if not (number := _number(value)).is_integer():
        raise ValueError(f"must be a whole number, not {value}")
    return int(number)


def _none_if_null(value: Any) -> Any:
    return None if str(value).lower() in ("null", "none", "~", "") else value


def _listed(value: Any) -> Any:
    return value if value is None or isinstance(value, list) else [value]


def _nonzero(value: float) -> float:
    if abs(value) < 1e-9:
        raise ValueError("must not be 0. For a qubit with only two levels, write null")
    return value


def shown(value: Any) -> str:
    """A value as an error message quotes it."""
    kinds = {dict: "a mapping", list: "a list", type(None): "nothing"}
    return kinds.get(type(value)) or repr(str(value)[:40])


def option(meaning: str, symbol: str = "", default: Any = None) -> Any:
    """Declare a key that is also a command's flag. A default of `...` makes it required."""
    return Field(default, description=meaning, title=symbol)


def one_of(names: Collection[str]) -> BeforeValidator:
    """A check that a word is among the `names`, which may grow after this is called."""

    def checked(word: Any) -> str:
        if (name := str(word).lower()) not in names:
            raise ValueError(f"{shown(word)} is unknown; {suggestion(name, names)}")
        return name

    return BeforeValidator(checked)


AsWhole = BeforeValidator(_whole)
AsList = BeforeValidator(_listed)
Nullable = BeforeValidator(_none_if_null)
AsSet = AfterValidator(lambda values: sorted(set(values)))  # so that order re-runs nothing

Number = Annotated[float, BeforeValidator(_number)]
# The range is far beyond any qubit's, and keeps fourth powers in SI units finite.
Positive = Annotated[Number, Field(gt=0), Field(ge=1e-9, le=1e9)]
Signed = Annotated[Number, Field(ge=-1e9, le=1e9)]
Anharmonicity = Annotated[Annotated[Signed, AfterValidator(_nonzero)] | None, Nullable]
MaybePositive = Annotated[Positive | None, Nullable]
Probability = Annotated[Number, Field(ge=0, lt=1)]
