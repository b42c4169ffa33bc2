"""Choose the length and the amplitudes of the drive waveforms (probes) that measure noise.

The decay that a weak noise causes grows with a probe's length, at no cost in shot noise. So the
probes may be k times as long as 1/(the width of a frequency bin), with k of them to a bin. The
limit comes when relaxation, or the noise itself, leaves too little signal.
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
    "the bins by raising bin_width_hz."
)
_SATURATED = (
    "level_per_hz: noise of three times this level saturates the highest probe. The plan allows "
    "for that much noise, but it would leave too little signal in the probe of the highest "
    "frequency. Widen the bins by raising bin_width_hz, or lower max_frequency_hz."
)


class _Design(NamedTuple):
    """One candidate set of drive waveforms for a planned measurement of amplitude noise.

    `grid` has their time steps and frequencies. `target_overlap` sets their strength: it is the I_Ω
    that each aims at, where the guessed noise shrinks the signal by exp(−2 I_Ω). `is_biased` marks
    long waveforms whose result dephasing would bias. `relative_error` is the RMS relative error of
    the measured I_Ω for one shot. The best candidate is unbiased, and has the least error.
    """

    grid: ProbeGrid
    target_overlap: float
    is_biased: bool
    relative_error: float


def choose_probes(goal: Goal, bins: int) -> WaveformTable:
    """The drive waveforms that measure a spectrum of amplitude noise with the least shot noise.

    The spectrum has this number of frequency `bins`. `goal` holds the user's bin width, total
    shots, guess of the noise level, and qubit.
    """
    designs = _feasible_designs(goal, bins)
    best = min(designs, key=lambda design: (design.is_biased, design.relative_error))
    return _flat_top_probes(goal, best.grid, best.target_overlap)


def _feasible_designs(goal: Goal, bins: int) -> list[_Design]:
    """List the candidate sets of drive waveforms that can measure this many frequency `bins`.

    The candidates differ in length and strength. Each keeps to the user's `goal`: the total shots,
    the highest Rabi rate, T1 and the guessed noise level. If there is none, this raises an
    `InputError` that says why.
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
                "relaxation would leave almost no signal. Widen the bins by raising bin_width_hz."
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
            f"shots: {goal.shots:,} are too few for {bins} bins. Add shots, or widen the bins of "
            "the planned spectrum by raising bin_width_hz."
        )
    raise InputError(obstacles[0])


def _may_lengthen(goal: Goal, grid: ProbeGrid) -> bool:
    """Whether a planned experiment may use the longer drive waveforms that `grid` describes.

    Longer waveforms feel weak noise better. But they must not far outlast the T1 and T2* in the
    user's `goal`, nor be too many, nor need more than the highest allowed Rabi rate.
    """
    t1_limit_us = _MOST_T1_TIMES * (goal.t1_us or math.inf)
    t2_limit_us = _MOST_T2_TIMES * (goal.t2_us or math.inf)
    return (
        grid.duration * 1e6 <= min(t1_limit_us, t2_limit_us)
        and grid.frequencies <= _MOST_PROBES
        and FIRST_ROOT * grid.modulation(grid.frequencies) <= grid.max_rabi
    )


def _affordable_designs(goal: Goal, grid: ProbeGrid, *, is_lengthened: bool) -> list[_Design]:
    """List the candidate sets of drive waveforms for which the user's `goal` has enough shots.

    All have the time steps and frequencies of `grid`, and they differ in their strength.
    `is_lengthened` says that they last longer than 1/(the width of a frequency bin), in which case
    those that dephasing would bias are marked.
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
    """The time steps and modulation frequencies of the drive waveforms of a planned experiment.

    They last `length`/W, where W is the width of a frequency bin in the user's `goal`. There are
    about `length` waveforms for each of the spectrum's `bins`.
    """
    duration = length / goal.bin_width_hz
    longest_step = 1 / (_STEPS_PER_RABI_CYCLE * 1e6 * goal.max_rabi_mhz)
    step = _round_down(longest_step)
    samples = math.ceil(duration / step - 1e-6)  # a rounding error must not add a sample
    probes = length * bins + (length - 1) // 2  # up to the upper edge of the last bin
    return ProbeGrid(samples, duration / samples, probes, 2e6 * np.pi * goal.max_rabi_mhz)


def _round_down(value: float) -> float:
    """Round `value` down to 1, 2 or 5 times a power of ten, such as 37 to 20.

    A value that is below such a number only by floating-point error gives that number.
    """
    rounding = 1e-9
    decade = 10 ** math.floor(math.log10(value) + rounding)
    candidates = [digit * decade for digit in (1, 2, 5)]
    return max(candidate for candidate in candidates if candidate <= value * (1 + rounding))


def _sine_overlap(goal: Goal, grid: ProbeGrid, amplitude: float | Array) -> Array:
    """How much a sine drive of `amplitude` Ω₀ in rad/s feels white amplitude noise.

    Returns I_Ω = S T Ω₀²/8, such that the noise shrinks the signal by exp(−2 I_Ω). S is the user's
    guess of the noise level in `goal`, and T is the duration of `grid`.
    """
    return np.asarray(goal.level_per_hz * grid.duration / 8 * amplitude**2)


def _weakest_overlaps(goal: Goal, grid: ProbeGrid) -> Array:
    """How much the weakest usable drive at each frequency of `grid` feels the amplitude noise.

    Returns I_Ω for each, such that noise at the level guessed in `goal` shrinks the signal by
    exp(−2 I_Ω). A usable drive must be blind to detuning. The weakest is a sine whose amplitude,
    over its angular frequency, is the first root of the Bessel function J₀.
    """
    cycles = np.arange(1, grid.frequencies + 1)
    return _sine_overlap(goal, grid, FIRST_ROOT * grid.modulation(1) * cycles)


def _relative_error(goal: Goal, duration: float, overlap: Array) -> float:
    """The RMS relative error with which drive waveforms would measure noise, with one shot each.

    It serves to compare candidate experiments. `overlap` holds each waveform's I_Ω, where the noise
    shrinks its signal by exp(−2 I_Ω). `duration` is their length in s, and `goal` gives T1 and the
    readout errors. The shots are taken to be shared among the measured axes in the best way.
    """
    x_signal = driven_contrast(goal, duration, X_DECAY)
    yz_signal = driven_contrast(goal, duration, YZ_DECAY) * np.exp(-2 * overlap)
    x_error = np.sqrt(1 - x_signal**2) / (2 * x_signal)
    yz_error = np.sqrt(1 - yz_signal**2) / yz_signal
    return float(np.sqrt(np.mean(((x_error + yz_error) / overlap) ** 2)))


def _dephasing_overlap(goal: Goal, grid: ProbeGrid) -> float:
    """Estimate how much dephasing harms the drive waveforms of `grid`, for the qubit in `goal`.

    Returns I_Z, such that the Bloch vector along the drive shrinks by exp(−2 I_Z). It is that of
    the weakest sine that is blind to detuning, at the grid's highest frequency. If the experiment
    also tests the hardware with a low-power waveform, that one's frequency is used if it is lower.
    """
    frequency = grid.frequencies / grid.duration
    if goal.checks:
        weak_frequency = math.sqrt(AIMED_POWER) * goal.max_rabi_mhz * 1e6 / FIRST_ROOT
        frequency = min(frequency, weak_frequency)
    amplitude = FIRST_ROOT * 2 * np.pi * frequency
    half_cycle = amplitude * np.sin(np.linspace(0, np.pi, _SINE_SAMPLES))
    return Dephasing.of(goal).overlap(half_cycle, frequency, grid.duration)


def _flat_top_probes(goal: Goal, grid: ProbeGrid, target_overlap: float) -> WaveformTable:
    """Make a table of drive waveforms of the `flat_top` kind, one for each frequency of `grid`.

    These are smoothed square waves. Noise at the level guessed in `goal` shrinks each one's signal
    by about exp(−2 `target_overlap`). That sets its amplitude, as long as this is under the highest
    allowed Rabi rate and large enough to make the waveform blind to detuning.
    """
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
