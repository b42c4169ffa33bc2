"""Sequences of π pulses, and the decay curves that a simulation of them gives."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.records import Record, variable
from qcns.datasets.waveforms import frequency_variable, probe_variable
from qcns.errors import InputError, suggestion
from qcns.filters.sequences import SEQUENCES, PulsePattern, band_weights
from qcns.limits import MOST_PULSES, MOST_SEQUENCES
from qcns.qubit.readings import AT_REST


@dataclass(frozen=True, kw_only=True, eq=False)
class Sequences(Record):
    """Probes of the dephasing that are given by their π pulses, and not by samples."""

    title = "CPMG sequences"

    probe: Array = probe_variable()
    modulation_frequency: Array = frequency_variable()
    pulses: Array = variable("probe", "1", "number of pi pulses", 3)
    duration: Array = variable("probe", "s", "time from the first pi/2 pulse to the last", 3)
    pulse_length: float = variable("", "s", "length of a square pi pulse; 0 if ideal", 3)
    sequence: Array | None = variable("probe", "1", "kind of sequence; cpmg if it is absent", 4)

    @classmethod
    def of(
        cls, names: Array, pulses: Array, duration: Array, pulse_length: float, **more: Any
    ) -> Self:
        """Number these sequences from 1, and check them."""
        found = cls(
            probe=np.arange(1, len(pulses) + 1),
            modulation_frequency=np.zeros(len(pulses)),
            pulses=pulses,
            duration=duration,
            pulse_length=pulse_length,
            sequence=None if (names == "cpmg").all() else names,
            **more,
        )._after_selection()
        peaks = np.where(pulses > 0, found.peaks(), 0)
        return replace(found, modulation_frequency=peaks, pulses=pulses.astype(int))

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        """Several sets of sequences as one, numbered through."""
        if len({part.pulse_length for part in parts}) > 1:
            raise InputError("the sequences differ in pulse_ns. Give them all the same.")
        columns = zip(*((x.names(), x.pulses, x.duration) for x in parts), strict=True)
        names, pulses, duration = map(np.concatenate, columns)
        return cls.of(names, pulses, duration, parts[0].pulse_length, settings=parts[0].settings)

    def names(self) -> Array:
        """The kind of each sequence, as a key of `SEQUENCES`."""
        return np.full(len(self.probe), "cpmg") if self.sequence is None else self.sequence

    def patterns(self) -> Iterator[tuple[PulsePattern, int, Array]]:
        """Each kind of sequence with each of its numbers of pulses, and the mask of its rows."""
        names = self.names()
        for name in np.unique(names):
            for pulses in np.unique(self.pulses[is_named := names == name]):
                yield SEQUENCES[name], int(pulses), is_named & (self.pulses == pulses)

    def dephases(self) -> Array:
        """Which sequences measure a coherence. The others measure T1."""
        return np.isin(self.names(), [name for name, x in SEQUENCES.items() if x.dephases])

    def is_ramsey(self) -> Array:
        """Which sequences are free evolution, and so feel a detuning and static noise."""
        return self.dephases() & (self.pulses == 0)

    def relaxation_shares(self) -> Array:
        """The share of 1/T1 at which each sequence's signal decays."""
        return np.where(self.dephases(), AT_REST[0], AT_REST[2])

    def peaks(self) -> Array:
        """The frequency in Hz that each sequence sees best: half a cycle in its longest gap.

        It is n/2T for evenly spaced pulses, 1/2T with no pulse, and 0 for no duration.
        """
        cycles = np.zeros(len(self.probe))
        for pattern, pulses, rows in self.patterns():
            cycles[rows] = round(1 / pattern.gaps(pulses).max(), 6) / 2
        return cycles / np.where(self.duration > 0, self.duration, np.inf)

    def weights(self, edges: Array) -> Array:
        """The (sequence, band) matrix from a spectrum's mean between `edges` in Hz to I_Z."""
        weights = np.empty((len(self.probe), len(edges) - 1))
        for pattern, pulses, rows in self.patterns():
            times = self.duration[rows]
            weights[rows] = band_weights(pattern, pulses, times, self.pulse_length, edges)
        return weights

    def _after_selection(self) -> Self:
        if self.pulses is None or self.duration is None or self.pulse_length is None:
            raise InputError("needs 'pulses', 'duration' and 'pulse_length'. Use qcns.sequences.")
        if not 0 < len(self.probe) <= MOST_SEQUENCES:
            raise InputError(f"there must be from 1 to {MOST_SEQUENCES:,} different sequences.")
        is_whole = not (self.pulses % 1).any()
        if not (is_whole and 0 <= self.pulses.min() <= self.pulses.max() <= MOST_PULSES):
            raise InputError(f"the pulses must be whole numbers from 0 to {MOST_PULSES:,}.")
        timed = self.duration[self.duration != 0]
        if not (len(timed) and 1e-12 < timed.min() <= timed.max() < 1e5):
            raise InputError("the durations must be from 1e-12 s to 1e5 s. Check their unit.")
        for name in np.unique(self.names()):
            _check_pulses(str(name), self.pulses[self.names() == name])
        for pattern, pulses, rows in self.patterns():
            shortest = self.duration[rows & (self.duration > 0)].min(initial=np.inf)
            if pulses and self.pulse_length > shortest * pattern.gaps(pulses).min() * (1 + 1e-9):
                raise InputError(
                    f"{pulses} pulses of {self.pulse_length:g} s do not fit in a duration of "
                    f"{shortest:g} s. The duration includes the π pulses; check both units."
                )
        return self


def pattern_named(name: str) -> PulsePattern:
    """The kind of sequence that a user has named."""
    if name not in SEQUENCES:
        raise InputError(f"the sequence {name[:40]!r} is unknown; {suggestion(name, SEQUENCES)}")
    return SEQUENCES[name]


def _check_pulses(name: str, pulses: Array) -> None:
    pattern = pattern_named(name)
    if pattern.pulses is not None and (pulses != pattern.pulses).any():
        raise InputError(
            f"the sequence {name} has {pattern.pulses} π pulses. Leave out its pulses, or call it "
            "cpmg."
        )
    if (broken := pulses % len(pattern.degrees) > 0).any():
        raise InputError(
            f"{name} cannot have {pulses[broken][0]:g} pulses. Count all the π pulses, and not the "
            f"cycles: one cycle has {len(pattern.degrees)}."
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Curves(Sequences):
    """Simulated decay curves: the coherence that is left after each sequence.

    With shots, `coherence` is the counts' own, corrected for the simulated readout error.
    """

    title = "Simulated decay curves"

    coherence: Array = variable("probe", "1", "coherence at the end of the sequence", 3)
    stderr: Array = variable("probe", "1", "standard error from the shots", 3)
    dephasing_overlap: Array = variable("probe", "1", "true overlap integral I_Z", 3)
    shots: int = variable("", "1", "shots of each sequence; 0 for no shot noise", 3)
    survived: Array = variable("probe", "1", "shots read as survivors", 3)
    detuning: float = variable("", "rad/s", "static detuning", 3)
    t2: float = variable("", "s", "T2 of the dephasing noise; NaN if it is not scaled", 3)
