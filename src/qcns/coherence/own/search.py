"""A curve's shape, with its tones and without its outliers. Each of the two can hide the other."""

import numpy as np

from qcns.arrays import Array
from qcns.coherence.curves import Curve
from qcns.coherence.own.misfit import misses
from qcns.coherence.own.outliers import find_outliers, spikes
from qcns.coherence.own.shape import Shape, plain_fit
from qcns.coherence.own.tone_search import ToneSearch, search_tones

_MOST_ROUNDS = 3  # in which the outliers may change. They rarely do so more than once


def find_shape(curve: Curve, stderr: Array) -> Shape:
    """The shape of a curve, whose errors need only be right up to a factor."""

    def search_without(left_out: Array) -> ToneSearch:
        return search_tones(plain_fit(curve, np.where(left_out, np.inf, stderr)))

    left_out = spikes(curve, stderr)
    search = search_without(left_out)
    # Outliers can keep a true tone from being established, so every shape that was tried has a say.
    suspects = [find_outliers(shape, stderr) for shape in _first_judges(search)]
    found = np.any(suspects, axis=0)
    for _ in range(_MOST_ROUNDS):
        if (found == left_out).all():
            break
        left_out = found
        search = search_without(left_out)
        found = find_outliers(search.best, stderr)

    # A shape that does not fit may lack tones that the search could not establish.
    richest = search.tried[-1]
    if richest.layout and misses(search.best):
        return search.best.against(richest)
    return search.best


def _first_judges(search: ToneSearch) -> list[Shape]:
    """The shapes with tones for a Ramsey curve. In any other, a tone may be an outlier's work."""
    plain, *with_tones = search.tried
    if plain.curve.is_ramsey:
        return with_tones or [plain]
    return search.tried
