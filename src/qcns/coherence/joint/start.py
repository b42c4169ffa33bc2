"""The parameters of the joint fit, each at a start that comes from the curves' own fits."""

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
from qcns.fitting.fitter import Estimate, Parameter, Prior, Whitening

_UNKNOWN_SCALE = 10.0  # the prior's error of a contrast or an offset, in contrasts: as good as none
_STATIC_RANGE = 1e3  # the same for the static variance, in units of its start
_TELLING = (0.1, 0.9)  # the coherences between which a point says much about the level
_READABLE = (0.05, 0.98)  # and between which the logarithm of a noisy one is of any use
_LITTLE_TRUST = 1e-3  # in the level from any other point, or from a Ramsey curve's static noise
_STEEPEST_START = -2  # the exponent of f, which is that of a Lorentzian's tail


def starting_fit(rows: Rows, relaxation: Relaxation) -> JointFit:
    """The fit of a stiff spline with no lines. Each scale is loose for now."""
    filters = CurveFilters.of(rows.sequences, rows.curve)
    noise = SmoothNoise.of(filters)
    own_residual = np.where(rows.is_outlier, np.nan, rows.residual)
    scatter = row_errors(rows, own_residual, np.zeros(len(own_residual)), None)

    kept = _kept_by_dephasing(rows, relaxation)
    level = _starting_level(rows, kept, noise.knots)
    parameters = [
        Parameter("log_level", "ln(rad²/s)", level, prior=smoothness(level), scale=0.3),
        _static_variance(rows, kept),
        _relaxation_rate(relaxation),
        *_readout(rows),
        *tone_parameters(list(rows.tones.values()), rows.sequences.duration.max()),
    ]
    model = rows.model([as_decay(noise.term(noise.weights), filters)], own=())
    errors = Whitening(np.where(rows.is_outlier, np.inf, scatter.stderr))
    estimate = Estimate(model, parameters, rows.value, errors)
    fit = JointFit(rows, filters, noise, relaxation, estimate, scatter, rows.is_outlier)
    return fit.fitted(estimate).settled()


def _relaxation_rate(relaxation: Relaxation) -> Parameter:
    """1/T1 during these curves, which is free within the allowance for its error and wandering."""
    if not relaxation.allowance:
        return Parameter("decay_rate", "1/s", relaxation.rate, free=False)
    prior = Prior.normal(relaxation.rate, relaxation.allowance)
    return Parameter(
        "decay_rate", "1/s", relaxation.rate, low=0, prior=prior, scale=relaxation.allowance
    )


def _static_variance(rows: Rows, kept: Array) -> Parameter:
    """The noise that only Ramsey curves feel. It starts at half of what would explain them."""
    time = rows.sequences.duration[rows.is_ramsey]
    if not len(time) or not time.max():
        return Parameter("static_variance", "rad²/s²", 0, free=False)
    has_decayed = (kept[rows.is_ramsey] < np.exp(-1)) & (time > 0)
    decay_time = time[has_decayed].min(initial=time.max())
    variance = 1 / (2 * decay_time**2)
    prior = Prior.normal(0, _STATIC_RANGE * variance)
    return Parameter("static_variance", "rad²/s²", variance / 2, 0, prior=prior, scale=variance / 3)


def _readout(rows: Rows) -> list[Parameter]:
    """The contrast and the offset of each scale."""
    size = np.abs(rows.contrasts)
    is_known = [scale.is_known for scale in rows.scales]
    stderr = size * np.where(is_known, LOOSE_SCALE, _UNKNOWN_SCALE)
    return [
        Parameter(name, "as read", start, prior=Prior.normal(start, stderr), scale=0.3 * size)
        for name, start in (("contrast", rows.contrasts), ("offset", rows.offsets))
    ]


def _kept_by_dephasing(rows: Rows, relaxation: Relaxation) -> Array:
    """A rough exp(−2 I_Z) of each row: its coherence, or its own fit's envelope, without T1."""
    signal = rows.value - rows.lopsided * rows.offsets[rows.scale]
    coherence = rows.sign * signal / rows.contrasts[rows.scale]
    is_misleading = np.isin(rows.curve, list(rows.tones)) | rows.is_outlier
    coherence = np.where(is_misleading, rows.envelope, coherence)
    return coherence * np.exp(np.minimum(relaxation.rate * rows.sequences.duration / 2, 100))


def _starting_level(rows: Rows, kept: Array, knots: Array) -> Array:
    """ln S at the knots, from a power law through the levels that the main peaks would give."""
    is_timed = rows.sequences.duration > 0
    duration = rows.sequences.duration[is_timed]
    kept = kept[is_timed]
    log_peaks = np.log10(rows.sequences.peaks()[is_timed])
    log_levels = np.log(-np.log(kept.clip(*_READABLE)) / (2 * duration))

    is_telling = (kept > _TELLING[0]) & (kept < _TELLING[1])
    trust = np.where(is_telling, 1, _LITTLE_TRUST)
    trust *= np.where(rows.is_ramsey[is_timed], _LITTLE_TRUST, 1)
    trust /= trust.max()

    mean_peak = np.average(log_peaks, weights=trust)
    mean_level = np.average(log_levels, weights=trust)
    distance = log_peaks - mean_peak
    slope = trust @ (distance * log_levels) / (trust @ distance**2 + _LITTLE_TRUST)
    slope = np.clip(slope, _STEEPEST_START * np.log(10), 0)
    return mean_level + slope * (knots - mean_peak)
