"""Estimates the error of the probes' measured values from their scatter, if none was given."""

import numpy as np

from qcns.arrays import Array
from qcns.reconstruction.inversion import Inversion
from qcns.reconstruction.response import Sensitivity

SIGMA_PER_MEDIAN = 1.4826  # a Gaussian's σ, over the median of its absolute values
_FEWEST_FOR_SCATTER = 5  # degrees of freedom, or probes; fewer are assumed to tell too little


def stderr_from_scatter(probes: Sensitivity, overlap: Array, fit: Inversion) -> tuple[float, str]:
    """Estimate one standard error for all the probes' measured values, `overlap`, from scatter.

    Returns the error, and a phrase that says how it was found. It comes from the residuals of the
    spectrum's `fit`, if that has enough degrees of freedom. Otherwise it comes from the differences
    between `probes` of neighbouring frequencies. With too few probes, it is infinite.
    """
    if fit.degrees_of_freedom >= _FEWEST_FOR_SCATTER:
        scatter = np.sqrt(fit.residual @ fit.residual / fit.degrees_of_freedom)
        return float(scatter), "the scatter of the probes about the fit"

    response = probes.response.sum(axis=1)
    by_frequency = np.argsort(probes.line_filter.argmax(axis=1), kind="stable")
    by_frequency = by_frequency[response[by_frequency] > 0]
    if len(by_frequency) < _FEWEST_FOR_SCATTER:
        return np.inf, "nowhere, as the probes are too few to show their scatter"

    # The second differences a − 2b + c of the levels keep the noise, and lose a smooth spectrum.
    # Their variances are those for an error of 1 in each overlap.
    level = overlap[by_frequency] / response[by_frequency]
    level_variance = response[by_frequency] ** -2.0
    difference_variance = np.convolve(level_variance, [1, 4, 1], "valid")
    differences = np.diff(level, 2) / np.sqrt(difference_variance)
    # The median keeps a real line from passing for scatter.
    scatter = SIGMA_PER_MEDIAN * np.median(np.abs(differences))
    return float(scatter), "the scatter between neighbouring probes, assuming a smooth spectrum"
