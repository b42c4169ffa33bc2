"""A smooth spectrum, and any narrow lines on it, fitted to decay curves.

ln S is a cubic spline in ln f. Its second differences have a Gaussian prior, whose width is the one
under which the data are most likely. A line is added wherever
it lowers χ² by more than chance would. The parameters are one vector:

    the spline's coefficients; the variance of static noise; κ and δ of the readout;
    and, for each line, the logarithms of its variance, its centre and its relative width.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import interpolate, optimize

from qcns.arrays import Array
from qcns.reconstruction.coherence import Coherence

BINS_PER_DECADE = 8  # and knots of the spline
_MERGED = 4  # cells, for the smooth part
_BEYOND = 1.5  # decades past the main peaks that the spline reaches; it is level further out
_ROUGHNESS = np.geomspace(0.01, 1, 17)  # the second differences of ln S that are tried
_LEVEL_RANGE = 7.0  # the prior's standard deviation of ln S, which keeps a flat curve's fit finite
_NARROWEST, _WIDEST = 1e-3, 0.15  # σ of a line, over its centre
_MOST_LINES = 4
FALSE_ALARMS = 0.005  # the chance that noise alone passes for a line


@dataclass(frozen=True)
class _Basis:
    """The merged cells: their `centres`, `widths`, (sequence, cell) `weights` and `splines`."""

    centres: Array
    widths: Array
    weights: Array
    splines: Array
    start: Array


def _basis(data: Coherence) -> _Basis:
    starts = np.append(0, np.arange(1, len(data.centres), _MERGED))
    edges, sequences = np.append(data.edges[starts], data.edges[-1]), data.sequences
    centres = np.sqrt(np.maximum(edges[:-1], edges[1] / 4) * edges[1:])
    peaks = np.log10(np.maximum(sequences.pulses, 1) / (2 * sequences.duration))
    low, high = peaks.min() - _BEYOND, peaks.max() + _BEYOND
    knots = low + np.arange(-3, np.ceil((high - low) * BINS_PER_DECADE) + 4) / BINS_PER_DECADE
    splines = interpolate.BSpline.design_matrix(np.log10(centres).clip(low, high), knots, 3)
    # The start is a power law through the levels that the main peaks alone would give.
    levels = np.log(-np.log(data.value.clip(0.05, 0.98)) / (2 * sequences.duration))
    trust = data.used * (1e-3 + (np.abs(data.value - 0.5) < 0.4))
    mean_peak, mean_level = (np.average(x, weights=trust) for x in (peaks, levels))
    slope = trust @ ((peaks - mean_peak) * levels) / (trust @ (peaks - mean_peak) ** 2 + 1e-3)
    start = mean_level + np.clip(slope, -2 * np.log(10), 0) * (knots[2:-2] - mean_peak)
    weights = np.add.reduceat(data.weights, starts, axis=1)
    return _Basis(centres, np.diff(edges), weights, splines.toarray(), start)


@dataclass(frozen=True)
class SmoothSpectrum:
    """The `parameters` under a prior of this `roughness`, with the errors times `widening`."""

    data: Coherence
    basis: _Basis
    parameters: Array
    roughness: float = 0.1
    widening: float = 1.0

    @property
    def _terms(self) -> int:
        return len(self.basis.start)

    @property
    def readout(self) -> Array:
        return self.parameters[self._terms + 1 : self._terms + 3]

    @property
    def lines(self) -> Array:
        """The variance in rad²/s², the centre in Hz and the relative σ of each line: (line, 3)."""
        return np.exp(self.parameters[self._terms + 3 :]).reshape(-1, 3)

    @cached_property
    def smooth(self) -> Array:
        """The spline in each merged cell, in rad²/s."""
        return np.exp((self.basis.splines @ self.parameters[: self._terms]).clip(max=100))

    def line_powers(self, line: Array) -> tuple[slice, Array]:
        """The cells of a line, and its ∫ S df in each with the slopes by its three parameters."""
        variance, centre, sigma = line
        cells = slice(*np.searchsorted(self.data.edges, centre * np.exp([-5 * sigma, 5 * sigma])))
        cells = slice(max(cells.start - 1, 0), min(cells.stop, len(self.data.centres)))
        x = np.log(self.data.centres[cells] / centre) / sigma
        shape = np.exp(-(x**2 - (x**2).min()) / 2) * np.diff(self.data.edges)[cells] / centre
        shape /= shape.sum()
        slopes = [np.ones(len(x)), (x - shape @ x) / sigma, x**2 - shape @ x**2]
        return cells, variance / 2 * shape[:, None] * np.transpose(slopes)

    @cached_property
    def _overlap_and_slopes(self) -> tuple[Array, Array]:
        sequences, widths = self.data.sequences, np.diff(self.data.edges)
        is_ramsey = sequences.pulses == 0
        static = (
            is_ramsey * (sequences.duration / sequences.duration[is_ramsey].max(initial=1e-12)) ** 2
        )
        columns = [
            self.basis.weights @ (self.smooth[:, None] * self.basis.splines),
            static[:, None],
        ]
        overlap = columns[0].sum(axis=1) + static * self.parameters[self._terms]
        for line in self.lines:
            cells, powers = self.line_powers(line)
            columns.append(self.data.weights[:, cells] @ (powers / widths[cells, None]))
            overlap = overlap + columns[-1][:, 0]
        return overlap, np.hstack(columns)

    @property
    def overlap(self) -> Array:
        """I_Z of each sequence."""
        return self._overlap_and_slopes[0]

    @property
    def _sigma(self) -> Array:
        return self.widening * self.data.stderr

    @cached_property
    def residual(self) -> Array:
        """The model less the data, in standard errors."""
        return (self.data.predicted(self.overlap, self.readout) - self.data.value) / self._sigma

    @cached_property
    def jacobian(self) -> Array:
        """The change of the residual with each parameter."""
        by_overlap, by_readout = self.data.slopes(self.overlap, self.readout)
        first, lines = np.hsplit(
            by_overlap[:, None] * self._overlap_and_slopes[1], [self._terms + 1]
        )
        return np.hstack([first, by_readout, lines]) / self._sigma[:, None]

    def _prior(self) -> tuple[Array, Array]:
        """Its residual, and the matrix of which that is a linear function."""
        terms, identity = self._terms, np.eye(len(self.parameters))
        # The rows after the spline's only keep a parameter that nothing fixes from being singular.
        scales = [*[_LEVEL_RANGE * terms**0.5] * terms, 1e3, 1, 1, *[1e3] * self.lines.size]
        bends = np.diff(identity[:terms], 2, axis=0) / self.roughness
        matrix = np.vstack([bends, identity / np.array(scales)[:, None]])
        return matrix @ (
            self.parameters - np.pad(self.basis.start, (0, len(identity) - terms))
        ), matrix

    @cached_property
    def covariance(self) -> Array:
        """That of the parameters, given the data and the prior."""
        system = np.vstack([self.jacobian, self._prior()[1]])
        size = np.linalg.norm(system, axis=0)
        root = np.linalg.inv(np.linalg.qr(system / size, "r")) / size[:, None]
        return root @ root.T

    @property
    def freedom(self) -> float:
        """The number of data, less the effective number of parameters."""
        fitted = (self.jacobian @ self.covariance * self.jacobian).sum()
        return float(self.data.used.sum() - fitted)

    @property
    def misfit(self) -> float:
        """χ², with the prior's part."""
        return float(self.residual @ self.residual + (self._prior()[0] ** 2).sum())

    def optimum(self) -> Self:
        """The most likely parameters at this roughness."""
        latest = [self]

        def at(parameters: Array) -> Any:
            if not np.array_equal(parameters, latest[0].parameters):
                latest[0] = replace(self, parameters=parameters.copy())
            return latest[0]

        low, high = np.full((2, len(self.parameters)), [[-np.inf], [np.inf]])
        low[self._terms], first = 0, self._terms + 3
        low[first + 1 :: 3], high[first + 1 :: 3] = np.log(self.data.centres[[1, -1]])
        low[first + 2 :: 3], high[first + 2 :: 3] = np.log([_NARROWEST, _WIDEST])
        high[first::3] = 100
        found = optimize.least_squares(
            lambda x: np.append(at(x).residual, at(x)._prior()[0]),
            self.parameters.clip(low + 1e-9, high - 1e-9),
            lambda x: np.vstack([at(x).jacobian, at(x)._prior()[1]]),
            bounds=(low, high),
            ftol=1e-4,
            max_nfev=40,
            x_scale=np.sqrt(self.covariance.diagonal()).clip(max=0.3),
        )
        return at(found.x)

    def with_best_roughness(self) -> Self:
        """By the evidence, in the linear approximation about the present parameters."""
        curvature, pull = self.jacobian.T @ self.jacobian, self.jacobian.T @ self.residual

        def cost(roughness: float) -> float:
            residual, matrix = replace(self, roughness=roughness)._prior()
            precision, gradient = curvature + matrix.T @ matrix, pull + matrix.T @ residual
            left = residual @ residual - gradient @ np.linalg.solve(precision, gradient)
            return (
                left + np.linalg.slogdet(precision)[1] + 2 * (self._terms - 2) * np.log(roughness)
            )

        return replace(self, roughness=min(_ROUGHNESS, key=cost)).optimum()

    def line_search(self) -> tuple[Array, Array]:
        """For a narrow line in each merged cell: its best variance, and the standard error."""
        by_overlap = self.data.slopes(self.overlap, self.readout)[0] / self._sigma
        lines = by_overlap[:, None] * self.basis.weights / (2 * self.basis.widths)
        absorbed = self.jacobian.T @ lines
        precision = (lines**2).sum(axis=0) - (absorbed * (self.covariance @ absorbed)).sum(axis=0)
        precision = np.maximum(precision, 1e-9 * (lines**2).sum(axis=0) + 1e-150)
        return -self.residual @ lines / precision, precision**-0.5

    @property
    def line_threshold(self) -> float:
        """The fall of χ² that a line must give. Noise has one chance per sequence to mimic it."""
        return float(2 * np.log(self.data.used.sum() / FALSE_ALARMS))

    def with_next_line(self) -> Self | None:
        """The fit with one more line, if the data call for it."""
        variance, stderr = self.line_search()
        gain = np.where(variance > 0, variance / stderr, 0) ** 2
        if gain.max() < self.line_threshold / 2:
            return None
        cell = gain.argmax()
        starts = (np.log([variance[cell], self.basis.centres[cell], x]) for x in (0.005, 0.03))
        trials = (replace(self, parameters=np.append(self.parameters, x)).optimum() for x in starts)
        best = min(trials, key=lambda trial: trial.misfit)
        return best if self.misfit - best.misfit > self.line_threshold else None


def fit_smooth_spectrum(data: Coherence, *, has_errors: bool) -> SmoothSpectrum:
    """Without errors, they are scaled to the scatter about the fit."""

    def settled(fit: SmoothSpectrum) -> SmoothSpectrum:
        for _ in range(2):
            if not has_errors and fit.freedom > 1:
                scatter = np.sqrt(fit.residual @ fit.residual / fit.freedom)
                fit = replace(fit, widening=max(fit.widening * scatter, 0.01))
            fit = fit.with_best_roughness()
        return fit

    basis = _basis(data)
    # Lines are looked for under a stiff spline, as a rough one would bend to mimic them.
    fit = SmoothSpectrum(data, basis, np.append(basis.start, [0, 0, 0])).optimum()
    fit = fit if has_errors else replace(settled(fit), roughness=fit.roughness).optimum()
    while len(fit.lines) < _MOST_LINES and (richer := fit.with_next_line()):
        fit = richer
    return settled(fit)
