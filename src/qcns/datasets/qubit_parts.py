"""The classes in which a result holds what was measured of the qubit and the drive's hardware."""

from dataclasses import dataclass

from qcns.arrays import Array
from qcns.datasets.declarations import VariableGroup, part, stored_as


@dataclass(frozen=True, kw_only=True, eq=False)
class QubitValues(VariableGroup):
    """The qubit's T1, T2, detuning and readout errors, in SI units. An unknown value is NaN."""

    t1: float = stored_as("qubit_t1", "", "s", "relaxation time", 2)
    t1_stderr: float = stored_as("qubit_t1_stderr", "", "s", "standard error of T1", 2)
    survived_as_lost: float = stored_as(
        "qubit_survived_as_lost", "", "1", "preparation and readout error of +z", 2
    )
    lost_as_survived: float = stored_as(
        "qubit_lost_as_survived", "", "1", "preparation and readout error of -z", 2
    )
    detuning: float = stored_as(
        "qubit_detuning", "", "rad/s", "size of the detuning; 0 if it shows no fringe", 2
    )
    t2: float = stored_as(
        "qubit_t2", "", "s", "time to 1/e of coherence, without relaxation's part", 2
    )
    t2_stderr: float | None = stored_as(
        "qubit_t2_stderr", "", "s", "standard error of T2", 4, optional=True
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class MeanRotation(VariableGroup):
    """The mean angle in rad by which each probe leaves the qubit turned about x.

    It is measured by preparing y and measuring z, and the reverse.
    """

    angle: Array = stored_as(
        "mean_rotation", "probe", "rad", "mean angle about x that the probe left", 3
    )
    stderr: Array = stored_as("mean_rotation_stderr", "probe", "rad", "standard error", 3)


@dataclass(frozen=True, kw_only=True, eq=False)
class DrivenT1(VariableGroup):
    """The relaxation time T1 in s while the drive is on, as a probe of low power measures it."""

    time: float = stored_as("qubit_driven_t1", "", "s", "relaxation time under the drive", 3)
    stderr: float = stored_as("qubit_driven_t1_stderr", "", "s", "standard error", 3)


@dataclass(frozen=True, kw_only=True, eq=False)
class MeasuredGain(VariableGroup):
    """The drive's gain: the Rabi rate that the qubit sees, over the rate Ω that was asked for.

    The gain is `linear` + `compression` · (Ω/`full_scale`)², with `full_scale` in rad/s. It is
    measured from the angles by which short constant pulses turn the qubit.
    """

    linear: float = stored_as(
        "drive_gain", "", "1", "g0 in the gain g0 + g2 (Omega/full scale)^2", 3
    )
    linear_stderr: float = stored_as("drive_gain_stderr", "", "1", "standard error", 3)
    compression: float = stored_as(
        "drive_compression", "", "1", "g2 in the gain; negative if it compresses", 3
    )
    compression_stderr: float = stored_as("drive_compression_stderr", "", "1", "standard error", 3)
    full_scale: float = stored_as(
        "drive_full_scale", "", "rad/s", "Rabi rate of the strongest Rabi pulse", 3
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class SlowGainNoise(VariableGroup):
    """The RMS of the relative drift in the drive's gain, at frequencies below the probes' band.

    It is measured with Rabi pulses, which are short constant drives.
    """

    rms: float = stored_as(
        "drive_slow_noise", "", "1", "RMS of the relative gain below the band", 4
    )
    stderr: float = stored_as("drive_slow_noise_stderr", "", "1", "standard error", 4)


@dataclass(frozen=True, kw_only=True, eq=False)
class DriveLine(VariableGroup):
    """What is known of the hardware that carries the drive to the qubit, such as its gain.

    Each field but `description` is None unless that property was measured.
    """

    description: str = stored_as(
        "drive_line", "", "1", "what was measured or assumed of the drive line", 3
    )
    rotation: MeanRotation | None = part(MeanRotation)
    driven_t1: DrivenT1 | None = part(DrivenT1)
    gain: MeasuredGain | None = part(MeasuredGain)
    slow_noise: SlowGainNoise | None = part(SlowGainNoise)
