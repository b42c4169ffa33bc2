"""The results of both steps, as the variables of a spectrum that are on `curve` and on `probe`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.coherence.joint.estimate import JointResult
from qcns.coherence.joint.fit import JointFit
from qcns.coherence.own.fit import OwnFit
from qcns.coherence.own.tone_search import MOST_TONES

_CLEAR_FRINGE = 3  # standard errors by which a tone's frequency must stand above zero


def curve_variables(fits: Sequence[OwnFit]) -> dict[str, Any]:
    """What each curve's own fit gives. Its tones are in the order of their strength."""
    frequency, stderr, share = np.full((3, len(fits), MOST_TONES), np.nan)
    for number, fit in enumerate(fits):
        order = np.argsort(-fit.tones.share)
        order = order[fit.tones.frequency[order] > _CLEAR_FRINGE * fit.tone_stderr[order]]
        frequency[number, : len(order)] = fit.tones.frequency[order]
        stderr[number, : len(order)] = fit.tone_stderr[order]
        share[number, : len(order)] = fit.tones.share[order]
    return {
        "curve": np.arange(1, len(fits) + 1),
        "curve_sequence": np.array([fit.curve.sequence for fit in fits]),
        "curve_pulses": np.array([fit.curve.pulses for fit in fits]),
        "decay_time": np.array([fit.decay.time for fit in fits]),
        "decay_time_stderr": np.array([fit.decay.stderr for fit in fits]),
        "decay_exponent": np.array([fit.decay.exponent for fit in fits]),
        "decay_exponent_stderr": np.array([fit.decay.exponent_stderr for fit in fits]),
        "own_misfit": np.array([fit.misfit for fit in fits]),
        "fringe_frequency": frequency[:, 0],
        "fringe_frequency_stderr": stderr[:, 0],
        "tone": np.arange(1, MOST_TONES + 1),
        "tone_frequency": frequency,
        "tone_frequency_stderr": stderr,
        "tone_share": share,
    }


def point_variables(fits: Sequence[OwnFit], joint: JointResult) -> dict[str, Any]:
    """The points and both fits through them, as coherences. An outlier has an infinite error."""
    errors = []
    for number, fit in enumerate(fits):
        stderr = np.where(fit.is_outlier, np.inf, fit.stderr)
        if joint.fit and _takes_part(joint.fit, number):
            stderr = joint.fit.estimate.errors.stderr[joint.fit.rows.curve == number]
            stderr = stderr * joint.widening
        errors.append(np.nan_to_num(stderr, nan=np.inf, posinf=np.inf) / abs(fit.ends()[1]))
    predicted = joint.fit.estimate.predicted if joint.fit else np.zeros(0)
    return {
        "probe_curve": np.repeat(np.arange(1, len(fits) + 1), [len(x.curve.time) for x in fits]),
        "coherence": np.concatenate([fit.as_coherence(fit.curve.value) for fit in fits]),
        "coherence_stderr": np.concatenate(errors),
        "own_fit": np.concatenate([fit.as_coherence(fit.predicted) for fit in fits]),
        "model_coherence": model_coherence(fits, joint.fit, predicted),
    }


def model_coherence(fits: Sequence[OwnFit], joint: JointFit | None, predicted: Array) -> Array:
    """The readings that a model `predicted` for the joint fit's rows, as each point's coherence.

    A T1 curve has its own fit. Any other curve that the joint fit leaves out has NaN.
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
    return bool(joint.used[joint.rows.curve == curve].any())
