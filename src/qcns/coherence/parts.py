"""Convert the fits of decay curves into the arrays that are saved with the dephasing spectrum.

There is one set for the curves, with their decay times and fringes, and one for their points.
"""

from collections.abc import Sequence

import numpy as np

from qcns.arrays import Array
from qcns.coherence.joint.estimate import JointResult
from qcns.coherence.joint.fit import JointFit
from qcns.coherence.own.fit import OwnFit
from qcns.coherence.own.tone_search import MOST_TONES
from qcns.datasets.dephasing_parts import CurveFits, CurvePoints, Envelopes, Tones
from qcns.datasets.sequences import Sequences

_CLEAR_FRINGE = 3  # standard errors by which a tone's frequency must stand above zero


def curve_fits(fits: Sequence[OwnFit]) -> CurveFits:
    """Collect each curve's decay time, envelope and fringes, from the `fits` of each alone."""
    tones = _tones(fits)
    envelopes = Envelopes(
        exponent=np.array([fit.decay.exponent for fit in fits]),
        exponent_stderr=np.array([fit.decay.exponent_stderr for fit in fits]),
        misfit=np.array([fit.misfit for fit in fits]),
    )
    return CurveFits(
        number=np.arange(1, len(fits) + 1),
        sequence=np.array([fit.curve.sequence for fit in fits]),
        pulses=np.array([fit.curve.pulses for fit in fits]),
        decay_time=np.array([fit.decay.time for fit in fits]),
        decay_time_stderr=np.array([fit.decay.stderr for fit in fits]),
        fringe_frequency=tones.frequency[:, 0],
        fringe_frequency_stderr=tones.stderr[:, 0],
        envelopes=envelopes,
        tones=tones,
    )


def _tones(fits: Sequence[OwnFit]) -> Tones:
    """Collect each curve's fringe frequencies that are clearly above 0 Hz, the strongest first."""
    frequency, stderr, share = np.full((3, len(fits), MOST_TONES), np.nan)
    for number, fit in enumerate(fits):
        order = np.argsort(-fit.tones.share)
        order = order[fit.tones.frequency[order] > _CLEAR_FRINGE * fit.tone_stderr[order]]
        frequency[number, : len(order)] = fit.tones.frequency[order]
        stderr[number, : len(order)] = fit.tone_stderr[order]
        share[number, : len(order)] = fit.tones.share[order]
    numbers = np.arange(1, MOST_TONES + 1)
    return Tones(number=numbers, frequency=frequency, stderr=stderr, share=share)


def curve_points(sequences: Sequences, fits: Sequence[OwnFit], joint: JointResult) -> CurvePoints:
    """Collect the points of all the decay curves as coherences, with two fitted values for each.

    One value is from the fit of that curve alone, in `fits`. The other is from `joint`, the fit of
    one dephasing spectrum to all the curves. `sequences` gives each point's pulses and duration.
    """
    predicted = joint.fit.estimate.predicted if joint.fit else np.zeros(0)
    lengths = [len(fit.curve.time) for fit in fits]
    return CurvePoints(
        pulses=sequences.pulses,
        duration=sequences.duration,
        curve=np.repeat(np.arange(1, len(fits) + 1), lengths),
        coherence=np.concatenate([fit.as_coherence(fit.curve.value) for fit in fits]),
        stderr=_coherence_errors(fits, joint),
        own_fit=np.concatenate([fit.as_coherence(fit.predicted) for fit in fits]),
        joint_fit=model_coherence(fits, joint.fit, predicted),
    )


def _coherence_errors(fits: Sequence[OwnFit], joint: JointResult) -> Array:
    """The standard error of the coherence at each point of the decay curves, infinite for outliers.

    The errors are those of `joint`, the fit of the spectrum to all the curves. A curve that it does
    not use has those of its separate fit in `fits`.
    """
    errors = []
    for number, fit in enumerate(fits):
        stderr = np.where(fit.is_outlier, np.inf, fit.stderr)
        if joint.fit and _takes_part(joint.fit, number):
            stderr = joint.fit.estimate.errors.stderr[joint.fit.rows.curve == number]
            stderr = stderr * joint.widening
        _, contrast = fit.ends()
        errors.append(np.nan_to_num(stderr, nan=np.inf, posinf=np.inf) / abs(contrast))
    return np.concatenate(errors)


def model_coherence(fits: Sequence[OwnFit], joint: JointFit | None, predicted: Array) -> Array:
    """Convert the readings that a model of the spectrum `predicted` into a coherence at each point.

    `fits` holds the fit of each decay curve alone, and `joint` is the fit of the spectrum to all of
    them. `predicted` has one entry for each reading in `joint.rows`. A T1 curve gets the values of
    its fit alone, and any other curve that `joint` leaves out gets NaN.
    """
    parts = []
    for number, fit in enumerate(fits):
        readings = np.full(len(fit.curve.time), np.nan)
        if fit.curve.is_t1:
            readings = fit.predicted
        elif joint and _takes_part(joint, number):
            readings = predicted[joint.rows.curve == number]
        parts.append(fit.as_coherence(readings))
    return np.concatenate(parts)


def _takes_part(joint: JointFit, curve: int) -> bool:
    """Whether the fit of the spectrum uses any point of the decay curve with this number."""
    return bool(joint.used[joint.rows.curve == curve].any())
