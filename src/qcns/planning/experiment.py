"""Choosing an experiment: the probes' length and amplitudes, and the shots of each row.

A weak noise gives an overlap that grows with the length, at no cost in shot noise. So the probes
may be k times as long as 1/(bin width), with k of them to a bin, until T1 or saturation stops it.
"""

import dataclasses
import math

import numpy as np

from qcns.arrays import Array
from qcns.config.options import Goal
from qcns.datasets.flags import BinFlag
from qcns.datasets.probabilities import (
    AXES,
    idle_rows,
)
from qcns.datasets.sheet import sheet_repeats
from qcns.datasets.waveforms import PlannedTable, WaveformTable
from qcns.design.drive_checks import AIMED_POWER, with_checks
from qcns.design.probes import ProbeGrid, flat_top_probe
from qcns.design.waveforms import tabulate
from qcns.errors import InputError, warn
from qcns.limits import MOST_BINS, MOST_WAVEFORM_VALUES
from qcns.noise.spectrum import level_text
from qcns.planning.forecast import Dephasing, Forecast
from qcns.qubit import ReadoutError
from qcns.reconstruction.bins.binning import Binned
from qcns.reconstruction.response import bin_response

_MARGIN = 3  # the noise may be this many times the guess
_LARGEST_OVERLAP = 0.33  # at the guess, which leaves the margin well short of saturation
_FIRST_ROOT = 2.42  # a sine's least amplitude over its frequency, with room for sampling
_LENGTHS = (1, 2, 3, 4, 6, 8, 12, 16)
_MOST_PROBES = 400  # unless the bins alone are more
_FEWEST_SHOTS = 30
_HARMLESS_BIAS = 0.02  # from dephasing, as a share of the overlap; longer probes must keep to it
_IDLE_CELLS = 40
_RABI_SHARE, _IDLE_SHARE = 0.01, 0.03  # of the shots, with the checks


def plan_experiment(goal: Goal) -> PlannedTable:
    """The `flat_top` probes and shots that give the bins the least variance, with its forecast."""
    bins = int(goal.max_frequency_hz / goal.bin_width_hz + 1e-6)
    if not 1 <= bins <= MOST_BINS:
        raise InputError(
            f"max_frequency_hz over bin_width_hz makes {bins:,} bins. Use 1 to {MOST_BINS:,}."
        )
    if goal.max_rabi_mhz * 1e6 < _FIRST_ROOT * bins * goal.bin_width_hz:
        highest = goal.max_rabi_mhz * 1e6 / _FIRST_ROOT
        raise InputError(
            f"max_frequency_hz: this Rabi rate reaches {highest:.4g} Hz. Lower it, or raise "
            "max_rabi_mhz."
        )
    grid, target = _best_design(goal, bins)
    table = _probes(goal, grid, target)
    table = with_checks(table, None) if goal.checks else table
    response, idle = (
        bin_response(table, goal.bin_width_hz, bins),
        idle_rows(table.duration, table.dt),
    )
    forecast = Forecast(goal, table, response, idle)
    read = forecast.probabilities(goal.level_per_hz)
    shots = _shots(forecast, read)
    expected, silent = (forecast.errors(x, shots)[0] for x in (read, forecast.probabilities(0)))
    # A bin is seen at three standard errors, and has no flag while the bias is under a tenth of it.
    quietest = float(np.median(np.maximum(3 * silent.stderr, 10 * silent.systematic)))
    _warn_of_limits(goal, expected, quietest)

    by_probe, idle_shots = np.split(shots, [math.prod(forecast.shape)])
    by_probe, run_time = by_probe.reshape(forecast.shape), None
    if goal.shots_per_second or goal.reset_us:
        between = 1 / (goal.shots_per_second or math.inf) + (goal.reset_us or 0) / 1e6
        playing = by_probe.sum(axis=(1, 2)) @ table.lengths() * table.dt + idle_shots @ idle.delay
        run_time = float(shots.sum() * between + playing)
    return PlannedTable(
        **vars(table.made_with({"plan": goal.model_dump(), "probes": {"families": ["flat_top"]}})),
        axis=np.array(AXES),
        shots=by_probe[:, :3, 0],
        cross_shots=by_probe[:, 3, 0] if goal.checks else None,
        idle_axis=np.array(AXES)[idle.axis],
        idle_sign=idle.sign,
        idle_delay=idle.delay,
        idle_shots=idle_shots,
        frequency=response.frequency,
        forecast_stderr=expected.stderr,
        forecast_systematic=expected.systematic,
        forecast_overlap=forecast.overlaps(goal.level_per_hz),
        quietest_level=quietest,
        run_time=run_time,
    )


def _shots(forecast: Forecast, read: Array) -> Array:
    """Neyman's allocation: each row gets shots in proportion to what one shot leaves unknown."""
    goal, roles, cells = forecast.goal, forecast.table.roles(), math.prod(forecast.shape)
    fewest = np.full(len(read), _FEWEST_SHOTS)
    by_probe, overlap = fewest[:cells].reshape(forecast.shape), forecast.overlaps(goal.level_per_hz)
    by_probe[:, 1:3] = _unsaturating_shots(goal, forecast.table.duration, overlap)[:, None, None]
    by_probe[roles == "weak"] *= sheet_repeats(forecast.table).max()
    by_probe[roles == "rabi"] = _FEWEST_SHOTS
    by_probe[roles == "rabi", 0] = 0  # a Rabi pulse has no x rows

    shots = np.full(len(read), max(_FEWEST_SHOTS, goal.shots // len(read)))
    for _ in range(3):  # a row that is all but certain has an error that falls faster than 1/√shots
        worth = np.sqrt(forecast.errors(read, shots)[1] * shots)
        if goal.checks:
            _share_with_checks(worth[:cells].reshape(forecast.shape), worth[cells:], forecast)
        shots = _shared_out(goal.shots, worth, fewest)
    return shots


def _share_with_checks(probes: Array, idle: Array, forecast: Forecast) -> None:
    """Set the worth of the checks' rows, which guard against faults that the forecast lacks.

    The weak probe's error enters all N bins, so it is worth √N bins' rows.
    """
    roles = forecast.table.roles()
    probes[:, 3:] = probes[:, 1:2] / 4
    bins = len(forecast.response.frequency)
    probes[roles == "weak"] = probes[roles == "amplitude"].sum(axis=0) / math.sqrt(bins)
    total = probes.sum()
    probes[roles == "rabi", 1:] = _RABI_SHARE * total / probes[roles == "rabi", 1:].size
    idle[:] = _IDLE_SHARE * total / len(idle)


def _warn_of_limits(goal: Goal, expected: Binned, quietest: float) -> None:
    if goal.level_per_hz < quietest:
        warn(
            f"level_per_hz is below the quietest level that this experiment can see, which is "
            f"{level_text(quietest)}. Expect upper limits or flags. A higher max_rabi_mhz helps "
            "most; more shots or wider bins help too"
        )
    is_flagged = expected.flags & (BinFlag.SYSTEMATIC | BinFlag.SUSPECT_PROBE) > 0
    if is_flagged.mean() > 0.5:
        warn(
            f"dephasing is expected to flag {is_flagged.sum()} of the {len(is_flagged)} bins. "
            "Widen the bins, which shortens the probes, or raise max_rabi_mhz"
        )


def _best_design(goal: Goal, bins: int) -> tuple[ProbeGrid, float]:
    """The grid and the overlap to aim at, by a closed form of the variance."""
    designs, obstacle = [], ""
    for length in _LENGTHS:
        grid = _grid(goal, bins, length)
        duration, probes = grid.duration, grid.frequencies
        too_long = duration * 1e6 > min(
            1.5 * (goal.t1_us or math.inf), 4 * (goal.t2_us or math.inf)
        )
        if length > 1 and (
            too_long
            or probes > _MOST_PROBES
            or _FIRST_ROOT * grid.modulation(probes) > grid.max_rabi
        ):
            continue
        if probes * grid.samples > MOST_WAVEFORM_VALUES / (1 if length == 1 else 10):
            obstacle = (
                obstacle or "bin_width_hz: the probes would have too many samples. Widen the bins."
            )
            continue
        if duration * 1e6 > 4 * (goal.t1_us or math.inf):
            raise InputError(
                "bin_width_hz: needs probes over four times as long as T1. Widen the bins."
            )
        per_square = goal.level_per_hz * duration / 8  # a sine's overlap over its amplitude squared
        weakest = per_square * (_FIRST_ROOT * grid.modulation(1) * np.arange(1, probes + 1)) ** 2
        if weakest[-1] > 1.2 * _LARGEST_OVERLAP:
            obstacle = obstacle or (
                "level_per_hz: noise of three times this level saturates the highest probe. Widen "
                "the bins, or lower max_frequency_hz."
            )
            continue
        loss = _dephasing_overlap(goal, grid)
        for target in _LARGEST_OVERLAP * 0.7 ** np.arange(8):
            overlap = np.clip(target, weakest, max(weakest[-1], per_square * grid.max_rabi**2))
            needed = (4 * _unsaturating_shots(goal, duration, overlap) + 2 * _FEWEST_SHOTS).sum()
            if needed + _IDLE_CELLS * _FEWEST_SHOTS > 0.9 * goal.shots:
                obstacle = (
                    f"shots: {goal.shots:,} are too few for {bins} bins. Add shots, or widen the "
                    "bins."
                )
                continue
            harmed = loss**2 / 3 > _HARMLESS_BIAS * overlap.min()
            designs.append((length > 1 and harmed, _spread(goal, duration, overlap), grid, target))
    if not designs:
        raise InputError(obstacle)
    return min(designs, key=lambda design: design[:2])[2:]


def _grid(goal: Goal, bins: int, length: int) -> ProbeGrid:
    """Steps that turn the qubit by under a third of a radian, in a round number if that fits."""
    duration, longest = length / goal.bin_width_hz, 1 / (2e7 * goal.max_rabi_mhz)
    decade = 10 ** math.floor(math.log10(longest) + 1e-9)
    step = max(x * decade for x in (1, 2, 5) if x * decade <= longest * (1 + 1e-9))
    samples = math.ceil(duration / step - 1e-6)
    probes = length * bins + (length - 1) // 2
    return ProbeGrid(samples, duration / samples, probes, 2e6 * np.pi * goal.max_rabi_mhz)


def _visibility(goal: Goal, duration: float, share: float | Array) -> Array:
    """The contrast that readout error leaves, and relaxation at this share of 1/T1."""
    contrast = ReadoutError(**goal.readout_error.model_dump()).contrast
    return contrast * np.exp(-share * duration * 1e6 / (goal.t1_us or math.inf))


def _spread(goal: Goal, duration: float, overlap: Array) -> float:
    """The RMS relative error of the overlaps, for one shot of each, spread as is best."""
    along = _visibility(goal, duration, 0.5)
    across = _visibility(goal, duration, 0.75) * np.exp(-2 * overlap)
    error = np.sqrt(1 - along**2) / (2 * along) + np.sqrt(1 - across**2) / across
    return float(np.sqrt(np.mean((error / overlap) ** 2)))


def _unsaturating_shots(goal: Goal, duration: float, overlap: Array) -> Array:
    """The shots of each y and z row with which the margin's signal is six standard errors."""
    signal = _visibility(goal, duration, 0.75) * np.exp(-2 * _MARGIN * overlap)
    return np.ceil(np.minimum(9 / signal**2, 1e15)).astype(int).clip(_FEWEST_SHOTS)


def _dephasing_overlap(goal: Goal, grid: ProbeGrid) -> float:
    """The largest I_Z: that of a sine on the first root, at the top or at the weak probe."""
    frequency = grid.frequencies / grid.duration
    if goal.checks:
        frequency = min(frequency, math.sqrt(AIMED_POWER) * goal.max_rabi_mhz * 1e6 / _FIRST_ROOT)
    sine = _FIRST_ROOT * 2 * np.pi * frequency * np.sin(np.linspace(0, np.pi, 50))
    return Dephasing.of(goal).overlap(sine, frequency, grid.duration)


def _probes(goal: Goal, grid: ProbeGrid, target: float) -> WaveformTable:
    rates = np.empty((grid.frequencies, grid.samples))
    for cycles in range(1, grid.frequencies + 1):
        mean_square = 0.9 if 3 * cycles <= grid.frequencies else 0.5  # of a flat top, and a sine
        limit = math.sqrt(4 * target / (goal.level_per_hz * grid.duration * mean_square))
        limit = min(grid.max_rabi, max(limit, 1.02 * _FIRST_ROOT * grid.modulation(cycles)))
        rates[cycles - 1] = flat_top_probe(dataclasses.replace(grid, max_rabi=limit), cycles)[0]
    return tabulate(rates, grid.dt, np.arange(1, grid.frequencies + 1) / grid.duration)


def _shared_out(total: int, worth: Array, fewest: Array) -> Array:
    """Shots in proportion to `worth` but no fewer than `fewest`, alike for the two signs."""
    worth = np.sqrt((worth**2).reshape(-1, 2).mean(axis=1)).repeat(2)
    if fewest.sum() > total:
        raise InputError(f"shots: {total:,} are too few. This band needs {fewest.sum():,}.")
    low, high = 0.0, total / worth.sum()
    for _ in range(50):
        middle = (low + high) / 2
        is_over = np.maximum(middle * worth, fewest).sum() > total
        low, high = (low, middle) if is_over else (middle, high)
    return np.maximum(low * worth, fewest).astype(int)
