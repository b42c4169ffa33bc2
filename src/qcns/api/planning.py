"""`qcns.plan`, which chooses the probes and the shots of an experiment."""

from collections.abc import Mapping

import xarray

from qcns.api.arguments import readout_of
from qcns.api.display import as_dataset
from qcns.config.loading import checked_arguments
from qcns.config.options import Goal
from qcns.planning.experiment import plan_experiment


def plan(
    *,
    max_frequency_hz: float,
    bin_width_hz: float,
    max_rabi_mhz: float,
    level_per_hz: float,
    shots: int,
    t1_us: float | None = None,
    t2_us: float | None = None,
    readout_error: Mapping[str, float] | None = None,
    survived_as_lost: float | None = None,
    lost_as_survived: float | None = None,
    shots_per_second: float | None = None,
    tphi_us: float | None = None,
    reset_us: float | None = None,
    checks: bool = False,
) -> xarray.Dataset:
    """Plan a measurement of the drive's amplitude noise, and predict the errors of its spectrum.

    This chooses the drive waveforms (probes), and shares the shots among the measurements.

    Args:
        max_frequency_hz, bin_width_hz: The centre of the last frequency bin, and each bin's width.
        max_rabi_mhz: The limit on the Rabi rate Ω/2π, in MHz.
        level_per_hz: A guess of the two-sided noise level, in 1/Hz. The plan still works if the
            true level is three times higher.
        shots: The total number of shots to share out, with those that calibrate the readout.
        t1_us, t2_us: The qubit's T1 and T2* in µs, if they matter. T2* is put down to 1/f noise.
        tphi_us: The dephasing time in µs from white noise, which an echo does not remove.
        checks: Whether to add measurements that test the drive's hardware, within the same shots.
        readout_error: The chances `survived_as_lost` (+ read as −) and `lost_as_survived` (− read
            as +), as a mapping. They may be given as keywords instead.
        shots_per_second: The rate of shots with no pulse in them, to learn how long the run takes.
        reset_us: The time in µs that each shot waits for the reset, if that rate leaves it out.

    Returns:
        A waveform table with `shots(probe, axis)` for each prepared sign, and `idle_shots` for the
        measurements with no drive. `export` writes these shots into its counts.csv. The table also
        has the expected error `forecast_stderr(frequency)` and the weakest visible noise
        `quietest_level`, both in 1/Hz, and `run_time` in s.

    >>> import qcns
    >>> table = qcns.plan(max_frequency_hz=1e6, bin_width_hz=2e5, max_rabi_mhz=5,
    ...                   level_per_hz=1e-11, shots=10**6, t1_us=20)
    >>> table.sizes["frequency"], bool(table.forecast_stderr.max() < 5e-12)
    (5, True)
    """
    options = {
        "max_frequency_hz": max_frequency_hz,
        "bin_width_hz": bin_width_hz,
        "max_rabi_mhz": max_rabi_mhz,
        "level_per_hz": level_per_hz,
        "shots": shots,
        "t1_us": t1_us,
        "t2_us": t2_us,
        "readout_error": readout_of(readout_error, survived_as_lost, lost_as_survived),
        "shots_per_second": shots_per_second,
        "tphi_us": tphi_us,
        "reset_us": reset_us,
        "checks": checks,
    }
    goal = checked_arguments(Goal, options)
    return as_dataset(plan_experiment(goal))
