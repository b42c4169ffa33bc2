"""Find a decay curve's outliers: a few points far from the fit that all their neighbours follow."""

import numpy as np
from scipy import ndimage, special

from qcns.arrays import Array
from qcns.coherence.curves import Curve
from qcns.coherence.own.shape import Shape
from qcns.coherence.statistics import MEDIAN_SQUARE

FEWEST_POINTS = 12  # with fewer, the scatter is too uncertain to call one point an outlier
SUSPECT_SIGMAS = 3  # robust standard errors, past which a point is tested against a fit without it

_LARGEST_SHARE = 0.1  # of the points. More than this are a feature of the curve, and no accident
_MOST_IN_A_SHORT_CURVE = 3  # which is a quarter of the fewest points
_FALSE_OUTLIERS = 1e-3  # the chance that noise alone gives a curve an outlier
_LARGEST_CLUSTER = 3  # of suspects among neighbours. More are a stretch that the shape misses
# A point at this many times its neighbours' median distance, or 4 errors, is always a suspect.
_ISOLATED_RATIO = 6
_LARGEST_LEVERAGE = 10  # past which the other points hardly say where a point should lie
_SHORTEST_FEATURE = 3  # points in a row on one side of the curve, such as the dip from a line
_LARGEST_FIRST_EXCESS = 0.5  # of the signal: the assumed most that a fast first decay can add
_LEAST_VARIANCE = 1e-6  # of a residual, over its point's, which only keeps a division finite
_LEAST_SHARE_USED = 1e-9  # of a point's neighbours, which only keeps a division finite
_MEDIAN_OF = 7  # points, of which up to three may be outliers
_NEIGHBOURS = 11  # points whose scatter stands for the noise, or the misfit, around the middle one


def spikes(curve: Curve, stderr: Array) -> Array:
    """The mask of a curve's points that are far from their neighbours' median: Hampel's filter.

    It needs no fit, and so finds possible outliers that a fit might have bent itself to meet. A
    point whose `stderr` is infinite is never marked.
    """
    if np.isfinite(stderr).sum() < FEWEST_POINTS:
        return np.zeros(len(stderr), bool)
    smooth = ndimage.median_filter(curve.value, _MEDIAN_OF, mode="mirror")
    steps = np.abs(np.diff(curve.value, prepend=curve.value[1]))
    usual_step = np.maximum(np.median(steps), _local_median(steps))
    return np.isfinite(stderr) & (np.abs(curve.value - smooth) > _ISOLATED_RATIO * usual_step)


def sharpest_turns(curve: Curve, stderr: Array) -> Array:
    """A mask of the three points of a decay curve that stand out most from both their neighbours.

    They are a first guess of the outliers, which works even among fringes. A point whose `stderr`
    is infinite is never marked, nor is any point of a very short curve.
    """
    turn = np.abs(curve.value - ndimage.median_filter(curve.value, 3, mode="nearest"))
    chosen = np.zeros(len(turn), bool)
    if np.isfinite(stderr).sum() >= FEWEST_POINTS:
        chosen[np.argsort(-turn)[:_MOST_IN_A_SHORT_CURVE]] = True
    return chosen & np.isfinite(stderr)


def _suspects(shape: Shape, stderr: Array) -> Array:
    """The mask of possible outliers: the few points that lie far from a curve's fit.

    `shape` is that fit, and `stderr` holds the points' errors. Points in a cluster of distant
    points are not marked, since there the fit itself is wrong.
    """
    is_measured = np.isfinite(stderr)
    count = int(is_measured.sum())
    is_suspect = np.zeros(len(stderr), bool)
    if count < FEWEST_POINTS:
        return is_suspect

    distance = np.abs(_distances(shape, stderr))
    typical = np.sqrt(np.median(distance[is_measured] ** 2) / MEDIAN_SQUARE)
    is_far = distance > SUSPECT_SIGMAS * typical
    most = max(_MOST_IN_A_SHORT_CURVE, int(_LARGEST_SHARE * count))
    farthest = np.argsort(-distance)[:most]
    is_suspect[farthest] = is_far[farthest]

    cluster = np.convolve(is_far, np.ones(_NEIGHBOURS), "same")
    stands_out = distance > _ISOLATED_RATIO * _local_median(distance)
    return is_suspect & ((cluster <= _LARGEST_CLUSTER) | stands_out)


def find_outliers(shape: Shape, stderr: Array) -> Array:
    """The mask of a decay curve's outliers, given its fit `shape` and its points' errors `stderr`.

    `stderr` is finite also for the points that the fit has left out. All possible outliers are left
    out together, since one can hide another. Each is then compared with what the other points
    predict.
    """
    is_suspect = _suspects(shape, stderr)
    if not is_suspect.any():
        return is_suspect

    without = shape.with_errors(np.where(is_suspect, np.inf, stderr))
    distance = _distances(without, stderr)
    noise = np.maximum(np.sqrt(without.reduced_chi_square), _local_scatter(distance, without.used))
    freedom = max(without.estimate.freedom, 1)
    limit = -special.stdtrit(freedom, _FALSE_OUTLIERS / len(stderr) / 2)
    is_predicted = _leverage(without, stderr) < _LARGEST_LEVERAGE
    is_outlier = is_suspect & is_predicted & (np.abs(distance) > limit * noise)

    for sign in (1, -1):
        is_outlier &= ~_in_long_runs(is_outlier & (sign * distance > 0))

    # A curve may well fall faster at first than its shape does, but it cannot rise.
    first_signal = without.estimate.slopes["contrast"][0, 0] * without.value("contrast")
    starts_above_fit = distance[0] * first_signal > 0
    largest_excess = _LARGEST_FIRST_EXCESS * abs(first_signal)
    if starts_above_fit and abs(distance[0]) * stderr[0] < largest_excess:
        is_outlier[0] = False
    return is_outlier


def _in_long_runs(chosen: Array) -> Array:
    """Keep only those true values of the mask `chosen` that lie in runs of three or more."""
    return ndimage.binary_opening(chosen, np.ones(_SHORTEST_FEATURE))


def _distances(shape: Shape, stderr: Array) -> Array:
    """Each point's distance from what a decay curve's other points predict, in standard errors.

    `shape` is the curve's fit, and `stderr` holds the points' errors. In units of those, and for
    the leverage h, a fitted point's residual has the variance 1 − h, and a left-out one's 1 + h.
    """
    estimate = shape.estimate
    leverage = _leverage(shape, stderr)
    variance = np.where(shape.used, 1 - leverage, 1 + leverage)
    return (estimate.data - estimate.predicted) / stderr / np.sqrt(variance.clip(_LEAST_VARIANCE))


def _leverage(shape: Shape, stderr: Array) -> Array:
    """Each point's leverage: the variance of its fitted value, over the point's own variance."""
    return (shape.estimate.shifts(shape.estimate.slopes) ** 2).sum(axis=1) / stderr**2


def _local_median(distance: Array) -> Array:
    """The running median of one value for each point of a curve, over a window of 11 points."""
    return ndimage.median_filter(distance, _NEIGHBOURS, mode="mirror")


def _local_scatter(distance: Array, used: Array) -> Array:
    """The running RMS of the points' `distance` from a fit, over the neighbours that are `used`."""
    squares = ndimage.uniform_filter1d(distance**2 * used, _NEIGHBOURS, mode="constant")
    share_used = ndimage.uniform_filter1d(1.0 * used, _NEIGHBOURS, mode="constant")
    return np.sqrt(squares.clip(0) / share_used.clip(_LEAST_SHARE_USED))
