"""Starting values and priors for the fit of the spectrum, from the fit of each curve alone."""

import numpy as np

from qcns.arrays import Array
from qcns.coherence.joint.filters import CurveFilters
from qcns.coherence.joint.fit import JointFit
from qcns.coherence.joint.rows import Rows
from qcns.coherence.joint.scatter import row_errors
from qcns.coherence.joint.spectrum_terms import SmoothNoise, as_decay, smoothness
from qcns.coherence.known_readout import LOOSE_SCALE
from qcns.coherence.relaxation import Relaxation
from qcns.coherence.tones import tone_parameters
from qcns.fitting.fitter import Estimate, Parameter, Prior
from qcns.fitting.whitening import Whitening

_UNKNOWN_SCALE = 10.0  # the prior's error of a contrast or an offset, in contrasts: as good as none
_STATIC_RANGE = 1e3  # the prior's error of the static variance, over a rough guess: as good as none
_INFORMATIVE = (0.1, 0.9)  # the coherences between which a point says much about the noise level
_READABLE = (0.05, 0.98)  # the coherences between which the logarithm of a noisy one is of any use
_SMALL_WEIGHT = 1e-3  # of a point that is not informative, or that feels a Ramsey's static noise
_LARGEST_EXPONENT = 100  # of the correction for T1, which only keeps it from overflowing
_STEEPEST_START = -2  # the exponent of f, which is that of a Lorentzian's tail


def starting_fit(rows: Rows, relaxation: Relaxation) -> JointFit:
    """Make the first fit of the dephasing spectrum: nearly a power law, with no narrow peaks.

    `rows` holds the points of the decay curves, and `relaxation` holds 1/T1. The readout's
    contrasts and offsets have only loose priors.
    """
    filters = CurveFilters.of(rows.sequences, rows.curve)
    noise = SmoothNoise.of(filters)
    own_residual = np.where(rows.is_outlier, np.nan, rows.residual)
    scatter = row_errors(rows, own_residual, np.zeros(len(own_residual)), None)

    dephased = _rough_coherence(rows, relaxation)
    level = _starting_level(rows, dephased, noise.knots)
    parameters = [
        Parameter("log_level", "ln(rad²/s)", level, prior=smoothness(level), scale=0.3),
        _static_variance(rows, dephased),
        _relaxation_rate(relaxation),
        *_readout_parameters(rows),
        *tone_parameters(list(rows.tones.values()), rows.sequences.duration.max()),
    ]
    model = rows.model([as_decay(noise.term(noise.weights), filters)], unshared=())
    errors = Whitening(np.where(rows.is_outlier, np.inf, scatter.stderr))
    estimate = Estimate(model, parameters, rows.value, errors)
    fit = JointFit(rows, filters, noise, relaxation, estimate, scatter, rows.is_outlier)
    return fit.fitted(estimate).refitted_with_new_errors()


def _relaxation_rate(relaxation: Relaxation) -> Parameter:
    """The fit parameter 1/T1, with a prior that allows for the error and the drift of T1."""
    if not relaxation.allowance:
        return Parameter("decay_rate", "1/s", relaxation.rate, free=False)
    prior = Prior.normal(relaxation.rate, relaxation.allowance)
    return Parameter(
        "decay_rate", "1/s", relaxation.rate, low=0, prior=prior, scale=relaxation.allowance
    )


def _static_variance(rows: Rows, dephased: Array) -> Parameter:
    """The fit parameter for the variance of static dephasing, which only Ramsey curves feel.

    It starts at half of what would explain their decay. `rows` holds the points of all the decay
    curves, and `dephased` is each point's rough coherence with the decay by T1 divided out.
    """
    time = rows.sequences.duration[rows.is_ramsey]
    if not len(time) or not time.max():
        return Parameter("static_variance", "rad²/s²", 0, free=False)
    has_decayed = (dephased[rows.is_ramsey] < np.exp(-1)) & (time > 0)
    decay_time = time[has_decayed].min(initial=time.max())
    variance = 1 / (2 * decay_time**2)
    prior = Prior.normal(0, _STATIC_RANGE * variance)
    return Parameter("static_variance", "rad²/s²", variance / 2, 0, prior=prior, scale=variance / 3)


def _readout_parameters(rows: Rows) -> list[Parameter]:
    """The fit parameters for the readout contrast and offset of each group of curves.

    Both have loose priors.
    """
    size = np.abs(rows.contrasts)
    is_known = [scale.is_known for scale in rows.scales]
    stderr = size * np.where(is_known, LOOSE_SCALE, _UNKNOWN_SCALE)
    return [
        Parameter(name, "as read", start, prior=Prior.normal(start, stderr), scale=0.3 * size)
        for name, start in (("contrast", rows.contrasts), ("offset", rows.offsets))
    ]


def _rough_coherence(rows: Rows, relaxation: Relaxation) -> Array:
    """A rough coherence of each point of the decay curves, with the decay by T1 divided out.

    `rows` holds the points, and `relaxation` holds 1/T1. For outliers and for curves with fringes,
    the envelope from the fit of that curve alone stands in for the reading.
    """
    signal = rows.value - rows.mean_sign * rows.offsets[rows.scale]
    coherence = rows.sign * signal / rows.contrasts[rows.scale]
    is_misleading = np.isin(rows.curve, list(rows.tones)) | rows.is_outlier
    coherence = np.where(is_misleading, rows.envelope, coherence)
    decay_by_t1 = relaxation.rate * rows.sequences.duration / 2
    return coherence * np.exp(np.minimum(decay_by_t1, _LARGEST_EXPONENT))


def _starting_level(rows: Rows, dephased: Array, knots: Array) -> Array:
    """A first guess of the spectrum, as ln S of a power law at the `knots`, which are in log₁₀ Hz.

    `rows` holds the points of the decay curves, and `dephased` holds their coherences W without
    relaxation. A point of duration T gives S = −ln(W)/(2T), at the frequency to which its sequence
    is most sensitive. The power law is fitted to those values.
    """
    is_timed = rows.sequences.duration > 0
    duration = rows.sequences.duration[is_timed]
    dephased = dephased[is_timed]
    log_peaks = np.log10(rows.sequences.peaks()[is_timed])
    log_levels = np.log(-np.log(dephased.clip(*_READABLE)) / (2 * duration))

    is_informative = (dephased > _INFORMATIVE[0]) & (dephased < _INFORMATIVE[1])
    weights = np.where(is_informative, 1, _SMALL_WEIGHT)
    weights *= np.where(rows.is_ramsey[is_timed], _SMALL_WEIGHT, 1)
    weights /= weights.max()

    mean_peak = np.average(log_peaks, weights=weights)
    mean_level = np.average(log_levels, weights=weights)
    distance = log_peaks - mean_peak
    slope = weights @ (distance * log_levels) / (weights @ distance**2 + _SMALL_WEIGHT)
    slope = np.clip(slope, _STEEPEST_START * np.log(10), 0)
    return mean_level + slope * (knots - mean_peak)
