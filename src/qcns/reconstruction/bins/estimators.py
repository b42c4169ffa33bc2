"""Estimators of each probe's overlap integral.

With U = q₀ − i q·σ, the Bloch map gives u = (1 + R_xx)/2 = ⟨q₀²⟩ + ⟨q₁²⟩ and v = (R_yy + R_zz)/2 =
⟨q₀²⟩ − ⟨q₁²⟩. The paper's `linear` estimator of I_Ω is (u − v)/2. `log_ratio` is ½ ln(u/v), which
is exact for Gaussian amplitude noise, and in which dephasing that shrinks u and v alike cancels.
Both use the + states and the stated readout error.

`corrected` is ½ ln(u/v) with all that is known. With cross rows it is ¼ ln(R_xx/D), where
D = R_yy R_zz − R_yz R_zy, which no rotation about x changes. This equals ½ ln(u/v) for u = √R_xx
and v = √D. With a weak probe, the decay that is divided out is the one under the drive.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.flags import OUT_OF_RANGE, ProbeFlag
from qcns.datasets.probabilities import Probabilities
from qcns.filters.null import LARGEST_NULL
from qcns.reconstruction.bins import bias
from qcns.reconstruction.bins.driven_decay import excess_weights, power_dependent_bias
from qcns.reconstruction.bins.signs import signs_disagree
from qcns.reconstruction.fit.rabi import RabiResult
from qcns.reconstruction.model.bloch_map import XX, YY, YZ, ZY, ZZ, BlochMap, Errors
from qcns.reconstruction.model.calibration import Calibration, stated_calibration
from qcns.reconstruction.response import Response

_LARGEST_NET_ROTATION = 0.02  # rad, which reads as an overlap of 1e-4
_LARGEST_LINEAR_OVERLAP, _LARGEST_OVERLAP, _LARGEST_DEPHASING_OVERLAP = 0.5, 1.5, 1.0


@dataclass(frozen=True)
class OverlapEstimate:
    """The overlap of each probe, NaN where there is none, and the `biases` that it may have."""

    value: Array
    errors: Errors
    biases: bias.Biases
    flags: Array

    @property
    def bias(self) -> Array:
        """All the biases, in quadrature."""
        return np.linalg.norm([np.zeros(len(self.value)), *self.biases.values()], axis=0)

    def take(self, chosen: Array) -> Self:
        """The estimate for the `chosen` probes alone."""
        biases = {cause: size[chosen] for cause, size in self.biases.items()}
        return type(self)(self.value[chosen], self.errors.take(chosen), biases, self.flags[chosen])


class Overlaps(NamedTuple):
    """I_Ω of the probes that are no checks, by each estimator with the best last. `qubit` has the
    decay under the drive, if the weak probe gave it, and then its `driven_rate_stderr` in 1/s.
    """

    estimates: dict[str, OverlapEstimate]
    qubit: Calibration
    driven_rate_stderr: float | None


def amplitude_overlaps(
    measured: Probabilities, probes: Response, qubit: Calibration, rabi: RabiResult | None = None
) -> Overlaps:
    """Estimate I_Ω in all three ways."""
    stated, disagree = stated_calibration(measured.readout), signs_disagree(measured, probes, qubit)
    if measured.inconsistent is not None:
        disagree |= measured.inconsistent
    measured = replace(measured, inconsistent=disagree)
    linear = _overlap(measured, probes, stated, both_signs=False, linear=True)
    plain, one_sign = (_overlap(measured, probes, x, both_signs=False) for x in (stated, qubit))
    corrected, driven, stderr = _corrected(measured, probes, qubit)
    if rabi and rabi.gain:
        corrected.biases["gain"] = 2 * rabi.stderr * np.abs(np.nan_to_num(corrected.value))
    # These two share their counts, so their difference is what log_ratio leaves in, and not noise.
    left_in = np.abs(plain.value - one_sign.value) + one_sign.bias
    if probes.role is not None:
        apart = np.abs(plain.value - corrected.value) - bias.SIGNIFICANT * corrected.errors.stderr
        left_in = np.fmax(left_in, apart + corrected.bias)
    left_in = np.where(np.isfinite(left_in), left_in, plain.bias)
    found = {
        "linear": replace(linear, biases={"estimator": _linear_bias(linear, plain, left_in)}),
        "log_ratio": replace(plain, biases={"decay_and_readout": left_in}),
        "corrected": corrected,
    }
    return Overlaps({k: v.take(~probes.is_check) for k, v in found.items()}, driven, stderr)


def _linear_bias(linear: OverlapEstimate, log_ratio: OverlapEstimate, left_in: Array) -> Array:
    """How far `linear` may be from the true overlap, (probe,).

    That is its distance from `log_ratio`, which has the same counts, plus the bias that is
    `left_in` that. Where the logarithm is saturated, the overlap may be as large as its limit.
    """
    better = np.where(np.isfinite(log_ratio.value), log_ratio.value, _LARGEST_OVERLAP)
    return np.abs(linear.value - better) + left_in


def _corrected(
    measured: Probabilities, probes: Response, qubit: Calibration
) -> tuple[OverlapEstimate, Calibration, float | None]:
    found = _overlap(measured, probes, qubit, both_signs=True)
    is_weak = probes.has_role("weak")
    # A weak probe is easily dephased, or its repeats disagree. Its bias then says so.
    usable = np.isfinite(found.value) & (is_weak | (found.flags & OUT_OF_RANGE == 0))
    if (weights := excess_weights(probes, usable)) is None:
        return found, qubit, None
    qubit = qubit.with_added_rate(4 * weights @ np.nan_to_num(found.value) / probes.duration)
    found, weak = _overlap(measured, probes, qubit, both_signs=True), int(weights.argmax())
    if found.flags[weak] & ProbeFlag.INCONSISTENT:
        # Its √N repeats are spread over the sheet, so their scatter is the drift of every probe.
        scatter = np.sqrt(np.sqrt(probes.has_role("amplitude").sum()) * found.errors.variance[weak])
        found.biases["drift"] = np.hypot(found.biases["drift"], scatter * ~is_weak)
    biases = {k: np.hypot(size, np.abs(weights) @ size) for k, size in found.biases.items()}
    bloch = BlochMap(measured, qubit, probes.duration, both_signs=True)
    biases["driven_decay"] = power_dependent_bias(bloch, probes, weak)
    at_rest = (
        qubit.shifts["decay_rate"][:, 0] * probes.duration / 4
    )  # whose error cancels in the driven rate
    shared = found.errors.shared.copy()
    shared[len(shared) - len(at_rest) :] += at_rest[:, None]
    stderr = 4 / probes.duration * replace(found.errors, shared=shared).of_sum(weights)
    value = found.value - weights @ np.nan_to_num(found.value)
    return (
        OverlapEstimate(value, found.errors.less_sum(weights), biases, found.flags),
        qubit,
        stderr,
    )


def _overlap(
    measured: Probabilities,
    probes: Response,
    qubit: Calibration,
    *,
    both_signs: bool,
    linear: bool = False,
) -> OverlapEstimate:
    bloch = BlochMap(measured, qubit, probes.duration, both_signs=both_signs)
    is_locked = probes.spin_lock > 0
    present = bloch.present[:, YY:YZ].any(axis=1) & ~is_locked & ~probes.has_role("rabi")
    (u, u_slope), (v, v_slope) = _u_and_v(bloch, probes)
    least = u * np.exp(-2 * (_LARGEST_LINEAR_OVERLAP if linear else _LARGEST_OVERLAP))
    saturated = (u <= 0) | (v <= np.maximum(3 * bloch.errors(v_slope).likely_stderr, least))
    if linear:
        usable, value, slope = present, (u - v) / 2, (u_slope - v_slope) / 2
    else:
        usable = present & ~saturated
        safe_u, safe_v = np.where(usable, u, 1), np.where(usable, v, 1)
        value = np.log(safe_u / safe_v) / 2
        slope = (u_slope / safe_u[:, None] - v_slope / safe_v[:, None]) / 2
    errors = bloch.errors(slope)

    x_survival = np.where(bloch.present[:, XX] & present, (1 + bloch.value[:, XX]) / 2, 1)
    dephased = _dephased(x_survival, probes.dephasing_dc, int(probes.has_role("amplitude").sum()))
    dephased |= usable & _drowned(x_survival, value, errors.stderr)
    is_turned = (bias.turn_of(probes) > _LARGEST_NET_ROTATION) & ~bloch.is_crossed
    inconsistent = False if measured.inconsistent is None else measured.inconsistent
    flags = (
        saturated * ProbeFlag.SATURATED.value
        + dephased * ProbeFlag.DEPHASED.value
        + is_turned * ProbeFlag.NET_ROTATION.value
        + ~bloch.present[:, :YZ].all(axis=1) * ProbeFlag.INCOMPLETE_AXES.value
        + inconsistent * ProbeFlag.INCONSISTENT.value
    )
    absent = np.where(is_locked, ProbeFlag.SPIN_LOCK.value, ProbeFlag.MISSING.value)
    biases = {} if linear else bias.amplitude_biases(bloch, probes, qubit, value, present)
    if both_signs:
        biases["drift"] = bias.drift_bias(errors, measured.passes, usable)
    return OverlapEstimate(
        np.where(usable, value, np.nan), errors, biases, np.where(present, flags, absent)
    )


def _u_and_v(bloch: BlochMap, probes: Response) -> tuple[tuple[Array, Array], ...]:
    """u and v, each with its derivative by R. Without x rows u is 1, and y or z may give v."""
    r, has_x, crossed = bloch.value, bloch.present[:, XX], bloch.is_crossed
    u_slope = bloch.present * np.array([0.5, 0, 0, 0, 0])
    u = np.where(has_x, (1 + r[:, XX]) / 2, 1)
    # A probe that spends unequal times along y and z relaxes at two rates, not at their mean.
    cosh_kappa = np.cosh(bloch.decay / 4 * probes.anisotropy)
    axes = np.maximum(bloch.present[:, YY:YZ].sum(axis=1), 1)
    v_slope = bloch.present * np.array([0, 1, 1, 0, 0]) / (axes * cosh_kappa)[:, None]
    v = (v_slope * r).sum(axis=1)

    cofactors = r[:, [XX, ZZ, YY, ZY, YZ]] * [0, 1, 1, -1, -1]
    v[crossed] = np.sqrt(np.maximum((cofactors * r).sum(axis=1) / 2, 1e-12))[crossed]
    v_slope[crossed] = cofactors[crossed] / (2 * v[crossed, None])
    rooted = crossed & has_x
    u[rooted] = np.sqrt(np.maximum(r[rooted, XX], 0))
    u_slope[rooted] /= np.maximum(u[rooted, None], 1e-6)
    return (u, u_slope), (v, v_slope)


def spin_lock_overlaps(
    measured: Probabilities, probes: Response, qubit: Calibration
) -> OverlapEstimate:
    """I_Z = −½ ln R_xx, for the spin locks alone."""
    bloch = BlochMap(measured, qubit, probes.duration, both_signs=True)
    (along_x, errors), present = bloch.along_x(), bloch.present[:, XX]
    least = np.maximum(3 * errors.likely_stderr, np.exp(-2 * _LARGEST_DEPHASING_OVERLAP))
    locks, saturated = probes.spin_lock > 0, along_x <= least
    usable = present & ~saturated & locks
    kept = np.where(usable, along_x, 1)
    value = np.where(usable, -np.log(kept) / 2, np.nan)
    errors = bloch.errors(np.outer(-0.5 / kept, [1, 0, 0, 0, 0]))
    flags = np.where(present, saturated * ProbeFlag.SATURATED.value, ProbeFlag.MISSING.value)
    if measured.inconsistent is not None:
        flags += measured.inconsistent * ProbeFlag.INCONSISTENT.value
    biases = bias.spin_lock_biases(bloch, probes, qubit, value, errors.stderr)
    return OverlapEstimate(value, errors, biases, flags).take(locks)


def _dephased(x_survival: Array, dephasing_dc: Array, probes: int) -> Array:
    """Whether P₁ has fallen far enough for a bias of about 10%, which is sooner without a null."""
    fallen = x_survival < np.where(dephasing_dc < LARGEST_NULL, 0.8, 0.95)
    # Strong detuning can turn the state right round, so that P₁ of some probes revives by chance.
    return fallen | (np.count_nonzero(x_survival < 0.8) > max(4, probes / 3))


def _drowned(x_survival: Array, overlap: Array, stderr: Array) -> Array:
    """Whether dephasing alone may pass for a tenth of the overlap, and for more than its error.

    ⟨a₁⁽²⁾²⟩ is of the order of (1 − P₁)²/3 whatever the amplitude noise, so it swamps a weak probe.
    """
    return (1 - x_survival) ** 2 / 3 > np.maximum(np.abs(overlap) / 10, np.maximum(stderr, 1e-12))
