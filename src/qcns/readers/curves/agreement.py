"""Test whether rows of readings at the same times are repeats of one decay curve.

Take the mean of the rows away from each. What is left of true repeats is noise, whose power is the
same at every frequency along the time axis. Different curves leave their difference too. That is
smooth, or it oscillates with their fringes, so its power lies in a narrow band. The test compares
the power in each band with the power outside it. It needs no model of the curve and no error bars.
"""

from typing import NamedTuple

import numpy as np
import scipy  # which loads each of its parts on first use; most files need none of them

from qcns.arrays import Array

FEWEST_POINTS = 3  # at which rows can be compared
# A stated assumption: a readout may drift by this share of the curve's range between repeats.
_USUAL_DRIFT = 0.05
# Rows that are known to differ are taken as one drifting shape only if nothing hints at another.
_HINT = 0.05  # the chance of such a hint from noise alone
# The noise at one time is known from few rows, so it is averaged with that at the times nearby,
# over this many degrees of freedom. They give a variance to a third.
_FREEDOM_OF_NOISE = 16
_ROUNDING = 1e-12  # of the readings' size


class Comparison(NamedTuple):
    """The verdict on whether rows of readings are repeats of one decay curve.

    The rows `differ` if they cannot be repeats. They are `in_doubt` if they lie far apart, and have
    too few points to tell whether that is noise. They `drift` if they have one shape, and only
    their offsets and gains differ a little. `size` is the rows' RMS distance from their mean, less
    the noise, as a share of the mean's range.
    """

    differ: bool = False
    in_doubt: bool = False
    drift: bool = False
    size: float = 0.0


def compare_rows(readings: Array, false_alarms: float, variance: float | None = None) -> Comparison:
    """Test whether the rows of a (row, time) array are repeats of one curve, up to their noise.

    `readings` has NaN where nothing was measured. True repeats are said to differ with a chance of
    about `false_alarms`, or less. The `variance` of a reading is used only if there are too few
    points to measure it.
    """
    readings = readings[:, np.isfinite(readings).sum(axis=0) > 1]
    is_measured = np.isfinite(readings)
    if readings.shape[1] < FEWEST_POINTS:
        return Comparison()
    mean = np.nanmean(readings, axis=0)
    residuals = np.where(is_measured, readings - mean, 0)
    if np.abs(residuals).max() <= _ROUNDING * np.abs(mean).max():
        return Comparison()
    freedom = is_measured.sum(axis=0) - 1
    curve_range = max(np.ptp(mean), _ROUNDING)
    if _chance_of_structure(residuals, freedom) > false_alarms:
        squares = np.sum(residuals**2)
        if freedom.sum() >= _FREEDOM_OF_NOISE:
            return Comparison()
        if variance and scipy.special.chdtrc(freedom.sum(), squares / variance) > false_alarms:
            return Comparison()
        distance = np.sqrt(squares / freedom.sum()) / curve_range
        return Comparison(in_doubt=bool(distance > _USUAL_DRIFT))

    shapes = _without_offset_and_gain(residuals, mean, is_measured)
    size = _size(residuals, freedom) / curve_range
    has_one_shape = _chance_of_structure(shapes, freedom) > _HINT
    if has_one_shape and size < _USUAL_DRIFT:
        return Comparison(drift=True, size=size)
    return Comparison(differ=True, size=size)


def _chance_of_structure(residuals: Array, freedom: Array) -> float:
    """The p-value of a test that the differences between repeated curves are only white noise.

    It is the chance that white noise puts as much power into one frequency band as the (row, time)
    `residuals` have. `freedom` is the number of rows at each time, less one. For a band of w out of
    N frequencies, the ratio of the mean powers inside and outside follows the F distribution with
    wν and (N − w)ν degrees of freedom, where ν is the mean of `freedom`. The result is Bonferroni's
    upper bound over all bands. The bands that start at zero frequency get half of its weight, since
    most curves differ smoothly.
    """
    power = _power(residuals, freedom)
    frequencies = len(power)
    cumulative = np.append(0, np.cumsum(power))
    widths = 2 ** np.arange(int(np.log2(frequencies)))
    smallest = 1.0
    for width in widths:
        inside = cumulative[width:] - cumulative[:-width]
        outside = np.maximum(cumulative[-1] - inside, _ROUNDING)
        ratio = (inside / width) / (outside / (frequencies - width))
        chances = scipy.special.fdtrc(
            width * freedom.mean(), (frequencies - width) * freedom.mean(), ratio
        )
        smallest = min(smallest, chances[0], chances.min() * len(chances))
    return 2 * len(widths) * smallest


def _power(residuals: Array, freedom: Array) -> Array:
    """The power spectrum of (row, time) residuals, summed over the rows.

    Each row is one repeat of a decay curve, less the mean of the repeats. `freedom` is the number
    of rows measured at each time, less one. The residuals are first divided by the local size of
    their noise, so that pure noise gives a flat spectrum.
    """
    half_width = int(_FREEDOM_OF_NOISE / freedom.mean() / 2)
    window = np.ones(2 * half_width + 1)
    squares = scipy.ndimage.convolve1d(np.sum(residuals**2, axis=0), window, mode="constant")
    variance = squares / scipy.ndimage.convolve1d(freedom.astype(float), window, mode="constant")
    variance = np.maximum(variance, np.finfo(float).tiny)
    whitened = residuals / np.sqrt(variance * freedom)
    return np.sum(scipy.fft.dct(whitened, norm="ortho") ** 2, axis=0)


def _without_offset_and_gain(residuals: Array, mean: Array, is_measured: Array) -> Array:
    """Remove from repeats of a decay curve the differences that a drifting readout explains.

    `residuals` are the (repeat, time) differences from the `mean` curve, and the mask `is_measured`
    marks those that exist. Each row is returned less its least-squares fit of a + b · mean.
    """
    points = is_measured.sum(axis=1, keepdims=True).clip(1)

    def centred(values: Array) -> Array:
        """Subtract from each row its mean over the measured times, and put 0 at the others."""
        values = np.where(is_measured, values, 0)
        return np.where(is_measured, values - values.sum(axis=1, keepdims=True) / points, 0)

    curve = centred(mean)
    deviations = centred(residuals)
    norm = np.sum(curve**2, axis=1, keepdims=True)
    gain = np.sum(curve * deviations, axis=1, keepdims=True) / np.where(norm > 0, norm, 1)
    return deviations - gain * curve


def _size(residuals: Array, freedom: Array) -> float:
    """Estimate the RMS of the true differences between repeated curves, without their noise.

    `residuals` are the (row, time) differences from the mean curve, and `freedom` is the number of
    rows at each time, less one. The median of their power spectrum is taken as the noise, and is
    subtracted from the mean power.
    """
    power = np.sum(scipy.fft.dct(residuals / np.sqrt(freedom), norm="ortho") ** 2, axis=0)
    return float(np.sqrt(max(power.mean() - np.median(power), 0)))
