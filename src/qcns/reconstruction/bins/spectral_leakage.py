"""The errors of a spectrum in frequency bins, if the true one is steep or has narrow peaks.

The fit takes the spectrum to be flat within each bin. But the filter function F of a probe waveform
has sidelobes that fall as 1/f², and is zero at DC. So the place of the noise within a bin matters,
and noise that no bin resolves leaks into those that do.

A narrow peak, or *line*, of variance 1 at the frequency f adds F(f) to each probe's measured value.
The matrix `inverse_response` takes those values to bins, so the bins show that matrix times F(f),
which is called the line's *reading* here.
"""

import functools
import itertools
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qcns.arrays import Array, row_slices
from qcns.noise.models import PiecewisePowerLaw
from qcns.noise.spectrum import NoiseSpectrum
from qcns.reconstruction.bins.bias import SIGNIFICANT, TINY
from qcns.reconstruction.response import LINES_PER_CYCLE, Sensitivity

# A bin with no flag may be off by three times its error, so this share of a worst case covers it.
SHARE_OF_WORST_CASE = 1 / 3

# The thresholds below are assumptions, unless a reason is given.

# The fit of a floor and a power law to the lowest bins
_EXPONENTS = np.arange(0.5, 2.6, 0.125)
_KNEES = (0.1, 0.5, 1, 2, 4)  # in 1/T. The probes cannot tell lower ones from the first
_SLOPE_BINS = 12
_FEWEST_SLOPE_BINS = 4
_RESOLUTION = 0.02  # of a bin's value: what a step between bins must exceed to count as a slope
_LEAST_SIGMA = 1e-9  # of the highest bin, which keeps a bin at zero from an infinite weight
_POOR_FLAT_FIT = 12  # the χ² of a flat spectrum from which a power law is tried
_LEAST_IMPROVEMENT = 6  # the fall of χ² for which the power law is accepted
_CAUCHY_SCALE = 2  # standard errors, past which a bin counts less in that fit
_REWEIGHTINGS = 8

# Lines within the bins
_NEIGHBOURS = 3  # on each side, against whose median a bin stands out as a line
_LEAST_EXCESS = 0.005  # of a bin's value; a smaller excess is not worth the work
_NEGLIGIBLE = 1e-6  # of the highest bin, or of the strongest filter

# Lines that no bin holds
_BASELINE_BINS = 10  # on each side, whose lowest level is the baseline under a bin
_LEAST_LIMITING_SHARE = 0.1  # of a line's highest reading; a bin with less does not limit the line
_DEEPEST_DIP = 10  # times a line's highest reading, at which a negative reading is cut off

# The sizes of temporary arrays, which limit the memory
_LINE_VALUES_AT_ONCE = 2**22
_HIDDEN_VALUES_AT_ONCE = 2**21


@dataclass(frozen=True)
class Slope:
    """How a steep power law in a spectrum's lowest bins distorts a fit that takes bins as flat."""

    reading: Array  # (bin,): what flat bins read for the power law
    shape_overlap: Array  # (probe,): the part of each overlap due to the slope within the bins
    bin_error: Array  # (bin,): how far that part moves each bin


@dataclass(frozen=True)
class Leakage:
    """Estimates the errors of a spectrum's bins from noise that leaks in from other frequencies.

    `probes` has the filter functions of the probe waveforms. The (bin, probe) matrix
    `inverse_response` takes their measured values to `psd`, the level of each bin with no bound at
    zero. `stderr` is the standard error of each bin.
    """

    probes: Sensitivity
    inverse_response: Array
    psd: Array
    stderr: Array

    def slope(self) -> Slope | None:
        """Fit white noise plus a falling power law to the spectrum's lowest bins.

        Returns the power law's effect on the bins, or None if they do not clearly fall with
        frequency.
        """
        low_bins = np.flatnonzero(np.isfinite(self.stderr[:_SLOPE_BINS]))
        psd = self.psd[low_bins]
        if len(low_bins) < _FEWEST_SLOPE_BINS or not psd.any():
            return None
        sigma = np.hypot(self.stderr[low_bins], _RESOLUTION * np.abs(psd))
        sigma = sigma + _LEAST_SIGMA * np.abs(psd).max()
        _, [flat_misfit] = _robust_fit(np.ones((1, len(low_bins), 1)), psd, sigma)
        if flat_misfit < _POOR_FLAT_FIT or psd[0] < np.median(psd) + SIGNIFICANT * sigma[0]:
            return None

        laws, comb_variances = _power_laws(self.probes.duration, len(self.probes.comb_frequency))
        overlaps = self.probes.line_filter @ comb_variances.T  # (probe, law)
        readings = (self.inverse_response[low_bins] @ overlaps).T  # (law, bin)
        floor_and_law = np.stack([np.ones_like(readings), readings], axis=-1)
        coefficients, misfits = _robust_fit(floor_and_law, psd, sigma)
        levels = coefficients[:, 1]
        best = np.where(levels > 0, misfits, np.inf).argmin()
        if levels[best] <= 0 or misfits[best] > flat_misfit - _LEAST_IMPROVEMENT:
            return None
        return self._effect_of(laws[best], overlaps[:, best], levels[best])

    def _effect_of(self, law: NoiseSpectrum, overlap: Array, level: float) -> Slope:
        """How the power-law spectrum `level` · `law` distorts a fit that takes each bin as flat.

        `overlap` holds the integral of each probe's filter function times `law`. The result has
        what the bins would read, and how far the slope within the bins moves each probe and each
        bin.
        """
        bin_means = law.band_average(self.probes.edge)
        overlap_if_flat = self.probes.response @ bin_means + self.probes.above * bin_means[-1]
        shape_overlap = level * (overlap - overlap_if_flat)
        return Slope(
            reading=level * self.inverse_response @ overlap,
            shape_overlap=shape_overlap,
            bin_error=self.inverse_response @ shape_overlap,
        )

    def from_lines(self, power_law: Array) -> Array:
        """The systematic error of each bin from narrow noise peaks of uncertain frequency.

        A bin that stands out from its neighbours may hold such a peak, which is put at the worst
        frequency within that bin. `power_law` (bin,) is the smooth part of the spectrum, and is
        taken away first.
        """
        detrended = self.psd - power_law
        excess = np.abs(detrended - _running_median(detrended)) - SIGNIFICANT * self.stderr
        least_excess = _LEAST_EXCESS * np.abs(self.psd) + _NEGLIGIBLE * np.abs(self.psd).max()
        line_bins = np.flatnonzero(excess > least_excess)

        # The comb's frequencies within each of those bins, with half a step to spare at each edge
        edge = self.probes.edge
        comb = self.probes.comb_frequency
        starts = np.searchsorted(comb, edge[line_bins] - 0.5 * comb[1])
        stops = np.searchsorted(comb, edge[line_bins + 1] + 0.5 * comb[1])
        most_places = int((stops - starts).max(initial=1))

        error = np.zeros(len(self.psd))
        for batch in row_slices(len(line_bins), most_places * len(error), _LINE_VALUES_AT_ONCE):
            bins = line_bins[batch]
            # A bin with fewer places than the others repeats its last one.
            places = starts[batch, None] + np.arange(most_places)
            places = np.minimum(places, stops[batch, None] - 1)
            error += self._worst_misreading(bins, places) @ excess[bins]
        return SHARE_OF_WORST_CASE * error

    def _worst_misreading(self, line_bins: Array, places: Array) -> Array:
        """The largest error of each bin from a narrow noise peak that adds 1 to its own bin.

        There is one peak in each of the `line_bins`. It may be at any of its `places`, which are
        (peak, place) indices into the probes' `comb_frequency`. The result is (bin, peak).
        """
        readings = self.inverse_response @ self.probes.line_filter[:, places.ravel()]
        widths = np.diff(self.probes.edge)[line_bins, None]
        # A mean level of 1 in a bin is a variance of twice its width.
        errors = readings.reshape(-1, *places.shape) * 2 * widths  # (bin, line, place)
        errors[line_bins, np.arange(len(line_bins))] -= 1  # the line's own bin should read 1
        return np.abs(errors).max(axis=2)

    def from_hidden_line(self, power_law: Array) -> Array:
        """The systematic error of each bin from a narrow noise peak that the probes cannot locate.

        Such a peak lies above the last bin, or in a bin that no probe determines. It is taken as
        the strongest that the measured bins allow. `power_law` (bin,) is the smooth part of the
        spectrum, which the peak need not explain.
        """
        bin_of_place = np.searchsorted(self.probes.edge, self.probes.comb_frequency, "right") - 1
        hides_a_line = np.append(np.isinf(self.stderr), True)  # each bin, and then all above them
        places = np.flatnonzero(hides_a_line[bin_of_place])
        return SHARE_OF_WORST_CASE * self._strongest_line(places, self.psd - power_law)

    def from_slow_noise(self) -> Array:
        """The most that noise far below the first probe's frequency may have added to each bin.

        Through the sidelobes, such noise looks just like a spectrum that falls as 1/f².
        """
        just_above_dc = np.array([1])
        reading = self._strongest_line(just_above_dc, self.psd)
        next_bins = self.psd[1:3]
        if not (reading[0] > 0 and len(next_bins)):
            return np.zeros_like(reading)
        noise = SIGNIFICANT * np.sqrt(len(next_bins) + 1) * self.stderr[0]
        fall = self.psd[0] - next_bins.min() - noise
        if not fall > _RESOLUTION * self.psd[0]:
            return np.zeros_like(reading)
        # Such noise reads at least four times as high in the first bin as in the second. So it adds
        # at most 4/3 of the fall to the first bin.
        return reading * np.clip(4 / 3 * fall / reading[0], 0, 1)

    def _strongest_line(self, places: Array, detrended: Array) -> Array:
        """The most that one narrow noise peak, at any of some frequencies, may add to each bin.

        `places` holds those frequencies, as indices into the probes' `comb_frequency`. The peak may
        raise no bin past its value plus two standard errors. In the bin that it raises most, it may
        also not exceed the height of the `detrended` spectrum above its local baseline.
        """
        largest = np.zeros(len(self.psd))
        is_measured = np.isfinite(self.stderr)
        if is_measured.sum() < 2:
            return largest
        height = _height_above_baseline(detrended[is_measured])
        height = np.maximum(height - SIGNIFICANT * self.stderr[is_measured], 0)
        ceiling = np.maximum(self.psd + SIGNIFICANT * self.stderr, 0)[is_measured, None]

        # No probe feels a line at a place where every filter has a null.
        strength = self.probes.line_filter[:, places].max(axis=0, initial=0)
        places = places[strength > _NEGLIGIBLE * strength.max(initial=0)]
        for batch in row_slices(len(places), len(self.psd), _HIDDEN_VALUES_AT_ONCE):
            readings = (
                self.inverse_response[is_measured] @ self.probes.line_filter[:, places[batch]]
            )
            peak = np.maximum(readings.max(axis=0), TINY)
            shapes = np.clip(readings, -_DEEPEST_DIP * peak, peak) / peak  # (bin, place), up to 1

            allowed_peaks = ceiling / np.maximum(shapes, _LEAST_LIMITING_SHARE)
            allowed_peaks = np.where(shapes > _LEAST_LIMITING_SHARE, allowed_peaks, np.inf)
            highest_peak = np.minimum(allowed_peaks.min(axis=0), height[shapes.argmax(axis=0)])
            added = (np.abs(shapes) * highest_peak).max(axis=1)
            largest[is_measured] = np.maximum(largest[is_measured], added)
        return largest


@functools.lru_cache(2)
def _power_laws(duration: float, comb_length: int) -> tuple[list[NoiseSpectrum], Array]:
    """Trial spectra that are flat up to a knee and then fall as a power of the frequency.

    Returns the spectra, and the variance that each has at each discrete frequency, as
    (spectrum, frequency). There are `comb_length` frequencies, 1/(8T) apart from 0 Hz, for probes
    of `duration` T in s.
    """
    spacing = 1 / (LINES_PER_CYCLE * duration)
    top = (comb_length - 1) * spacing
    laws = []
    for exponent, knee_in_cycles in itertools.product(_EXPONENTS, _KNEES):
        knee = knee_in_cycles / duration
        frequency = np.array([0, knee, top])
        level = duration * np.array([1, 1, (knee / top) ** exponent])
        laws.append(NoiseSpectrum((PiecewisePowerLaw(frequency, level),)))
    variances = [law.comb(spacing)[1][:comb_length] for law in laws]
    return laws, np.array(variances, np.float32)


def _robust_fit(models: Array, values: Array, sigma: Array) -> tuple[Array, Array]:
    """Fit several linear models to the same `values`, in a way that outliers hardly affect.

    `models` is (model, value, term), and `sigma` is the values' standard error. Returns the (model,
    term) coefficients, and each model's misfit. The misfit is Cauchy's loss, which is χ² for small
    residuals. It is minimised by iteratively reweighted least squares.
    """
    system = models / sigma[:, None]
    target = values / sigma
    column_norms = np.linalg.norm(system, axis=1, keepdims=True)
    system = system / column_norms
    weights = np.ones(models.shape[:2])
    for _ in range(_REWEIGHTINGS):
        solution = np.linalg.pinv(system * weights[..., None]) @ (target * weights)[..., None]
        residual = (system @ solution)[..., 0] - target
        scaled_square = residual**2 / _CAUCHY_SCALE**2
        weights = (1 + scaled_square) ** -0.5
    misfits = _CAUCHY_SCALE**2 * np.log1p(scaled_square).sum(axis=1)
    return solution[..., 0] / column_norms[:, 0], misfits


def _height_above_baseline(levels: Array) -> Array:
    """How far each bin's level stands above the lowest smoothed level among the bins near it."""
    smoothed = np.pad(_running_median(levels), _BASELINE_BINS, "edge")
    baseline = sliding_window_view(smoothed, 2 * _BASELINE_BINS + 1).min(axis=1)
    return levels - baseline


def _running_median(levels: Array) -> Array:
    """The median level of each bin together with its nearest neighbours on both sides."""
    padded = np.pad(levels, _NEIGHBOURS, "reflect")
    return np.median(sliding_window_view(padded, 2 * _NEIGHBOURS + 1), axis=1)
