"""A curve's shape, with its tones and without its outliers. Each of the two can hide the other."""

import math

import numpy as np

from qcns.arrays import Array
from qcns.coherence.curves import Curve
from qcns.coherence.own.misfit import misses
from qcns.coherence.own.outliers import (
    FEWEST_POINTS,
    SUSPECT,
    find_outliers,
    sharpest_turns,
    spikes,
)
from qcns.coherence.own.shape import Shape, plain_fit
from qcns.coherence.own.tone_search import ToneSearch, search_tones
from qcns.coherence.statistics import least_fall

_MOST_ROUNDS = 3  # in which the outliers may change. They rarely do so more than once
_FIRST_POINTS = 4  # which have so few neighbours that outliers among them can capture a fit


def find_shape(curve: Curve, stderr: Array) -> Shape:
    """The shape of a curve, whose errors need only be right up to a factor."""
    first_suspects = spikes(curve, stderr)
    search = _settled(curve, stderr, first_suspects)
    if _has_doubtful_start(search.best, stderr):
        is_early = np.arange(len(stderr)) < _FIRST_POINTS
        other = _settled(curve, stderr, first_suspects | is_early)
        search = min(search, other, key=lambda found: _cost(found.best, stderr))
    if search.best.layout and misses(search.best):
        other = _settled(curve, stderr, sharpest_turns(curve, stderr))
        search = min(search, other, key=lambda found: _cost(found.best, stderr))

    # A shape that does not fit may lack tones that the search could not establish.
    richest = search.tried[-1]
    if richest.layout and (curve.is_ramsey or search.best.layout) and misses(search.best):
        return search.best.against(richest)
    return search.best


def _settled(curve: Curve, stderr: Array, left_out: Array) -> ToneSearch:
    """Look for tones and for outliers in turn, from a guess of the points to leave out."""

    def search_without(left_out: Array) -> ToneSearch:
        return search_tones(plain_fit(curve, np.where(left_out, np.inf, stderr)))

    search = search_without(left_out)
    # Outliers can keep a true tone from being established, so each shape that was tried has a say.
    judges = search.tried
    if curve.is_ramsey and len(judges) > 1:
        judges = judges[1:]  # since fringes would pass for the outliers of a plain decay
    found = np.any([find_outliers(shape, stderr) for shape in judges], axis=0)
    for _ in range(_MOST_ROUNDS):
        if (found == left_out).all():
            break
        left_out = found
        search = search_without(left_out)
        found = find_outliers(search.best, stderr)
    return search


def _has_doubtful_start(shape: Shape, stderr: Array) -> bool:
    """Whether the fit has strained to meet the first points, or rests on them alone."""
    if np.isfinite(stderr).sum() < FEWEST_POINTS + _FIRST_POINTS:
        return False
    largest = np.abs(shape.estimate.residual[:_FIRST_POINTS]).max()
    is_strained = largest > SUSPECT * math.sqrt(shape.scatter)
    is_over_early = shape.rate * shape.curve.time[_FIRST_POINTS] > 1
    return bool(is_strained or is_over_early or misses(shape))


def _cost(shape: Shape, stderr: Array) -> float:
    """−2 ln of the likelihood, plus the fall of it that each tone and each outlier must give."""
    count = int(np.isfinite(stderr).sum())
    additions = len(shape.layout) + count - shape.used.sum()
    return count * math.log(shape.scatter) + additions * least_fall(count, math.inf)
