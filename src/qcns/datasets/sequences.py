"""Ramsey, echo and CPMG sequences, and the decay curves that they give."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.records import Record, variable
from qcns.datasets.waveforms import frequency_variable, probe_variable
from qcns.errors import InputError
from qcns.filters.sequences import peak_frequency
from qcns.limits import MOST_PULSES, MOST_SEQUENCES

SEQUENCE_FAMILIES = ("cpmg",)


@dataclass(frozen=True, kw_only=True, eq=False)
class Sequences(Record):
    """Probes of the dephasing that are given by their π pulses, and not by samples."""

    title = "CPMG sequences"

    probe: Array = probe_variable()
    modulation_frequency: Array = frequency_variable()
    pulses: Array = variable("probe", "1", "number of pi pulses", 3)
    duration: Array = variable("probe", "s", "time from the first pi/2 pulse to the last", 3)
    pulse_length: float = variable("", "s", "length of a square pi pulse; 0 if ideal", 3)

    @classmethod
    def of(cls, pulses: Array, duration: Array, pulse_length: float, **more: Any) -> Self:
        """Number these sequences from 1, and check them."""
        return cls(
            probe=np.arange(1, len(pulses) + 1),
            modulation_frequency=peak_frequency(pulses, np.where(duration > 0, duration, 1)),
            pulses=pulses,
            duration=duration,
            pulse_length=pulse_length,
            **more,
        )._after_selection()

    def _after_selection(self) -> Self:
        if self.pulses is None or self.duration is None or self.pulse_length is None:
            raise InputError("needs 'pulses', 'duration' and 'pulse_length'. Use qcns.sequences.")
        if not 0 < len(self.probe) <= MOST_SEQUENCES:
            raise InputError(f"there must be from 1 to {MOST_SEQUENCES:,} different sequences.")
        if (
            self.pulses % 1
        ).any() or not 0 <= self.pulses.min() <= self.pulses.max() <= MOST_PULSES:
            raise InputError(f"the pulses must be whole numbers from 0 to {MOST_PULSES:,}.")
        if not 1e-12 < self.duration.min() <= self.duration.max() < 1e5:
            raise InputError("the durations must be from 1e-12 s to 1e5 s. Check their unit.")
        if (too_full := self.pulses * self.pulse_length > self.duration * (1 + 1e-9)).any():
            row = too_full.argmax()
            raise InputError(
                f"{self.pulses[row]} pulses of {self.pulse_length:g} s do not fit in a duration of "
                f"{self.duration[row]:g} s. The duration includes the π pulses; check both units."
            )
        return self


@dataclass(frozen=True, kw_only=True, eq=False)
class Curves(Sequences):
    """With shots, `coherence` is the counts' own, corrected for the simulated readout error."""

    title = "Simulated decay curves"

    coherence: Array = variable("probe", "1", "coherence at the end of the sequence", 3)
    stderr: Array = variable("probe", "1", "standard error from the shots", 3)
    dephasing_overlap: Array = variable("probe", "1", "true overlap integral I_Z", 3)
    shots: int = variable("", "1", "shots of each sequence; 0 for no shot noise", 3)
    survived: Array = variable("probe", "1", "shots read as survivors", 3)
    detuning: float = variable("", "rad/s", "static detuning", 3)
    t2: float = variable("", "s", "T2 of the dephasing noise; NaN if it is not scaled", 3)
