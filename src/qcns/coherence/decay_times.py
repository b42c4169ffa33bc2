"""The time in which each curve falls to 1/e, and its fringe frequency, from the joint fit."""

from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.coherence.joint_fit import CurveFit
from qcns.datasets.sequences import Sequences
from qcns.qubit.readings import Slopes, Term, relaxation, static_dephasing, total

_FARTHEST = 3  # times a curve's longest duration, past which its decay time is only bounded
_LOOSEST = 0.4  # the relative error past which it is only bounded
_STEP = 1.03  # of the duration, over which the decay's slope is taken
_CLEAR_FRINGE = 3  # standard errors by which a fringe frequency must stand above zero


def curve_variables(fit: CurveFit) -> dict[str, Any]:
    """The variables of a spectrum that are on the dimension `curve`.

    A decay time that is only bounded holds its lower bound, and has an infinite error.
    """
    points, estimate = fit.rows.points, fit.estimate
    time, stderr = _decay_times(fit)
    hertz, hertz_stderr = np.full((2, len(time)), np.nan)
    found, error = estimate.values["fringe_frequency"], estimate.stderr["fringe_frequency"]
    is_clear = found > _CLEAR_FRINGE * error
    clear = fit.rows.fringed[is_clear]
    hertz[clear], hertz_stderr[clear] = found[is_clear], error[is_clear]
    return {
        "curve": np.arange(1, len(time) + 1),
        "curve_sequence": points.sequences.names()[points.first_rows],
        "curve_pulses": points.sequences.pulses[points.first_rows],
        "decay_time": time,
        "decay_time_stderr": stderr,
        "fringe_frequency": hertz,
        "fringe_frequency_stderr": hertz_stderr,
        "probe_curve": points.curve[~points.is_reference] + 1,
    }


def _decay_times(fit: CurveFit) -> tuple[Array, Array]:
    """The first crossing among each curve's points, refined by Newton's method on log–log axes."""
    points, model = fit.rows.points, fit.estimate.model
    exponent = total(model.decay, fit.estimate.values)[0]  # type: ignore[attr-defined]
    brackets = []
    for curve in range(len(points.first_rows)):
        times, decays = (x[points.curve == curve] for x in (points.sequences.duration, exponent))
        past = np.argmax(np.append(decays >= 1, True))
        ends = np.concatenate([[times[times > 0][0] / 10], times, [_FARTHEST * times[-1]]])
        brackets.append([max(ends[past], ends[0]), max(ends[past + 1], ends[0]), times[-1]])
    low, high, last = np.transpose(brackets)
    time = np.sqrt(low * high)
    for _ in range(3):
        (decay, slopes), later = _exponent(fit, time), _exponent(fit, _STEP * time)[0]
        power = np.maximum(np.log(later / decay) / np.log(_STEP), 0.3)
        time = np.clip(time * decay ** (-1 / power), low, high)
    relative = np.linalg.norm(fit.estimate.shifts(slopes), axis=1) / (decay * power)
    at_end, slopes = _exponent(fit, last)
    bound = last / np.maximum(at_end + 2 * np.linalg.norm(fit.estimate.shifts(slopes), axis=1), 1)
    is_measured = (time < _FARTHEST * last) & (relative < _LOOSEST)
    is_used = np.bincount(points.curve + 1, fit.used)[1:] > 0
    time, stderr = np.where(is_measured, [time, relative * time], [bound, bound + np.inf])
    return np.where(is_used, time, np.nan), np.where(is_used, stderr, np.nan)


def _exponent(fit: CurveFit, time: Array) -> tuple[Array, Slopes]:
    """−ln of each curve's envelope at a (curve,) time, and its derivatives."""
    every, first = fit.rows.points.sequences, fit.rows.points.first_rows
    sequences = Sequences(
        probe=first,
        modulation_frequency=0 * time,
        sequence=every.names()[first],
        pulses=every.pulses[first],
        duration=time,
        pulse_length=every.pulse_length,
    )
    terms: list[Term] = [
        relaxation(time, sequences.relaxation_shares()),
        static_dephasing(time * sequences.is_ramsey()),
        *fit.noise.terms(lambda edges: 2 * sequences.weights(edges), fit.lines),
    ]
    decay, slopes = total(terms, fit.estimate.values)
    return np.maximum(decay, 1e-30), slopes
