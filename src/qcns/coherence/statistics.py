"""Tests of significance, for errors that may themselves be estimates from the points' scatter."""

import math

from scipy import special

FALSE_ALARMS = 0.005  # the chance that noise alone passes for a line, or for a change of scale
MODEL_ACCURACY = 3e-4  # of a contrast, which keeps exact data from infinite weights
MEDIAN_SQUARE = float(special.chdtri(1, 0.5))  # the median of z², for a standard normal z
SECOND_DIFFERENCE_VARIANCE = 6  # of a − 2b + c, for independent values of variance 1
TINY = 1e-300  # a floor that only keeps a division or a logarithm finite

_LEAST_FREEDOM = 2  # with less, Student's t has no mean, and its quantiles are of no use


def student_sigmas(sigmas: float, freedom: float) -> float:
    """Convert a threshold of `sigmas` true standard errors into one of estimated errors.

    The errors are estimated with these degrees of `freedom`. The result is the quantile of
    Student's t that has the tail probability of `sigmas` in a normal distribution.
    """
    if math.isinf(freedom):
        return sigmas
    return float(-special.stdtrit(max(freedom, _LEAST_FREEDOM), special.ndtr(-sigmas)))


def error_factor(freedom: float) -> float:
    """The factor by which to widen standard errors that are estimated from few points.

    For these degrees of `freedom`, three widened errors cover the truth as often as three true
    ones.
    """
    return student_sigmas(3, freedom) / 3


def significant_fall(trials: float, freedom: float) -> float:
    """By how much a new feature of a model, such as a spectral peak, must lower χ² to be accepted.

    Noise alone gives this fall with a chance of 0.5%, in so many independent `trials`. It is 2
    ln(trials/chance) for known errors, and more for errors that were estimated with few degrees of
    `freedom`.
    """
    sigmas = math.sqrt(2 * math.log(trials / FALSE_ALARMS))
    return student_sigmas(sigmas, freedom) ** 2


def chance_of(chi_square: float, freedom: float, scatter_freedom: float) -> float:
    """The p-value of a χ² that has these degrees of `freedom`.

    `scatter_freedom` is infinite if the points' errors are known. If they are estimates, it is
    their degrees of freedom, and the test is an F-test.
    """
    if math.isinf(scatter_freedom):
        return float(special.chdtrc(freedom, chi_square))
    return float(special.fdtrc(freedom, scatter_freedom, chi_square / freedom))
