"""One dataset of how far the simulated spectra are from the true ones, for each run of a sweep.

A sweep runs the simulation once for each combination of some settings' values.
"""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.error_table import DIMENSIONS, MEASURES, ErrorTable
from qcns.datasets.netcdf import Contents, Variable
from qcns.datasets.netcdf_writing import write_contents
from qcns.datasets.records import arranged
from qcns.datasets.settings import Settings, as_text, unit_of_key
from qcns.errors import InputError

_OF_SCENARIO = ("detuning", "t2")
_ROUNDING = 1e-6  # an assumed relative tolerance, within which two errors count as equal
_POINT = {"units": "1", "long_name": "folder of the point's results, under results/points"}
_CLAIM = {"units": "1", "long_name": "statement of the paper"}
_CLAIM_HOLDS = {"units": "1", "long_name": "1 if the rule holds, 0 if not, NaN with no value"}


class Point(NamedTuple):
    """The results of one run in a parameter sweep, with the `name` of that run's folder.

    `errors` says how far its spectra are from the true ones. `claim_holds` is for the statements of
    the paper that qcns reproduces: 1 if one holds in this run, 0 if not, and NaN if it is untested.
    """

    name: str
    errors: ErrorTable
    claim_holds: Mapping[str, float]


@dataclass(frozen=True)
class SweepTable:
    """How far the simulated spectra are from the true ones, in every run of a parameter sweep.

    `swept` gives the values of each swept config key, and is empty for a single run. The arrays in
    `errors` have a leading axis for each swept key. `point` names each run's folder, and
    `claim_holds` says whether each statement of the reproduced paper holds in each run. `selected`
    gives the value of each key that a user's selection has cut down to one value.
    """

    errors: ErrorTable
    swept: Mapping[str, Array] = field(default_factory=dict)
    point: Array | None = None
    claim_holds: Mapping[str, Array] = field(default_factory=dict)
    selected: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, name: str, swept: Mapping[str, list[Any]], points: Iterable[Point]) -> Self:
        """Join the results of all the runs, `points`, of the parameter sweep `name` into one table.

        `swept` gives the values of each swept config key. In the order of the runs, the last key
        changes fastest. The runs are read one at a time.
        """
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
        """Read from a dataset's `contents` how far simulated spectra are from the true ones.

        The dataset may be of one run, of a parameter sweep, or a user's selection from either.
        """
        contents = contents.in_label_order()
        _require_whole_table(contents)
        keys = _swept_keys(contents)
        fields = {name: arranged(contents, name, (name,)) for name in DIMENSIONS}
        fields |= {name: arranged(contents, name, ("scenario",)) for name in _OF_SCENARIO}
        fields |= {name: arranged(contents, name, keys + DIMENSIONS) for name in MEASURES}
        return cls(
            errors=ErrorTable(settings=contents.settings, **fields),
            swept={key: _swept_labels(contents, key) for key in keys},
            point=arranged(contents, "point", keys) if "point" in contents.variables else None,
            claim_holds=_claims_in(contents, keys),
            selected=_selected_values(contents, keys),
        )

    @property
    def name(self) -> str:
        """The name of the sweep, or "" for a plain run."""
        return next(iter(self.errors.settings.get("sweeps", {})), "")

    def label(self, key: str, position: int) -> str:
        """The value at this `position` among those of a swept key, written as in a config."""
        values = self.selected[key] if key in self.selected else self.swept[key]
        value = values[position].item()
        is_null = isinstance(value, float) and math.isnan(value)
        return as_text(None if is_null else value)

    def keys_without_effect(self) -> list[str]:
        """The swept config keys that change no simulated spectrum's RMS error, beyond rounding."""
        if np.isnan(self.errors.rms_error).all():
            return []
        keys = []
        for axis, key in enumerate(self.swept):
            first, *others = np.moveaxis(self.errors.rms_error, axis, 0)
            if others and np.allclose(others, first, rtol=_ROUNDING, atol=0, equal_nan=True):
                keys.append(key)
        return keys

    def save(self, path: str | Path) -> None:
        """Write the errors of the simulated spectra atomically to the netCDF file `path`.

        The file has a dimension for each config key that was swept.
        """
        keys = tuple(self.swept)
        error_contents = self.errors.contents()
        variables = {key: _swept_variable(key, labels) for key, labels in self.swept.items()}
        variables |= error_contents.variables
        for measure in MEASURES:
            variables[measure] = variables[measure]._replace(dimensions=keys + DIMENSIONS)
        if self.point is not None:
            variables["point"] = Variable(keys, self.point, _POINT)
        if self.claim_holds:
            holds = np.stack(list(self.claim_holds.values()), axis=-1)
            variables["claim"] = Variable(("claim",), np.array(list(self.claim_holds)), _CLAIM)
            variables["claim_holds"] = Variable((*keys, "claim"), holds, _CLAIM_HOLDS)
        attributes = dict(error_contents.attributes)
        if "seed" in keys:
            attributes["seed"] = json.dumps(self.swept["seed"].tolist())
        write_contents(Path(path), Contents(error_contents.name, variables, attributes))


def _require_whole_table(contents: Contents) -> None:
    """Raise an `InputError` if a dataset of the simulated spectra's errors lacks a variable."""
    for name in (*DIMENSIONS, *_OF_SCENARIO, *MEASURES):
        if name not in contents.variables:
            raise InputError(
                f"{contents.name}: lacks '{name}', so it is not a complete table of the simulated "
                "spectra's errors. Keep all the variables and coordinates when you select from "
                "such a table."
            )


def _swept_keys(contents: Contents) -> tuple[str, ...]:
    """The names of the config keys that were swept, in a dataset of simulated spectra's errors.

    Each is a dimension of the dataset. An `InputError` is raised if one has no coordinate values.
    """
    dimensions = contents.variables["rms_error"].dimensions
    keys = tuple(dimension for dimension in dimensions if dimension not in DIMENSIONS)
    for key in keys:
        if key not in contents.variables:
            raise InputError(
                f"{contents.name}: the swept dimension '{key}' has no labels, so its values are "
                "unknown. Give it a coordinate with those values, by xarray's assign_coords."
            )
    return keys


def _claims_in(contents: Contents, keys: tuple[str, ...]) -> dict[str, Array]:
    """Read whether each statement of the reproduced paper holds, in each run of a parameter sweep.

    The result maps a statement's name to an array with an axis for each of the swept config `keys`.
    It holds 1 for yes, 0 for no and NaN for untested. It is empty if `contents` has no statements.
    """
    if "claim" not in contents.variables or "claim_holds" not in contents.variables:
        return {}
    claims = arranged(contents, "claim", ("claim",)).tolist()
    holds = arranged(contents, "claim_holds", ("claim", *keys))
    return dict(zip(claims, holds, strict=True))


def _selected_values(contents: Contents, keys: tuple[str, ...]) -> dict[str, Array]:
    """The value of each swept config key of which a user has kept just one value, with `sel`.

    Such a key is in the sweep's settings, but is not among the dataset's dimensions, `keys`.
    """
    sweeps = contents.settings.get("sweeps", {})
    sweep: Settings = next(iter(sweeps.values()), {})
    selected = {}
    for key in sweep:
        if key in contents.variables and key not in keys:
            selected[key] = _swept_labels(contents, key)
    return selected


def _in_common(so_far: Settings | None, settings: Settings) -> Settings:
    """The `settings` that one run of a parameter sweep has in common with all the runs before it.

    `so_far` holds what the earlier runs have in common. For the first run it is None, and all the
    `settings` are kept.
    """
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
    """The values of a swept config key as an array. Among numbers, NaN stands for null."""
    if any(isinstance(value, str) for value in values):
        return np.array([as_text(value) for value in values])
    return np.array([math.nan if value is None else value for value in values])


def _swept_variable(key: str, labels: Array) -> Variable:
    """The coordinate that stores the values of a swept config key, with the key's unit."""
    attributes = {"units": unit_of_key(key) or "1", "long_name": f"the config's {key}"}
    if labels.dtype == bool:  # netCDF has no such type, and this is how xarray marks one
        return Variable((key,), labels.astype(np.int8), attributes | {"dtype": "bool"})
    return Variable((key,), labels, attributes)


def _swept_labels(contents: Contents, key: str) -> Array:
    """Read the values of a swept config key from a dataset, with booleans as booleans again."""
    labels = arranged(contents, key, (key,))
    is_switch = contents.variables[key].attributes.get("dtype") == "bool"
    return labels.astype(bool) if is_switch else labels
