"""Estimators of each probe's overlap integral I_Ω.

With U = q₀ − i q·σ, the probabilities give u = P₁ = ⟨q₀²⟩ + ⟨q₁²⟩ and v = P₂ + P₃ − 1 =
⟨q₀²⟩ − ⟨q₁²⟩. The paper's `linear` estimator is (u − v)/2. `log_ratio` is ½ ln(u/v), which is exact
for Gaussian amplitude noise, and in which dephasing that shrinks u and v alike cancels.
"""

from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array
from qcns.design.null import LARGEST_NULL
from qcns.reconstruction.flags import ProbeFlag
from qcns.reconstruction.measurement import Measurement
from qcns.reconstruction.response import Response

ESTIMATORS = ("linear", "log_ratio")
LINEAR_WEIGHTS = np.array([0.5, -0.5, -0.5])  # 𝒫 = ½ + weights · (P₁, P₂, P₃)
_LARGEST_NET_ROTATION = 0.02  # rad, which reads as an overlap of 1e-4
_LARGEST_OVERLAP = {"linear": 0.5, "log_ratio": 1.5}


@dataclass(frozen=True)
class OverlapEstimate:
    """I_Ω of each probe, NaN where there is none, with errors as in `Measurement.propagate`."""

    value: Array
    variance: Array
    shared: Array
    flags: Array

    @property
    def stderr(self) -> Array:
        return np.sqrt(self.variance + (self.shared**2).sum(axis=0))


def estimate_overlaps(
    estimator: str, measurement: Measurement, probes: Response
) -> OverlapEstimate:
    """Apply one of `ESTIMATORS`. Without x, u is taken as 1; y or z alone stands for both."""
    measured = np.isfinite(measurement.survival)
    survival = np.nan_to_num(measurement.survival)
    transverse = measured[:, 1:].sum(axis=1)
    present = transverse > 0
    u_gradient = measured * np.array([1.0, 0, 0])
    v_gradient = measured * np.array([0, 2.0, 2.0]) / np.maximum(transverse, 1)[:, None]
    u = np.where(measured[:, 0], survival[:, 0], 1)
    v = (v_gradient * survival).sum(axis=1) - 1

    v_stderr = measurement.stderr_of(v_gradient)
    saturated = (u <= 0) | (
        v <= np.maximum(3 * v_stderr, u * np.exp(-2 * _LARGEST_OVERLAP[estimator]))
    )
    if estimator == "linear":
        usable, value, gradient = present, (u - v) / 2, (u_gradient - v_gradient) / 2
    else:
        usable = present & ~saturated
        safe_u, safe_v = np.where(usable, u, 1), np.where(usable, v, 1)
        value = np.log(safe_u / safe_v) / 2
        gradient = (u_gradient / safe_u[:, None] - v_gradient / safe_v[:, None]) / 2

    turn = np.abs(np.angle(np.exp(1j * probes.net_rotation)))  # whole turns are harmless
    dephased = _dephased(u, probes.dephasing_dc) | (
        usable & _drowned(u, value, measurement.stderr_of(gradient))
    )
    flags = (
        saturated * ProbeFlag.SATURATED.value
        + dephased * ProbeFlag.DEPHASED.value
        + (turn > _LARGEST_NET_ROTATION) * ProbeFlag.NET_ROTATION.value
        + ~measured.all(axis=1) * ProbeFlag.INCOMPLETE_AXES.value
    )
    return OverlapEstimate(
        np.where(usable, value, np.nan),
        *measurement.propagate(gradient),
        flags=np.where(present, flags, ProbeFlag.MISSING.value),
    )


def _dephased(x_survival: Array, dephasing_dc: Array) -> Array:
    """Whether P₁ has fallen far enough for a bias of about 10%, which is sooner without a null."""
    fallen = x_survival < np.where(dephasing_dc < LARGEST_NULL, 0.8, 0.95)
    # Strong detuning can turn the state right round, so that P₁ of some probes revives by chance.
    return fallen | (np.count_nonzero(x_survival < 0.8) > max(4, len(fallen) / 3))


def _drowned(x_survival: Array, overlap: Array, stderr: Array) -> Array:
    """Whether dephasing alone may pass for a tenth of the overlap, and for more than its error.

    ⟨a₁⁽²⁾²⟩ is of the order of (1 − P₁)²/3 whatever the amplitude noise, so it swamps a weak probe.
    """
    return (1 - x_survival) ** 2 / 3 > np.maximum(np.abs(overlap) / 10, np.maximum(stderr, 1e-12))
