"""The components of a noise spectrum, as the config states them."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from qcns.config.values import (
    Level,
    MaybePositive,
    NonNegative,
    Number,
    Positive,
    Section,
    shown,
)
from qcns.readers.units import FREQUENCY_UNITS

# Each convention, and the keys that it cannot do without
CONVENTIONS: dict[str, tuple[str, ...]] = {
    "one-sided": (),
    "two-sided": (),
    "dBc/Hz": (),
    "dB/Hz": (),
    "amplitude-density": (),
    "RIN": ("rabi_follows",),
    "dBm/Hz": ("carrier_dbm",),
    "dBm": ("carrier_dbm", "bandwidth_hz"),
    "dBV": ("carrier_v", "bandwidth_hz"),
    "Vrms": ("carrier_v", "bandwidth_hz"),
    "Vpp": ("carrier_v", "bandwidth_hz"),
}


class Flat(Section):
    model: Literal["flat"]
    level_per_hz: Level
    cutoff_mhz: Positive


class _Sloped(Section):
    level_per_hz: Level
    low_cutoff_mhz: Positive
    cutoff_mhz: Positive

    @model_validator(mode="after")
    def _cutoffs_in_order(self) -> Self:
        if self.low_cutoff_mhz >= self.cutoff_mhz:
            raise ValueError("low_cutoff_mhz must be below cutoff_mhz")
        return self


class OneOverF(_Sloped):
    model: Literal["one_over_f"]


class PowerLaw(_Sloped):
    model: Literal["power_law"]
    exponent: Annotated[Number, Field(ge=-8, le=8)]
    reference_mhz: MaybePositive = None


class _Line(Section):
    level_per_hz: Level
    center_mhz: NonNegative
    width_mhz: Positive
    cutoff_mhz: Positive


class Lorentzian(_Line):
    model: Literal["lorentzian"]


class Gaussian(_Line):
    model: Literal["gaussian"]


class TableFile(Section):
    model: Literal["table"]
    file: str
    frequency_unit: str = Field(default="")
    convention: str = Field(default="")
    cutoff_mhz: MaybePositive = None
    column: Annotated[str, BeforeValidator(str)] | None = None
    rabi_follows: Literal["field", "intensity"] | None = None
    carrier_dbm: Annotated[Number, Field(ge=-200, le=200)] | None = None
    carrier_v: MaybePositive = None
    bandwidth_hz: MaybePositive = None

    @field_validator("frequency_unit")
    @classmethod
    def _known_unit(cls, unit: str) -> str:
        if unit == "mHz":
            raise ValueError("'mHz' is millihertz. For megahertz, write MHz")
        return _spelled(unit, tuple(FREQUENCY_UNITS))

    @field_validator("convention")
    @classmethod
    def _known_convention(cls, convention: str) -> str:
        return _spelled(convention, tuple(CONVENTIONS))

    @model_validator(mode="after")
    def _has_what_the_convention_needs(self) -> Self:
        needed = CONVENTIONS[self.convention]
        if missing := [key for key in needed if getattr(self, key) is None]:
            raise ValueError(f"the convention {self.convention} needs {' and '.join(missing)}")
        for key in ("carrier_dbm", "bandwidth_hz"):
            if getattr(self, key) is not None and key not in needed:
                raise ValueError(f"{key} plays no part in the convention {self.convention}")
        return self


def _spelled(word: str, known: tuple[str, ...]) -> str:
    letters = {"".join(filter(str.isalpha, name.lower())): name for name in known}
    if found := letters.get("".join(filter(str.isalpha, word.lower()))):
        return found
    given = f", not {shown(word)}" if word else ""
    raise ValueError(f"must be stated, as one of {', '.join(known)}{given}")


def _level_defaults_to_one(component: Any) -> Any:
    if isinstance(component, dict) and component.get("model") != "table":
        return {"level_per_hz": 1, **component}
    return component


MODELS = {
    "flat": Flat,
    "one_over_f": OneOverF,
    "power_law": PowerLaw,
    "lorentzian": Lorentzian,
    "gaussian": Gaussian,
    "table": TableFile,
}
Component = Annotated[
    Flat | OneOverF | PowerLaw | Lorentzian | Gaussian | TableFile, Field(discriminator="model")
]
# A shape is scaled to each T2, so its levels only weigh its components against each other.
ShapeComponent = Annotated[Component, BeforeValidator(_level_defaults_to_one)]
