"""Fit a noise model by varying only its shapes, and solving for its levels at each step.

Each component of the model, such as a peak, is a level (its height) times a shape (set by its
centre, width or exponent). The data are overlaps, which are integrals of the spectrum times a
filter function. They are linear in the levels:

    overlaps = Σ level · column(shape).

Solving for the levels by non-negative least squares is called variable projection. It keeps the
search from being trapped where a line's height trades against its width.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from qcns.arrays import Array
from qcns.coherence.statistics import TINY
from qcns.fitting.fitter import Estimate
from qcns.fitting.whitening import Whitening
from qcns.noise.models import free_keys
from qcns.noise_fit.noise_terms import (
    LEVEL,
    Component,
    at_unit_level,
    noise_parameters,
    parameter_name,
    shape_derivative,
    with_values,
)
from qcns.noise_fit.overlaps import Filters
from qcns.qubit.readings import Slopes, Values
from qcns.reconstruction.inversion import nonnegative_least_squares

_NOISE = ""  # the noise's name in the names of the parameters, which never leave this module
_TOLERANCE = 1e-6  # the share of χ² that a step of the fit must gain
_MOST_STEPS = 60


@dataclass(frozen=True)
class Candidate:
    """The fitted `components` of a noise model, and the `chi_square` that they leave."""

    components: list[Component]
    chi_square: float


@dataclass(frozen=True)
class Problem:
    """The data to which noise models are fitted, with the methods that do the fit.

    `overlap` has the measured integrals 2 ∫ S F df of the noise spectrum S, one for each filter
    function F in `filters`. `whitening` is the matrix that turns their errors into independent ones
    of size 1.
    """

    filters: Filters
    overlap: Array
    whitening: Whitening

    @cached_property
    def target(self) -> Array:
        """The measured data of a fit, transformed to have independent errors of size 1."""
        return self.whitening @ self.overlap

    def columns(self, components: Sequence[Component]) -> Array:
        """The design matrix for fitting the heights of a noise model's `components`.

        Each column has the data that one component would give at a height of 1, transformed so that
        the measurement's errors are independent and of size 1.
        """
        overlaps = [self.filters.overlaps(at_unit_level(component)) for component in components]
        return np.transpose([self.whitening @ overlap for overlap in overlaps])

    def best_levels(self, components: Sequence[Component], columns: Array) -> Array:
        """The heights ≥ 0 of a noise model's `components` that fit the measured data best.

        `columns` is the error-weighted design matrix, with a column for each component at a height
        of 1. A height that the user has fixed keeps its value.
        """
        is_free = _has_free_level(components)
        levels = np.where(is_free, 0.0, [component[LEVEL] for component in components])
        unexplained = self.target - columns @ levels
        is_fitted = is_free & columns.any(axis=0)
        if is_fitted.any() and unexplained.any():
            levels[is_fitted] = nonnegative_least_squares(columns[:, is_fitted], unexplained)
        return levels

    def residual(self, components: Sequence[Component]) -> Array:
        """The measured data minus a noise model's prediction, weighted by the data's errors.

        The model's `components` keep their shapes, but get the heights that fit best.
        """
        columns = self.columns(components)
        return self.target - columns @ self.best_levels(components, columns)

    def optimum(self, start: Sequence[Component]) -> Candidate:
        """Fit a noise model to the measured data, and return its components and its χ².

        `start` lists the components, such as a power law and peaks, with their starting values.
        """
        model = _ProjectedModel(self, start)
        parameters = noise_parameters(self.filters, _NOISE, start)
        shapes = [parameter for parameter in parameters if not parameter.name.endswith(LEVEL)]
        unit_errors = Whitening(np.ones(len(self.overlap)))
        fit = Estimate(model, shapes, self.target, unit_errors).optimum(_TOLERANCE, _MOST_STEPS)
        return Candidate(model.components(fit.values), fit.chi_square)

    def line_scan(self, others: Sequence[Component]) -> tuple[Array, Array]:
        """Try adding a narrow peak to the noise model `others`, at each of many frequencies.

        Returns the frequencies in MHz, and how far χ² would fall with a peak at each.
        """
        centres, filters = self.filters.line_candidates()
        lines = self.whitening @ filters
        target = self.target
        if others:  # leave out what their levels can explain
            basis = _orthonormal_basis(self.columns(others))
            lines = lines - basis @ (basis.T @ lines)
            target = target - basis @ (basis.T @ target)
        falls = np.maximum(target @ lines, 0) ** 2 / ((lines**2).sum(axis=0) + TINY)
        return centres / 1e6, falls


class _ProjectedModel:
    """A noise model's predicted data, as a function of its exponents, centres and widths alone.

    At each call, the heights of the model's components are solved for by linear least squares. This
    is the method of variable projection.
    """

    def __init__(self, problem: Problem, start: Sequence[Component]) -> None:
        self._problem = problem
        self._start = start
        # A step in one component's shape leaves the overlaps of the others as they are.
        self._known_overlaps: dict[str, Array] = {}

    def __call__(self, values: Values) -> tuple[Array, Slopes]:
        """A noise model's error-weighted prediction of the data, and its derivatives.

        `values` has the exponents, centres and widths, and the components' heights are set to fit
        best. The derivatives by those values use Kaufman's approximation: they are taken at fixed
        heights, less the part that a change of the heights could absorb.
        """
        shapes, columns, levels = self._solve(values)
        filters = self._problem.filters
        basis = _orthonormal_basis(columns[:, (levels > 0) & _has_free_level(self._start)])
        slopes = {}
        for position, shape in enumerate(shapes):
            for key in free_keys(shape):
                if key == LEVEL:
                    continue
                derivative = shape_derivative(filters, shape, key, self._overlaps(shape))
                derivative = self._problem.whitening @ derivative
                projected = derivative - basis @ (derivative @ basis)
                name = parameter_name(_NOISE, position, key)
                slopes[name] = levels[position] * projected[:, None]
        return columns @ levels, slopes

    def components(self, values: Values) -> list[Component]:
        """The noise model's components, with the exponents, centres and widths in `values`.

        Each component gets the height that fits the data best.
        """
        shapes, _, levels = self._solve(values)
        return [shape | {LEVEL: float(level)} for shape, level in zip(shapes, levels, strict=True)]

    def _solve(self, values: Values) -> tuple[list[Component], Array, Array]:
        """Find the best heights of a noise model's components, for the shapes given in `values`.

        Returns the components at a height of 1, the error-weighted data that each of those would
        give, as (data point, component), and the best heights.
        """
        components = with_values(_NOISE, self._start, values)
        shapes = [at_unit_level(component) for component in components]
        overlaps = np.transpose([self._overlaps(shape) for shape in shapes])
        columns = self._problem.whitening @ overlaps
        return shapes, columns, self._problem.best_levels(self._start, columns)

    def _overlaps(self, shape: Component) -> Array:
        """The integral 2 ∫ S F df for each filter function F, cached for the next call.

        S is the spectrum of `shape`, which is one component of a noise model at a height of 1.
        """
        key = repr(shape)
        if key not in self._known_overlaps:
            self._known_overlaps[key] = self._problem.filters.overlaps(shape)
        return self._known_overlaps[key]


def _has_free_level(components: Sequence[Component]) -> Array:
    """Return a mask of a noise model's `components` whose height is fitted, and not fixed."""
    return np.array([LEVEL in free_keys(component) for component in components])


def _orthonormal_basis(columns: Array) -> Array:
    """An orthonormal basis of the space that the `columns` span, however their lengths differ."""
    return linalg.orth(columns / (np.linalg.norm(columns, axis=0) + TINY))
