"""Find a curve's decay time τ and the exponent n of its envelope exp(−(T/τ)ⁿ), with their errors.

The error of τ allows for an envelope whose true shape is not quite that.
"""

import enum
import math
from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.coherence.own.misfit import non_exponential_share
from qcns.coherence.own.shape import LARGEST_ERROR, ExtraParameter, Shape
from qcns.coherence.statistics import TINY, chance_of
from qcns.datasets.fit import POOR_FIT
from qcns.fitting.fitter import Estimate
from qcns.qubit.readings import Slopes

_LOOSEST_RATE = 0.5  # the relative error of a rate that stands two standard errors above zero
_FEWEST_FOR_SANDWICH = 5  # degrees of freedom. With fewer, the residuals are mostly chance
_LEAST_RESIDUAL = 0.1  # of a point's variance, so that one that fixes the fit cannot swamp all
_LARGEST_OFFSET = 0.5  # of the contrast. Only readout errors of over a half could give more
_SEEN_SIGMAS = 2  # errors of a point, by which a signal must stand above zero to count as seen
_FAR_ENOUGH = 2  # errors from the optimum, at which a probe of χ² can be scaled up to three
_FLATTENED = 1.5  # decay times, by which any envelope has lost a good part of its steepest slope
_NEARLY_LINEAR = 0.02  # the relative error under which χ² is a parabola for three errors each way
_MOST_PROBES = 3  # of χ² at longer times, each of which reaches up to three times further
_EXPONENT_RISE = 0.5  # the rise of the exponent past the last point that is assumed to be possible
_CLEAR_EXPONENT = 9  # the fall of χ², or three standard errors, by which an exponent is not 1
_EXPONENT_RANGE = 1.0  # the assumed error of an exponent that the points say nothing of
# The decay aT + bTᵐ has the local exponent n, which changes by 2c = (n − 1)(m − n) for each e-fold
# of T. The assumed RMS of the bend c is this times n − 1, as for an m that is n + 0.5.
_BEND_PER_EXPONENT = 0.25
_NARROWEST_BEND_PRIOR = 1e-9  # which only keeps the prior's precision finite


class Outcome(enum.Enum):
    """Whether the fit of a curve gave a decay time, only a lower bound, or why it gave neither."""

    MEASURED = enum.auto()
    BOUNDED = enum.auto()
    NO_SIGNAL = enum.auto()
    TOO_FAST = enum.auto()
    TOO_FEW_POINTS = enum.auto()
    FAILED = enum.auto()


class Decay(NamedTuple):
    """A curve's decay `time` to 1/e in s, and the `exponent` n of its envelope exp(−(T/time)ⁿ).

    If the time is only a lower bound, its `stderr` is infinite.
    """

    outcome: Outcome
    time: float = math.nan
    stderr: float = math.nan
    exponent: float = math.nan
    exponent_stderr: float = math.nan


def robust_errors(estimate: Estimate, slopes: Slopes) -> Array:
    """The standard errors of quantities that depend on the parameters of a fit, `estimate`.

    `slopes` holds their derivatives by those parameters. Each error is the larger of two: one from
    the points' error bars, and one from their residuals by White's sandwich estimator. The second
    holds even if the noise changes along the curve.
    """
    from_errors = np.linalg.norm(estimate.shifts(slopes), axis=1)
    if estimate.freedom < _FEWEST_FOR_SANDWICH:
        return from_errors
    leverage = (estimate.fitted_modes**2).sum(axis=1)
    residual = (estimate.data - estimate.predicted) / np.sqrt((1 - leverage).clip(_LEAST_RESIDUAL))
    from_residuals = np.linalg.norm(estimate.sensitivity_to_data(slopes) * residual, axis=1)
    return np.maximum(from_errors, from_residuals)


def decay_of(free: Shape, widening: float) -> tuple[Shape, Decay]:
    """Choose whether a curve's envelope exp(−(T/τ)ⁿ) has a fitted exponent n, or n = 1.

    Returns the chosen fit, and its decay time τ. `free` is the fit with a free n, whose errors must
    be multiplied by `widening`. Noise whose spectrum does not rise with the frequency gives n ≥ 1.
    So n is held at 1 unless it is above that, or is clearly below. It is also held if τ would
    otherwise be lost in its error.
    """
    if not _has_signal(free):
        return free, Decay(Outcome.NO_SIGNAL)
    if free.curve.is_t1:
        return free, _decay_or_bound(free, _error_of_t1(free, widening), 0.0)

    exponential = free.fitted(free.estimate.changed("stretch", start=1.0, free=False))
    fall = max(exponential.estimate.misfit - free.estimate.misfit, 0) / widening**2
    differs_from_one = fall > _CLEAR_EXPONENT
    if differs_from_one or free.exponent > 1:
        error, exponent_error = _errors_with_free_exponent(free, widening)
        is_steep = differs_from_one and free.exponent > 1
        is_only_choice = _rate_error(free) < _LOOSEST_RATE < _rate_error(exponential)
        if error < _LOOSEST_RATE or is_steep or is_only_choice:
            return free, _decay_or_bound(free, error, exponent_error)

    extra = exponential.with_free_exponent(widening)
    exponent_error = _error_of_held_exponent(extra)
    from_exponent = extra.rate_slope * exponent_error
    if differs_from_one:
        exponent_error = abs(free.exponent - 1)
        from_exponent = min(abs(exponential.rate / max(free.rate, TINY) - 1), 1)
    from_noise = _as_time_error(_rate_error(exponential) * widening)
    error = math.hypot(from_noise, from_exponent, _error_beyond_end(exponential))
    return exponential, _decay_or_bound(exponential, error, exponent_error)


def _errors_with_free_exponent(shape: Shape, widening: float) -> tuple[float, float]:
    """The relative error of τ, and the error of n, in a decay curve's fit to exp(−(T/τ)ⁿ).

    `shape` is that fit, and its statistical errors are multiplied by `widening`. The error of τ
    also allows for an envelope of a slightly different form, and for the decay before the first
    point and after the last.
    """
    exponent_error = float(shape.estimate.stderr["stretch"][0]) * widening
    from_noise = _error_toward_longer(shape, _rate_error(shape) * widening, widening)
    from_bend = _bend_error(shape, exponent_error, widening)
    error = math.hypot(from_noise, from_bend, _error_before_start(shape), _error_beyond_end(shape))
    return error, exponent_error


def shift_to_first_crossing(shape: Shape) -> float:
    """The relative difference between a fitted decay time and the time at which the data reach 1/e.

    `shape` is the fit of one decay curve. If it is poor, this difference is added to the error of
    the decay time. It is zero for a curve with fringes, or one that never falls so far.
    """
    curve = shape.curve
    coherence = (curve.value - shape.value("offset") * curve.mean_sign) / shape.value("contrast")
    is_below = coherence[shape.used] < math.exp(-1)
    stays_below = is_below[:-1] & is_below[1:]  # so that the noise of one point does not count
    if shape.tones or not stays_below.any():
        return 0.0
    first = int(stays_below.argmax())
    around = curve.time[shape.used][max(first - 1, 0) : first + 1]
    return abs(around.mean() * shape.rate - 1)


def _has_signal(shape: Shape) -> bool:
    """Whether a curve's points differ from a constant offset by more than noise would make them."""
    curve = shape.curve
    weights = shape.estimate.errors @ curve.mean_sign
    target = shape.estimate.errors @ curve.value
    if curve.scale.is_known:
        weights = np.append(weights, 1 / curve.scale.stderr)
        target = np.append(target, curve.scale.offset / curve.scale.stderr)
    offset = weights @ target / max(weights @ weights, TINY)
    fall = np.sum((target - offset * weights) ** 2) - shape.estimate.chi_square
    stands_clear = chance_of(max(fall, 0), 2, math.inf) < POOR_FIT
    # Counts near their full contrast cannot be a mere offset, however loose its prior is.
    level = np.median(np.abs(curve.value - curve.scale.offset * curve.mean_sign))
    exceeds_offset = level > _LARGEST_OFFSET * abs(curve.scale.contrast)
    return stands_clear or (curve.scale.is_known and exceeds_offset)


def _decay_or_bound(shape: Shape, error: float, exponent_error: float) -> Decay:
    """Report the decay time from the fit `shape` of one curve, if its points do measure that time.

    `error` is the time's relative error, and `exponent_error` is the error of the stretching
    exponent. A curve that decays too slowly gives a lower bound, and one that decays too fast gives
    no time.
    """
    is_loose = _rate_error(shape) > _LOOSEST_RATE
    rate = max(shape.rate, TINY)
    times = shape.curve.time[shape.used]
    if is_loose and rate * np.median(times) < 1:
        # The shape is not known past the last point, so neither is the bound.
        rate_error = min(_rate_error(shape) * rate, 1 / times[1])
        knows_zero = shape.curve.scale.is_precise or bool(shape.tones)
        longest = times[-1] if knows_zero else times[-1] / _FLATTENED
        bound = min(longest, 1 / (rate + 2 * rate_error))
        return Decay(Outcome.BOUNDED, bound, math.inf)
    # If only the first point stands above the noise, any shorter time fits as well.
    second_point = np.flatnonzero(shape.used)[1]
    second_signal = abs(shape.value("contrast")) * shape.envelope[second_point]
    is_unseen = second_signal < _SEEN_SIGMAS * shape.noise and rate * times[1] > 1
    is_lost = not _rate_error(shape) < 1
    if is_unseen or (is_lost and not shape.tone_layout):
        return Decay(Outcome.TOO_FAST)
    if is_lost:  # as at the Nyquist frequency, where a tone's beat with its alias mimics a decay
        error = 1.0
    error = min(error, LARGEST_ERROR)  # since an infinite one would mark a bound
    return Decay(Outcome.MEASURED, 1 / rate, error / rate, shape.exponent, exponent_error)


def _rate_error(shape: Shape) -> float:
    """The relative standard error of the fitted decay rate, or infinity if nothing measures it."""
    # A tone at the Nyquist frequency leaves its own values open, and with them a trace of the rate.
    is_blind = np.isinf(shape.estimate.stderr["stretched_rate"][0]) and not shape.tone_layout
    if is_blind or not shape.rate:
        return math.inf
    return float(robust_errors(shape.estimate, {"stretched_rate": np.eye(1)})[0]) / shape.rate


def _as_time_error(rate_error: float) -> float:
    """Convert the relative error e of a decay rate into the relative RMS error of the decay time.

    The time is 1/rate. For a normal error of the rate, the series is e·√(1 + 9e² + 75e⁴).
    """
    square = min(rate_error, _LOOSEST_RATE) ** 2
    return rate_error * math.sqrt(1 + 9 * square + 75 * square**2)


def _error_of_t1(shape: Shape, widening: float) -> float:
    """The relative error of T1, from the fit `shape` of an exponential to a T1 curve.

    The statistical error is multiplied by `widening`. If the curve is no single exponential, the
    result includes the shift of T1 that a stretched exponential would give.
    """
    error = _as_time_error(_rate_error(shape) * widening)
    if not non_exponential_share(shape):
        return error
    extra = shape.with_free_exponent()
    return math.hypot(error, extra.rate_slope * extra.pull / extra.precision)


def _error_toward_longer(shape: Shape, error: float, widening: float) -> float:
    """Widen the relative `error` of a decay time, if χ² rises only slowly toward longer times.

    A noisy decay curve, or one that stops early, allows far longer times than the curvature of χ²
    suggests. So the fit `shape` is repeated at longer times, with the points' errors multiplied by
    `widening`. The result is a third of the relative increase of the time that adds 9 to χ², if
    that is more than `error`.
    """
    if not _NEARLY_LINEAR < error < _LOOSEST_RATE:
        return error
    allowed = shape.estimate
    if shape.exponent > 1:
        allowed = allowed.changed("stretch", low=1.0)
    for _ in range(_MOST_PROBES):
        longer = allowed.changed("stretched_rate", start=shape.rate / (1 + 3 * error))
        probe = shape.fitted(longer.changed("stretched_rate", free=False))
        errors_away = math.sqrt(max(probe.estimate.misfit - shape.estimate.misfit, 0)) / widening
        error *= 3 / min(max(errors_away, 1), 3)
        if errors_away > _FAR_ENOUGH:
            break
    return error


def _error_before_start(shape: Shape) -> float:
    """The relative error of a decay time that comes from the unseen decay before the first point.

    It is zero if the readout contrast is known well. Otherwise, let the fit give −ln W = χ for the
    coherence W at the first point. A curve that had that point's slope all along would give nχ, for
    the envelope's exponent n. The error is the shift of the decay time from that difference.
    """
    if shape.curve.scale.is_precise:
        return 0.0
    first_decay = (shape.rate * shape.curve.time[shape.used][0]) ** shape.exponent
    return abs(shape.exponent - 1) * first_decay / shape.exponent


def _error_beyond_end(shape: Shape) -> float:
    """The relative error of a decay time that is extrapolated past the curve's last point.

    It is zero if the curve falls to 1/e within its points. Past them, the envelope's exponent may
    lie between 1 and a little over the fitted one. The larger shift of the decay time that those
    two limits give counts as two standard errors.
    """
    log_decay = shape.exponent * math.log(max(shape.rate * shape.curve.time[-1], TINY))
    if log_decay > 0:
        return 0.0
    others = np.array([1, shape.exponent + _EXPONENT_RISE])
    return float(np.abs(log_decay / others - log_decay / shape.exponent).max()) / 2


def _bend_error(shape: Shape, exponent_error: float, widening: float) -> float:
    """The relative RMS error of a decay time, if the envelope is no exact stretched exponential.

    The true stretching exponent may change along the decay curve. The data limit that change, and
    so does a prior, which is wider the further the exponent may be from 1. `shape` is the curve's
    fit, `exponent_error` is its exponent's error, and `widening` multiplies the points' errors.
    """
    prior_error = _BEND_PER_EXPONENT * math.hypot(shape.exponent - 1, exponent_error)
    extra = shape.with_bend(widening)
    precision = extra.precision + 1 / max(prior_error, _NARROWEST_BEND_PRIOR) ** 2
    mean = extra.pull / precision
    return abs(extra.rate_slope) * math.sqrt(mean**2 + 1 / precision)


def _error_of_held_exponent(exponent: ExtraParameter) -> float:
    """The standard error to report for n in a decay exp(−(T/τ)ⁿ), where the fit has fixed n at 1.

    `exponent` says how χ² would change if n were free. The result is half of the increase of n that
    would add 4 to χ².
    """
    stderr = 1 / math.sqrt(exponent.precision + 1 / _EXPONENT_RANGE**2)
    errors_below = -exponent.pull * stderr
    return stderr * (math.sqrt(errors_below**2 + 4) - errors_below) / 2
