"""Fit a parametric noise model, such as a power law plus peaks, to decay curves.

`qcns.coherence` first fits a smooth spectrum of free shape to all the curves. The curves are
linearised about that fit, so that they depend linearly on the spectrum and the search for a model
is quick. The model that is found is then fitted to the measured points themselves.
"""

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
from qcns.datasets.spectrum import Spectrum
from qcns.errors import NUMERICAL_FAULTS, InputError
from qcns.fitting.fitter import Estimate, Parameter
from qcns.fitting.whitening import Whitening
from qcns.noise_fit.fit_result import AMPLITUDE_NOISE, DEPHASING_NOISE, FittedNoise, fit_result
from qcns.noise_fit.noise_terms import Component, noise_parameters, noise_term, with_values
from qcns.noise_fit.overlaps import SequenceFilters
from qcns.noise_fit.parameters import parameters_of
from qcns.noise_fit.problem import Problem
from qcns.noise_fit.search import Start, checked_start, proposed_model, with_lines_located
from qcns.qubit.readings import total
from qcns.reconstruction.bins.bias import UNIFORM_SIGMA

_NEEDS_STATIC = 16  # the fall of χ² for which static noise is added to a model that the user gave
_LARGEST_OVERLAP_STDERR = 1e3  # past which a row has decayed too far to say anything
_LEAST_SLOPE = 1e-100  # of a reading by its overlap, which only keeps a division finite
_TOLERANCE = 1e-6  # the share of χ² that a step of the fit must gain
_MOST_STEPS = 30
# How the names of the joint fit's parameters begin, for its smooth spectrum and for its lines
_SPECTRUM_PARAMETERS = ("log_level", "line[")


def fit_noise_to_curves(points: Points, start: Start) -> Fit:
    """Fit a parametric model of the dephasing spectrum to decay curves, and return the fit.

    `points` has the measured curves, such as Ramsey, echo or CPMG. The fit begins at the model
    under "dephasing_noise" in `start`, or proposes one if there is none. T1, the Ramsey fringes,
    and the readout's contrasts and offsets are fitted with it. The model is also compared with a
    smooth spectrum of free shape, which shows a misfit far sooner than χ² of all the points does.
    """
    if start.get(AMPLITUDE_NOISE) and not start.get(DEPHASING_NOISE):
        raise InputError(
            "decay curves measure the dephasing, but the fit's starting model has only "
            "amplitude_noise. List its components under the key dephasing_noise instead."
        )
    checked_start(DEPHASING_NOISE, start)
    curves = reconstruct_curves(points)
    smooth = curves.joint.fit
    if smooth is None and curves.joint.fault:
        raise _no_fit(curves.joint.fault)
    if smooth is None:
        raise InputError(
            "no model of the dephasing can be fitted, because the data hold no Ramsey, echo or "
            "CPMG curve with times above zero, and a T1 curve sees no dephasing. Add such a curve, "
            "or use qcns reconstruct to get T1 alone."
        )
    try:
        return _fit_model(curves, smooth, start)
    except InputError:  # a ValueError too, but no numerical fault
        raise
    except NUMERICAL_FAULTS as error:
        raise _no_fit(str(error)) from None


def _no_fit(fault: str) -> InputError:
    """Build, but do not raise, the `InputError` for a fit to decay curves that broke down.

    `fault` is the text of the numerical failure.
    """
    return InputError(
        f"no noise model could be fitted to the decay curves, as the calculation failed ({fault}). "
        "qcns reconstruct still gives each curve's own fit, with its decay time, and its plot may "
        "show which curve is odd. Try the fit again without that curve."
    )


def _fit_model(curves: Reconstruction, smooth: JointFit, start: Start) -> Fit:
    """Fit a parametric model of the dephasing spectrum to decay `curves`, and return the fit.

    `smooth` is an earlier fit of a spectrum of free shape, about which the search for the model is
    linearised. `start` has the user's starting model. If it has none, one is proposed.
    """
    given = start.get(DEPHASING_NOISE, [])
    filters = SequenceFilters(smooth.filters)
    problem = _linearised(smooth, filters)
    rough = with_lines_located(problem, given) if given else proposed_model(problem)
    components = problem.optimum(rough).components

    fit = _in_place_of_spline(smooth, filters, components)
    fit = _with_static_noise_if_needed(fit) if given else fit.optimum(_TOLERANCE, _MOST_STEPS)
    components = with_values(DEPHASING_NOISE, components, fit.values)
    bias = _relaxation_bias(curves, smooth, fit)
    parameters = parameters_of(
        DEPHASING_NOISE, components, fit, filters.resolution, bias, is_bias_shared=True
    )

    is_point = smooth.rows.curve >= 0  # the other rows are reference readings
    dephasing = FittedNoise(
        components=components,
        parameters=parameters,
        estimate=fit,
        used=_used_points(curves, smooth),
        residual=fit.residual[smooth.used & is_point],
        chi_square_with_bias=fit.chi_square,
    )
    spectrum = _spectrum_with_model(curves, smooth, fit)
    return fit_result(spectrum, {DEPHASING_NOISE: dephasing}, smooth)


def _linearised(smooth: JointFit, filters: SequenceFilters) -> Problem:
    """Turn decay curves into data that are linear in the dephasing spectrum S, for quick fits.

    Each reading becomes a value of 2 ∫ S F df, where F is its pulse sequence's filter function in
    `filters`. This is done to first order about `smooth`, a fit of a spectrum of free shape. That
    fit's other parameters, such as T1, enter as errors that the readings share.
    """
    estimate = smooth.estimate
    decay, _ = total(smooth.noise_terms(), estimate.values)  # 2 I_Z
    slope = smooth.slope_by_overlap()
    stderr = estimate.errors.stderr / np.abs(slope).clip(_LEAST_SLOPE)
    is_informative = (stderr < _LARGEST_OVERLAP_STDERR) & (slope != 0)
    overlap_per_reading = np.zeros(len(slope))
    overlap_per_reading[is_informative] = 1 / slope[is_informative]
    overlap = decay / 2 + (estimate.data - estimate.predicted) * overlap_per_reading

    shared = [np.zeros((len(slope), 0))]
    for parameter in _other_parameters(smooth):
        if parameter.free and len(parameter.value):
            reading_shifts = estimate.slopes[parameter.name] @ _possible_shifts(parameter)
            shared.append(reading_shifts * overlap_per_reading[:, None])

    nodes = smooth.filters.nodes  # the rows whose filters are computed
    stderr = np.where(is_informative, stderr, np.inf)
    return Problem(filters, overlap[nodes], Whitening(stderr[nodes], np.hstack(shared)[nodes].T))


def _possible_shifts(parameter: Parameter) -> Array:
    """A square root L of the prior covariance LLᵀ of a fit `parameter`, which may be a vector.

    Each column is an independent shift by one standard error. A parameter with no prior gets its
    typical size, `scale`, as its error.
    """
    if parameter.prior:
        return np.linalg.inv(np.linalg.qr(parameter.prior.root, "r"))
    return np.diag(np.broadcast_to(parameter.scale, parameter.value.shape))


def _other_parameters(smooth: JointFit) -> list[Parameter]:
    """The parameters of `smooth`, a fit of decay curves, that do not describe the noise spectrum.

    T1 and the readout's contrasts and offsets are among them.
    """
    return [
        parameter
        for parameter in smooth.estimate.parameters
        if not parameter.name.startswith(_SPECTRUM_PARAMETERS)
    ]


def _in_place_of_spline(
    smooth: JointFit, filters: SequenceFilters, components: list[Component]
) -> Estimate:
    """Set up a fit to decay curves in which the noise model `components` is the dephasing spectrum.

    The fit is returned before it is optimised. It is a copy of `smooth`, an earlier fit whose
    spectrum is a spline, and keeps that fit's other parameters, such as T1. `filters` has the pulse
    sequences' filter functions.
    """
    term = as_decay(noise_term(filters, DEPHASING_NOISE, components), smooth.filters)
    parameters = noise_parameters(filters, DEPHASING_NOISE, components)
    return replace(
        smooth.estimate,
        model=smooth.rows.model([term], smooth.unshared),
        parameters=[*_other_parameters(smooth), *parameters],
    )


def _with_static_noise_if_needed(start: Estimate) -> Estimate:
    """Optimise `start`, a fit to decay curves, with quasi-static noise only if that is needed.

    Such noise is a detuning that changes only from shot to shot, so only a Ramsey curve sees it.
    Its variance is held at zero unless fitting it lowers χ² clearly. Returns the optimised fit.
    """
    may_have_static = "static_variance" in start.stderr
    fit = start.changed("static_variance", start=0, free=False).optimum(_TOLERANCE, _MOST_STEPS)
    if not may_have_static or fit.chi_square_drop(fit.slopes["static_variance"]) < _NEEDS_STATIC:
        return fit
    richer = fit.changed("static_variance", free=True).optimum(_TOLERANCE, _MOST_STEPS)
    return richer if fit.misfit - richer.misfit > _NEEDS_STATIC else fit


def _relaxation_bias(curves: Reconstruction, smooth: JointFit, fit: Estimate) -> Array:
    """The systematic error that an unknown T1 puts on each reading in a `fit` of decay curves.

    Relaxation looks like white dephasing noise of 1/(4 T1), so it may be all of the lowest level in
    the spectrum of the `curves`. The error is 0 if the earlier fit `smooth` knew T1.
    """
    floor = 0.0
    if not smooth.relaxation.origin:
        floor = relaxation_floor(curves.joint.bins.psd, curves.joint.bins.stderr)
    return fit.slopes["decay_rate"][:, 0] * 4 * UNIFORM_SIGMA * floor


def _used_points(curves: Reconstruction, smooth: JointFit) -> Array:
    """Return a mask over all the points of the decay `curves`, true for those that were fitted.

    `smooth` is the fit of one noise spectrum to all the curves, which may leave some points out.
    """
    lengths = [len(own_fit.curve.time) for own_fit in curves.fits]
    curve_of_point = np.repeat(np.arange(len(curves.fits)), lengths)
    is_in_fitted_curve = np.isin(curve_of_point, smooth.rows.curves)
    used = np.zeros(len(curve_of_point), bool)
    used[is_in_fitted_curve] = smooth.used[smooth.rows.curve >= 0]
    return used


def _spectrum_with_model(curves: Reconstruction, smooth: JointFit, fit: Estimate) -> Spectrum:
    """The stored noise spectrum of decay `curves`, with a noise model's fitted curves added.

    `fit` is the model's fit, and `smooth` is the earlier fit of a spectrum of free shape. If the
    model needed quasi-static noise, a sentence with its RMS is added to the result's `calibration`.
    """
    coherence = model_coherence(curves.fits, smooth, fit.predicted)
    spectrum = curves.spectrum.with_values(model_coherence=coherence)
    has_static_noise = "static_variance" in fit.stderr and fit.values["static_variance"][0] > 0
    if not has_static_noise:
        return spectrum
    rms = math.sqrt(fit.values["static_variance"][0])
    note = f"Beside the model, the Ramsey curve holds static noise with an RMS of {rms:.3g} rad/s."
    return replace(spectrum, calibration=f"{spectrum.calibration} {note}")
