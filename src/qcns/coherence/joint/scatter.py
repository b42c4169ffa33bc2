"""Estimate the standard errors of points that came without error bars, from their scatter.

Second differences of the residuals of neighbouring points keep the noise and lose a smooth misfit.
So a model that is wrong does not widen its own errors, and χ² still tests it.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from qcns.arrays import Array
from qcns.coherence.joint.rows import GUESSED_STDERR, Rows
from qcns.coherence.statistics import (
    MEDIAN_SQUARE,
    MODEL_ACCURACY,
    SECOND_DIFFERENCE_VARIANCE,
    TINY,
)

_FEWEST_IN_RUN = 4  # points, which give two second differences
_DIFFERENCES_PER_FREEDOM = 70 / 36  # as neighbouring second differences share their points
_OUTLIER = 4  # standard deviations, past which a difference is taken for a narrow feature
_CAPPING_ROUNDS = 3  # after which a capped variance no longer changes
_LEAST_UNABSORBED = 0.1  # of the differences' variance, so that few points cannot inflate it
_PROJECTION_SHARES = np.array([0, 0.3, 0.5, 0.7, 0.85])  # of the noise; an amplifier adds the rest
_ALIKE_FILES = 0.01  # the p-value of Bartlett's test above which files share one scatter


class Scatter(NamedTuple):
    """The standard error `stderr` of each point of the decay curves, and how well those are known.

    Errors that the user did not give are estimated from the points' scatter. `freedom` is the
    degrees of freedom of the least certain such estimate, and is infinite if none was needed.
    """

    stderr: Array
    freedom: float


def row_errors(rows: Rows, residual: Array, coherence: Array, modes: Array | None) -> Scatter:
    """The standard error of each data point: as stated, or else estimated from the fit's residuals.

    `rows` holds the points of the decay curves. `residual` and the fitted `coherence` have one
    entry for each point, and a NaN residual is ignored. The columns of `modes` span the patterns of
    the data that the fit's parameters can follow, which corrects for the scatter that the fit has
    absorbed. Counts, coherences and analog readings each have their own scatter.
    """
    contrast = np.abs(rows.contrasts[rows.scale])
    stderr = rows.stderr.copy()
    freedom = math.inf
    for kind in np.unique(rows.kind[np.isnan(rows.stderr)]):
        is_lacking = np.isnan(rows.stderr) & (rows.kind == kind)
        is_usable = is_lacking & np.isfinite(residual)
        estimated = _from_differences(rows, is_usable, residual, coherence, modes)
        stderr[is_lacking] = estimated.stderr[is_lacking]
        freedom = min(freedom, estimated.freedom)
    return Scatter(np.hypot(stderr, MODEL_ACCURACY * contrast), freedom)


def _from_differences(
    rows: Rows, chosen: Array, residual: Array, coherence: Array, modes: Array | None
) -> Scatter:
    """Estimate each data point's standard error from second differences of the `chosen` residuals.

    `rows` holds the points of the decay curves, and `chosen` is a mask of them. The columns of
    `modes` span the part of the scatter that the fit has absorbed, which is added back. Quantum
    projection noise makes the variance fall with the `coherence` W, as 1 − share·W². A few values
    of that share are tried, and the likeliest is kept.
    """
    is_in_one_run = _triples_in_one_run(rows, chosen)
    if is_in_one_run.sum() < _FEWEST_IN_RUN - 2:
        return Scatter(GUESSED_STDERR * np.abs(rows.contrasts[rows.scale]), 1)
    single_readings = residual[chosen] * np.sqrt(rows.repeats[chosen])
    squares = np.diff(single_readings, 2)[is_in_one_run] ** 2 / SECOND_DIFFERENCE_VARIANCE
    if modes is not None:
        mode_squares = (np.diff(modes[chosen], 2, axis=0) ** 2).sum(axis=1)
        absorbed = np.mean(mode_squares) / SECOND_DIFFERENCE_VARIANCE
        squares /= max(1 - absorbed, _LEAST_UNABSORBED)

    middles = np.flatnonzero(chosen)[1:-1][is_in_one_run]
    files, group = np.unique(rows.file[middles], return_inverse=True)
    profiles = 1 - np.outer(_PROJECTION_SHARES, np.minimum(coherence**2, 1))
    variances = [_variances(squares / profile[middles], group) for profile in profiles]
    costs = [
        np.log(variance[group] * profile[middles]).sum()
        for variance, profile in zip(variances, profiles, strict=True)
    ]
    best = int(np.argmin(costs))

    freedoms = np.bincount(group) / _DIFFERENCES_PER_FREEDOM
    of_row, freedom = _pooled_if_alike(variances[best], freedoms, files, rows.file)
    return Scatter(np.sqrt(of_row * profiles[best] / rows.repeats), freedom)


def _triples_in_one_run(rows: Rows, chosen: Array) -> Array:
    """A mask of the triples of consecutive `chosen` points that can give a second difference.

    The three points must belong to one decay curve. Very short curves from one file count as one.
    """
    points_in_curve = np.bincount(rows.curve + 1, chosen)[rows.curve + 1]
    run = np.where(points_in_curve >= _FEWEST_IN_RUN, rows.curve, -1 - rows.file)[chosen]
    return (run[2:] == run[1:-1]) & (run[1:-1] == run[:-2])


def _pooled_if_alike(
    variances: Array, freedoms: Array, files: Array, file_of_row: Array
) -> tuple[Array, float]:
    """Give each data point the variance of its file, or one common variance if the files agree.

    The `files` have these estimated `variances`, with the degrees of freedom in `freedoms`.
    Bartlett's test decides whether they agree. `file_of_row` is each point's file. Returns the
    variance of each point, and the fewest degrees of freedom of any variance that is used.
    """
    pooled = np.average(variances, weights=freedoms)
    of_file = np.full(file_of_row.max() + 1, pooled)
    freedom = freedoms.sum()
    bartlett = freedoms @ np.log(pooled / variances)
    if len(files) > 1 and special.chdtrc(len(files) - 1, bartlett) < _ALIKE_FILES:
        of_file[files] = variances
        freedom = freedoms.min()
    return of_file[file_of_row], float(freedom)


def _variances(squares: Array, group: Array) -> Array:
    """A robust variance for each `group`: the mean of its `squares`, with the largest capped."""
    squares = squares + TINY
    medians = [np.median(squares[group == number]) for number in range(group.max() + 1)]
    variance = np.array(medians) / MEDIAN_SQUARE
    for _ in range(_CAPPING_ROUNDS):
        capped = np.minimum(squares, _OUTLIER**2 * variance[group])
        variance = np.bincount(group, capped) / np.bincount(group)
    return variance
