"""A survey: the results of many data sets, such as the qubits of a chip, joined in one dataset.

The user's option `by` names the columns that tell the data sets apart, such as "qubit" and "day".
The survey has one dimension for each of those columns.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.flags import BinFlag
from qcns.datasets.keys import names_beside, storable_text
from qcns.datasets.netcdf import Contents, Variable
from qcns.datasets.netcdf_writing import write_contents
from qcns.datasets.records import Record
from qcns.datasets.spectrum import Spectrum

if TYPE_CHECKING:
    import xarray

# The variables of each data set that has a result, by the position of the data set.
_DataSets = dict[int, dict[str, Variable]]

_FIRST_VERSION = 4  # the first format version that has surveys
# A label of up to 18 digits always fits in a 64-bit integer.
_NUMBER_LIKE = re.compile(r"[\d.eE+-]{1,18}")
# These describe the experiment. Each is stored only once if all the data sets agree on it.
_SHARED_IF_EQUAL = {
    "curve_sequence",
    "curve_pulses",
    "modulation_frequency",
    "pulses",
    "duration",
    "probe",
    "gate",
    "target",
}
# The padding where a data set lacks a bin or a mode. The dephasing's variables are padded alike.
_PADDING = {
    "psd": 0,
    "psd_stderr": np.inf,
    "psd_upper_limit": np.inf,
    "psd_systematic": 0,
    "psd_correlation": 0,
    "bin_flags": BinFlag.UNCONSTRAINED.value,
    "variation": 0,
}
# No key may have one of these names, even if a result lacks it. qcns looks for them to tell what a
# result holds, so it would take the key for a part of the result.
_RESERVED_NAMES = {
    "failure",
    "mode",
    "line",
    "model_psd",
    "true_psd",
    "psd_correlation",
    "drive_gain",
    "drive_compression",
    "drive_slow_noise",
    "mean_rotation",
    "qubit_driven_t1",
    "slow_dephasing_variance",
    "curve",
    "decay_time",
    "own_fit",
    "model_coherence",
    "dephasing_psd",
    "dephasing_psd_budget",
    "dephasing_psd_correlation",
}


@dataclass(frozen=True)
class Survey:
    """The results of many data sets, such as the qubits of a chip, as one dataset.

    `by` names the dimensions that tell the data sets apart, such as "qubit". The variables of
    `contents` have those dimensions, and then those of a single result. The variable `failure` says
    why a data set has no result, and is otherwise empty. A frequency bin that a data set lacks has
    an infinite error, and other missing numbers are NaN or 0.

    `bin_findings` has the warnings about what the bins cannot resolve. It is not stored.
    """

    by: tuple[str, ...]
    contents: Contents
    bin_findings: frozenset[str] = frozenset()

    @classmethod
    def of(cls, labels: Mapping[str, Sequence[str]], results: Sequence[Record | str]) -> Self:
        """Join the results of many data sets, such as one for each qubit, into one dataset.

        `labels` gives the labels of each key, such as {"qubit": ["q1", "q2"]}. `results` has an
        entry for each combination of the labels, with the last key changing fastest. An entry is a
        result, or the reason why the analysis failed. A key gets a suffix if a result may have a
        variable of that name.
        """
        data_sets = {}
        for position, result in enumerate(results):
            if isinstance(result, Record):
                data_sets[position] = result.variables()
        names = dict.fromkeys(name for variables in data_sets.values() for name in variables)
        by = tuple(names_beside(list(labels), {*names, *_RESERVED_NAMES}))
        shape = tuple(len(key_labels) for key_labels in labels.values())
        coordinates = _joined_coordinates(data_sets)

        variables = {}
        for key, key_labels in zip(by, labels.values(), strict=True):
            variables[key] = Variable((key,), _numbers_if_possible(key_labels), {})
        for name in names:
            variables[name] = _joined_variable(name, data_sets, coordinates, by, shape)
        failures = _failures(results).reshape(shape)
        variables["failure"] = Variable(by, failures, {"long_name": "why it failed"})

        first = next(result for result in results if isinstance(result, Record)).contents()
        version = max(first.attributes["qcns_format_version"], _FIRST_VERSION)
        attributes = first.attributes | {"qcns_format_version": version}
        spectra = [result for result in results if isinstance(result, Spectrum)]
        bin_findings = frozenset().union(*(spectrum.bin_findings for spectrum in spectra))
        return cls(by, Contents(first.name, variables, attributes), bin_findings)

    @classmethod
    def load(cls, contents: Contents) -> Self | None:
        """Load a dataset as the results of many data sets. Return None if it holds just one."""
        failure = contents.variables.get("failure")
        if failure is None or not failure.dimensions:
            return None
        return cls(failure.dimensions, contents)

    def save(self, path: str | Path) -> None:
        """Write the results of all the data sets atomically to one netCDF file."""
        write_contents(Path(path), self.contents)

    def to_xarray(self) -> "xarray.Dataset":
        """The results of all the data sets as one xarray dataset."""
        return self.contents.to_xarray()

    def labels(self, dimension: str) -> Array:
        """The labels that tell the data sets apart along one dimension, such as qubits' names."""
        return self.contents.variables[dimension].values

    def results(self) -> Iterator[tuple[dict[str, Any], Contents | str]]:
        """Yield each data set's labels, with its contents or the reason why its analysis failed."""
        shape = tuple(len(self.labels(key)) for key in self.by)
        for index in np.ndindex(shape):
            positions = dict(zip(self.by, index, strict=True))
            variables = {
                name: _selected(joined, positions)
                for name, joined in self.contents.variables.items()
            }
            labels = {key: variables[key].values.item() for key in self.by}
            failure = variables["failure"].values.item()
            if failure:
                yield labels, failure
            else:
                yield labels, replace(self.contents, variables=variables)


def _selected(variable: Variable, positions: dict[str, int]) -> Variable:
    """A variable at one position on each dimension in `positions`, without those dimensions."""
    dimensions = tuple(name for name in variable.dimensions if name not in positions)
    index = [positions.get(name, slice(None)) for name in variable.dimensions]
    values = variable.values[(*index, ...)]  # the ellipsis keeps a single value an array
    return Variable(dimensions, values, variable.attributes)


def _failures(results: Sequence[Record | str]) -> Array:
    """The reason why each data set's analysis failed, or "" if the data set has a result."""
    reasons = [storable_text(result) if isinstance(result, str) else "" for result in results]
    return np.array(reasons, object)


def _numbers_if_possible(labels: Sequence[str]) -> Array:
    """The labels as integers or floats if they are all distinct numbers, and otherwise as text."""
    if all(_NUMBER_LIKE.fullmatch(label) for label in labels):
        for number_type in (int, float):
            try:
                numbers = np.array([number_type(label) for label in labels])
            except ValueError:
                continue
            if len(set(numbers)) == len(labels):
                return numbers
    return np.array(labels)


def _joined_coordinates(data_sets: _DataSets) -> dict[str, Array]:
    """For each dimension, all the labels that any data set has on that dimension.

    Numbers rise, and texts keep the order in which they first appear. Log-spaced bins are filled
    in, so that they have no gap between the bands of different data sets.
    """
    seen: dict[str, list[Any]] = {}
    for variables in data_sets.values():
        for name, variable in variables.items():
            if variable.dimensions == (name,):
                seen.setdefault(name, []).extend(variable.values.tolist())

    coordinates = {}
    for name, labels in seen.items():
        distinct = np.array(list(dict.fromkeys(labels)))
        is_text = distinct.dtype.kind == "U"
        coordinates[name] = distinct if is_text else np.sort(distinct)

    has_log_bins = "edge" in coordinates and coordinates["edge"][0] > 0  # linear bins start at 0
    if has_log_bins:
        edge = _edges_without_gaps(coordinates["edge"])
        centres = np.sqrt(edge[:-1] * edge[1:])
        coordinates |= {"edge": edge, "frequency": centres, "frequency_prime": centres}
    return coordinates


def _edges_without_gaps(edge: Array) -> Array:
    """All the edges 10^(k/n) Hz, for whole k, from the first to the last of the rising `edge`s.

    n is the number of bins per decade, which the first two edges give.
    """
    decades_per_bin = np.log10(edge[1] / edge[0])
    bins_per_decade = round(1 / decades_per_bin)
    first, last = np.rint(np.log10(edge[[0, -1]]) / decades_per_bin)
    return 10 ** (np.arange(first, last + 1) / bins_per_decade)


def _joined_variable(
    name: str,
    data_sets: _DataSets,
    coordinates: dict[str, Array],
    by: tuple[str, ...],
    shape: tuple[int, ...],
) -> Variable:
    """Join the variable `name` of all the data sets into one variable.

    Its first dimensions are `by`, such as qubit and day, whose lengths are `shape`. A coordinate
    does not get those dimensions, and nor does a variable in `_SHARED_IF_EQUAL` on which all the
    data sets agree.
    """
    holders = {position: held for position, held in data_sets.items() if name in held}
    first_position = min(holders)
    first = holders[first_position][name]
    if name in coordinates:
        return first._replace(values=coordinates[name])

    values = _stacked(name, holders, math.prod(shape), coordinates)
    if name in _SHARED_IF_EQUAL:
        first_values = values[first_position, ...]
        if (values[list(holders)] == first_values).all():
            return first._replace(values=first_values)
    values = values.reshape(shape + values.shape[1:])
    return Variable(by + first.dimensions, values, first.attributes)


def _stacked(name: str, holders: _DataSets, count: int, coordinates: dict[str, Array]) -> Array:
    """The values of the variable `name` in all `count` data sets, as (data set, ...).

    `holders` are the data sets that have the variable. Each value goes to the position of its
    label in `coordinates`, or keeps its position on a dimension with no labels. Padding fills the
    places that are left.
    """
    dimensions, example, _ = next(iter(holders.values()))[name]
    longest = np.max([held[name].values.shape for held in holders.values()], axis=0)
    shape = []
    position_of_label = {}
    for dimension, length in zip(dimensions, longest, strict=True):
        if dimension in coordinates:
            labels = coordinates[dimension]
            shape.append(len(labels))
            position_of_label[dimension] = {label: at for at, label in enumerate(labels)}
        else:
            shape.append(length)

    stacked = _padding(name, example.dtype, (count, *shape))
    for row, held in holders.items():
        values = held[name].values
        positions: list[Sequence[int]] = []
        for dimension, length in zip(dimensions, values.shape, strict=True):
            if dimension in coordinates:
                position_of = position_of_label[dimension]
                positions.append([position_of[label] for label in held[dimension].values])
            else:
                positions.append(range(length))
        # As objects, texts become Python's own. xarray cannot save those mixed with NumPy's.
        stacked[np.ix_([row], *positions)] = values.astype(stacked.dtype)[()]
    return stacked


def _padding(name: str, dtype: np.dtype, shape: tuple[int, ...]) -> Array:
    """An array of this `shape` and `dtype`, filled with the "no data" value of the variable `name`.

    That is usually NaN, 0 or "", and infinity for a spectrum's standard error. It pads the places
    where one of many joined data sets has no value.
    """
    if dtype.kind == "U":
        return np.full(shape, "", object)
    name = name.removeprefix("dephasing_")
    usual = np.nan if dtype.kind == "f" else 0
    padding = np.full(shape, _PADDING.get(name, usual), dtype)
    if name == "psd_correlation":
        padding += np.eye(shape[1], dtype=dtype)
    return padding
