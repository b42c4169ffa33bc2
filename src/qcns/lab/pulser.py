"""The whole experiment on Pulser, from an export. It needs the `pulser` extra.

|g⟩ is the +z state and the outcome 0, and a pulse of phase φ turns about (cos φ, sin φ, 0).
"""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pulser

from qcns.arrays import Array
from qcns.errors import InputError
from qcns.lab.programs import rotations
from qcns.lab.stacks import read_export

if TYPE_CHECKING:
    import pandas

_CLOCK = 1e9  # Pulser counts time in ns, and rates in rad/µs


class PulserExperiment:
    """A sequence for each row of the sheet in `folder`, on one atom of a `device`.

    `shots` is for each row that the sheet gives none. `sequences` and `shots` are in its order.
    """

    def __init__(
        self,
        folder: str | os.PathLike[str],
        shots: int | None = None,
        *,
        device: Any = pulser.MockDevice,
        channel: str = "rydberg_global",
    ) -> None:
        self._export, self._device, self._channel = read_export(folder, shots), device, channel
        if self._export.table.quadrature is not None:
            raise InputError(
                f"{folder}: a Pulser pulse has one phase. Export without a quadrature."
            )
        self.shots = [row.shots for row in self._export.rows]
        self.sequences = [self._sequence(row) for row in self._export.rows]

    def counts(self, outcomes: Sequence[Mapping[str, int]]) -> "pandas.DataFrame":
        """The filled-in sheet, from the count of each bitstring for each sequence."""
        if len(outcomes) != len(self.sequences) or any(set(x) - {"0", "1"} for x in outcomes):
            raise InputError(
                f"outcomes: must be {len(self.sequences)} counts of '0' and '1', in order."
            )
        ones = [outcome.get("1", 0) for outcome in outcomes]
        return self._export.counts([sum(outcome.values()) for outcome in outcomes], ones)

    def _sequence(self, row: Any) -> Any:
        sequence = pulser.Sequence(pulser.Register({"q": (0, 0)}), self._device)
        sequence.declare_channel("drive", self._channel)
        before, after = rotations(row)
        self._rotate(sequence, *before)
        if row.probe is not None:
            self._play(sequence, self._export.drive(row.probe, _CLOCK).real)
        elif row.delay:
            sequence.delay(round(row.delay * _CLOCK), "drive")
        self._rotate(sequence, *after)
        if not sequence.get_duration():  # an emulator needs some time to pass
            sequence.add(pulser.Pulse.ConstantPulse(16, 0, 0, 0), "drive")
        sequence.measure(sequence.declared_channels["drive"].basis)
        return sequence

    def _rotate(self, sequence: Any, angle: float, phase: float) -> None:
        if angle:
            shape = pulser.BlackmanWaveform.from_max_val(self._export.full_scale / 1e6, angle)
            sequence.add(pulser.Pulse.ConstantDetuning(shape, 0, phase), "drive")

    def _play(self, sequence: Any, rate: Array) -> None:
        """Amplitudes are never negative, so each stretch of one sign is a pulse of phase 0 or π."""
        start = sequence.get_duration()
        for part in np.split(rate, np.flatnonzero(np.diff(rate < 0)) + 1):
            shape = pulser.CustomWaveform(np.abs(part) / 1e6)
            pulse = pulser.Pulse.ConstantDetuning(shape, 0, np.pi * (part[0] < 0))
            sequence.add(pulse, "drive", protocol="no-delay")
        if sequence.get_duration() - start != len(rate):
            raise InputError(
                "this channel pads the probe's pulses, which spoils its null. Export with steps "
                "that are whole periods of the channel's clock."
            )
