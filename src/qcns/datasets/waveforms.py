"""Tables of piecewise-constant probe waveforms."""

import zlib
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import AXES, idle_rows
from qcns.datasets.records import Record, variable
from qcns.errors import InputError
from qcns.qubit.device import low_pass

ROLES = ("amplitude", "spin_lock", "weak", "rabi")  # the last two check the drive line


def probe_variable() -> Any:
    """The `probe` coordinate, which every record declares alike."""
    return variable("probe", "1", "probe number")


def frequency_variable() -> Any:
    """The `modulation_frequency` of each probe."""
    return variable("probe", "Hz", "modulation frequency")


def role_variable() -> Any:
    """What each probe is for, in a table that has the checks of the drive line."""
    return variable("probe", "1", f"what the probe is for: {', '.join(ROLES)}", 3)


@dataclass(frozen=True, kw_only=True, eq=False)
class Waveforms(Record):
    """The samples of a set of probes on one time grid.

    `listed` is the probes' numbers in the order that their file had, if they did not rise there.
    Sheets from earlier releases follow that order.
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
        """The length of a step, in s."""
        return float(self.time[1] - self.time[0])

    @property
    def duration(self) -> float:
        """T, in s."""
        return self.dt * len(self.time)

    def fingerprints(self) -> Array:
        """A checksum of each probe's samples and step, blind to rounding error: (probe,)."""
        step = zlib.crc32(f"{self.dt:.9g}".encode())
        parts = [self.rabi_rate] if self.quadrature is None else [self.rabi_rate, self.quadrature]
        unit = peak_rates(self.rabi_rate).clip(1e-300)
        rounded = (
            np.rint(np.concatenate(rows) * (65521 / peak)).astype("<i4").tobytes()
            + f"{peak:.6g}".encode()
            for peak, *rows in zip(unit, *parts, strict=True)
        )
        return np.array([zlib.crc32(samples, step) for samples in rounded])

    def identity(self, order: Array | None = None) -> str:
        """A short name for exactly these probes. Its letters keep it text in a spreadsheet."""
        numbered = np.stack([self.probe, self.fingerprints()]).astype("<i8")
        if order is not None:
            numbered = numbered[:, np.searchsorted(self.probe, order)]
        return f"id_{zlib.crc32(numbered.tobytes()):08x}"

    def spin_locks(self) -> Array:
        """Which probes are constant drives of whole turns, made to measure the dephasing."""
        if self.role is not None:
            return self.role == "spin_lock"
        rate = self.intended().rabi_rate
        turns = rate.mean(axis=1) * self.duration / (2 * np.pi)
        is_named = np.abs(turns - self.modulation_frequency * self.duration) < 1e-6
        is_constant = np.ptp(rate, axis=1) <= 1e-6 * np.abs(rate[:, 0])
        return is_constant & is_named & (turns > 0.5)

    def roles(self) -> Array:
        """One of `ROLES` for each probe, whether the table has checks or not."""
        if self.role is not None:
            return self.role
        return np.where(self.spin_locks(), "spin_lock", "amplitude")

    def lengths(self) -> Array:
        """The number of samples that each probe plays."""
        return np.full(len(self.probe), len(self.time)) if self.steps is None else self.steps

    def without_checks(self) -> Self:
        """Just the probes that measure a spectrum."""
        if self.role is None:
            return self
        return replace(self.take("probe", ~is_check(self.role)), role=None, steps=None)

    def magnitudes(self) -> Array:
        """|Ω + iQ| in rad/s, (probe, time), which the gain of a drive line depends on."""
        return np.hypot(self.rabi_rate, 0 if self.quadrature is None else self.quadrature)

    def scaled(self, factor: Array) -> Self:
        """Both quadratures times a (probe, time) `factor`."""
        quadrature = None if self.quadrature is None else self.quadrature * factor
        return replace(self, rabi_rate=self.rabi_rate * factor, quadrature=quadrature)

    def intended(self) -> Self:
        """The probes as the qubit should see them."""
        if (wanted := self.intended_rabi_rate) is None:
            return self
        factor = np.divide(wanted, self.rabi_rate, np.ones(wanted.shape), where=self.rabi_rate != 0)
        return replace(self.scaled(factor), rabi_rate=wanted, intended_rabi_rate=None)

    def anharmonicity(self) -> float:
        """α in rad/s of the transmon that the table was made for, or else infinity."""
        stated = (self.settings.get(x, {}).get("anharmonicity_mhz") for x in ("export", "probes"))
        return 2e6 * np.pi * next(filter(None, stated), np.inf)

    def bandwidth(self) -> float | None:
        """The corner in Hz of the line's low-pass, if the export stated one."""
        stated = self.settings.get("export", {}).get("bandwidth_mhz")
        return stated and stated * 1e6

    def through_line(self) -> Self:
        """The probes after the line's low-pass, if the export stated one."""
        if not (corner := self.bandwidth()):
            return self
        quadrature = None if self.quadrature is None else low_pass(self.quadrature, self.dt, corner)
        return replace(
            self, rabi_rate=low_pass(self.rabi_rate, self.dt, corner), quadrature=quadrature
        )

    def nearest(self, frequency: float) -> int:
        """The position of the probe whose modulation is nearest to `frequency` in Hz."""
        return int(np.abs(self.modulation_frequency - frequency).argmin())

    def require_finite(self, source: object) -> None:
        """Refuse a table with gaps, such as the one that a failed optimisation leaves."""
        finite = np.isfinite(self.rabi_rate).all(axis=1)
        if self.quadrature is not None:
            finite &= np.isfinite(self.quadrature).all(axis=1)
        bad = self.probe[~finite]
        if len(bad):
            raise InputError(
                f"{source}: probe {bad[0]} has samples that are not numbers ({len(bad)} probes in "
                "all). Fill them in or, if its optimisation failed, change the settings that "
                "its warning named. A workflow keeps that in logs/waveforms/optimized.log."
            )


@dataclass(frozen=True, kw_only=True, eq=False)
class WaveformTable(Waveforms):
    """Waveforms with their figures of merit."""

    amplitude: Array = variable("probe", "rad/s", "peak of the envelope")
    root_index: Array = variable("probe", "1", "which root of J0 sets the amplitude; 0 if none")
    concentration: Array = variable("probe", "1", "share of the amplitude filter in its passband")
    dephasing_dc: Array = variable("probe", "1", "F_Z(0)/T^2")
    net_rotation: Array = variable("probe", "rad", "integral of the Rabi rate")


@dataclass(frozen=True, kw_only=True, eq=False)
class OptimizedTable(WaveformTable):
    """Optimised waveforms, with the evidence that each is a stationary point."""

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
    """Probes with the shots to spend on each row of their sheet, and the errors to expect."""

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
        idle = len(idle_rows(self.duration, self.dt).axis) if len(self.time) > 1 else None
        if list(self.axis) != list(AXES) or len(self.idle_axis) != idle:
            raise InputError("has lost some of the plan's rows. Keep 'axis', 'idle' and 'time'.")
        return self


def is_check(role: Array) -> Array:
    """Which of these probes check the drive line, and so measure no spectrum."""
    return np.isin(role, ROLES[2:])


def peak_rates(rabi_rate: Array) -> Array:
    """The largest |Ω| of each probe, without a copy of the table."""
    return np.maximum(rabi_rate.max(axis=1), -rabi_rate.min(axis=1))
