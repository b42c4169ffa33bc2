"""The results of many data sets as one dataset, with a dimension for each column that tells them
apart.
"""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.bins import Bins
from qcns.datasets.dephasing_parts import CurveFits
from qcns.datasets.fit import Fit
from qcns.datasets.flags import BinFlag
from qcns.datasets.keys import names_beside, storable_text
from qcns.datasets.netcdf import Contents, Variable, write_contents
from qcns.datasets.qubit_parts import DriveLine
from qcns.datasets.records import Record
from qcns.datasets.spectrum import Spectrum

if TYPE_CHECKING:
    import xarray

MEDIAN_DEPHASING = "median_dephasing_psd_rad2_per_s"

_FIRST_VERSION = 4  # of the format, that has results of many data sets
_SHARED_IF_ALIKE = {"curve_sequence", "curve_pulses", "modulation_frequency", "pulses", "duration"}
_SHARED_IF_ALIKE |= {"probe", "gate", "target"}  # of budgets
_UNMEASURED = {"psd": 0, "psd_stderr": np.inf, "psd_upper_limit": np.inf, "psd_systematic": 0}
_UNMEASURED |= {"psd_correlation": 0, "bin_flags": BinFlag.UNCONSTRAINED.value, "variation": 0}
# No key may have one of these names, even if a result lacks it. qcns looks for them to tell what a
# result holds, so it would take the key for a part of the result.
_ALWAYS_TAKEN = {"failure", "mode", "line", "model_psd", "true_psd", "psd_correlation"}
_ALWAYS_TAKEN |= {"drive_gain", "drive_compression", "drive_slow_noise"}
_ALWAYS_TAKEN |= {"mean_rotation", "qubit_driven_t1", "slow_dephasing_variance"}
_ALWAYS_TAKEN |= {"curve", "decay_time", "own_fit", "model_coherence"}
_ALWAYS_TAKEN |= {"dephasing_psd", "dephasing_psd_budget", "dephasing_psd_correlation"}


@dataclass(frozen=True)
class Survey:
    """The `contents` have the dimensions `by` before those of one result, and a `failure`.

    Where a data set has no value, its bins are unconstrained, and other numbers are NaN or 0.
    `bin_findings` gathers that field of all the spectra, and like it is not stored.
    """

    by: tuple[str, ...]
    contents: Contents
    bin_findings: frozenset[str] = frozenset()

    @classmethod
    def of(cls, labels: Mapping[str, Sequence[str]], results: Sequence[Record | str]) -> Self:
        """Join the results of many data sets.

        `results` has an entry for each combination of the labels: a result, or why it failed. A
        key of `labels` that is one of the results' own names gets a suffix.
        """
        shape = tuple(map(len, labels.values()))
        found = {n: x.variables() for n, x in enumerate(results) if isinstance(x, Record)}
        first = next(x for x in results if isinstance(x, Record)).contents()
        names = dict.fromkeys(name for variables in found.values() for name in variables)
        by = tuple(names_beside(list(labels), {*names, *_ALWAYS_TAKEN}))
        coordinates = _coordinates(list(found.values()))
        keyed = zip(by, labels.values(), strict=True)
        variables = {name: Variable((name,), _typed(x), {}) for name, x in keyed}
        for name in names:
            parts = {n: x for n, x in found.items() if name in x}
            own = [x[name] for x in parts.values()]
            if name in coordinates:
                variables[name] = own[0]._replace(values=coordinates[name])
                continue
            values = _stacked(name, parts, len(results), coordinates)
            if name in _SHARED_IF_ALIKE and (values[list(parts)] == values[min(parts)]).all():
                variables[name] = own[0]._replace(values=values[min(parts), ...])
            else:
                values = values.reshape(shape + values.shape[1:])
                variables[name] = Variable(by + own[0].dimensions, values, own[0].attributes)
        failure = np.array(
            [storable_text(x) if isinstance(x, str) else "" for x in results], object
        )
        variables["failure"] = Variable(by, failure.reshape(shape), {"long_name": "why it failed"})
        version = max(first.attributes["qcns_format_version"], _FIRST_VERSION)
        attributes = first.attributes | {"qcns_format_version": version}
        spectra = [result for result in results if isinstance(result, Spectrum)]
        bin_findings = frozenset().union(*(spectrum.bin_findings for spectrum in spectra))
        return cls(by, Contents(first.name, variables, attributes), bin_findings)

    @classmethod
    def load(cls, contents: Contents) -> Self | None:
        """The survey in a dataset, or None if that holds a single result."""
        by = contents.variables["failure"].dimensions if "failure" in contents.variables else ()
        return cls(by, contents) if by else None

    def save(self, path: str | Path) -> None:
        write_contents(Path(path), self.contents)

    def to_xarray(self) -> "xarray.Dataset":
        return self.contents.to_xarray()

    def labels(self, dimension: str) -> Array:
        return self.contents.variables[dimension].values

    def results(self) -> Iterator[tuple[dict[str, Any], Contents | str]]:
        """The labels of each data set, with its own contents or the reason why it has none."""
        for place in itertools.product(*(range(len(self.labels(name))) for name in self.by)):
            at = dict(zip(self.by, place, strict=True))
            variables = {
                name: Variable(
                    tuple(d for d in x.dimensions if d not in at),
                    x.values[(*(at.get(d, slice(None)) for d in x.dimensions), ...)],
                    x.attributes,
                )
                for name, x in self.contents.variables.items()
            }
            labels = {name: variables[name].values.item() for name in self.by}
            yield (
                labels,
                variables["failure"].values.item() or replace(self.contents, variables=variables),
            )


def _typed(labels: Sequence[str]) -> Array:
    """Labels as numbers, if they all are and stay distinct."""
    for kind in (int, float) if all(re.fullmatch(r"[\d.eE+-]{1,18}", x) for x in labels) else ():
        with suppress(ValueError):
            if len(set(values := np.array([kind(x) for x in labels]))) == len(labels):
                return values
    return np.array(labels)


def _coordinates(found: list[dict[str, Variable]]) -> dict[str, Array]:
    """The labels of each dimension, over all the results. Log-spaced bins lie on one grid."""
    every: dict[str, dict[Any, None]] = {}
    for variables in found:
        for name, x in variables.items():
            if x.dimensions == (name,):
                every.setdefault(name, {}).update(dict.fromkeys(x.values.tolist()))
    merged = {k: np.array(list(x)) for k, x in every.items()}
    merged = {k: x if x.dtype.kind == "U" else np.sort(x) for k, x in merged.items()}
    if "edge" in merged and merged["edge"][0] > 0:
        steps = np.rint(
            np.log10(merged["edge"][[0, -1]])
            / (step := np.log10(merged["edge"][1] / merged["edge"][0]))
        )
        merged["edge"] = edge = 10 ** (np.arange(steps[0], steps[1] + 1) / round(1 / step))
        merged["frequency"] = merged["frequency_prime"] = np.sqrt(edge[:-1] * edge[1:])
    return merged


def _stacked(
    name: str, parts: dict[int, dict[str, Variable]], count: int, coordinates: dict[str, Array]
) -> Array:
    """One variable of all the data sets, each placed by its labels: (data set, ...)."""
    dimensions, example, _ = next(iter(parts.values()))[name]
    longest = np.max([x[name].values.shape for x in parts.values()], axis=0)
    shape = [
        len(coordinates[d]) if d in coordinates else n
        for d, n in zip(dimensions, longest, strict=True)
    ]
    empty: Any = {"U": "", "f": np.nan}.get(example.dtype.kind, 0)
    empty = _UNMEASURED.get(name.removeprefix("dephasing_"), empty)
    values = np.full((count, *shape), empty, object if empty == "" else example.dtype)
    if name.endswith("correlation"):
        values += np.eye(shape[0], dtype=values.dtype)
    places = {
        d: {x: n for n, x in enumerate(coordinates[d])} for d in dimensions if d in coordinates
    }
    for row, own in parts.items():
        at = [
            [places[d][x] for x in own[d].values] if d in places else range(n)
            for d, n in zip(dimensions, own[name].values.shape, strict=True)
        ]
        # As objects, texts become Python's own. xarray cannot save those mixed with NumPy's.
        values[row : row + 1][np.ix_([0], *at)] = own[name].values.astype(values.dtype)[()]
    return values


def parameters_of(result: Spectrum) -> dict[str, tuple[float, float, str]]:
    """The single numbers that one data set gives, each as its value, its error and its SI unit.

    For a spectrum, the median of the bins that have no flag stands for the noise.
    """
    parameters = {}
    if result.qubit is not None:
        parameters["qubit_t1"] = (result.qubit.t1, result.qubit.t1_stderr, "s")
    if result.drive is not None:
        parameters |= _drive_parameters(result.drive)
    if result.curves is not None:
        parameters |= _curve_parameters(result.curves)
    if isinstance(result, Fit):
        errors = np.hypot(result.stderr, result.systematic)
        for name, value, error in zip(result.parameter, result.value, errors, strict=True):
            parameters[str(name)] = (value, error, "")
    for noise, bins in Bins.of(result).items():
        has_no_flag = bins.flags == 0
        if has_no_flag.any():
            name = "median_psd_per_hz" if noise == "amplitude" else MEDIAN_DEPHASING
            median = np.median(bins.psd[has_no_flag])
            parameters[name] = (median, np.median(bins.total[has_no_flag]), "")
    return {name: entry for name, entry in parameters.items() if not np.isnan(entry[0])}


def _drive_parameters(drive: DriveLine) -> dict[str, tuple[float, float, str]]:
    """The drive line's gain, compression and slow noise, as far as the checks measured them."""
    parameters = {}
    if drive.gain is not None:
        gain = drive.gain
        parameters["drive_gain"] = (gain.linear, gain.linear_stderr, "")
        parameters["drive_compression"] = (gain.compression, gain.compression_stderr, "")
    if drive.slow_noise is not None:
        parameters["drive_slow_noise"] = (drive.slow_noise.rms, drive.slow_noise.stderr, "")
    return parameters


def _curve_parameters(curves: CurveFits) -> dict[str, tuple[float, float, str]]:
    """The decay time and the fringe frequency of each curve, as in "cpmg_4_decay_time"."""
    names = [name.replace(" n=", "_") for name in curves.names()]
    parameters = {}
    for position, name in enumerate(names):
        earlier = names[:position].count(name)
        prefix = f"{name}_{earlier + 1}" if earlier else name
        time = curves.decay_time[position]
        parameters[f"{prefix}_decay_time"] = (time, curves.decay_time_stderr[position], "s")
        frequency = curves.fringe_frequency[position]
        stderr = curves.fringe_frequency_stderr[position]
        parameters[f"{prefix}_fringe_frequency"] = (frequency, stderr, "Hz")
    return parameters
