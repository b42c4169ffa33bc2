"""Fit each decay curve alone, and then check each fit against the other curves.

The checks are of the reading at zero coherence, and of aliasing in the fringe frequency.
"""

from dataclasses import replace

from qcns.coherence.curves import Curve
from qcns.coherence.known_readout import Scale
from qcns.coherence.own.aliases import Fringes, better_frequency
from qcns.coherence.own.decay_time import Outcome
from qcns.coherence.own.fit import OwnFit, fit_alone, fit_at_frequency
from qcns.coherence.own.other_curves import (
    ends_far_from,
    longer_with_fewer_pulses,
    oscillates_about_zero,
    scale_from_others,
    scale_from_t1,
)


def fit_each(curves: list[Curve]) -> list[OwnFit]:
    """Fit each decay curve for its decay time, its exponent and its fringes.

    The other curves settle only what one curve cannot show by itself: which alias of a fringe
    frequency is the true one, and whether the curve has decayed to zero coherence.
    """
    fits = [fit_alone(curve) for curve in curves]
    checked = [_with_checked_zero(fit, fits) for fit in fits]
    return _with_true_aliases(checked)


def _with_checked_zero(fit: OwnFit, all_fits: list[OwnFit]) -> OwnFit:
    """Revise a decay curve's `fit` if it seems to level off before its coherence reaches zero.

    The evidence comes from the other curves in `all_fits`: they end at another reading, or they
    last longer with fewer pulses. Returns a new fit, the fit with a wider error, or the same fit.
    """
    if not _has_uncertain_zero(fit) or oscillates_about_zero(fit):
        return fit
    others = [other for other in all_fits if other is not fit]
    uncertain = [other for other in others if _has_uncertain_zero(other)]
    scale = scale_from_others(fit, uncertain) or scale_from_t1(fit, others)
    if scale:
        return _refitted_on_scale(fit, scale) if ends_far_from(fit, scale) else fit
    if longer := longer_with_fewer_pulses(fit, others):
        # If it has only paused, it reaches 1/e after its last point and after the other curve.
        widened = _with_error_reaching(fit, max(fit.curve.time[-1], longer.decay.time))
        return replace(widened, outlasted_by=longer.curve.name)
    return fit


def _has_uncertain_zero(fit: OwnFit) -> bool:
    """Whether a curve has a decay time, but no known reading for zero coherence."""
    curve = fit.curve
    is_measured = fit.decay.outcome is Outcome.MEASURED
    has_one_state = bool((curve.mean_sign == 1).all())
    return is_measured and has_one_state and not (curve.is_t1 or curve.scale.is_precise)


def _refitted_on_scale(fit: OwnFit, scale: Scale) -> OwnFit:
    """Revise the fit of a curve that ends far from where the other curves reach zero coherence.

    The curve is fitted again with their readout offset and contrast, which `scale` holds. The
    result is the new fit, the old fit, or the old fit with a wider error.
    """
    checked = fit_alone(replace(fit.curve, scale=scale))
    has_new_fringe = len(checked.tones) > len(fit.tones)
    if checked.plateau > 0 or (has_new_fringe and fit.curve.is_ramsey):
        return replace(checked, curve=fit.curve)
    # No pause lies beyond the zero, and π pulses undo a detuning. So it has an offset of its own.
    if checked.plateau < 0 or has_new_fringe:
        return fit
    # The curve can just as well end at that zero, so its error must allow for both.
    return _with_error_reaching(fit, checked.decay.time)


def _with_error_reaching(fit: OwnFit, time: float) -> OwnFit:
    """Raise the standard error of a fit's decay time to at least its distance from `time` in s."""
    distance = abs(time - fit.decay.time)
    if distance > fit.decay.stderr:
        return replace(fit, decay=fit.decay._replace(stderr=distance))
    return fit


def _with_true_aliases(fits: list[OwnFit]) -> list[OwnFit]:
    """Refit each curve whose fringe frequency is an alias of a more finely sampled curve's."""
    fits = list(fits)
    single_tones = {
        number: Fringes(fit.curve, fit.tones.frequency[0], fit.tone_stderr[0])
        for number, fit in enumerate(fits)
        if len(fit.tones) == 1
    }
    for number, fringes in single_tones.items():
        if better := better_frequency(fringes, list(single_tones.values())):
            fits[number] = fit_at_frequency(fits[number], better)
    return fits
