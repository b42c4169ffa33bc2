"""The components of a noise spectrum, as the config states them."""

import dataclasses
import functools
import operator
from typing import Annotated, Any, Literal, Self, cast

from pydantic import (
    BeforeValidator,
    Field,
    TypeAdapter,
    create_model,
    field_validator,
    model_serializer,
    model_validator,
)

from qcns.config.values import AsList, MaybePositive, Nullable, Number, Section, shown
from qcns.noise.models import MODELS, component_of
from qcns.readers.tables.units import FREQUENCY_UNITS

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


class _Modelled(Section):
    """What the sections of all the noise models share."""

    @model_validator(mode="after")
    def _suits_its_model(self) -> Self:
        component_of(self.model_dump())
        return self

    @model_serializer(mode="wrap")
    def _without_empty_fixed(self, serialize: Any) -> dict[str, Any]:
        return {key: value for key, value in serialize(self).items() if value != []}


@functools.cache
def _section_of(model: Any) -> type[Section]:
    """The config's keys of one noise model, from the declarations in its class."""
    fields: dict[str, Any] = {"model": (Literal[model.name], ...)}
    for field in dataclasses.fields(model):
        low, high = field.metadata["range"]
        limits = [Field(gt=0)] * (low > 0) + [Field(ge=low, le=high)]
        kind: Any = Annotated[Number, *limits]
        optional = Annotated[kind | None, Nullable], None
        fields[field.name] = optional if field.default is None else (kind, ...)
    fitted: Any = Literal[*model.fitted_keys()]
    fields["fixed"] = Annotated[list[fitted], AsList], []
    return create_model(model.__name__, __base__=_Modelled, **fields)


def sections() -> dict[str, type[Section]]:
    """The keys of each kind of component, by the name of its model."""
    return {name: _section_of(cast(Any, model)) for name, model in MODELS.items()} | {
        "table": TableFile
    }


@functools.cache
def _any_of(*kinds: type[Section]) -> TypeAdapter[Any]:
    union: Any = functools.reduce(operator.or_, kinds)
    return TypeAdapter(Annotated[union, Field(discriminator="model")])


def _checked(component: Any) -> Section:
    return _any_of(*sections().values()).validate_python(component)


def with_level(component: Any) -> Any:
    """A component whose level may be left out, as in a shape or in the start of a fit."""
    if isinstance(component, dict) and component.get("model") != "table":
        return {"level_per_hz": 1, **component}
    return component


Component = Annotated[Any, BeforeValidator(_checked)]
# A shape is scaled to each T2, so its levels only weigh its components against each other.
ShapeComponent = Annotated[Component, BeforeValidator(with_level)]
