"""Sums over realisations, in whole numbers so that they add exactly in any order."""

import dataclasses
from collections.abc import Iterable

import numpy as np

from qcns.arrays import Array
from qcns.design.waveforms import frequency_variable, probe_variable
from qcns.storage.records import Record, variable

BATCHES = 64  # realisation r belongs to batch r mod 64
_DIGIT = 2.0**38  # two such digits resolve 1e-23, and leave room for 5e8 realisations

# Without dephasing, 1 − P is sin² a₁ on y and z, and zero on x.
CONTROL_WEIGHT = np.array([0.0, 1.0, 1.0])[:, None, None]


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Simulated(Record):
    """What was simulated."""

    probe: Array = probe_variable()
    modulation_frequency: Array = frequency_variable()
    amplitude_overlap: Array = variable("probe", "1", "true overlap integral I_Omega")
    detuning: float = variable("", "rad/s", "static detuning")
    t2: float = variable("", "s", "T2 of the dephasing noise; infinite without it")


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Moments(Simulated):
    """For the control c = sin² a₁ − ⟨sin² a₁⟩ and the loss L = 1 − P − weight·c on each axis, the
    sums of L (3), L² (3), L·c (3), c and c², in that order.
    """

    title = "Monte Carlo sums"
    count: Array = variable("batch", "1", "realisations in the batch")
    sums: Array = variable("digit statistic probe batch", "1", "sums, in base 2^38 after the point")

    def totals(self) -> Array:
        """The sums as floats, with shape (statistic, probe, batch)."""
        return self.sums[0] / _DIGIT + self.sums[1] / _DIGIT**2


def block_sums(survival: Array, control: Array) -> Array:
    """The `sums` of one block, from P (axis, probe, realization) and c (probe, realization)."""
    loss = 1 - survival - CONTROL_WEIGHT * control
    scaled = _DIGIT * np.concatenate([loss, loss**2, loss * control, [control, control**2]])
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
