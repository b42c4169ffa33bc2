"""Find a decay curve's fringes and its outliers together, since each can hide the other."""

import math

import numpy as np

from qcns.arrays import Array
from qcns.coherence.curves import Curve
from qcns.coherence.own.misfit import has_misfit
from qcns.coherence.own.outliers import (
    FEWEST_POINTS,
    SUSPECT_SIGMAS,
    find_outliers,
    sharpest_turns,
    spikes,
)
from qcns.coherence.own.shape import Shape, fit_without_tones
from qcns.coherence.own.tone_search import ToneSearch, search_tones
from qcns.coherence.statistics import significant_fall

_MOST_ROUNDS = 3  # in which the outliers may change. They rarely do so more than once
_FIRST_POINTS = 4  # which have so few neighbours that outliers among them can capture a fit


def find_shape(curve: Curve, stderr: Array) -> Shape:
    """Fit a decay curve with as many fringe frequencies as it needs, and without its outliers.

    Several first guesses of the outliers are tried. `stderr` holds the points' errors, which need
    only be right up to a common factor. Returns the best fit.
    """

    def cost_of(search: ToneSearch) -> float:
        return _cost(search.best, stderr)

    first_suspects = spikes(curve, stderr)
    search = _search_in_turn(curve, stderr, first_suspects)
    if _has_doubtful_start(search.best, stderr):
        is_early = np.arange(len(stderr)) < _FIRST_POINTS
        other = _search_in_turn(curve, stderr, first_suspects | is_early)
        search = min(search, other, key=cost_of)
    if search.best.tone_layout and has_misfit(search.best):
        other = _search_in_turn(curve, stderr, sharpest_turns(curve, stderr))
        search = min(search, other, key=cost_of)

    # A shape that does not fit may lack tones that the search could not establish.
    richest = search.tried[-1]
    if (
        richest.tone_layout
        and (curve.is_ramsey or search.best.tone_layout)
        and has_misfit(search.best)
    ):
        return search.best.with_rival(richest)
    return search.best


def _search_in_turn(curve: Curve, stderr: Array, left_out: Array) -> ToneSearch:
    """Search a curve for fringes and for outliers in turn, until the outliers stay the same.

    `stderr` holds the errors of the decay curve's points, and `left_out` is the mask of a first
    guess of the outliers. Returns the best fit, with the fits for each number of fringe
    frequencies.
    """

    def search_without(left_out: Array) -> ToneSearch:
        return search_tones(fit_without_tones(curve, np.where(left_out, np.inf, stderr)))

    search = search_without(left_out)
    # Outliers can keep a true tone from being accepted, so each shape that was tried is tested.
    shapes = search.tried
    if curve.is_ramsey and len(shapes) > 1:
        shapes = shapes[1:]  # since fringes would pass for the outliers of a plain decay
    is_outlier = np.any([find_outliers(shape, stderr) for shape in shapes], axis=0)
    for _ in range(_MOST_ROUNDS):
        if (is_outlier == left_out).all():
            break
        left_out = is_outlier
        search = search_without(left_out)
        is_outlier = find_outliers(search.best, stderr)
    return search


def _has_doubtful_start(shape: Shape, stderr: Array) -> bool:
    """Whether outliers among a curve's first points may have misled its fit.

    The signs are a large residual there, a decay that is over within those points, or a misfit.
    """
    if np.isfinite(stderr).sum() < FEWEST_POINTS + _FIRST_POINTS:
        return False
    largest = np.abs(shape.estimate.residual[:_FIRST_POINTS]).max()
    is_strained = largest > SUSPECT_SIGMAS * math.sqrt(shape.reduced_chi_square)
    is_over_early = shape.rate * shape.curve.time[_FIRST_POINTS] > 1
    return bool(is_strained or is_over_early or has_misfit(shape))


def _cost(shape: Shape, stderr: Array) -> float:
    """The cost by which fits of one curve are compared, where the lowest is the best.

    It is −2 ln of the likelihood, plus a penalty for each fringe frequency and for each outlier.
    """
    count = int(np.isfinite(stderr).sum())
    additions = len(shape.tone_layout) + count - shape.used.sum()
    return count * math.log(shape.reduced_chi_square) + additions * significant_fall(
        count, math.inf
    )
