"""A spectrum of any smooth shape, and narrow lines on it, as terms of the one model.

ln S is a cubic spline in ln f, whose coefficients are the parameter `log_level`. A line is a
Gaussian in ln f. Its parameters are the logarithms of its variance, its centre and its relative σ.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import interpolate, sparse, special

from qcns.arrays import Array
from qcns.coherence.model import CurveFilters, cell_centres
from qcns.qubit.readings import Slopes, Term, Values

Weigh = Callable[[Array], Array]  # from edges in Hz, to weights (row, band) of a spectrum's means

BINS_PER_DECADE = 8  # and knots of the spline
LINE_KEYS = ("log_variance", "log_centre", "log_width")
_MERGED = 4  # cells, for the smooth part
_BEYOND = 1.5  # decades past the main peaks that the spline reaches; it is level further out
_LINE_STEPS = np.linspace(-4.5, 4.5, 28)  # the edges of a line's own bands, in its σ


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
        low, high = (
            np.log10([filters.peaks.min(), filters.peaks.max()]) + np.array([-1, 1]) * _BEYOND
        )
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


def line_names(number: int) -> list[str]:
    """The names of the three parameters of a line, in the order of `LINE_KEYS`."""
    return [f"line[{number}].{key}" for key in LINE_KEYS]


def line_term(number: int, weigh: Weigh) -> Term:
    """The weighted sums of one line. It has bands of its own, so it may have any width."""

    def summed(values: Values) -> tuple[Array, Slopes]:
        variance, centre, sigma = (np.exp(values[name][0]) for name in line_names(number))
        edges, height = centre * np.exp(sigma * _LINE_STEPS), np.exp(-(_LINE_STEPS**2) / 2)
        height /= np.sqrt(2 * np.pi)
        below = [special.ndtr(_LINE_STEPS), -height / sigma, -height * _LINE_STEPS]
        sums = weigh(edges) @ (variance / 2 * np.diff(below) / np.diff(edges)).T
        return sums[:, 0], dict(zip(line_names(number), sums.T[..., None], strict=True))

    return summed


def as_decay(term: Term, filters: CurveFilters) -> Term:
    """A term for I_Z at the nodes, as one for the decay 2 I_Z of every point."""

    def decay(values: Values) -> tuple[Array, Slopes]:
        overlap, slopes = term(values)
        spread = {name: filters.spread @ (2 * slope) for name, slope in slopes.items()}
        return filters.spread @ (2 * overlap), spread

    return decay
