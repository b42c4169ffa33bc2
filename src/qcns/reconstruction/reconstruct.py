"""From survival probabilities to a spectrum with error bars and flags."""

from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.reconstruction.estimators import ESTIMATORS, OverlapEstimate, estimate_overlaps
from qcns.reconstruction.flags import OUT_OF_RANGE, BinFlag, ProbeFlag
from qcns.reconstruction.inversion import Inversion, invert
from qcns.reconstruction.measurement import Measurement
from qcns.reconstruction.response import Response
from qcns.reconstruction.spectrum import Spectrum

_LARGEST_UNSEEN_SHARE = 0.1
_LARGEST_SUSPECT_SHARE = 0.05
_LARGEST_LEAKAGE = 0.25
_ONE_SIDED_95 = 1.6449
_FEWEST_FOR_SCATTER = 5


def reconstruct(response: Response, measurement: Measurement) -> Spectrum:
    """Fit the spectrum with each estimator. The rows of both arguments are the same probes."""
    fits = [_fit(response, measurement, estimator) for estimator in ESTIMATORS]
    return Spectrum(
        estimator=np.array(ESTIMATORS),
        frequency=response.frequency,
        edge=response.edge,
        probe=response.probe,
        modulation_frequency=response.modulation_frequency,
        **{name: np.array([fit[name] for fit in fits]) for name in fits[0]},
    )


def _fit(response: Response, measurement: Measurement, estimator: str) -> dict[str, Any]:
    """One estimator's row of each variable of a `Spectrum`."""
    estimate = estimate_overlaps(estimator, measurement, response)
    used = np.isfinite(estimate.value)
    overlap, above = estimate.value[used], response.response_above[used]
    # The floor keeps exact data, whose errors are zero or unknown, from infinite weights.
    sigma = np.maximum(estimate.stderr[used], 1e-5 * np.abs(overlap).max(initial=1e-9))
    fit = invert(response.response[used], above, overlap, sigma)

    if measurement.stderr is None:
        scatter, source = _scatter(response, used, overlap, fit)
        overlap_stderr = np.full(len(used), scatter)
        stderr = scatter * np.maximum(np.linalg.norm(fit.gain, axis=1), np.finfo(float).tiny)
        sigma = np.maximum(sigma, scatter)
    else:
        overlap_stderr, source = estimate.stderr, measurement.source
        shared = estimate.shared[:, used] @ fit.gain.T
        stderr = np.sqrt(fit.gain**2 @ estimate.variance[used] + (shared**2).sum(axis=0))

    unconstrained = (fit.unseen**2).sum(axis=1) > _LARGEST_UNSEEN_SHARE
    stderr[unconstrained] = np.inf
    systematic = _systematic(fit, above)
    leaky = (systematic > np.maximum(_LARGEST_LEAKAGE * fit.psd, stderr)) & (fit.psd > 0)
    flags = (
        unconstrained * BinFlag.UNCONSTRAINED.value
        + _suspect_bins(response, estimate) * BinFlag.SUSPECT_PROBE.value
        + leaky * BinFlag.LEAKAGE.value
        + ((fit.psd == 0) & ~unconstrained) * BinFlag.UPPER_LIMIT.value
    )
    return {
        "psd": fit.psd,
        "psd_stderr": stderr,
        "psd_systematic": systematic,
        "psd_upper_limit": np.maximum(fit.psd, fit.gain @ overlap) + _ONE_SIDED_95 * stderr,
        "bin_flags": flags,
        "overlap": estimate.value,
        "overlap_stderr": np.where(used, overlap_stderr, np.inf),
        "probe_flags": estimate.flags,
        "chi_square": ((fit.residual / sigma) ** 2).sum(),
        "degrees_of_freedom": fit.spare_probes,
        "stderr_source": source,
    }


def _systematic(fit: Inversion, response_above: Array) -> Array:
    """The shift of each bin if the unseen patterns were wrong by the whole local level, and if
    the noise went on above the last bin at that bin's level.
    """
    pattern_covariance = (fit.unseen.T * fit.psd**2) @ fit.unseen
    unseen_variance = ((fit.unseen @ pattern_covariance) * fit.unseen).sum(axis=1)
    return np.sqrt(np.maximum(unseen_variance, 0) + (fit.gain @ response_above * fit.psd[-1]) ** 2)


def _suspect_bins(response: Response, estimate: OverlapEstimate) -> Array:
    """The bins that are seen in good part by probes outside the estimator's range."""
    measured = estimate.flags & ProbeFlag.MISSING == 0
    suspect = estimate.flags & OUT_OF_RANGE > 0
    return suspect @ response.response > _LARGEST_SUSPECT_SHARE * (measured @ response.response)


def _scatter(response: Response, used: Array, overlap: Array, fit: Inversion) -> tuple[float, str]:
    """One standard error for all overlaps, from the data themselves, and how it was found."""
    if fit.spare_probes >= _FEWEST_FOR_SCATTER:
        scatter = np.sqrt(fit.residual @ fit.residual / fit.spare_probes)
        return float(scatter), "the scatter of the probes about the fit"
    total = response.response[used].sum(axis=1)
    order = np.argsort(response.modulation_frequency[used], kind="stable")
    order = order[total[order] > 0]
    if len(order) < _FEWEST_FOR_SCATTER:
        return np.inf, "nowhere, as the probes are too few to show their scatter"
    level, weight = overlap[order] / total[order], total[order] ** -2.0
    bend = np.diff(level, 2) / np.sqrt(np.convolve(weight, [1, 4, 1], "valid"))
    # The median, scaled to a Gaussian's σ, keeps a real line from passing for scatter.
    scatter = 1.4826 * np.median(np.abs(bend))
    return float(scatter), "the scatter between neighbouring probes, assuming a smooth spectrum"
