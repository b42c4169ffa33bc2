"""The errors that stay constant during a gate, to all orders.

They are a stated gain error and detuning, the third level, and the slow part of each noise. A
detuning is Δ in H = Δσ₃, and the anharmonicity is α. Both are in rad/s.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from qcns.arrays import Array, row_slices
from qcns.gates.gate import Gate
from qcns.gates.rotations import (
    first_columns,
    infidelity_within_qubit,
    nearest_rotation,
    rotation,
)
from qcns.gates.targets import DRIVE, Aim, Target, target_of, with_best_frames
from qcns.qubit.three_levels import Segments

_FEWEST_NODES = 5  # which are exact to the ninth order in a slow noise; BB1's error is of the sixth
_MOST_NODES = 101
_BLOCK = 2**16  # segments that are propagated at once, which fit into a processor's cache


@dataclass(frozen=True, eq=False)
class StaticErrors:
    """A `gate` on a qubit with these constant errors. None means that nothing stated the value."""

    gate: Gate
    aim: Aim
    gain_error: float | None = None
    detuning: float | None = None
    anharmonicity: float | None = None

    @property
    def has_third_level(self) -> bool:
        """Whether the third level is known. An instant pulse has no defined effect on it."""
        return self.anharmonicity is not None and not self.gate.has_instant_pulses

    @cached_property
    def target(self) -> Target:
        _, angles = self.gate.segments()
        return target_of(self.aim, rotation(angles), self.anharmonicity is not None)

    def calibration(self) -> float | None:
        """The average infidelity within the qubit's two levels, or None if nothing can cause it."""
        is_stated = self.gain_error is not None or self.detuning is not None
        if not (is_stated or self.has_third_level or self.target.name != DRIVE):
            return None
        return infidelity_within_qubit(self._aimed_at, self._actual[:2, :2])

    def calibration_as_rotation(self) -> float:
        """On three levels, the calibration error against one rotation by the gate's net angle."""
        if not self.has_third_level:
            return math.nan
        _, angles = self.gate.segments()
        return infidelity_within_qubit(rotation(angles.sum(keepdims=True)), self._actual[:2, :2])

    def leakage(self) -> float | None:
        """The population of the third level after the gate, as a mean over the qubit's states."""
        if not self.has_third_level:
            return None
        return float(np.sum(np.abs(self._actual[2, :2]) ** 2) / 2)

    def slow_noise(self, gain_variance: float, detuning_variance: float) -> float:
        """What a Gaussian spread of the relative gain and of the detuning adds to the infidelity.

        The gate is propagated on two levels at each value. So a pulse that cancels the first order,
        as BB1 does, keeps its higher orders.
        """
        if not (gain_variance or detuning_variance):
            return 0.0
        without_spread = infidelity_within_qubit(self._reference, self._on_two_levels)
        return self._mean_infidelity(gain_variance, detuning_variance) - without_spread

    def slow_noise_if_calibrated(self, gain_variance: float, detuning_variance: float) -> float:
        """The `slow_noise` of the same gate, if it had no calibration error."""
        return StaticErrors(self.gate, Aim(DRIVE)).slow_noise(gain_variance, detuning_variance)

    @cached_property
    def calibrated(self) -> Self:
        """The same gate and third level, with no gain error and no detuning."""
        if not (self.gain_error or self.detuning):
            return self
        return replace(self, gain_error=0.0, detuning=0.0)

    @cached_property
    def on_three_levels(self) -> Segments:
        """The gate's segments, with these errors. It needs the third level."""
        lengths, angles = self.gate.segments()
        return Segments(lengths, self._gain * angles, self.detuning or 0, self.anharmonicity or 0)

    @property
    def _gain(self) -> float:
        return 1 + (self.gain_error or 0)

    @cached_property
    def _on_two_levels(self) -> Array:
        lengths, angles = self.gate.segments()
        return rotation(self._gain * angles, 2 * (self.detuning or 0) * lengths)

    @cached_property
    def _actual(self) -> Array:
        """The gate's propagator, on three levels if the third is known."""
        return self.on_three_levels.propagator() if self.has_third_level else self._on_two_levels

    @cached_property
    def _aimed_at(self) -> Array:
        """The target's unitary. Virtual z rotations are set once, so they do not follow a noise."""
        if not self.aim.virtual_z:
            return self.target.unitary
        return with_best_frames(self.target.unitary, self._actual[:2, :2])

    @cached_property
    def _reference(self) -> Array:
        """The rotation that the gate misses on two levels, by just what it really misses its aim.

        Against it, two levels are enough to give the slow noise's share with the calibration error.
        """
        error = nearest_rotation(self._aimed_at.conj().T @ self._actual[:2, :2])
        return self._on_two_levels @ error.conj().T

    def _mean_infidelity(self, gain_variance: float, detuning_variance: float) -> float:
        lengths, angles = self.gate.segments()
        gains, gain_weights = _gaussian_nodes(self._gain, gain_variance, np.abs(angles).sum())
        detunings, detuning_weights = _gaussian_nodes(
            self.detuning or 0, detuning_variance, 2 * lengths.sum()
        )
        gain_of_case = gains.repeat(len(detunings))[:, None]
        detuning_of_case = np.tile(detunings, len(gains))[:, None]
        weights = np.outer(gain_weights, detuning_weights).ravel()

        ideal_a, ideal_b = self._reference[:, 0]
        infidelities = np.empty(len(weights))
        for cases in row_slices(len(weights), len(angles), _BLOCK):
            about_z = 2 * detuning_of_case[cases] * lengths
            a, b = first_columns(gain_of_case[cases] * angles, about_z)
            # These are the parts of the error's rotation vector, across the z axis and along it.
            across = ideal_a * b - ideal_b * a
            along = (ideal_a.conj() * a + ideal_b.conj() * b).imag
            infidelities[cases] = 2 / 3 * (np.abs(across) ** 2 + along**2)
        return float(weights @ infidelities)


def _gaussian_nodes(mean: float, variance: float, leverage: float) -> tuple[Array, Array]:
    """Gauss and Hermite's nodes and weights, enough for a phase of `leverage` times the value."""
    if not variance:
        return np.array([mean]), np.ones(1)
    count = min(_FEWEST_NODES + math.ceil(variance * leverage**2), _MOST_NODES)
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return mean + math.sqrt(variance) * nodes, weights / weights.sum()
