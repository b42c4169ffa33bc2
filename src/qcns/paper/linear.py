"""The paper's estimator of the overlap, 𝒫 = (1 + P₁ − P₂ − P₃)/2, on simulated probabilities."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.datasets.survival import Survival

_WEIGHTS = np.array([0.5, -0.5, -0.5])  # of P₁, P₂ and P₃


def linear_estimate(simulated: Survival) -> Array:
    """The paper's estimate of each probe's overlap, 𝒫 = (1 + P₁ − P₂ − P₃)/2: (probe,).

    P₁, P₂ and P₃ are the survival probabilities on the x, y and z axes.
    """
    return 0.5 + simulated.survival @ _WEIGHTS


def sampling_factor(simulated: Survival) -> Array:
    """The Monte Carlo error of the paper's estimate 𝒫, as a matrix D: (batch, probe).

    DᵀD is the covariance of 𝒫 between the probes.
    """
    return simulated.widening() * simulated.sampling_factor @ _WEIGHTS


def shot_stderr(simulated: Survival) -> Array:
    """The standard error of the paper's estimate 𝒫 from shot noise alone: (probe,)."""
    return np.sqrt(simulated.shot_stderr**2 @ _WEIGHTS**2)


def linear_stderr(simulated: Survival) -> Array:
    """The standard error of the paper's estimate 𝒫, from Monte Carlo and shot noise: (probe,)."""
    sampling_variance = (sampling_factor(simulated) ** 2).sum(axis=0)
    return np.sqrt(shot_stderr(simulated) ** 2 + sampling_variance)


def undisturbed_estimate(overlap: Array) -> Array:
    """The paper's estimate 𝒫 with no detuning or dephasing, for the true `overlap` I_Ω.

    For Gaussian amplitude noise, 𝒫 = (1 − e^(−2I_Ω))/2.
    """
    return -np.expm1(-2 * overlap) / 2


def has_closed_form(settings: Mapping[str, Any]) -> bool:
    """Whether a simulation had a perfect qubit and drive line, as `undisturbed_estimate` needs."""
    return not any(settings.get("qubit", {}).values()) and "drive_line" not in settings
