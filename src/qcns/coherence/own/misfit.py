"""Whether a curve's shape fits it, and how far the errors must grow if it does not."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from qcns.arrays import Array
from qcns.coherence.own.shape import Shape
from qcns.coherence.statistics import MODEL_ACCURACY, POOR_FIT, chance_of

HARMLESS_MISFIT = 0.01  # of the contrast, which moves a time by about as much

_FEWEST_POINTS = 8  # for a test that rests on the residuals alone
_HIGHEST_CORRELATION = 0.9  # which already leaves one independent point in 19


class Misfit(NamedTuple):
    """The RMS `size` of a misfit as a share of the contrast, and the `widening` of the errors."""

    size: float = 0.0
    widening: float = 1.0


def misses(shape: Shape) -> bool:
    """Whether the shape has a misfit that matters."""
    return misfit_of(shape).size > HARMLESS_MISFIT


def misfit_of(shape: Shape) -> Misfit:
    """The misfit, which is zero unless one of four tests finds it.

    Residuals with the correlation ρ between neighbours are worth (1 − ρ)/(1 + ρ) as many points.
    """
    residual = shape.estimate.residual[shape.used]
    if not residual @ residual or not shape.value("contrast"):
        return Misfit()
    correlation = float(residual[1:] @ residual[:-1] / (residual @ residual))
    share = max(
        _beyond_errors(shape),
        _in_runs(correlation, shape),
        _under_envelope(residual, shape),
        beyond_exponential(shape),
    )
    if not share:
        return Misfit()

    raw = residual * shape.errors_used
    size = math.sqrt(share * np.mean(raw**2)) / abs(shape.value("contrast"))
    if size < MODEL_ACCURACY:
        return Misfit()
    correlation = float(np.clip(correlation, 0, _HIGHEST_CORRELATION))
    return Misfit(size, math.sqrt((1 + correlation) / (1 - correlation)))


# Each test gives the share of χ² that is misfit, or zero if chance could explain it.


def _beyond_errors(shape: Shape) -> float:
    """χ² is too large for the errors that came with the points."""
    chi_square = shape.estimate.chi_square
    freedom = shape.estimate.freedom
    if not shape.curve.has_errors or chance_of(chi_square, max(freedom, 1), math.inf) > POOR_FIT:
        return 0.0
    return 1 - freedom / chi_square


def _in_runs(correlation: float, shape: Shape) -> float:
    """Neighbouring residuals are alike, or they alternate. This is Durbin and Watson's test."""
    count = int(shape.used.sum())
    if count < _FEWEST_POINTS:
        return 0.0
    # Each parameter takes out a smooth part of the noise, which lowers the correlation by 1/N.
    expected = -(count - shape.estimate.freedom) / count
    limit = -special.ndtri(POOR_FIT) / math.sqrt(count)
    return abs(correlation) if abs(correlation - expected) > limit else 0.0


def _under_envelope(residual: Array, shape: Shape) -> float:
    """The early residuals are larger than the late ones, as further tones would make them."""
    if not shape.layout or len(residual) < _FEWEST_POINTS:
        return 0.0
    early, late = np.array_split(residual**2, 2)
    if chance_of(early.sum() / max(late.mean(), 1e-300), len(early), len(late)) > POOR_FIT:
        return 0.0
    return float(1 - late.mean() / np.mean(residual**2))


def beyond_exponential(shape: Shape) -> float:
    """A T1 curve would fit far better with another exponent than 1."""
    estimate = shape.estimate
    if not shape.curve.is_t1 or shape.used.sum() < _FEWEST_POINTS or not estimate.chi_square:
        return 0.0
    fall = shape.with_free_exponent().fall
    freedom = estimate.freedom - 1
    scatter = max(estimate.chi_square - fall, 1e-300) / freedom
    if chance_of(fall / scatter, 1, freedom) > POOR_FIT:
        return 0.0
    return fall / estimate.chi_square
