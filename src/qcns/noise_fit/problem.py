"""The fit of a noise model's shapes, with its levels solved for exactly at each step.

Each component is a level times a shape, and the overlaps are linear in the levels:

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
from qcns.fitting.fitter import Estimate, Whitening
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
    """Measured overlaps to which noise models can be fitted, and the `filters` that gave them.

    `whitening` is the matrix that turns the overlaps' errors into independent ones of size 1.
    """

    filters: Filters
    overlap: Array
    whitening: Whitening

    @cached_property
    def target(self) -> Array:
        """The whitened overlaps, whose errors are independent and of size 1."""
        return self.whitening @ self.overlap

    def columns(self, components: Sequence[Component]) -> Array:
        """The whitened overlaps of each component at a level of 1: (probe, component)."""
        overlaps = [self.filters.overlaps(at_unit_level(component)) for component in components]
        return np.transpose([self.whitening @ overlap for overlap in overlaps])

    def best_levels(self, components: Sequence[Component], columns: Array) -> Array:
        """The components' levels ≥ 0 that fit the overlaps best. A fixed level keeps its value.

        `columns` has the whitened overlaps of each component at a level of 1: (probe, component).
        """
        is_free = _has_free_level(components)
        levels = np.where(is_free, 0.0, [component[LEVEL] for component in components])
        unexplained = self.target - columns @ levels
        is_fitted = is_free & columns.any(axis=0)
        if is_fitted.any() and unexplained.any():
            levels[is_fitted] = nonnegative_least_squares(columns[:, is_fitted], unexplained)
        return levels

    def residual(self, components: Sequence[Component]) -> Array:
        """The measured overlaps less those of the components at their best levels, whitened."""
        columns = self.columns(components)
        return self.target - columns @ self.best_levels(components, columns)

    def optimum(self, start: Sequence[Component]) -> Candidate:
        """Fit the shapes and levels of a noise model's components, from their values in `start`."""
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
    """The whitened overlaps of a noise model as a function of its shapes, at the best levels."""

    def __init__(self, problem: Problem, start: Sequence[Component]) -> None:
        self._problem = problem
        self._start = start
        # A step in one component's shape leaves the overlaps of the others as they are.
        self._known_overlaps: dict[str, Array] = {}

    def __call__(self, values: Values) -> tuple[Array, Slopes]:
        """The whitened overlaps for these values of the shapes, and their derivatives by each.

        The derivatives are Kaufman's: those at fixed levels, less what the free levels can absorb.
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
        """The noise model's components with these values of the shapes, at their best levels."""
        shapes, _, levels = self._solve(values)
        return [shape | {LEVEL: float(level)} for shape, level in zip(shapes, levels, strict=True)]

    def _solve(self, values: Values) -> tuple[list[Component], Array, Array]:
        """The components at a level of 1, their whitened overlaps, and their best levels."""
        components = with_values(_NOISE, self._start, values)
        shapes = [at_unit_level(component) for component in components]
        overlaps = np.transpose([self._overlaps(shape) for shape in shapes])
        columns = self._problem.whitening @ overlaps
        return shapes, columns, self._problem.best_levels(self._start, columns)

    def _overlaps(self, shape: Component) -> Array:
        """The overlaps of one component, which are computed only once for each shape."""
        key = repr(shape)
        if key not in self._known_overlaps:
            self._known_overlaps[key] = self._problem.filters.overlaps(shape)
        return self._known_overlaps[key]


def _has_free_level(components: Sequence[Component]) -> Array:
    """Mark the components whose level is fitted, and not fixed by the user."""
    return np.array([LEVEL in free_keys(component) for component in components])


def _orthonormal_basis(columns: Array) -> Array:
    """An orthonormal basis of the space that the `columns` span, however their lengths differ."""
    return linalg.orth(columns / (np.linalg.norm(columns, axis=0) + TINY))
