"""Extrapolate a noise spectrum to high frequencies, by a fit of white noise plus falling noise.

The model is S(f) = floor + falling × shape(f/reference), with both levels at or above zero. The
shape is a power law or a Lorentzian. The model is fitted to the decay curves that sense the highest
frequencies, or else to the spectrum's highest frequency bins.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.datasets.bins import Bins
from qcns.datasets.dephasing_parts import CurveFits, CurvePoints
from qcns.datasets.spectrum import Spectrum
from qcns.filters.sequences import SEQUENCES, band_weights
from qcns.gates.falling_shapes import PRIOR_CHI_SQUARE, falling_shapes
from qcns.gates.filters import Bands
from qcns.qubit import STATED_T1_ERROR

# The floor's share of the level at the reference. The steps are fine near both ends.
_FLOOR_SHARES = np.sin(np.linspace(0, np.pi / 2, 101)) ** 2
ALLOWED_ERRORS = 2  # standard errors, within which the data allow a model
_POOR_FIT = 3  # standard deviations of χ², past which the slowest data are left out

_MOST_CURVES = 4  # which span the top decade or two of a usual set, in steps of two or four
_CURVE_CYCLES = (0.003, 300)  # the range of f·T for each π pulse, that holds 99.9% of a filter
_CURVE_BANDS = 150
_CURVE_KNOTS = 40  # times at which the overlaps are worked out, which gives the others to 0.1%
_SHORTEST_TIME = 0.02  # the first such time, in decay times. Little has decayed before it
_SMALLEST_TIME_ERROR = 1e-4  # relative, so that χ² of an exact curve keeps its digits
_BINS_RANGE = 10  # the ratio of frequencies that the fitted bins span at most
_FEWEST_BINS = 3  # one for each parameter
_SMALLEST_ERROR = 1e-30  # of a bin, so that an exact one has a finite weight


class FloorModels(NamedTuple):
    """Trial noise spectra S(f) = floor + falling × shape(f), with one entry each in every array.

    `floor` is the level of white noise, and `falling` is that of a noise that falls with the
    frequency. `shape` is the index of its power law or Lorentzian among the `falling_shapes`.
    """

    floor: Array
    falling: Array
    shape: Array


@dataclass(frozen=True)
class FloorFit:
    """The fit that extrapolates a noise spectrum, as white noise plus a power law or Lorentzian.

    `models` holds the best such spectrum first, and then others that the data allow, whose spread
    gives the error. Each power law or Lorentzian is scaled to 1 at `reference` in Hz.
    """

    reference: float
    models: FloorModels

    @property
    def floor(self) -> float:
        """The level of white noise in the best fit of white plus falling noise to the spectrum."""
        return float(self.models.floor[0])

    def band_average(self, edges: Array) -> Array:
        """The extrapolated noise spectrum at the centre of each band between `edges` in Hz."""
        shape = _shapes_in_bands(edges, self.reference)[self.models.shape[0]]
        return self.floor + self.models.falling[0] * shape

    def overlap(self, bands: Bands) -> tuple[float, float]:
        """A gate's entanglement infidelity 2 ∫ S F df from unmeasured noise, and its error.

        S is the fit of white plus falling noise that continues the measured spectrum. `bands` holds
        the gate's filter function F, as integrals over the frequency bands to include. The standard
        error comes from the spread of the fits that the data allow.
        """
        if bands.total == math.inf:  # An instant pulse feels white noise without limit
            return math.inf, math.inf
        of_shapes = _shapes_in_bands(bands.edges, self.reference) @ bands.weights
        overlaps = self.models.floor * bands.total
        overlaps += self.models.falling * of_shapes[self.models.shape]
        stderr = np.abs(overlaps - overlaps[0]).max() / ALLOWED_ERRORS
        return float(overlaps[0]), float(stderr)


class _Equations(NamedTuple):
    """Linear equations for two noise levels: `data` ≈ floor × `white` + falling × one of `shapes`.

    The unknowns are the level of a white floor, and that of a noise that falls with the frequency.
    Each equation is divided by its standard error. `shapes` is (shape, equation), and the other two
    are (equation,).
    """

    data: Array
    white: Array
    shapes: Array


class _Curve(NamedTuple):
    """One decay curve and its fit, as needed to estimate the white floor of the noise spectrum.

    The arrays hold the points that have a finite, positive error. Times are in s. `own_fit` is the
    coherence from the fit of this curve alone, whose envelope is
    exp(−(duration/decay_time)^exponent).
    """

    sequence: str
    pulses: int
    decay_time: float
    decay_time_stderr: float
    exponent: float
    has_fringes: bool
    duration: Array
    coherence: Array
    stderr: Array
    own_fit: Array


def floor_of_curves(spectrum: Spectrum, decay_rate: float) -> FloorFit | None:
    """Fit white plus falling noise to the decay curves that sense the highest frequencies.

    The curves are those stored in `spectrum`, and the fit serves to extrapolate it. Ramsey curves
    are used only if no curve with π pulses has a decay time. With neither, the result is None.
    Relaxation at the `decay_rate` 1/T1, in 1/s, is taken out. White noise gives a decay exponent
    that is linear in time, so the curves show it even where they constrain no frequency bin.
    """
    points = spectrum.points
    fits = spectrum.curves
    if points is None or points.own_fit is None or fits is None or fits.envelopes is None:
        return None
    is_measured = fits.decay_time_stderr < fits.decay_time
    curves = np.flatnonzero(is_measured & (fits.pulses > 0))
    if not len(curves):
        curves = np.flatnonzero(is_measured & (fits.sequence != "t1"))
    if not len(curves):
        return None
    peaks = fits.pulses[curves].clip(1) / (2 * fits.decay_time[curves])
    fastest = curves[np.argsort(peaks)][-_MOST_CURVES:]
    reference = float(peaks.max())
    t1_wander = _t1_wander(spectrum)
    blocks = []
    for position in fastest:
        curve = _curve_at(position, points, points.own_fit, fits, fits.envelopes.exponent)
        blocks.append(_equations_of_curve(curve, decay_rate, t1_wander, reference))
    return _fit_floor(blocks, reference)


def floor_of_bins(bins: Bins) -> FloorFit | None:
    """Fit white noise plus a falling noise to a spectrum's highest bins, to extrapolate it.

    The fit uses the top decade of the frequency `bins` that have a finite error. The result is None
    if no bin has one.
    """
    constrained = np.flatnonzero(np.isfinite(bins.total))
    if not len(constrained):
        return None
    reference = float(bins.frequency[constrained[-1]])
    remaining = constrained[bins.frequency[constrained] >= reference / _BINS_RANGE]
    blocks = []
    while len(remaining) >= 2 * _FEWEST_BINS:
        lower_half, remaining = np.array_split(remaining, 2)
        blocks.append(_equations_of_bins(bins, lower_half, reference))
    blocks.append(_equations_of_bins(bins, remaining, reference))
    return _fit_floor(blocks, reference)


def _shapes_in_bands(edges: Array, reference: float) -> Array:
    """Evaluate the trial power laws and Lorentzians at the centre of each band between `edges`.

    Each is 1 at the frequency `reference`, in Hz like the edges. The result is (shape, band).
    """
    return falling_shapes(np.sqrt(edges[:-1] * edges[1:]) / reference)


def _equations_of_bins(bins: Bins, chosen: Array, reference: float) -> _Equations:
    """Linear equations for the levels of a white floor and a falling noise, from a spectrum's bins.

    There is one equation for each frequency bin at the positions `chosen`. The falling noise is a
    power law or a Lorentzian, and its level is that at the frequency `reference` in Hz.
    """
    errors = bins.total[chosen].clip(_SMALLEST_ERROR)
    shapes = falling_shapes(bins.frequency[chosen] / reference)
    return _Equations(bins.psd[chosen] / errors, 1 / errors, shapes / errors)


def _curve_at(
    position: int, points: CurvePoints, own_fit: Array, fits: CurveFits, exponents: Array
) -> _Curve:
    """Gather the usable points and the fitted decay of one curve, from a result that holds several.

    The curve is at `position` in `fits` and in the stretching `exponents`. `points` holds the
    points of all the curves, and `own_fit` holds the fitted coherence at each of them.
    """
    is_used = points.curve == fits.number[position]
    is_used &= np.isfinite(points.stderr) & (points.stderr > 0)
    return _Curve(
        sequence=fits.sequence[position],
        pulses=int(fits.pulses[position]),
        decay_time=fits.decay_time[position],
        decay_time_stderr=fits.decay_time_stderr[position],
        exponent=np.nan_to_num(exponents[position], nan=1),
        has_fringes=np.isfinite(fits.fringe_frequency[position]),
        duration=points.duration[is_used],
        coherence=points.coherence[is_used],
        stderr=points.stderr[is_used],
        own_fit=own_fit[is_used],
    )


def _equations_of_curve(
    curve: _Curve, decay_rate: float, t1_wander: float, reference: float
) -> _Equations:
    """Linear equations for the levels of a white floor and a falling noise, from one decay curve.

    The falling noise's level is that at `reference` in Hz. `decay_rate` is 1/T1 in 1/s, and
    `t1_wander` is its relative error.

    The noise spectrum S and the filter function F give the decay exponent χ = T/2T1 + 4 ∫ S F df.
    The fit of the `curve` alone gave χ₀ = (T/τ)ⁿ. To first order the curve then reads that fit
    times (1 + χ₀ − χ), whatever fringes it has. The points give only the shape of χ. One more
    equation sets χ(τ) = 1, since τ already allows for the curve's contrast, offset and flaws.
    """
    errors = curve.stderr
    own_error = curve.exponent * curve.decay_time_stderr / curve.decay_time  # of χ₀ at τ

    # Each row has a time, and a weight that turns a change of χ into standard errors.
    time = np.append(curve.duration, curve.decay_time)
    own_decay = (time / curve.decay_time) ** curve.exponent
    # The own fit may end at a small offset, which does not decay and so says nothing of χ.
    signal = np.exp(-own_decay[:-1])
    if curve.has_fringes:
        signal = curve.own_fit.clip(-signal, signal)
    weight = np.append(signal / errors, 1 / max(own_error, _SMALLEST_TIME_ERROR))
    residual = np.append((curve.coherence - curve.own_fit) / errors, 0)
    is_point = np.append(np.ones(len(errors)), 0)

    relaxation = time * decay_rate / 2
    data = weight * (own_decay - relaxation) - residual
    white = weight * 2 * time
    shapes = weight * 2 * _falling_overlaps(curve, time, reference)

    # The curve's contrast, offset and time scale are free, and T1 may have drifted.
    contrast = weight * is_point
    offset = np.append(1 / errors, 0)
    free = [contrast, offset, contrast * own_decay]
    wander = weight * relaxation * t1_wander
    columns = _project_out(free, wander, np.vstack([data, white, shapes]))
    return _Equations(columns[0], columns[1], columns[2:])


def _t1_wander(spectrum: Spectrum) -> float:
    """The relative error of T1 during a decay curve, from its drift and its measurement."""
    stated = spectrum.settings.get("measurement", {}).get("t1_wander")
    wander = STATED_T1_ERROR if stated is None else stated
    qubit = spectrum.qubit
    if qubit is not None and math.isfinite(qubit.t1):
        return math.hypot(wander, qubit.t1_stderr / qubit.t1)
    return float(wander)


def _falling_overlaps(curve: _Curve, time: Array, reference: float) -> Array:
    """The integrals 2 ∫ S F df of trial spectra S with the filter F of a decay curve's sequence.

    The spectra are power laws and Lorentzians that are 1 at `reference` in Hz. `time` holds the
    durations of the sequence in s, and the result is (spectrum, time).
    """
    from scipy.interpolate import make_interp_spline  # slow to import

    lowest, highest = _CURVE_CYCLES
    cycles = np.geomspace(lowest, highest * max(curve.pulses, 1), _CURVE_BANDS + 1)
    edges = cycles / curve.decay_time
    shortest = _SHORTEST_TIME * curve.decay_time
    knots = np.geomspace(shortest, time.max(), _CURVE_KNOTS)
    weights = band_weights(SEQUENCES[curve.sequence], curve.pulses, knots, 0, edges)
    at_knots = _shapes_in_bands(edges, reference) @ weights.T
    # Each overlap is nearly a power of the time, and so nearly straight on log–log axes.
    lines = make_interp_spline(np.log(knots), np.log(at_knots), k=1, axis=1)
    return np.exp(lines(np.log(time.clip(np.finfo(float).tiny))))


def _project_out(free: Sequence[Array], held: Array, columns: Array) -> Array:
    """Eliminate nuisance parameters from least-squares `columns`, which are (column, row).

    Each of the `free` columns belongs to a parameter that may take any value. The column `held`
    belongs to a parameter with the prior 0 ± 1, which adds one row to the result.
    """
    priors = np.append(np.zeros(len(free)), 1)
    unknowns = np.column_stack([np.vstack([*free, held]), priors])
    columns = np.column_stack([columns, np.zeros(len(columns))])
    basis = np.linalg.qr(unknowns.T)[0]
    return columns - columns @ basis @ basis.T


class _GridSearch(NamedTuple):
    """Fits of white plus falling noise to a spectrum, on a grid of two of the model's properties.

    One axis is the falling noise's shape, a power law or a Lorentzian. The other is the fraction of
    the noise that is white at a reference frequency. Each grid point has the best total `level` at
    that frequency, its error, and χ². `rows` is the number of equations that were fitted.
    """

    level: Array
    level_stderr: Array
    chi_square: Array
    rows: int

    @property
    def is_poor(self) -> bool:
        """Whether even the smallest χ² on the grid is too large for the number of equations."""
        largest_good = self.rows + _POOR_FIT * math.sqrt(2 * self.rows)
        return bool(self.chi_square.min() > largest_good)


def _search_grid(blocks: Sequence[_Equations]) -> _GridSearch:
    """Fit the level of white plus falling noise by least squares, for each trial form of that sum.

    The forms differ in the falling noise's power law or Lorentzian, and in the fraction that is
    white. `blocks` holds the linear equations from each decay curve or group of frequency bins.
    """
    data = np.hstack([block.data for block in blocks])
    white = np.hstack([block.white for block in blocks])
    shapes = np.hstack([block.shapes for block in blocks])
    share = _FLOOR_SHARES
    falling_share = 1 - share
    # The model's column is share × white + falling_share × shape. These are its scalar products
    # with the data and with itself.
    with_data = share * (white @ data) + np.outer(shapes @ data, falling_share)
    with_itself = share**2 * (white @ white) + np.outer(shapes @ white, 2 * share * falling_share)
    with_itself += np.outer((shapes**2).sum(axis=1), falling_share**2)
    level = (with_data / with_itself).clip(0)
    chi_square = data @ data - 2 * level * with_data + level**2 * with_itself
    return _GridSearch(level, with_itself**-0.5, chi_square, len(data))


def _fit_floor(blocks: Sequence[_Equations], reference: float) -> FloorFit:
    """Fit white noise plus a power law or Lorentzian, to extrapolate a measured spectrum.

    `blocks` holds the linear equations from each decay curve or group of bins, in the order of
    rising frequency. While the fit is poor, the first block is dropped. The levels are those at
    `reference` in Hz. Returns the best spectrum, and the others that the data allow.
    """
    search = _search_grid(blocks)
    while search.is_poor and len(blocks) > 1:
        blocks = blocks[1:]
        search = _search_grid(blocks)
    least = search.chi_square.min()
    widening = max(least / search.rows, 1)  # of the variances, if the model still does not fit
    excess = (search.chi_square - least) / widening

    # The noise is white unless the data show that it is not.
    best = (0, len(_FLOOR_SHARES) - 1)
    if excess[best] > ALLOWED_ERRORS**2:
        with_prior = excess + PRIOR_CHI_SQUARE[:, None]
        shape, share = np.unravel_index(with_prior.argmin(), excess.shape)
        best = (int(shape), int(share))

    # Each allowed shape counts twice: at the lowest and at the highest level that the data allow.
    allowed = np.nonzero(excess <= ALLOWED_ERRORS**2)
    spare_chi_square = widening * (ALLOWED_ERRORS**2 - excess[allowed])
    margin = search.level_stderr[allowed] * np.sqrt(spare_chi_square)
    lowest = (search.level[allowed] - margin).clip(0)
    highest = search.level[allowed] + margin
    levels = np.concatenate([[search.level[best]], lowest, highest])
    shape = np.concatenate([[best[0]], allowed[0], allowed[0]])
    shares = _FLOOR_SHARES[np.concatenate([[best[1]], allowed[1], allowed[1]])]
    return FloorFit(reference, FloorModels(levels * shares, levels * (1 - shares), shape))
