"""Choose the length and the amplitudes of a planned experiment's probes.

A weak noise gives an overlap that grows with the length, at no cost in shot noise. So the probes
may be k times as long as 1/(bin width), with k of them to a bin, until T1 or saturation stops it.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.config.options import Goal
from qcns.datasets.waveforms import WaveformTable
from qcns.design.drive_checks import AIMED_POWER
from qcns.design.probes import ProbeGrid, flat_top_probe
from qcns.design.waveforms import tabulate
from qcns.errors import InputError
from qcns.limits import MOST_WAVEFORM_VALUES
from qcns.planning.forecast import Dephasing
from qcns.planning.shot_allocation import X_DECAY, YZ_DECAY, driven_contrast, has_enough_shots

FIRST_ROOT = 2.42  # a sine's least amplitude over its frequency: J₀'s root, with room for sampling

# The designs that are compared. The values from here on are assumptions, unless a reason is given.
_LENGTHS = (1, 2, 3, 4, 6, 8, 12, 16)  # of the probes, in units of 1/(bin width)
_LARGEST_OVERLAP = 0.33  # at the guessed level; three times that is still short of saturation
_TARGET_OVERLAPS = _LARGEST_OVERLAP * 0.7 ** np.arange(8)
_SATURATING_OVERLAP = 1.2 * _LARGEST_OVERLAP  # too much, even for a probe that cannot be weaker

# The limits on probes that are longer than 1/(bin width)
_MOST_PROBES = 400
_MOST_T1_TIMES = 1.5
_MOST_T2_TIMES = 4
_MOST_VALUES = MOST_WAVEFORM_VALUES / 10
_HARMLESS_BIAS = 0.02  # from dephasing, as a share of the overlap
# The limit on any probe
_USELESS_T1_TIMES = 4

_STEPS_PER_RABI_CYCLE = 20  # so a step turns the qubit by under a third of a radian
_SINE_SAMPLES = 50  # of a half cycle, over which the dephasing that a sine feels is averaged
_AMPLITUDE_ROOM = 1.02  # a probe's Rabi limit is at least this times the amplitude of its sine
# A probe's mean square over its peak squared. The lowest third of the probes have flat tops.
_FLAT_TOP_MEAN_SQUARE = 0.9
_SINE_MEAN_SQUARE = 0.5

_TOO_MANY_SAMPLES = (
    "bin_width_hz: the probes would have too many samples, as narrow bins need long probes. Widen "
    "the bins."
)
_SATURATED = (
    "level_per_hz: noise of three times this level saturates the highest probe. The plan allows "
    "for that much noise, but it would leave too little signal in the probe of the highest "
    "frequency. Widen the bins, or lower max_frequency_hz."
)


class _Design(NamedTuple):
    """One candidate for a plan's probes: their grid, and the overlap I_Ω that each one aims at.

    `is_biased` marks long probes that dephasing would bias. `relative_error` is the overlaps' RMS
    relative error for one shot.
    """

    grid: ProbeGrid
    target_overlap: float
    is_biased: bool
    relative_error: float


def choose_probes(goal: Goal, bins: int) -> WaveformTable:
    """The `flat_top` probes that measure the goal's `bins` with the least shot noise."""
    designs = _feasible_designs(goal, bins)
    best = min(designs, key=lambda design: (design.is_biased, design.relative_error))
    return _flat_top_probes(goal, best.grid, best.target_overlap)


def _feasible_designs(goal: Goal, bins: int) -> list[_Design]:
    """List the candidate sets of probes that meet a plan's goal.

    Each candidate has a probe length, and an overlap I_Ω with the noise that its probes aim at. If
    there is none, this raises an `InputError` that says why.
    """
    designs = []
    obstacles = []
    lacks_shots = False
    for length in _LENGTHS:
        grid = _grid(goal, bins, length)
        is_lengthened = length > 1
        if is_lengthened and not _may_lengthen(goal, grid):
            continue
        most_values = _MOST_VALUES if is_lengthened else MOST_WAVEFORM_VALUES
        if grid.frequencies * grid.samples > most_values:
            obstacles.append(_TOO_MANY_SAMPLES)
            continue
        if grid.duration * 1e6 > _USELESS_T1_TIMES * (goal.t1_us or math.inf):
            raise InputError(
                "bin_width_hz: such narrow bins need probes over four times as long as T1, so "
                "relaxation would leave almost no signal. Widen the bins."
            )
        if _weakest_overlaps(goal, grid)[-1] > _SATURATING_OVERLAP:
            obstacles.append(_SATURATED)
            continue
        affordable = _affordable_designs(goal, grid, is_lengthened=is_lengthened)
        if not affordable:
            lacks_shots = True
        designs += affordable

    if designs:
        return designs
    if lacks_shots:
        raise InputError(
            f"shots: {goal.shots:,} are too few for {bins} bins. Add shots, or widen the bins."
        )
    raise InputError(obstacles[0])


def _may_lengthen(goal: Goal, grid: ProbeGrid) -> bool:
    """Whether T1, T2, the count of probes and the Rabi limit allow a `grid` of longer probes."""
    t1_limit_us = _MOST_T1_TIMES * (goal.t1_us or math.inf)
    t2_limit_us = _MOST_T2_TIMES * (goal.t2_us or math.inf)
    return (
        grid.duration * 1e6 <= min(t1_limit_us, t2_limit_us)
        and grid.frequencies <= _MOST_PROBES
        and FIRST_ROOT * grid.modulation(grid.frequencies) <= grid.max_rabi
    )


def _affordable_designs(goal: Goal, grid: ProbeGrid, *, is_lengthened: bool) -> list[_Design]:
    """List the candidate sets of probes on one `grid` for which the goal has enough shots.

    The candidates differ in the overlap I_Ω with the noise that their probes aim at.
    `is_lengthened` says that the probes last longer than 1/(bin width).
    """
    weakest = _weakest_overlaps(goal, grid)
    strongest = max(weakest[-1], _sine_overlap(goal, grid, grid.max_rabi))
    dephasing_bias = _dephasing_overlap(goal, grid) ** 2 / 3
    designs = []
    for target in _TARGET_OVERLAPS:
        overlap = np.clip(target, weakest, strongest)
        if has_enough_shots(goal, grid.duration, overlap):
            is_biased = is_lengthened and dephasing_bias > _HARMLESS_BIAS * overlap.min()
            error = _relative_error(goal, grid.duration, overlap)
            designs.append(_Design(grid, target, is_biased, error))
    return designs


def _grid(goal: Goal, bins: int, length: int) -> ProbeGrid:
    """The time steps and the frequencies of probes that last `length`/(bin width)."""
    duration = length / goal.bin_width_hz
    longest_step = 1 / (_STEPS_PER_RABI_CYCLE * 1e6 * goal.max_rabi_mhz)
    step = _round_down(longest_step)
    samples = math.ceil(duration / step - 1e-6)  # a rounding error must not add a sample
    probes = length * bins + (length - 1) // 2  # up to the upper edge of the last bin
    return ProbeGrid(samples, duration / samples, probes, 2e6 * np.pi * goal.max_rabi_mhz)


def _round_down(value: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is not above `value`, but for rounding."""
    rounding = 1e-9
    decade = 10 ** math.floor(math.log10(value) + rounding)
    candidates = [digit * decade for digit in (1, 2, 5)]
    return max(candidate for candidate in candidates if candidate <= value * (1 + rounding))


def _sine_overlap(goal: Goal, grid: ProbeGrid, amplitude: float | Array) -> Array:
    """The overlap I_Ω = S T Ω₀²/8 of a sine of `amplitude` Ω₀ in rad/s, at the guessed level S."""
    return np.asarray(goal.level_per_hz * grid.duration / 8 * amplitude**2)


def _weakest_overlaps(goal: Goal, grid: ProbeGrid) -> Array:
    """The least overlap I_Ω with the guessed noise that each probe can have: (probe,).

    The weakest probe that is blind to detuning is a sine whose amplitude, over its angular
    frequency, is the first root of the Bessel function J₀.
    """
    cycles = np.arange(1, grid.frequencies + 1)
    return _sine_overlap(goal, grid, FIRST_ROOT * grid.modulation(1) * cycles)


def _relative_error(goal: Goal, duration: float, overlap: Array) -> float:
    """The RMS relative error of the probes' overlaps I_Ω, if each probe had just one shot.

    The shots are taken to be shared among the measured axes in the best way. `duration` is the
    probes' length in s.
    """
    x_signal = driven_contrast(goal, duration, X_DECAY)
    yz_signal = driven_contrast(goal, duration, YZ_DECAY) * np.exp(-2 * overlap)
    x_error = np.sqrt(1 - x_signal**2) / (2 * x_signal)
    yz_error = np.sqrt(1 - yz_signal**2) / yz_signal
    return float(np.sqrt(np.mean(((x_error + yz_error) / overlap) ** 2)))


def _dephasing_overlap(goal: Goal, grid: ProbeGrid) -> float:
    """The largest dephasing overlap I_Z among a grid's probes.

    It is taken from a sine on the first root of J₀, at the frequency of the highest probe or, with
    the checks, of the weak probe if that is lower.
    """
    frequency = grid.frequencies / grid.duration
    if goal.checks:
        weak_frequency = math.sqrt(AIMED_POWER) * goal.max_rabi_mhz * 1e6 / FIRST_ROOT
        frequency = min(frequency, weak_frequency)
    amplitude = FIRST_ROOT * 2 * np.pi * frequency
    half_cycle = amplitude * np.sin(np.linspace(0, np.pi, _SINE_SAMPLES))
    return Dephasing.of(goal).overlap(half_cycle, frequency, grid.duration)


def _flat_top_probes(goal: Goal, grid: ProbeGrid, target_overlap: float) -> WaveformTable:
    """Make a grid's `flat_top` probes, each with an overlap near the target if its limits allow."""
    rates = np.empty((grid.frequencies, grid.samples))
    for cycles in range(1, grid.frequencies + 1):
        has_flat_top = 3 * cycles <= grid.frequencies
        mean_square = _FLAT_TOP_MEAN_SQUARE if has_flat_top else _SINE_MEAN_SQUARE
        # Under white noise of level S, the overlap is I_Ω = S T ⟨Ω²⟩/4.
        wanted = math.sqrt(4 * target_overlap / (goal.level_per_hz * grid.duration * mean_square))
        least = _AMPLITUDE_ROOM * FIRST_ROOT * grid.modulation(cycles)
        limit = min(grid.max_rabi, max(wanted, least))
        rates[cycles - 1] = flat_top_probe(dataclasses.replace(grid, max_rabi=limit), cycles)[0]
    frequency = np.arange(1, grid.frequencies + 1) / grid.duration
    return tabulate(rates, grid.dt, frequency)
