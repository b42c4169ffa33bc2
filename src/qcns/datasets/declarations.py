"""Declares which fields of a dataclass are stored as variables of a netCDF dataset, and how."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from qcns.errors import InputError


class Declaration(NamedTuple):
    """How one field of a dataclass is stored as a variable of a netCDF dataset.

    `attributes` has its unit and description. `since` is the version of the file format that
    brought it, and `is_required` says that it may not be None. `stored_as` is the variable's name
    in the dataset. If that is empty, the field's name is used.
    """

    dimensions: tuple[str, ...]
    attributes: dict[str, Any]
    since: int
    is_required: bool
    stored_as: str = ""


def variable(dimensions: str, units: str, long_name: str, since: int = 1, **attributes: Any) -> Any:
    """Declare a dataclass field that is stored as a variable of a dataset.

    `dimensions` names the variable's dimensions, as in "probe time", and is "" for a scalar.
    `since` is the version of the file format that brought the variable. If that is above 1, the
    field is None where a dataset lacks it. A dataset's version is the latest among its variables.
    """
    attributes = {"units": units, "long_name": long_name, **attributes}
    return _field(Declaration(tuple(dimensions.split()), attributes, since, since == 1))


def stored_as(
    name: str,
    dimensions: str,
    units: str,
    long_name: str,
    since: int,
    *,
    optional: bool = False,
    **attributes: Any,
) -> Any:
    """Declare a dataclass field that a dataset stores as the variable `name`.

    `dimensions` is a text such as "probe time". `units` and the description `long_name` become the
    variable's attributes. `since` is the version of the file format that brought the variable. Only
    an `optional` field may be None.
    """
    attributes = {"units": units, "long_name": long_name, **attributes}
    return _field(Declaration(tuple(dimensions.split()), attributes, since, not optional, name))


def part(kind: "type[VariableGroup]") -> Any:
    """Declare a field that holds a group of variables, of the class `kind`.

    The field is None if the group was not measured. A dataset counts as having the group if it has
    the group's first variable.
    """
    return dataclasses.field(default=None, metadata={"part": kind})


def _field(declaration: Declaration) -> Any:
    metadata = {"variable": declaration}
    if declaration.is_required:
        return dataclasses.field(metadata=metadata)
    return dataclasses.field(default=None, metadata=metadata)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class VariableGroup:
    """A dataclass whose fields are variables of a dataset, or nested groups of such variables.

    A nested group is called a part. A dataset has no nesting, so this base class converts between
    the dataset's flat list of variables and the fields.
    """

    @classmethod
    @functools.cache
    def _variable_fields(cls) -> dict[str, dataclasses.Field]:
        """Map the name of each dataset variable to the field of this dataclass that holds it.

        The variables of dataclasses that are nested in this one are left out.
        """
        return {
            field.metadata["variable"].stored_as or field.name: field
            for field in dataclasses.fields(cls)
            if "variable" in field.metadata
        }

    @classmethod
    @functools.cache
    def _parts(cls) -> "dict[str, type[VariableGroup]]":
        """The class of each dataclass that is nested in this one, by the field that holds it."""
        return {
            field.name: field.metadata["part"]
            for field in dataclasses.fields(cls)
            if "part" in field.metadata
        }

    @classmethod
    @functools.cache
    def _declared(cls) -> dict[str, Declaration]:
        """How each variable of this dataclass and of those nested in it is stored, by its name."""
        declared = {}
        for name, field in cls._variable_fields().items():
            declared[name] = field.metadata["variable"]
        for kind in cls._parts().values():
            declared |= kind._declared()
        return declared

    @classmethod
    def _from_values(cls, values: Mapping[str, Any], **other_fields: Any) -> Self:
        """Build this dataclass, and those nested in it, from a dataset's `values` by name."""
        fields = dict(other_fields)
        for name, field in cls._variable_fields().items():
            if name in values:
                fields[field.name] = values[name]
            elif field.metadata["variable"].is_required:
                raise InputError(
                    f"lacks the variable '{name}', which qcns needs. Pass the whole result, with "
                    "none of its variables dropped."
                )
        for field_name, kind in cls._parts().items():
            first_variable = next(iter(kind._variable_fields()))
            if first_variable in values:
                fields[field_name] = kind._from_values(values)
        return cls(**fields)

    def _values(self) -> dict[str, Any]:
        """The values of this dataclass and of those nested in it, by their names in the dataset.

        A value that is None is left out.
        """
        values = {}
        for name, field in self._variable_fields().items():
            value = getattr(self, field.name)
            if value is not None:
                values[name] = value
        for field_name in self._parts():
            held = getattr(self, field_name)
            if held is not None:
                values |= held._values()
        return values

    def with_values(self, **values: Any) -> Self:
        """A copy with new values for some variables, which are named as in the dataset."""
        changes = {}
        for name, field in self._variable_fields().items():
            if name in values:
                changes[field.name] = values[name]
        for field_name in self._parts():
            held = getattr(self, field_name)
            if held is not None:
                changes[field_name] = held.with_values(**values)
        return dataclasses.replace(self, **changes)
