"""Estimators of each probe's overlap integral.

With U = q₀ − i q·σ, the Bloch map gives u = (1 + R_x)/2 = ⟨q₀²⟩ + ⟨q₁²⟩ and v = (R_y + R_z)/2 =
⟨q₀²⟩ − ⟨q₁²⟩. The paper's `linear` estimator of I_Ω is (u − v)/2. `log_ratio` is ½ ln(u/v), which
is exact for Gaussian amplitude noise, and in which dephasing that shrinks u and v alike cancels.
Both use the + states and the stated readout error. `corrected` is ½ ln(u/v) with all that is known.
"""

from dataclasses import dataclass, replace

import numpy as np

from qcns.arrays import Array
from qcns.datasets.flags import ProbeFlag
from qcns.datasets.probabilities import Probabilities
from qcns.filters.null import LARGEST_NULL
from qcns.reconstruction.bias import amplitude_bias, dephasing_bias
from qcns.reconstruction.bloch_map import BlochDiagonal, Errors
from qcns.reconstruction.calibration import Calibration, stated_calibration
from qcns.reconstruction.response import Response

_LARGEST_NET_ROTATION = 0.02  # rad, which reads as an overlap of 1e-4
_LARGEST_LINEAR_OVERLAP, _LARGEST_OVERLAP, _LARGEST_DEPHASING_OVERLAP = 0.5, 1.5, 1.0


@dataclass(frozen=True)
class OverlapEstimate:
    """The overlap of each probe, NaN where there is none, and the `bias` that it may have."""

    value: Array
    errors: Errors
    bias: Array
    flags: Array


def amplitude_overlaps(
    measured: Probabilities, probes: Response, qubit: Calibration
) -> dict[str, OverlapEstimate]:
    """I_Ω by each estimator, the best last."""

    def estimate(known: Calibration, both_signs: bool, linear: bool = False) -> OverlapEstimate:
        diagonal = BlochDiagonal(measured, known, probes.duration, both_signs=both_signs)
        return _amplitude_overlap(diagonal, probes, known, measured.inconsistent, linear)

    stated = stated_calibration(measured.readout)
    plain, one_sign = estimate(stated, False), estimate(qubit, False)
    # The two share their counts, so their difference is what log_ratio leaves in, and not noise.
    left_in = np.abs(plain.value - one_sign.value) + one_sign.bias
    return {
        "linear": estimate(stated, False, linear=True),
        "log_ratio": replace(plain, bias=np.where(np.isfinite(left_in), left_in, plain.bias)),
        "corrected": estimate(qubit, True),
    }


def _amplitude_overlap(
    diagonal: BlochDiagonal,
    probes: Response,
    qubit: Calibration,
    inconsistent: Array | None,
    linear: bool,
) -> OverlapEstimate:
    """Without x, u is taken as 1; y or z alone stands for both."""
    is_locked, transverse = probes.spin_lock > 0, diagonal.present[:, 1:].sum(axis=1)
    present = (transverse > 0) & ~is_locked
    # A probe that spends unequal times along y and z relaxes at two rates, not at their mean.
    evening = np.cosh(diagonal.decay / 4 * probes.anisotropy)
    u_slope = diagonal.present * np.array([0.5, 0, 0])
    v_slope = diagonal.present * [0, 1, 1] / (np.maximum(transverse, 1) * evening)[:, None]
    u = np.where(diagonal.present[:, 0] & ~is_locked, (1 + diagonal.value[:, 0]) / 2, 1)
    v = (v_slope * diagonal.value).sum(axis=1)

    least = u * np.exp(-2 * (_LARGEST_LINEAR_OVERLAP if linear else _LARGEST_OVERLAP))
    saturated = (u <= 0) | (v <= np.maximum(3 * diagonal.errors(v_slope).stderr, least))
    if linear:
        usable, value, slope = present, (u - v) / 2, (u_slope - v_slope) / 2
    else:
        usable = present & ~saturated
        safe_u, safe_v = np.where(usable, u, 1), np.where(usable, v, 1)
        value = np.log(safe_u / safe_v) / 2
        slope = (u_slope / safe_u[:, None] - v_slope / safe_v[:, None]) / 2
    errors = diagonal.errors(slope)

    turn = np.abs(np.angle(np.exp(1j * probes.net_rotation)))  # whole turns are harmless
    dephased = _dephased(u, probes.dephasing_dc, int((~is_locked).sum()))
    flags = (
        saturated * ProbeFlag.SATURATED.value
        + (dephased | (usable & _drowned(u, value, errors.stderr))) * ProbeFlag.DEPHASED.value
        + (turn > _LARGEST_NET_ROTATION) * ProbeFlag.NET_ROTATION.value
        + ~diagonal.present.all(axis=1) * ProbeFlag.INCOMPLETE_AXES.value
        + (0 if inconsistent is None else inconsistent * ProbeFlag.INCONSISTENT.value)
    )
    absent = np.where(is_locked, ProbeFlag.SPIN_LOCK.value, ProbeFlag.MISSING.value)
    bias = np.zeros(len(u)) if linear else amplitude_bias(diagonal, probes, qubit, value, present)
    return OverlapEstimate(
        np.where(usable, value, np.nan), errors, bias, np.where(present, flags, absent)
    )


def dephasing_overlaps(
    measured: Probabilities, probes: Response, qubit: Calibration
) -> OverlapEstimate:
    """I_Z = −½ ln R_x, for the spin locks alone."""
    diagonal = BlochDiagonal(measured, qubit, probes.duration, both_signs=True)
    along_x, present = np.array([[1.0, 0, 0]]).repeat(len(probes.probe), 0), diagonal.present[:, 0]
    least = np.maximum(3 * diagonal.errors(along_x).stderr, np.exp(-2 * _LARGEST_DEPHASING_OVERLAP))
    locks, saturated = probes.spin_lock > 0, diagonal.value[:, 0] <= least
    usable = present & ~saturated & locks
    kept = np.where(usable, diagonal.value[:, 0], 1)
    value = np.where(usable, -np.log(kept) / 2, np.nan)
    errors = diagonal.errors(-along_x / (2 * kept[:, None]))
    flags = np.where(present, saturated * ProbeFlag.SATURATED.value, ProbeFlag.MISSING.value)
    if measured.inconsistent is not None:
        flags += measured.inconsistent * ProbeFlag.INCONSISTENT.value
    bias = dephasing_bias(diagonal, probes, qubit, value, errors.stderr)
    errors = Errors(errors.gradient[locks], errors.variance[locks], errors.shared[:, locks])
    return OverlapEstimate(value[locks], errors, bias[locks], flags[locks])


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
