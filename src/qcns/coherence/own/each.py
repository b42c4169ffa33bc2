"""The own fits of all the curves, and the two things that one curve may learn from the others."""

from dataclasses import replace

from qcns.coherence.curves import Curve
from qcns.coherence.known_readout import Scale
from qcns.coherence.own.aliases import Fringes, better_frequency
from qcns.coherence.own.decay_time import Outcome
from qcns.coherence.own.fit import OwnFit, fit_alone, fit_at_frequency
from qcns.coherence.own.other_curves import (
    ends_far_from,
    scale_from_others,
    scale_from_t1,
    sign_of_pause,
    swings_about_zero,
)


def fit_each(curves: list[Curve]) -> list[OwnFit]:
    """The fit of each curve. Other curves only settle what one curve cannot show by itself.

    That is which alias of a frequency is the true one, and whether a curve has reached its zero.
    """
    fits = [fit_alone(curve) for curve in curves]
    checked = [_with_checked_zero(fit, fits) for fit in fits]
    return _with_true_aliases(checked)


def _with_checked_zero(fit: OwnFit, every: list[OwnFit]) -> OwnFit:
    """The fit, or another if the other curves suggest that this one has not reached its zero."""
    if not _has_loose_scale(fit) or swings_about_zero(fit):
        return fit
    others = [other for other in every if other is not fit]
    loose_ones = [other for other in others if _has_loose_scale(other)]
    if scale := scale_from_others(fit, loose_ones) or scale_from_t1(fit, others):
        return _on_scale(fit, scale) if ends_far_from(fit, scale) else fit
    if longer := sign_of_pause(fit, others):
        # If it has only paused, it reaches 1/e after its last point and after the other curve.
        widened = _with_error_reaching(fit, max(fit.curve.time[-1], longer.decay.time))
        return replace(widened, outlasted_by=longer.curve.name)
    return fit


def _has_loose_scale(fit: OwnFit) -> bool:
    curve = fit.curve
    is_measured = fit.decay.outcome is Outcome.MEASURED
    has_one_state = bool((curve.lopsided == 1).all())
    return is_measured and has_one_state and not (curve.is_t1 or curve.scale.is_firm)


def _on_scale(fit: OwnFit, scale: Scale) -> OwnFit:
    """The result for a curve whose own fit ends far from the zero of the other curves' `scale`."""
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
    """The fit, with an error that is at least the distance to another `time` in s."""
    distance = abs(time - fit.decay.time)
    if distance > fit.decay.stderr:
        return replace(fit, decay=fit.decay._replace(stderr=distance))
    return fit


def _with_true_aliases(fits: list[OwnFit]) -> list[OwnFit]:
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
