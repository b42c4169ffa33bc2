"""Fitting the config's noise models straight to the probes' overlaps, with their covariance."""

import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import special

from qcns.arrays import Array
from qcns.datasets.fit import Fit
from qcns.datasets.flags import OUT_OF_RANGE
from qcns.datasets.probabilities import Probabilities
from qcns.datasets.settings import Settings
from qcns.datasets.waveforms import Waveforms
from qcns.errors import InputError
from qcns.noise.spectrum import NoiseSpectrum
from qcns.reconstruction.binning import spread_of
from qcns.reconstruction.calibration import calibrate
from qcns.reconstruction.estimators import amplitude_overlaps
from qcns.reconstruction.gain import MeasuredGain
from qcns.reconstruction.models import SHAPE_KEYS, Component, Model, ProbeFilters, Problem
from qcns.reconstruction.reconstruct import reconstruct
from qcns.reconstruction.response import Response

_POOR_FIT = 1e-3  # the p-value under which a model is rejected
_FALSE_ALARMS = 0.005  # the chance that noise alone passes for a component
_MOST_PROPOSED = 10
_MODEL_ACCURACY = 3e-4  # of an overlap, which keeps exact data from infinite weights


def fit_noise(
    waveforms: Waveforms,
    response: Response,
    measured: Probabilities,
    gain: MeasuredGain | None,
    start: Sequence[Settings],
) -> Fit:
    """Fit levels, exponents, centres and widths from the `start`, or else propose a model."""
    if any(component["model"] == "table" for component in start):
        raise InputError("a table has no parameters to fit. Remove it from amplitude_noise.")
    spectrum, waveforms = reconstruct(response, measured, gain), waveforms.without_checks()
    overlaps = amplitude_overlaps(measured, response, calibrate(measured), gain)
    estimate = overlaps.estimates["corrected"]
    used = np.isfinite(estimate.value) & (estimate.flags & OUT_OF_RANGE == 0)
    stderr, overlap, bias = (
        spectrum.overlap_stderr[-1, used],
        estimate.value[used],
        estimate.bias[used],
    )
    if used.sum() < 2 or not np.isfinite(stderr).all():
        raise InputError(
            "too few probes are in range to fit a model. See qcns reconstruct's flags."
        )
    shared = estimate.errors.shared[:, used]
    own = np.maximum(stderr**2 - (shared**2).sum(axis=0), 0) + (_MODEL_ACCURACY * overlap) ** 2
    covariance = np.diag(own + 1e-12 * max(overlap.max() ** 2, 1e-12)) + shared.T @ shared

    filters = ProbeFilters(waveforms, used, spectrum.modulation_frequency[used].max())
    problem = Problem(filters, overlap, np.eye(0)).with_covariance(covariance)
    # What the qubit may have done must not pass for a feature of the noise.
    wary = problem.with_covariance(covariance + np.diag(bias**2) + np.outer(bias, bias))
    model = problem.optimum(_located(problem, start) if start else _proposed(wary))
    parameters = _parameters(problem, model, bias)
    freedom = int(used.sum() - parameters.pop("rank"))
    p_value = float(special.chdtrc(freedom, model.chi_square)) if freedom > 0 else math.nan
    verdict = "the model fits" if freedom > 0 else "there are too few probes to test the model"
    if p_value < _POOR_FIT:
        widening = math.sqrt(model.chi_square / freedom)
        parameters["stderr"], parameters["variation"] = (
            widening * parameters[x] for x in ("stderr", "variation")
        )
        with_bias = (wary.residual(model.components) ** 2).sum()
        cause = (
            "the qubit's possible bias explains"
            if special.chdtrc(freedom, with_bias) > _POOR_FIT
            else "a component may be missing, or a cutoff wrong"
        )
        verdict = f"a poor fit ({cause}); the errors are widened {widening:.2g} times"

    residual = np.full(len(used), np.nan)
    predicted = sum(filters.overlaps(component) for component in model.components)
    residual[used] = (overlap - predicted) / np.sqrt(np.diag(covariance))
    components = [{k: v for k, v in x.items() if v is not None} for x in model.components]
    return Fit(
        **vars(spectrum),
        **parameters,
        determined=_determined(model, parameters, filters.resolution / 1e6),
        amplitude_noise=json.dumps(components),
        model_psd=NoiseSpectrum.from_settings(components).band_average(spectrum.edge),
        residual=residual,
        model_chi_square=model.chi_square,
        model_degrees_of_freedom=freedom,
        p_value=p_value,
        verdict=(
            f"χ² = {model.chi_square:.4g} on {freedom} degrees of freedom, p = {p_value:.2g}: "
            f"{verdict}."
        ),
    )


def _located(problem: Problem, start: Sequence[Settings]) -> list[Component]:
    """The start, with each line moved to the best peak near it: a gradient finds no narrow one."""
    components = [dict(component) for component in start]
    lines = [at for at, x in enumerate(components) if x["model"] == "lorentzian"]
    placed = [x for x in components if x["model"] != "lorentzian"]
    placed = problem.optimum(placed).components if placed else []
    resolution = problem.probes.resolution / 1e6
    for at in lines:
        line, (centres, gains) = components[at], problem.line_gains(placed)
        distance = np.abs(centres - line["center_mhz"])
        near = distance < max(4 * resolution, 2 * line["width_mhz"], 0.2 * line["center_mhz"])
        for other in lines:  # each line keeps to its own side
            near &= distance <= np.abs(centres - start[other]["center_mhz"])
        moved = line | {"center_mhz": centres[np.where(near, gains, -1).argmax()]}
        trials = [line, *[moved, moved | {"width_mhz": 0.1 * resolution}] * bool(near.any())]
        placed = min((problem.optimum([*placed, x]) for x in trials), key=_misfit).components
    order = [at for at in range(len(components)) if at not in lines] + lines
    return [placed[order.index(at)] for at in range(len(components))]


def _has_slope(components: list[Component]) -> bool:
    return any(component["model"] == "power_law" for component in components)


def _misfit(model: Model) -> float:
    return model.chi_square


def _proposed(problem: Problem) -> list[Component]:
    """A floor, and then a power law and lines for as long as each is more than noise would give."""
    probes = problem.probes
    top, resolution = probes.top / 1e6, probes.resolution / 1e6
    cutoffs = [float(f"{x:.13g}") for x in (probes.reach / 1e6, top + resolution / 2, top)]
    # A line may be anywhere, so it has about two chances in each 1/T to be mimicked.
    threshold = 2 * math.log(2 * (top / resolution + 1) / _FALSE_ALARMS)
    cutoff = cutoffs[0]
    model = problem.optimum([{"model": "flat", "level_per_hz": 0.0, "cutoff_mhz": cutoff}])

    def richer(components: list[Component]) -> Iterator[list[Component]]:
        ends = {"level_per_hz": 0.0, "cutoff_mhz": cutoff}
        if not _has_slope(components):
            slope = {
                "exponent": 1.0,
                "low_cutoff_mhz": resolution / 10,
                "reference_mhz": resolution,
            }
            yield [components[0], {"model": "power_law", **ends, **slope}, *components[1:]]
        centres, gains = problem.line_gains(components)
        for width in (0.1, 3):
            line = {"center_mhz": centres[gains.argmax()], "width_mhz": width * resolution}
            yield [*components, {"model": "lorentzian", **ends, **line}]

    while len(model.components) < min(_MOST_PROPOSED, len(problem.overlap) / 3):
        # Where the noise ends is no parameter, but it decides what the last probes see.
        cut = ([x | {"cutoff_mhz": other} for x in model.components] for other in cutoffs)
        model = min(map(problem.optimum, cut), key=_misfit)
        cutoff = model.components[0]["cutoff_mhz"]
        trials = map(problem.optimum, richer(model.components))
        if not (better := [x for x in trials if _gain(problem, model, x) > threshold]):
            break
        # The power law goes first, or a broad line at DC would take its place.
        is_slope = _has_slope(better[0].components) and not _has_slope(model.components)
        model = better[0] if is_slope else min(better, key=_misfit)
    for at in reversed(range(1, len(model.components))):  # later ones may have made it needless
        without = problem.optimum(model.components[:at] + model.components[at + 1 :])
        model = without if _gain(problem, without, model) < threshold else model
    return model.components


def _gain(problem: Problem, simpler: Model, richer: Model) -> float:
    """The fall of χ², in units of the scatter that is left if that is over the errors."""
    freedom = max(1, len(problem.overlap) - 3 * len(richer.components))
    residual = problem.residual(richer.components)
    scatter = (1.4826 * np.median(np.abs(residual))) ** 2 * len(residual) / freedom
    return (simpler.chi_square - richer.chi_square) / max(1, scatter / 2)


def _parameters(problem: Problem, model: Model, bias: Array) -> dict[str, Any]:
    """The values and their errors, from the model's slope by each of them."""
    names: list[str] = []
    values, slopes, derived = [], [], []
    for at, component in enumerate(model.components):
        first = len(names)
        for key in ("level_per_hz", *SHAPE_KEYS.get(component["model"], ())):
            names.append(f"amplitude_noise[{at}].{key}")
            values.append(component[key])
            slopes.append(_slope(problem, component, key))
        if component["model"] == "lorentzian":
            derived.append((at, first))
    size = np.linalg.norm(slopes, axis=1)
    left, strength, modes = np.linalg.svd(
        np.transpose(slopes) / np.where(size, size, 1), full_matrices=False
    )
    rank = np.count_nonzero(strength > 1e-10)
    blind = (modes[:rank] ** 2).sum(axis=0) < 1 - 1e-6
    variation = modes[:rank] / strength[:rank, None] / np.where(size, size, 1)
    for at, first in derived:  # an unresolved line has an area, though no height or width
        level, _, width = values[first : first + 3]
        names.append(f"amplitude_noise[{at}].variance")
        values.append(math.pi * 1e6 * level * width)
        change = math.pi * 1e6 * (variation[:, first] * width + variation[:, first + 2] * level)
        variation, blind = np.column_stack([variation, change]), np.append(blind, blind[first])
    gain = variation.T @ left[:, :rank].T @ problem.whitening
    return {
        "parameter": np.array(names),
        "value": np.array(values),
        "stderr": np.where(blind, np.inf, np.linalg.norm(variation, axis=0)),
        "systematic": spread_of(gain, bias),
        "variation": variation,
        "rank": rank,
    }


def _slope(problem: Problem, component: Component, key: str) -> Array:
    if key == "level_per_hz":
        return problem.column(component)
    step = {"exponent": 1e-4, "center_mhz": problem.probes.spacing / 2e6}.get(
        key, component[key] / 100
    )
    above, below = (problem.column(component | {key: component[key] + s}) for s in (step, -step))
    return component["level_per_hz"] * (above - below) / (2 * step)


def _determined(model: Model, parameters: dict[str, Any], resolution_mhz: float) -> Array:
    """A size is fixed if it stands clear of zero, and a shape only if its component's size does."""
    value, stderr = parameters["value"], np.hypot(parameters["stderr"], parameters["systematic"])
    place = {name: row for row, name in enumerate(parameters["parameter"])}
    found = value > 2 * stderr
    for at, component in enumerate(model.components):
        prefix = f"amplitude_noise[{at}]."
        is_there = found[place.get(f"{prefix}variance", place[f"{prefix}level_per_hz"])]
        loosest = {
            "exponent": 0.5,
            "center_mhz": max(resolution_mhz, component.get("width_mhz", 0)),
        }
        for key, most in loosest.items():
            if (row := place.get(prefix + key)) is not None:
                found[row] = is_there and stderr[row] < most
    return found
