"""Find spurs: narrow noise peaks, each of which gives one probe a far larger overlap than its bin.

A probe that sees such a peak decays further, so its standard error is large and the fit gives it
little weight. The bin then comes out too low, which only that probe's residual shows.
"""

from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.reconstruction.bins.bias import TINY
from qcns.reconstruction.inversion import Inversion
from qcns.reconstruction.response import Sensitivity

# These limits are assumptions. A probe stands out if its residual exceeds both of the first two.
_OUTLYING_SIGMAS = 4
_OUTLYING_SHARE = 0.25  # of the probe's fitted overlap
_MOST_SPURS = 5
_PEAK_SHARE = 0.9  # of a filter's maximum, above which a frequency is on the filter's peak
_PEAK_PREFERENCE = 2  # by which a line's fall of χ² counts more on the peak of a saturated probe


class Spurs(NamedTuple):
    """The `frequency` in Hz of each narrow noise peak, and a mask of the bins that have one."""

    frequency: Array
    in_bin: Array


def find_spurs(
    probes: Sensitivity, fit: Inversion, stderr: Array, saturated_filters: Array
) -> Spurs:
    """Find narrow noise peaks, from probes whose overlaps lie far above the `fit` of the bins.

    `stderr` is that of the overlaps. A strong peak makes its own probe decay too far to give an
    overlap, so the fit lacks that probe. `saturated_filters` (probe, frequency) holds the filters
    of such probes, and a peak is taken as likelier where one of them has its maximum.
    """
    limit = np.maximum(_OUTLYING_SIGMAS * stderr, _OUTLYING_SHARE * probes.response @ fit.psd)
    stands_out = fit.residual > limit
    in_bin = np.zeros(len(fit.psd), bool)
    if fit.degrees_of_freedom <= 0 or not stands_out.any():
        return Spurs(np.zeros(0), in_bin)

    frequencies = _matched_lines(probes, fit.residual, stderr, limit, saturated_filters)
    in_bin[probes.response[stands_out].argmax(axis=1)] = True
    in_bin[np.searchsorted(probes.edge, frequencies) - 1] = True
    return Spurs(np.sort(frequencies), in_bin)


def _matched_lines(
    probes: Sensitivity, residual: Array, stderr: Array, limit: Array, saturated_filters: Array
) -> list[float]:
    """Find the frequencies in Hz of narrow noise peaks that explain the overlaps' `residual`.

    The peaks are found one by one. The search ends when no residual is above its `limit`, or a peak
    is within one bin's width of another. The other probes see a peak through their harmonics, so
    each peak is matched to all probes.
    """
    in_band = (probes.comb_frequency > 0) & (probes.comb_frequency < probes.edge[-1])
    candidates = probes.comb_frequency[in_band]
    templates = probes.line_filter[:, in_band] / stderr[:, None]  # (probe, candidate)
    squared_norms = (templates**2).sum(axis=0) + TINY
    maxima = saturated_filters.max(axis=1, keepdims=True, initial=0)
    is_on_peak = (saturated_filters[:, in_band] > _PEAK_SHARE * maxima).any(axis=0)
    preference = np.where(is_on_peak, _PEAK_PREFERENCE, 1)
    bin_width = probes.edge[-1] / (len(probes.edge) - 1)

    frequencies: list[float] = []
    while (residual > limit).any() and len(frequencies) < _MOST_SPURS:
        line_variance = np.maximum(residual / stderr @ templates, 0) / squared_norms
        chi_square_fall = line_variance**2 * squared_norms
        best = np.argmax(chi_square_fall * preference)
        if any(abs(earlier - candidates[best]) < bin_width for earlier in frequencies):
            break
        frequencies.append(candidates[best])
        residual = residual - line_variance[best] * templates[:, best] * stderr
    return frequencies
