"""Sums over realisations, in whole numbers so that they add exactly in any order."""

import dataclasses
from collections.abc import Iterable

import numpy as np

from qcns.arrays import Array
from qcns.datasets.records import variable
from qcns.datasets.survival import BATCHES, Simulated

_DIGIT = 2.0**38  # two such digits resolve 1e-23, and leave room for 5e8 realisations


def control_weight(states: int) -> Array:
    """The weight of the control variate in each state's survival.

    Without dephasing, 1 − P is sin² a₁ on y and z, and zero on x: (state, 1, 1).
    """
    return np.array([0.0, 1, 1, 0, 1, 1, 0, 0, 0, 0])[:states, None, None]


def control_of(states: int) -> Array:
    """Which control each state has. A cross row follows sin 2a₁, whose mean is zero too."""
    return (np.arange(states) >= 6).astype(int)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Moments(Simulated):
    """For the control c = sin² a₁ − ⟨sin² a₁⟩ and the loss L = 1 − P − weight·c of each state, the
    sums of L, L² and L·c for each state, and of c and c², in that order. The states are +x, +y and
    +z, and then the opposite ones if the qubit is not the paper's, and then any cross rows.
    """

    title = "Monte Carlo sums"
    count: Array = variable("batch", "1", "realisations in the batch")
    sums: Array = variable("digit statistic probe batch", "1", "sums, in base 2^38 after the point")

    def totals(self) -> Array:
        """The sums as floats, with shape (statistic, probe, batch)."""
        return self.sums[0] / _DIGIT + self.sums[1] / _DIGIT**2


def block_sums(survival: Array, control: Array) -> Array:
    """The `sums` of one block, from P (state, probe, realization) and c (control, probe,
    realization). The second control is there only with cross rows.
    """
    own = control[control_of(len(survival))]
    loss = 1 - survival - control_weight(len(survival)) * own
    scaled = _DIGIT * np.concatenate([loss, loss**2, loss * own, control, control**2])
    high = np.rint(scaled)
    digits = np.zeros((2, *scaled.shape[:-1], BATCHES), np.int64)
    digits[..., : scaled.shape[-1]] = high, np.rint((scaled - high) * _DIGIT)
    return digits


def add_moments(parts: Iterable[Moments]) -> Moments:
    """The moments of all parts together, holding no more than two at a time."""
    remaining = iter(parts)
    total = next(remaining)
    for part in remaining:
        total = dataclasses.replace(
            total, count=total.count + part.count, sums=total.sums + part.sums
        )
    return total
