"""The elements of each probe's Bloch map, with readout error and decay divided out.

The state of sign s on axis a, measured along axis b, is read to survive with
P = ½ + s·offset + contrast·(R_ab + s·t_b)/2, where t is the drift towards the ground state. The
mean of the two signs is free of t and of the offset. Under a fast drive, relaxation multiplies R_xx
by e^(−T/2T1), and the elements between y and z by e^(−3T/4T1).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import PAIRS, SIGNS, Probabilities
from qcns.reconstruction.calibration import CONTRAST, OFFSET, RATE, Calibration

XX, YY, ZZ, YZ, ZY = range(len(PAIRS))
_DECAY_SHARE = np.array([0.5, 0.75, 0.75, 0.75, 0.75])
_PREPARED, _MEASURED = (np.eye(3)[["xyz".index(pair[n]) for pair in PAIRS]] for n in (0, 1))
# A cross row's contrast is the geometric mean of its two axes', which is exact in R_yz R_zy.
_CONTRAST_POWERS = (_PREPARED + _MEASURED) / 2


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

    def take(self, chosen: Array) -> Self:
        """Those of just some probes."""
        return type(self)(self.gradient[chosen], self.variance[chosen], self.shared[:, chosen])

    def of_sum(self, weights: Array) -> float:
        """The standard error of the sum of the probes' values, with these (probe,) weights."""
        return float(np.sqrt(weights**2 @ self.variance + ((self.shared @ weights) ** 2).sum()))

    def less_sum(self, weights: Array) -> Self:
        """The errors once that sum is subtracted from every value, which correlates them."""
        summed = np.flatnonzero(weights)
        own = np.zeros((len(summed), len(weights)))
        own[np.arange(len(summed)), summed] = np.sqrt(self.variance[summed])
        sources = np.vstack([own, self.shared])
        shared = sources - (sources @ weights)[:, None]
        return type(self)(self.gradient, self.variance * (weights == 0), shared)


class BlochMap:
    """`value` is R for each of `PAIRS`, (probe, pair), and 0 where it is not `present`.

    Unless `both_signs`, the − state is used only where the + state is missing. `duration` is in s,
    for all probes or for each.
    """

    def __init__(
        self,
        measured: Probabilities,
        qubit: Calibration,
        duration: float | Array,
        *,
        both_signs: bool,
    ) -> None:
        survival = np.full((len(measured.survival), len(PAIRS), 2), np.nan)
        survival[:, : measured.survival.shape[1]] = measured.survival
        used = np.isfinite(survival)
        used[:, YZ:] &= both_signs & used[:, YY:].all(axis=(1, 2), keepdims=True)
        used[..., 1] &= both_signs | ~used[..., 0]
        self._weight = used / np.maximum(used.sum(axis=2, keepdims=True), 1)
        self.present, self.lopsided = np.asarray(used.any(axis=2)), self._weight @ SIGNS
        self._duration = np.broadcast_to(duration, len(survival))
        self.decay = qubit.parameters[RATE] * self._duration  # T/T1
        contrast = np.exp(_CONTRAST_POWERS @ np.log(qubit.parameters[CONTRAST]))
        self._scale = 2 * np.exp(np.outer(self.decay, _DECAY_SHARE).clip(max=100)) / contrast
        offset = np.outer(_MEASURED @ qubit.parameters[OFFSET], SIGNS)
        centred = np.nan_to_num(survival) - 0.5 - offset
        self.value = self._scale * (self._weight * centred).sum(axis=2)
        self._measured, self._qubit = measured, qubit

    @property
    def is_crossed(self) -> Array:
        """Which probes have every element between y and z, each from both signs."""
        return self.present[:, YZ]

    def errors(self, slope: Array) -> Errors:
        """Those of a function of each probe with this slope by R, (probe, pair) or (pair,)."""
        slope = slope * self.present
        gradient = (slope * self._scale)[..., None] * self._weight
        gradient, change = gradient[:, : self._measured.survival.shape[1]], slope * self.value
        by_parameter = np.empty((len(slope), 7))
        by_parameter[:, CONTRAST] = -change @ _CONTRAST_POWERS / self._qubit.parameters[CONTRAST]
        by_parameter[:, OFFSET] = -(slope * self._scale * self.lopsided) @ _MEASURED
        by_parameter[:, RATE] = change @ _DECAY_SHARE * self._duration
        variance, shared = self._measured.propagate(gradient)
        return Errors(gradient, variance, np.vstack([shared, self._qubit.factor @ by_parameter.T]))

    def along_x(self) -> tuple[Array, Errors]:
        """R_xx, and its errors."""
        return self.value[:, XX], self.errors(np.eye(len(PAIRS))[XX])

    def rotation(self) -> tuple[Array, Array]:
        """The mean angle θ = atan2(R_yz − R_zy, R_yy + R_zz) about x, and its standard error.

        Both are in rad, and NaN for a probe without cross rows.
        """
        cosine, sine = self.value @ [0, 1, 1, 0, 0], self.value @ [0, 0, 0, 1, -1]
        slope = np.stack([0 * sine, -sine, -sine, cosine, -cosine], axis=1)
        stderr = self.errors(slope / np.maximum(cosine**2 + sine**2, 1e-12)[:, None]).stderr
        angle, stderr = np.where(self.is_crossed, [np.arctan2(sine, cosine), stderr], np.nan)
        return angle, stderr
