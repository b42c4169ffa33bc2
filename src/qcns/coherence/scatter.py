"""The errors of points that came without any, from the scatter between neighbouring points.

Second differences of the residuals keep the noise and lose a smooth misfit. So a model that is
wrong does not widen its own errors, and χ² still tests it.
"""

import math

import numpy as np
from scipy import special

from qcns.arrays import Array
from qcns.datasets.points import Points

_MODEL_ACCURACY = 3e-4  # of a contrast, which keeps exact data from infinite weights
_GUESSED_STDERR = 0.03  # of a contrast, to start from where no residual is known yet
_DIFFERENCES_PER_FREEDOM = 70 / 36  # as neighbouring second differences share their points
_OUTLIER = 4  # standard deviations, past which a difference is taken for a narrow feature
_PROJECTION_SHARES = np.array([0, 0.3, 0.5, 0.7, 0.85])


def point_errors(
    points: Points, contrast: Array, residual: Array, coherence: Array, modes: Array | None = None
) -> tuple[Array, float]:
    """The standard error of each point, and the degrees of freedom of the least certain scatter.

    The arguments are (row,), and `residual` is NaN where none is known. `modes` (row, mode) spans
    what the fit has absorbed. Projection noise makes a variance fall as 1 − share·W², and the share
    is the likeliest of a few. The files are pooled, unless Bartlett's test tells them apart.
    """
    stderr, freedom = points.stderr.copy(), math.inf
    for kind in np.unique(points.kind[np.isnan(stderr)]):
        lacking = np.isnan(points.stderr) & (points.kind == kind)
        stderr[lacking] = _GUESSED_STDERR * np.abs(contrast[lacking])
        rows = np.flatnonzero(lacking & np.isfinite(residual))
        rows = rows[
            np.bincount(points.file[rows], minlength=len(points.files))[points.file[rows]] > 3
        ]
        if not len(rows):
            freedom = min(freedom, 1)
            continue
        file, squared = points.file[rows], np.minimum(coherence**2, 1)
        is_whole, file = file[2:] == file[:-2], file[1:-1]
        bends = np.diff(residual[rows] * np.sqrt(points.repeats[rows]), 2)[is_whole] ** 2 / 6
        if modes is not None:
            bends /= max(1 - np.mean((np.diff(modes[rows], 2, axis=0) ** 2).sum(axis=1)) / 6, 0.1)
        files, file = np.unique(file[is_whole], return_inverse=True)
        shapes = 1 - np.outer(_PROJECTION_SHARES, squared)
        trials = [_variances(bends, shape[rows][1:-1][is_whole], file) for shape in shapes]
        best = int(np.argmin([trial[0] for trial in trials]))
        variance, counts = trials[best][1], np.bincount(file) / _DIFFERENCES_PER_FREEDOM
        pooled = np.average(variance, weights=counts)
        if (
            len(files) == 1
            or special.chdtrc(len(files) - 1, counts @ np.log(pooled / variance)) > 0.01
        ):
            variance, counts = np.full(len(files), pooled), counts.sum(keepdims=True)
        of_file = np.full(len(points.files), pooled)
        of_file[files] = variance
        stderr[lacking] = np.sqrt(of_file[points.file] * shapes[best] / points.repeats)[lacking]
        freedom = min(freedom, counts.min())
    return np.hypot(stderr, _MODEL_ACCURACY * contrast), freedom


def _variances(bends: Array, shape: Array, file: Array) -> tuple[float, Array]:
    """−2 ln of the likelihood of squared differences with this shape, and each file's variance."""
    scaled = bends / shape + 1e-300
    variance = np.array([np.median(scaled[file == n]) / 0.455 for n in range(file.max() + 1)])
    for _ in range(3):
        capped = np.minimum(scaled, _OUTLIER**2 * variance[file])
        variance = np.bincount(file, capped) / np.bincount(file)
    return float(np.log(variance[file] * shape).sum()), variance


def widened(sigmas: float, freedom: float) -> float:
    """How many estimated standard errors are as unlikely as so many true ones, by Student's t."""
    if math.isinf(freedom):
        return sigmas
    return float(-special.stdtrit(max(freedom, 2), special.ndtr(-sigmas)))


def chance_of(chi_square: float, freedom: float, scatter_freedom: float) -> float:
    """The chance of so large a χ², for errors that may themselves be estimates."""
    if math.isinf(scatter_freedom):
        return float(special.chdtrc(freedom, chi_square))
    return float(special.fdtrc(freedom, scatter_freedom, chi_square / freedom))
