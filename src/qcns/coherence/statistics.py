"""Tests of significance, for errors that may themselves be estimates from the points' scatter."""

import math

from scipy import special

POOR_FIT = 1e-3  # the p-value under which a model is rejected
FALSE_ALARMS = 0.005  # the chance that noise alone passes for a line, or for a change of scale
MODEL_ACCURACY = 3e-4  # of a contrast, which keeps exact data from infinite weights
MEDIAN_SQUARE = float(special.chdtri(1, 0.5))  # the median of z², for a standard normal z

_LEAST_FREEDOM = 2  # with less, Student's t has no mean, and its quantiles are of no use


def widened(sigmas: float, freedom: float) -> float:
    """How many estimated standard errors are as unlikely as so many true ones, by Student's t."""
    if math.isinf(freedom):
        return sigmas
    return float(-special.stdtrit(max(freedom, _LEAST_FREEDOM), special.ndtr(-sigmas)))


def error_factor(freedom: float) -> float:
    """The factor that makes three estimated standard errors as safe as three true ones."""
    return widened(3, freedom) / 3


def least_fall(trials: float, freedom: float) -> float:
    """The fall of χ² that noise gives with the chance `FALSE_ALARMS`, in so many trials.

    It is 2 ln(trials/chance) for known errors, and more if they have few degrees of `freedom`.
    """
    sigmas = math.sqrt(2 * math.log(trials / FALSE_ALARMS))
    return widened(sigmas, freedom) ** 2


def chance_of(chi_square: float, freedom: float, scatter_freedom: float) -> float:
    """The chance of so large a χ², for errors that may themselves be estimates."""
    if math.isinf(scatter_freedom):
        return float(special.chdtrc(freedom, chi_square))
    return float(special.fdtrc(freedom, scatter_freedom, chi_square / freedom))
