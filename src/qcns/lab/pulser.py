"""The whole experiment on Pulser, from an export. It needs the `pulser` extra.

|g⟩ is the +z state and the outcome 0, and a pulse of phase φ turns about (cos φ, sin φ, 0).
"""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pulser

from qcns.arrays import Array
from qcns.errors import InputError, warn
from qcns.lab.programs import rotations
from qcns.lab.stacks import read_export

if TYPE_CHECKING:
    import pandas

_CLOCK = 1e9  # Pulser counts time in ns, and rates in rad/µs


class PulserExperiment:
    """A sequence for each row of the sheet in `folder`, on one atom of a `device`.

    `shots` is for each row that the sheet gives none. `sequences` and `shots` are in its order,
    once for each of the `passes`. Their default is the sheet's: 100 with checks, and otherwise 1.
    """

    def __init__(
        self,
        folder: str | os.PathLike[str],
        shots: int | None = None,
        *,
        device: Any = pulser.MockDevice,
        channel: str = "rydberg_global",
        passes: int | None = None,
    ) -> None:
        self._export, self._device, self._channel = read_export(folder, shots), device, channel
        if self._export.table.quadrature is not None:
            raise InputError(
                f"{folder}: a Pulser pulse has one phase. Export without a quadrature."
            )
        self._check_limits()
        rows, self.passes = self._export.rows, self._export.passes(passes)
        self.shots = [
            ((row.shots or 0) + n) // self.passes for n in range(self.passes) for row in rows
        ]
        if (most := device.max_runs) and max(self.shots) > most:
            needed = -(-max(row.shots or 0 for row in rows) // most)
            raise InputError(
                f"a sequence would get {max(self.shots):,} shots, and {device.name} allows "
                f"{most:,} runs of each. Set passes={needed}, or use fewer shots."
            )
        try:
            self._register = _one_atom(device)
            self.sequences = [self._sequence(row) for row in rows] * self.passes
        except InputError:
            raise
        except (ValueError, RuntimeError) as error:  # a limit that is not checked above
            raise InputError(
                f"{self._device.name} refuses the sheet's sequences: {error} Change the probes to "
                "suit it, or choose another device."
            ) from None

    def counts(self, outcomes: Sequence[Mapping[str, int]]) -> "pandas.DataFrame":
        """The filled-in sheet, from the count of each bitstring for each sequence."""
        if len(outcomes) != len(self.sequences) or any(set(x) - {"0", "1"} for x in outcomes):
            raise InputError(
                f"outcomes: must be {len(self.sequences)} counts of '0' and '1', in order."
            )
        ones = [outcome.get("1", 0) for outcome in outcomes]
        positions = [*range(len(self._export.rows))] * self.passes
        return self._export.counts(positions, [sum(x.values()) for x in outcomes], ones)

    def _check_limits(self) -> None:
        name, table = self._device.name, self._export.table
        if (channel := self._device.channels.get(self._channel)) is None:
            raise InputError(f"channel: {name} has only {', '.join(self._device.channels)}.")
        if channel.max_amp and self._export.full_scale > channel.max_amp * 1e6 * (1 + 1e-12):
            raise InputError(
                f"the export drives {self._export.full_scale / 2e6 / np.pi:.4g} MHz, and the limit "
                f"of {name} is {channel.max_amp / 2 / np.pi:.4g} MHz. Lower max_rabi_mhz to that."
            )
        longest = max(table.duration, *(row.delay for row in self._export.rows))
        turns = 2 * self._rotation(np.pi).duration / _CLOCK
        if (most := self._device.max_sequence_duration) and longest + turns > most / _CLOCK:
            raise InputError(
                f"the longest row takes {(longest + turns) * 1e6:.4g} µs, and the limit of {name} "
                f"is {most / 1000:g} µs. Shorten the probes; the references wait twice their "
                f"length."
            )
        if channel.mod_bandwidth and (table.rabi_rate < 0).any():
            warn(
                f"{name} smooths the drive to a bandwidth of {channel.mod_bandwidth:g} MHz, which "
                "changes the probes where they change their sign. Keep them well below that"
            )

    def _rotation(self, angle: float) -> Any:
        return pulser.BlackmanWaveform.from_max_val(self._export.full_scale / 1e6, angle)

    def _sequence(self, row: Any) -> Any:
        sequence = pulser.Sequence(self._register, self._device)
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
            sequence.add(pulser.Pulse.ConstantDetuning(self._rotation(angle), 0, phase), "drive")

    def _play(self, sequence: Any, rate: Array) -> None:
        """Add a probe to a Pulser sequence.

        Amplitudes are never negative, so each stretch of one sign is a pulse of phase 0 or π.
        """
        parts = np.split(rate, np.flatnonzero(np.diff(rate < 0)) + 1)
        channel = sequence.declared_channels["drive"]
        for part in parts:
            if len(part) < channel.min_duration or len(part) % channel.clock_period:
                raise InputError(
                    f"a probe keeps its sign for {len(part)} ns, and a pulse of "
                    f"{self._device.name} lasts at least {channel.min_duration} ns, in steps of "
                    f"{channel.clock_period} ns. Padding would spoil the probe's null. Make dt_ns "
                    "a multiple of that step, and use fewer frequencies."
                )
            shape = pulser.CustomWaveform(np.abs(part) / 1e6)
            pulse = pulser.Pulse.ConstantDetuning(shape, 0, np.pi * (part[0] < 0))
            sequence.add(pulse, "drive", protocol="no-delay")


def _one_atom(device: Any) -> Any:
    """A register of one atom. A real device needs it to be on a layout of traps."""
    register = pulser.Register({"q": (0, 0)})
    if not isinstance(device, pulser.devices.Device):
        return register
    if device.accepts_new_layouts:
        return register.with_automatic_layout(device)
    layout = device.pre_calibrated_layouts[0]
    return layout.define_register(
        int(np.linalg.norm(layout.coords, axis=1).argmin()), qubit_ids=["q"]
    )
