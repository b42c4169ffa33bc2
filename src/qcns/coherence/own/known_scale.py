"""Refit a decay curve with what is known of its readout offset and contrast, if the data agree.

The offset, which is the reading at zero coherence, matters most. Without it, a curve that stops on
a plateau, as a hump in the spectrum makes, looks just like a whole decay of a smaller contrast.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qcns.coherence.curves import Curve
from qcns.coherence.known_readout import Origin
from qcns.coherence.own.misfit import has_misfit
from qcns.coherence.own.shape import Shape, fit_from, start_for
from qcns.coherence.statistics import FALSE_ALARMS, MODEL_ACCURACY, chance_of
from qcns.fitting.fitter import Prior

FAR_FROM_ZERO = 0.15  # of the contrast. A drift or a misstated readout error moves the zero by less
ENDED_AFTER = 2.5  # decay times. A curve that is level until then is taken to have ended

_FEWEST_TO_REJECT = 5  # points, with which a curve has a fit without the scale
_EQUAL_FIT_RISE = (
    4  # the rise of χ², or two standard errors, within which two fits are equally good
)
_MIXED_POPULATION = 0.5  # where a population ends, if it was taken for a coherence
_SLOW_FRINGE = 0.3  # cycles in the time that a curve takes to fall, if it falls through zero


class OnScale(NamedTuple):
    """The fit `shape` of a decay curve, made with what is known of its readout offset and contrast.

    `plateau` is the coherence at which the curve levels off if that is far from zero, or else 0.
    """

    shape: Shape
    plateau: float = 0.0


def known_ends(curve: Curve, sign: float) -> tuple[float, float]:
    """The offset and contrast in reading = offset + contrast × decay, from a calibrated readout.

    The decay runs from 1 to 0, and the contrast takes the sign of `sign`. A T1 `curve` runs from
    one state's reading to the other's. Any other curve runs from one state's reading to halfway
    between the two.
    """
    contrast = math.copysign(curve.scale.contrast, sign)
    if curve.is_t1:
        return curve.scale.offset - contrast, 2 * contrast
    return curve.scale.offset, contrast


def on_known_scale(alone: Shape) -> OnScale:
    """Refit a decay curve with its calibrated readout offset and contrast, if its points agree.

    `alone` is the fit without that calibration. Both values are tried as priors, and then only the
    offset, which is the reading at zero coherence. Returns the chosen fit, and the coherence at
    which the curve levels off, if that is far from zero.
    """
    curve = alone.curve
    if not curve.scale.is_known:
        return OnScale(alone)
    with_both = _fit_with_priors(alone, holds_contrast=True)
    if alone.used.sum() < _FEWEST_TO_REJECT:
        return OnScale(with_both)

    if _passes_zero(alone):
        fringe = _slow_fringe(alone)
        if fringe:
            return OnScale(fringe)
    if curve.scale.origin is Origin.COUNTS and has_misfit(alone) and not alone.tones:
        # A hump in the spectrum may have made a plateau, and readout errors are commonly small.
        return OnScale(with_both.with_rival(_fit_with_fixed_ends(alone, holds_contrast=False)))
    if _agrees(with_both, alone):
        return OnScale(with_both)
    if curve.scale.origin is Origin.COUNTS or not curve.mean_sign.any():
        return OnScale(alone)
    with_zero = _fit_with_priors(alone, holds_contrast=False)
    if _agrees(with_zero, alone):
        return OnScale(with_zero)
    return _resolve_conflict(alone, with_zero)


def _passes_zero(shape: Shape) -> bool:
    """Whether a curve with no fringes ends at a clearly negative coherence.

    The coherence is worked out with the known offset and contrast of the readout.
    """
    offset, contrast = _ends(shape)
    last_level = (shape.estimate.predicted[-1] - offset * shape.curve.mean_sign[-1]) / contrast
    return not shape.tones and last_level < -FAR_FROM_ZERO


def _resolve_conflict(alone: Shape, with_zero: Shape) -> OnScale:
    """Choose between fits of a curve whose points disagree with its known readout offset.

    The fit `alone` has a free offset, and `with_zero` has the known one as a prior. Where two fits
    remain possible, the error of the chosen decay time is widened to cover the other.
    """
    offset, contrast = _ends(alone)
    plateau = (alone.value("offset") - offset) / contrast
    has_ended = alone.rate * alone.curve.time[-1] > ENDED_AFTER
    if abs(plateau) < FAR_FROM_ZERO:
        return OnScale(alone if has_ended else alone.with_rival(with_zero))
    fall = alone.value("contrast") / contrast
    starts_too_high = plateau + fall * alone.envelope[0] > 1 + FAR_FROM_ZERO
    if starts_too_high and _is_called_coherence(alone.curve):
        return OnScale(alone, plateau)  # No coherence is above 1, so the column is misnamed.
    if alone.tones:  # which show their own zero
        return OnScale(alone, plateau)
    if has_ended and _holds_populations(alone, plateau):
        return OnScale(alone, plateau)
    at_zero = _fit_with_fixed_ends(alone, holds_contrast=False)
    if has_ended or _passes_zero(alone) or plateau + fall < 1 - FAR_FROM_ZERO:
        return OnScale(alone.with_rival(at_zero), plateau)
    # The curve has stopped on its way, so its own offset is only an extrapolation.
    return OnScale(
        _fit_with_fixed_ends(alone, holds_contrast=True).with_rival(at_zero), max(plateau, 0)
    )


def _is_called_coherence(curve: Curve) -> bool:
    """Whether a curve is assumed to run from 1 to 0 only as the data file calls it a coherence.

    No calibration readings then support that range.
    """
    return curve.scale.origin is Origin.STATED and not curve.shots.any()


def _holds_populations(shape: Shape, plateau: float) -> bool:
    """Whether data that the user's file calls coherences are more likely populations.

    They are if the fit `shape` is good, and the level `plateau` at which it ends is near ½, not 0.
    """
    is_half = abs(plateau - _MIXED_POPULATION) < FAR_FROM_ZERO
    return _is_called_coherence(shape.curve) and is_half and not has_misfit(shape)


def _ends(shape: Shape) -> tuple[float, float]:
    """The calibrated readout offset and contrast of the decay curve that is fitted in `shape`.

    The offset is the reading at the end of the decay. The contrast is positive if the curve starts
    above that offset, and negative if it starts below.
    """
    curve = shape.curve
    sign = shape.value("contrast")
    if not (curve.is_t1 or shape.tones):
        sign = shape.estimate.predicted[0] - curve.mean_sign[0] * curve.scale.offset
    return known_ends(curve, sign)


def _fit_with_priors(shape: Shape, *, holds_contrast: bool) -> Shape:
    """Repeat the fit `shape` of a decay curve, with the calibrated readout offset as a prior.

    The calibrated contrast is a prior too if `holds_contrast` is true.
    """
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
    if curve.mean_sign.any():
        estimate = estimate.changed("offset", start=offset)
    estimate = estimate.changed("contrast", start=contrast).changed("stretch", start=1.0)
    from_scale = shape.fitted(estimate.changed("stretched_rate", start=1 / curve.time[-1]))
    return min(from_own_start, from_scale, key=lambda fit: fit.estimate.misfit)


def _fit_with_fixed_ends(shape: Shape, *, holds_contrast: bool) -> Shape:
    """Repeat the fit `shape` of a decay curve, with the readout offset fixed as it was calibrated.

    The contrast is fixed too if `holds_contrast` is true. Both are fixed by priors so narrow that
    the points cannot pull the fit away from them.
    """
    scale = shape.curve.scale
    exact = replace(scale, stderr=MODEL_ACCURACY * abs(scale.contrast), scatter_share=0.0)
    on_exact = replace(shape, curve=replace(shape.curve, scale=exact))
    return replace(_fit_with_priors(on_exact, holds_contrast=holds_contrast), curve=shape.curve)


def _agrees(held: Shape, alone: Shape) -> bool:
    """Whether a curve's points agree with the known offset and contrast of its readout.

    They do if the fit with those values as priors, `held`, is nearly as good as the free fit
    `alone`.
    """
    rise = max(held.estimate.misfit - alone.estimate.misfit, 0) / max(alone.reduced_chi_square, 1)
    return chance_of(rise, 2, math.inf) > FALSE_ALARMS


def _slow_fringe(alone: Shape) -> Shape | None:
    """Refit a curve with one slow oscillation, to explain why its coherence goes negative.

    Returns the new fit, or None if such an oscillation does not explain it.
    """
    if alone.curve.is_t1:
        return None
    stderr = alone.estimate.errors.stderr
    start = start_for(alone.curve, stderr, [_SLOW_FRINGE * alone.rate], has_constant=False)
    fringe = _fit_with_priors(fit_from(alone.curve, stderr, start), holds_contrast=True)
    is_as_good = (
        fringe.estimate.chi_square
        < alone.estimate.chi_square + _EQUAL_FIT_RISE * alone.reduced_chi_square
    )
    return fringe if is_as_good else None
