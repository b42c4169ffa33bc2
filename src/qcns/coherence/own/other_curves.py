"""Find the reading that means zero coherence for one curve, from where the other curves end.

Curves that have one readout must all decay to one level. All counts have one readout, and analog
curves are taken to have one if they start or end at one level. A curve that is measured long enough
to show that level is called a witness.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcns.coherence.known_readout import READOUT_DRIFT, Origin, Scale
from qcns.coherence.own.decay_time import Outcome
from qcns.coherence.own.fit import OwnFit
from qcns.coherence.own.known_scale import ENDED_AFTER, FAR_FROM_ZERO
from qcns.coherence.own.misfit import HARMLESS_MISFIT

_HAS_ENDED = 2  # decay times, after which a curve is a witness of the zero
_SAME_START = 0.25  # of the contrast: the assumed most by which a late or noisy curve misjudges it
_CLEARLY_LONGER = 3  # standard errors, by which one curve must outlast another


class _Ends(NamedTuple):
    """The fitted readings of a decay curve at time zero, and after it has fully decayed."""

    start: float
    end: float

    @property
    def size(self) -> float:
        """The distance between the readings at the start and at the end of the decay."""
        return abs(self.start - self.end)


def _ends(fit: OwnFit) -> _Ends:
    """The readings at which a curve's fitted decay starts and ends.

    Fringes may start at any phase, so their start is taken at the edge of their envelope.
    """
    side = math.copysign(1, fit.tones.at(np.zeros(1))[0])
    return _Ends(fit.offset + side * fit.contrast, fit.offset)


def oscillates_about_zero(fit: OwnFit) -> bool:
    """Whether a decay curve's fringes reveal which reading means zero coherence.

    They do if the `fit` is good, and a whole period is seen to swing evenly about that reading.
    """
    if not fit.tones or fit.tones.has_constant or fit.misfit > HARMLESS_MISFIT:
        return False
    seen_until = min(fit.curve.time[-1], _HAS_ENDED * fit.decay.time)
    return bool(fit.tones.frequency.min() * (seen_until - fit.curve.time[0]) > 1)


def _shows_its_end(fit: OwnFit) -> bool:
    """Whether a curve shows the reading that it decays to, by its fringes or by its length."""
    return oscillates_about_zero(fit) or fit.curve.time[-1] > _HAS_ENDED * fit.decay.time


def scale_from_others(fit: OwnFit, others: Sequence[OwnFit]) -> Scale | None:
    """Infer the readout offset and contrast of one decay curve's `fit`, from the fits of `others`.

    Only curves that seem to have the same readout, and that show where their decay ends, count.
    With too few of them the result is None. Curves with fringes are preferred, since a curve
    without any may level off short of zero coherence. The values are those of the curve whose final
    reading is the median.
    """
    origin = fit.curve.scale.origin
    same_origin = [other for other in others if other.curve.scale.origin is origin]
    witnesses = [other for other in same_origin if _shows_its_end(other)]
    alike = [witness for witness in witnesses if _has_same_readout(fit, witness)]
    # If most of the curves start elsewhere, the readouts differ, and any agreement is chance.
    if len(alike) <= len(witnesses) / 2:
        return None
    if _shows_its_end(fit):
        alike.append(fit)
    trusted = [witness for witness in alike if oscillates_about_zero(witness)] or alike
    start = _ends(fit).start
    by_depth = sorted(map(_ends, trusted), key=lambda ends: abs(ends.end - start))
    typical = by_depth[len(by_depth) // 2]
    contrast = typical.start - typical.end
    return Scale(Origin.OTHER_CURVES, typical.end, contrast, READOUT_DRIFT * typical.size)


def _has_same_readout(fit: OwnFit, witness: OwnFit) -> bool:
    """Whether two curves seem to share one readout: both are counts, or they start or end alike."""
    if fit.curve.shots.all() and witness.curve.shots.all():
        return True
    own = _ends(fit)
    other = _ends(witness)
    starts_alike = abs(own.start - other.start) < _SAME_START * other.size
    ends_alike = abs(own.end - other.end) < FAR_FROM_ZERO * other.size
    return starts_alike or ends_alike


def scale_from_t1(fit: OwnFit, others: Sequence[OwnFit]) -> Scale | None:
    """Infer one curve's readout offset and contrast from a T1 curve among the `others`.

    The result is None if no T1 curve suits. The curve of `fit` must start at one end of the T1
    curve's range of readings, and stop short of the middle of that range. A T1 curve ends in the
    other state, or at high temperatures in the mixed one. So zero coherence is at least halfway
    along it. A T1 curve of counts may count either state, and the choice that puts zero coherence
    nearer to the end of the curve of `fit` is taken.
    """
    measured = [other for other in others if other.decay.outcome is Outcome.MEASURED]
    witnesses = [other for other in measured if _shows_its_end(other)]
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
            return Scale(Origin.OTHER_CURVES, halfway, contrast, READOUT_DRIFT * size)
    return None


def ends_far_from(fit: OwnFit, scale: Scale) -> bool:
    """Whether a decay curve's `fit` ends far from the reading that should mean zero coherence.

    That reading is the offset in `scale`, and far means over 15% of the contrast in `scale`.
    """
    return abs(fit.offset - scale.offset) > FAR_FROM_ZERO * abs(scale.contrast)


def longer_with_fewer_pulses(fit: OwnFit, others: Sequence[OwnFit]) -> OwnFit | None:
    """Find a curve among the `others` that has fewer π pulses than `fit` but decays clearly slower.

    Returns the slowest such curve's fit, or None. Such a curve suggests that `fit` has only reached
    a plateau. More pulses shorten a decay only if they are imperfect, or if the spectrum rises with
    the frequency. A hump does that, and it also makes the decay pause once the filter has passed
    it. If `fit` is seen to stay level, only a decay time past its last point counts.
    """
    last_time = fit.curve.time[-1]
    stays_level = last_time > ENDED_AFTER * fit.decay.time and fit.misfit < HARMLESS_MISFIT

    def outlasts(other: OwnFit) -> bool:
        if stays_level and other.decay.time < last_time:
            return False
        stderr = math.hypot(fit.decay.stderr, other.decay.stderr)
        return other.decay.time - fit.decay.time > _CLEARLY_LONGER * stderr

    dephasing = [other for other in others if not other.curve.is_t1]
    with_fewer = [other for other in dephasing if other.curve.pulses < fit.curve.pulses]
    return max(filter(outlasts, with_fewer), key=lambda other: other.decay.time, default=None)
