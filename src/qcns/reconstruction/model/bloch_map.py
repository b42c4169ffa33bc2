"""The elements R of each probe's Bloch map, with readout error and relaxation divided out.

The Bloch map R is the matrix that takes the Bloch vector before a probe to its mean after it.

Prepare the state of sign s on the axis a, play a probe, and measure along the axis b. The state is
read to survive with the probability

    P = ½ + s·offset + contrast·(R_ab + s·t_b)/2,

where t is the drift towards the ground state. The mean of the two signs is free of t and of the
offset. Under a fast drive, relaxation multiplies R_xx by e^(−T/2T1), and the elements between y and
z by e^(−3T/4T1).
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import AXES, PAIRS, SIGNS, Probabilities
from qcns.qubit.readings import DRIVEN, Linear, Model, Slopes, Values, relaxation, total
from qcns.reconstruction.model.calibration import Calibration

# The positions of the elements along the `pair` dimension
XX, YY, ZZ, YZ, ZY = range(len(PAIRS))
DIAGONAL = slice(XX, ZZ + 1)
YY_AND_ZZ = slice(YY, ZZ + 1)
_CROSS = slice(YZ, ZY + 1)
_Y_Z_BLOCK = slice(YY, ZY + 1)
_PLUS, _MINUS = range(len(SIGNS))

# (pair, axis) matrices, with a 1 at the axis that is prepared, or at the axis that is measured
_PREPARED = np.eye(3)[[AXES.index(pair[0]) for pair in PAIRS]]
_MEASURED = np.eye(3)[[AXES.index(pair[1]) for pair in PAIRS]]
# A cross row's contrast is the geometric mean of its two axes', which is exact in R_yz R_zy.
_CONTRAST_POWERS = (_PREPARED + _MEASURED) / 2

_LEAST_SQUARED_LENGTH = 1e-12  # keeps an angle's derivative finite when no signal is left


@dataclass(frozen=True)
class Errors:
    """The statistical errors of a quantity that has one value for each probe, such as the overlap.

    The covariance between the probes is diag(`variance`) + `shared`ᵀ·`shared`. `variance` is
    (probe,). `shared` is (source of error, probe), and its last sources are the calibration's
    measurements with no drive.

    `gradient` is the quantity's derivative by the survival probabilities:
    (probe, pair of axes, sign). `allowance` (probe,) is the part of the shared variance that was
    added to be safe, because a simulation had few realisations.
    """

    gradient: Array
    variance: Array
    shared: Array
    allowance: Array

    @property
    def stderr(self) -> Array:
        """The standard error of each probe's value, with its independent and shared parts."""
        return np.sqrt(self.variance + (self.shared**2).sum(axis=0))

    @property
    def likely_stderr(self) -> Array:
        """Each probe's standard error, without the safety margin for a small simulation.

        The margin is added if a Monte Carlo run has few realisations. The value without it is the
        best estimate of the standard error, so a fit takes its weights from it.
        """
        return np.sqrt(self.variance + (self.shared**2).sum(axis=0) - self.allowance)

    def take(self, chosen: Array) -> Self:
        """Return the statistical errors of only those probes that `chosen` selects."""
        return type(self)(
            gradient=self.gradient[chosen],
            variance=self.variance[chosen],
            shared=self.shared[:, chosen],
            allowance=self.allowance[chosen],
        )

    def stderr_of_sum(self, weights: Array) -> float:
        """The standard error of the sum Σ weight·value over the probes. `weights` is (probe,)."""
        independent_variance = weights**2 @ self.variance
        shared_variance = ((self.shared @ weights) ** 2).sum()
        return float(np.sqrt(independent_variance + shared_variance))

    def after_subtracting_sum(self, weights: Array) -> Self:
        """The errors that result when Σ weight·value is subtracted from every probe's value.

        `weights` is (probe,). The independent error of a probe in the sum then reaches all probes,
        so it becomes a shared error.
        """
        summed = np.flatnonzero(weights)
        new_sources = np.zeros((len(summed), len(weights)))
        new_sources[np.arange(len(summed)), summed] = np.sqrt(self.variance[summed])
        sources = np.vstack([new_sources, self.shared])
        return type(self)(
            gradient=self.gradient,
            variance=np.where(weights == 0, self.variance, 0),
            shared=sources - (sources @ weights)[:, None],
            allowance=np.zeros(len(weights)),
        )


def probe_model(duration: Array, mean_sign: Array, *more_decay: Array) -> Model:
    """Model the probability P that a state survives each probe, if the probe itself loses none.

        P − ½ = mean_sign·offset + contrast·exp(−relaxation − more_decay)/2

    The model gives P − ½ for each probe and each pair of prepared and measured axes, flattened.
    `duration` is (probe,) in s. `mean_sign` is the mean sign of the prepared states, (probe, pair).
    `more_decay` is what noise adds to the decay.
    """
    contrast_powers = np.tile(_CONTRAST_POWERS, (len(duration), 1))
    measured_axes = np.tile(_MEASURED, (len(duration), 1))

    def half_contrast(values: Values) -> tuple[Array, Slopes]:
        half = np.exp(contrast_powers @ np.log(values["contrast"])) / 2
        return half, {"contrast": half[:, None] * contrast_powers / values["contrast"]}

    driven_relaxation = relaxation(duration[:, None], _MEASURED @ DRIVEN)
    return Model(
        decay=[driven_relaxation, *map(np.ravel, more_decay)],
        contrast=[half_contrast],
        offset=[Linear("offset", mean_sign.reshape(-1, 1) * measured_axes)],
    )


class BlochMap:
    """The measured matrix R that takes the Bloch vector before each probe to its mean after it.

    R comes from the `measured` probabilities, with the readout error and the T1 of the calibration
    `qubit` divided out. The probes' `duration` T is in s, for all probes or for each. Unless
    `both_signs`, the − state is used only where the + state is missing, and R_yz and R_zy are left
    out.

    `value` is R, as (probe, pair) for the prepared and measured axes xx, yy, zz, yz and zy.
    `present` marks the elements that were measured, and the others are 0. `mean_sign` is the mean
    sign of the prepared states that were used. `decay` is T/T1 of each probe.
    """

    def __init__(
        self,
        measured: Probabilities,
        qubit: Calibration,
        duration: float | Array,
        *,
        both_signs: bool,
    ) -> None:
        self._measured = measured
        self._qubit = qubit
        survival = _with_all_pairs(measured.survival)
        duration = np.broadcast_to(duration, len(survival))
        self.decay = qubit.decay_rate * duration

        used = _used_rows(survival, both_signs=both_signs)
        self.present = np.asarray(used.any(axis=2))
        self._sign_weights = used / np.maximum(used.sum(axis=2, keepdims=True), 1)
        self.mean_sign = self._sign_weights @ SIGNS
        reading = (self._sign_weights * (np.nan_to_num(survival) - 0.5)).sum(axis=2)

        # The reading P − ½ is offset + amplitude·R, so R = (reading − offset)/amplitude.
        model = probe_model(duration, self.mean_sign)
        offset, self._offset_slopes = total(model.offset, qubit.parameters)
        amplitude, self._amplitude_slopes = replace(model, offset=())(qubit.parameters)
        self._inverse_amplitude = 1 / amplitude.reshape(reading.shape)
        self.value = self._inverse_amplitude * (reading - offset.reshape(reading.shape))

    @property
    def has_cross_rows(self) -> Array:
        """Mark the probes whose R_yy, R_zz, R_yz and R_zy were all measured, from + and − states.

        R_ab is the element of the Bloch map for preparing along a and measuring along b.
        """
        return self.present[:, YZ]

    def errors(self, slope: Array) -> Errors:
        """Propagate the errors of the counts and of the calibration to a function of the Bloch map.

        `slope` is the function's derivative by each element R: (probe, pair), or (pair,). The Bloch
        map R is the matrix that takes the Bloch vector before a probe to its mean after it.
        """
        by_reading = np.where(self.present, slope, 0) * self._inverse_amplitude
        gradient = by_reading[..., None] * self._sign_weights
        measured_pairs = self._measured.survival.shape[1]
        gradient = gradient[:, :measured_pairs]
        variance, from_sampling = self._measured.propagate(gradient)
        widening = self._measured.widening
        return Errors(
            gradient=gradient,
            variance=variance,
            shared=np.vstack([widening * from_sampling, self._calibration_errors(by_reading)]),
            allowance=(widening**2 - 1) * (from_sampling**2).sum(axis=0),
        )

    def _calibration_errors(self, by_reading: Array) -> Array:
        """Propagate the errors of the qubit's calibration to a function of each probe's Bloch map.

        The result is (reference row, probe): how far the function moves when one of the
        calibration's undriven measurements moves by its standard error. `by_reading` is the
        function's derivative by each measured probability, (probe, pair of axes). A change of the
        calibration acts like a change of that probability by −(δoffset + R·δamplitude).
        """
        shifts = np.zeros_like(self._qubit.shifts["decay_rate"])
        parts = [
            (by_reading, self._offset_slopes),
            (by_reading * self.value, self._amplitude_slopes),
        ]
        for by_part, part_slopes in parts:
            for name, part_slope in part_slopes.items():
                part_slope = part_slope.reshape(*by_part.shape, -1)  # (probe, pair, value)
                by_parameter = np.einsum("pa,pav->vp", by_part, part_slope)
                shifts = shifts - self._qubit.shifts[name] @ by_parameter
        return shifts

    def along_x(self) -> tuple[Array, Errors]:
        """The share R_xx of the Bloch vector along x that remains after each probe.

        Its statistical `Errors` come with it, and include the covariance between the probes.
        """
        slope = np.eye(len(PAIRS))[XX]
        return self.value[:, XX], self.errors(slope)

    def determinant(self) -> tuple[Array, Array]:
        """The determinant D = R_yy R_zz − R_yz R_zy of each probe, and its derivative by each R.

        The Bloch map R is the matrix that takes the Bloch vector before a probe to its mean after
        it. No rotation about x changes D. The derivative is (probe, pair of axes).
        """
        cofactors = self.value[:, [XX, ZZ, YY, ZY, YZ]] * [0, 1, 1, -1, -1]
        # Σ cofactor·R holds each of the two products twice.
        return (cofactors * self.value).sum(axis=1) / 2, cofactors

    def rotation(self) -> tuple[Array, Array]:
        """The mean angle θ by which each probe turns the qubit about x, and its standard error.

        θ = atan2(R_yz − R_zy, R_yy + R_zz), for the Bloch map R. Both arrays are in rad, and NaN
        for a probe whose R_yz and R_zy were not measured.
        """
        cosine = self.value[:, YY] + self.value[:, ZZ]
        sine = self.value[:, YZ] - self.value[:, ZY]
        angle = np.arctan2(sine, cosine)

        squared_length = np.maximum(cosine**2 + sine**2, _LEAST_SQUARED_LENGTH)
        slope = np.stack([np.zeros_like(sine), -sine, -sine, cosine, -cosine], axis=1)
        stderr = self.errors(slope / squared_length[:, None]).stderr
        is_known = self.has_cross_rows
        return np.where(is_known, angle, np.nan), np.where(is_known, stderr, np.nan)


def _with_all_pairs(survival: Array) -> Array:
    """Pad (probe, pair, sign) probabilities with NaN, so that they have all five pairs of axes.

    A pair is a prepared and a measured axis: xx, yy, zz, and then yz and zy, which may be absent.
    """
    probe_count, pair_count, sign_count = survival.shape
    padded = np.full((probe_count, len(PAIRS), sign_count), np.nan)
    padded[:, :pair_count] = survival
    return padded


def _used_rows(survival: Array, *, both_signs: bool) -> Array:
    """Mark the measurements from which the Bloch map is computed: (probe, pair of axes, sign).

    With `both_signs`, a probe's measurements from y to z and from z to y are used if all eight
    between those axes are present. Without it they are never used, and a − state only stands in for
    a missing + state.
    """
    used = np.isfinite(survival)
    if both_signs:
        used[:, _CROSS] &= used[:, _Y_Z_BLOCK].all(axis=(1, 2), keepdims=True)
    else:
        used[:, _CROSS] = False
        used[..., _MINUS] &= ~used[..., _PLUS]
    return used
