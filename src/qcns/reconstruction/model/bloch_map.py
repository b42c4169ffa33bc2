"""The elements of each probe's Bloch map, with readout error and decay divided out.

The state of sign s on axis a, measured along axis b, is read to survive with
P = ½ + s·offset + contrast·(R_ab + s·t_b)/2, where t is the drift towards the ground state. The
mean of the two signs is free of t and of the offset. Under a fast drive, relaxation multiplies R_xx
by e^(−T/2T1), and the elements between y and z by e^(−3T/4T1).
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import PAIRS, SIGNS, Probabilities
from qcns.qubit.readings import DRIVEN, Linear, Model, Slopes, Values, relaxation, total
from qcns.reconstruction.model.calibration import Calibration

XX, YY, ZZ, YZ, ZY = range(len(PAIRS))
_PREPARED, _MEASURED = (np.eye(3)[["xyz".index(pair[n]) for pair in PAIRS]] for n in (0, 1))
# A cross row's contrast is the geometric mean of its two axes', which is exact in R_yz R_zy.
_CONTRAST_POWERS = (_PREPARED + _MEASURED) / 2


@dataclass(frozen=True)
class Errors:
    """The errors of a function of each probe: its `gradient` by the probabilities, its independent
    `variance` (probe,), and the (source, probe) factor of its `shared` covariance. The last
    sources are the reference rows. `allowance` (probe,) is the part of the shared variance that
    was added because a simulation had few realisations.
    """

    gradient: Array
    variance: Array
    shared: Array
    allowance: Array

    @property
    def stderr(self) -> Array:
        return np.sqrt(self.variance + (self.shared**2).sum(axis=0))

    @property
    def likely_stderr(self) -> Array:
        """The standard error without the allowance, which is the best weight for a fit."""
        return np.sqrt(self.variance + (self.shared**2).sum(axis=0) - self.allowance)

    def take(self, chosen: Array) -> Self:
        """The errors of the `chosen` probes alone."""
        return type(self)(
            gradient=self.gradient[chosen],
            variance=self.variance[chosen],
            shared=self.shared[:, chosen],
            allowance=self.allowance[chosen],
        )

    def of_sum(self, weights: Array) -> float:
        """The standard error of the sum of the probes' values, with these (probe,) weights."""
        return float(np.sqrt(weights**2 @ self.variance + ((self.shared @ weights) ** 2).sum()))

    def less_sum(self, weights: Array) -> Self:
        """The errors after a sum with these (probe,) weights is subtracted from every value."""
        summed = np.flatnonzero(weights)
        own = np.zeros((len(summed), len(weights)))
        own[np.arange(len(summed)), summed] = np.sqrt(self.variance[summed])
        sources = np.vstack([own, self.shared])
        shared = sources - (sources @ weights)[:, None]
        return type(self)(self.gradient, self.variance * (weights == 0), shared, 0 * weights)


def probe_model(duration: Array, lopsided: Array, *more_decay: Array) -> Model:
    """The mean of P − ½ over the signs of each probe and pair, if the element R were 1.

    The rows are (probe, pair), flattened. `duration` is (probe,) in s, and `lopsided` is the mean
    sign of each row, (probe, pair). `more_decay` is what noise adds to the exponent.
    """
    powers, offsets = (np.tile(x, (len(duration), 1)) for x in (_CONTRAST_POWERS, _MEASURED))

    def half_contrast(values: Values) -> tuple[Array, Slopes]:
        half = np.exp(powers @ np.log(values["contrast"])) / 2
        return half, {"contrast": half[:, None] * powers / values["contrast"]}

    return Model(
        decay=[relaxation(duration[:, None], _MEASURED @ DRIVEN), *map(np.ravel, more_decay)],
        contrast=[half_contrast],
        offset=[Linear("offset", lopsided.reshape(-1, 1) * offsets)],
    )


class BlochMap:
    """The measured elements of each probe's Bloch map, with their errors.

    `value` is R for each of `PAIRS`, (probe, pair), and 0 where it is not `present`.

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
        duration = np.broadcast_to(duration, len(survival))
        self.decay = qubit.decay_rate * duration  # T/T1
        # The reading is linear in R, so the model at R = 0 and at R = 1 gives its inverse.
        model = probe_model(duration, self.lopsided)
        offset, self._by_offset = total(model.offset, qubit.parameters)
        unit, self._by_unit = replace(model, offset=())(qubit.parameters)
        self._scale = 1 / unit.reshape(self.present.shape)
        centred = (self._weight * (np.nan_to_num(survival) - 0.5)).sum(axis=2)
        self.value = self._scale * (centred - offset.reshape(centred.shape))
        self._measured, self._qubit = measured, qubit

    @property
    def is_crossed(self) -> Array:
        """Which probes have every element between y and z, each from both signs."""
        return self.present[:, YZ]

    def errors(self, slope: Array) -> Errors:
        """The errors of a function of R whose derivative is `slope`, (probe, pair) or (pair,)."""
        slope = slope * self.present
        gradient = (slope * self._scale)[..., None] * self._weight
        gradient = gradient[:, : self._measured.survival.shape[1]]
        by_reading, of_qubit = slope * self._scale, 0 * self._qubit.shifts["decay_rate"]
        for slopes, factor in ((self._by_offset, 1), (self._by_unit, self.value)):
            for name, by_parameter in slopes.items():
                by_parameter = by_parameter.reshape(*slope.shape, -1)
                change = np.einsum("pa,pav->vp", by_reading * factor, by_parameter)
                of_qubit = of_qubit - self._qubit.shifts[name] @ change
        variance, sampled = self._measured.propagate(gradient)
        widening = self._measured.widening
        allowance = (widening**2 - 1) * (sampled**2).sum(axis=0)
        return Errors(gradient, variance, np.vstack([widening * sampled, of_qubit]), allowance)

    def along_x(self) -> tuple[Array, Errors]:
        """R_xx, and its errors."""
        return self.value[:, XX], self.errors(np.eye(len(PAIRS))[XX])

    def determinant(self) -> tuple[Array, Errors]:
        """D = R_yy R_zz − R_yz R_zy, which no rotation about x changes, and its errors."""
        cofactors = self.value[:, [XX, ZZ, YY, ZY, YZ]] * [0, 1, 1, -1, -1]
        return (cofactors * self.value).sum(axis=1) / 2, self.errors(cofactors)

    def rotation(self) -> tuple[Array, Array]:
        """The mean angle θ = atan2(R_yz − R_zy, R_yy + R_zz) about x, and its standard error.

        Both are in rad, and NaN for a probe without cross rows.
        """
        cosine, sine = self.value @ [0, 1, 1, 0, 0], self.value @ [0, 0, 0, 1, -1]
        slope = np.stack([0 * sine, -sine, -sine, cosine, -cosine], axis=1)
        stderr = self.errors(slope / np.maximum(cosine**2 + sine**2, 1e-12)[:, None]).stderr
        angle, stderr = np.where(self.is_crossed, [np.arctan2(sine, cosine), stderr], np.nan)
        return angle, stderr
