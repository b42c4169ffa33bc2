"""The white floor that the data show, and the noise that is still falling at the top of the band.

The model is S(f) = floor + falling × shape(f/reference), with both levels at or above zero, and one
of the `falling_shapes`. It is fitted to the fastest decay curves, or else to the highest bins.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.datasets.bins import Bins
from qcns.datasets.dephasing_parts import CurveFits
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
_SHORTEST_TIME = 0.02  # of those, in decay times. Little has decayed before it
_SMALLEST_TIME_ERROR = 1e-4  # relative, so that χ² of an exact curve keeps its digits
_BINS_RANGE = 10  # the ratio of frequencies that the fitted bins span at most
_FEWEST_BINS = 3  # one for each parameter
_SMALLEST_ERROR = 1e-30  # of a bin, so that an exact one has a finite weight


class Levels(NamedTuple):
    """Some models, each with its `floor`, its `falling` level, and the number of its `shape`."""

    floor: Array
    falling: Array
    shape: Array


@dataclass(frozen=True)
class FloorFit:
    """The `models` that the data allow, of which the first is the best. `reference` is in Hz."""

    reference: float
    models: Levels

    @property
    def floor(self) -> float:
        return float(self.models.floor[0])

    def band_average(self, edges: Array) -> Array:
        """The best model's level in each band between positive `edges` in Hz."""
        shape = _shapes_in_bands(edges, self.reference)[self.models.shape[0]]
        return self.floor + self.models.falling[0] * shape

    def overlap(self, bands: Bands) -> tuple[float, float]:
        """The best model's overlap with a filter's bands, and its standard error."""
        if bands.total == math.inf:  # An instant pulse feels white noise without limit
            return math.inf, math.inf
        of_shapes = _shapes_in_bands(bands.edges, self.reference) @ bands.weights
        overlaps = self.models.floor * bands.total
        overlaps += self.models.falling * of_shapes[self.models.shape]
        return float(overlaps[0]), float(np.abs(overlaps - overlaps[0]).max() / ALLOWED_ERRORS)


class _Rows(NamedTuple):
    """Linear equations in units of their errors: `data` ≈ floor × `white` + falling × a shape.

    `shapes` is (shape, row), and the other two are (row,).
    """

    data: Array
    white: Array
    shapes: Array


def floor_of_curves(spectrum: Spectrum, decay_rate: float) -> FloorFit | None:
    """The fit to the fastest curves, if any has a decay time. A Ramsey curve is the last resort.

    Relaxation at the `decay_rate` 1/T1, in 1/s, is taken out. A white floor is the part of a
    curve's decay that is linear in time, so the curves show it even where they constrain no bin.
    """
    fits = spectrum.curves
    if fits is None or fits.envelopes is None:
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
    blocks = [_rows_of_curve(spectrum, curve, decay_rate, reference) for curve in fastest]
    return _fitted(blocks, reference)


def floor_of_bins(bins: Bins) -> FloorFit | None:
    """The fit to the top decade of the constrained bins, if there are any."""
    constrained = np.flatnonzero(np.isfinite(bins.total))
    if not len(constrained):
        return None
    reference = float(bins.frequency[constrained[-1]])
    left = constrained[bins.frequency[constrained] >= reference / _BINS_RANGE]
    blocks = []
    while len(left) >= 2 * _FEWEST_BINS:
        lower_half, left = np.array_split(left, 2)
        blocks.append(_rows_of_bins(bins, lower_half, reference))
    blocks.append(_rows_of_bins(bins, left, reference))
    return _fitted(blocks, reference)


def _shapes_in_bands(edges: Array, reference: float) -> Array:
    """Each falling shape at the centre of each band, as (shape, band)."""
    return falling_shapes(np.sqrt(edges[:-1] * edges[1:]) / reference)


def _rows_of_bins(bins: Bins, chosen: Array, reference: float) -> _Rows:
    errors = bins.total[chosen].clip(_SMALLEST_ERROR)
    shapes = falling_shapes(bins.frequency[chosen] / reference)
    return _Rows(bins.psd[chosen] / errors, 1 / errors, shapes / errors)


def _rows_of_curve(spectrum: Spectrum, curve: int, decay_rate: float, reference: float) -> _Rows:
    """The equations of the curve at this position, to first order about its own fit.

    The model's decay is χ = T/2T1 + 2 I_Z, and the own fit's is χ₀ = (T/τ)ⁿ. The curve then reads
    own_fit × (1 + χ₀ − χ), whatever fringes it has. The points give only the shape of χ. One more
    row sets χ(τ) = 1, since the own fit knows more of the curve's scale and its blemishes.
    """
    points = spectrum.points
    fits = spectrum.curves
    assert points is not None
    assert points.own_fit is not None
    assert fits is not None
    assert fits.envelopes is not None
    is_used = points.curve == fits.number[curve]
    is_used &= np.isfinite(points.stderr) & (points.stderr > 0)
    errors = points.stderr[is_used]
    own_fit = points.own_fit[is_used]
    decay_time = fits.decay_time[curve]
    own_exponent = np.nan_to_num(fits.envelopes.exponent[curve], nan=1)
    own_error = own_exponent * fits.decay_time_stderr[curve] / decay_time

    # Each row has a time, and a weight that turns a change of χ into standard errors.
    time = np.append(points.duration[is_used], decay_time)
    own_decay = (time / decay_time) ** own_exponent
    # The own fit may end at a small offset, which does not decay and so says nothing of χ.
    signal = np.exp(-own_decay[:-1])
    if np.isfinite(fits.fringe_frequency[curve]):
        signal = own_fit.clip(-signal, signal)
    weight = np.append(signal / errors, 1 / max(own_error, _SMALLEST_TIME_ERROR))
    residual = np.append((points.coherence[is_used] - own_fit) / errors, 0)
    is_point = np.append(np.ones(len(errors)), 0)

    relaxation = time * decay_rate / 2
    data = weight * (own_decay - relaxation) - residual
    white = weight * 2 * time
    shapes = weight * 2 * _falling_overlaps(fits, curve, time, reference)

    contrast = weight * is_point
    offset = np.append(1 / errors, 0)
    free = [contrast, offset, contrast * own_decay]
    wander = weight * relaxation * _t1_wander(spectrum)
    columns = _without(free, wander, np.vstack([data, white, shapes]))
    return _Rows(columns[0], columns[1], columns[2:])


def _t1_wander(spectrum: Spectrum) -> float:
    """The share by which T1 may have been off during a curve."""
    stated = spectrum.settings.get("measurement", {}).get("t1_wander")
    wander = STATED_T1_ERROR if stated is None else stated
    qubit = spectrum.qubit
    if qubit is not None and math.isfinite(qubit.t1):
        return math.hypot(wander, qubit.t1_stderr / qubit.t1)
    return float(wander)


def _falling_overlaps(fits: CurveFits, curve: int, time: Array, reference: float) -> Array:
    """I_Z of each falling shape at these times of a curve, as (shape, time)."""
    from scipy.interpolate import make_interp_spline  # slow to import

    pulses = int(fits.pulses[curve])
    lowest, highest = _CURVE_CYCLES
    cycles = np.geomspace(lowest, highest * max(pulses, 1), _CURVE_BANDS + 1)
    edges = cycles / fits.decay_time[curve]
    shortest = _SHORTEST_TIME * fits.decay_time[curve]
    knots = np.geomspace(shortest, time.max(), _CURVE_KNOTS)
    weights = band_weights(SEQUENCES[fits.sequence[curve]], pulses, knots, 0, edges)
    at_knots = _shapes_in_bands(edges, reference) @ weights.T
    # Each overlap is nearly a power of the time, and so nearly straight on log–log axes.
    lines = make_interp_spline(np.log(knots), np.log(at_knots), k=1, axis=1)
    return np.exp(lines(np.log(time.clip(np.finfo(float).tiny))))


def _without(free: Sequence[Array], held: Array, columns: Array) -> Array:
    """The (column, row) equations, with the best multiples of some other columns taken out.

    The multiples of those that are `free` may be anything. One more row holds that of the column
    `held` to 0 ± 1.
    """
    priors = np.append(np.zeros(len(free)), 1)
    unknowns = np.column_stack([np.vstack([*free, held]), priors])
    columns = np.column_stack([columns, np.zeros(len(columns))])
    basis = np.linalg.qr(unknowns.T)[0]
    return columns - columns @ basis @ basis.T


class _Search(NamedTuple):
    """For each (shape, floor's share): the best `level` at the reference, its error, and χ²."""

    level: Array
    level_stderr: Array
    chi_square: Array
    rows: int

    @property
    def is_poor(self) -> bool:
        return bool(self.chi_square.min() > self.rows + _POOR_FIT * math.sqrt(2 * self.rows))


def _search(blocks: Sequence[_Rows]) -> _Search:
    data, white, shapes = (np.hstack(parts) for parts in zip(*blocks, strict=True))
    share = _FLOOR_SHARES
    rest = 1 - share
    # These are the products of the column share × white + rest × shape with the data and itself.
    with_data = share * (white @ data) + np.outer(shapes @ data, rest)
    with_itself = share**2 * (white @ white) + np.outer(shapes @ white, 2 * share * rest)
    with_itself += np.outer((shapes**2).sum(axis=1), rest**2)
    level = (with_data / with_itself).clip(0)
    chi_square = data @ data - 2 * level * with_data + level**2 * with_itself
    return _Search(level, with_itself**-0.5, chi_square, len(data))


def _fitted(blocks: Sequence[_Rows], reference: float) -> FloorFit:
    """The fit to blocks of rows that rise in frequency. The lowest go until the model fits."""
    search = _search(blocks)
    while search.is_poor and len(blocks) > 1:
        blocks = blocks[1:]
        search = _search(blocks)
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
    room = search.level_stderr[allowed] * np.sqrt(widening * (ALLOWED_ERRORS**2 - excess[allowed]))
    lowest = (search.level[allowed] - room).clip(0)
    highest = search.level[allowed] + room
    levels = np.concatenate([[search.level[best]], lowest, highest])
    shape = np.concatenate([[best[0]], allowed[0], allowed[0]])
    shares = _FLOOR_SHARES[np.concatenate([[best[1]], allowed[1], allowed[1]])]
    return FloorFit(reference, Levels(levels * shares, levels * (1 - shares), shape))
