"""The gain of the drive line, from the angles of the Rabi pulses."""

import math
from dataclasses import dataclass, replace

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import Probabilities
from qcns.datasets.waveforms import Waveforms
from qcns.qubit import Gain
from qcns.reconstruction.bloch_map import BlochMap
from qcns.reconstruction.calibration import calibrate

_LARGEST_ANGLE_ERROR = 0.5  # rad; past it, a pulse does not fix its number of whole turns
_LARGEST_MISFIT = 0.5  # rad, between an angle and the fitted gain
_USUAL_MISFIT, _USUAL_GAIN_ERROR = 0.05, 0.1  # which decide only the sense of the rotation


@dataclass(frozen=True)
class MeasuredGain:
    """The `covariance` is that of g₀ and g₂. `mismatch` is the largest share by which the Rabi
    rate that the qubit saw differed from the intended one.
    """

    gain: Gain
    covariance: Array
    mismatch: float

    @property
    def stderr(self) -> float:
        """The larger of the standard errors of g at zero and at full scale."""
        return math.sqrt(max(self.covariance[0, 0], self.covariance.sum()))


def as_seen(played: Waveforms, measured: Probabilities) -> tuple[Waveforms, MeasuredGain | None]:
    """The probes as the qubit saw them, and the gain. Without one, they are as intended."""
    if played.role is None or (fitted := _fit(played, measured)) is None:
        return played.intended(), None
    gain, covariance = fitted
    seen = played.scaled(gain.of_played(played.magnitudes()))
    is_pulse = played.role == "rabi"
    ratio = seen.rabi_rate[is_pulse, 0] / played.intended().rabi_rate[is_pulse, 0]
    found = MeasuredGain(gain, covariance, float(np.abs(ratio - 1).max()))
    return replace(seen, intended_rabi_rate=None), found


def _fit(played: Waveforms, measured: Probabilities) -> tuple[Gain, Array] | None:
    """θ = (g₀ + g₂ (Ω/Ω_max)²) Ω t, by weighted least squares."""
    length = played.lengths() * played.dt
    angle, stderr = BlochMap(measured, calibrate(measured), length, both_signs=True).rotation()
    rows = np.flatnonzero((played.roles() == "rabi") & (stderr < _LARGEST_ANGLE_ERROR))
    rows = rows[np.argsort(played.rabi_rate[rows, 0])]
    if len(set(rate := played.rabi_rate[rows, 0])) < 2:
        return None
    nominal, angle, stderr = rate * length[rows], angle[rows], np.maximum(stderr[rows], 1e-6)
    system = nominal[:, None] * (rate[:, None] / rate[-1]) ** [0, 2]
    intended = played.intended().rabi_rate[rows, 0] * length[rows]
    solver = np.linalg.pinv(system / stderr[:, None])

    def fitted(angles: Array) -> tuple[float, Array, Array]:
        angles = _unwrapped(angles, intended, system)
        misfit = angles - system @ (values := solver @ (angles / stderr))
        surprise = np.append(misfit / _USUAL_MISFIT, (angles / intended - 1) / _USUAL_GAIN_ERROR)
        return surprise @ surprise, values, misfit

    # A lab whose y axis is the mirror image of ours sees every angle with the other sign.
    _, (linear, compression), misfit = min(fitted(angle), fitted(-angle), key=lambda x: x[0])
    if np.abs(misfit).max() > _LARGEST_MISFIT:
        return None
    # A gain of another shape is known less well than the shots say.
    widening = max(1, ((misfit / stderr) ** 2).sum() / max(1, len(rows) - 2))
    return Gain(float(linear), float(compression), float(rate[-1])), widening * solver @ solver.T


def _unwrapped(angles: Array, expected: Array, system: Array) -> Array:
    """An angle is known only within a turn. The weaker pulses say which turn the next one is in."""
    whole = np.empty(len(angles))
    for n, angle in enumerate(angles):
        whole[n] = expected[n] + np.angle(np.exp(1j * (angle - expected[n])))
        terms = system[:, : n + 1]
        expected = terms @ np.linalg.lstsq(terms[: n + 1], whole[: n + 1])[0]
    return whole
