"""The state of the joint fit: a smooth spectrum, any lines, T1, the tones and the scales."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from qcns.arrays import Array
from qcns.coherence.curves import expected_errors
from qcns.coherence.joint.filters import CurveFilters
from qcns.coherence.joint.rows import Rows
from qcns.coherence.joint.scatter import Scatter, row_errors
from qcns.coherence.joint.spectrum_terms import Line, SmoothNoise, as_decay, line_at, line_term
from qcns.coherence.relaxation import Relaxation
from qcns.coherence.statistics import POOR_FIT, chance_of
from qcns.fitting.fitter import Estimate, Whitening
from qcns.qubit.readings import Term

_TOLERANCE = 1e-4  # of χ², which is under the change by one standard error for 10,000 points
_MOST_STEPS = 40  # Only a fit that creeps along a flat valley needs more


@dataclass(frozen=True)
class JointFit:
    """The `estimate` of the model of the `rows`, with so many lines.

    `scatter` has the error of every row, even of those that are `left_out`. The curves in `own`
    have left the scale that they shared. The unknown scales in `tied` are held to each other.
    """

    rows: Rows
    filters: CurveFilters
    noise: SmoothNoise
    relaxation: Relaxation
    estimate: Estimate
    scatter: Scatter
    left_out: Array
    line_count: int = 0
    own: tuple[int, ...] = ()
    tied: tuple[int, ...] = ()

    def fitted(self, estimate: Estimate, **changes: Any) -> Self:
        """The optimum from another `estimate`, with any `changes` to the lines or the scales."""
        changed = replace(self, **changes)
        if changes:
            estimate = replace(estimate, model=self.rows.model(changed.noise_terms(), changed.own))
        return replace(changed, estimate=estimate.optimum(_TOLERANCE, _MOST_STEPS))

    def noise_terms(self) -> list[Term]:
        """The terms of the decay 2 I_Z of each row."""
        terms = [self.noise.term(self.noise.weights)]
        terms += [line_term(n, self.filters.sequences.weights) for n in range(self.line_count)]
        return [as_decay(term, self.filters) for term in terms]

    @property
    def used(self) -> Array:
        """Which rows take part in the fit."""
        return np.isfinite(self.estimate.errors.stderr)

    def lines(self) -> list[Line]:
        return [line_at(number, self.estimate.values) for number in range(self.line_count)]

    def wave(self) -> Array:
        """The coherence of each row, with its fringes and its sign."""
        return self.estimate.slopes["contrast"].sum(axis=1)

    def signal(self) -> Array:
        """The reading of each row, less its offset."""
        model: Any = self.estimate.model
        return replace(model, offset=())(self.estimate.values)[0]

    def by_overlap(self) -> Array:
        """The change of each row's reading with its I_Z."""
        return -2 * self.signal()

    def is_poor(self, among: Array | bool = True) -> bool:
        """Whether χ² of these rows is more than chance would give."""
        among = among & self.used
        freedom = self.estimate.freedom * among.sum() / self.used.sum()
        chi_square = np.sum(self.estimate.residual[among] ** 2)
        return freedom >= 1 and chance_of(chi_square, freedom, self.scatter.freedom) < POOR_FIT

    def leaving_out(self, left_out: Array) -> Self:
        """The present values, with other rows left out."""
        errors = Whitening(np.where(left_out, np.inf, self.scatter.stderr))
        return replace(self, estimate=replace(self.estimate, errors=errors), left_out=left_out)

    def with_new_errors(self) -> Self:
        """The present values with new errors: from the residuals, or from the expected counts."""
        rows = self.rows
        if not (np.isnan(rows.stderr).any() or rows.shots.any()):
            return self
        predicted = self.estimate.predicted
        residual = np.where(self.left_out, np.nan, rows.value - predicted)
        scatter = row_errors(rows, residual, self.wave(), self.estimate.fitted_modes)
        stderr = expected_errors(scatter.stderr, rows.shots, rows.value, predicted)
        return replace(self, scatter=Scatter(stderr, scatter.freedom)).leaving_out(self.left_out)

    def settled(self) -> Self:
        """The fit at its optimum, with the errors that its residuals give."""
        renewed = self.with_new_errors()
        return self if renewed is self else renewed.fitted(renewed.estimate)
