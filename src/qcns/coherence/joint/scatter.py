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
from qcns.coherence.statistics import MEDIAN_SQUARE, MODEL_ACCURACY

_FEWEST_IN_RUN = 4  # points, which give two second differences
_DIFFERENCES_PER_FREEDOM = 70 / 36  # as neighbouring second differences share their points
_OUTLIER = 4  # standard deviations, past which a difference is taken for a narrow feature
_CAPPING_ROUNDS = 3  # after which a capped variance no longer changes
_LEAST_UNABSORBED = 0.1  # of the differences' variance, so that few points cannot inflate it
_PROJECTION_SHARES = np.array([0, 0.3, 0.5, 0.7, 0.85])  # of the noise; an amplifier adds the rest
_ALIKE_FILES = 0.01  # the p-value of Bartlett's test above which files share one scatter


class Scatter(NamedTuple):
    """The (row,) `stderr`, and the degrees of `freedom` of the least certain scatter behind it."""

    stderr: Array
    freedom: float


def row_errors(rows: Rows, residual: Array, coherence: Array, modes: Array | None) -> Scatter:
    """The error of each row: its own, or else from the (row,) `residual`, where that is not NaN.

    `modes` (row, mode) spans what the fit has absorbed. Each kind of reading has its own scatter.
    """
    contrast = np.abs(rows.contrasts[rows.scale])
    stderr = rows.stderr.copy()
    freedom = math.inf
    for kind in np.unique(rows.kind[np.isnan(rows.stderr)]):
        is_lacking = np.isnan(rows.stderr) & (rows.kind == kind)
        is_usable = is_lacking & np.isfinite(residual)
        found = _from_differences(rows, is_usable, residual, coherence, modes)
        stderr[is_lacking] = found.stderr[is_lacking]
        freedom = min(freedom, found.freedom)
    return Scatter(np.hypot(stderr, MODEL_ACCURACY * contrast), freedom)


def _from_differences(
    rows: Rows, chosen: Array, residual: Array, coherence: Array, modes: Array | None
) -> Scatter:
    """The errors that the `chosen` rows' scatter implies.

    Projection noise makes a variance fall as 1 − share·W², and the share is the likeliest of a few.
    """
    # A difference stays within one curve. Curves too short for that are taken together, by file.
    per_curve = np.bincount(rows.curve + 1, chosen)[rows.curve + 1]
    run = np.where(per_curve >= _FEWEST_IN_RUN, rows.curve, -1 - rows.file)[chosen]
    is_in_one_run = (run[2:] == run[1:-1]) & (run[1:-1] == run[:-2])
    if is_in_one_run.sum() < _FEWEST_IN_RUN - 2:
        return Scatter(GUESSED_STDERR * np.abs(rows.contrasts[rows.scale]), 1)
    single_readings = residual[chosen] * np.sqrt(rows.repeats[chosen])
    squares = np.diff(single_readings, 2)[is_in_one_run] ** 2 / 6
    if modes is not None:
        absorbed = np.mean((np.diff(modes[chosen], 2, axis=0) ** 2).sum(axis=1)) / 6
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
    pooled = np.average(variances[best], weights=freedoms)
    of_file = np.full(rows.file.max() + 1, pooled)
    freedom = freedoms.sum()
    bartlett = freedoms @ np.log(pooled / variances[best])
    if len(files) > 1 and special.chdtrc(len(files) - 1, bartlett) < _ALIKE_FILES:
        of_file[files] = variances[best]
        freedom = freedoms.min()
    return Scatter(np.sqrt(of_file[rows.file] * profiles[best] / rows.repeats), float(freedom))


def _variances(squares: Array, group: Array) -> Array:
    """The mean of the `squares` in each group, with the largest ones capped."""
    squares = squares + 1e-300
    medians = [np.median(squares[group == number]) for number in range(group.max() + 1)]
    variance = np.array(medians) / MEDIAN_SQUARE
    for _ in range(_CAPPING_ROUNDS):
        capped = np.minimum(squares, _OUTLIER**2 * variance[group])
        variance = np.bincount(group, capped) / np.bincount(group)
    return variance
