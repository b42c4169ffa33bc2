"""The paper's formula for the amplitude noise that a probe pulse senses, with its errors.

The formula is 𝒫 = (1 + P₁ − P₂ − P₃)/2, where P₁, P₂ and P₃ are the probabilities that a state
prepared along x, y and z survives the pulse. 𝒫 estimates the overlap I_Ω, which is the integral of
the noise spectrum times the pulse's filter function.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.datasets.survival import Survival

_WEIGHTS = np.array([0.5, -0.5, -0.5])  # of P₁, P₂ and P₃


def linear_estimate(simulated: Survival) -> Array:
    """The paper's measure of amplitude noise, 𝒫 = (1 + P₁ − P₂ − P₃)/2, for each probe pulse.

    P₁, P₂ and P₃ are the `simulated` probabilities that a state along x, y and z survives the
    pulse. 𝒫 estimates the integral of the noise spectrum times the pulse's filter function.
    """
    return 0.5 + simulated.survival @ _WEIGHTS


def sampling_factor(simulated: Survival) -> Array:
    """A matrix D such that DᵀD is the Monte Carlo covariance of the probes' `simulated` signals.

    A probe pulse's signal is 𝒫 = (1 + P₁ − P₂ − P₃)/2, from its survival probabilities along x, y
    and z. D has a row for each batch of noise traces, and a column for each probe.
    """
    return simulated.widening() * simulated.sampling_factor @ _WEIGHTS


def shot_stderr(simulated: Survival) -> Array:
    """The standard error from shot noise alone of each probe pulse's `simulated` signal.

    The signal is 𝒫 = (1 + P₁ − P₂ − P₃)/2, from the survival probabilities along x, y and z.
    """
    return np.sqrt(simulated.shot_stderr**2 @ _WEIGHTS**2)


def linear_stderr(simulated: Survival) -> Array:
    """The standard error of each probe pulse's `simulated` signal, from Monte Carlo and shots.

    The signal is 𝒫 = (1 + P₁ − P₂ − P₃)/2, from the survival probabilities along x, y and z.
    """
    sampling_variance = (sampling_factor(simulated) ** 2).sum(axis=0)
    return np.sqrt(shot_stderr(simulated) ** 2 + sampling_variance)


def undisturbed_estimate(overlap: Array) -> Array:
    """The signal 𝒫 = (1 − e^(−2I))/2 that a probe pulse gives with no detuning or dephasing.

    I is the true `overlap`: the integral of the spectrum of Gaussian amplitude noise times the
    pulse's filter function. The paper takes 𝒫 as its estimate of I.
    """
    return -np.expm1(-2 * overlap) / 2


def has_closed_form(settings: Mapping[str, Any]) -> bool:
    """Whether a simulation's `settings` give the qubit and the drive no faults, such as a T1.

    Only then does the exact formula in `undisturbed_estimate` give the result without dephasing.
    """
    return not any(settings.get("qubit", {}).values()) and "drive_line" not in settings
