"""A curve's exponent, and its decay time with an error that allows for the choice of the shape."""

import enum
import math
from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.coherence.own.misfit import beyond_exponential
from qcns.coherence.own.shape import Addition, Shape
from qcns.coherence.statistics import POOR_FIT, chance_of
from qcns.fitting.fitter import Estimate
from qcns.qubit.readings import Slopes

_LOOSEST = 0.5  # the relative error of a rate that stands two standard errors above zero
_BELOW_ONE = 9  # the fall of χ², or three standard errors, for which an exponent may be under 1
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
    leverage = (estimate.fitted_modes**2).sum(axis=1)
    residual = (estimate.data - estimate.predicted) / np.sqrt((1 - leverage).clip(0.1))
    from_residuals = np.linalg.norm(estimate.gain(slopes) * residual, axis=1)
    from_errors = np.linalg.norm(estimate.shifts(slopes), axis=1)
    return np.maximum(from_errors, from_residuals)


def decay_of(free: Shape, widening: float) -> tuple[Shape, Decay]:
    """The shape to report, and its decay. The shape's errors are too small by the `widening`.

    Noise whose spectrum does not rise with the frequency gives an exponent of 1 or more. So the
    exponent is held at 1 unless it is above that, or is clearly below.
    """
    if not _has_signal(free):
        return free, Decay(Outcome.NO_SIGNAL)
    if free.curve.is_t1:
        return free, _judged(free, _error_of_t1(free, widening), 0.0)

    exponential = free.fitted(free.estimate.changed("stretch", start=1.0, free=False))
    fall = max(exponential.estimate.misfit - free.estimate.misfit, 0) / widening**2
    free_error = _rate_error(free) * widening
    is_clear = fall > _BELOW_ONE
    if is_clear or (free.exponent > 1 and free_error < _LOOSEST):
        exponent_error = float(free.estimate.stderr["stretch"][0]) * widening
        error = max(free_error, _secant_error(free, exponential, fall))
        error = math.hypot(error, _bend_error(free, exponent_error, widening))
        if error < _LOOSEST or is_clear:
            return free, _judged(free, error, exponent_error, is_loose=free_error > _LOOSEST)

    addition = exponential.with_free_exponent(widening)
    exponent_error = _room_above_one(addition)
    plain_error = _rate_error(exponential) * widening
    error = math.hypot(plain_error, addition.rate_slope * exponent_error)
    return exponential, _judged(exponential, error, exponent_error, is_loose=plain_error > _LOOSEST)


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
    return stands_clear or (curve.scale.is_known and level > abs(curve.scale.contrast) / 2)


def _judged(
    shape: Shape, error: float, exponent_error: float, *, is_loose: bool | None = None
) -> Decay:
    """The decay with this relative `error`, or a bound if even a plain fit `is_loose`."""
    if is_loose is None:
        is_loose = _rate_error(shape) > _LOOSEST
    rate = max(shape.rate, 1e-300)
    times = shape.curve.time[shape.used]
    if is_loose and rate * np.median(times) < 1:
        # The shape is not known past the last point, so neither is the bound.
        rate_error = min(_rate_error(shape) * rate, 1 / times[1])
        bound = min(times[-1], 1 / (rate + 2 * rate_error))
        return Decay(Outcome.BOUNDED, bound, math.inf)
    if is_loose and not error < 1:
        return Decay(Outcome.TOO_FAST)
    return Decay(Outcome.MEASURED, 1 / rate, error / rate, shape.exponent, exponent_error)


def _rate_error(shape: Shape) -> float:
    """The relative error of the rate, which is that of the time too."""
    if not (shape.rate and np.isfinite(shape.estimate.stderr["stretched_rate"][0])):
        return math.inf
    return float(robust_errors(shape.estimate, {"stretched_rate": np.eye(1)})[0]) / shape.rate


def _error_of_t1(shape: Shape, widening: float) -> float:
    """If a T1 curve is no exponential, its error includes what a free exponent would change."""
    error = _rate_error(shape) * widening
    if not beyond_exponential(shape):
        return error
    addition = shape.with_free_exponent()
    return math.hypot(error, addition.rate_slope * addition.pull / addition.precision)


def _secant_error(free: Shape, exponential: Shape, fall: float) -> float:
    """The relative error that χ² shows between the two fits, which differ by √`fall` errors.

    A curve that stops early allows far longer times than the slope of χ² at its optimum suggests.
    """
    if fall > _BELOW_ONE or not exponential.rate:
        return 0.0
    return abs(free.rate / exponential.rate - 1) / math.sqrt(max(fall, 1))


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
