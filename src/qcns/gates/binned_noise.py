"""A noise that was measured in bins, and its overlap with a gate's filter.

A short gate feels noise far above the measured band. The estimate lets the noise go on there as
`floor_fit` finds it. Nothing shows where that noise ends, so the truth may lie anywhere between no
such noise and all of it. The error allows for that.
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
from qcns.reconstruction.bins.bias import BOUND

_LAST_BINS = 3  # the fewest whose median a single odd bin cannot spoil
_LINE_REACH = 2  # bins; a narrow line fills at most two, so those this far off are free of it
_LINE_HEIGHT = 3  # times those bins; a smooth spectrum changes by less within a quarter decade


@dataclass(frozen=True, eq=False)
class BinnedNoise:
    """The "amplitude" or the "dephasing" noise of a `spectrum`, as its `kind` says.

    Decay curves that were analysed with no T1 hold relaxation as dephasing. The `late_decay_rate`
    is a 1/T1 in 1/s that is known only now, and which the estimate takes out of them.
    """

    spectrum: Spectrum
    kind: str
    late_decay_rate: float = 0.0

    @cached_property
    def bins(self) -> Bins:
        if self.kind == "amplitude":
            return Bins.amplitude(self.spectrum)
        return Bins.dephasing(self.spectrum)

    @property
    def is_constrained(self) -> Array:
        return np.isfinite(self.bins.stderr)

    @cached_property
    def is_measured(self) -> Array:
        """The constrained bins, less any that hold only a doubtful line."""
        return self.is_constrained & ~_is_doubtful_line(self.spectrum, self.bins)

    @cached_property
    def band(self) -> tuple[float, float]:
        """The ends in Hz of the measured bins. With none, the two ends are the same."""
        edge = self.bins.edge
        if self.is_constrained.any():
            start = edge[self.is_constrained.argmax()]
        else:
            first = np.argmax(self.bins.psd > 0)  # as a survey pads its data sets with empty bins
            start = edge[first] or edge[1]
        return start, edge[1:][self.is_measured].max(initial=start)

    @property
    def band_end(self) -> float:
        return self.band[1]

    @property
    def reach(self) -> float:
        return self.band_end

    @property
    def has_slow_part(self) -> bool:
        """Whether a Ramsey curve measured the noise below the band, which is a cause of its own."""
        return self.kind == "dephasing" and has_slow_dephasing(self.spectrum)

    @property
    def relaxation_level(self) -> float:
        """The level 1/4T1 that relaxation has left in every bin."""
        return self.late_decay_rate / 4

    @cached_property
    def floor_fit(self) -> FloorFit | None:
        of_curves = None
        if self.kind == "dephasing":
            t1 = self.spectrum.t1
            decay_rate = 1 / t1 if has_value(t1) else self.late_decay_rate
            of_curves = floor_of_curves(self.spectrum, decay_rate)
        return of_curves or floor_of_bins(self.bins._replace(psd=self._levels))

    @property
    def is_known(self) -> bool:
        """Whether the data say anything of this noise."""
        return self.floor_fit is not None

    def overlap(self, gate_filter: Filter) -> Overlap:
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
        error = math.hypot(stderr, systematic, above_stderr, BOUND * unmeasured)
        return Overlap(
            measured=measured,
            value=value,
            stderr=stderr,
            systematic=systematic,
            extrapolation=estimate,
            estimate=estimate,
            estimate_error=error,
            left_open=math.hypot(stderr, systematic, self._at_last_level(bands)),
            outside_share=self.outside_share(gate_filter, in_bins, bands),
        )

    def bands_of(self, gate_filter: Filter, in_bins: Array) -> Bands:
        """A filter in bands that are cut at the ends of the measured band.

        If the measured band reaches into the filter's tail, the weights `in_bins` give most of it.
        """
        start, end = self.band
        if end < gate_filter.span[1]:
            return gate_filter.split_at(start, end)
        below = gate_filter.weights(np.array([0, start]))[0] if start else 0
        is_within = (start < self.bins.frequency) & (self.bins.frequency < end)
        edges = np.array([0, start, end])
        return gate_filter.with_tail(edges, np.array([below, in_bins[is_within].sum()]))

    def outside_share(self, gate_filter: Filter, in_bins: Array, bands: Bands) -> float:
        """The share of a filter that was not measured, from its weights in the bins and `bands`."""
        if not gate_filter.total:
            return 0.0
        covered = in_bins @ self.is_constrained
        if self.has_slow_part and self.is_constrained.any():
            covered += bands.weight_below(self.band[0])
        return max(1 - covered / gate_filter.total, 0)

    def overlap_above(self, bands: Bands, frequency: float) -> tuple[float, float]:
        """The overlap of the noise that goes on above a frequency in Hz, and its standard error."""
        if self.floor_fit is None:
            return 0.0, 0.0
        return self.floor_fit.overlap(bands.above(frequency))

    def band_average(self, edges: Array) -> Array:
        """The level that the estimate takes in each band between positive `edges` in Hz."""
        powers = np.append(0, np.cumsum(self._filled_levels * np.diff(self.bins.edge)))
        within = np.diff(np.interp(edges, self.bins.edge, powers)) / np.diff(edges)
        below = self._level_below * (1 - _share_above(edges, self.band[0]))
        return below + within + self.band_average_above(edges, self.band_end)

    def band_average_above(self, edges: Array, frequency: float) -> Array:
        """The part of each band's level that goes on above a frequency in Hz."""
        if self.floor_fit is None:
            return np.zeros(len(edges) - 1)
        return self.floor_fit.band_average(edges) * _share_above(edges, frequency)

    def _at_last_level(self, bands: Bands) -> float:
        """The overlap above the band, if the noise stayed at the level of the last bins."""
        last_bins = self.bins.psd[self.is_constrained][-_LAST_BINS:]
        level = float(np.median(last_bins)) if len(last_bins) else 0.0
        return level * bands.above(self.band_end).total if level else 0.0

    @property
    def _levels(self) -> Array:
        """The level of each bin, without relaxation."""
        if not self.relaxation_level:
            return self.bins.psd
        return (self.bins.psd - self.relaxation_level).clip(0)

    @cached_property
    def _filled_levels(self) -> Array:
        """The levels in the band, and zero outside.

        A gap takes the lower of its two neighbours, so that it does not widen a line beside it.
        """
        levels = np.where(self.is_measured, self._levels, 0)
        for before, after in itertools.pairwise(np.flatnonzero(self.is_measured)):
            levels[before + 1 : after] = min(levels[before], levels[after])
        return levels

    @property
    def _level_below(self) -> float:
        """The level below the band. The floor goes on there, unless a Ramsey curve measured it."""
        if self.has_slow_part or self.floor_fit is None:
            return 0.0
        return self.floor_fit.floor

    def _where_constrained(self, values: Array) -> Array:
        return np.where(self.is_constrained, values, 0)

    def _stderr(self, weights: Array) -> float:
        correlation = self.spectrum.psd_correlation
        if self.kind == "dephasing" and self.spectrum.dephasing is not None:
            correlation = self.spectrum.dephasing.correlation
        shifts = weights * self._where_constrained(self.bins.stderr)
        variance = shifts @ shifts if correlation is None else shifts @ correlation @ shifts
        return math.sqrt(max(variance, 0))


def has_slow_dephasing(spectrum: Spectrum) -> bool:
    """Whether a Ramsey curve has measured the slow dephasing. One that is flat has not."""
    if spectrum.slow_dephasing is None or not has_value(spectrum.slow_dephasing.variance):
        return False
    curves = spectrum.curves
    if curves is None or curves.envelopes is None:  # older results do not mark a flat curve
        return True
    is_ramsey = (curves.pulses == 0) & (curves.sequence != "t1")
    return bool(np.isfinite(curves.decay_time[is_ramsey]).any())


def _is_doubtful_line(spectrum: Spectrum, bins: Bins) -> Array:
    """Which bins of decay curves hold a line that stands alone, and that was not announced.

    The joint fit may explain a wiggle in a curve by such a line. Its frequency is then only a
    guess, and a guess that is too high would cost a short gate far too much.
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
