"""A dephasing spectrum of any smooth shape, and narrow lines on it, as terms of the fit's model.

ln S is a cubic spline in ln f, whose coefficients are the parameter `log_level`. A line is a
Gaussian in ln f. Its parameters are the logarithms of its variance, its centre and its relative σ.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import interpolate, sparse, special

from qcns.arrays import Array
from qcns.coherence.joint.filters import CurveFilters, cell_centres
from qcns.fitting.fitter import Prior
from qcns.qubit.readings import Slopes, Term, Values

Weigh = Callable[[Array], Array]  # from edges in Hz, to weights (row, band) of a spectrum's means

BINS_PER_DECADE = 8  # and knots of the spline
BIN_WIDTH = np.log(10) / BINS_PER_DECADE  # in ln f
BIN_SIGMA = BIN_WIDTH / np.sqrt(8 * np.log(2))  # of a line that is a bin wide at half its height

_LINE_KEYS = ("log_variance", "log_centre", "log_width")
_MERGED_CELLS = 4  # of the filters' frequency cells make one cell of the smooth spectrum
_EXTRA_DECADES = 1.5  # past the main peaks that the spline reaches; it is level further out
_LARGEST_LOG_LEVEL = 100  # of ln S, which only keeps a trial step from overflowing
_LINE_STEPS = np.linspace(-4.5, 4.5, 28)  # the edges of a line's own bands, in its σ
_LEVEL_RANGE = 7.0  # the prior's standard deviation of ln S, which keeps a flat curve's fit finite
_STIFF_ROUGHNESS = 0.1  # the second differences of ln S under which lines are looked for


@dataclass(frozen=True)
class SmoothNoise:
    """The smooth part of a dephasing spectrum, where ln S is a cubic spline in ln f.

    S is taken as constant in each interval, or cell, between the `edges` in Hz. `splines` holds the
    (coefficient, cell) basis functions, and `knots` holds log₁₀ f of each coefficient. `weights` is
    the (data point, cell) matrix from S to the integrals 2 ∫ S F df with the filter functions F,
    which set the decay. It has only the points whose F is computed and not interpolated.
    """

    edges: Array
    splines: sparse.csr_array
    knots: Array
    weights: Array

    @classmethod
    def of(cls, filters: CurveFilters) -> Self:
        """Set up a spline for the noise spectrum, over the frequencies that the `filters` sense.

        `filters` holds the filter functions of the points of the decay curves.
        """
        starts = np.append(0, np.arange(1, len(filters.edges) - 1, _MERGED_CELLS))
        edges = np.append(filters.edges[starts], filters.edges[-1])
        low = np.log10(filters.peaks.min()) - _EXTRA_DECADES
        high = np.log10(filters.peaks.max()) + _EXTRA_DECADES
        knots = low + np.arange(-3, np.ceil((high - low) * BINS_PER_DECADE) + 4) / BINS_PER_DECADE
        places = np.log10(cell_centres(edges)).clip(low, high)
        splines = interpolate.BSpline.design_matrix(places, knots, 3, extrapolate=True).T.tocsr()
        return cls(edges, splines, knots[2:-2], np.add.reduceat(filters.weights, starts, axis=1))

    def term(self, weights: Array) -> Term:
        """Return a function from the fit's parameters to weighted sums Σ weight·S of the spectrum.

        S is the smooth part of the dephasing spectrum, on a grid of frequencies. `weights` has a
        row for each sum, and a column for each interval of that grid. The function returns the
        sums, and their derivatives by the parameters.
        """
        by_cell = np.ascontiguousarray(weights.T)

        def summed(values: Values) -> tuple[Array, Slopes]:
            level = np.exp((values["log_level"] @ self.splines).clip(max=_LARGEST_LOG_LEVEL))
            entries = self.splines.data * level[self.splines.indices]
            scaled = sparse.csr_array(
                (entries, self.splines.indices, self.splines.indptr), self.splines.shape
            )
            slopes = (scaled @ by_cell).T
            return slopes.sum(axis=1), {"log_level": slopes}

        return summed

    def terms(self, weigh: Weigh, lines: int) -> list[Term]:
        """Functions of the fit's parameters that add up to weighted integrals of the spectrum.

        The first is for the spectrum's smooth part, and one follows for each of its narrow peaks,
        whose number is `lines`. `weigh` takes the edges of frequency bands in Hz, and returns the
        weight of each band in each integral, as (integral, band).
        """
        return [self.term(weigh(self.edges)), *(line_term(n, weigh) for n in range(lines))]


def smoothness(start: Array, roughness: float = _STIFF_ROUGHNESS) -> Prior:
    """The Gaussian prior that keeps a fitted noise spectrum S smooth.

    It is on the spline coefficients of ln S, and its mean `start` is a power law. The second
    differences of the coefficients have the standard deviation `roughness`.
    """
    identity = np.eye(len(start))
    bends = np.diff(identity, 2, axis=0) / roughness
    levels = identity / np.sqrt(len(start)) / _LEVEL_RANGE
    return Prior(start, np.vstack([bends, levels]))


class Line(NamedTuple):
    """A spectral line: its `variance` in rad²/s², `centre` in Hz, and `width` as σ in ln f."""

    variance: float
    centre: float
    width: float

    @property
    def is_narrow(self) -> bool:
        """Whether the spectral peak's full width at half height is under an eighth of a decade.

        That is the width of one frequency bin of the reported spectrum.
        """
        return bool(self.width < BIN_SIGMA)


def line_at(number: int, values: Values) -> Line:
    """The spectral line with this `number`, from the `values` of the fit's parameters."""
    return Line(*(float(np.exp(values[name][0])) for name in line_names(number)))


def line_names(number: int) -> list[str]:
    """The names of a spectral line's three fit parameters: its variance, centre and width."""
    return [f"line[{number}].{key}" for key in _LINE_KEYS]


def line_term(number: int, weigh: Weigh) -> Term:
    """Return a function from the fit's parameters to weighted integrals of one spectral peak.

    `number` says which narrow peak of the noise spectrum. `weigh` takes the edges of frequency
    bands in Hz, and returns the (integral, band) weights. The bands are chosen to resolve the peak,
    so it may have any width. The function returns the derivatives of the integrals too.
    """

    def summed(values: Values) -> tuple[Array, Slopes]:
        line = line_at(number, values)
        edges = line.centre * np.exp(line.width * _LINE_STEPS)
        height = np.exp(-(_LINE_STEPS**2) / 2) / np.sqrt(2 * np.pi)
        # The share of the line below each edge, and its derivatives by ln centre and ln width
        below = [special.ndtr(_LINE_STEPS), -height / line.width, -height * _LINE_STEPS]
        band_means = line.variance / 2 * np.diff(below) / np.diff(edges)
        sums = weigh(edges) @ band_means.T
        return sums[:, 0], dict(zip(line_names(number), sums.T[..., None], strict=True))

    return summed


def as_decay(term: Term, filters: CurveFilters) -> Term:
    """Turn a function for I_Z = 2 ∫ S F df into one for the decay 2 I_Z of every data point.

    S is the dephasing spectrum, F is a point's filter function, and its coherence is exp(−2 I_Z).
    `term` gives I_Z and its derivatives from the fit's parameters, but only for the points whose F
    was computed. `filters` interpolates the other points.
    """

    def decay(values: Values) -> tuple[Array, Slopes]:
        overlap, slopes = term(values)
        row_slopes = {name: filters.interpolation @ (2 * slope) for name, slope in slopes.items()}
        return filters.interpolation @ (2 * overlap), row_slopes

    return decay
