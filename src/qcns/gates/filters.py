"""The filter functions of gates, which say how sensitive a gate is to noise at each frequency.

A filter F gives the overlap 2 ∫ S F df with a two-sided spectrum S. For the two noises of a qubit
that is the entanglement infidelity, to first order. All frequencies are in Hz.
"""

import abc
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.datasets.budget import BANDS_PER_DECADE
from qcns.datasets.settings import Settings
from qcns.filters.sequences import Part, PulsePattern, band_weights, cell_edges
from qcns.fourier import gauss_rule
from qcns.noise.spectrum import NoiseSpectrum
from qcns.noise_fit.overlaps import CombFilters

LOWEST_CYCLES = 0.01  # of a noise during a gate, under which the noise counts as constant
TAIL_START = 10  # times a filter's peak frequency, past which it falls as 1/f² or faster

_TAIL_WIDTH = 3  # The band from f to 3f is centred on 2f, which halves the weight of a 1/f² tail
_RESOLVED_CYCLES = 1000  # in 1/T, past the Rabi frequency; further out only a filter's mean counts
_NODES = 8  # of Gauss's rule, which integrate a filter over a width of 1/T to a part in 10¹⁰
_MOST_PIECES = 333  # of one band; a wider one is sampled, which is enough for its mean
_OUTER_CELL = 1.02  # the ratio of neighbouring edges, far above a sequence's main peak


def log_edges(lowest: float, highest: float) -> Array:
    """Band edges at 10^(k/8) Hz for whole k, which cover `lowest` to `highest` in Hz."""
    first = math.floor(BANDS_PER_DECADE * math.log10(lowest))
    last = math.ceil(BANDS_PER_DECADE * math.log10(highest))
    return 10 ** (np.arange(first, last + 1) / BANDS_PER_DECADE)


class Filter(abc.ABC):
    """A gate's filter function F(f) for one noise, which can be integrated over frequency bands."""

    @property
    @abc.abstractmethod
    def total(self) -> float:
        """The filter's integral 2 ∫ F df, which is its overlap with white noise of level 1."""

    @property
    @abc.abstractmethod
    def span(self) -> tuple[float, float]:
        """The lowest and highest frequency in Hz between which a gate's filter must be resolved.

        Below the first, noise is as good as constant during the gate. Above the second, the filter
        function falls as 1/f² or faster. So one band is enough for each of those two ranges.
        """

    @abc.abstractmethod
    def weights(self, edges: Array) -> Array:
        """The filter's weight 2 ∫ F df in each band between neighbouring `edges` in Hz."""

    @abc.abstractmethod
    def overlaps(self, noise: NoiseSpectrum) -> Callable[[Settings], float]:
        """Return a function that gives 2 ∫ S F df for this filter F and a term S of a noise model.

        That function takes the term's settings, such as those of a power law. The frequency grid is
        chosen for the whole model `noise`, so the term must be one of its own, or similar to one.
        """

    def split_at(self, *cuts: float) -> "Bands":
        """Integrate the gate's filter function over log-spaced bands that cover all frequencies.

        The bands have extra edges at the `cuts`, in Hz.
        """
        edges = np.union1d(log_edges(*self.span), [0, *cuts])
        return self.with_tail(edges, self.weights(edges))

    def with_tail(self, edges: Array, weights: Array) -> "Bands":
        """Add a last frequency band, which holds all of the filter function above the given bands.

        `weights` holds the filter's integrals 2 ∫ F df between the `edges` in Hz, which start at 0.
        """
        tail = max(self.total - weights.sum(), 0)
        return Bands(np.append(edges, _TAIL_WIDTH * edges[-1]), np.append(weights, tail))


class Bands(NamedTuple):
    """A gate's filter function F, as its integrals `weights` = 2 ∫ F df between `edges` in Hz.

    The last weight also includes all the frequencies above the last edge.
    """

    edges: Array
    weights: Array

    def weight_below(self, edge: float) -> float:
        """The integral 2 ∫ F df of a gate's filter function F from 0 to `edge` in Hz.

        `edge` must be one of the edges of the frequency bands in which F is stored.
        """
        return float(self.weights[self.edges[1:] <= edge].sum())

    def above(self, frequency: float) -> "Bands":
        """The part of a gate's filter function above `frequency` in Hz, as integrals over bands.

        A band that is cut keeps a share in proportion to its width. The last band stands for all
        higher frequencies, and in it the filter is taken to fall as 1/f².
        """
        tail_start = self.edges[-2]
        if frequency >= tail_start:
            edges = frequency * np.array([1, _TAIL_WIDTH])
            return Bands(edges, self.weights[-1:] * tail_start / frequency)
        cut = int(np.searchsorted(self.edges, frequency, side="right")) - 1
        edges = np.append(frequency, self.edges[cut + 1 :])
        weights = self.weights[cut:].copy()
        weights[0] *= (edges[1] - frequency) / (edges[1] - self.edges[cut])
        return Bands(edges, weights)

    @property
    def total(self) -> float:
        """The integral 2 ∫ F df of a gate's filter function F over all the frequency bands."""
        return float(self.weights.sum())


@dataclass(frozen=True, eq=False)
class PulseFilter(Filter):
    """The filter function of a sampled pulse that lasts `duration` seconds.

    `at` gives F at angular frequencies in rad/s, and `integral` is 2 ∫ F df over all frequencies.
    `rabi_frequency` is the pulse's largest Rabi rate, in Hz.
    """

    at: Callable[[Array], Array]
    integral: float
    duration: float
    rabi_frequency: float

    @property
    def total(self) -> float:
        return self.integral

    @property
    def span(self) -> tuple[float, float]:
        peak = max(self.rabi_frequency, 1 / self.duration)
        return LOWEST_CYCLES / self.duration, TAIL_START * peak

    def weights(self, edges: Array) -> Array:
        # A filter changes little within 1/T, so each band is cut into pieces of at most that.
        pieces = np.ceil(np.diff(edges) * self.duration).clip(1, _MOST_PIECES).astype(int)
        first_piece = np.append(0, np.cumsum(pieces))
        fine_edges = np.interp(np.arange(first_piece[-1] + 1), first_piece, edges)
        widths = np.diff(fine_edges)
        nodes, shares = gauss_rule(_NODES)
        omega = 2 * np.pi * (fine_edges[:-1] + np.outer(nodes, widths))
        values = self.at(omega.ravel()).reshape(omega.shape)
        return np.add.reduceat(2 * widths * (shares @ values), first_piece[:-1])

    def overlaps(self, noise: NoiseSpectrum) -> Callable[[Settings], float]:
        reach = min(noise.cutoff, 2 * self.rabi_frequency + _RESOLVED_CYCLES / self.duration)
        totals = np.array([self.total])
        comb = CombFilters(lambda omega: self.at(omega)[None], totals, self.duration, reach, reach)
        return lambda component: comb.overlaps(component).item()


@dataclass(frozen=True, eq=False)
class TrainFilter(Filter):
    """The filter function of a sequence of π pulses: its sensitivity to noise at each frequency.

    `pattern` places so many `pulses`, each of `pulse_length` seconds, within `duration` seconds.
    `part` is "drive" for the filter of amplitude noise, and "gate" for that of dephasing.
    """

    pattern: PulsePattern
    pulses: int
    duration: float
    pulse_length: float
    part: Part

    @property
    def total(self) -> float:
        if self.part == "gate":
            return self.duration
        if not self.pulses:
            return 0.0
        if not self.pulse_length:
            return math.inf
        return self.pulses * np.pi**2 / (4 * self.pulse_length)

    @property
    def span(self) -> tuple[float, float]:
        peak = self._repetition_rate
        if self.pulses and self.pulse_length:
            peak = max(peak, 1 / self.pulse_length)
        return LOWEST_CYCLES / self.duration, TAIL_START * peak

    def weights(self, edges: Array) -> Array:
        durations = np.array([self.duration])
        return band_weights(
            self.pattern, self.pulses, durations, self.pulse_length, edges, self.part
        )[0]

    def overlaps(self, noise: NoiseSpectrum) -> Callable[[Settings], float]:
        edges = cell_edges(np.array([1 / self.duration, self._repetition_rate]))
        outer_cells = math.ceil(math.log(max(noise.cutoff / edges[-1], 1), _OUTER_CELL))
        outer_edges = edges[-1] * _OUTER_CELL ** np.arange(1, outer_cells + 1)
        edges = np.union1d(np.append(edges, outer_edges), noise.edges_about_lines())
        return band_overlaps(edges, self.weights(edges))

    @property
    def _repetition_rate(self) -> float:
        """The number of π pulses per second, or 1/duration for a sequence with none."""
        return max(self.pulses, 1) / self.duration


def band_overlaps(edges: Array, weights: Array) -> Callable[[Settings], float]:
    """Return a function that gives 2 ∫ S F df for one term S of a noise model, from its settings.

    The filter function F is constant between neighbouring `edges` in Hz, and `weights` holds its
    integral 2 ∫ F df over each such band.
    """

    def overlap(component: Settings) -> float:
        return float(weights @ NoiseSpectrum.from_settings([component]).band_average(edges))

    return overlap
