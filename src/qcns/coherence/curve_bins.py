"""The bins of the spectrum that decay curves give, with their errors by cause and their flags."""

from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.coherence.joint_fit import CurveFit
from qcns.coherence.model import cell_centres
from qcns.coherence.smooth_noise import BINS_PER_DECADE
from qcns.datasets.causes import CURVE_CAUSES
from qcns.datasets.flags import BinFlag
from qcns.qubit.readings import Slopes, total
from qcns.reconstruction.bins.bias import BOUND
from qcns.reconstruction.bins.binning import LARGEST_LEAKAGE, ONE_SIDED_95
from qcns.reconstruction.bins.leakage import WORST_CASE

_SHARPEST_PEAK = 1.5  # a bin over the geometric mean of its neighbours, before it counts as a line
_LARGEST_RELAXATION = 0.2  # of a bin, that the error of T1 may be before the bin is flagged
_BIN_WIDTH = np.log(10) / BINS_PER_DECADE  # in ln f


def bin_edges(peaks: Array) -> Array:
    """Edges at 10^(k/8) Hz, around the main `peaks` of all the sequences."""
    steps = np.floor(BINS_PER_DECADE * np.log10(peaks))
    return 10 ** (np.arange(steps.min(), steps.max() + 2) / BINS_PER_DECADE)


def is_narrow(lines: Array) -> Array:
    """Which of a fit's lines have a full width at half height under that of a bin."""
    return np.sqrt(8 * np.log(2)) * lines[:, 2] < _BIN_WIDTH


def band_powers(fit: CurveFit, edge: Array) -> tuple[Array, Slopes]:
    """∫ S df of the fitted spectrum between neighbouring edges in Hz, and its derivatives."""

    def shared_widths(cells: Array) -> Array:
        return np.diff(cells.clip(edge[:-1, None], edge[1:, None]))

    return total(fit.noise.terms(shared_widths, fit.lines), fit.estimate.values)


def relaxation_floor(psd: Array, stderr: Array) -> float:
    """The most that an unknown T1 may add to every bin, which is the lowest constrained level."""
    return float(psd[np.isfinite(stderr)].min()) if np.isfinite(stderr).any() else 0.0


def binned(fit: CurveFit, edge: Array) -> dict[str, Any]:
    """The mean of the fit in each bin, with its errors and flags, as variables of a spectrum."""
    estimate, points, widths = fit.estimate, fit.rows.points, np.diff(edge)
    power, slopes = band_powers(fit, edge)
    psd, shifts = power / widths, estimate.shifts(slopes) / widths[:, None]
    by_data = shifts @ np.transpose(np.linalg.qr(estimate.fitted_modes, "r"))
    stderr, of_priors = np.linalg.norm(by_data, axis=1), estimate.prior_errors(shifts)

    # The strongest line that the search would have missed, at a typical place in the bin
    line_stderr = fit.line_search(fit.noise.edges, fit.noise.weights)[1]
    home = np.searchsorted(edge, cell_centres(fit.noise.edges)) - 1
    line_stderr = np.array([line_stderr[home == n].mean() for n in range(len(psd))])
    budget = {
        "hidden_line": WORST_CASE * np.sqrt(fit.line_threshold) * line_stderr / (2 * widths),
        "readout": np.hypot(of_priors.pop("contrast"), of_priors.pop("offset")),
        "smoothing": np.linalg.norm(list(of_priors.values()), axis=0),
    }
    leaked = np.linalg.norm(list(budget.values()), axis=0)
    unconstrained = ~(np.hypot(stderr, leaked) < psd)
    stderr = np.where(unconstrained, np.inf, stderr)

    # Relaxation looks like a white floor of 1/(4 T1). A T1 curve's error is in the fit already.
    relaxation = (
        points.t1_stderr / (4 * points.t1**2)
        if points.t1
        else BOUND * relaxation_floor(psd, stderr)
    )
    budget["relaxation"] = np.full(len(psd), relaxation * ("decay_rate" not in estimate.stderr))

    near_line, lines = np.zeros(len(psd), bool), fit.line_values()
    for _, centre, sigma in lines[is_narrow(lines)]:
        reach = np.exp(3 * sigma + _BIN_WIDTH / 2)
        near_line |= (edge[1:] > centre / reach) & (edge[:-1] < centre * reach)
    is_peak = np.pad(-np.diff(np.log(psd), 2) / 2 > np.log(_SHARPEST_PEAK), 1)[: len(psd)]
    near_line |= np.convolve(is_peak, np.ones(3))[1:-1] > 0
    leaky = near_line | (leaked > np.maximum(LARGEST_LEAKAGE * psd, stderr))
    biased = budget["relaxation"] > _LARGEST_RELAXATION * psd
    systematic = np.hypot(leaked, budget["relaxation"])
    correlation = (unit := by_data / stderr.clip(1e-300)[:, None]) @ unit.T
    np.fill_diagonal(correlation, 1)
    return {
        "dephasing_psd": psd,
        "dephasing_psd_stderr": stderr,
        "dephasing_psd_systematic": systematic,
        "dephasing_psd_upper_limit": psd + ONE_SIDED_95 * np.hypot(stderr, 2 * systematic),
        "dephasing_psd_correlation": correlation.astype("f4"),
        "dephasing_bin_flags": np.where(
            unconstrained,
            BinFlag.UNCONSTRAINED.value,
            leaky * BinFlag.LEAKAGE.value + biased * BinFlag.SYSTEMATIC.value,
        ),
        "cause": np.array(list(CURVE_CAUSES)),
        "dephasing_psd_budget": np.array([budget[cause] for cause in CURVE_CAUSES]),
    }


def slow_dephasing(fit: CurveFit, below: float) -> dict[str, Any]:
    """The variance of β_z under a frequency in Hz, static noise included, if Ramsey rows see it."""
    points, estimate = fit.rows.points, fit.estimate
    if not (points.sequences.is_ramsey() & ~points.is_reference & fit.used).any():
        return {}
    power, slopes = band_powers(fit, np.array([0, below]))
    slopes = {name: 2 * slope for name, slope in slopes.items()} | {"static_variance": np.eye(1)}
    return {
        "slow_dephasing_variance": 2 * power[0] + estimate.values["static_variance"][0],
        "slow_dephasing_variance_stderr": float(np.linalg.norm(estimate.shifts(slopes))),
    }
