"""Choosing an experiment: the probes' length and amplitudes, and the shots of each row.

A weak noise gives an overlap that grows with the length, at no cost in shot noise. So the probes
may be k times as long as 1/(bin width), with k of them to a bin, until T1 or saturation stops it.
"""

import dataclasses
import math

import numpy as np

from qcns.arrays import Array
from qcns.config.options import Goal
from qcns.datasets.probabilities import (
    AXES,
    SIGNS,
    IdleRows,
    Probabilities,
    References,
    binomial_stderr,
    idle_rows,
)
from qcns.datasets.waveforms import PlannedTable, WaveformTable
from qcns.design.probes import ProbeGrid, flat_top_probe
from qcns.design.waveforms import tabulate
from qcns.errors import InputError
from qcns.limits import MOST_BINS, MOST_WAVEFORM_VALUES
from qcns.noise.spectrum import NoiseSpectrum
from qcns.qubit import ReadoutError
from qcns.reconstruction.binning import fit_bins
from qcns.reconstruction.calibration import calibrate
from qcns.reconstruction.estimators import amplitude_overlaps
from qcns.reconstruction.response import Response, bin_response

_MARGIN = 3  # the noise may be this many times the guess
_LARGEST_OVERLAP = 0.33  # at the guess, which leaves the margin well short of saturation
_FIRST_ROOT = 2.42  # a sine's least amplitude over its frequency, with room for sampling
_LENGTHS = (1, 2, 3, 4, 6, 8, 12, 16)
_MOST_PROBES = 400  # unless the bins alone are more
_FEWEST_SHOTS = 30
_IDLE_CELLS = 40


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
    response = bin_response(table, goal.bin_width_hz, bins)
    idle = idle_rows(table.duration, table.dt)
    overlap = goal.level_per_hz * (response.response.sum(axis=1) + response.response_above)
    read = _expected(goal, response, overlap, idle)

    # Neyman's allocation: each row gets shots in proportion to what one shot of it leaves unknown.
    fewest = np.full(len(read), _FEWEST_SHOTS)
    transverse = _unsaturating_shots(goal, table.duration, overlap)
    fewest[: 6 * len(overlap)] = (
        np.outer(transverse, [0, 0, 1, 1, 1, 1]).ravel().clip(_FEWEST_SHOTS)
    )
    shots = np.full(len(read), max(_FEWEST_SHOTS, goal.shots // len(read)))
    for _ in range(3):  # a row that is all but certain has an error that falls faster than 1/√shots
        variances = _forecast(response, idle, read, shots)[1]
        shots = _shared_out(goal.shots, np.sqrt(variances * shots), fewest)
    stderr = _forecast(response, idle, read, shots)[0]
    rate = goal.shots_per_second
    return PlannedTable(
        **vars(table.made_with({"plan": goal.model_dump(), "probes": {"families": ["flat_top"]}})),
        axis=np.array(AXES),
        shots=shots[: 6 * len(overlap) : 2].reshape(-1, 3),
        idle_axis=np.array(AXES)[idle.axis],
        idle_sign=idle.sign,
        idle_delay=idle.delay,
        idle_shots=shots[6 * len(overlap) :],
        frequency=response.frequency,
        forecast_stderr=stderr,
        forecast_overlap=overlap,
        run_time=rate and shots.sum() / rate,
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
        for target in _LARGEST_OVERLAP * 0.7 ** np.arange(8):
            overlap = np.clip(target, weakest, max(weakest[-1], per_square * grid.max_rabi**2))
            needed = (4 * _unsaturating_shots(goal, duration, overlap) + 2 * _FEWEST_SHOTS).sum()
            if needed + _IDLE_CELLS * _FEWEST_SHOTS > 0.9 * goal.shots:
                obstacle = (
                    f"shots: {goal.shots:,} are too few for {bins} bins. Add shots, or widen the "
                    "bins."
                )
                continue
            harmed = _dephasing_overlap(goal, grid) ** 2 / 3 > 0.02 * overlap.min()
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
    """I_Z at the highest probe's frequency, if T2 comes from 1/f noise."""
    if not goal.t2_us:
        return 0.0
    t2, top = goal.t2_us / 1e6, grid.frequencies / grid.duration
    shape = {"model": "one_over_f", "level_per_hz": 1, "low_cutoff_mhz": 1e-7 / t2}
    noise = NoiseSpectrum.from_settings([shape | {"cutoff_mhz": max(4 * top, 100 / t2) / 1e6}])
    return float(noise.with_t2(t2).band_average(np.array([top, 3 * top]))[0] * grid.duration)


def _probes(goal: Goal, grid: ProbeGrid, target: float) -> WaveformTable:
    rates = np.empty((grid.frequencies, grid.samples))
    for cycles in range(1, grid.frequencies + 1):
        mean_square = 0.9 if 3 * cycles <= grid.frequencies else 0.5  # of a flat top, and a sine
        limit = math.sqrt(4 * target / (goal.level_per_hz * grid.duration * mean_square))
        limit = min(grid.max_rabi, max(limit, 1.02 * _FIRST_ROOT * grid.modulation(cycles)))
        rates[cycles - 1] = flat_top_probe(dataclasses.replace(grid, max_rabi=limit), cycles)[0]
    return tabulate(rates, grid.dt, np.arange(1, grid.frequencies + 1) / grid.duration)


def _expected(goal: Goal, response: Response, overlap: Array, idle: IdleRows) -> Array:
    """The probability of each row: six for each probe, and then the idle rows."""
    t1, t2 = ((time or math.inf) / 1e6 for time in (goal.t1_us, goal.t2_us))
    decay = response.duration / t1
    across = np.exp(-2 * overlap - 0.75 * decay) * np.cosh(decay / 4 * response.anisotropy)
    diagonal = np.stack([np.full(len(overlap), np.exp(-decay / 2)), across, across], axis=1)
    relaxed = np.exp(-idle.delay / t1)
    waited = np.where(
        idle.axis == 2,
        relaxed + idle.sign * (1 - relaxed),
        np.sqrt(relaxed) * np.exp(-((idle.delay / t2) ** 2)),
    )
    signs = np.append(np.tile(SIGNS, diagonal.size), idle.sign)
    readout = ReadoutError(**goal.readout_error.model_dump())
    return readout.apply((1 + np.append(diagonal.repeat(2), waited)) / 2, signs)


def _forecast(response: Response, idle: IdleRows, read: Array, shots: Array) -> tuple[Array, Array]:
    """Each bin's error by the real reconstruction, and each row's part of their summed variance."""
    stderr, cells = binomial_stderr(read, shots), 6 * len(response.probe)
    references = References(idle.axis, idle.sign, idle.delay, read[cells:], stderr[cells:])
    by_probe = read[:cells].reshape(-1, 3, 2), stderr[:cells].reshape(-1, 3, 2)
    measured = Probabilities(*by_probe, references=references)
    estimate = amplitude_overlaps(measured, response, calibrate(measured))["corrected"]
    [fit] = fit_bins(response.to_amplitude_noise(), {"forecast": estimate}, has_errors=True)
    of_probes = (estimate.errors.gradient * by_probe[1]) ** 2 * (fit.gain**2).sum(axis=0)[
        :, None, None
    ]
    return fit.stderr, np.append(of_probes, ((fit.shared @ fit.gain.T) ** 2).sum(axis=1))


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
