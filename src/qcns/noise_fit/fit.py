"""Fitting the config's noise models straight to the measured overlaps, with their covariance."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import linalg, special

from qcns.arrays import Array
from qcns.coherence.curve_bins import relaxation_floor
from qcns.coherence.joint_fit import POOR_FIT, CurveFit
from qcns.coherence.reconstruct import coherences, reconstruct_curves
from qcns.coherence.scatter import chance_of, widened
from qcns.coherence.smooth_noise import as_decay
from qcns.datasets.fit import Fit
from qcns.datasets.flags import OUT_OF_RANGE
from qcns.datasets.points import Points
from qcns.datasets.settings import Settings
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.waveforms import Waveforms
from qcns.errors import InputError
from qcns.fitting.fitter import Estimate, Prior, Whitening
from qcns.noise.models import free_keys
from qcns.noise.spectrum import NoiseSpectrum
from qcns.noise_fit.overlaps import (
    SequenceFilters,
    noise_term,
    probe_filters,
    with_values,
)
from qcns.noise_fit.parameters import Parameters, parameters_of
from qcns.noise_fit.problem import Component, Problem, noise_parameters
from qcns.noise_fit.search import located, proposed
from qcns.qubit.readings import total
from qcns.reconstruction.bins.bias import BOUND
from qcns.reconstruction.bins.estimators import (
    OverlapEstimate,
    amplitude_overlaps,
    spin_lock_overlaps,
)
from qcns.reconstruction.measured import Measured

Start = Mapping[str, Sequence[Settings]]  # the components of amplitude_noise and dephasing_noise

_MODEL_ACCURACY = 3e-4  # of an overlap, which keeps exact data from infinite weights
_DOUBTFUL_FIT = (
    0.05  # the p-value under which a misfit to curves widens the errors, if not rejected
)
_NEEDS_STATIC = 16  # the fall of χ² for which static noise is added to a model that the user gave


@dataclass(frozen=True)
class _Part:
    """The model of one noise. `residual` is in standard errors, for the probes that were `used`."""

    components: list[Component]
    parameters: Parameters
    estimate: Estimate
    used: Array
    residual: Array
    chi_square_with_bias: float


def fit_noise(counts: Measured, start: Start) -> Fit:
    """Fit levels, exponents, centres and widths from the `start`, or else propose a model.

    The dephasing is fitted too if there are spin locks, and either a start for it or nothing else.
    """
    measured, response = counts.probabilities, counts.response
    spectrum, waveforms = (
        counts.spectrum(len(response.frequency), None),
        counts.waveforms.without_checks(),
    )
    overlaps = amplitude_overlaps(measured, response, counts.qubit, counts.rabi)
    locks, parts = waveforms.spin_locks(), {}
    if start.get("amplitude_noise") or not (start.get("dephasing_noise") or locks.all()):
        estimate, stderr = overlaps.estimates["corrected"], spectrum.overlap_stderr[-1]
        parts["amplitude_noise"] = _of_probes("amplitude_noise", waveforms, estimate, stderr, start)
    if locks.all() or (locks.any() and start.get("dephasing_noise")):
        estimate, probes = (
            spin_lock_overlaps(measured, response, overlaps.qubit),
            waveforms.take("probe", locks),
        )
        stderr = (
            estimate.errors.stderr if measured.stderr is not None else np.full(locks.sum(), np.inf)
        )
        part = _of_probes("dephasing_noise", probes, estimate, stderr, start)
        locks[locks] = part.used
        parts["dephasing_noise"] = replace(part, used=locks)
    if not parts:
        raise InputError(
            "these probes measure only amplitude noise, and the start has only dephasing_noise. "
            "Add amplitude_noise to it, or measure spin locks."
        )
    return _joined(spectrum, parts)


def _of_probes(
    name: str, probes: Waveforms, estimate: OverlapEstimate, stderr: Array, start: Start
) -> _Part:
    used = np.isfinite(estimate.value) & (estimate.flags & OUT_OF_RANGE == 0)
    if used.sum() < 2 or not np.isfinite(stderr := stderr[used]).all():
        raise InputError(
            "too few probes are in range to fit a model. See qcns reconstruct's flags."
        )
    overlap, bias, shared = (
        estimate.value[used],
        estimate.bias[used],
        estimate.errors.shared[:, used],
    )
    own = np.maximum(stderr**2 - (shared**2).sum(axis=0), 0) + (_MODEL_ACCURACY * overlap) ** 2
    own += 1e-12 * max(overlap.max() ** 2, 1e-12)
    filters = probe_filters(probes.take("probe", used), dephasing=name == "dephasing_noise")
    problem = Problem(filters, overlap, Whitening(np.sqrt(own), shared))
    # What the qubit may have done must not pass for a feature of the noise.
    wary = replace(problem, whitening=Whitening(np.sqrt(own + bias**2), np.vstack([shared, bias])))
    given = _checked(name, start)
    components = problem.optimum(located(problem, given) if given else proposed(wary)).components
    parameters = noise_parameters(filters, name, components)
    fit = Estimate(noise_term(filters, name, components), parameters, overlap, problem.whitening)
    residual = (overlap - fit.predicted) / np.sqrt(own + (shared**2).sum(axis=0))
    found = parameters_of(name, components, fit, filters.resolution, bias)
    with_bias = float((wary.residual(components) ** 2).sum())
    return _Part(components, found, fit, used, residual, with_bias)


def fit_noise_to_curves(points: Points, start: Start) -> Fit:
    """Fit the dephasing's components to decay curves, or propose some if there is no start.

    The model takes the place of the smooth spectrum in the joint fit, so T1, the fringes and the
    scales are fitted with it. It is tested against that spectrum too, which shows a misfit far
    sooner than χ² of all the points does.
    """
    if start.get("amplitude_noise") and not start.get("dephasing_noise"):
        raise InputError("decay curves measure the dephasing. Call the start dephasing_noise.")
    name, (spectrum, smooth) = "dephasing_noise", reconstruct_curves(points)
    given, points = _checked(name, start), smooth.rows.points
    if not (points.sequences.dephases() & ~points.is_reference).any():
        raise InputError("a T1 curve sees no dephasing. Use qcns reconstruct, or add other curves.")
    filters = SequenceFilters(smooth.filters)
    problem = _linearised(smooth, filters)
    components = problem.optimum(located(problem, given) if given else proposed(problem)).components
    fit = _in_place_of_spline(smooth, filters, components, has_static=not given).optimum(1e-6, 30)
    if "static_variance" in smooth.estimate.stderr and given:
        richer = fit.changed("static_variance", free=True)
        if fit.fall_with(fit.slopes["static_variance"]) > _NEEDS_STATIC:
            richer = richer.optimum(1e-6, 30)
            fit = richer if fit.misfit - richer.misfit > _NEEDS_STATIC else fit
    components = with_values(name, components, fit.values)

    # Without T1, relaxation may be all of the lowest level.
    is_unknown = not (points.t1 or "decay_rate" in fit.stderr)
    floor = relaxation_floor(spectrum.dephasing_psd, spectrum.dephasing_psd_stderr) * is_unknown
    bias = fit.slopes["decay_rate"][:, 0] * 4 * BOUND * floor
    found = parameters_of(name, components, fit, filters.resolution, bias, is_alike=True)
    shown = ~points.is_reference
    part = _Part(
        components,
        found,
        fit,
        smooth.used[shown],
        fit.residual[smooth.used & shown],
        fit.chi_square,
    )
    spectrum = replace(spectrum, **coherences(smooth, fit))
    if "static_variance" in fit.stderr and (rms := math.sqrt(fit.values["static_variance"][0])):
        note = (
            f"Beside the model, the Ramsey curve holds static noise with an RMS of {rms:.3g} rad/s."
        )
        spectrum = replace(spectrum, calibration=f"{spectrum.calibration} {note}")
    return _joined(spectrum, {name: part}, smooth)


def _linearised(smooth: CurveFit, filters: SequenceFilters) -> Problem:
    """The overlaps that would give the readings, to first order about the smooth fit.

    The other parameters enter as shared errors, so that a search for the model allows for them.
    """
    estimate, nodes = smooth.estimate, smooth.filters.nodes
    overlap, slope = total(smooth.noise_terms(), estimate.values)[0] / 2, smooth.by_overlap()
    stderr = estimate.errors.stderr / np.abs(slope).clip(1e-100)
    per_reading = np.where(stderr < 1e3, 1 / np.where(slope, slope, np.inf), 0)
    shared = [np.zeros((len(slope), 0))]
    for x in estimate.parameters:
        if x.free and not x.name.startswith(("log_level", "line[")):
            spread = (
                1 / x.prior.root.diagonal() if x.prior else np.broadcast_to(x.scale, x.value.shape)
            )
            shared.append(estimate.slopes[x.name] * per_reading[:, None] * spread)
    target = overlap + (estimate.data - estimate.predicted) * per_reading
    errors = Whitening(np.where(per_reading, stderr, np.inf)[nodes], np.hstack(shared)[nodes].T)
    return Problem(filters, target[nodes], errors)


def _in_place_of_spline(
    smooth: CurveFit, filters: SequenceFilters, components: list[Component], *, has_static: bool
) -> Estimate:
    """The joint fit with the components as its noise. A stated T1 is free within its error."""
    name, points = "dephasing_noise", smooth.rows.points
    kept = [x for x in smooth.estimate.parameters if not x.name.startswith(("log_level", "line["))]
    term = as_decay(noise_term(filters, name, components), smooth.filters)
    fit = replace(
        smooth.estimate,
        model=smooth.rows.model([term], smooth.own),
        parameters=[*kept, *noise_parameters(filters, name, components)],
    )
    if points.t1 and points.t1_stderr and "decay_rate" not in smooth.estimate.stderr:
        prior = Prior.normal(1 / points.t1, points.t1_stderr / points.t1**2)
        fit = fit.changed("decay_rate", free=True, prior=prior)
    return fit if has_static else fit.changed("static_variance", start=0, free=False)


def _checked(name: str, start: Start) -> Sequence[Settings]:
    if any(component["model"] == "table" for component in start.get(name, [])):
        raise InputError(f"a table has no parameters to fit. Remove it from {name}.")
    if start.get(name) and not any(map(free_keys, start[name])):
        raise InputError(f"every key of {name} is fixed, so there is nothing to fit. Free one.")
    return start.get(name, [])


def _joined(spectrum: Spectrum, parts: Mapping[str, _Part], smooth: CurveFit | None = None) -> Fit:
    """The result of a fit, with one verdict for all its noises. A poor fit widens the errors."""
    chi_square = sum(part.estimate.chi_square for part in parts.values())
    freedom = round(sum(part.estimate.freedom for part in parts.values()))
    known = smooth.scatter_freedom if smooth else math.inf
    tests = [(chi_square, float(freedom))]
    if smooth and (spare := freedom - smooth.estimate.expected_chi_square) >= 1:
        excess = sum(x.estimate.misfit for x in parts.values()) - smooth.estimate.chi_square
        tests.append((max(excess, 0), spare))
    chances = [chance_of(*test, known) if freedom > 0 else math.nan for test in tests]
    p_value, widening = min(chances), widened(3, known) / 3
    verdict = "the model fits" if freedom > 0 else "there are too few probes to test the model"
    if p_value < POOR_FIT or (smooth and p_value < _DOUBTFUL_FIT):
        widening *= math.sqrt(max(excess / spare for excess, spare in tests))
        verdict += f", but only just; the errors are widened {widening:.2g} times"
    if p_value < POOR_FIT:
        cause = "a component may be missing, or a cutoff wrong"
        if chances[0] > POOR_FIT:
            cause = f"a smooth spectrum fits far better, so {cause}"
        elif (
            special.chdtrc(freedom, sum(x.chi_square_with_bias for x in parts.values())) > POOR_FIT
        ):
            cause = "the qubit's possible bias may explain it"
        verdict = f"a poor fit ({cause}); the errors are widened {widening:.2g} times"
    found: dict[str, Any] = {
        "amplitude_noise": "[]",
        "model_psd": np.zeros(len(spectrum.frequency)),
    }
    residual = np.full(len(spectrum.probe), np.nan)
    for name, part in parts.items():
        components = [{k: v for k, v in x.items() if v is not None} for x in part.components]
        binned = "model_psd" if name == "amplitude_noise" else "model_dephasing_psd"
        found[name], residual[part.used] = json.dumps(components), part.residual
        found[binned] = NoiseSpectrum.from_settings(components).band_average(spectrum.edge)
    quality = f"χ² = {chi_square:.4g} on {freedom} degrees of freedom, p = {p_value:.2g}"
    each = [part.parameters for part in parts.values()]
    return Fit(
        **vars(spectrum),
        **found,
        parameter=np.concatenate([x.name for x in each]),
        value=np.concatenate([x.value for x in each]),
        stderr=widening * np.concatenate([x.stderr for x in each]),
        systematic=np.concatenate([x.systematic for x in each]),
        determined=np.concatenate([x.determined(widening) for x in each]),
        variation=widening * linalg.block_diag(*(x.variation for x in each)),
        residual=residual,
        model_chi_square=chi_square,
        model_degrees_of_freedom=freedom,
        p_value=p_value,
        verdict=f"{quality}: {verdict}.",
    )
