"""The config's keys for the terms that add up to a noise spectrum, and their checks."""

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

# Each convention for the levels of a noise table, and the further keys that it needs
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
    """The config keys for a noise spectrum that is tabulated in a file: its path and its units."""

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
        """The standard spelling of a table's frequency unit. "mHz" is refused as a likely typo."""
        if unit == "mHz":
            raise ValueError(
                "'mHz' is millihertz, which is probably a typing mistake. For megahertz, write "
                "MHz. For millihertz, convert the table's frequencies to Hz"
            )
        return _spelled(unit, tuple(FREQUENCY_UNITS))

    @field_validator("convention")
    @classmethod
    def _known_convention(cls, convention: str) -> str:
        """The standard spelling of the unit of a noise table's levels, such as "dBc/Hz".

        An unknown `convention` raises a ValueError.
        """
        return _spelled(convention, tuple(CONVENTIONS))

    @model_validator(mode="after")
    def _has_what_the_convention_needs(self) -> Self:
        """Refuse a tabulated noise spectrum that lacks a key for converting its unit.

        For example, a spectrum in dBm needs `carrier_dbm` and `bandwidth_hz`. Either of these two
        is also refused where the unit does not use it.
        """
        needed = CONVENTIONS[self.convention]
        missing = [key for key in needed if getattr(self, key) is None]
        if missing:
            raise ValueError(
                f"a noise table whose levels are in the convention {self.convention} needs "
                f"{' and '.join(missing)} to convert them to a noise spectrum. Add each of these "
                "as a key in the config, beside the table's key 'file'"
            )
        for key in ("carrier_dbm", "bandwidth_hz"):
            if getattr(self, key) is not None and key not in needed:
                raise ValueError(
                    f"{key} plays no part in reading a noise table whose levels are in the "
                    f"convention {self.convention}. Remove {key}, or correct the convention"
                )
        return self


def _spelled(word: str, known: tuple[str, ...]) -> str:
    """Return the name among `known` that `word` spells, ignoring all but its letters, in any case.

    So "dbc hz" gives "dBc/Hz". Raise a ValueError that lists the names if none matches.
    """
    for name in known:
        if _letters(name) == _letters(word):
            return name
    given = f", not {shown(word)}" if word else ""
    raise ValueError(
        f"must be stated for a noise table, as one of {', '.join(known)}{given}. Write the unit "
        "that the table's file uses under this key, beside the key 'file'"
    )


def _letters(word: str) -> str:
    """The letters of a word in lower case, without its digits, spaces and punctuation."""
    return "".join(character for character in word.lower() if character.isalpha())


class _Modelled(Section):
    """The base class of the config sections for noise models, such as `flat` or `lorentzian`."""

    @model_validator(mode="after")
    def _suits_its_model(self) -> Self:
        """Build the noise model from the section's keys, so that the model's own checks run."""
        component_of(self.model_dump())
        return self

    @model_serializer(mode="wrap")
    def _without_empty_fixed(self, serialize: Any) -> dict[str, Any]:
        """Return the noise component as a dictionary, without the key `fixed` if that is empty.

        `fixed` lists the parameters that a fit must not change.
        """
        return {key: value for key, value in serialize(self).items() if value != []}


@functools.cache
def _section_of(model: Any) -> type[Section]:
    """Build the pydantic class that checks the config keys of one shape of noise spectrum.

    `model` is the shape's dataclass, such as the Lorentzian's. Each of its fields becomes a key.
    """
    # Each entry is a type and a default, as pydantic takes them. A default of ... means required.
    fields: dict[str, Any] = {"model": (Literal[model.name], ...)}
    for field in dataclasses.fields(model):
        number = _number_between(*field.metadata["range"])
        if field.default is None:
            fields[field.name] = (Annotated[number | None, Nullable], None)
        else:
            fields[field.name] = (number, ...)
    fitted_key: Any = Literal[*model.fitted_keys()]
    fields["fixed"] = (Annotated[list[fitted_key], AsList], [])
    return create_model(model.__name__, __base__=_Modelled, **fields)


def _number_between(low: float, high: float) -> Any:
    """The pydantic type of a number from `low` to `high`."""
    if low > 0:
        # The first limit gives zero and negative numbers the plainer message "must be above 0".
        return Annotated[Number, Field(gt=0), Field(ge=low, le=high)]
    return Annotated[Number, Field(ge=low, le=high)]


def sections() -> dict[str, type[Section]]:
    """Map each shape of noise spectrum, such as "flat", to the class that checks its keys."""
    modelled = {name: _section_of(cast(Any, model)) for name, model in MODELS.items()}
    return {**modelled, "table": TableFile}


@functools.cache
def _any_of(*kinds: type[Section]) -> TypeAdapter[Any]:
    """Return a pydantic validator for one term of a noise spectrum in the config.

    The term's key `model`, such as "flat", chooses which of the classes in `kinds` checks it.
    """
    union: Any = functools.reduce(operator.or_, kinds)
    return TypeAdapter(Annotated[union, Field(discriminator="model")])


def _checked(component: Any) -> Section:
    """Check one noise component of the config against the keys of the model that it names."""
    return _any_of(*sections().values()).validate_python(component)


def with_level(component: Any) -> Any:
    """Return one term of a noise spectrum, with its height `level_per_hz` set to 1 if missing.

    A tabulated term is unchanged. A config may leave the height out for the dephasing noise, which
    is later scaled to give each T2, and in the starting values of a fit.
    """
    if isinstance(component, dict) and component.get("model") != "table":
        return {"level_per_hz": 1, **component}
    return component


Component = Annotated[Any, BeforeValidator(_checked)]
# A shape is scaled to each T2, so its levels only weigh its components against each other.
ShapeComponent = Annotated[Component, BeforeValidator(with_level)]
