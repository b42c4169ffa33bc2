"""Explain why no frequency bin of a measured spectrum can be trusted, and what to measure next.

This is for a dephasing spectrum from decay curves in which every bin has a flag. A flag marks a bin
whose value is too uncertain or too biased to be quoted as a measurement.
"""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from qcns.coherence.joint.bins import LARGEST_RELAXATION
from qcns.coherence.joint.estimate import JointResult
from qcns.coherence.joint.fit import JointFit
from qcns.coherence.joint.search import FEWEST_SEQUENCES
from qcns.coherence.own.decay_time import Outcome
from qcns.coherence.own.fit import OwnFit
from qcns.coherence.relaxation import Relaxation
from qcns.datasets.flags import BinFlag
from qcns.datasets.number_text import with_prefix

_FEW_POINTS = 30  # under which the number of points is the first thing to mend
_INFLATED_ERRORS = 10  # times the scatter, past which stated errors are likely in another unit
_BARELY_DECAYED = 0.3  # the decay −ln W that every point stays under, if the curves barely decay
_FULLY_DECAYED = 2  # the decay −ln W that every point is past, if the times are all too long
_ENOUGH_CURVES = 5  # with π pulses, past which more of them are not the cure
_PULSE_CHOICES = 2 ** np.arange(1, 13)  # Each doubling moves the peaks by one or two bins
_SIMILAR_RATIO = 1.3  # under which two numbers of pulses, or two durations, are as good as one
_ADVISED_CURVES = _ENOUGH_CURVES - 1  # besides the echo
_ADVISED_LENGTH = 2.5  # decay times, by which the offset shows
_NEARLY_ZERO = 1e-9  # a floor that only keeps a division or a logarithm finite


def why_no_bins(fits: Sequence[OwnFit], joint: JointResult) -> Iterator[str]:
    """Yield a sentence on why no bin of a dephasing spectrum can be trusted, and what to measure.

    `fits` holds the fit of each decay curve alone, and `joint` is the fit of the spectrum to all of
    them. Nothing is yielded if some frequency bin has no flag that marks it as unreliable. Nor is
    anything yielded if the fit of the spectrum failed or is poor, since other warnings say that.
    """
    if joint.fault or joint.misfit > 1 or (joint.flags == 0).any():
        return
    opening = "every bin of the spectrum has a flag"
    if (joint.flags & BinFlag.UNCONSTRAINED).all():
        opening = "no bin of the spectrum is constrained"
    if joint.fit is None:
        yield f"{opening}, because a T1 curve sees no dephasing. Add Ramsey, echo or CPMG curves"
    else:
        cause = _fault_of_points(joint.fit) or _lack_of_curves(fits, joint.fit.relaxation)
        yield f"{opening}, because {cause}"


def _fault_of_points(fit: JointFit) -> str | None:
    """Say what makes the points of the decay curves unfit for a spectrum, and how to cure that.

    The stated error bars may be far too large, the times too short or too long, or the points too
    few. Returns the advice as text, or None if none of these is the case.
    """
    estimate = fit.estimate
    is_point = fit.used & (fit.rows.curve >= 0)
    decay = -np.log(np.abs(fit.coherence()[is_point]).clip(_NEARLY_ZERO))
    inflation = math.sqrt(max(estimate.freedom, 0) / max(estimate.chi_square, _NEARLY_ZERO))
    has_stated_errors = np.isfinite(fit.rows.stderr).all() and not fit.rows.shots.any()
    if has_stated_errors and inflation > _INFLATED_ERRORS and estimate.freedom > FEWEST_SEQUENCES:
        return (
            f"the stated errors are {inflation:.0f} times the points' scatter. If they are in "
            "percent, say so in the header, as in 'stderr (%)'"
        )
    if decay.max() < _BARELY_DECAYED and not fit.rows.tones:
        return "the curves barely decay. Measure to longer times"
    if decay.min() > _FULLY_DECAYED:
        return "the curves have decayed before their first points. Measure shorter times"
    if is_point.sum() < _FEW_POINTS:
        return f"{is_point.sum()} points are too few. Add durations"
    return None


def _lack_of_curves(fits: Sequence[OwnFit], relaxation: Relaxation) -> str:
    """Say why the decay curves give no trustworthy bin of the spectrum, and what more to measure.

    `fits` holds the fit of each curve alone, and `relaxation` holds 1/T1. Returns the advice as
    text. It asks for more CPMG curves, or for more shots.
    """
    pulsed = [fit for fit in fits if fit.curve.pulses]
    timed = [fit for fit in pulsed if fit.decay.outcome is Outcome.MEASURED]
    if not timed:
        return (
            "so few curves cannot tell its shape. Add an echo and CPMG curves of 2, 4, 8 and 16 "
            "pulses, each measured until it has decayed"
        )
    reference = min(timed, key=lambda fit: fit.curve.pulses)
    # White noise S adds 2S to the rate, and more pulses only see a lower level.
    noise_level = (1 / reference.decay.time - relaxation.rate / 2) / 2
    is_t1_limited = (
        relaxation.rate / 4 > noise_level
        or relaxation.allowance / 4 > LARGEST_RELAXATION * noise_level
    )
    if len(pulsed) >= _ENOUGH_CURVES:
        cause = "relaxation hides the dephasing" if is_t1_limited else "the points are too noisy"
        return f"{cause}. Add shots, or use qcns fit"
    advised = _advised_curves(pulsed, reference, relaxation)
    if is_t1_limited:
        return (
            f"relaxation hides the dephasing. CPMG curves of {advised}, may give some bins, but "
            "only with many more shots, a T1 curve that is measured in turn with them, and a "
            "lower --t1-wander"
        )
    return (
        "so few curves cannot rule out a narrow line. Some bins usually lose their flags if you "
        f"add CPMG curves of {advised}"
    )


def _advised_curves(pulsed: Sequence[OwnFit], reference: OwnFit, relaxation: Relaxation) -> str:
    """The CPMG curves to measure next, in words: their numbers of pulses and longest durations.

    `pulsed` holds the fits of the measured curves with π pulses, whose numbers of pulses are not
    advised again. The durations are extrapolated from one of them, the `reference`, with 1/T1 from
    `relaxation`. Noise that falls as 1/f^α gives a curve the stretching exponent n = 1 + α, and
    then the time of dephasing grows with the number of pulses to the power 1 − 1/n.
    """
    measured = np.array([fit.curve.pulses for fit in pulsed])
    distances = np.abs(np.log(_PULSE_CHOICES[:, None] / measured)).min(axis=1)
    advised = _PULSE_CHOICES[distances > np.log(_SIMILAR_RATIO)][:_ADVISED_CURVES]

    dephasing_rate = max(1 / reference.decay.time - relaxation.rate / 2, 0)
    power = 1 - 1 / max(reference.decay.exponent, 1)
    rates = dephasing_rate * (reference.curve.pulses / advised) ** power + relaxation.rate / 2
    if rates.max() < _SIMILAR_RATIO * rates.min():
        rates = rates[-1:]
    rounded_times = [float(f"{_ADVISED_LENGTH / rate:.2g}") for rate in rates]
    durations = [with_prefix(time, "s") for time in rounded_times]
    return f"{_in_words(advised)} pulses, up to {_in_words(durations)}"


def _in_words(items: Iterable[object]) -> str:
    """Join the items into an English list, such as "2, 4 and 8"."""
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last
