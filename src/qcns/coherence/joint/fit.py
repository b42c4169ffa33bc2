"""The state of the fit of one dephasing spectrum to all the decay curves together.

It holds a smooth spectrum, any narrow peaks on it, T1, the curves' fringes, and the readout's
contrasts and offsets.
"""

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
from qcns.coherence.statistics import chance_of
from qcns.datasets.fit import POOR_FIT
from qcns.fitting.fitter import Estimate, Prior
from qcns.fitting.whitening import Whitening
from qcns.qubit.readings import Term

_TOLERANCE = 1e-4  # of χ², which is under the change by one standard error for 10,000 points
_MOST_STEPS = 40  # Only a fit that creeps along a flat valley needs more


@dataclass(frozen=True)
class JointFit:
    """The fit of one dephasing spectrum to all the decay curves, whose data points are the `rows`.

    The spectrum is the smooth `noise` plus `line_count` narrow peaks. `filters` holds the points'
    filter functions, `relaxation` holds 1/T1, and `estimate` holds the fitted parameters. `scatter`
    has the standard error of every point, even of those in the mask `left_out`.

    The curves whose numbers are in `unshared` have a readout contrast and offset of their own.
    `tied` holds the positions in `rows.scales` of the unknown contrasts and offsets that are
    assumed to be nearly equal.
    """

    rows: Rows
    filters: CurveFilters
    noise: SmoothNoise
    relaxation: Relaxation
    estimate: Estimate
    scatter: Scatter
    left_out: Array
    line_count: int = 0
    unshared: tuple[int, ...] = ()
    tied: tuple[int, ...] = ()

    def fitted(self, estimate: Estimate, **changes: Any) -> Self:
        """Fit the spectrum again, from the starting values, priors and errors of this `estimate`.

        `changes` holds new values of fields that alter the model, such as `line_count`.
        """
        changed = replace(self, **changes)
        if changes:
            estimate = replace(
                estimate, model=self.rows.model(changed.noise_terms(), changed.unshared)
            )
        return replace(changed, estimate=estimate.optimum(_TOLERANCE, _MOST_STEPS))

    def noise_terms(self) -> list[Term]:
        """The parts of the fit's model that give each data point's decay from dephasing noise.

        Each is a function of the fit's parameters, and the coherence is exp(−their sum). There is
        one for the smooth spectrum, and one for each narrow peak on it.
        """
        terms = [self.noise.term(self.noise.weights)]
        terms += [line_term(n, self.filters.sequences.weights) for n in range(self.line_count)]
        return [as_decay(term, self.filters) for term in terms]

    @property
    def used(self) -> Array:
        """A mask of the decay curves' points that take part in the fit of the spectrum."""
        return np.isfinite(self.estimate.errors.stderr)

    def lines(self) -> list[Line]:
        """The fitted lines, or narrow peaks, of the dephasing spectrum."""
        return [line_at(number, self.estimate.values) for number in range(self.line_count)]

    def coherence(self) -> Array:
        """The coherence that the fitted spectrum predicts for each point of the decay curves.

        It includes relaxation and any Ramsey fringes. Its sign is reversed for a curve whose
        readings are upside down.
        """
        return self.estimate.slopes["contrast"].sum(axis=1)

    def signal(self) -> Array:
        """The fitted reading at each data point, with the readout's offset subtracted."""
        model: Any = self.estimate.model
        return replace(model, offset=())(self.estimate.values)[0]

    def slope_by_overlap(self) -> Array:
        """The derivative of each data point's fitted reading by I_Z = 2 ∫ S F df.

        S is the dephasing spectrum, and F is the filter function of the point's pulse sequence. The
        signal decays as exp(−2 I_Z), so the derivative is −2 times the signal.
        """
        return -2 * self.signal()

    def is_poor(self, among: Array | bool = True) -> bool:
        """Whether the fitted spectrum misses the decay curves by more than chance, judged by χ².

        Only the points in the mask `among` count. By default those are all the fitted points.
        """
        among = among & self.used
        freedom = self.estimate.freedom * among.sum() / self.used.sum()
        chi_square = np.sum(self.estimate.residual[among] ** 2)
        return freedom >= 1 and chance_of(chi_square, freedom, self.scatter.freedom) < POOR_FIT

    def leaving_out(self, left_out: Array) -> Self:
        """A copy of the fit that ignores the points in the mask `left_out`, with no refitting."""
        errors = Whitening(np.where(left_out, np.inf, self.scatter.stderr))
        return replace(self, estimate=replace(self.estimate, errors=errors), left_out=left_out)

    def with_new_errors(self) -> Self:
        """Estimate the points' standard errors anew, in a copy of the fit that is not refitted.

        Counts get the shot noise of their predicted values. Points that came without error bars get
        the scatter of the residuals.
        """
        rows = self.rows
        if not (np.isnan(rows.stderr).any() or rows.shots.any()):
            return self
        predicted = self.estimate.predicted
        residual = np.where(self.left_out, np.nan, rows.value - predicted)
        scatter = row_errors(rows, residual, self.coherence(), self.estimate.fitted_modes)
        stderr = expected_errors(scatter.stderr, rows.shots, rows.value, predicted)
        return replace(self, scatter=Scatter(stderr, scatter.freedom)).leaving_out(self.left_out)

    def refitted_with_new_errors(self) -> Self:
        """Estimate the points' standard errors anew from this fit, and fit the spectrum again."""
        renewed = self.with_new_errors()
        return self if renewed is self else renewed.fitted(renewed.estimate)


def prior_of(estimate: Estimate, name: str) -> Prior:
    """The prior of the fit parameter with this `name`, which must have one."""
    [prior] = (each.prior for each in estimate.parameters if each.name == name and each.prior)
    return prior
