"""The own fits of all the curves, and the two things that one curve may learn from the others."""

from dataclasses import replace

import numpy as np

from qcns.coherence.curves import Curve
from qcns.coherence.own.aliases import Fringes, better_frequency
from qcns.coherence.own.decay_time import Outcome
from qcns.coherence.own.fit import OwnFit, fit_alone, fit_at_frequency
from qcns.coherence.own.misfit import HARMLESS_MISFIT
from qcns.coherence.own.other_curves import Ends, contradicting_scale

_HAS_ENDED = 2  # decay times, after which a curve is a witness of the zero


def fit_each(curves: list[Curve]) -> list[OwnFit]:
    """The fit of each curve. Other curves only settle what one curve cannot show by itself.

    That is which alias of a frequency is the true one, and whether a curve has reached its zero.
    """
    fits = [fit_alone(curve) for curve in curves]
    return _with_true_aliases(_with_checked_zeros(fits))


def _with_checked_zeros(fits: list[OwnFit]) -> list[OwnFit]:
    """The fits, with another for each curve whose zero the others contradict."""
    ends = {number: _ends_of(fit) for number, fit in enumerate(fits) if _has_loose_zero(fit)}
    fits = list(fits)
    for number, own in ends.items():
        curve = fits[number].curve
        others = [
            other
            for other_number, other in ends.items()
            if other_number != number
            and fits[other_number].curve.scale.origin is curve.scale.origin
        ]
        if scale := contradicting_scale(own, others):
            checked = fit_alone(replace(curve, scale=scale))
            # If the curve can just as well end at that zero, its own error already allows for it.
            if checked.plateau or len(checked.tones) > len(fits[number].tones):
                fits[number] = replace(checked, curve=curve)
    return fits


def _has_loose_zero(fit: OwnFit) -> bool:
    curve = fit.curve
    is_measured = fit.decay.outcome is Outcome.MEASURED
    has_one_state = bool((curve.lopsided == 1).all())
    return is_measured and has_one_state and not (curve.is_t1 or curve.scale.is_firm)


def _ends_of(fit: OwnFit) -> Ends:
    start = fit.offset + fit.contrast * float(fit.tones.at(np.zeros(1))[0])
    swings_about_zero = bool(fit.tones) and not fit.tones.has_constant
    shows_end = swings_about_zero or fit.curve.time[-1] > _HAS_ENDED * fit.decay.time
    return Ends(start, fit.offset, shows_end and fit.misfit < HARMLESS_MISFIT)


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
