"""Test whether a stretched exponential fits a curve, and how far to widen the errors if not."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from qcns.arrays import Array
from qcns.coherence.own.shape import Shape
from qcns.coherence.statistics import MODEL_ACCURACY, TINY, chance_of
from qcns.datasets.fit import POOR_FIT

HARMLESS_MISFIT = 0.01  # of the contrast, which moves a time by about as much

_FEWEST_POINTS = 8  # for a test that rests on the residuals alone
_HIGHEST_CORRELATION = 0.9  # which already leaves one independent point in 19


class Misfit(NamedTuple):
    """How far the fitted stretched exponential misses a decay curve, beyond the noise.

    `size` is the RMS of that deviation, as a share of the curve's full amplitude. `widening` is the
    factor on the fit's errors that allows for correlated residuals.
    """

    size: float = 0.0
    widening: float = 1.0


def has_misfit(shape: Shape) -> bool:
    """Whether the fit `shape` misses its decay curve by over 1% of its height, beyond noise."""
    return misfit_of(shape).size > HARMLESS_MISFIT


def misfit_of(shape: Shape) -> Misfit:
    """How far the fit `shape` misses its decay curve, and the factor by which to widen its errors.

    A misfit counts only if χ² is too large, neighbouring residuals are correlated, early residuals
    exceed late ones, or a T1 curve is not exponential. Residuals with the correlation ρ between
    neighbours are worth (1 − ρ)/(1 + ρ) as many points, which gives the factor.
    """
    residual = shape.estimate.residual[shape.used]
    if not residual @ residual or not shape.value("contrast"):
        return Misfit()
    correlation = float(residual[1:] @ residual[:-1] / (residual @ residual))
    share = max(
        _excess_share(shape),
        _correlated_share(correlation, shape),
        _early_share(residual, shape),
        non_exponential_share(shape),
    )
    if not share:
        return Misfit()

    deviation = residual * shape.errors_used
    size = math.sqrt(share * np.mean(deviation**2)) / abs(shape.value("contrast"))
    if size < MODEL_ACCURACY:
        return Misfit()
    correlation = float(np.clip(correlation, 0, _HIGHEST_CORRELATION))
    return Misfit(size, math.sqrt((1 + correlation) / (1 - correlation)))


def _excess_share(shape: Shape) -> float:
    """The fraction of χ² in a decay curve's fit that its error bars cannot explain: 1 − dof/χ².

    It is 0 if that excess could be chance, or if the points came with no error bars.
    """
    chi_square = shape.estimate.chi_square
    freedom = shape.estimate.freedom
    if not shape.curve.has_errors or chance_of(chi_square, max(freedom, 1), math.inf) > POOR_FIT:
        return 0.0
    return 1 - freedom / chi_square


def _correlated_share(correlation: float, shape: Shape) -> float:
    """The fraction of χ² in a decay curve's fit, `shape`, that comes from correlated residuals.

    It is the size of `correlation`, the correlation of neighbouring residuals, or 0 if that could
    be chance. This is Durbin and Watson's test. It finds residuals that are alike, and those that
    alternate.
    """
    count = int(shape.used.sum())
    if count < _FEWEST_POINTS:
        return 0.0
    # Each parameter takes out a smooth part of the noise, which lowers the correlation by 1/N.
    expected = -(count - shape.estimate.freedom) / count
    limit = -special.ndtri(POOR_FIT) / math.sqrt(count)
    return abs(correlation) if abs(correlation - expected) > limit else 0.0


def _early_share(residual: Array, shape: Shape) -> float:
    """The fraction of χ² that comes from larger residuals in a decay curve's first half.

    Fringes that the fit `shape` lacks would leave such a `residual`, since they decay with the
    envelope. The result is 0 if the excess could be chance, or if the fit has no fringes at all.
    """
    if not shape.tone_layout or len(residual) < _FEWEST_POINTS:
        return 0.0
    early, late = np.array_split(residual**2, 2)
    if chance_of(early.sum() / max(late.mean(), TINY), len(early), len(late)) > POOR_FIT:
        return 0.0
    return float(1 - late.mean() / np.mean(residual**2))


def non_exponential_share(shape: Shape) -> float:
    """The fraction of χ² that a stretched exponential would remove from the fit of a T1 curve.

    `shape` is the fit to a plain exponential. The result is 0 if the gain could be chance, or if
    the curve is no T1 curve.
    """
    estimate = shape.estimate
    if not shape.curve.is_t1 or shape.used.sum() < _FEWEST_POINTS or not estimate.chi_square:
        return 0.0
    fall = shape.with_free_exponent().fall
    freedom = estimate.freedom - 1
    scatter = max(estimate.chi_square - fall, TINY) / freedom
    if chance_of(fall / scatter, 1, freedom) > POOR_FIT:
        return 0.0
    return fall / estimate.chi_square
