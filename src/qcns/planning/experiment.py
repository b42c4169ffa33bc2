"""Plan an experiment on amplitude noise: choose its probes and shots, and forecast its errors."""

import math

import numpy as np

from qcns.arrays import Array
from qcns.config.options import Goal
from qcns.datasets.flags import BinFlag
from qcns.datasets.probabilities import AXES, idle_rows
from qcns.datasets.waveforms import PlannedTable
from qcns.design.drive_checks import with_checks
from qcns.errors import InputError, warn
from qcns.limits import MOST_BINS
from qcns.noise.spectrum import level_text
from qcns.planning.forecast import YZ_CROSS_ROWS, Forecast
from qcns.planning.probe_choice import FIRST_ROOT, choose_probes
from qcns.planning.shot_allocation import allocate_shots
from qcns.reconstruction.bins.binning import Binned
from qcns.reconstruction.response import bin_response

_ROUNDING = 1e-6  # of a bin, so that rounding does not lose the last one
_DETECTION_SIGMAS = 3  # a bin is seen if it is this many standard errors above zero
_SIGNAL_OVER_BIAS = 10  # a bin has no flag while its systematic error is under a tenth of it


def plan_experiment(goal: Goal) -> PlannedTable:
    """Choose the drive waveforms and shots that measure amplitude noise with the least variance.

    `goal` holds the user's frequency bins, total shots, guess of the noise level, and qubit. The
    result also predicts each bin's errors, the weakest noise that could be seen, and the run time.
    """
    bins = _count_bins(goal)
    table = choose_probes(goal, bins)
    if goal.checks:
        table = with_checks(table, None)
    response = bin_response(table, goal.bin_width_hz, bins)
    idle = idle_rows(table.duration, table.dt)
    forecast = Forecast(goal, table, response, idle)

    survival = forecast.probabilities(goal.level_per_hz)
    shots = allocate_shots(forecast, survival)
    expected, _ = forecast.errors(survival, shots)
    quietest = _quietest_level(forecast, shots)
    _warn_of_limits(goal, expected, quietest)

    probe_shots, idle_shots = forecast.split_rows(shots)
    one_sign = probe_shots[:, :, 0]  # both signs of a row get the same shots
    settings = {"plan": goal.model_dump(), "probes": {"families": ["flat_top"]}}
    return PlannedTable(
        **vars(table.made_with(settings)),
        axis=np.array(AXES),
        shots=one_sign[:, : len(AXES)],
        cross_shots=one_sign[:, YZ_CROSS_ROWS] if goal.checks else None,
        idle_axis=np.array(AXES)[idle.axis],
        idle_sign=idle.sign,
        idle_delay=idle.delay,
        idle_shots=idle_shots,
        frequency=response.frequency,
        forecast_stderr=expected.stderr,
        forecast_systematic=expected.systematic,
        forecast_overlap=forecast.overlaps(goal.level_per_hz),
        quietest_level=quietest,
        run_time=_run_time(forecast, shots),
    )


def _count_bins(goal: Goal) -> int:
    """The number of frequency bins in the spectrum that the user's options, `goal`, ask for.

    It is an error if there are none or too many, or if the Rabi rate is too low for the highest.
    """
    bins = int(goal.max_frequency_hz / goal.bin_width_hz + _ROUNDING)
    if not 1 <= bins <= MOST_BINS:
        raise InputError(
            f"max_frequency_hz over bin_width_hz makes {bins:,} bins. Use 1 to {MOST_BINS:,} bins, "
            "by changing one of those two options."
        )
    if goal.max_rabi_mhz * 1e6 < FIRST_ROOT * bins * goal.bin_width_hz:
        highest = goal.max_rabi_mhz * 1e6 / FIRST_ROOT
        raise InputError(
            "max_frequency_hz: is too high for max_rabi_mhz, as this Rabi rate reaches "
            f"{highest:.4g} Hz at most as a probe's frequency. Lower max_frequency_hz, or raise "
            "max_rabi_mhz."
        )
    return bins


def _quietest_level(forecast: Forecast, shots: Array) -> float:
    """The lowest level of white amplitude noise, in 1/Hz, that a planned experiment can see.

    `forecast` predicts the experiment's errors, given the `shots` of each measurement. A frequency
    bin sees a level of three times its standard error or ten times its systematic error, whichever
    is larger. The result is the median over the bins.
    """
    noiseless, _ = forecast.errors(forecast.probabilities(0), shots)
    visible = _DETECTION_SIGMAS * noiseless.stderr
    unflagged = _SIGNAL_OVER_BIAS * noiseless.systematic
    return float(np.median(np.maximum(visible, unflagged)))


def _run_time(forecast: Forecast, shots: Array) -> float | None:
    """How many seconds the planned experiment `forecast` takes, with these `shots` for each row.

    A row is one measurement. The answer is None if the user gave neither `shots_per_second` nor
    `reset_us`.
    """
    goal = forecast.goal
    if not (goal.shots_per_second or goal.reset_us):
        return None
    overhead = 1 / (goal.shots_per_second or math.inf) + (goal.reset_us or 0) / 1e6  # of one shot
    probe_shots, idle_shots = forecast.split_rows(shots)
    driving = probe_shots.sum(axis=(1, 2)) @ forecast.table.lengths() * forecast.table.dt
    waiting = idle_shots @ forecast.idle.delay
    return float(shots.sum() * overhead + (driving + waiting))


def _warn_of_limits(goal: Goal, expected: Binned, quietest: float) -> None:
    """Warn if a planned experiment is unlikely to give a useful spectrum of the amplitude noise.

    One warning comes if the user's guess of the noise level, in `goal`, is below `quietest`, the
    weakest level that could be seen. Another comes if dephasing would bias over half of the
    frequency bins in `expected`, the predicted spectrum.
    """
    if goal.level_per_hz < quietest:
        warn(
            "level_per_hz is below the quietest level that this experiment can see, which is "
            f"{level_text(quietest)}. Expect upper limits or flags, which mark a bin as "
            "unreliable, in place of measured noise levels. A higher max_rabi_mhz helps most; more "
            "shots or wider bins help too"
        )
    is_flagged = (expected.flags & (BinFlag.SYSTEMATIC | BinFlag.SUSPECT_PROBE)) > 0
    if is_flagged.sum() > len(is_flagged) / 2:
        warn(
            f"dephasing is expected to flag {is_flagged.sum()} of the {len(is_flagged)} bins of "
            "the planned spectrum as unreliable, as it biases their amplitude noise. Raise "
            "bin_width_hz, which shortens the drive waveforms, or raise max_rabi_mhz"
        )
