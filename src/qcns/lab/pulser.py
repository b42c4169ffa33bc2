"""Running a folder from `qcns export` on a neutral atom, with Pasqal's Pulser software.

It needs the `pulser` extra. |g⟩ is the +z state and the outcome 0, and a pulse of phase φ turns
about (cos φ, sin φ, 0).
"""

import math
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pulser

from qcns.arrays import Array
from qcns.datasets.sheet import SheetRow
from qcns.errors import InputError, warn
from qcns.lab.row_rotations import rotations
from qcns.lab.stacks import read_export

if TYPE_CHECKING:
    import pandas

_CLOCK = 1e9  # Pulser counts time in ns, and rates in rad/µs
_EMPTY_PULSE_NS = 16  # of the pulse of zero amplitude in a sequence that would have no length
_LIMIT_ROUNDING = 1e-12  # a rate that exceeds the device's limit by this share is taken to equal it


class PulserExperiment:
    """The measurements of the export in `folder`, each as a Pulser sequence on one atom.

    The export's sheet, counts.csv, has a row for each measurement. A pass is one run through all
    the rows, with a share of their shots. The attributes `sequences` and `shots` go through the
    sheet in its order, once for each pass.

    Args:
        folder: A folder that `qcns export` wrote. Its waveforms must have no drive about y.
        shots: The number of shots for each row that has none in the sheet.
        device: The Pulser device, whose limits are checked.
        channel: The device's channel that drives the atom.
        passes: The number of passes. The default is 100 for an export with --checks, or else 1.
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
        self._export = read_export(folder, shots)
        self._device = device
        self._channel = channel
        if self._export.table.quadrature is not None:
            raise InputError(
                f"{folder}: these probes have a quadrature, which Pulser cannot play, as a Pulser "
                "pulse has one phase. Export without a quadrature, which is a drive about y: leave "
                "out anharmonicity_mhz when you make and export the probes."
            )
        self._check_limits()
        rows = self._export.rows
        self.passes = self._export.passes(passes)
        self.shots = []
        for pass_index in range(self.passes):
            # The index spreads the remainder of the division, so a row's shots add up exactly.
            self.shots += [((row.shots or 0) + pass_index) // self.passes for row in rows]
        self._check_shots()
        try:
            self._register = _one_atom(device)
            self.sequences = [self._sequence(row) for row in rows] * self.passes
        except InputError:
            raise
        except (ValueError, RuntimeError) as error:  # a limit that is not checked above
            raise InputError(
                f"{self._device.name} refuses the sheet's sequences, which are the Pulser "
                f"sequences for the rows of counts.csv: {error} Change the probes to suit that "
                "device, or choose another device."
            ) from None

    def counts(self, outcomes: Sequence[Mapping[str, int]]) -> "pandas.DataFrame":
        """Return the table of counts, given the measured outcomes of each of the `sequences`.

        Each item of `outcomes` maps the bitstrings "0" and "1" to how often they were read.
        """
        has_other_keys = any(set(outcome) - {"0", "1"} for outcome in outcomes)
        if len(outcomes) != len(self.sequences) or has_other_keys:
            raise InputError(
                f"outcomes: must be {len(self.sequences)} counts of '0' and '1', in order. Give "
                "one mapping from those two bitstrings to their counts for each of the "
                "experiment's sequences."
            )
        positions = list(range(len(self._export.rows))) * self.passes
        shots = [sum(outcome.values()) for outcome in outcomes]
        ones = [outcome.get("1", 0) for outcome in outcomes]
        return self._export.counts(positions, shots, ones)

    def _check_limits(self) -> None:
        """Raise an `InputError` if the probes are too strong or too long for the Pulser device.

        Also warn if the device's limited bandwidth will distort the probes.
        """
        name = self._device.name
        table = self._export.table
        full_scale = self._export.full_scale
        channel = self._device.channels.get(self._channel)
        if channel is None:
            raise InputError(
                f"channel: {name} has only {', '.join(self._device.channels)}. Choose one of these "
                "channels."
            )
        if channel.max_amp and full_scale > channel.max_amp * 1e6 * (1 + _LIMIT_ROUNDING):
            raise InputError(
                f"the export drives at Rabi rates of up to {full_scale / 2e6 / np.pi:.4g} MHz, and "
                f"the limit of {name} is {channel.max_amp / 2 / np.pi:.4g} MHz. Lower max_rabi_mhz "
                "to that limit, and export again."
            )

        longest_delay = max(row.delay for row in self._export.rows)
        rotation_time = 2 * self._rotation(np.pi).duration / _CLOCK
        longest_row = max(table.duration, longest_delay) + rotation_time
        limit_ns = self._device.max_sequence_duration
        if limit_ns and longest_row > limit_ns / _CLOCK:
            raise InputError(
                f"the longest row takes {longest_row * 1e6:.4g} µs as a Pulser sequence, and the "
                f"limit of {name} is {limit_ns / 1000:g} µs. Shorten the probes, with fewer "
                "samples in qcns.probes, and export them again. Note that the reference "
                "measurements, which have no drive, wait twice as long as a probe."
            )
        if channel.mod_bandwidth and (table.rabi_rate < 0).any():
            warn(
                f"{name} smooths the drive to a bandwidth of {channel.mod_bandwidth:g} MHz, which "
                "distorts the probes where their Rabi rate changes its sign. Keep the probes' "
                "modulation frequencies well below that bandwidth"
            )

    def _check_shots(self) -> None:
        """Raise an `InputError` if a sequence would get more shots than the Pulser device allows.

        The message says over how many runs through all the measurements the shots must be spread.
        """
        most_runs = self._device.max_runs
        if most_runs and max(self.shots) > most_runs:
            most_shots = max(row.shots or 0 for row in self._export.rows)
            needed_passes = math.ceil(most_shots / most_runs)
            raise InputError(
                f"a sequence would get {max(self.shots):,} shots, and {self._device.name} allows "
                f"{most_runs:,} runs of each. Set passes={needed_passes} in PulserExperiment to "
                "spread the shots over that many repeats, or use fewer shots."
            )

    def _rotation(self, angle: float) -> Any:
        """A Blackman waveform that turns the atom by `angle` rad, within the top Rabi rate."""
        return pulser.BlackmanWaveform.from_max_val(self._export.full_scale / 1e6, angle)

    def _sequence(self, row: SheetRow) -> Any:
        """The Pulser sequence of one measurement: prepare, play or wait, rotate back, and read."""
        sequence = pulser.Sequence(self._register, self._device)
        sequence.declare_channel("drive", self._channel)
        before, after = rotations(row)
        self._add_rotation(sequence, *before)
        if row.probe is not None:
            self._add_probe(sequence, self._export.drive(row.probe, _CLOCK).real)
        elif row.delay:
            sequence.delay(round(row.delay * _CLOCK), "drive")
        self._add_rotation(sequence, *after)
        if not sequence.get_duration():  # an emulator needs some time to pass
            sequence.add(pulser.Pulse.ConstantPulse(_EMPTY_PULSE_NS, 0, 0, 0), "drive")
        sequence.measure(sequence.declared_channels["drive"].basis)
        return sequence

    def _add_rotation(self, sequence: Any, angle: float, phase: float) -> None:
        """Add to a Pulser sequence a rotation by `angle` about the axis at `phase`, both in rad."""
        if angle:
            sequence.add(pulser.Pulse.ConstantDetuning(self._rotation(angle), 0, phase), "drive")

    def _add_probe(self, sequence: Any, rate: Array) -> None:
        """Add to a Pulser sequence a probe, whose `rate` in rad/s has a sample for each ns.

        Amplitudes are never negative, so each stretch of one sign is a pulse of phase 0 or π.
        """
        sign_changes = np.flatnonzero(np.diff(rate < 0)) + 1
        channel = sequence.declared_channels["drive"]
        for part in np.split(rate, sign_changes):
            if len(part) < channel.min_duration or len(part) % channel.clock_period:
                raise InputError(
                    f"a probe keeps its sign for {len(part)} ns, which cannot be played as one "
                    f"pulse: a pulse of {self._device.name} lasts at least {channel.min_duration} "
                    f"ns, in steps of {channel.clock_period} ns. Padding would make the probe "
                    "sensitive to detuning. Make dt_ns a multiple of that step, and lower the "
                    "number frequencies. Both are arguments of qcns.probes."
                )
            amplitude = pulser.CustomWaveform(np.abs(part) / 1e6)
            phase = np.pi if part[0] < 0 else 0.0
            pulse = pulser.Pulse.ConstantDetuning(amplitude, 0, phase)
            sequence.add(pulse, "drive", protocol="no-delay")


def _one_atom(device: Any) -> Any:
    """A register of one atom. A real device needs it to be on a layout of traps."""
    register = pulser.Register({"q": (0, 0)})
    if not isinstance(device, pulser.devices.Device):
        return register
    if device.accepts_new_layouts:
        return register.with_automatic_layout(device)
    layout = device.pre_calibrated_layouts[0]
    central_trap = int(np.linalg.norm(layout.coords, axis=1).argmin())
    return layout.define_register(central_trap, qubit_ids=["q"])
