"""Tables of piecewise-constant probe waveforms."""

import zlib
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.declarations import variable
from qcns.datasets.probabilities import AXES, idle_rows
from qcns.datasets.records import Record
from qcns.errors import InputError
from qcns.qubit.device import low_pass

_CHECK_ROLES = ("weak", "rabi")  # of the probes that check the drive line
ROLES = ("amplitude", "spin_lock", *_CHECK_ROLES)

# A fingerprint rounds each sample to a whole number of 1/65521 of the probe's peak. Sheets and
# simulations store the fingerprints, so this number may never change.
_FINGERPRINT_LEVELS = 65521
_TINY_RATE = 1e-300  # rad/s; the peak of a probe that is all zeros, to avoid a division by zero
_SPIN_LOCK_TOLERANCE = 1e-6  # an assumed allowance for rounding, in the rate and in the turns


def probe_variable() -> Any:
    """Declare the dataclass field that stores each waveform's number, as the coordinate `probe`."""
    return variable("probe", "1", "probe number")


def frequency_variable() -> Any:
    """Declare the dataclass field that stores each probe waveform's modulation frequency, in Hz."""
    return variable("probe", "Hz", "modulation frequency")


def role_variable() -> Any:
    """Declare the dataclass field that stores what each probe waveform measures.

    The values are "amplitude" (amplitude noise), "spin_lock" (dephasing), "weak" (T1 under a drive)
    and "rabi" (the drive's gain).
    """
    return variable("probe", "1", f"what the probe is for: {', '.join(ROLES)}", 3)


@dataclass(frozen=True, kw_only=True, eq=False)
class Waveforms(Record):
    """Drive waveforms that measure noise (probes): each one's Rabi rate in rad/s at each step.

    `role` says what each probe measures. It is None unless some probes test the drive's hardware.
    `listed` has the probes' numbers in the order of a user's file, if they did not rise there. It
    is not stored, and serves to read the counts.csv of earlier releases, which follow that order.
    """

    title = "Probe waveforms"
    probe: Array = probe_variable()
    time: Array = variable("time", "s", "start of the step")
    rabi_rate: Array = variable("probe time", "rad/s", "Rabi rate")
    modulation_frequency: Array = frequency_variable()
    quadrature: Array | None = variable("probe time", "rad/s", "Rabi rate about y", 2)
    role: Array | None = role_variable()
    steps: Array | None = variable("probe", "1", "samples that are played; the rest are zeros", 3)
    intended_rabi_rate: Array | None = variable(
        "probe time", "rad/s", "Rabi rate that the qubit should see, after the line's gain", 3
    )
    listed: Array | None = None

    @property
    def dt(self) -> float:
        """The length of one time step of the probes, in s."""
        return float(self.time[1] - self.time[0])

    @property
    def duration(self) -> float:
        """The length T of the probes' time grid, in s."""
        return self.dt * len(self.time)

    def fingerprints(self) -> Array:
        """A checksum of each probe's samples and time step, as (probe,), that ignores rounding."""
        step_checksum = zlib.crc32(f"{self.dt:.9g}".encode())
        drives = [self.rabi_rate] if self.quadrature is None else [self.rabi_rate, self.quadrature]
        checksums = []
        for position, peak in enumerate(peak_rates(self.rabi_rate).clip(_TINY_RATE)):
            samples = np.concatenate([drive[position] for drive in drives])
            levels = np.rint(samples * (_FINGERPRINT_LEVELS / peak)).astype("<i4")
            data = levels.tobytes() + f"{peak:.6g}".encode()
            checksums.append(zlib.crc32(data, step_checksum))
        return np.array(checksums)

    def identity(self, order: Array | None = None) -> str:
        """A checksum of all the probes, such as "id_03fa91c2", that ties counts.csv to its probes.

        `order` gives the probes' numbers in the order in which they enter the checksum. The prefix
        keeps a spreadsheet from reading the checksum as a number.
        """
        numbered = np.stack([self.probe, self.fingerprints()]).astype("<i8")
        if order is not None:
            numbered = numbered[:, np.searchsorted(self.probe, order)]
        return f"id_{zlib.crc32(numbered.tobytes()):08x}"

    def spin_locks(self) -> Array:
        """A mask of the probes that are spin locks, which measure the dephasing.

        In a table with no roles, a spin lock is a constant drive of more than half a turn whose
        Rabi frequency equals its `modulation_frequency`.
        """
        if self.role is not None:
            return self.role == "spin_lock"
        rate = self.intended().rabi_rate
        turns = rate.mean(axis=1) * self.duration / (2 * np.pi)
        stated_turns = self.modulation_frequency * self.duration
        has_stated_frequency = np.abs(turns - stated_turns) < _SPIN_LOCK_TOLERANCE
        is_constant = np.ptp(rate, axis=1) <= _SPIN_LOCK_TOLERANCE * np.abs(rate[:, 0])
        return is_constant & has_stated_frequency & (turns > 0.5)

    def roles(self) -> Array:
        """What each probe waveform measures, which is inferred if the table does not store it.

        The values are "amplitude" (amplitude noise), "spin_lock" (dephasing), "weak" (T1 under a
        drive) and "rabi" (the drive's gain).
        """
        if self.role is not None:
            return self.role
        return np.where(self.spin_locks(), "spin_lock", "amplitude")

    def lengths(self) -> Array:
        """The number of samples that each probe plays."""
        return np.full(len(self.probe), len(self.time)) if self.steps is None else self.steps

    def without_checks(self) -> Self:
        """The probe waveforms without those that only measure the drive's gain or T1 under it."""
        if self.role is None:
            return self
        kept = self.take("probe", ~is_check(self.role))
        return replace(kept, role=None, steps=None)

    def magnitudes(self) -> Array:
        """The magnitude |Ω + iQ| of the drive in rad/s, as (probe, time). Q is the quadrature.

        The gain of a drive line depends on this magnitude.
        """
        return np.hypot(self.rabi_rate, 0 if self.quadrature is None else self.quadrature)

    def scaled(self, factor: Array) -> Self:
        """The probes with their drives about x and y multiplied by a (probe, time) `factor`."""
        quadrature = None if self.quadrature is None else self.quadrature * factor
        return replace(self, rabi_rate=self.rabi_rate * factor, quadrature=quadrature)

    def intended(self) -> Self:
        """The waveforms as the qubit should see them, without any predistortion.

        Predistortion scales the samples to cancel the measured gain of the drive's hardware.
        """
        intended = self.intended_rabi_rate
        if intended is None:
            return self
        gain = np.divide(
            intended, self.rabi_rate, out=np.ones(intended.shape), where=self.rabi_rate != 0
        )
        return replace(self.scaled(gain), rabi_rate=intended, intended_rabi_rate=None)

    def anharmonicity(self) -> float:
        """The anharmonicity α in rad/s that the probes were made for; infinite for two levels."""
        for section in ("export", "probes"):
            megahertz = self.settings.get(section, {}).get("anharmonicity_mhz")
            if megahertz:
                return 2e6 * np.pi * megahertz
        return np.inf

    def bandwidth(self) -> float | None:
        """The corner frequency in Hz of the drive line's low-pass, or None if none was stated."""
        megahertz = self.settings.get("export", {}).get("bandwidth_mhz")
        return None if megahertz is None else megahertz * 1e6

    def through_line(self) -> Self:
        """The probes after the drive line's low-pass, or unchanged if no bandwidth was stated."""
        corner = self.bandwidth()
        if not corner:
            return self
        rabi_rate = low_pass(self.rabi_rate, self.dt, corner)
        quadrature = None if self.quadrature is None else low_pass(self.quadrature, self.dt, corner)
        return replace(self, rabi_rate=rabi_rate, quadrature=quadrature)

    def nearest(self, frequency: float) -> int:
        """The position of the probe whose modulation is nearest to `frequency` in Hz."""
        return int(np.abs(self.modulation_frequency - frequency).argmin())

    def require_finite(self, source: object) -> None:
        """Refuse a table of probes with a NaN or infinite sample, as a failed optimisation leaves.

        `source` names the table in the error message.
        """
        finite = np.isfinite(self.rabi_rate).all(axis=1)
        if self.quadrature is not None:
            finite &= np.isfinite(self.quadrature).all(axis=1)
        bad = self.probe[~finite]
        if len(bad):
            raise InputError(
                f"{source}: probe {bad[0]} has samples that are not numbers ({len(bad)} probes in "
                "all have NaN or infinite samples). If the probes are your own, fill in those "
                "samples. If an optimisation failed, change the settings that its warning named. "
                "A workflow run keeps that warning in logs/waveforms/optimized.log."
            )


@dataclass(frozen=True, kw_only=True, eq=False)
class WaveformTable(Waveforms):
    """Drive waveforms that measure noise, with figures of merit for each one.

    These include the share of its amplitude-noise filter function that lies in the intended band,
    its sensitivity to a static detuning, and the net angle by which it turns the qubit.
    """

    amplitude: Array = variable("probe", "rad/s", "peak of the envelope")
    root_index: Array = variable("probe", "1", "which root of J0 sets the amplitude; 0 if none")
    concentration: Array = variable("probe", "1", "share of the amplitude filter in its passband")
    dephasing_dc: Array = variable("probe", "1", "F_Z(0)/T^2")
    net_rotation: Array = variable("probe", "rad", "integral of the Rabi rate")


@dataclass(frozen=True, kw_only=True, eq=False)
class OptimizedTable(WaveformTable):
    """Optimised waveforms, with the solver's residuals that show whether each one converged."""

    title = "Optimised probe waveforms"
    coefficients: Array = variable("probe coefficient", "1", "DPSS coefficients x, cosines first")
    converged: Array = variable("probe", "1", "1 for a verified stationary point, else 0")
    solver_status: Array = variable("probe", "1", "exit mode of SLSQP; 0 is success")
    iterations: Array = variable("probe", "1", "iterations of the last solve")
    feasibility_residual: Array = variable("probe", "1", "largest violation of a constraint")
    optimality_residual: Array = variable("probe", "1", "norm of the Lagrangian's gradient")
    curvature: Array = variable("probe", "1", "least feasible curvature; negative at a saddle")
    epsilon: Array = variable("probe", "1", "pruning tolerance of the rows used; 0 for all rows")
    objective: Array = variable("probe", "s^2", "overlap of F_Z with 1/(omega + delta omega)")
    objective_ratio: Array = variable("probe", "1", "objective over that of the first-root sine")
    sine_distance: Array = variable("probe", "1", "relative RMS distance from the first-root sine")


@dataclass(frozen=True, kw_only=True, eq=False)
class PlannedTable(WaveformTable):
    """A planned experiment: probes, the shots for each measurement, and the expected error bars."""

    title = "Planned experiment"
    axis: Array = variable("axis", "1", "axis of preparation and measurement", 2)
    shots: Array = variable("probe axis", "1", "shots for each of the two signs", 2)
    cross_shots: Array | None = variable("probe", "1", "shots of each of the four cross rows", 3)
    idle_axis: Array = variable("idle", "1", "axis of the reference row", 2)
    idle_sign: Array = variable("idle", "1", "sign of the prepared state", 2)
    idle_delay: Array = variable("idle", "s", "wait with no drive", 2)
    idle_shots: Array = variable("idle", "1", "shots of the reference row", 2)
    frequency: Array = variable("frequency", "Hz", "centre of the bin", 2)
    forecast_stderr: Array = variable("frequency", "1/Hz", "psd_stderr to expect", 2)
    forecast_overlap: Array = variable("probe", "1", "I_Omega at the guessed level", 2)
    forecast_systematic: Array | None = variable("frequency", "1/Hz", "psd_systematic to expect", 3)
    quietest_level: float | None = variable("", "1/Hz", "lowest level that a median bin shows", 3)
    run_time: float | None = variable("", "s", "time that all the shots take", 2)

    def _after_selection(self) -> Self:
        """Raise an `InputError` if a user's `sel` has dropped any of the planned measurements.

        That happens on selecting along 'axis', 'idle' (the waits with no drive) or 'time'.
        """
        if list(self.axis) != list(AXES) or not self._has_every_idle_row():
            raise InputError(
                "a selection has removed some of the plan's rows, which are the measurements to "
                "make. Pass the plan without selecting along 'axis', 'idle' or 'time'."
            )
        return self

    def _has_every_idle_row(self) -> bool:
        """Whether a planned experiment still has all its calibration waits with no drive.

        The probes' length and time step fix how many there should be.
        """
        if len(self.time) < 2:  # which leaves no time step
            return False
        return len(self.idle_axis) == len(idle_rows(self.duration, self.dt).axis)


def is_check(role: Array) -> Array:
    """Mark the waveforms that only test the drive's hardware, given the `role` of each one.

    Those roles are "weak" (it measures T1 under a drive) and "rabi" (it measures the gain).
    """
    return np.isin(role, _CHECK_ROLES)


def peak_rates(rabi_rate: Array) -> Array:
    """The largest |Ω| of each probe, from (probe, time) Rabi rates, without copying the array."""
    return np.maximum(rabi_rate.max(axis=1), -rabi_rate.min(axis=1))
