"""Sequences of π pulses, and the decay curves that a simulation of them gives."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.declarations import variable
from qcns.datasets.records import Record
from qcns.datasets.waveforms import frequency_variable, probe_variable
from qcns.errors import InputError, suggestion
from qcns.filters.sequences import SEQUENCES, PulsePattern, band_weights
from qcns.limits import MOST_PULSES, MOST_SEQUENCES
from qcns.qubit.readings import AT_REST

# Assumed bounds, in s. A duration outside them is taken for a slip in the unit.
_SHORTEST_DURATION = 1e-12
_LONGEST_DURATION = 1e5
_ROUNDING = 1e-9  # so that pulses that follow each other with no wait are accepted
_GAP_DECIMALS = 6  # so that rounding error does not move the peak of even pulses from n/2T


@dataclass(frozen=True, kw_only=True, eq=False)
class Sequences(Record):
    """Sequences of π pulses, such as Ramsey, echo and CPMG, which probe the dephasing or T1.

    Each sequence is given by its kind, its number of π pulses and its duration, and not by samples.
    """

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
        """Build and check a table of pulse sequences, which are numbered from 1.

        For each sequence, `names` gives its kind, such as "echo", `pulses` its number of π pulses,
        and `duration` its length in s. `pulse_length` is that of one π pulse in s, or 0 for ideal
        pulses. `more` gives any further fields.
        """
        sequences = cls(
            probe=np.arange(1, len(pulses) + 1),
            modulation_frequency=np.zeros(len(pulses)),
            pulses=pulses,
            duration=duration,
            pulse_length=pulse_length,
            sequence=None if (names == "cpmg").all() else names,
            **more,
        )
        sequences._require_valid()
        peaks = np.where(pulses > 0, sequences.peaks(), 0)
        return replace(sequences, modulation_frequency=peaks, pulses=pulses.astype(int))

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        """Join several sets of sequences into one set, which is numbered anew from 1."""
        if len({part.pulse_length for part in parts}) > 1:
            raise InputError(
                "the sequences differ in pulse_ns, the length of a π pulse, so they cannot be "
                "used together. Give them all the same pulse_ns."
            )
        names = np.concatenate([part.names() for part in parts])
        pulses = np.concatenate([part.pulses for part in parts])
        duration = np.concatenate([part.duration for part in parts])
        return cls.of(names, pulses, duration, parts[0].pulse_length, settings=parts[0].settings)

    def names(self) -> Array:
        """The kind of each pulse sequence, such as "ramsey", "echo" or "cpmg"."""
        return np.full(len(self.probe), "cpmg") if self.sequence is None else self.sequence

    def patterns(self) -> Iterator[tuple[PulsePattern, int, Array]]:
        """Group the sequences by their kind and their number of pulses.

        Yields each group's pulse pattern, its number of pulses, and a mask of its sequences.
        """
        names = self.names()
        for name in np.unique(names):
            has_name = names == name
            for pulses in np.unique(self.pulses[has_name]):
                yield SEQUENCES[name], int(pulses), has_name & (self.pulses == pulses)

    def dephases(self) -> Array:
        """A mask of the sequences that measure a coherence. The other sequences measure T1."""
        dephasing_names = [name for name, pattern in SEQUENCES.items() if pattern.dephases]
        return np.isin(self.names(), dephasing_names)

    def is_ramsey(self) -> Array:
        """A mask of the sequences of free evolution, which feel a detuning and static noise."""
        return self.dephases() & (self.pulses == 0)

    def relaxation_shares(self) -> Array:
        """The rate at which relaxation makes each sequence's result decay, in units of 1/T1.

        It is ½ for a sequence that measures a coherence, and 1 for one that measures T1.
        """
        x_share = AT_REST[0]
        z_share = AT_REST[2]
        return np.where(self.dephases(), x_share, z_share)

    def peaks(self) -> Array:
        """The frequency in Hz to which each sequence is most sensitive.

        Half a cycle of that frequency fills the longest gap between the pulses. So the frequency is
        n/2T for n evenly spaced pulses in a duration T, 1/2T with no pulse, and 0 if T is 0.
        """
        cycles = np.zeros(len(self.probe))
        for pattern, pulses, rows in self.patterns():
            longest_gap = pattern.gaps(pulses).max()  # as a share of the duration
            cycles[rows] = round(1 / longest_gap, _GAP_DECIMALS) / 2
        return cycles / np.where(self.duration > 0, self.duration, np.inf)

    def weights(self, edges: Array) -> Array:
        """The (sequence, band) matrix W that says how strongly each sequence feels the dephasing.

        W · S is the integral of each sequence's filter function times the dephasing spectrum, which
        sets its loss of coherence. S is that spectrum's mean in each band between the `edges`, in
        Hz.
        """
        weights = np.empty((len(self.probe), len(edges) - 1))
        for pattern, pulses, rows in self.patterns():
            times = self.duration[rows]
            weights[rows] = band_weights(pattern, pulses, times, self.pulse_length, edges)
        return weights

    def _after_selection(self) -> Self:
        """Check sequences that were loaded from a dataset, which a user may have changed."""
        self._require_valid()
        return self

    def _require_valid(self) -> None:
        """Refuse sequences whose numbers of pulses or whose durations are missing or impossible."""
        if self.pulses is None or self.duration is None or self.pulse_length is None:
            raise InputError(
                "a dataset of sequences needs the variables 'pulses', 'duration' and "
                "'pulse_length', and this one lacks some. Make the dataset with qcns.sequences."
            )
        if not 0 < len(self.probe) <= MOST_SEQUENCES:
            raise InputError(
                f"there must be from 1 to {MOST_SEQUENCES:,} different sequences, but there are "
                f"{len(self.probe):,}. Each combination of a kind of sequence, a number of pulses "
                "and a duration counts as one."
            )

        is_whole = not (self.pulses % 1).any()
        is_in_range = (self.pulses >= 0) & (self.pulses <= MOST_PULSES)
        if not (is_whole and is_in_range.all()):
            raise InputError(
                f"the numbers of π pulses must be whole numbers from 0 to {MOST_PULSES:,}. Check "
                "the values of 'pulses'."
            )

        durations = self.duration[self.duration != 0]  # a reference has no duration
        is_plausible = (durations > _SHORTEST_DURATION) & (durations < _LONGEST_DURATION)
        if not len(durations) or not is_plausible.all():
            raise InputError(
                "the sequences' durations must be from 1e-12 s to 1e5 s. Check their unit, such as "
                "µs given as s. A duration of 0 is allowed too, for a point that calibrates the "
                "readout, but at least one duration must be above 0."
            )

        names = self.names()
        for name in np.unique(names):
            _check_pulses(str(name), self.pulses[names == name])
        self._require_room_for_pulses()

    def _require_room_for_pulses(self) -> None:
        """Refuse a sequence that is so short that its π pulses would overlap."""
        for pattern, pulses, rows in self.patterns():
            if not pulses:
                continue
            shortest = self.duration[rows & (self.duration > 0)].min(initial=np.inf)
            shortest_gap = shortest * pattern.gaps(pulses).min()
            if self.pulse_length > shortest_gap * (1 + _ROUNDING):
                raise InputError(
                    f"{pulses} pulses of {self.pulse_length:g} s do not fit in a duration of "
                    f"{shortest:g} s. The duration of a sequence includes its π pulses. Check the "
                    "units of the duration and of the pulse length."
                )


def pattern_named(name: str) -> PulsePattern:
    """The pulse pattern of the sequence `name`, such as "xy8". An unknown name is refused."""
    if name not in SEQUENCES:
        raise InputError(f"the sequence {name[:40]!r} is unknown; {suggestion(name, SEQUENCES)}")
    return SEQUENCES[name]


def _check_pulses(name: str, pulses: Array) -> None:
    """Refuse any number of π `pulses` that the kind of sequence `name` cannot have."""
    pattern = pattern_named(name)
    if pattern.pulses is not None and (pulses != pattern.pulses).any():
        raise InputError(
            f"the sequence {name} always has {pattern.pulses} π pulses, but another number was "
            "given. Leave out the number of pulses or, if that number is right, name the sequence "
            "cpmg."
        )
    partial_cycles = pulses[pulses % len(pattern.degrees) > 0]
    if len(partial_cycles):
        raise InputError(
            f"the sequence {name} cannot have {partial_cycles[0]:g} pulses, as it is made of whole "
            f"cycles, and one cycle has {len(pattern.degrees)} π pulses. Give the total number of "
            "π pulses, and not the number of cycles."
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Curves(Sequences):
    """Simulated decay curves: the coherence that is left after each sequence.

    If shots were simulated, `coherence` is that of the counts, corrected for the readout error.
    """

    title = "Simulated decay curves"

    coherence: Array = variable("probe", "1", "coherence at the end of the sequence", 3)
    stderr: Array = variable("probe", "1", "standard error from the shots", 3)
    dephasing_overlap: Array = variable("probe", "1", "true overlap integral I_Z", 3)
    shots: int = variable("", "1", "shots of each sequence; 0 for no shot noise", 3)
    survived: Array = variable("probe", "1", "shots read as survivors", 3)
    detuning: float = variable("", "rad/s", "static detuning", 3)
    t2: float = variable("", "s", "T2 of the dephasing noise; NaN if it is not scaled", 3)
