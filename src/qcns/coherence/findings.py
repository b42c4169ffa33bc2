"""The warnings about a set of decay curves, as sentences. The most important comes first."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from qcns.coherence.advice import why_no_bins
from qcns.coherence.joint.estimate import JointResult
from qcns.coherence.joint.fit import JointFit
from qcns.coherence.joint.lines import dips
from qcns.coherence.own.decay_time import Outcome
from qcns.coherence.own.fit import OwnFit
from qcns.coherence.own.misfit import HARMLESS_MISFIT
from qcns.coherence.relaxation import T1_CONFLICT_SIGMAS, Relaxation
from qcns.datasets.number_text import with_prefix
from qcns.errors import listed

MOST_NAMED = 4  # curves or points in one message

_CLEAR_FRINGES = 0.2  # of the contrast, by which a curve must pass zero each way to have fringes
_NO_TIME = {
    Outcome.NO_SIGNAL: "it is flat within its noise. Check the readout, and the range of the times",
    Outcome.TOO_FAST: "it has decayed by its first points. Measure shorter times",
    Outcome.FAILED: "its fit broke down, which is a fault in qcns",
}


def findings(
    fits: Sequence[OwnFit],
    relaxation: Relaxation,
    too_long: Sequence[OwnFit],
    joint: JointResult,
    stated_t1: float | None,
) -> list[str]:
    """Return all the warnings about a set of decay curves and their fits, the most important first.

    `fits` has the fit of each curve alone, and `joint` is the fit of the dephasing spectrum to all
    of them. `relaxation` holds the measured or stated 1/T1, and `too_long` the curves whose decay
    time exceeds 2·T1. `stated_t1` is the T1 that the user gave, in s.
    """
    return [
        *_no_times(fits),
        *_contradicted_t1(relaxation, too_long, joint),
        *_unused_t1(relaxation, stated_t1),
        *_plateaus(fits),
        *_pauses(fits),
        *_misfits(fits),
        *_no_spectrum(fits, joint),
        *line_warnings(joint),
        *_unknown_t1(relaxation, joint),
        *_left_out(fits, joint),
        *_scales(fits, joint.fit),
        *why_no_bins(fits, joint),
    ]


def _names(fits: Sequence[OwnFit]) -> str:
    """The names of the first few fitted curves, as a list for a warning."""
    return listed((fit.curve.name for fit in fits), MOST_NAMED)


def _no_times(fits: Sequence[OwnFit]) -> Iterator[str]:
    """Yield warnings that name the curves that give no decay time, one warning for each reason."""
    for outcome, reason in _NO_TIME.items():
        lacking = [fit for fit in fits if fit.decay.outcome is outcome]
        if lacking:
            yield f"there is no decay time for {_names(lacking)}, because {reason}"


def _contradicted_t1(
    relaxation: Relaxation, too_long: Sequence[OwnFit], joint: JointResult
) -> Iterator[str]:
    """Yield a warning that T1 is not used, if some curves decay more slowly than 2·T1 allows.

    `relaxation` holds 1/T1, and `too_long` holds the fits of those curves. The warning also comes
    if `joint`, the fit of the dephasing spectrum to all the curves, found T1 to be too short.
    """
    if not (too_long or joint.rejects_t1):
        return
    t1 = with_prefix(1 / relaxation.rate, "s")
    subject = f"{_names(too_long)} outlasts" if len(too_long) == 1 else "the curves outlast"
    if relaxation.origin == "stated":
        yield (
            f"{subject} twice the stated T1 of {t1}, which no coherence can, so that T1 is not "
            "used. Check it, or add a T1 curve"
        )
    else:
        yield (
            f"{subject} twice T1, which is {t1}. No coherence can, so the spectrum is fitted "
            "without that T1. Check the units of the times, and whether T1 changed between the "
            "curves"
        )


def _unused_t1(relaxation: Relaxation, stated: float | None) -> Iterator[str]:
    """Yield a warning if the user's `stated` T1 in s clearly differs from that of a T1 curve."""
    if not stated or math.isinf(stated) or relaxation.origin != "curves":
        return
    if abs(1 / stated - relaxation.rate) > T1_CONFLICT_SIGMAS * relaxation.allowance:
        yield (
            f"the stated T1 of {with_prefix(stated, 's')} is not used, because a curve measures "
            f"{with_prefix(1 / relaxation.rate, 's')}. Check which is right"
        )


def _plateaus(fits: Sequence[OwnFit]) -> Iterator[str]:
    """Yield warnings about curves that level off far from the reading that means zero coherence."""
    with_plateau = [fit for fit in fits if fit.plateau]
    for fit in with_plateau[:MOST_NAMED]:
        source = "the other curves show"
        cure = "If it has an offset of its own, add references to its file"
        if fit.curve.scale.is_precise:
            source = "its references or its stated scale give"
            cure = "If it holds populations, or has an offset of its own, call its column signal"
        yield (
            f"{fit.curve.name} levels off at {fit.plateau:.2f} of its contrast, and not at the "
            f"zero that {source}, so its time may be that of only a part of its decay. {cure}. "
            "Otherwise measure it to longer times"
        )


def _pauses(fits: Sequence[OwnFit]) -> Iterator[str]:
    """Yield warnings about curves that seem to decay faster than a curve with fewer π pulses.

    Such a curve may only have paused on a plateau, so its fitted decay time may be far too short.
    """
    outlasted = [fit for fit in fits if fit.outlasted_by]
    for fit in outlasted[:MOST_NAMED]:
        yield (
            f"{fit.curve.name} seems to decay faster than {fit.outlasted_by}, which has fewer "
            "pulses, and nothing tells its zero. Its decay may only have paused, so its time has "
            "a wider error and may be several times too short. Add references, or measure it to "
            "longer times"
        )


def _misfits(fits: Sequence[OwnFit]) -> Iterator[str]:
    """Yield warnings about curves that a stretched exponential does not fit, the worst first."""
    for fit in sorted(fits, key=lambda fit: -fit.misfit)[:MOST_NAMED]:
        if fit.misfit < HARMLESS_MISFIT or fit.decay.outcome is not Outcome.MEASURED:
            continue
        shape = "a single exponential" if fit.curve.is_t1 else "a stretched exponential"
        if fit.tones:
            shape += " with its tones"
        yield (
            f"{shape} does not fit {fit.curve.name}. The misfit is {fit.misfit:.1%} of its "
            "contrast, so its time has a wider error"
        )


def _no_spectrum(fits: Sequence[OwnFit], joint: JointResult) -> Iterator[str]:
    """Yield a warning if no dephasing spectrum could be fitted to the decay curves, or none well.

    `joint` is the outcome of that fit. `fits` holds the fit of each curve alone, and serves to name
    the curve that the spectrum describes worst.
    """
    if joint.fault:
        yield (
            f"the joint fit failed ({joint.fault}), so there is no spectrum and every bin is "
            "flagged. Each curve's own results stand. Try again without the oddest curve"
        )
    if joint.fit and joint.misfit > 1:
        yield (
            "no spectrum fits these curves within their errors, which are widened "
            f"{joint.misfit:.2g} times. {_cause_of_misfit(fits, joint.fit)}"
        )


def _cause_of_misfit(fits: Sequence[OwnFit], joint: JointFit) -> str:
    """Sentences that name the decay curve that the fitted noise spectrum describes worst, and why.

    `joint` is the fit of the spectrum to all the curves, and `fits` has the fit of each alone.
    """

    def mean_square(curve: int) -> float:
        rows = (joint.rows.curve == curve) & joint.used
        return float(np.sum(joint.estimate.residual[rows] ** 2) / max(rows.sum(), 1))

    worst = fits[max(joint.rows.curves, key=mean_square)]
    coherence = worst.as_coherence(worst.curve.value)
    cause = "Check its sequence, its pulses, and that its duration is the whole time"
    if coherence.min() < -_CLEAR_FRINGES and coherence.max() > _CLEAR_FRINGES:
        cause = "It has fringes that three tones do not describe, or too few points for them"
    return (
        f"The worst is {worst.curve.name}. {cause}. Pulse errors, and noise that is not Gaussian, "
        "have this effect too"
    )


def line_warnings(joint: JointResult) -> Iterator[str]:
    """Yield a warning for each narrow peak that was found in the dephasing spectrum."""
    for centre in joint.lines:
        place = f"{centre:.4g} Hz"
        if centre > joint.edge[-1]:
            place += ", above the band and seen through the harmonics"
        yield (
            f"there is a line near {place}. To resolve it, give qcns fit a gaussian or a "
            "lorentzian there"
        )


def _unknown_t1(relaxation: Relaxation, joint: JointResult) -> Iterator[str]:
    """Yield a warning that relaxation is counted as dephasing, if the spectrum's fit had no T1."""
    if joint.fit and not relaxation.origin:
        yield (
            "T1 is not known, so relaxation counts as dephasing, and adds 1/(4 T1) to every bin. "
            "The most that it could add is in the systematic error. Add a T1 curve, or state "
            "--t1-us, to remove it"
        )


def _left_out(fits: Sequence[OwnFit], joint: JointResult) -> Iterator[str]:
    """Yield warnings about the Ramsey curves and the outliers that were left out of the fits."""
    if joint.rejects_ramsey:
        yield (
            "the Ramsey curve does not fit the spectrum, as when it has further tones or its "
            "frequency drifts, so it is left out of the joint fit. Its own time and fringes stand"
        )
    places = []
    for number, fit in enumerate(fits):
        is_outlier = fit.is_outlier
        if joint.fit and fit.curve.pulses:  # where a line may have explained some
            is_outlier = is_outlier & joint.fit.left_out[joint.fit.rows.curve == number]
        if is_outlier.any():
            times = (with_prefix(time, "s") for time in fit.curve.time[is_outlier])
            places.append(f"{listed(times, MOST_NAMED)} in {fit.curve.name}")
    if places:
        more = "; and others" if len(places) > MOST_NAMED else ""
        if joint.fit and dips(joint.fit).any():
            more += ". A lone dip could also be a narrow line, so its bin is flagged"
        yield (
            "these points lie far from their neighbours, and are left out as outliers: "
            f"{'; '.join(places[:MOST_NAMED])}{more}"
        )


def _scales(fits: Sequence[OwnFit], joint: JointFit | None) -> Iterator[str]:
    """Yield warnings about decay curves that are upside down, or whose readout seems to differ.

    `joint` is the fit of one noise spectrum to all the curves. It gives a curve a separate readout
    contrast and offset if the common ones do not fit. `fits` supplies the curves' names.
    """
    if joint is None:
        return
    rows = joint.rows
    # An analog curve may start from either state, and the phase of fringes may be anything.
    has_fringes = np.isin(rows.curve, list(rows.tones))
    is_inverted = (rows.sign < 0) & (rows.kind != "analog") & ~has_fringes
    inverted = [fits[curve] for curve in np.unique(rows.curve[is_inverted])]
    if inverted:
        yield f"inverted, and so turned over for the fit: {_names(inverted)}"
    if joint.unshared:
        yield (
            "the data reject one contrast for all the curves, as pulse errors, a drifting readout "
            "or noise that is not Gaussian would make them. These have their own: "
            f"{_names([fits[curve] for curve in sorted(joint.unshared)])}"
        )
