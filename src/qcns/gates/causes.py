"""The average infidelity of one gate on one qubit, by cause.

Relaxation costs (3 − e^(−T/T1) − 2e^(−T/2T1))/6, which is T/3T1 for a short gate. Each noise costs
two thirds of its overlap with the gate's filter, and drives some leakage. What stays constant
during the gate is propagated exactly. The causes add, as long as their sum is small.
"""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

from qcns.gates.filters import Filter
from qcns.gates.gate import NOISES
from qcns.gates.knowledge import FeltNoise, Knowledge, Measurement
from qcns.gates.overlaps import Overlap
from qcns.gates.static_errors import StaticErrors

AVERAGE = 2 / 3  # a qubit's average infidelity, over its entanglement infidelity
CAUSE_OF_NOISE = {"amplitude": "amplitude_noise", "dephasing": "dephasing"}
SLOW_CAUSE_OF_NOISE = {"amplitude": "slow_amplitude_noise", "dephasing": "slow_dephasing"}

# A wait with a first-order dephasing error ε really has (1 − e^(−3ε))/3, or ε − 1.5 ε².
_SECOND_ORDER = 1.5


class Part(NamedTuple):
    """One cause's average infidelity, with its whole error.

    `lower_bound` is what lies within the measured band, and `extrapolation` is the whole if the
    noise goes on above it. `outside_share` is the share of the filter that was not measured.
    """

    value: float
    stderr: float
    lower_bound: float
    extrapolation: float
    outside_share: float

    @classmethod
    def plain(cls, value: float, stderr: float = 0.0) -> Self:
        """A part that has nothing to do with a band."""
        return cls(value, stderr, value, value, 0)


@dataclass(frozen=True, eq=False)
class Causes:
    """The causes of a gate's error, given its `static` errors and what is `known` of the qubit.

    `leakage_filters` gives those of the static errors. A caller may keep them for other qubits.
    Unless it `extrapolates`, each noise counts only as far as its result reaches.
    """

    known: Knowledge
    static: StaticErrors
    leakage_filters: Callable[[StaticErrors, float], Mapping[str, Filter]]
    extrapolates: bool = True

    @cached_property
    def parts(self) -> dict[str, Part]:
        """The part of each cause that something measured or stated."""
        parts = {}
        if decay_rate := self.known.decay_rate():
            parts["relaxation"] = _relaxation(decay_rate, self.static.gate.duration)
        for kind, felt in self.noises.items():
            parts[CAUSE_OF_NOISE[kind]] = _noise_part(felt.overlap, self.extrapolates)
        for kind, slow in slow_noise_parts(self.static, self._slow_variances).items():
            parts[SLOW_CAUSE_OF_NOISE[kind]] = Part.plain(*slow)
        if (calibration := self.static.calibration()) is not None:
            parts["calibration"] = Part.plain(calibration)
        if (leakage := self.static.leakage()) is not None:
            parts["leakage"] = _leakage_part(leakage, list(self._noise_leakage.values()))
        return parts

    @cached_property
    def noises(self) -> dict[str, FeltNoise]:
        """Each kind of noise that the data or the user say anything of."""
        found = {kind: self.known.felt_by(self.static.gate, kind) for kind in NOISES}
        return {kind: felt for kind, felt in found.items() if felt and felt.noise.is_known}

    def total(self) -> Measurement:
        """The sum of the parts. Its error allows for the second order, which a sum leaves out."""
        total = sum(part.value for part in self.parts.values())
        relaxation = self._value_of("relaxation")
        # Relaxation alone is exact, and so are the static errors together.
        second_order = _SECOND_ORDER * (total**2 - relaxation**2 - self.static_total() ** 2)
        errors = [part.stderr for part in self.parts.values()]
        return Measurement(total, math.hypot(second_order, *errors))

    def static_total(self) -> float:
        """The average infidelity from all that stays constant during the gate."""
        slow = sum(self._value_of(cause) for cause in SLOW_CAUSE_OF_NOISE.values())
        return slow + self._value_of("calibration") + (self.static.leakage() or 0)

    def total_without(self, cause: str) -> float:
        """The total if this cause were gone, together with all that it adds to the other causes."""
        others = self.total().value - self._value_of(cause)
        for kind in NOISES:
            if cause == CAUSE_OF_NOISE[kind] and kind in self._noise_leakage:
                return others - self._noise_leakage[kind].value
        if cause == "calibration":
            slow = self.static.slow_noise_if_calibrated(*self._variances_without(cause))
            static = slow + (self.static.calibrated.leakage() or 0)
        elif cause in SLOW_CAUSE_OF_NOISE.values():
            slow = max(self.static.slow_noise(*self._variances_without(cause)), 0)
            static = slow + self._value_of("calibration") + (self.static.leakage() or 0)
        else:
            return others
        return max(self.total().value - self.static_total(), 0) + static

    def _value_of(self, cause: str) -> float:
        return self.parts[cause].value if cause in self.parts else 0.0

    @cached_property
    def _slow_variances(self) -> dict[str, Measurement | None]:
        return {
            "amplitude": self.known.gain_variance(),
            "dephasing": self.known.detuning_variance(),
        }

    def _variances_without(self, cause: str) -> list[float]:
        """The variances of the slow gain and the slow detuning, with zero for that of a cause."""
        return [
            variance.value if variance and SLOW_CAUSE_OF_NOISE[kind] != cause else 0.0
            for kind, variance in self._slow_variances.items()
        ]

    @cached_property
    def _noise_leakage(self) -> dict[str, Overlap]:
        """The leakage that each noise drives."""
        if not (self.noises and self.static.has_third_level):
            return {}
        reach = max(felt.noise.reach for felt in self.noises.values())
        filters = self.leakage_filters(self.static, reach)
        return {kind: felt.noise.overlap(filters[kind]) for kind, felt in self.noises.items()}


def slow_noise_parts(
    static: StaticErrors, variances: Mapping[str, Measurement | None]
) -> dict[str, Measurement]:
    """The average infidelity from the slow part of each noise whose variance is known.

    What the two slow noises cost only together is shared equally between them.
    """
    cost = functools.cache(static.slow_noise)
    gain = variances["amplitude"] or Measurement(0, 0)
    detuning = variances["dephasing"] or Measurement(0, 0)
    of_gain = cost(gain.value, 0)
    of_detuning = cost(0, detuning.value)
    shared = (cost(gain.value, detuning.value) - of_gain - of_detuning) / 2

    parts = {}
    if variances["amplitude"]:
        stderr = abs(cost(gain.value + gain.stderr, 0) - of_gain)
        parts["amplitude"] = Measurement(max(of_gain + shared, 0), stderr)
    if variances["dephasing"]:
        stderr = abs(cost(0, detuning.value + detuning.stderr) - of_detuning)
        parts["dephasing"] = Measurement(max(of_detuning + shared, 0), stderr)
    return parts


def _relaxation(decay_rate: Measurement, duration: float) -> Part:
    lost = -math.expm1(-decay_rate.value * duration / 2)  # of the coherence
    kept = 1 - lost
    slope = (kept + kept**2) / 6 * duration
    return Part.plain(lost * (3 + kept) / 6, slope * decay_rate.stderr)


def _noise_part(overlap: Overlap, extrapolates: bool) -> Part:
    """A noise's part. Where there is no estimate, as for instant pulses, it is a lower bound."""
    value = overlap.estimate
    stderr = overlap.estimate_error
    if value == math.inf or (value > overlap.value and not extrapolates):
        value = overlap.value
        stderr = math.inf
    return Part(
        value=AVERAGE * value,
        stderr=AVERAGE * stderr,
        lower_bound=AVERAGE * overlap.measured,
        extrapolation=AVERAGE * overlap.extrapolation,
        outside_share=overlap.outside_share,
    )


def _leakage_part(coherent: float, of_noises: list[Overlap]) -> Part:
    """The drive's own leakage, and that of each noise as far as its result reaches.

    The anharmonicity lies decades above the usual bands, which is too far for an estimate. So the
    noise that would go on up to there gives only the `extrapolation`, which the error allows for.
    """
    value = coherent + sum(overlap.value for overlap in of_noises)
    lower_bound = coherent + sum(overlap.measured for overlap in of_noises)
    extrapolation = coherent + sum(overlap.extrapolation for overlap in of_noises)
    stderr = math.hypot(*(overlap.estimate_error for overlap in of_noises))
    return Part(value, stderr, lower_bound, max(extrapolation, value), 0)
