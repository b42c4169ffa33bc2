"""The joint fit of all the decay curves: a smooth spectrum, lines, T1, fringes and the scales.

The second differences of ln S have a Gaussian prior, whose width is the one under which the data
are most likely. A line, or a scale of its own for one curve, is added wherever it lowers χ² by more
than chance would.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import special

from qcns.arrays import Array
from qcns.coherence.curve_shapes import FEWEST_FOR_SHAPE, shapes_of
from qcns.coherence.curve_start import (
    STATED_SCALE,
    by_row,
    curve_rows,
    smoothness,
    starting_parameters,
)
from qcns.coherence.model import (
    CurveFilters,
    CurveRows,
    Scales,
    cell_centres,
    own_scale_names,
)
from qcns.coherence.scatter import chance_of, point_errors, widened
from qcns.coherence.smooth_noise import SmoothNoise, as_decay, line_names, line_term
from qcns.datasets.points import Points
from qcns.datasets.probabilities import binomial_stderr
from qcns.fitting.fitter import Estimate, Parameter, Prior, Whitening
from qcns.qubit.readings import Term

POOR_FIT = 1e-3  # the p-value under which a model is rejected
FALSE_ALARMS = 0.005  # the chance that noise alone passes for a line, or for a curve's own scale
_ROUGHNESS = np.geomspace(0.01, 1, 17)  # the second differences of ln S that are tried
_NARROWEST, _WIDEST = 1e-5, 0.15  # σ of a line, over its centre
_STARTING_WIDTHS = (0.001, 0.005, 0.03, 0.1)
_MOST_LINES = 4


@dataclass(frozen=True)
class CurveFit:
    """The `estimate` of the model with so many `lines`. The curves in `own` have left their scale.

    `scatter_freedom` is how well the errors themselves are known, and is infinite if they were
    given.
    """

    rows: CurveRows
    filters: CurveFilters
    noise: SmoothNoise
    estimate: Estimate
    scatter_freedom: float
    lines: int = 0
    own: tuple[int, ...] = ()

    @classmethod
    def start(cls, points: Points) -> Self:
        """The fit of a stiff spline. A stated scale is loose until the data have agreed with it."""
        scales, filters = Scales.of(points), CurveFilters.of(points)
        shapes = shapes_of(points, scales)
        sizes = by_row(points, shapes, "amplitude", 1)
        sizes = np.where(scales.is_open[scales.of_row], sizes, scales.contrast[scales.of_row])
        residual = by_row(points, shapes, "residual", np.nan)
        stderr, freedom = point_errors(points, sizes, residual, 0 * sizes)
        rows, noise = curve_rows(points, scales, shapes, stderr), SmoothNoise.of(filters)
        model = rows.model([as_decay(noise.term(noise.weights), filters)], ())
        parameters = starting_parameters(rows, shapes, noise)
        estimate = Estimate(model, parameters, points.value, Whitening(stderr))
        fit = cls(rows, filters, noise, estimate, freedom).fitted(estimate)
        fit = fit.with_scatter().with_stated_scales()
        return fit.fitted(fit.estimate)

    def fitted(self, estimate: Estimate, **changes: Any) -> Self:
        """The optimum from another `estimate`, with any `changes` to the lines or the scales."""
        changed = replace(self, **changes)
        if changes:
            estimate = replace(estimate, model=self.rows.model(changed.noise_terms(), changed.own))
        return replace(changed, estimate=estimate.optimum(1e-4, 40))

    def noise_terms(self) -> list[Term]:
        """The terms of the decay 2 I_Z of each point."""
        lines = (line_term(n, self.filters.sequences.weights) for n in range(self.lines))
        return [as_decay(x, self.filters) for x in (self.noise.term(self.noise.weights), *lines)]

    @property
    def used(self) -> Array:
        return np.isfinite(self.estimate.errors.stderr)

    def wave(self) -> Array:
        """The coherence of each row with its fringes, times its `swing`, plus its `rest`."""
        return self.estimate.slopes["contrast"].sum(axis=1)

    def by_overlap(self) -> Array:
        """The change of each row's reading with its I_Z."""
        model: Any = self.estimate.model
        return -2 * replace(model, offset=())(self.estimate.values)[0]

    def line_values(self) -> Array:
        """The variance in rad²/s², the centre in Hz and the relative σ of each line: (line, 3)."""
        values = [self.estimate.values[x] for n in range(self.lines) for x in line_names(n)]
        return np.exp(values).reshape(-1, 3)

    def is_poor(self, rows: Array | bool = True) -> bool:
        """Whether χ² of these rows is more than chance would give."""
        rows = rows & self.used
        freedom = self.estimate.freedom * rows.sum() / self.used.sum()
        chi_square = np.sum(self.estimate.residual[rows] ** 2)
        return freedom >= 1 and chance_of(chi_square, freedom, self.scatter_freedom) < POOR_FIT

    def with_scatter(self) -> Self:
        """The present values with new errors: from the residuals, or from the expected counts."""
        points, estimate = self.rows.points, self.estimate
        if not (np.isnan(points.stderr).any() or points.shots.any()):
            return self
        sizes = self.rows.scales.contrast[self.rows.scales.of_row]
        residual, modes = estimate.data - estimate.predicted, estimate.fitted_modes
        is_polar = points.sequences.dephases() | (self.rows.rest != 0)
        polarisation = np.where(is_polar, self.wave(), 1 - 2 * self.wave())
        stderr, freedom = point_errors(points, sizes, residual, polarisation, modes)
        # A point's own counts would give a lucky draw a smaller error, and so bias the fit.
        shots = points.shots.clip(1)
        expected, drawn = (
            binomial_stderr((1 + x) / 2, shots) for x in (estimate.predicted, points.value)
        )
        stderr *= np.where(points.shots, np.clip(expected / drawn, 0.5, 2), 1)
        estimate = replace(estimate, errors=Whitening(stderr))
        return replace(self, estimate=estimate, scatter_freedom=freedom)

    def settled(self) -> Self:
        """The fit at its optimum, with the errors that its residuals give."""
        renewed = self.with_scatter()
        return self if renewed is self else renewed.fitted(renewed.estimate)

    def with_best_roughness(self) -> Self:
        """The fit at the roughness with the most evidence, in the linear approximation."""
        estimate = self.estimate
        curvature, pull = (
            estimate.jacobian.T @ estimate.jacobian,
            estimate.residual @ estimate.jacobian,
        )
        [prior] = (x.prior for x in estimate.parameters if x.name == "log_level" and x.prior)

        def at(roughness: float) -> Estimate:
            return estimate.changed("log_level", prior=smoothness(prior.mean, roughness))

        def cost(roughness: float) -> float:
            trial = at(roughness)
            residual, matrix = trial.prior_residual, trial.prior_jacobian
            precision, gradient = curvature + matrix.T @ matrix, pull + residual @ matrix
            size = np.sqrt(precision.diagonal()) + 1e-300
            precision = precision / size / size[:, None] + 1e-13 * np.eye(len(size))
            left = residual @ residual - gradient / size @ np.linalg.solve(
                precision, gradient / size
            )
            volume = np.linalg.slogdet(precision)[1] + 2 * np.log(size).sum()
            return left + volume + 2 * (len(prior.mean) - 2) * np.log(roughness)

        return self.fitted(at(min(_ROUGHNESS, key=cost)))

    def line_search(self, edges: Array, weights: Array) -> tuple[Array, Array]:
        """For a narrow line in each cell: its best variance, and the standard error of that."""
        estimate, spread = self.estimate, self.filters.spread
        slope, filters = estimate.errors @ self.by_overlap(), weights / (2 * np.diff(edges))
        absorbed = (spread.T @ (slope[:, None] * estimate.fitted_modes)).T @ filters
        alone = np.einsum("n,nc,nc->c", spread.T @ slope**2, filters, filters)
        precision = np.maximum(alone - (absorbed**2).sum(axis=0), 1e-9 * alone + 1e-150)
        return spread.T @ (slope * estimate.residual) @ filters / precision, precision**-0.5

    @property
    def line_threshold(self) -> float:
        """The fall of χ² that a line must give. Noise has one chance per sequence to mimic it."""
        sigmas = math.sqrt(2 * math.log(self.used.sum() / FALSE_ALARMS))
        return widened(sigmas, self.scatter_freedom) ** 2

    def threshold_at(self, centre: float) -> float:
        """The fall of χ² that a line at this frequency in Hz must give.

        Above the band the harmonics give noise far more chances. Rice's formula counts √(2π)·z·fT
        of them for an excursion of z standard errors.
        """
        if centre < self.filters.peaks.max():
            return self.line_threshold
        cycles = centre * self.filters.sequences.duration.max()
        chances = max(math.sqrt(2 * math.pi * self.line_threshold) * cycles, self.used.sum())
        return widened(math.sqrt(2 * math.log(chances / FALSE_ALARMS)), self.scatter_freedom) ** 2

    def cost(self, errors: Whitening) -> float:
        """χ² under these errors, plus the fall of it that each line and own scale had to give."""
        lines = sum(map(self.threshold_at, self.line_values()[:, 1]))
        added = lines + len(self.own) * self.scale_threshold
        return replace(self.estimate, errors=errors).chi_square + added

    def with_next_line(self, rival: float, highest: float) -> Self | None:
        """The fit with one more line, if that lowers χ² by enough, and by more than a `rival`.

        The search goes up to the `highest` frequency, in Hz.
        """
        variance, stderr = self.line_search(self.filters.edges, self.filters.weights)
        centres = cell_centres(self.filters.edges)
        gain = np.where((variance > 0) & (centres < highest), variance / stderr, 0) ** 2
        if self.lines == _MOST_LINES or gain.max() < max(self.line_threshold, rival) / 2:
            return None
        cell = gain.argmax()
        ranges = np.log([(1e-30, 1e40), (centres[1], centres[-1]), (_NARROWEST, _WIDEST)])

        def first_fall(width: float) -> float:
            line = dict(zip(line_names(0), np.log([[1], [centres[cell]], [width]]), strict=True))
            decay = as_decay(line_term(0, self.filters.sequences.weights), self.filters)(line)[0]
            return self.estimate.fall_with((self.by_overlap() * decay)[:, None])

        width = max(_STARTING_WIDTHS, key=first_fall)
        starts = np.log([variance[cell], centres[cell], width])
        added = [
            Parameter(name, "1", start, low, high, Prior.normal(start, 30), scale)
            for name, start, (low, high), scale in zip(
                line_names(self.lines), starts, ranges, (0.3, width, 0.3), strict=True
            )
        ]
        estimate = replace(self.estimate, parameters=[*self.estimate.parameters, *added])
        best = self.fitted(estimate, lines=self.lines + 1)
        fall = self.estimate.misfit - best.estimate.misfit
        return best if fall > max(self.threshold_at(best.line_values()[-1, 1]), rival) else None

    def without_line(self, number: int) -> Self:
        """The fit with one line switched off."""
        estimate, (variance, *_) = self.estimate, line_names(number)
        for name in line_names(number):
            estimate = estimate.changed(name, free=False)
        return self.fitted(estimate.changed(variance, start=-100))

    @property
    def scale_threshold(self) -> float:
        """The fall of χ² for which one of the curves may leave its shared scale."""
        sigmas = math.sqrt(2 * math.log(len(self.rows.points.first_rows) / FALSE_ALARMS))
        return widened(sigmas, self.scatter_freedom) ** 2

    def scale_falls(self) -> Array:
        """How far χ² would fall if each curve had a contrast and an offset of its own."""
        points, of_row = self.rows.points, self.rows.scales.of_row
        slopes, falls = np.transpose([self.wave(), points.lopsided]), []
        for curve, first in enumerate(points.first_rows):
            rows = (points.curve == curve) & self.used
            is_shared = (points.curve[of_row == of_row[first]] != curve).any()
            may_leave = is_shared and rows.sum() > FEWEST_FOR_SHAPE and curve not in self.own
            falls.append(self.estimate.fall_with(slopes * rows[:, None]) if may_leave else 0)
        return np.array(falls)

    def with_own_scale(self, curve: int) -> Self:
        scales = self.rows.scales
        size = abs(scales.contrast[scales.of_row[self.rows.points.first_rows[curve]]])
        added = [
            Parameter(name, "as read", 0, prior=Prior.normal(0, size), scale=0.3 * size)
            for name in own_scale_names(curve)
        ]
        estimate = replace(self.estimate, parameters=[*self.estimate.parameters, *added])
        return self.fitted(estimate, own=(*self.own, curve))

    def without_needless_scales(self) -> Self:
        """The fit with each curve back in its shared scale, where the data no longer reject it."""
        needless = [
            curve
            for curve in self.own
            if self.estimate.surprise(dict.fromkeys(own_scale_names(curve), np.zeros(1)))
            < self.scale_threshold
        ]
        if not needless:
            return self
        names = [name for curve in needless for name in own_scale_names(curve)]
        kept = [x for x in self.estimate.parameters if x.name not in names]
        own = tuple(curve for curve in self.own if curve not in needless)
        return self.fitted(replace(self.estimate, parameters=kept), own=own)

    def with_stated_scales(self) -> Self:
        """The present values with each stated scale held to 1%, unless the data reject that."""
        scales, estimate = self.rows.scales, self.estimate
        stated = {"contrast": scales.contrast, "offset": scales.offset}
        limit = widened(math.sqrt(special.chdtri(2, FALSE_ALARMS)), self.scatter_freedom) ** 2
        for scale in np.flatnonzero(scales.is_stated):
            is_this, stderr = (
                np.arange(len(scales.contrast)) == scale,
                STATED_SCALE * scales.contrast[scale],
            )
            claim = {name: np.where(is_this, value, np.nan) for name, value in stated.items()}
            if estimate.surprise(claim, stderr) < limit:
                for x in (x for x in estimate.parameters if x.name in stated and x.prior):
                    spread = np.where(is_this, stderr, 1 / x.prior.root.diagonal())  # type: ignore[union-attr]
                    estimate = estimate.changed(x.name, prior=Prior.normal(stated[x.name], spread))
        return replace(self, estimate=estimate)


def fit_curves(points: Points) -> CurveFit:
    """The joint fit of all the curves, with any lines and own scales that the data need.

    The many harmonics above the band can mimic a sharp feature within it. So a fit with a line up
    there must beat the best fit that has none.
    """
    start = CurveFit.start(points)
    fit, top = _completed(start, math.inf), start.filters.peaks.max()
    if (fit.line_values()[:, 1] > top).any():
        return min(_completed(start, top), fit, key=lambda x: x.cost(fit.estimate.errors))
    return fit


def _completed(fit: CurveFit, highest: float) -> CurveFit:
    """The fit with its lines up to the `highest` frequency in Hz, its own scales and its roughness.

    Lines are looked for under a stiff spline, as a rough one would bend to mimic them.
    """
    while True:
        falls = fit.scale_falls()
        leaves = falls.max() > fit.scale_threshold
        if richer := fit.with_next_line(falls.max() * leaves, highest):
            fit = richer.settled()
        elif leaves:
            fit = fit.with_own_scale(int(falls.argmax())).settled()
        else:
            break
    fit = fit.with_best_roughness().without_needless_scales()
    return fit.with_scatter().with_stated_scales().with_best_roughness()
