"""Fitting the config's noise models to decay curves, in place of the smooth spectrum."""

import math
from dataclasses import replace

import numpy as np

from qcns.arrays import Array
from qcns.coherence.joint.bins import relaxation_floor
from qcns.coherence.joint.fit import JointFit
from qcns.coherence.joint.spectrum_terms import as_decay
from qcns.coherence.parts import model_coherence
from qcns.coherence.reconstruct import Reconstruction, reconstruct_curves
from qcns.datasets.fit import Fit
from qcns.datasets.points import Points
from qcns.errors import NUMERICAL_FAULTS, InputError
from qcns.fitting.fitter import Estimate, Parameter, Whitening
from qcns.noise_fit.overlaps import SequenceFilters, noise_term, with_values
from qcns.noise_fit.parameters import parameters_of
from qcns.noise_fit.problem import Component, Problem, noise_parameters
from qcns.noise_fit.search import located, proposed
from qcns.noise_fit.to_probes import Part, Start, checked_start, joined
from qcns.qubit.readings import total
from qcns.reconstruction.bins.bias import BOUND

_NOISE = "dephasing_noise"
_NEEDS_STATIC = 16  # the fall of χ² for which static noise is added to a model that the user gave
_BLIND = 1e3  # the error of I_Z past which a row has decayed too far to say anything
_TOLERANCE = 1e-6
_MOST_STEPS = 30


def fit_noise_to_curves(points: Points, start: Start) -> Fit:
    """Fit the dephasing's components to decay curves, or propose some if there is no start.

    The model takes the place of the smooth spectrum in the joint fit, so T1, the fringes and the
    scales are fitted with it. It is tested against that spectrum too, which shows a misfit far
    sooner than χ² of all the points does.
    """
    if start.get("amplitude_noise") and not start.get(_NOISE):
        raise InputError("decay curves measure the dephasing. Call the start dephasing_noise.")
    checked_start(_NOISE, start)
    found = reconstruct_curves(points)
    fault = found.joint.fault
    if found.joint.fit is None and not fault:
        raise InputError("a T1 curve sees no dephasing. Use qcns reconstruct, or add other curves.")
    if found.joint.fit is not None:
        try:
            return _fitted(found, found.joint.fit, start)
        except InputError:
            raise
        except NUMERICAL_FAULTS as error:
            fault = str(error)
    raise InputError(
        f"no model could be fitted to these curves ({fault}). qcns reconstruct still gives each "
        "curve's own fit, and its plot may show which curve is odd."
    )


def _fitted(found: Reconstruction, smooth: JointFit, start: Start) -> Fit:
    given = start.get(_NOISE, [])
    filters = SequenceFilters(smooth.filters)
    problem = _linearised(smooth, filters)
    components = problem.optimum(located(problem, given) if given else proposed(problem)).components
    fit = _in_place_of_spline(smooth, filters, components)
    fit = _with_static_noise_if_needed(fit) if given else fit.optimum(_TOLERANCE, _MOST_STEPS)
    components = with_values(_NOISE, components, fit.values)

    # Without T1, relaxation may be all of the lowest level.
    spectrum = found.spectrum
    floor = 0.0
    if not smooth.relaxation.origin:
        floor = relaxation_floor(found.joint.bins.psd, found.joint.bins.stderr)
    bias = fit.slopes["decay_rate"][:, 0] * 4 * BOUND * floor
    parameters = parameters_of(_NOISE, components, fit, filters.resolution, bias, is_alike=True)

    is_point = smooth.rows.curve >= 0
    lengths = [len(own.curve.time) for own in found.fits]
    curve_of_point = np.repeat(np.arange(len(found.fits)), lengths)
    is_used = np.isin(curve_of_point, smooth.rows.curves)
    is_used[is_used] = smooth.used[is_point]
    residual = fit.residual[smooth.used & is_point]
    part = Part(components, parameters, fit, is_used, residual, fit.chi_square)

    modelled = model_coherence(found.fits, smooth, fit.predicted)
    spectrum = spectrum.with_values(model_coherence=modelled)
    if "static_variance" in fit.stderr and (rms := math.sqrt(fit.values["static_variance"][0])):
        note = (
            f"Beside the model, the Ramsey curve holds static noise with an RMS of {rms:.3g} rad/s."
        )
        spectrum = replace(spectrum, calibration=f"{spectrum.calibration} {note}")
    return joined(spectrum, {_NOISE: part}, smooth)


def _with_static_noise_if_needed(start: Estimate) -> Estimate:
    """The optimum with no static noise, unless a Ramsey curve clearly calls for some."""
    may_have_static = "static_variance" in start.stderr
    fit = start.changed("static_variance", start=0, free=False).optimum(_TOLERANCE, _MOST_STEPS)
    if not may_have_static or fit.fall_with(fit.slopes["static_variance"]) < _NEEDS_STATIC:
        return fit
    richer = fit.changed("static_variance", free=True).optimum(_TOLERANCE, _MOST_STEPS)
    return richer if fit.misfit - richer.misfit > _NEEDS_STATIC else fit


def _linearised(smooth: JointFit, filters: SequenceFilters) -> Problem:
    """The overlaps that would give the readings, to first order about the smooth fit.

    The other parameters enter as shared errors, so that a search for the model allows for them.
    """
    estimate = smooth.estimate
    overlap = total(smooth.noise_terms(), estimate.values)[0] / 2
    slope = smooth.slope_by_overlap()
    stderr = estimate.errors.stderr / np.abs(slope).clip(1e-100)
    per_reading = np.where(stderr < _BLIND, 1 / np.where(slope, slope, np.inf), 0)
    target = overlap + (estimate.data - estimate.predicted) * per_reading

    shared = [np.zeros((len(slope), 0))]
    for parameter in _all_but_the_noise(smooth):
        if parameter.free and len(parameter.value):
            by_error = estimate.slopes[parameter.name] @ _possible_shifts(parameter)
            shared.append(by_error * per_reading[:, None])
    nodes = smooth.filters.nodes
    errors = Whitening(np.where(per_reading, stderr, np.inf)[nodes], np.hstack(shared)[nodes].T)
    return Problem(filters, target[nodes], errors)


def _possible_shifts(parameter: Parameter) -> Array:
    """Independent shifts of a parameter by its prior's error, or by its scale: (value, shift)."""
    if parameter.prior:
        return np.linalg.inv(np.linalg.qr(parameter.prior.root, "r"))
    return np.diag(np.broadcast_to(parameter.scale, parameter.value.shape))


def _all_but_the_noise(smooth: JointFit) -> list[Parameter]:
    return [x for x in smooth.estimate.parameters if not x.name.startswith(("log_level", "line["))]


def _in_place_of_spline(
    smooth: JointFit, filters: SequenceFilters, components: list[Component]
) -> Estimate:
    """The joint fit's model with the components as its noise, at their starts."""
    term = as_decay(noise_term(filters, _NOISE, components), smooth.filters)
    return replace(
        smooth.estimate,
        model=smooth.rows.model([term], smooth.own),
        parameters=[*_all_but_the_noise(smooth), *noise_parameters(filters, _NOISE, components)],
    )
