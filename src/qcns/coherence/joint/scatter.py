"""The errors of points that came without any, from the scatter between neighbouring points.

Second differences of the residuals keep the noise and lose a smooth misfit. So a model that is
wrong does not widen its own errors, and χ² still tests it.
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
    """The standard error `stderr` of each row of the joint fit, and how well it is known.

    `freedom` is the degrees of freedom of the least certain estimate. It is infinite if all the
    errors were stated.
    """

    stderr: Array
    freedom: float


def row_errors(rows: Rows, residual: Array, coherence: Array, modes: Array | None) -> Scatter:
    """The standard error of each row: as stated, or else estimated from the fit's residuals.

    `residual` and `coherence` are (row,), and a NaN residual is ignored. `modes` (row, mode) spans
    what the fit has absorbed of the noise. Each kind of reading has its own scatter.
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
    """Estimate each row's error from the second differences of the `chosen` rows' residuals.

    Projection noise makes a variance fall as 1 − share·W², and the share is the likeliest of a few.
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
    """For each three neighbours among the `chosen` rows, whether they give a second difference.

    They must belong to one curve. Curves too short for that are taken together, by file.
    """
    points_in_curve = np.bincount(rows.curve + 1, chosen)[rows.curve + 1]
    run = np.where(points_in_curve >= _FEWEST_IN_RUN, rows.curve, -1 - rows.file)[chosen]
    return (run[2:] == run[1:-1]) & (run[1:-1] == run[:-2])


def _pooled_if_alike(
    variances: Array, freedoms: Array, files: Array, file_of_row: Array
) -> tuple[Array, float]:
    """The noise variance of each row's file, and the degrees of freedom of the least certain one.

    The `files` have these `variances`, with these degrees of freedom. All files share the pooled
    variance, unless Bartlett's test shows that they differ.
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
