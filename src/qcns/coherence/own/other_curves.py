"""What the other curves say of a curve's zero, where nothing else tells that zero.

Curves that have one readout must all decay to one level. All counts have one readout, and analog
curves are taken to have one if they start or end at one level.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcns.coherence.known_readout import STEADY_SCALE, Origin, Scale
from qcns.coherence.own.decay_time import Outcome
from qcns.coherence.own.fit import OwnFit
from qcns.coherence.own.known_scale import FAR_FROM_ZERO, LASTING
from qcns.coherence.own.misfit import HARMLESS_MISFIT

_HAS_ENDED = 2  # decay times, after which a curve is a witness of the zero
_SAME_START = 0.25  # of the contrast: the assumed most by which a late or noisy curve misjudges it
_CLEARLY_LONGER = 3  # standard errors, by which one curve must outlast another


class _Ends(NamedTuple):
    """The readings at which a curve's own fit starts and ends."""

    start: float
    end: float

    @property
    def size(self) -> float:
        return abs(self.start - self.end)


def _ends(fit: OwnFit) -> _Ends:
    """Fringes may start at any phase, so their start is taken at the edge of their envelope."""
    side = math.copysign(1, fit.tones.at(np.zeros(1))[0])
    return _Ends(fit.offset + side * fit.contrast, fit.offset)


def swings_about_zero(fit: OwnFit) -> bool:
    """Whether a curve shows its own zero, by a whole period of fringes with no constant part."""
    if not fit.tones or fit.tones.has_constant or fit.misfit > HARMLESS_MISFIT:
        return False
    seen_until = min(fit.curve.time[-1], _HAS_ENDED * fit.decay.time)
    return bool(fit.tones.frequency.min() * (seen_until - fit.curve.time[0]) > 1)


def _is_witness(fit: OwnFit) -> bool:
    return swings_about_zero(fit) or fit.curve.time[-1] > _HAS_ENDED * fit.decay.time


def scale_from_others(fit: OwnFit, others: Sequence[OwnFit]) -> Scale | None:
    """The scale of the `others` that have this curve's readout and show their end, if any do.

    A level end may be a plateau, which lies short of the zero. So fringes count before level
    ends, and of two middle witnesses the one that falls further counts.
    """
    origin = fit.curve.scale.origin
    witnesses = [x for x in others if x.curve.scale.origin is origin and _is_witness(x)]
    alike = [witness for witness in witnesses if _has_same_readout(fit, witness)]
    # If most of the curves start elsewhere, the readouts differ, and any agreement is chance.
    if len(alike) <= len(witnesses) / 2:
        return None
    if _is_witness(fit):
        alike.append(fit)
    voters = [witness for witness in alike if swings_about_zero(witness)] or alike
    start = _ends(fit).start
    by_depth = sorted(map(_ends, voters), key=lambda ends: abs(ends.end - start))
    typical = by_depth[len(by_depth) // 2]
    contrast = typical.start - typical.end
    return Scale(Origin.OTHER_CURVES, typical.end, contrast, STEADY_SCALE * typical.size)


def _has_same_readout(fit: OwnFit, witness: OwnFit) -> bool:
    if fit.curve.shots.all() and witness.curve.shots.all():
        return True
    own = _ends(fit)
    other = _ends(witness)
    starts_alike = abs(own.start - other.start) < _SAME_START * other.size
    ends_alike = abs(own.end - other.end) < FAR_FROM_ZERO * other.size
    return starts_alike or ends_alike


def scale_from_t1(fit: OwnFit, others: Sequence[OwnFit]) -> Scale | None:
    """The scale of a T1 curve, if this curve starts at one of its ends and stops short of halfway.

    A T1 curve ends in the other state, or at high temperatures in the mixed one. So the zero is at
    least halfway along it. A T1 curve of counts may count either state, and the nearer zero holds.
    """
    witnesses = [x for x in others if x.decay.outcome is Outcome.MEASURED and _is_witness(x)]
    # Any other witness has another readout, or it would have told the zero. So T1's may differ too.
    if not all(witness.curve.is_t1 for witness in witnesses):
        return None
    own = _ends(fit)
    for t1 in witnesses:
        halfway = t1.offset + t1.contrast / 2
        if t1.curve.shots.all() and fit.curve.shots.all():
            halfway = math.copysign(halfway, own.end)
        size = abs(t1.contrast) / 2
        contrast = math.copysign(size, own.start - own.end)
        starts_alike = abs(own.start - halfway - contrast) < _SAME_START * size
        if starts_alike and (own.end - halfway) / contrast > 0:
            return Scale(Origin.OTHER_CURVES, halfway, contrast, STEADY_SCALE * size)
    return None


def ends_far_from(fit: OwnFit, scale: Scale) -> bool:
    """Whether a curve's own zero is further from that of a `scale` than a drift would move it."""
    return abs(fit.offset - scale.offset) > FAR_FROM_ZERO * abs(scale.contrast)


def sign_of_pause(fit: OwnFit, others: Sequence[OwnFit]) -> OwnFit | None:
    """A curve that outlasts this one with fewer pulses, unless this one is seen to stay level.

    More pulses shorten a decay only if they are imperfect, or if the spectrum rises with the
    frequency. A hump does that, and it also makes the decay pause once the filter has passed it.
    """
    last_time = fit.curve.time[-1]
    stays_level = last_time > LASTING * fit.decay.time and fit.misfit < HARMLESS_MISFIT

    def outlasts(other: OwnFit) -> bool:
        if stays_level and other.decay.time < last_time:
            return False
        stderr = math.hypot(fit.decay.stderr, other.decay.stderr)
        return other.decay.time - fit.decay.time > _CLEARLY_LONGER * stderr

    with_fewer = [x for x in others if not x.curve.is_t1 and x.curve.pulses < fit.curve.pulses]
    return max(filter(outlasts, with_fewer), key=lambda other: other.decay.time, default=None)
