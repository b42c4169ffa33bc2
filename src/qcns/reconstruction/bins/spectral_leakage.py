"""What flat bins get wrong about a spectrum that is steep, or that has lines.

A probe's filter has sidelobes that fall as 1/f², and a null at DC. So the place of the noise within
a bin matters, and noise that no bin resolves leaks into those that do.
"""

import functools
import itertools
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qcns.arrays import Array, row_slices
from qcns.noise.models import PiecewisePowerLaw
from qcns.noise.spectrum import NoiseSpectrum
from qcns.reconstruction.bins.bias import SIGNIFICANT
from qcns.reconstruction.response import LINES_PER_CYCLE, Sensitivity

_EXPONENTS = np.arange(0.5, 2.6, 0.125)
_KNEES = (0.1, 0.5, 1, 2, 4)  # in 1/T. The probes cannot tell lower ones from the first
_SLOPE_BINS = 12
_RESOLUTION = 0.02  # of a bin's value: what a step between bins must exceed to count as a slope
_STEEPER, _BETTER = 12, 6  # the χ² of a flat spectrum, and its fall, for which a slope is taken
_NEIGHBOURS = 3  # on each side, against whose median a bin stands out as a line
# A bin with no flag may be off by three times its error, so this share of a worst case covers it.
WORST_CASE = 1 / 3


@dataclass(frozen=True)
class Slope:
    """A power law that describes the lowest bins: what flat bins make of it, (bin,), and the part
    of each probe's overlap that is due to its shape within the bins, (probe,).
    """

    reading: Array
    shape_overlap: Array


@dataclass(frozen=True)
class Leakage:
    """The linear estimate `psd` = `gain` · overlaps, with its `stderr`, of the probes in `view`."""

    view: Sensitivity
    gain: Array
    psd: Array
    stderr: Array

    def slope(self) -> Slope | None:
        """The best floor and power law for the lowest bins, if those fall significantly."""
        low = np.flatnonzero(np.isfinite(self.stderr[:_SLOPE_BINS]))
        psd = self.psd[low]
        if len(low) < 4 or not psd.any():
            return None
        sigma = np.hypot(self.stderr[low], _RESOLUTION * np.abs(psd)) + 1e-9 * np.abs(psd).max()
        flat_misfit = _robust_fit(np.ones((1, len(low), 1)), psd, sigma)[1][0]
        if flat_misfit < _STEEPER or psd[0] < np.median(psd) + SIGNIFICANT * sigma[0]:
            return None
        laws, variances = _power_laws(self.view.duration, len(self.view.lines))
        overlaps = self.view.line_filter @ variances.T
        readings = (self.gain[low] @ overlaps).T
        weights, misfit = _robust_fit(np.stack([np.ones_like(readings), readings], -1), psd, sigma)
        best = np.where(weights[:, 1] > 0, misfit, np.inf).argmin()
        if weights[best, 1] <= 0 or misfit[best] > flat_misfit - _BETTER:
            return None
        flattened = self.view.response @ laws[best].band_average(self.view.edge)
        flattened += self.view.above * laws[best].band_average(self.view.edge)[-1]
        level, overlap = weights[best, 1], overlaps[:, best]
        return Slope(level * self.gain @ overlap, level * (overlap - flattened))

    def from_lines(self, smooth: Array) -> Array:
        """The error if what stands out from its neighbours, once `smooth` is taken away, were a
        line at the worst place in its bin: (bin,).
        """
        rest, edge, lines = self.psd - smooth, self.view.edge, self.view.lines
        excess = np.abs(rest - _running_median(rest)) - SIGNIFICANT * self.stderr
        error = np.zeros(len(rest))
        standing = np.flatnonzero(excess > 0.005 * np.abs(self.psd) + 1e-6 * np.abs(self.psd).max())
        starts, stops = (
            np.searchsorted(lines, edge[standing + n] + (n - 0.5) * lines[1]) for n in (0, 1)
        )
        across = int((stops - starts).max(initial=1))
        for part in row_slices(len(standing), across * len(rest), 2**22):
            bins = standing[part]
            inside = np.minimum(starts[part, None] + np.arange(across), stops[part, None] - 1)
            readings = self.gain @ self.view.line_filter[:, inside.ravel()]
            readings = readings.reshape(-1, *inside.shape) * 2 * np.diff(edge)[bins, None]
            readings[bins, np.arange(len(bins))] -= 1
            error += np.abs(readings).max(axis=2) @ excess[bins]
        return WORST_CASE * error

    def from_hidden(self, smooth: Array) -> Array:
        """The error from the strongest line that fits under the data, above the band or in a bin
        that the probes leave open.
        """
        position = np.searchsorted(self.view.edge, self.view.lines, "right") - 1
        hidden = np.append(np.isinf(self.stderr), True)[position]
        return WORST_CASE * self._strongest(np.flatnonzero(hidden), self.psd - smooth)

    def from_slow_noise(self) -> Array:
        """The most that noise far below the first probe may have added to each bin.

        Through the sidelobes, such noise looks just like a spectrum that falls as 1/f².
        """
        drift, later = self._strongest(np.array([1]), self.psd), self.psd[1:3]
        if not (drift[0] > 0 and len(later)):
            return 0 * drift
        # Such noise reads at least four times as high in the first bin as in the second.
        fall = self.psd[0] - later.min() - SIGNIFICANT * np.sqrt(len(later) + 1) * self.stderr[0]
        fall = fall if fall > _RESOLUTION * self.psd[0] else 0
        return drift * np.clip(4 / 3 * fall / drift[0], 0, 1)

    def _strongest(self, columns: Array, rest: Array) -> Array:
        """The most that one line, at any of the `columns` of the filters, may add to each bin.

        The line may raise no bin past its value plus two standard errors. It may also be no higher
        than the amount by which `rest` stands above its lowest neighbours.
        """
        seen, largest = np.isfinite(self.stderr), np.zeros(len(rest))
        if seen.sum() < 2:
            return largest
        smoothed = np.pad(_running_median(rest[seen]), 10, "edge")
        surplus = rest[seen] - sliding_window_view(smoothed, 21).min(axis=1)
        surplus = np.maximum(surplus - SIGNIFICANT * self.stderr[seen], 0)
        room = np.maximum(self.psd + 2 * self.stderr, 0)[seen, None]
        strength = self.view.line_filter[:, columns].max(axis=0, initial=0)
        columns = columns[strength > 1e-6 * strength.max(initial=0)]  # not those in every null
        for part in row_slices(len(columns), len(rest), 2**21):
            readings = self.gain[seen] @ self.view.line_filter[:, columns[part]]
            peak = np.maximum(readings.max(axis=0), 1e-300)
            shares = np.clip(readings, -10 * peak, peak) / peak
            fitting = np.where(shares > 0.1, room / np.maximum(shares, 0.1), np.inf).min(axis=0)
            size = np.minimum(fitting, surplus[shares.argmax(axis=0)])
            largest[seen] = np.maximum(largest[seen], (np.abs(shares) * size).max(axis=1))
        return largest


@functools.lru_cache(2)
def _power_laws(duration: float, lines: int) -> tuple[list[NoiseSpectrum], Array]:
    """Power laws that are flat up to a knee, and their (law, line) variances on the comb."""
    spacing, laws = 1 / (LINES_PER_CYCLE * duration), []
    for exponent, knee in itertools.product(_EXPONENTS, _KNEES):
        frequency = np.array([0, knee / duration, (lines - 1) * spacing])
        level = duration * np.array([1, 1, (frequency[1] / frequency[2]) ** exponent])
        laws.append(NoiseSpectrum((PiecewisePowerLaw(frequency, level),)))
    return laws, np.array([law.comb(spacing)[1][:lines] for law in laws], np.float32)


def _robust_fit(models: Array, values: Array, sigma: Array) -> tuple[Array, Array]:
    """The weights (model, term) of (model, value, term) linear models, and their misfits.

    The loss is Cauchy's, so that a line among the values does not pull the fit.
    """
    system, target = models / sigma[:, None], values / sigma
    size = np.linalg.norm(system, axis=1, keepdims=True)
    trust = np.ones(models.shape[:2])
    for _ in range(8):
        solution = np.linalg.pinv(system / size * trust[..., None]) @ (target * trust)[..., None]
        squared = ((system / size @ solution)[..., 0] - target) ** 2
        trust = (1 + squared / 4) ** -0.5
    return solution[..., 0] / size[:, 0], 4 * np.log1p(squared / 4).sum(axis=1)


def _running_median(values: Array) -> Array:
    padded = np.pad(values, _NEIGHBOURS, "reflect")
    return np.median(sliding_window_view(padded, 2 * _NEIGHBOURS + 1), axis=1)
