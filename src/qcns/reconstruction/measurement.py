"""Survival probabilities as an estimator receives them, from a lab or from a simulation."""

import dataclasses
from typing import Self

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError

AXES = ("x", "y", "z")


@dataclasses.dataclass(frozen=True)
class ReadoutError:
    """The chances that a survivor is read as lost, and that a lost state is read as a survivor."""

    survived_as_lost: float = 0.0
    lost_as_survived: float = 0.0

    def __post_init__(self) -> None:
        if not (self.survived_as_lost >= 0 and self.lost_as_survived >= 0 and self.contrast > 0):
            raise InputError(
                f"the readout error rates {self.survived_as_lost:g} and {self.lost_as_survived:g} "
                "must not be negative and must sum to less than 1. Write 2% as 0.02."
            )

    @property
    def contrast(self) -> float:
        return 1 - self.survived_as_lost - self.lost_as_survived

    def apply(self, survival: Array) -> Array:
        """The probability of reading a survivor."""
        return self.lost_as_survived + self.contrast * survival


@dataclasses.dataclass(frozen=True)
class Measurement:
    """`survival` is (probe, axis), and NaN where nothing was measured.

    `stderr` holds the independent errors, or is None if they are unknown. `shared_errors` is a
    (batch, probe, axis) factor D of any further covariance DᵀD. `source` names both for the user.
    """

    survival: Array
    stderr: Array | None
    source: str = ""
    shared_errors: Array | None = None

    def corrected(self, readout: ReadoutError) -> Self:
        """Undo the readout error. Nothing is clipped to [0, 1], as that would bias the result."""
        return dataclasses.replace(
            self,
            survival=(self.survival - readout.lost_as_survived) / readout.contrast,
            stderr=None if self.stderr is None else self.stderr / readout.contrast,
        )

    def propagate(self, gradient: Array) -> tuple[Array, Array]:
        """For a function of each probe with this (probe, axis) gradient: the independent
        variance (probe,), and the factor (batch, probe) of the shared covariance.
        """
        stderr = 0 if self.stderr is None else np.nan_to_num(self.stderr)
        shared = (
            np.zeros((0, *gradient.shape)) if self.shared_errors is None else self.shared_errors
        )
        return ((gradient * stderr) ** 2).sum(axis=1), (gradient * shared).sum(axis=2)

    def stderr_of(self, gradient: Array) -> Array:
        """The whole standard error of such a function, for each probe."""
        variance, shared = self.propagate(gradient)
        return np.sqrt(variance + (shared**2).sum(axis=0))


def from_counts(survived: Array, shots: Array) -> Measurement:
    """Binomial estimates from (probe, axis) counts. No shots means not measured."""
    total = np.where(shots > 0, shots, np.nan)
    # Half a count each way keeps the error above zero when every shot survives.
    softened = (survived + 0.5) / (total + 1)
    return Measurement(survived / total, np.sqrt(softened * (1 - softened) / total), "shot noise")
