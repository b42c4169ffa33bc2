"""Run the fit of one dephasing spectrum to all the decay curves, and report its outcome.

It starts from the fits of the single curves. It ends with the spectrum in frequency bins, or with
the reason why there is no spectrum.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from qcns.arrays import Array
from qcns.coherence.joint.bins import bin_edges, binned, no_bins, slow_dephasing
from qcns.coherence.joint.filters import main_peaks
from qcns.coherence.joint.fit import JointFit
from qcns.coherence.joint.lines import announced_lines
from qcns.coherence.joint.rows import Rows, rows_of
from qcns.coherence.joint.search import best_fit
from qcns.coherence.own.fit import OwnFit
from qcns.coherence.relaxation import Relaxation
from qcns.coherence.statistics import error_factor
from qcns.datasets.dephasing_parts import DephasingBins, SlowDephasing
from qcns.datasets.flags import BinFlag
from qcns.datasets.points import Points
from qcns.errors import NUMERICAL_FAULTS
from qcns.fitting.whitening import Whitening

_LARGEST_WIDENING = 2  # of the errors, past which the model does not describe the curves


@dataclass(frozen=True)
class JointResult:
    """The dephasing spectrum from a fit to all the decay curves: `bins`, with their `edge` in Hz.

    `fit` is None if there are only T1 curves, or if the fit broke down with the error message
    `fault`. If the fit is poor, the errors have been multiplied by `misfit`, the root of its
    reduced χ². `lines` holds the frequencies in Hz of the narrow peaks that are sure enough to
    report. `rejects_t1` and `rejects_ramsey` say that T1, or the Ramsey curves, contradicted the
    other data and were left out. `slow_dephasing` is the variance of the noise below the bins.
    """

    edge: Array
    bins: DephasingBins
    fit: JointFit | None = None
    fault: str = ""
    misfit: float = 1.0
    lines: Array = field(default_factory=lambda: np.zeros(0))
    rejects_t1: bool = False
    rejects_ramsey: bool = False
    slow_dephasing: SlowDephasing | None = None

    @property
    def flags(self) -> Array:
        """For each frequency bin of the spectrum, a bit mask of the reasons to distrust its value.

        It is 0 for a bin that can be quoted as a plain measurement.
        """
        return self.bins.flags

    @property
    def widening(self) -> float:
        """The factor by which the error bars of the decay curves' points were enlarged.

        The errors of the fitted spectrum come from these enlarged errors. The factor allows for a
        poor fit, and for error bars that were estimated from few points.
        """
        return _widening(self.fit, self.misfit) if self.fit else 1.0


def joint_result(points: Points, fits: Sequence[OwnFit], relaxation: Relaxation) -> JointResult:
    """Fit one dephasing spectrum to all the decay curves, starting from the `fits` of each alone.

    `points` holds the measured readings, and `relaxation` holds 1/T1. A numerical failure raises no
    exception. It is reported in the result's `fault`, so that the results of the single curves can
    still be used.
    """
    edge = bin_edges(main_peaks(points.sequences))
    dephasing = {number: fit for number, fit in enumerate(fits) if not fit.curve.is_t1}
    if not any(fit.curve.time.max() for fit in dephasing.values()):
        return JointResult(edge, no_bins(edge, BinFlag.UNCONSTRAINED))
    try:
        with np.errstate(all="ignore"):  # A trial step may overflow. The result is checked
            return _fitted(rows_of(points, dephasing), relaxation, edge)
    except NUMERICAL_FAULTS as fault:
        bins = no_bins(edge, BinFlag.SUSPECT_PROBE)
        return JointResult(edge, bins, fault=str(fault) or "a fault")


def _fitted(rows: Rows, relaxation: Relaxation, edge: Array) -> JointResult:
    """Fit the dephasing spectrum to the data in `rows`, and average it over frequency bins.

    `rows` holds the points of the decay curves, `relaxation` holds 1/T1, and `edge` holds the bins'
    edges in Hz. The errors are widened if the fit is poor.
    """
    fit, rejects_t1, rejects_ramsey = best_fit(rows, relaxation)
    misfit = 1.0
    lines = np.zeros(0)
    if fit.is_poor():
        misfit = math.sqrt(fit.estimate.chi_square / fit.estimate.freedom)
    else:
        lines = announced_lines(fit)

    errors = Whitening(fit.estimate.errors.stderr * _widening(fit, misfit))
    widened = replace(fit, estimate=replace(fit.estimate, errors=errors))
    bins = binned(widened, edge)
    if not np.isfinite([bins.psd, bins.systematic]).all():
        raise ArithmeticError("the spectrum is not finite")
    if misfit > _LARGEST_WIDENING:
        bins = replace(bins, flags=bins.flags | BinFlag.SUSPECT_PROBE.value)
    first_constrained = np.isfinite(bins.stderr).argmax()
    return JointResult(
        edge,
        bins,
        fit,
        misfit=misfit,
        lines=lines,
        rejects_t1=rejects_t1,
        rejects_ramsey=rejects_ramsey,
        slow_dephasing=slow_dephasing(widened, edge[first_constrained]),
    )


def _widening(fit: JointFit, misfit: float) -> float:
    """The factor by which to enlarge the data's error bars in a `fit` of the dephasing spectrum.

    It is `misfit`, times an allowance for errors that were estimated from the scatter of few
    points. `misfit` is the root of the reduced χ² if the fit is poor, and otherwise 1.
    """
    return misfit * error_factor(fit.scatter.freedom)
