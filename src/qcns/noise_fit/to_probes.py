"""Fitting the config's noise models straight to the measured overlaps, with their covariance."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import linalg, special

from qcns.arrays import Array
from qcns.coherence.joint.fit import JointFit
from qcns.coherence.statistics import chance_of, error_factor
from qcns.datasets.fit import POOR_FIT, Fit
from qcns.datasets.flags import OUT_OF_RANGE
from qcns.datasets.settings import Settings
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.waveforms import Waveforms
from qcns.errors import InputError
from qcns.fitting.fitter import Estimate, Whitening
from qcns.noise.models import free_keys
from qcns.noise.spectrum import NoiseSpectrum
from qcns.noise_fit.overlaps import (
    noise_term,
    probe_filters,
)
from qcns.noise_fit.parameters import Parameters, parameters_of
from qcns.noise_fit.problem import Component, Problem, noise_parameters
from qcns.noise_fit.search import located, proposed
from qcns.reconstruction.bins.estimators import (
    OverlapEstimate,
    amplitude_overlaps,
    spin_lock_overlaps,
)
from qcns.reconstruction.counted_probes import Measured

Start = Mapping[str, Sequence[Settings]]  # the components of amplitude_noise and dephasing_noise

_MODEL_ACCURACY = 3e-4  # of an overlap, which keeps exact data from infinite weights
_DOUBTFUL_FIT = (
    0.05  # the p-value under which a misfit to curves widens the errors, if not rejected
)


@dataclass(frozen=True)
class Part:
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
    return joined(spectrum, parts)


def _of_probes(
    name: str, probes: Waveforms, estimate: OverlapEstimate, stderr: Array, start: Start
) -> Part:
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
    given = checked_start(name, start)
    components = problem.optimum(located(problem, given) if given else proposed(wary)).components
    parameters = noise_parameters(filters, name, components)
    fit = Estimate(noise_term(filters, name, components), parameters, overlap, problem.whitening)
    residual = (overlap - fit.predicted) / np.sqrt(own + (shared**2).sum(axis=0))
    found = parameters_of(name, components, fit, filters.resolution, bias)
    with_bias = float((wary.residual(components) ** 2).sum())
    return Part(components, found, fit, used, residual, with_bias)


def checked_start(name: str, start: Start) -> Sequence[Settings]:
    """The components that the user gave for one noise, if there is anything to fit in them."""
    if any(component["model"] == "table" for component in start.get(name, [])):
        raise InputError(f"a table has no parameters to fit. Remove it from {name}.")
    if start.get(name) and not any(map(free_keys, start[name])):
        raise InputError(f"every key of {name} is fixed, so there is nothing to fit. Free one.")
    return start.get(name, [])


def joined(spectrum: Spectrum, parts: Mapping[str, Part], smooth: JointFit | None = None) -> Fit:
    """The result of a fit, with one verdict for all its noises. A poor fit widens the errors."""
    chi_square = sum(part.estimate.chi_square for part in parts.values())
    freedom = round(sum(part.estimate.freedom for part in parts.values()))
    known = smooth.scatter.freedom if smooth else math.inf
    tests = [(chi_square, float(freedom))]
    if smooth and (spare := freedom - smooth.estimate.expected_chi_square) >= 1:
        excess = sum(x.estimate.misfit for x in parts.values()) - smooth.estimate.chi_square
        tests.append((max(excess, 0), spare))
    chances = [chance_of(*test, known) if freedom > 0 else math.nan for test in tests]
    p_value = min(chances)
    widening = error_factor(known)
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
    if p_value < chances[0]:
        quality += " against a smooth spectrum"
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
