"""The tables of errors of a sweep's points, joined into one dataset."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.error_table import DIMENSIONS, MEASURES, ErrorTable
from qcns.datasets.netcdf import Contents, Variable, write_contents
from qcns.datasets.records import arranged
from qcns.datasets.settings import Settings, as_text, unit_of_key
from qcns.errors import InputError

_LABELS = (*DIMENSIONS, "detuning", "t2")
_POINT = {"units": "1", "long_name": "folder of the point's results, under results/points"}
_CLAIM = {"units": "1", "long_name": "statement of the paper"}
_CLAIM_HOLDS = {"units": "1", "long_name": "1 if the rule holds, 0 if not, NaN with no value"}


class Point(NamedTuple):
    """The results of one point. `claim_holds` gives 1, 0 or NaN for each claim that it judged."""

    name: str
    errors: ErrorTable
    claim_holds: Mapping[str, float]


@dataclass(frozen=True)
class SweepTable:
    """The errors at each combination of the `swept` values, which are given by their keys.

    The measures of `errors` have an axis for each key, before their own three. So do `point` and
    each array in `claim_holds`. The table of a plain run is one with no key. `selected` gives the
    value of each key from which a user has chosen just one.
    """

    errors: ErrorTable
    swept: Mapping[str, Array] = field(default_factory=dict)
    point: Array | None = None
    claim_holds: Mapping[str, Array] = field(default_factory=dict)
    selected: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, name: str, swept: Mapping[str, list[Any]], points: Iterable[Point]) -> Self:
        """Join the `points`, one at a time. In their order, the last key changes fastest."""
        shape = tuple(map(len, swept.values()))
        names = np.empty(shape, object)
        measures: dict[str, Any] = {}
        claim_holds: dict[str, Array] = {}
        settings: Settings | None = None
        for place, point in zip(np.ndindex(shape), points, strict=True):
            names[place] = point.name
            for measure in MEASURES:
                values = getattr(point.errors, measure)
                if measure not in measures:
                    measures[measure] = np.empty(shape + values.shape)
                measures[measure][place] = values
            for claim, holds in point.claim_holds.items():
                if claim not in claim_holds:
                    claim_holds[claim] = np.full(shape, np.nan)
                claim_holds[claim][place] = holds
            settings = _in_common(settings, point.errors.settings)
        settings = {**(settings or {}), "sweeps": {name: dict(swept)}}
        errors = replace(point.errors, settings=settings, **measures)
        labels = {key: _coordinate(values) for key, values in swept.items()}
        return cls(errors, labels, names, claim_holds)

    @classmethod
    def load(cls, contents: Contents) -> Self:
        """Read the table of a run or of a sweep, or what a user has selected from one."""
        contents = contents.in_label_order()
        if missing := [x for x in (*_LABELS, *MEASURES) if x not in contents.variables]:
            raise InputError(
                f"{contents.name}: lacks '{missing[0]}', so it is no whole table of errors. Keep "
                "all its variables and coordinates when you select from it."
            )
        keys = tuple(x for x in contents.variables["rms_error"].dimensions if x not in DIMENSIONS)
        if unlabelled := [key for key in keys if key not in contents.variables]:
            raise InputError(f"{contents.name}: '{unlabelled[0]}' has no labels. Assign them.")
        fields = {x: arranged(contents, x, (x,)) for x in DIMENSIONS}
        fields |= {x: arranged(contents, x, ("scenario",)) for x in ("detuning", "t2")}
        fields |= {x: arranged(contents, x, keys + DIMENSIONS) for x in MEASURES}
        errors = ErrorTable(settings=contents.settings, **fields)
        swept = {key: _swept_labels(contents, key) for key in keys}
        point = arranged(contents, "point", keys) if "point" in contents.variables else None
        claim_holds = {}
        if {"claim", "claim_holds"} <= set(contents.variables):
            claims = arranged(contents, "claim", ("claim",)).tolist()
            holds = arranged(contents, "claim_holds", ("claim", *keys))
            claim_holds = dict(zip(claims, holds, strict=True))
        stated: Settings = next(iter(contents.settings.get("sweeps", {}).values()), {})
        chosen = [key for key in stated if key in contents.variables and key not in keys]
        selected = {key: _swept_labels(contents, key) for key in chosen}
        return cls(errors, swept, point, claim_holds, selected)

    @property
    def name(self) -> str:
        """The name of the sweep, or nothing for a plain run."""
        return next(iter(self.errors.settings.get("sweeps", {})), "")

    def label(self, key: str, position: int) -> str:
        """One of the values of a swept key, as a config would have it."""
        value = {**self.swept, **self.selected}[key][position].item()
        is_null = isinstance(value, float) and math.isnan(value)
        return as_text(None if is_null else value)

    def keys_without_effect(self) -> list[str]:
        """The swept keys whose values all give the same errors, to rounding."""
        if np.isnan(self.errors.rms_error).all():
            return []
        keys = []
        for axis, key in enumerate(self.swept):
            first, *others = np.moveaxis(self.errors.rms_error, axis, 0)
            if others and np.allclose(others, first, rtol=1e-6, atol=0, equal_nan=True):
                keys.append(key)
        return keys

    def save(self, path: str | Path) -> None:
        keys = tuple(self.swept)
        of_errors = self.errors.contents()
        variables = {key: _swept_variable(key, labels) for key, labels in self.swept.items()}
        variables |= of_errors.variables
        for measure in MEASURES:
            variables[measure] = variables[measure]._replace(dimensions=keys + DIMENSIONS)
        if self.point is not None:
            variables["point"] = Variable(keys, self.point, _POINT)
        if self.claim_holds:
            holds = np.stack(list(self.claim_holds.values()), axis=-1)
            variables["claim"] = Variable(("claim",), np.array(list(self.claim_holds)), _CLAIM)
            variables["claim_holds"] = Variable((*keys, "claim"), holds, _CLAIM_HOLDS)
        attributes = dict(of_errors.attributes)
        if "seed" in keys:
            attributes["seed"] = json.dumps(self.swept["seed"].tolist())
        write_contents(Path(path), Contents(of_errors.name, variables, attributes))


def _in_common(so_far: Settings | None, settings: Settings) -> Settings:
    """The settings on which one more point agrees with all those before it, if there were any."""
    if so_far is None:
        return settings
    shared = {}
    for key, value in so_far.items():
        if isinstance(value, dict) and isinstance(settings.get(key), dict):
            shared[key] = _in_common(value, settings[key])
        elif key in settings and value == settings[key]:
            shared[key] = value
    return shared


def _coordinate(values: Sequence[Any]) -> Array:
    """The values of a key as an array. Among numbers, NaN stands for null."""
    if any(isinstance(value, str) for value in values):
        return np.array([as_text(value) for value in values])
    return np.array([math.nan if value is None else value for value in values])


def _swept_variable(key: str, labels: Array) -> Variable:
    attributes = {"units": unit_of_key(key) or "1", "long_name": f"the config's {key}"}
    if labels.dtype == bool:  # netCDF has no such type, and this is how xarray marks one
        return Variable((key,), labels.astype(np.int8), attributes | {"dtype": "bool"})
    return Variable((key,), labels, attributes)


def _swept_labels(contents: Contents, key: str) -> Array:
    labels = arranged(contents, key, (key,))
    is_switch = contents.variables[key].attributes.get("dtype") == "bool"
    return labels.astype(bool) if is_switch else labels
