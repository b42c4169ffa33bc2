"""The best joint fit: with the lines and scales that the data need, and without what they reject.

A line, or a scale of its own for one curve, is added if it lowers χ² by more than chance would.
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
from qcns.coherence.relaxation import OUTLASTING, Relaxation
from qcns.fitting.fitter import Whitening

FEWEST_SEQUENCES = 5  # for a spectrum: a level, a slope, a contrast and an offset, and one spare


class BestFit(NamedTuple):
    """The `fit`, and whether it had to do without T1 or without the Ramsey curves."""

    fit: JointFit
    rejects_t1: bool
    rejects_ramsey: bool


def best_fit(rows: Rows, relaxation: Relaxation) -> BestFit:
    """The joint fit, without a T1 or Ramsey curves that the other data contradict."""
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
    rejects_t1 = bool(relaxation.rate - fitted_rate > OUTLASTING * relaxation.allowance > 0)
    if rejects_t1:
        fit = fit_rows(rows, Relaxation())
    return BestFit(fit, rejects_t1, rejects_ramsey)


def _is_spoilt_by_ramsey(fit: JointFit, without: JointFit) -> bool:
    """Whether the other curves fit alone, or else still fit better than the Ramsey curves do."""
    squares = fit.estimate.residual**2
    of_ramsey = squares[fit.used & fit.rows.is_ramsey].mean()
    of_others = squares[fit.used & fit.rows.has_pulses].mean()
    return not without.is_poor() or bool(of_ramsey > of_others)


def fit_rows(rows: Rows, relaxation: Relaxation) -> JointFit:
    """The joint fit of all the rows that are no outliers.

    The many harmonics above the band can mimic a sharp feature within it. So a fit with a line up
    there must beat the best fit that has none.
    """
    start = _with_agreed_scales(starting_fit(rows, relaxation))
    fit = _completed(start, highest=math.inf)
    top = start.filters.top
    if all(line.centre <= top for line in fit.lines()):
        return fit
    in_band = _completed(start, highest=top)
    errors = fit.estimate.errors
    return in_band if _cost(in_band, errors) <= _cost(fit, errors) else fit


def _completed(fit: JointFit, highest: float) -> JointFit:
    """The fit with its lines up to the `highest` frequency in Hz, its scales and its roughness.

    Lines are looked for under a stiff spline, as a rough one would bend to mimic them.
    """
    while richer := _with_one_addition(fit, highest):
        fit = richer.settled()
    fit = with_dips_explained(fit, highest)
    fit = sharing.without_needless_scales(with_best_roughness(fit))
    # A stiff spline may have made the data seem to reject a scale.
    fit = sharing.with_tied_scales(fit.with_new_errors())
    return with_best_roughness(sharing.with_stated_scales(fit))


def _with_one_addition(fit: JointFit, highest: float) -> JointFit | None:
    """The fit with another line or another curve's own scale, whichever gains more, if either."""
    falls = sharing.falls_by_leaving(fit)
    largest = max(falls.values(), default=0.0)
    if largest < sharing.scale_threshold(fit):
        return with_next_line(fit, highest)
    with_line = with_next_line(fit, highest, rival=largest)
    return with_line or sharing.with_own_scale(fit, max(falls, key=falls.__getitem__))


def _with_agreed_scales(fit: JointFit) -> JointFit:
    stated = sharing.with_stated_scales(fit)
    if stated is not fit:
        fit = stated.fitted(stated.estimate)
    return sharing.with_tied_scales(fit)


def _cost(fit: JointFit, errors: Whitening) -> float:
    """χ² under these errors, plus the fall of it that each line and own scale had to give."""
    for_lines = sum(threshold_at(fit, line.centre) for line in fit.lines())
    for_scales = len(fit.own) * sharing.scale_threshold(fit)
    return replace(fit.estimate, errors=errors).chi_square + for_lines + for_scales
