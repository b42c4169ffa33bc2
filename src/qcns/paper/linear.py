"""The paper's estimator of the overlap, 𝒫 = (1 + P₁ − P₂ − P₃)/2, on simulated probabilities."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.datasets.survival import Survival

_WEIGHTS = np.array([0.5, -0.5, -0.5])  # of P₁, P₂ and P₃


def linear_estimate(simulated: Survival) -> Array:
    """𝒫 for each probe: (probe,)."""
    return 0.5 + simulated.survival @ _WEIGHTS


def sampling_factor(simulated: Survival) -> Array:
    """The (batch, probe) factor D, such that DᵀD is the covariance of 𝒫 from the sampling."""
    return simulated.widening() * simulated.sampling_factor @ _WEIGHTS


def shot_stderr(simulated: Survival) -> Array:
    """The standard error of 𝒫 from the shots alone: (probe,)."""
    return np.sqrt(simulated.shot_stderr**2 @ _WEIGHTS**2)


def linear_stderr(simulated: Survival) -> Array:
    """The standard error of 𝒫, from the sampling and the shots: (probe,)."""
    sampling_variance = (sampling_factor(simulated) ** 2).sum(axis=0)
    return np.sqrt(shot_stderr(simulated) ** 2 + sampling_variance)


def undisturbed_estimate(overlap: Array) -> Array:
    """𝒫 with no detuning or dephasing. It is (1 − e^(−2I_Ω))/2 for Gaussian amplitude noise."""
    return -np.expm1(-2 * overlap) / 2


def has_closed_form(settings: Mapping[str, Any]) -> bool:
    """Whether a simulation had the perfect qubit and drive line of `undisturbed_estimate`."""
    return not any(settings.get("qubit", {}).values()) and "drive_line" not in settings
