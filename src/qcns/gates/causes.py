"""The average infidelity of one gate on one qubit, by cause.

For a gate of length T, relaxation costs (3 − e^(−T/T1) − 2e^(−T/2T1))/6, which is T/3T1 for a short
gate. A noise with the spectrum S costs two thirds of 2 ∫ S F df, where F is the gate's filter
function, and drives some leakage to the third level. Errors that stay constant during the gate,
such as a detuning, are propagated exactly. The causes add, as long as their sum is small.
"""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

from qcns.gates.filters import Filter
from qcns.gates.gate import NOISES
from qcns.gates.knowledge import Knowledge, Measurement, NoiseOnGate
from qcns.gates.overlaps import Overlap
from qcns.gates.static_errors import StaticErrors

TO_AVERAGE_INFIDELITY = 2 / 3  # a qubit's average infidelity, over its entanglement infidelity
CAUSE_OF_NOISE = {"amplitude": "amplitude_noise", "dephasing": "dephasing"}
SLOW_CAUSE_OF_NOISE = {"amplitude": "slow_amplitude_noise", "dephasing": "slow_dephasing"}

# A wait with a first-order dephasing error ε really has (1 − e^(−3ε))/3, or ε − 1.5 ε².
_SECOND_ORDER = 1.5


class Contribution(NamedTuple):
    """The average gate infidelity from one cause. `stderr` includes the systematic error.

    `value` is the best estimate. For a noise, `lower_bound` is the part from the frequencies at
    which its spectrum was measured, and `extrapolation` is the infidelity if the spectrum continues
    to higher ones. `outside_share` is the fraction of the gate's filter function that lies at
    frequencies that were not measured.
    """

    value: float
    stderr: float
    lower_bound: float
    extrapolation: float
    outside_share: float

    @classmethod
    def plain(cls, value: float, stderr: float = 0.0) -> Self:
        """A part of a gate's infidelity that rests on no extrapolated spectrum, such as that of T1.

        Its lower bound and its extrapolation both equal `value`.
        """
        return cls(value, stderr, value, value, 0)


@dataclass(frozen=True, eq=False)
class Causes:
    """Works out one gate's average infidelity, cause by cause.

    `static` holds the gate and the errors that are constant during it, and `known` holds the
    qubit's T1 and noise spectra. `leakage_filters` computes how sensitive the leakage to the third
    level is to each noise, and is passed in so that a caller may cache it. If `extrapolates` is
    false, no noise spectrum is continued beyond its measured bins or its fitted model's cutoffs.
    """

    known: Knowledge
    static: StaticErrors
    leakage_filters: Callable[[StaticErrors, float], Mapping[str, Filter]]
    extrapolates: bool = True

    @cached_property
    def parts(self) -> dict[str, Contribution]:
        """The gate's average infidelity from each cause that was measured or stated, by name."""
        parts = {}
        if decay_rate := self.known.decay_rate():
            parts["relaxation"] = _relaxation(decay_rate, self.static.gate.duration)
        for kind, on_gate in self.noises.items():
            parts[CAUSE_OF_NOISE[kind]] = _noise_part(on_gate.overlap, self.extrapolates)
        for kind, slow in slow_noise_parts(self.static, self._slow_variances).items():
            parts[SLOW_CAUSE_OF_NOISE[kind]] = Contribution.plain(*slow)
        calibration = self.static.calibration()
        if calibration is not None:
            parts["calibration"] = Contribution.plain(calibration)
        leakage = self.static.leakage()
        if leakage is not None:
            parts["leakage"] = _leakage_part(leakage, list(self._noise_leakage.values()))
        return parts

    @cached_property
    def noises(self) -> dict[str, NoiseOnGate]:
        """The amplitude noise and the dephasing, if known, each with the gate error that it causes.

        That error is the integral of the noise's spectrum with the gate's filter function.
        """
        noises = {}
        for kind in NOISES:
            on_gate = self.known.noise_on(self.static.gate, kind)
            if on_gate is not None and on_gate.noise.is_known:
                noises[kind] = on_gate
        return noises

    def total(self) -> Measurement:
        """The gate's total average infidelity, as the sum over its causes, with its standard error.

        That standard error allows for the terms of second order, which a sum leaves out.
        """
        total = sum(part.value for part in self.parts.values())
        relaxation = self._value_of("relaxation")
        # Relaxation alone is exact, and so are the static errors together.
        second_order = _SECOND_ORDER * (total**2 - relaxation**2 - self.static_total() ** 2)
        errors = [part.stderr for part in self.parts.values()]
        return Measurement(total, math.hypot(second_order, *errors))

    def static_total(self) -> float:
        """The gate's average infidelity from all that stays constant during the gate.

        That is shot-to-shot noise in gain and detuning, miscalibration, and the leakage to the
        third level that the drive causes even without noise.
        """
        slow = sum(self._value_of(cause) for cause in SLOW_CAUSE_OF_NOISE.values())
        return slow + self._value_of("calibration") + (self.static.leakage() or 0)

    def total_without(self, cause: str) -> float:
        """The gate's infidelity if one cause were removed, with its effect on the other causes."""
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
        """The average infidelity from one cause, or 0 if that cause is unknown."""
        return self.parts[cause].value if cause in self.parts else 0.0

    @cached_property
    def _slow_variances(self) -> dict[str, Measurement | None]:
        """The shot-to-shot variances of the drive's gain and the detuning. None if unknown."""
        return {
            "amplitude": self.known.gain_variance(),
            "dephasing": self.known.detuning_variance(),
        }

    def _variances_without(self, cause: str) -> list[float]:
        """The shot-to-shot variances of the drive's gain and of the detuning, without one `cause`.

        A variance is set to 0 if it is unknown, or if `cause` names it: "slow_amplitude_noise" for
        the gain, and "slow_dephasing" for the detuning.
        """
        variances = []
        for kind, variance in self._slow_variances.items():
            if variance is None or SLOW_CAUSE_OF_NOISE[kind] == cause:
                variances.append(0.0)
            else:
                variances.append(variance.value)
        return variances

    @cached_property
    def _noise_leakage(self) -> dict[str, Overlap]:
        """The leakage into the third level that each noise drives, by the kind of noise."""
        if not (self.noises and self.static.has_third_level):
            return {}
        reach = max(on_gate.noise.reach for on_gate in self.noises.values())
        filters = self.leakage_filters(self.static, reach)
        return {kind: on_gate.noise.overlap(filters[kind]) for kind, on_gate in self.noises.items()}


def slow_noise_parts(
    static: StaticErrors, variances: Mapping[str, Measurement | None]
) -> dict[str, Measurement]:
    """A gate's average infidelity from shot-to-shot noise in the drive's gain, and in the detuning.

    `static` holds the gate. `variances` and the result have the keys "amplitude" for the gain and
    "dephasing" for the detuning, and a noise whose variance is None is left out. The infidelity
    that arises only when both noises act is shared equally between them.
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


def _relaxation(decay_rate: Measurement, duration: float) -> Contribution:
    """The average infidelity from relaxation at the rate 1/T1, for a gate's `duration` in s."""
    lost = -math.expm1(-decay_rate.value * duration / 2)  # of the coherence
    kept = 1 - lost
    slope = (kept + kept**2) / 6 * duration
    return Contribution.plain(lost * (3 + kept) / 6, slope * decay_rate.stderr)


def _noise_part(overlap: Overlap, extrapolates: bool) -> Contribution:
    """Convert the `overlap` 2 ∫ S F df of a noise with a gate's filter into an average infidelity.

    The factor is 2/3. The spectrum S is normally extrapolated above the measured frequencies. If
    `extrapolates` is false, or if that gives infinity as for pulses of no length, the extrapolated
    part is left out. The result is then a lower bound with an infinite error.
    """
    value = overlap.estimate
    stderr = overlap.estimate_error
    if value == math.inf or (value > overlap.value and not extrapolates):
        value = overlap.value
        stderr = math.inf
    return Contribution(
        value=TO_AVERAGE_INFIDELITY * value,
        stderr=TO_AVERAGE_INFIDELITY * stderr,
        lower_bound=TO_AVERAGE_INFIDELITY * overlap.measured,
        extrapolation=TO_AVERAGE_INFIDELITY * overlap.extrapolation,
        outside_share=overlap.outside_share,
    )


def _leakage_part(coherent: float, of_noises: list[Overlap]) -> Contribution:
    """A gate's leakage to the third level: the `coherent` part without noise, plus `of_noises`.

    `of_noises` holds the leakage that each noise drives. That comes from noise near the
    anharmonicity, which usually lies decades above the measured frequencies, too far for a safe
    extrapolation. So the extrapolated noise enters only the result's `extrapolation` and `stderr`,
    and not its `value`.
    """
    value = coherent + sum(overlap.value for overlap in of_noises)
    lower_bound = coherent + sum(overlap.measured for overlap in of_noises)
    extrapolation = coherent + sum(overlap.extrapolation for overlap in of_noises)
    stderr = math.hypot(*(overlap.estimate_error for overlap in of_noises))
    return Contribution(value, stderr, lower_bound, max(extrapolation, value), 0)
