"""The two kinds of gate: a sampled pulse, and the π pulses and waits of a sequence."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcns.arrays import Array
from qcns.filters.first_order import total_response
from qcns.filters.sequences import PulsePattern
from qcns.gates.filters import Filter, PulseFilter, TrainFilter
from qcns.gates.pulse_response import PulseResponse

NOISES = ("amplitude", "dephasing")


@dataclass(frozen=True, eq=False)
class Pulse:
    """A gate that is a complex (time,) `drive` in rad/s, with each value held for `dt` seconds."""

    name: str
    drive: Array
    dt: float

    has_instant_pulses = False

    @property
    def duration(self) -> float:
        """The length of the pulse, in s."""
        return len(self.drive) * self.dt

    @property
    def rabi_frequency(self) -> float:
        """The largest Rabi rate, in Hz."""
        return float(np.abs(self.drive).max() / (2 * np.pi))

    @property
    def peak(self) -> float:
        """The frequency in Hz up to which the pulse's filter functions are large."""
        return max(self.rabi_frequency, 1 / self.duration)

    def segments(self) -> tuple[Array, Array]:
        """The length in s of each step of the pulse, and its rotation angle as x + iy in rad."""
        return np.full(len(self.drive), self.dt), self.drive * self.dt

    @cached_property
    def filters(self) -> dict[str, Filter]:
        """The pulse's filter function for each noise, by the keys "amplitude" and "dephasing"."""
        response = PulseResponse(self.drive, self.dt)
        power = float(total_response(np.abs(self.drive), self.dt))
        return {
            "amplitude": PulseFilter(response.amplitude, power, self.duration, self.rabi_frequency),
            "dephasing": PulseFilter(
                response.dephasing, self.duration, self.duration, self.rabi_frequency
            ),
        }


@dataclass(frozen=True, eq=False)
class PulseSequence:
    """A gate that is a sequence of π pulses and waits, such as CPMG. Its times are in s."""

    name: str
    pattern: PulsePattern
    pulses: int
    duration: float
    pulse_length: float

    @property
    def has_instant_pulses(self) -> bool:
        """Whether the sequence has π pulses, and they are idealised as taking no time."""
        return self.pulses > 0 and not self.pulse_length

    @property
    def rabi_frequency(self) -> float:
        """The Rabi rate of the pulses in Hz, or 0 if they have no length."""
        if not (self.pulses and self.pulse_length):
            return 0.0
        return 0.5 / self.pulse_length

    @property
    def peak(self) -> float:
        """The frequency in Hz up to which the sequence is very sensitive to dephasing noise.

        It is the number of π pulses, or 1 if there are none, over the duration.
        """
        return max(self.pulses, 1) / self.duration

    def segments(self) -> tuple[Array, Array]:
        """The length in s of each wait and each pulse in turn, and its angle as x + iy in rad."""
        return self.pattern.segments(self.pulses, self.duration, self.pulse_length)

    @cached_property
    def filters(self) -> dict[str, Filter]:
        """The sequence's filter function for each noise, keyed "amplitude" and "dephasing"."""
        sequence = (self.pattern, self.pulses, self.duration, self.pulse_length)
        return {
            "amplitude": TrainFilter(*sequence, part="drive"),
            "dephasing": TrainFilter(*sequence, part="gate"),
        }


Gate = Pulse | PulseSequence
