"""Test by χ² whether a noise model fits its data, and enlarge its errors if it fits poorly."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qcns.coherence.joint.fit import JointFit
from qcns.coherence.statistics import chance_of, error_factor
from qcns.datasets.fit import POOR_FIT
from qcns.fitting.fitter import Estimate

# The p-value under which a misfit to decay curves widens the errors, though the model is accepted
_DOUBTFUL_FIT = 0.05


@dataclass(frozen=True)
class Verdict:
    """How well a noise model fits: its χ², degrees of freedom and p-value, and a sentence on them.

    The standard errors of the model's parameters must be multiplied by `widening`, which allows for
    a poor fit.
    """

    chi_square: float
    freedom: int
    p_value: float
    widening: float
    sentence: str


class _Test(NamedTuple):
    """A χ² test: the statistic, and its degrees of freedom."""

    chi_square: float
    freedom: float


def verdict_on(
    fits: Sequence[Estimate], chi_square_with_bias: float, smooth: JointFit | None
) -> Verdict:
    """Test whether the `fits` of one or more noise models describe their data, all together.

    Returns χ², its p-value, a sentence for the user, and a factor by which to enlarge the errors.
    `chi_square_with_bias` is χ² with the data's systematic errors included, which helps to explain
    a poor fit. For decay curves, `smooth` is a fit of a spectrum of free shape, and the models must
    fit about as well as it does.
    """
    chi_square = sum(fit.chi_square for fit in fits)
    freedom = round(sum(fit.freedom for fit in fits))
    tests = [_Test(chi_square, float(freedom))]
    scatter_freedom = math.inf  # of the data's errors, if those were estimated from their scatter
    if smooth is not None:
        scatter_freedom = smooth.scatter.freedom
        against_smooth = _test_against_smooth(fits, freedom, smooth)
        if against_smooth.freedom >= 1:
            tests.append(against_smooth)

    p_value = math.nan
    p_of_chi_square = math.nan
    if freedom > 0:
        p_values = [chance_of(test.chi_square, test.freedom, scatter_freedom) for test in tests]
        p_value = min(p_values)
        p_of_chi_square = p_values[0]
    is_poor = p_value < POOR_FIT
    is_doubtful = smooth is not None and p_value < _DOUBTFUL_FIT

    widening = error_factor(scatter_freedom)
    if is_poor or is_doubtful:
        widening *= math.sqrt(max(test.chi_square / test.freedom for test in tests))
    widened = f"the errors are widened {widening:.2g} times"
    if freedom <= 0:
        conclusion = "there are too few probes to test the model"
    elif is_poor:
        cause = _likely_cause(p_of_chi_square, chi_square_with_bias, freedom)
        conclusion = f"a poor fit ({cause}); {widened}"
    elif is_doubtful:
        conclusion = f"the model fits, but only just; {widened}"
    else:
        conclusion = "the model fits"

    statistics = f"χ² = {chi_square:.4g} on {freedom} degrees of freedom, p = {p_value:.2g}"
    if p_value < p_of_chi_square:
        statistics += " against a smooth spectrum"
    return Verdict(chi_square, freedom, p_value, widening, f"{statistics}: {conclusion}.")


def _test_against_smooth(fits: Sequence[Estimate], freedom: int, smooth: JointFit) -> _Test:
    """Test how much worse the `fits` of noise models are than a fit of a spectrum of free shape.

    `smooth` is that free fit, to the same decay curves. `freedom` is the degrees of freedom of the
    `fits`. Returns the difference in χ² and the difference in the degrees of freedom.
    """
    excess = sum(fit.misfit for fit in fits) - smooth.estimate.chi_square
    return _Test(max(excess, 0), freedom - smooth.estimate.expected_chi_square)


def _likely_cause(p_of_chi_square: float, chi_square_with_bias: float, freedom: int) -> str:
    """A phrase that gives the likely cause of a noise model's poor fit.

    `p_of_chi_square` is the p-value of the model's χ², with `freedom` degrees of freedom. If it is
    acceptable, the model failed only because a spectrum of free shape fits far better.
    `chi_square_with_bias` is χ² with the data's systematic errors included. If that is acceptable,
    those errors are named as the cause.
    """
    wrong_model = "a component may be missing, or a cutoff wrong"
    if p_of_chi_square > POOR_FIT:  # so it failed only the test against the smooth spectrum
        return f"a smooth spectrum fits far better, so {wrong_model}"
    if chance_of(chi_square_with_bias, freedom, math.inf) > POOR_FIT:
        return "the qubit's possible bias may explain it"
    return wrong_model
