"""Finds spurs: narrow noise peaks, which make one probe waveform read far above its neighbours.

A probe that sees such a peak decays further, so its standard error is large and the spectrum's fit
gives it little weight. Its frequency bin then comes out too low, which only that probe's residual
shows.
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
    """Find narrow noise peaks, from `probes` that read far above a spectrum's `fit`.

    Returns the peaks' frequencies in Hz, and a mask of their bins. `stderr` is that of the measured
    values. A strong peak makes its own probe decay too far to give a value, so the fit lacks that
    probe. `saturated_filters` (probe, frequency) holds the filter functions of such probes, and a
    peak is taken as likelier where one of them has its maximum.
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
    """Find the frequencies in Hz of narrow noise peaks that explain the `residual` of a fit.

    `residual`, its `stderr` and its `limit` have a value for each probe. The peaks are found one by
    one, by matching to the filter functions of all the `probes`. The search ends when no residual
    is above its limit, or a peak is within one bin's width of another. A peak is taken as likelier
    at the maximum of one of the `saturated_filters`, whose probes decayed too far to enter the fit.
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
