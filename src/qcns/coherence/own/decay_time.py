"""A curve's exponent, and its decay time with an error that allows for the choice of the shape."""

import enum
import math
from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.coherence.own.misfit import beyond_exponential
from qcns.coherence.own.shape import LARGEST_ERROR, Addition, Shape
from qcns.coherence.statistics import POOR_FIT, chance_of
from qcns.fitting.fitter import Estimate
from qcns.qubit.readings import Slopes

_LOOSEST = 0.5  # the relative error of a rate that stands two standard errors above zero
_FEWEST_FOR_SANDWICH = 5  # degrees of freedom. With fewer, the residuals are mostly chance
_LEAST_RESIDUAL = 0.1  # of a point's variance, so that one that fixes the fit cannot swamp all
_NO_OFFSET = 0.5  # of the contrast. Only readout errors of over a half could give such an offset
_SEEN = 2  # errors of a point, by which a signal must stand above zero to count as seen
_FAR_ENOUGH = 2  # errors from the optimum, at which a probe of χ² can be scaled up to three
_FLATTENED = 1.5  # decay times, by which any envelope has lost a good part of its steepest slope
_NEARLY_LINEAR = 0.02  # the relative error under which χ² is a parabola for three errors each way
_MOST_PROBES = 3  # of χ² at longer times, each of which reaches up to three times further
_STEEPER = 0.5  # the rise of the exponent past the last point that is assumed to be possible
_CLEAR_EXPONENT = 9  # the fall of χ², or three standard errors, by which an exponent is not 1
_EXPONENT_RANGE = 1.0  # the assumed error of an exponent that the points say nothing of
# The decay aT + bTᵐ has the local exponent n, which changes by 2c = (n − 1)(m − n) for each e-fold
# of T. The assumed RMS of the bend c is this times n − 1, as for an m that is n + 0.5.
_BEND_PER_EXPONENT = 0.25


class Outcome(enum.Enum):
    """What a curve says of its decay time."""

    MEASURED = enum.auto()
    BOUNDED = enum.auto()
    NO_SIGNAL = enum.auto()
    TOO_FAST = enum.auto()
    TOO_FEW_POINTS = enum.auto()
    FAILED = enum.auto()


class Decay(NamedTuple):
    """The `time` to 1/e in s, and the `exponent`. A lower bound has an infinite `stderr`."""

    outcome: Outcome
    time: float = math.nan
    stderr: float = math.nan
    exponent: float = math.nan
    exponent_stderr: float = math.nan


def robust_errors(estimate: Estimate, slopes: Slopes) -> Array:
    """The errors of some quantities, from the points' errors or their residuals: the larger.

    The second is White's sandwich. It holds even if the noise is not the same along the curve.
    """
    from_errors = np.linalg.norm(estimate.shifts(slopes), axis=1)
    if estimate.freedom < _FEWEST_FOR_SANDWICH:
        return from_errors
    leverage = (estimate.fitted_modes**2).sum(axis=1)
    residual = (estimate.data - estimate.predicted) / np.sqrt((1 - leverage).clip(_LEAST_RESIDUAL))
    from_residuals = np.linalg.norm(estimate.gain(slopes) * residual, axis=1)
    return np.maximum(from_errors, from_residuals)


def decay_of(free: Shape, widening: float) -> tuple[Shape, Decay]:
    """The shape to report, and its decay. The shape's errors are too small by the `widening`.

    Noise whose spectrum does not rise with the frequency gives an exponent of 1 or more. So the
    exponent is held at 1 unless it is above that, or is clearly below. It is also held if the time
    would otherwise be lost in its error.
    """
    if not _has_signal(free):
        return free, Decay(Outcome.NO_SIGNAL)
    if free.curve.is_t1:
        return free, _judged(free, _error_of_t1(free, widening), 0.0)

    exponential = free.fitted(free.estimate.changed("stretch", start=1.0, free=False))
    fall = max(exponential.estimate.misfit - free.estimate.misfit, 0) / widening**2
    is_clear = fall > _CLEAR_EXPONENT
    if is_clear or free.exponent > 1:
        exponent_error = float(free.estimate.stderr["stretch"][0]) * widening
        error = _error_toward_longer(free, _rate_error(free) * widening, widening)
        from_bend = _bend_error(free, exponent_error, widening)
        error = math.hypot(error, from_bend, _before_start(free), _beyond_end(free))
        is_steep = is_clear and free.exponent > 1
        is_only_choice = _rate_error(free) < _LOOSEST < _rate_error(exponential)
        if error < _LOOSEST or is_steep or is_only_choice:
            return free, _judged(free, error, exponent_error)

    addition = exponential.with_free_exponent(widening)
    exponent_error = _room_above_one(addition)
    from_exponent = addition.rate_slope * exponent_error
    if is_clear:
        exponent_error = abs(free.exponent - 1)
        from_exponent = min(abs(exponential.rate / max(free.rate, 1e-300) - 1), 1)
    plain_error = _as_time_error(_rate_error(exponential) * widening)
    error = math.hypot(plain_error, from_exponent, _beyond_end(exponential))
    return exponential, _judged(exponential, error, exponent_error)


def shift_to_first_crossing(shape: Shape) -> float:
    """The share by which the points' own first fall to 1/e differs from the fitted time.

    It is zero for a curve with fringes, or one that never falls so far.
    """
    curve = shape.curve
    coherence = (curve.value - shape.value("offset") * curve.lopsided) / shape.value("contrast")
    is_below = coherence[shape.used] < math.exp(-1)
    stays_below = is_below[:-1] & is_below[1:]  # so that the noise of one point does not count
    if shape.tones or not stays_below.any():
        return 0.0
    first = int(stays_below.argmax())
    around = curve.time[shape.used][max(first - 1, 0) : first + 1]
    return abs(around.mean() * shape.rate - 1)


def _has_signal(shape: Shape) -> bool:
    """Whether the points differ from the bare offset by more than noise would make them."""
    curve = shape.curve
    weights = shape.estimate.errors @ curve.lopsided
    target = shape.estimate.errors @ curve.value
    if curve.scale.is_known:
        weights = np.append(weights, 1 / curve.scale.stderr)
        target = np.append(target, curve.scale.offset / curve.scale.stderr)
    offset = weights @ target / max(weights @ weights, 1e-300)
    fall = np.sum((target - offset * weights) ** 2) - shape.estimate.chi_square
    stands_clear = chance_of(max(fall, 0), 2, math.inf) < POOR_FIT
    # Counts near their full contrast cannot be a mere offset, however loose its prior is.
    level = np.median(np.abs(curve.value - curve.scale.offset * curve.lopsided))
    return stands_clear or (curve.scale.is_known and level > _NO_OFFSET * abs(curve.scale.contrast))


def _judged(shape: Shape, error: float, exponent_error: float) -> Decay:
    """The decay with this relative `error`, or a bound if even the plain error is too large."""
    is_loose = _rate_error(shape) > _LOOSEST
    rate = max(shape.rate, 1e-300)
    times = shape.curve.time[shape.used]
    if is_loose and rate * np.median(times) < 1:
        # The shape is not known past the last point, so neither is the bound.
        rate_error = min(_rate_error(shape) * rate, 1 / times[1])
        knows_zero = shape.curve.scale.is_firm or bool(shape.tones)
        longest = times[-1] if knows_zero else times[-1] / _FLATTENED
        bound = min(longest, 1 / (rate + 2 * rate_error))
        return Decay(Outcome.BOUNDED, bound, math.inf)
    # If only the first point stands above the noise, any shorter time fits as well.
    second_point = np.flatnonzero(shape.used)[1]
    second_signal = abs(shape.value("contrast")) * shape.envelope[second_point]
    is_unseen = second_signal < _SEEN * shape.noise and rate * times[1] > 1
    is_lost = not _rate_error(shape) < 1
    if is_unseen or (is_lost and not shape.layout):
        return Decay(Outcome.TOO_FAST)
    if is_lost:  # as at the Nyquist frequency, where a tone's beat with its alias mimics a decay
        error = 1.0
    error = min(error, LARGEST_ERROR)  # since an infinite one would mark a bound
    return Decay(Outcome.MEASURED, 1 / rate, error / rate, shape.exponent, exponent_error)


def _rate_error(shape: Shape) -> float:
    """The relative error of the rate, which is that of the time too."""
    # A tone at the Nyquist frequency leaves its own values open, and with them a trace of the rate.
    is_blind = np.isinf(shape.estimate.stderr["stretched_rate"][0]) and not shape.layout
    if is_blind or not shape.rate:
        return math.inf
    return float(robust_errors(shape.estimate, {"stretched_rate": np.eye(1)})[0]) / shape.rate


def _as_time_error(rate_error: float) -> float:
    """The relative RMS error of a time whose inverse has this normal error, as a series in it."""
    square = min(rate_error, _LOOSEST) ** 2
    return rate_error * math.sqrt(1 + 9 * square + 75 * square**2)


def _error_of_t1(shape: Shape, widening: float) -> float:
    """If a T1 curve is no exponential, its error includes what a free exponent would change."""
    error = _as_time_error(_rate_error(shape) * widening)
    if not beyond_exponential(shape):
        return error
    addition = shape.with_free_exponent()
    return math.hypot(error, addition.rate_slope * addition.pull / addition.precision)


def _error_toward_longer(shape: Shape, error: float, widening: float) -> float:
    """The relative `error`, or a third of the rise of the time that adds 9 to χ² if that is more.

    A noisy curve, or one that stops early, allows far longer times than its optimum suggests.
    """
    if not _NEARLY_LINEAR < error < _LOOSEST:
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


def _before_start(shape: Shape) -> float:
    """The relative error from the decay before a late first point, if the contrast is not known.

    The shape puts the decay there at χ. If it had the first point's slope all along, it is nχ.
    """
    if shape.curve.scale.is_firm:
        return 0.0
    first_decay = (shape.rate * shape.curve.time[shape.used][0]) ** shape.exponent
    return abs(shape.exponent - 1) * first_decay / shape.exponent


def _beyond_end(shape: Shape) -> float:
    """The relative error of a time that lies past the last point, where the shape is not seen.

    The exponent there is assumed to lie between 1 and a little over the fitted one, as the ends of
    two standard errors.
    """
    log_decay = shape.exponent * math.log(max(shape.rate * shape.curve.time[-1], 1e-300))
    if log_decay > 0:
        return 0.0
    others = np.array([1, shape.exponent + _STEEPER])
    return float(np.abs(log_decay / others - log_decay / shape.exponent).max()) / 2


def _bend_error(shape: Shape, exponent_error: float, widening: float) -> float:
    """The RMS relative shift of the time by a bend of the envelope, given the data and a prior."""
    prior_error = _BEND_PER_EXPONENT * math.hypot(shape.exponent - 1, exponent_error)
    addition = shape.with_bend(widening)
    precision = addition.precision + 1 / max(prior_error, 1e-9) ** 2
    mean = addition.pull / precision
    return abs(addition.rate_slope) * math.sqrt(mean**2 + 1 / precision)


def _room_above_one(exponent: Addition) -> float:
    """The error of an exponent that is held at 1: half of the rise that adds 4 to χ²."""
    stderr = 1 / math.sqrt(exponent.precision + 1 / _EXPONENT_RANGE**2)
    errors_below = -exponent.pull * stderr
    return stderr * (math.sqrt(errors_below**2 + 4) - errors_below) / 2
