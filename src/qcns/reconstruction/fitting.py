"""Fitting the config's noise models straight to the measured overlaps, with their covariance."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import linalg, special

from qcns.arrays import Array
from qcns.datasets.fit import Fit
from qcns.datasets.flags import OUT_OF_RANGE
from qcns.datasets.probabilities import Probabilities
from qcns.datasets.sequences import Sequences
from qcns.datasets.settings import Settings
from qcns.datasets.spectrum import Spectrum
from qcns.datasets.waveforms import Waveforms
from qcns.errors import InputError
from qcns.noise.spectrum import NoiseSpectrum
from qcns.reconstruction.bias import BOUND
from qcns.reconstruction.calibration import RATE, calibrate
from qcns.reconstruction.coherence import Coherence
from qcns.reconstruction.curves import POOR_FIT, reconstruct_curves
from qcns.reconstruction.estimators import OverlapEstimate, amplitude_overlaps, spin_lock_overlaps
from qcns.reconstruction.gain import MeasuredGain
from qcns.reconstruction.model_errors import Parameters, parameters_of
from qcns.reconstruction.model_filters import Filters, SequenceFilters, probe_filters
from qcns.reconstruction.model_search import located, proposed
from qcns.reconstruction.models import Model, Problem, Whitening
from qcns.reconstruction.reconstruct import reconstruct
from qcns.reconstruction.response import Response

Start = Mapping[str, Sequence[Settings]]  # the components of amplitude_noise and dephasing_noise

_MODEL_ACCURACY = 3e-4  # of an overlap, which keeps exact data from infinite weights
_MOST_OVERLAP = 8  # of a sequence in the linear approximation, where no coherence is left anyway
_MOST_ROUNDS = 12


@dataclass(frozen=True)
class _Part:
    """The model of one noise. `residual` is in standard errors, for the probes that were `used`."""

    model: Model
    parameters: Parameters
    used: Array
    residual: Array
    chi_square_with_bias: float


def fit_noise(
    waveforms: Waveforms,
    response: Response,
    measured: Probabilities,
    gain: MeasuredGain | None,
    start: Start,
) -> Fit:
    """Fit levels, exponents, centres and widths from the `start`, or else propose a model.

    The dephasing is fitted too if there are spin locks, and either a start for it or nothing else.
    """
    spectrum, waveforms = reconstruct(response, measured, gain), waveforms.without_checks()
    overlaps = amplitude_overlaps(measured, response, calibrate(measured), gain)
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
    problem = Problem(filters, overlap, Whitening(own, shared))
    # What the qubit may have done must not pass for a feature of the noise.
    wary = replace(problem, whitening=Whitening(own + bias**2, np.vstack([shared, bias])))
    given = _checked(name, start)
    model = problem.optimum(located(problem, given) if given else proposed(wary))
    residual = (overlap - _overlaps(filters, model)) / np.sqrt(own + (shared**2).sum(axis=0))
    with_bias = float((wary.residual(model.components) ** 2).sum())
    return _Part(model, parameters_of(name, problem, model, bias), used, residual, with_bias)


def fit_curves(sequences: Sequences, measured: Probabilities, start: Start) -> Fit:
    """The same for decay curves, by Gauss and Newton's method.

    Each round fits the overlaps that would give the measured coherences to first order about the
    last model. So the end result minimises χ² of the coherences themselves.
    """
    if start.get("amplitude_noise") and not start.get("dephasing_noise"):
        raise InputError("decay curves measure the dephasing. Call the start dephasing_noise.")
    spectrum, smooth = reconstruct_curves(sequences, measured)
    given, data = _checked("dephasing_noise", start), smooth.data
    if measured.stderr is None:
        data = replace(data, stderr=data.stderr * smooth.widening)
    if not given and (data.used & (sequences.pulses > 0)).sum() > data.used.sum() / 2:
        data = data.without(sequences.pulses == 0)  # no proposed model has their static noise
    filters, used = SequenceFilters(data), data.used
    # The first round stays near the data, wherever they show any coherence.
    kept = (data.value - smooth.readout[1] * data.offset_shift) / (
        1 + data.contrast_stderr * smooth.readout[0]
    )
    overlap = np.where(kept > 3 * data.stderr, -np.log(kept.clip(1e-9)) / 2, _MOST_OVERLAP)
    readout, problem = smooth.readout, _linearised(data, filters, overlap, smooth.readout)
    model = problem.optimum(located(problem, given) if given else proposed(problem))
    for _ in range(_MOST_ROUNDS):
        overlap[used], before = _overlaps(filters, model).clip(max=_MOST_OVERLAP), model.chi_square
        readout = _best_readout(data, overlap)
        problem = _linearised(data, filters, overlap, readout)
        model = problem.optimum(model.components)
        if abs(model.chi_square - before) < 0.01:
            break
    overlap = data.weights @ NoiseSpectrum.from_settings(model.components).band_average(data.edges)
    predicted, qubit = data.predicted(overlap, readout), calibrate(measured)
    residual = ((data.value - predicted) / data.stderr)[used]
    model = replace(model, chi_square=float(residual @ residual + readout @ readout))
    # Without T1, relaxation may be all of the lowest level.
    floor = (
        0
        if qubit.decay
        else spectrum.dephasing_psd[np.isfinite(spectrum.dephasing_psd_stderr)].min(initial=np.inf)
    )
    bias = np.nan_to_num(BOUND * floor, posinf=0) * sequences.duration[used]
    parameters = parameters_of("dephasing_noise", problem, model, bias, is_alike=True)
    relaxed = np.exp(-qubit.parameters[RATE] * sequences.duration / 2)
    spectrum = replace(
        spectrum, model_coherence=relaxed * predicted, coherence_stderr=relaxed * data.stderr
    )
    return _joined(
        spectrum, {"dephasing_noise": _Part(model, parameters, used, residual, model.chi_square)}
    )


def _linearised(data: Coherence, filters: Filters, overlap: Array, readout: Array) -> Problem:
    slope, by_readout = data.slopes(overlap, readout)
    # The readout's errors are centred on no change, so its present best is taken out again.
    target = (
        overlap + (data.value - data.predicted(overlap, readout) + by_readout @ readout) / slope
    )
    shared, used = (by_readout / slope[:, None]).T, data.used
    return Problem(
        filters, target[used], Whitening((data.stderr / slope)[used] ** 2, shared[:, used])
    )


def _best_readout(data: Coherence, overlap: Array) -> Array:
    system = np.vstack([data.slopes(overlap, np.zeros(2))[1] / data.stderr[:, None], np.eye(2)])
    misfit = (data.value - data.predicted(overlap, np.zeros(2))) / data.stderr
    return np.linalg.lstsq(system, np.append(misfit, [0, 0]))[0]


def _checked(name: str, start: Start) -> Sequence[Settings]:
    if any(component["model"] == "table" for component in start.get(name, [])):
        raise InputError(f"a table has no parameters to fit. Remove it from {name}.")
    return start.get(name, [])


def _overlaps(filters: Filters, model: Model) -> Array:
    return np.sum([filters.overlaps(component) for component in model.components], axis=0)


def _joined(spectrum: Spectrum, parts: Mapping[str, _Part]) -> Fit:
    """One record, with one verdict. A poor fit widens the errors."""
    chi_square = sum(part.model.chi_square for part in parts.values())
    freedom = int(sum(part.used.sum() - part.parameters.rank for part in parts.values()))
    p_value = float(special.chdtrc(freedom, chi_square)) if freedom > 0 else math.nan
    verdict = "the model fits" if freedom > 0 else "there are too few probes to test the model"
    widening = math.sqrt(chi_square / freedom) if p_value < POOR_FIT else 1
    if p_value < POOR_FIT:
        cause = "a component may be missing, or a cutoff wrong"
        if special.chdtrc(freedom, sum(x.chi_square_with_bias for x in parts.values())) > POOR_FIT:
            cause = "the qubit's possible bias may explain it"
        verdict = f"a poor fit ({cause}); the errors are widened {widening:.2g} times"
    found: dict[str, Any] = {
        "amplitude_noise": "[]",
        "model_psd": np.zeros(len(spectrum.frequency)),
    }
    residual = np.full(len(spectrum.probe), np.nan)
    for name, part in parts.items():
        components = [{k: v for k, v in x.items() if v is not None} for x in part.model.components]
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
