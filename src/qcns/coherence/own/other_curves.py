"""A check of a curve's zero against the other curves, where nothing else tells that zero.

Curves that start from one level have one readout, and so they must all decay to one level too.
"""

from collections.abc import Sequence
from typing import NamedTuple

from qcns.coherence.own.known_scale import FAR_FROM_ZERO
from qcns.coherence.scales import STEADY_SCALE, Origin, Scale

_SAME_START = 0.1  # of the contrast. A fit's start is off by less, even from a late first point


class Ends(NamedTuple):
    """The readings at which a curve's own fit starts and ends, and whether it shows that end."""

    start: float
    end: float
    is_witness: bool


def contradicting_scale(own: Ends, others: Sequence[Ends]) -> Scale | None:
    """The scale of the curves that start where this one does, if they end far from where it does.

    A plateau makes a contrast seem too small, so of two middle witnesses the larger one counts.
    """
    witnesses = [other for other in others if other.is_witness]
    alike = [x for x in witnesses if abs(x.start - own.start) < _SAME_START * _size(x)]
    # If most of the curves start elsewhere, the readouts differ, and any agreement is chance.
    if len(alike) <= len(witnesses) / 2:
        return None
    voters = sorted([*alike, own] if own.is_witness else alike, key=_size)
    typical = voters[len(voters) // 2]
    if abs(typical.end - own.end) < FAR_FROM_ZERO * _size(typical):
        return None
    contrast = typical.start - typical.end
    return Scale(Origin.OTHER_CURVES, typical.end, contrast, STEADY_SCALE * abs(contrast))


def _size(ends: Ends) -> float:
    return abs(ends.start - ends.end)
