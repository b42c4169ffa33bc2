"""A curve's fit with what is known of its offset and its contrast, as far as the data agree.

A known zero matters most. A curve that stops on a plateau, as a hump in the spectrum makes, looks
just like a whole decay of a smaller contrast.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qcns.coherence.curves import Curve
from qcns.coherence.known_readout import Origin
from qcns.coherence.own.misfit import misses
from qcns.coherence.own.shape import Shape, fit_from, start_for
from qcns.coherence.statistics import FALSE_ALARMS, MODEL_ACCURACY, chance_of
from qcns.fitting.fitter import Prior

FAR_FROM_ZERO = 0.15  # of the contrast. A drift or a misstated readout error moves the zero by less
LASTING = 2.5  # decay times. A curve that is level until then is taken to have ended

_FEWEST_TO_REJECT = 5  # points, with which a curve has a fit without the scale
_AS_GOOD = 4  # the rise of χ², or two standard errors, within which two fits are equally good
_MIXED_POPULATION = 0.5  # where a population ends, if it was taken for a coherence
_SLOW_FRINGE = 0.3  # cycles in the time that a curve takes to fall, if it falls through zero


class OnScale(NamedTuple):
    """The `shape`, and the `plateau` at which the curve levels off if that is far from zero."""

    shape: Shape
    plateau: float = 0.0


def known_ends(curve: Curve, sign: float) -> tuple[float, float]:
    """The offset and the contrast that a curve's known scale implies, with the sign of `sign`.

    A T1 curve runs from one state to the other, and any other from one state to the middle.
    """
    contrast = math.copysign(curve.scale.contrast, sign)
    if curve.is_t1:
        return curve.scale.offset - contrast, 2 * contrast
    return curve.scale.offset, contrast


def on_known_scale(alone: Shape) -> OnScale:
    """The fit with both ends known, or else with only its zero known, or else as it is `alone`."""
    curve = alone.curve
    if not curve.scale.is_known:
        return OnScale(alone)
    with_both = _held(alone, holds_contrast=True)
    if alone.used.sum() < _FEWEST_TO_REJECT:
        return OnScale(with_both)

    if _passes_zero(alone) and (fringe := _slow_fringe(alone)):
        return OnScale(fringe)
    if curve.scale.origin is Origin.COUNTS and misses(alone) and not alone.tones:
        # Its plateau may be a hump's work, and readout errors are commonly small.
        return OnScale(with_both.against(_forced(alone, holds_contrast=False)))
    if _agrees(with_both, alone):
        return OnScale(with_both)
    if curve.scale.origin is Origin.COUNTS or not curve.lopsided.any():
        return OnScale(alone)
    with_zero = _held(alone, holds_contrast=False)
    if _agrees(with_zero, alone):
        return OnScale(with_zero)
    return _in_conflict(alone, with_zero)


def _passes_zero(shape: Shape) -> bool:
    """Whether a curve with no fringes ends far beyond its known zero."""
    offset, contrast = _ends(shape)
    last_level = (shape.estimate.predicted[-1] - offset * shape.curve.lopsided[-1]) / contrast
    return not shape.tones and last_level < -FAR_FROM_ZERO


def _in_conflict(alone: Shape, with_zero: Shape) -> OnScale:
    """The more likely of two readings of a curve that rejects its zero, with the other as rival."""
    offset, contrast = _ends(alone)
    plateau = (alone.value("offset") - offset) / contrast
    has_ended = alone.rate * alone.curve.time[-1] > LASTING
    if abs(plateau) < FAR_FROM_ZERO:
        return OnScale(alone if has_ended else alone.against(with_zero))
    fall = alone.value("contrast") / contrast
    starts_too_high = plateau + fall * alone.envelope[0] > 1 + FAR_FROM_ZERO
    if starts_too_high and _is_called_coherence(alone.curve):
        return OnScale(alone, plateau)  # No coherence is above 1, so the column is misnamed.
    if alone.tones:  # which show their own zero
        return OnScale(alone, plateau)
    if has_ended and _holds_populations(alone, plateau):
        return OnScale(alone, plateau)
    at_zero = _forced(alone, holds_contrast=False)
    if has_ended or _passes_zero(alone) or plateau + fall < 1 - FAR_FROM_ZERO:
        return OnScale(alone.against(at_zero), plateau)
    # The curve has stopped on its way, so its own offset is only an extrapolation.
    return OnScale(_forced(alone, holds_contrast=True).against(at_zero), max(plateau, 0))


def _is_called_coherence(curve: Curve) -> bool:
    """Whether a curve's scale rests on the name of its column alone."""
    return curve.scale.origin is Origin.STATED and not curve.shots.any()


def _holds_populations(shape: Shape, plateau: float) -> bool:
    """Whether a column of coherences is likely a slip, as it follows its shape to a level of ½."""
    is_half = abs(plateau - _MIXED_POPULATION) < FAR_FROM_ZERO
    return _is_called_coherence(shape.curve) and is_half and not misses(shape)


def _ends(shape: Shape) -> tuple[float, float]:
    """The known ends, with the sign of the side of the zero on which the curve starts."""
    curve = shape.curve
    sign = shape.value("contrast")
    if not (curve.is_t1 or shape.tones):
        sign = shape.estimate.predicted[0] - curve.lopsided[0] * curve.scale.offset
    return known_ends(curve, sign)


def _held(shape: Shape, *, holds_contrast: bool) -> Shape:
    """The fit with the known offset as a prior, and perhaps with the known contrast."""
    curve = shape.curve
    offset, contrast = _ends(shape)
    one_reading = np.median(shape.errors_used * np.sqrt(curve.repeats[shape.used]))
    stderr = math.hypot(curve.scale.stderr, curve.scale.scatter_share * one_reading)
    stderr *= abs(contrast / curve.scale.contrast)

    estimate = shape.estimate.changed("offset", prior=Prior.normal(offset, stderr))
    if holds_contrast:
        estimate = estimate.changed("contrast", prior=Prior.normal(contrast, stderr))
    from_own_start = shape.fitted(estimate)
    if shape.tones or abs(shape.value("contrast") / contrast - 1) < FAR_FROM_ZERO:
        return from_own_start
    # A fit whose own contrast is far off is a poor start.
    if curve.lopsided.any():
        estimate = estimate.changed("offset", start=offset)
    estimate = estimate.changed("contrast", start=contrast).changed("stretch", start=1.0)
    from_scale = shape.fitted(estimate.changed("stretched_rate", start=1 / curve.time[-1]))
    return min(from_own_start, from_scale, key=lambda fit: fit.estimate.misfit)


def _forced(shape: Shape, *, holds_contrast: bool) -> Shape:
    """The fit that keeps to the known ends, however strongly the points pull away from them."""
    scale = shape.curve.scale
    exact = replace(scale, stderr=MODEL_ACCURACY * abs(scale.contrast), scatter_share=0.0)
    on_exact = replace(shape, curve=replace(shape.curve, scale=exact))
    return replace(_held(on_exact, holds_contrast=holds_contrast), curve=shape.curve)


def _agrees(held: Shape, alone: Shape) -> bool:
    """Whether the priors add no more to χ² than chance would."""
    rise = max(held.estimate.misfit - alone.estimate.misfit, 0) / max(alone.scatter, 1)
    return chance_of(rise, 2, math.inf) > FALSE_ALARMS


def _slow_fringe(alone: Shape) -> Shape | None:
    """The fit with one tone, if that explains why a curve with none falls through its zero."""
    if alone.curve.is_t1:
        return None
    stderr = alone.estimate.errors.stderr
    start = start_for(alone.curve, stderr, [_SLOW_FRINGE * alone.rate], has_constant=False)
    fringe = _held(fit_from(alone.curve, stderr, start), holds_contrast=True)
    is_as_good = fringe.estimate.chi_square < alone.estimate.chi_square + _AS_GOOD * alone.scatter
    return fringe if is_as_good else None
