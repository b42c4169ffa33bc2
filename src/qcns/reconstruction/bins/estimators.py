"""The formulas (estimators) that give each probe's overlap from its Bloch map R.

A probe is a drive waveform, and its overlap is the integral of its filter function times the noise
spectrum. The Bloch map R is the matrix that takes the Bloch vector before a probe to its mean after
it.

For the evolution U = q₀ − i q·σ,

    u = (1 + R_xx)/2 = ⟨q₀²⟩ + ⟨q₁²⟩,    v = (R_yy + R_zz)/2 = ⟨q₀²⟩ − ⟨q₁²⟩.

With no readout error or decay, u = P_x and v = P_y + P_z − 1, where P_x is the probability that the
state +x survives the probe, and so on.

There are three estimators of the amplitude overlap I_Ω:

- `linear` is the paper's, (u − v)/2. It uses the + states and the stated readout error.
- `log_ratio` is ½ ln(u/v), from the same rows. It is exact for Gaussian amplitude noise, and
  dephasing that shrinks u and v alike cancels in it.
- `corrected` is ½ ln(u/v) with both signs, and with all that is known of the qubit. With a weak
  probe, the decay that is divided out is the one under the drive.

With cross rows, `corrected` is ¼ ln(R_xx/D) for D = R_yy R_zz − R_yz R_zy, which no rotation about
x changes. This equals ½ ln(u/v) for u = √R_xx and v = √D.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.flags import OUT_OF_RANGE, ProbeFlag
from qcns.datasets.probabilities import Probabilities
from qcns.reconstruction.bins import bias, driven_decay
from qcns.reconstruction.bins.probe_flags import amplitude_flags, spin_lock_flags
from qcns.reconstruction.bins.signs import signs_disagree
from qcns.reconstruction.fit.rabi import RabiResult
from qcns.reconstruction.model.bloch_map import XX, YY_AND_ZZ, BlochMap, Errors
from qcns.reconstruction.model.calibration import Calibration, stated_calibration
from qcns.reconstruction.response import Response

# A probe is saturated past these overlaps, which are chosen limits of each formula's range.
_LARGEST_LINEAR_OVERLAP = 0.5
_LARGEST_LOG_OVERLAP = 1.5
_LARGEST_DEPHASING_OVERLAP = 1.0
_LEAST_SIGNAL = 3  # standard errors; a probe with less signal left is saturated too
# Floors that keep the derivatives of √D and of √R_xx finite
_LEAST_DETERMINANT = 1e-12
_LEAST_ROOT = 1e-6


@dataclass(frozen=True)
class OverlapEstimate:
    """Each probe's overlap, as one formula gave it, with its errors and possible biases by cause.

    A probe's overlap is the integral of its filter function times the noise spectrum. `value` is
    (probe,), and NaN for a probe that gives none. `flags` has bits that say why a probe's value is
    missing or doubtful.
    """

    value: Array
    errors: Errors
    biases: bias.Biases
    flags: Array

    @property
    def bias(self) -> Array:
        """The possible bias of each probe's measured value, with its causes added in quadrature."""
        return np.linalg.norm([np.zeros(len(self.value)), *self.biases.values()], axis=0)

    def take(self, chosen: Array) -> Self:
        """The measured values, errors and flags of only the probes that the mask `chosen` marks."""
        biases = {cause: size[chosen] for cause, size in self.biases.items()}
        return type(self)(self.value[chosen], self.errors.take(chosen), biases, self.flags[chosen])


class Overlaps(NamedTuple):
    """Each probe's overlap I_Ω with the amplitude noise, from each of three formulas (estimators).

    A probe's overlap is the integral of its filter function times the noise spectrum.

    `estimates` has `linear`, `log_ratio` and `corrected`, in that order. The waveforms that only
    test the drive are left out. If a low-power probe measured the relaxation rate under the drive,
    `qubit` has that rate, and `driven_rate_stderr` is its standard error in 1/s. Otherwise `qubit`
    is the calibration with no drive, and `driven_rate_stderr` is None.
    """

    estimates: dict[str, OverlapEstimate]
    qubit: Calibration
    driven_rate_stderr: float | None


class _Quantity(NamedTuple):
    """A quantity that is computed from each probe's measurements, with its derivatives.

    `value` is (probe,). `slope` is (probe, pair of axes): the derivative by each element of the
    matrix R that takes the Bloch vector before the probe to its mean after it.
    """

    value: Array
    slope: Array


def amplitude_overlaps(
    measured: Probabilities, probes: Response, qubit: Calibration, rabi: RabiResult | None = None
) -> Overlaps:
    """Estimate each probe's overlap I_Ω: its filter function times the amplitude noise, integrated.

    `measured` has the survival probabilities, `probes` the waveforms' sensitivities, `qubit` the
    calibration, and `rabi` any measurement of the drive's gain. The result holds the values of
    three formulas: the first-order `linear`, the logarithmic `log_ratio`, and `corrected`, which is
    `log_ratio` with all that is known of the qubit.
    """
    inconsistent = signs_disagree(measured, probes, qubit)
    if measured.inconsistent is not None:
        inconsistent |= measured.inconsistent
    measured = replace(measured, inconsistent=inconsistent)

    stated = stated_calibration(measured.readout)
    linear = _estimate(measured, probes, stated, both_signs=False, linear=True)
    log_ratio = _estimate(measured, probes, stated, both_signs=False)
    corrected, driven_qubit, driven_rate_stderr = _corrected(measured, probes, qubit)
    if rabi and rabi.gain:  # the overlap goes with the square of the gain
        corrected.biases["gain"] = 2 * rabi.gain_stderr * np.abs(np.nan_to_num(corrected.value))

    calibrated = _estimate(measured, probes, qubit, both_signs=False)
    log_ratio_bias = _log_ratio_bias(log_ratio, calibrated, corrected, probes)
    linear_bias = _linear_bias(linear, log_ratio, log_ratio_bias)
    estimates = {
        "linear": replace(linear, biases={"estimator": linear_bias}),
        "log_ratio": replace(log_ratio, biases={"decay_and_readout": log_ratio_bias}),
        "corrected": corrected,
    }
    without_checks = {name: each.take(~probes.is_check) for name, each in estimates.items()}
    return Overlaps(without_checks, driven_qubit, driven_rate_stderr)


def _log_ratio_bias(
    log_ratio: OverlapEstimate,
    calibrated: OverlapEstimate,
    corrected: OverlapEstimate,
    probes: Response,
) -> Array:
    """The possible bias of each probe's measured value, as the formula `log_ratio` gives it.

    That formula corrects only for the stated readout error. `calibrated` comes from the same
    counts, but with the qubit's whole calibration. So the distance between the two is a bias, and
    not noise. The best estimate, `corrected`, uses other counts too. So its distance counts only
    beyond the noise, and only if the `probes` include those that test the drive.
    """
    size = np.abs(log_ratio.value - calibrated.value) + calibrated.bias
    if probes.role is not None:
        noise = bias.SIGNIFICANT * corrected.errors.stderr
        distance = np.abs(log_ratio.value - corrected.value) - noise
        size = np.fmax(size, distance + corrected.bias)
    return np.where(np.isfinite(size), size, log_ratio.bias)


def _linear_bias(
    linear: OverlapEstimate, log_ratio: OverlapEstimate, log_ratio_bias: Array
) -> Array:
    """The possible bias of each probe's measured value, as the first-order formula gives it.

    That is the distance of those values, `linear`, from those of the more exact formula
    `log_ratio`, plus the latter's own bias, `log_ratio_bias`. Where a probe has decayed too far for
    `log_ratio` to give a value, the largest that it can measure takes its place.
    """
    better = np.where(np.isfinite(log_ratio.value), log_ratio.value, _LARGEST_LOG_OVERLAP)
    return np.abs(linear.value - better) + log_ratio_bias


def _corrected(
    measured: Probabilities, probes: Response, qubit: Calibration
) -> tuple[OverlapEstimate, Calibration, float | None]:
    """Estimate each probe's overlap with the amplitude noise, with every known correction.

    A probe's overlap is the integral of its filter function times the noise spectrum. `measured`
    has the survival probabilities of the `probes`, and `qubit` is the calibration with no drive.

    Returns the estimate, the calibration with the relaxation rate under the drive, and that rate's
    standard error in 1/s. A low-power probe measures that rate. Without a usable one, `qubit` is
    returned unchanged and the standard error is None.
    """
    at_rest = _estimate(measured, probes, qubit, both_signs=True)
    # A weak probe is easily dephased, or its repeats disagree. Its bias then says so.
    is_in_range = at_rest.flags & OUT_OF_RANGE == 0
    usable = np.isfinite(at_rest.value) & (is_in_range | probes.has_role("weak"))
    weights = driven_decay.excess_weights(probes, usable)
    if weights is None:
        return at_rest, qubit, None

    excess = weights @ np.nan_to_num(at_rest.value)
    qubit = qubit.with_added_rate(4 * excess / probes.duration)
    driven = _estimate(measured, probes, qubit, both_signs=True)
    bloch = BlochMap(measured, qubit, probes.duration, both_signs=True)
    # Little excess is left, but subtracting it carries the weak probe's errors to every probe.
    remaining_excess = weights @ np.nan_to_num(driven.value)
    estimate = OverlapEstimate(
        value=driven.value - remaining_excess,
        errors=driven.errors.after_subtracting_sum(weights),
        biases=_biases_with_weak_probe(driven, weights, bloch, probes),
        flags=driven.flags,
    )
    rate_stderr = driven_decay.driven_rate_stderr(driven.errors, weights, qubit, probes.duration)
    return estimate, qubit, rate_stderr


def _biases_with_weak_probe(
    estimate: OverlapEstimate, weights: Array, bloch: BlochMap, probes: Response
) -> bias.Biases:
    """The probes' possible biases by cause, after the correction for decay under the drive.

    The correction subtracts Σ weight·value from every probe's value in `estimate`, with the
    (probe,) `weights`. So the biases of the probes in that sum, chiefly the low-power (weak) probe,
    reach all probes. A bias for decay that grows with power is added, from the measured Bloch
    vectors `bloch` and the power of the `probes`.
    """
    weak = int(weights.argmax())
    own_biases = dict(estimate.biases)
    if estimate.flags[weak] & ProbeFlag.INCONSISTENT:
        # Its √N repeats are spread over the sheet, so their scatter is the drift of every probe.
        repeats = np.sqrt(probes.has_role("amplitude").sum())
        scatter = np.sqrt(repeats * estimate.errors.variance[weak])
        drift = np.where(probes.has_role("weak"), 0, scatter)
        own_biases["drift"] = np.hypot(own_biases["drift"], drift)
    biases = {cause: np.hypot(size, np.abs(weights) @ size) for cause, size in own_biases.items()}
    biases["driven_decay"] = driven_decay.power_dependent_bias(bloch, probes, weak)
    return biases


def _estimate(
    measured: Probabilities,
    probes: Response,
    qubit: Calibration,
    *,
    both_signs: bool,
    linear: bool = False,
) -> OverlapEstimate:
    """Estimate each probe's overlap: its filter function times the amplitude noise, integrated.

    The formula is ½ ln(u/v), or (u − v)/2 if `linear`, for u = (1 + R_xx)/2 and v = (R_yy +
    R_zz)/2. R_aa is the share of the Bloch vector along a that a probe leaves. It comes from the
    `measured` probabilities, with the calibration `qubit` divided out. The − states are used beside
    the + states if `both_signs`. Only the linear formula gives a value for a probe that has decayed
    too far for the logarithm.
    """
    bloch = BlochMap(measured, qubit, probes.duration, both_signs=both_signs)
    has_y_or_z = bloch.present[:, YY_AND_ZZ].any(axis=1)
    present = has_y_or_z & ~(probes.spin_lock > 0) & ~probes.has_role("rabi")
    u = _u_from_x(bloch)
    v = _v_from_y_and_z(bloch, probes)

    biases: bias.Biases = {}
    if linear:
        saturated = _is_saturated(bloch, u, v, _LARGEST_LINEAR_OVERLAP)
        usable = present
        overlap = _Quantity((u.value - v.value) / 2, (u.slope - v.slope) / 2)
    else:
        saturated = _is_saturated(bloch, u, v, _LARGEST_LOG_OVERLAP)
        usable = present & ~saturated
        overlap = _half_log_ratio(u, v, usable)
        biases = bias.amplitude_biases(bloch, probes, qubit, overlap.value, present)

    value = np.where(usable, overlap.value, np.nan)
    errors = bloch.errors(overlap.slope)
    if both_signs:
        biases["drift"] = bias.drift_bias(errors, measured.passes, usable)
    flags = amplitude_flags(
        bloch,
        probes,
        value,
        errors.stderr,
        present=present,
        saturated=saturated,
        inconsistent=measured.inconsistent,
    )
    return OverlapEstimate(value, errors, biases, flags)


def _u_from_x(bloch: BlochMap) -> _Quantity:
    """Each probe's u, and its derivative by R, for the measure ½ ln(u/v) of the amplitude noise.

    R, in `bloch`, takes the Bloch vector before a probe to its mean after it. u is (1 + R_xx)/2, or
    √R_xx if R_yz and R_zy were measured too. It is 1 if x was not measured.
    """
    has_x = bloch.present[:, XX]
    along_x = bloch.value[:, XX]
    u = np.where(has_x, (1 + along_x) / 2, 1)
    slope = np.zeros(bloch.value.shape)
    slope[has_x, XX] = 0.5

    crossed = has_x & bloch.has_cross_rows
    u[crossed] = np.sqrt(np.maximum(along_x[crossed], 0))
    slope[crossed, XX] = 0.5 / np.maximum(u[crossed], _LEAST_ROOT)
    return _Quantity(u, slope)


def _v_from_y_and_z(bloch: BlochMap, probes: Response) -> _Quantity:
    """Each probe's v, and its derivative by R, for the measure ½ ln(u/v) of the amplitude noise.

    R, in `bloch`, takes the Bloch vector before a probe to its mean after it. v is (R_yy + R_zz)/2,
    or √(R_yy R_zz − R_yz R_zy) if R_yz and R_zy were measured too. If only one of y and z was
    measured, v is that one element. `probes` gives a small correction for unequal relaxation of y
    and z.
    """
    # A probe that spends unequal times along y and z relaxes at two rates, not at their mean.
    cosh_kappa = np.cosh(bloch.decay / 4 * probes.anisotropy)
    has_axis = bloch.present[:, YY_AND_ZZ]
    axis_count = np.maximum(has_axis.sum(axis=1), 1)
    slope = np.zeros(bloch.value.shape)
    slope[:, YY_AND_ZZ] = np.where(has_axis, 1 / (axis_count * cosh_kappa)[:, None], 0)
    v = (slope * bloch.value).sum(axis=1)

    crossed = bloch.has_cross_rows
    determinant, determinant_slope = bloch.determinant()
    v[crossed] = np.sqrt(np.maximum(determinant[crossed], _LEAST_DETERMINANT))
    slope[crossed] = determinant_slope[crossed] / (2 * v[crossed, None])
    return _Quantity(v, slope)


def _is_saturated(bloch: BlochMap, u: _Quantity, v: _Quantity, largest_overlap: float) -> Array:
    """Mark the probes that have decayed too far to measure the amplitude noise by ½ ln(u/v).

    `u` is the survival probability on x, and `v` is the Bloch vector that is left on y and z. A
    probe is marked if ½ ln(u/v) is above `largest_overlap`, or if v is lost in the statistical
    noise of the measurements `bloch`.
    """
    noise = _LEAST_SIGNAL * bloch.errors(v.slope).likely_stderr
    least_v = u.value * np.exp(-2 * largest_overlap)
    return (u.value <= 0) | (v.value <= np.maximum(noise, least_v))


def _half_log_ratio(u: _Quantity, v: _Quantity, usable: Array) -> _Quantity:
    """Compute ½ ln(u/v), each probe's measure of the amplitude noise, with its derivative.

    `u` is the survival probability on x, and `v` is the Bloch vector that is left on y and z, each
    with its derivative. The value is 0 for a probe that is not `usable`.
    """
    safe_u = np.where(usable, u.value, 1)
    safe_v = np.where(usable, v.value, 1)
    value = np.log(safe_u / safe_v) / 2
    slope = (u.slope / safe_u[:, None] - v.slope / safe_v[:, None]) / 2
    return _Quantity(value, slope)


def spin_lock_overlaps(
    measured: Probabilities, probes: Response, qubit: Calibration
) -> OverlapEstimate:
    """Estimate I_Z = −½ ln R_xx, the measure of the dephasing, for each spin lock (constant drive).

    I_Z is the integral of the lock's filter function times the dephasing spectrum. R_xx is the
    share of the Bloch vector that is left along x. It comes from the `measured` probabilities,
    corrected by the calibration `qubit`. The other `probes` are left out of the result.
    """
    bloch = BlochMap(measured, qubit, probes.duration, both_signs=True)
    along_x, along_x_errors = bloch.along_x()
    present = bloch.present[:, XX]
    noise = _LEAST_SIGNAL * along_x_errors.likely_stderr
    saturated = along_x <= np.maximum(noise, np.exp(-2 * _LARGEST_DEPHASING_OVERLAP))
    is_lock = probes.spin_lock > 0
    usable = is_lock & present & ~saturated

    safe_x = np.where(usable, along_x, 1)
    value = np.where(usable, -np.log(safe_x) / 2, np.nan)
    slope = np.zeros(bloch.value.shape)
    slope[:, XX] = -0.5 / safe_x
    errors = bloch.errors(slope)
    biases = bias.spin_lock_biases(bloch, probes, qubit, value, errors.stderr)
    flags = spin_lock_flags(
        present=present, saturated=saturated, inconsistent=measured.inconsistent
    )
    return OverlapEstimate(value, errors, biases, flags).take(is_lock)
