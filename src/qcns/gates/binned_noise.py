"""A gate's error from a noise spectrum that was measured in frequency bins.

The error comes from the overlap 2 ∫ S F df of the spectrum S with the gate's filter function F. A
short gate is sensitive to noise far above the measured frequencies, so the spectrum is extrapolated
there, as white noise plus a noise that falls with the frequency. The data do not show where that
noise ends, so the truth may lie anywhere between none and all of the extrapolated part. The error
bar allows for that.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcns.arrays import Array
from qcns.datasets.bins import Bins
from qcns.datasets.flags import BinFlag
from qcns.datasets.records import has_value
from qcns.datasets.spectrum import Spectrum, SpectrumKind
from qcns.gates.filters import Bands, Filter
from qcns.gates.floor_fit import FloorFit, floor_of_bins, floor_of_curves
from qcns.gates.overlaps import Overlap
from qcns.reconstruction.bins.bias import UNIFORM_SIGMA

_LAST_BINS = 3  # the fewest bins whose median one outlier cannot spoil
_LINE_REACH = 2  # bins; a narrow line fills at most two, so those this far off are free of it
_LINE_HEIGHT = 3  # times the level around a line; a smooth spectrum changes less in 1/4 decade


@dataclass(frozen=True, eq=False)
class BinnedNoise:
    """One noise of a measured `spectrum`, in frequency bins, as an input to a gate's error.

    `kind` is "amplitude" or "dephasing". If decay curves were analysed with no T1, their bins count
    relaxation as dephasing. `unremoved_decay_rate` is then 1/T1 in 1/s from another source, and its
    effect is subtracted from the bins before the gate's error is estimated.
    """

    spectrum: Spectrum
    kind: str
    unremoved_decay_rate: float = 0.0

    @cached_property
    def bins(self) -> Bins:
        """The measured levels and errors of the amplitude noise or dephasing, by frequency."""
        if self.kind == "amplitude":
            return Bins.amplitude(self.spectrum)
        return Bins.dephasing(self.spectrum)

    @property
    def is_constrained(self) -> Array:
        """A mask of the bins that have a finite standard error."""
        return np.isfinite(self.bins.stderr)

    @cached_property
    def is_measured(self) -> Array:
        """A mask of the frequency bins that count as measured.

        They have a finite error, and do not hold just a narrow peak whose existence is in doubt.
        """
        return self.is_constrained & ~_is_doubtful_line(self.spectrum, self.bins)

    @cached_property
    def band(self) -> tuple[float, float]:
        """The lowest and highest measured frequency in Hz. They are equal if no bin is measured."""
        edge = self.bins.edge
        if self.is_constrained.any():
            start = edge[self.is_constrained.argmax()]
        else:
            first = np.argmax(self.bins.psd > 0)  # as a survey pads its data sets with empty bins
            start = edge[first] or edge[1]
        end = edge[1:][self.is_measured].max(initial=start)
        return start, end

    @property
    def band_end(self) -> float:
        """The highest measured frequency, in Hz."""
        return self.band[1]

    @property
    def reach(self) -> float:
        """The frequency in Hz up to which the noise is known without extrapolation."""
        return self.band_end

    @property
    def has_slow_part(self) -> bool:
        """Whether a Ramsey curve measured the dephasing noise below the lowest frequency bin.

        A gate's error from that slow noise is then a separate cause, and is not counted here.
        """
        return self.kind == "dephasing" and has_slow_dephasing(self.spectrum)

    @property
    def relaxation_level(self) -> float:
        """The false level 1/(4 T1), in rad²/s, in every bin of a spectrum fitted with no T1.

        It is 0 if relaxation has already been taken out of the bins.
        """
        return self.unremoved_decay_rate / 4

    @cached_property
    def floor_fit(self) -> FloorFit | None:
        """The fit of white plus falling noise that extrapolates the spectrum to higher frequencies.

        It is None if neither decay curves nor frequency bins give such a fit.
        """
        of_curves = None
        if self.kind == "dephasing":
            t1 = self.spectrum.t1
            decay_rate = 1 / t1 if has_value(t1) else self.unremoved_decay_rate
            of_curves = floor_of_curves(self.spectrum, decay_rate)
        return of_curves or floor_of_bins(self.bins._replace(psd=self._levels))

    @property
    def is_known(self) -> bool:
        """Whether the data give any estimate of this noise, from bins or from decay curves."""
        return self.floor_fit is not None

    def overlap(self, gate_filter: Filter) -> Overlap:
        """The integral 2 ∫ S F df of the measured spectrum S with a gate's filter function F.

        It is the gate's entanglement infidelity from this noise. The result holds it with and
        without an extrapolation beyond the measured frequencies, and with its errors.
        """
        in_bins = gate_filter.weights(self.bins.edge)
        weights = in_bins * self.is_constrained
        of_each_bin = weights * self._where_constrained(self.bins.psd)
        value = float(of_each_bin.sum())
        systematic = float(weights @ self._where_constrained(self.bins.systematic))
        stderr = self._stderr(weights)
        measured = float(weights @ np.where(self.is_measured, self._levels, 0))
        doubtful = of_each_bin[~self.is_measured].sum()

        bands = self.bands_of(gate_filter, in_bins)
        below = bands.weight_below(self.band[0])
        above, above_stderr = self.overlap_above(bands, self.band_end)
        estimate = float(in_bins @ self._filled_levels) + below * self._level_below + above
        unmeasured = math.hypot(estimate - measured, doubtful)
        error = math.hypot(stderr, systematic, above_stderr, UNIFORM_SIGMA * unmeasured)
        return Overlap(
            measured=measured,
            value=value,
            stderr=stderr,
            systematic=systematic,
            extrapolation=estimate,
            estimate=estimate,
            estimate_error=error,
            ranking_error=math.hypot(stderr, systematic, self._overlap_at_last_level(bands)),
            outside_share=self.outside_share(gate_filter, in_bins, bands),
        )

    def bands_of(self, gate_filter: Filter, in_bins: Array) -> Bands:
        """Integrate a gate's filter function over frequency bands that reach from 0 Hz to infinity.

        The lowest and the highest measured frequency are among the bands' edges. `in_bins` is the
        filter's integral over each bin of the measured spectrum. It is reused, to save time, if the
        bins reach the high frequencies where the filter has fallen off.
        """
        start, end = self.band
        if end < gate_filter.span[1]:
            return gate_filter.split_at(start, end)
        below = gate_filter.weights(np.array([0, start]))[0] if start else 0
        is_within = (start < self.bins.frequency) & (self.bins.frequency < end)
        edges = np.array([0, start, end])
        return gate_filter.with_tail(edges, np.array([below, in_bins[is_within].sum()]))

    def outside_share(self, gate_filter: Filter, in_bins: Array, bands: Bands) -> float:
        """The fraction of a gate's filter function that lies where the noise was not measured.

        `in_bins` is the filter's integral over each frequency bin of the spectrum. `bands` holds
        its integrals over bands that cover all frequencies, and gives the part below the bins.
        """
        if not gate_filter.total:
            return 0.0
        covered = in_bins @ self.is_constrained
        if self.has_slow_part and self.is_constrained.any():
            covered += bands.weight_below(self.band[0])
        return max(1 - covered / gate_filter.total, 0)

    def overlap_above(self, bands: Bands, frequency: float) -> tuple[float, float]:
        """The integral 2 ∫ S F df above `frequency` in Hz, and its standard error.

        S is the extrapolation of the measured noise spectrum. F is a gate's filter function, which
        `bands` holds as integrals over frequency bands.
        """
        if self.floor_fit is None:
            return 0.0, 0.0
        return self.floor_fit.overlap(bands.above(frequency))

    def band_average(self, edges: Array) -> Array:
        """The noise spectrum's mean in each band between neighbouring, positive `edges` in Hz.

        Outside the measured frequencies the spectrum is extrapolated.
        """
        powers = np.append(0, np.cumsum(self._filled_levels * np.diff(self.bins.edge)))
        within = np.diff(np.interp(edges, self.bins.edge, powers)) / np.diff(edges)
        below = self._level_below * (1 - _share_above(edges, self.band[0]))
        return below + within + self.band_average_above(edges, self.band_end)

    def band_average_above(self, edges: Array, frequency: float) -> Array:
        """The mean of the extrapolated noise spectrum in each band between the `edges` in Hz.

        Only the noise above `frequency` counts, and the spectrum is taken as zero below it.
        """
        if self.floor_fit is None:
            return np.zeros(len(edges) - 1)
        return self.floor_fit.band_average(edges) * _share_above(edges, frequency)

    def _overlap_at_last_level(self, bands: Bands) -> float:
        """The integral 2 ∫ S F df above the measured frequencies, if S kept its last level.

        S is the noise spectrum, and `bands` holds a gate's filter function F. The result is a rough
        size of the gate error that the measurement has missed.
        """
        last_bins = self.bins.psd[self.is_constrained][-_LAST_BINS:]
        level = float(np.median(last_bins)) if len(last_bins) else 0.0
        if not level:  # The filter's total may be infinite.
            return 0.0
        return level * bands.above(self.band_end).total

    @property
    def _levels(self) -> Array:
        """The noise level in each frequency bin, less any part that is really T1 relaxation."""
        if not self.relaxation_level:
            return self.bins.psd
        return (self.bins.psd - self.relaxation_level).clip(0)

    @cached_property
    def _filled_levels(self) -> Array:
        """The noise level in each frequency bin, with unmeasured bins between measured ones filled.

        Such a gap takes the lower of its two neighbours, so that it does not widen a narrow peak
        beside it. Bins beyond the first and the last measured one are zero.
        """
        levels = np.where(self.is_measured, self._levels, 0)
        for before, after in itertools.pairwise(np.flatnonzero(self.is_measured)):
            levels[before + 1 : after] = min(levels[before], levels[after])
        return levels

    @property
    def _level_below(self) -> float:
        """The level that the noise spectrum is assumed to have below the lowest measured frequency.

        It is the white part of the fit that extrapolates the spectrum. It is 0 if there is no such
        fit, or if a Ramsey curve has measured that slow noise, which is then a separate cause of
        the gate's error.
        """
        if self.has_slow_part or self.floor_fit is None:
            return 0.0
        return self.floor_fit.floor

    def _where_constrained(self, values: Array) -> Array:
        """A copy of one value per bin, with zero in the bins that the data do not constrain."""
        return np.where(self.is_constrained, values, 0)

    def _stderr(self, weights: Array) -> float:
        """The standard error of a weighted sum of the bins, with their correlations if stored."""
        correlation = self.spectrum.psd_correlation
        if self.kind == "dephasing" and self.spectrum.dephasing is not None:
            correlation = self.spectrum.dephasing.correlation
        shifts = weights * self._where_constrained(self.bins.stderr)
        variance = shifts @ shifts if correlation is None else shifts @ correlation @ shifts
        return math.sqrt(max(variance, 0))


def has_slow_dephasing(spectrum: Spectrum) -> bool:
    """Whether a result holds the variance of the quasi-static dephasing, from a Ramsey decay."""
    if spectrum.slow_dephasing is None or not has_value(spectrum.slow_dephasing.variance):
        return False
    curves = spectrum.curves
    if curves is None or curves.envelopes is None:  # older results do not mark a flat curve
        return True
    is_ramsey = (curves.pulses == 0) & (curves.sequence != "t1")
    return bool(np.isfinite(curves.decay_time[is_ramsey]).any())


def _is_doubtful_line(spectrum: Spectrum, bins: Bins) -> Array:
    """A mask of the bins that hold a lone narrow peak which the analysis did not report as real.

    The reported peaks are those in the spectrum's `line_frequency`. The fit to decay curves may
    also explain a wiggle in a curve by a peak. Its frequency is then only a guess, and a guess that
    is too high would greatly overstate a short gate's infidelity.
    """
    is_doubtful = np.zeros(len(bins.psd), bool)
    if spectrum.line_frequency is None or spectrum.kind is not SpectrumKind.DECAY_CURVES:
        return is_doubtful
    for place in np.flatnonzero(bins.flags & BinFlag.LEAKAGE):
        around = np.clip([place - _LINE_REACH, place + _LINE_REACH], 0, len(bins.psd) - 1)
        low = bins.edge[around[0]]
        high = bins.edge[around[1] + 1]
        around = around[around != place]
        is_alone = len(around) > 0 and not np.isfinite(bins.stderr[around]).any()
        is_announced = ((low <= spectrum.line_frequency) & (spectrum.line_frequency < high)).any()
        if is_alone and not is_announced:
            is_doubtful[place] = bins.psd[place] > _LINE_HEIGHT * bins.psd[around].max()
    return is_doubtful


def _share_above(edges: Array, frequency: float) -> Array:
    """The share of each band between neighbouring `edges` that lies above a frequency."""
    return np.diff(edges.clip(frequency)) / np.diff(edges)
