"""Search for the best fit of the dephasing spectrum, adding only what the decay curves need.

A narrow peak in the spectrum, or a separate readout contrast and offset for one curve, is added if
it lowers χ² by more than chance would. A T1 or a Ramsey curve that the other data contradict is
left out.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from qcns.coherence.joint import sharing
from qcns.coherence.joint.fit import JointFit
from qcns.coherence.joint.lines import threshold_at, with_dips_explained, with_next_line
from qcns.coherence.joint.roughness import with_best_roughness
from qcns.coherence.joint.rows import Rows
from qcns.coherence.joint.start import starting_fit
from qcns.coherence.relaxation import T1_CONFLICT_SIGMAS, Relaxation
from qcns.fitting.whitening import Whitening

FEWEST_SEQUENCES = 5  # for a spectrum: a level, a slope, a contrast and an offset, and one spare


class BestFit(NamedTuple):
    """The best `fit` of the spectrum, and whether it had to leave out T1 or the Ramsey curves."""

    fit: JointFit
    rejects_t1: bool
    rejects_ramsey: bool


def best_fit(rows: Rows, relaxation: Relaxation) -> BestFit:
    """Fit a dephasing spectrum to the decay curves in `rows`, with 1/T1 from `relaxation`.

    If the other curves contradict the Ramsey curves, or that T1, the fit is repeated without them.
    Returns the fit, and which of the two were left out.
    """
    fit = fit_rows(rows, relaxation)
    rejects_ramsey = False
    has_others = (fit.used & rows.has_pulses).sum() >= FEWEST_SEQUENCES
    if has_others and fit.is_poor(rows.is_ramsey):
        other_rows = replace(rows, is_outlier=rows.is_outlier | rows.is_ramsey)
        without = fit_rows(other_rows, relaxation)
        if _is_spoilt_by_ramsey(fit, without):
            rows = other_rows
            fit = without
            rejects_ramsey = True

    fitted_rate = fit.estimate.values["decay_rate"][0]
    limit = T1_CONFLICT_SIGMAS * relaxation.allowance
    rejects_t1 = bool(limit > 0 and relaxation.rate - fitted_rate > limit)
    if rejects_t1:
        fit = fit_rows(rows, Relaxation())
    return BestFit(fit, rejects_t1, rejects_ramsey)


def _is_spoilt_by_ramsey(fit: JointFit, without: JointFit) -> bool:
    """Whether the Ramsey curves are the cause of a poor `fit` of the spectrum.

    They are if the fit `without` them is good, or if their residuals are larger than the others'.
    """
    squares = fit.estimate.residual**2
    of_ramsey = squares[fit.used & fit.rows.is_ramsey].mean()
    of_others = squares[fit.used & fit.rows.has_pulses].mean()
    return not without.is_poor() or bool(of_ramsey > of_others)


def fit_rows(rows: Rows, relaxation: Relaxation) -> JointFit:
    """Fit the dephasing spectrum, with any narrow peaks, to all the data points but the outliers.

    `rows` holds the points of the decay curves, and `relaxation` holds 1/T1. A peak above the
    frequencies that the curves measure directly can mimic a sharp feature among them, through the
    harmonics of the filter functions. So a fit with such a peak must beat the best fit without one.
    """
    start = _with_agreed_scales(starting_fit(rows, relaxation))
    fit = _completed(start, highest=math.inf)
    top = start.filters.highest_peak
    if all(line.centre <= top for line in fit.lines()):
        return fit
    in_band = _completed(start, highest=top)
    errors = fit.estimate.errors
    return in_band if _cost(in_band, errors) <= _cost(fit, errors) else fit


def _completed(fit: JointFit, highest: float) -> JointFit:
    """Finish a first fit of the spectrum: add what the data need, and choose how smooth it must be.

    The additions are narrow peaks, up to the `highest` frequency in Hz, and a separate readout
    contrast and offset for any decay curve that needs them. The rest of the spectrum is kept very
    smooth meanwhile, since it would otherwise bend to mimic them. Returns the final fit.
    """
    while richer := _with_one_addition(fit, highest):
        fit = richer.refitted_with_new_errors()
    fit = with_dips_explained(fit, highest)
    fit = sharing.without_needless_scales(with_best_roughness(fit))
    # A stiff spline may have made the data seem to reject a scale.
    fit = sharing.with_tied_scales(fit.with_new_errors())
    return with_best_roughness(sharing.with_stated_scales(fit))


def _with_one_addition(fit: JointFit, highest: float) -> JointFit | None:
    """Refit the spectrum with one more narrow peak, or with one curve's own contrast and offset.

    The addition that lowers χ² more is taken. The result is None if neither is significant.
    `highest` is the top frequency for a peak, in Hz.
    """
    falls = sharing.falls_with_own_scale(fit)
    largest = max(falls.values(), default=0.0)
    if largest < sharing.scale_threshold(fit):
        return with_next_line(fit, highest)
    with_line = with_next_line(fit, highest, rival=largest)
    if with_line:
        return with_line
    worst_curve = max(falls, key=lambda curve: falls[curve])
    return sharing.with_own_scale(fit, worst_curve)


def _with_agreed_scales(fit: JointFit) -> JointFit:
    """Refit the spectrum with two assumptions on the readout, each made only if the data agree.

    Contrasts and offsets that were stated keep their values. Those that are unknown are taken to be
    the same for all the curves.
    """
    stated = sharing.with_stated_scales(fit)
    if stated is not fit:
        fit = stated.fitted(stated.estimate)
    return sharing.with_tied_scales(fit)


def _cost(fit: JointFit, errors: Whitening) -> float:
    """The cost by which fits of the spectrum are compared, where the lowest is the best.

    It is χ² under these `errors`, plus a penalty for each narrow peak, and for each curve that has
    a readout contrast and offset of its own.
    """
    for_lines = sum(threshold_at(fit, line.centre) for line in fit.lines())
    for_scales = len(fit.unshared) * sharing.scale_threshold(fit)
    return replace(fit.estimate, errors=errors).chi_square + for_lines + for_scales
