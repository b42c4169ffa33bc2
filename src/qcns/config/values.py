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
# Shorter runs of digits are read exactly. Longer ones are beyond every limit of the config.
_DIGITS_READ_EXACTLY = 30
_LEAST_ANHARMONICITY_MHZ = 1e-9  # anything smaller counts as zero


class Section(BaseModel):
    """The base class of a config section or a set of options. It refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True)


def _number(value: Any) -> float:
    """A config value as a finite float. Raise a `ValueError` with advice if it is not one."""
    try:
        number = float(str(value))
    except ValueError:
        problem = f"must be a number, not {shown(value)}"
        if isinstance(value, str) and re.search(r"\d,\d", value):
            problem += f". {COMMA_QUESTION} A list needs brackets, as in [4, 6]"
        raise ValueError(problem) from None
    if not math.isfinite(number):
        raise ValueError(f"must be finite, not {value}. Give this setting an ordinary number")
    return number + 0.0  # which turns −0 into 0


def _whole(value: Any) -> int:
    """A config value as an integer. It may be written as a float, such as 1e4."""
    text = str(value)
    if text.isdecimal() and len(text) < _DIGITS_READ_EXACTLY:
        return int(value)  # since a float would round a large seed
    number = _number(value)
    if not number.is_integer():
        raise ValueError(f"must be a whole number, not {value}. Round this setting's value")
    return int(number)


def _none_if_null(value: Any) -> Any:
    """None for a config value that is "null", "none", "~" or empty, and otherwise the value."""
    return None if str(value).lower() in ("null", "none", "~", "") else value


def _listed(value: Any) -> Any:
    """A single config value as a list of one. A list, or None, is returned unchanged."""
    return value if value is None or isinstance(value, list) else [value]


def _nonzero(anharmonicity_mhz: float) -> float:
    """Refuse an anharmonicity of zero. For a qubit with only two levels, a config writes null."""
    if abs(anharmonicity_mhz) < _LEAST_ANHARMONICITY_MHZ:
        raise ValueError(
            "must not be 0. For a qubit with only two levels, leave the anharmonicity out, or "
            "write null in a config file"
        )
    return anharmonicity_mhz


def shown(value: Any) -> str:
    """A config value as an error message shows it: quoted and cut short, or named by its kind."""
    kinds = {dict: "a mapping", list: "a list", type(None): "nothing"}
    return kinds.get(type(value)) or repr(str(value)[:40])


def option(meaning: str, symbol: str = "", default: Any = None) -> Any:
    """Declare a pydantic field that is also a command-line flag, with `meaning` as its help text.

    `symbol` stands for the flag's value in the help, as N does in `--shots N`. A `default` of `...`
    makes the flag required.
    """
    return Field(default, description=meaning, title=symbol)


def one_of(names: Collection[str]) -> BeforeValidator:
    """Return a validator that accepts a text, in upper or lower case, if it is one of `names`.

    `names` is read at each check, so a name that is added to it later is accepted too.
    """

    def checked(word: Any) -> str:
        name = str(word).lower()
        if name not in names:
            raise ValueError(
                f"{shown(word)} is unknown as a value of this setting; {suggestion(name, names)}"
            )
        return name

    return BeforeValidator(checked)


AsWhole = BeforeValidator(_whole)
AsList = BeforeValidator(_listed)
Nullable = BeforeValidator(_none_if_null)
# Sorted and without repeats, so that a change in a list's order runs no job again
AsSet = AfterValidator(lambda values: sorted(set(values)))

Number = Annotated[float, BeforeValidator(_number)]
# The range is far beyond any qubit's, and keeps fourth powers in SI units finite.
Positive = Annotated[Number, Field(gt=0), Field(ge=1e-9, le=1e9)]
Signed = Annotated[Number, Field(ge=-1e9, le=1e9)]
Anharmonicity = Annotated[Annotated[Signed, AfterValidator(_nonzero)] | None, Nullable]
MaybePositive = Annotated[Positive | None, Nullable]
Probability = Annotated[Number, Field(ge=0, lt=1)]
Switch = Annotated[bool, BeforeValidator(lambda value: str(value).lower())]
