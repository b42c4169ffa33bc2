"""A spectrum of any smooth shape, and narrow lines on it, as terms of the one model.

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
_MERGED = 4  # cells, for the smooth part
_BEYOND = 1.5  # decades past the main peaks that the spline reaches; it is level further out
_LINE_STEPS = np.linspace(-4.5, 4.5, 28)  # the edges of a line's own bands, in its σ
_LEVEL_RANGE = 7.0  # the prior's standard deviation of ln S, which keeps a flat curve's fit finite
_STIFF = 0.1  # the second differences of ln S under which lines are looked for


@dataclass(frozen=True)
class SmoothNoise:
    """The spline on merged cells: their `edges` in Hz, and the (coefficient, cell) `splines`.

    `knots` holds log₁₀ f of each coefficient, and `weights` is the (node, cell) matrix to I_Z.
    """

    edges: Array
    splines: sparse.csr_array
    knots: Array
    weights: Array

    @classmethod
    def of(cls, filters: CurveFilters) -> Self:
        starts = np.append(0, np.arange(1, len(filters.edges) - 1, _MERGED))
        edges = np.append(filters.edges[starts], filters.edges[-1])
        low = np.log10(filters.peaks.min()) - _BEYOND
        high = np.log10(filters.peaks.max()) + _BEYOND
        knots = low + np.arange(-3, np.ceil((high - low) * BINS_PER_DECADE) + 4) / BINS_PER_DECADE
        places = np.log10(cell_centres(edges)).clip(low, high)
        splines = interpolate.BSpline.design_matrix(places, knots, 3, extrapolate=True).T.tocsr()
        return cls(edges, splines, knots[2:-2], np.add.reduceat(filters.weights, starts, axis=1))

    def term(self, weights: Array) -> Term:
        """The sums of the spline's levels with these (row, cell) weights."""
        by_cell = np.ascontiguousarray(weights.T)

        def summed(values: Values) -> tuple[Array, Slopes]:
            level = np.exp((values["log_level"] @ self.splines).clip(max=100))
            entries = self.splines.data * level[self.splines.indices]
            scaled = sparse.csr_array(
                (entries, self.splines.indices, self.splines.indptr), self.splines.shape
            )
            slopes = (scaled @ by_cell).T
            return slopes.sum(axis=1), {"log_level": slopes}

        return summed

    def terms(self, weigh: Weigh, lines: int) -> list[Term]:
        """The weighted sums of the whole spectrum: the spline's term, and each line's."""
        return [self.term(weigh(self.edges)), *(line_term(n, weigh) for n in range(lines))]


def smoothness(start: Array, roughness: float = _STIFF) -> Prior:
    """The prior of ln S: Gaussian second differences of this size, about a straight `start`."""
    identity = np.eye(len(start))
    bends = np.diff(identity, 2, axis=0) / roughness
    levels = identity / np.sqrt(len(start)) / _LEVEL_RANGE
    return Prior(start, np.vstack([bends, levels]))


class Line(NamedTuple):
    """A line's `variance` in rad²/s², its `centre` in Hz, and its σ in ln f as the `width`."""

    variance: float
    centre: float
    width: float

    @property
    def is_narrow(self) -> bool:
        """Whether its full width at half height is under that of a bin."""
        return bool(self.width < BIN_SIGMA)


def line_at(number: int, values: Values) -> Line:
    """One of the lines, from the values of the parameters."""
    return Line(*(float(np.exp(values[name][0])) for name in line_names(number)))


def line_names(number: int) -> list[str]:
    """The names of the three parameters of a line: its variance, centre and width."""
    return [f"line[{number}].{key}" for key in _LINE_KEYS]


def line_term(number: int, weigh: Weigh) -> Term:
    """The weighted sums of one line. It has bands of its own, so it may have any width."""

    def summed(values: Values) -> tuple[Array, Slopes]:
        line = line_at(number, values)
        edges = line.centre * np.exp(line.width * _LINE_STEPS)
        height = np.exp(-(_LINE_STEPS**2) / 2) / np.sqrt(2 * np.pi)
        # The share of the line below each edge, and its derivatives by ln centre and ln width
        below = [special.ndtr(_LINE_STEPS), -height / line.width, -height * _LINE_STEPS]
        sums = weigh(edges) @ (line.variance / 2 * np.diff(below) / np.diff(edges)).T
        return sums[:, 0], dict(zip(line_names(number), sums.T[..., None], strict=True))

    return summed


def as_decay(term: Term, filters: CurveFilters) -> Term:
    """A term for I_Z at the nodes, as one for the decay 2 I_Z of every point."""

    def decay(values: Values) -> tuple[Array, Slopes]:
        overlap, slopes = term(values)
        spread = {name: filters.spread @ (2 * slope) for name, slope in slopes.items()}
        return filters.spread @ (2 * overlap), spread

    return decay
