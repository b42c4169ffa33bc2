"""A gate's infidelity from errors that stay constant during it, by exact propagation.

Those are the user's error of the drive's amplitude (the gain error) and detuning, the effect of the
qubit's third level, and shot-to-shot noise in gain and detuning. A detuning is Δ in H = Δσ₃, and
the anharmonicity is α. Both are in rad/s.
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
    rotation,
)
from qcns.gates.targets import DRIVE, Aim, Target, target_of, with_best_frames
from qcns.qubit.three_levels import Segments

_FEWEST_NODES = 5  # which are exact to the ninth order in a slow noise; BB1's error is of the sixth
_MOST_NODES = 101
# A stated error that moves the gate by over this times its calibration error is mostly intended.
_MOSTLY_INTENDED = 2
_SEGMENTS_AT_ONCE = 2**16  # which fit into a processor's cache


@dataclass(frozen=True, eq=False)
class StaticErrors:
    """A `gate` on a qubit with a constant gain error, detuning and anharmonicity.

    `aim` says which ideal gate it is compared with. `gain_error` is the relative error of the
    drive's amplitude, and the other two are in rad/s. None means that a value was not stated.
    """

    gate: Gate
    aim: Aim
    gain_error: float | None = None
    detuning: float | None = None
    anharmonicity: float | None = None

    @property
    def has_third_level(self) -> bool:
        """Whether leakage can be modelled: the anharmonicity is known, and no pulse is instant."""
        return self.anharmonicity is not None and not self.gate.has_instant_pulses

    @cached_property
    def target(self) -> Target:
        """The ideal gate against which the errors are taken, with its name."""
        return target_of(self.aim, self._perfect_propagator, self.anharmonicity is not None)

    def calibration(self) -> float | None:
        """The gate's average infidelity from constant errors, within the qubit's two levels.

        It is None if there is nothing to count: the user stated no gain error and no detuning, no
        third level is modelled, and the target is just what the drive does to a perfect qubit.
        """
        is_stated = self.gain_error is not None or self.detuning is not None
        if not (is_stated or self.has_third_level or self.target.name != DRIVE):
            return None
        return infidelity_within_qubit(self._target_unitary, self._propagator[:2, :2])

    def calibration_as_rotation(self) -> float:
        """The gate's average infidelity from constant errors, compared with one plain rotation.

        That rotation's vector is the time integral of the drive, so its angle is the pulse's area.
        The constant errors are the gain error, the detuning and the third level's effect on the
        qubit. The result is NaN if no third level is modelled.
        """
        if not self.has_third_level:
            return math.nan
        _, angles = self.gate.segments()
        return infidelity_within_qubit(
            rotation(angles.sum(keepdims=True)), self._propagator[:2, :2]
        )

    def leakage(self) -> float | None:
        """The population of the third level after the gate, as a mean over the qubit's states."""
        if not self.has_third_level:
            return None
        return float(np.sum(np.abs(self._propagator[2, :2]) ** 2) / 2)

    def slow_noise(self, gain_variance: float, detuning_variance: float) -> float:
        """The average infidelity that Gaussian, shot-to-shot noise in gain and detuning adds.

        The gate is propagated on two levels at each value. So a pulse that cancels the first order,
        as BB1 does, keeps its higher orders.
        """
        if not (gain_variance or detuning_variance):
            return 0.0
        without_spread = infidelity_within_qubit(self._reference, self._two_level_propagator)
        return self._mean_infidelity(gain_variance, detuning_variance) - without_spread

    def slow_noise_if_calibrated(self, gain_variance: float, detuning_variance: float) -> float:
        """The gate's average infidelity from shot-to-shot noise alone, as if perfectly calibrated.

        The drive's relative gain and the detuning in rad/s are Gaussian, with these variances.
        """
        return StaticErrors(self.gate, Aim(DRIVE)).slow_noise(gain_variance, detuning_variance)

    @cached_property
    def calibrated(self) -> Self:
        """A copy of the gate's static errors with the gain error and the detuning set to zero."""
        if not (self.gain_error or self.detuning):
            return self
        return replace(self, gain_error=0.0, detuning=0.0)

    @cached_property
    def on_three_levels(self) -> Segments:
        """The gate's steps of constant drive, set up for propagation on a three-level qubit.

        They include the error of the drive's amplitude, the detuning and the anharmonicity.
        """
        lengths, angles = self.gate.segments()
        return Segments(lengths, self._gain * angles, self.detuning or 0, self.anharmonicity or 0)

    @property
    def _gain(self) -> float:
        """The actual Rabi rate over the intended one."""
        return 1 + (self.gain_error or 0)

    @cached_property
    def _perfect_propagator(self) -> Array:
        """The gate's propagator on a perfect qubit."""
        _, angles = self.gate.segments()
        return rotation(angles)

    @cached_property
    def _two_level_propagator(self) -> Array:
        """The gate's propagator on two levels, with the gain error and the detuning."""
        if not (self.gain_error or self.detuning):
            return self._perfect_propagator
        lengths, angles = self.gate.segments()
        return rotation(self._gain * angles, 2 * (self.detuning or 0) * lengths)

    @cached_property
    def _propagator(self) -> Array:
        """The gate's propagator, on three levels if the third is known."""
        return (
            self.on_three_levels.propagator()
            if self.has_third_level
            else self._two_level_propagator
        )

    @cached_property
    def _target_unitary(self) -> Array:
        """The ideal 2 × 2 unitary with which the actual gate is compared.

        If the user allows virtual z rotations, it includes the z rotations before and after that
        best match the actual gate. They are chosen once, without noise, so they cancel no noise.
        """
        if not self.aim.virtual_z:
            return self.target.unitary
        return with_best_frames(self.target.unitary, self._propagator[:2, :2])

    @cached_property
    def _reference(self) -> Array:
        """The 2 × 2 unitary against which the gate's infidelity from slow noise is taken.

        It is usually what the drive does to a perfect qubit, so that a slow noise can add to a
        stated gain error or detuning. But a stated error may be an intended part of the gate, such
        as a detuning whose phase a virtual z rotation undoes. Then the unitary includes the stated
        errors.
        """
        from_drive = infidelity_within_qubit(self._perfect_propagator, self._two_level_propagator)
        if from_drive > _MOSTLY_INTENDED * (self.calibration() or 0):
            return self._two_level_propagator
        return self._perfect_propagator

    def _mean_infidelity(self, gain_variance: float, detuning_variance: float) -> float:
        """The gate's average infidelity, as a mean over a Gaussian gain and a Gaussian detuning."""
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
        for cases in row_slices(len(weights), len(angles), _SEGMENTS_AT_ONCE):
            about_z = 2 * detuning_of_case[cases] * lengths
            a, b = first_columns(gain_of_case[cases] * angles, about_z)
            # These are the parts of the error's rotation vector, across the z axis and along it.
            across = ideal_a * b - ideal_b * a
            along = (ideal_a.conj() * a + ideal_b.conj() * b).imag
            infidelities[cases] = 2 / 3 * (np.abs(across) ** 2 + along**2)
        return float(weights @ infidelities)


def _gaussian_nodes(mean: float, variance: float, phase_per_unit: float) -> tuple[Array, Array]:
    """Gauss–Hermite nodes and weights, to average over a Gaussian gain or detuning.

    The value has this `mean` and `variance`. `phase_per_unit` is the gate's rotation in rad per
    unit of that value. The more the rotation varies, the more nodes are used.
    """
    if not variance:
        return np.array([mean]), np.ones(1)
    count = min(_FEWEST_NODES + math.ceil(variance * phase_per_unit**2), _MOST_NODES)
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return mean + math.sqrt(variance) * nodes, weights / weights.sum()
