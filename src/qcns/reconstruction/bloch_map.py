"""The diagonal of each probe's Bloch map, with readout error and decay divided out.

The state of sign s on axis i is read to survive with P = ½ + s·offset + contrast·(R_i + s·t_i)/2,
where t is the drift towards the ground state. The mean of the two signs is free of t and of the
offset. Under a fast drive, relaxation multiplies R_x by e^(−T/2T1), and R_y and R_z by e^(−3T/4T1).
"""

from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import SIGNS, Probabilities
from qcns.reconstruction.calibration import CONTRAST, OFFSET, RATE, Calibration

_DECAY_SHARE = np.array([0.5, 0.75, 0.75])


@dataclass(frozen=True)
class Errors:
    """The errors of a function of each probe: its `gradient` by the probabilities, its independent
    `variance` (probe,), and the (source, probe) factor of its `shared` covariance. The last
    sources are the reference rows.
    """

    gradient: Array
    variance: Array
    shared: Array

    @property
    def stderr(self) -> Array:
        return np.sqrt(self.variance + (self.shared**2).sum(axis=0))


class BlochDiagonal:
    """`value` is R, (probe, axis), and 0 where an axis is not `present`.

    Unless `both_signs`, the − state is used only where the + state is missing.
    """

    def __init__(
        self, measured: Probabilities, qubit: Calibration, duration: float, *, both_signs: bool
    ) -> None:
        used = np.isfinite(measured.survival)
        used[..., 1] &= both_signs | ~used[..., 0]
        weight = used / np.maximum(used.sum(axis=2, keepdims=True), 1)
        self.present, self.lopsided = np.asarray(used.any(axis=2)), weight @ SIGNS
        self.decay = qubit.parameters[RATE] * duration  # T/T1
        self._scale = 2 * np.exp(self.decay * _DECAY_SHARE) / qubit.parameters[CONTRAST]
        centred = np.nan_to_num(measured.survival) - 0.5 - np.outer(qubit.parameters[OFFSET], SIGNS)
        self.value = self._scale * (weight * centred).sum(axis=2)
        self._measured, self._qubit, self._duration, self._weight = (
            measured,
            qubit,
            duration,
            weight,
        )

    def errors(self, slope: Array) -> Errors:
        """Those of a function of each probe with this (probe, axis) slope by R."""
        gradient = (slope * self._scale)[..., None] * self._weight
        by_parameter = np.empty((len(slope), 7))
        by_parameter[:, CONTRAST] = -slope * self.value / self._qubit.parameters[CONTRAST]
        by_parameter[:, OFFSET] = -slope * self._scale * self.lopsided
        by_parameter[:, RATE] = slope * self.value @ _DECAY_SHARE * self._duration
        variance, shared = self._measured.propagate(gradient)
        return Errors(gradient, variance, np.vstack([shared, self._qubit.factor @ by_parameter.T]))
