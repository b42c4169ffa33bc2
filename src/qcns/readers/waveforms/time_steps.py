"""Put a user's waveforms on an even time grid. Their times may be uneven, or rounded."""

import math
from fractions import Fraction

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError
from qcns.limits import MOST_BINS, MOST_SAMPLES, MOST_WAVEFORM_VALUES
from qcns.readers.waveforms.samples import Samples

# No real waveform is assumed to have a step outside this range.
_SHORTEST_STEP_S = 1e-18
_LONGEST_STEP_S = 1e9
# A text file rounds its times. So times within this share of a step from an even grid are on it.
_ROUNDING_OF_TIMES = 0.06

# Uneven steps are compared with the shortest. Each ratio is rounded, and taken as a fraction.
_RATIO_DECIMALS = 7
_LARGEST_DENOMINATOR = 1000
_MOST_RATIOS = 1000  # that are looked at, which bounds the work
# Each uneven step must be a whole number of common steps, to within this share of one.
_COMMON_STEP_TOLERANCE = 1e-3


def even_steps(
    source: str, time: Array, rate: Array, noun: str = "probes"
) -> tuple[float, Array | None]:
    """Find one time step dt in s for waveforms whose samples, at `time`, may be unevenly spaced.

    Return dt, and how many steps of dt fill each interval between samples, or None for those counts
    if the spacing is even already. `rate` is the (waveform, time) Rabi rate. Error messages call
    the file `source`, and its waveforms `noun`.
    """
    sizes = [
        (len(rate), MOST_BINS, noun, f"Keep fewer {noun} in the file."),
        (len(time), MOST_SAMPLES, "samples in one waveform", "Use a longer time step."),
        (rate.size, MOST_WAVEFORM_VALUES, "samples in all", f"Use fewer {noun} or fewer samples."),
    ]
    for size, limit, what, cure in sizes:
        if size > limit:
            raise InputError(
                f"{source}: is too large, as it has over {limit:,} {what}, which is the most that "
                f"qcns reads from a file of waveforms. It has {size:,}. {cure}"
            )
    steps = np.diff(time)
    are_in_range = ((steps > _SHORTEST_STEP_S) & (steps < _LONGEST_STEP_S)).all()
    if len(time) < 2 or not are_in_range:
        raise InputError(
            f"{source}: needs two or more times, each later than the last. Check 'time' for "
            "repeated or missing values, and for a wrong unit."
        )

    if _is_even(time):
        mean_step = (time[-1] - time[0]) / len(steps)
        return float(f"{mean_step:.14g}"), None  # without the rounding error of the division

    _require_end_row(source, rate)
    return _common_step(source, steps, probes=len(rate))


def check_ends_of_gates(source: str, samples: Samples, *, differ_in_length: bool) -> None:
    """Raise if gates have unevenly spaced `samples`, and it is unclear when they end.

    The length of the last step is then unknown, so the last sample may only mark the end. The gates
    must not `differ_in_length`, and their drive about y must end with 0. The drive about x is
    checked elsewhere. `source` names the file.
    """
    if _is_even(samples.time):
        return
    if differ_in_length:
        raise InputError(
            f"{source}: the gates differ in length, and their time steps are uneven. qcns cannot "
            "read such a file. Give the gates even steps, or save each gate in a file of its own."
        )
    if samples.quadrature is not None:
        _require_end_row(source, samples.quadrature)


def on_even_steps(values: Array, repeats: Array | None) -> Array:
    """Put (waveform, time) `values` on an even time grid, by repeating each sample.

    `repeats` says how many even steps each sample lasts, or is None if the grid is even already. If
    it is given, the last sample only marks the end, and is dropped.
    """
    if repeats is None:
        return values
    return np.repeat(values[:, :-1], repeats, axis=1)


def _require_end_row(source: str, rate: Array) -> None:
    """Raise unless each waveform's last Rabi `rate` is 0, as uneven time steps require.

    That sample marks the time at which the waveform ends. `source` names the file.
    """
    if rate[:, -1].any():
        raise InputError(
            f"{source}: the time steps are uneven, so the length of the last is unknown. Add one "
            "more sample at the time when the waveform ends, with a Rabi rate of 0."
        )


def _is_even(time: Array) -> bool:
    """Whether some rising times lie on an even grid, but for their rounding."""
    mean_step = (time[-1] - time[0]) / (len(time) - 1)
    distance_from_grid = np.abs(time - time[0] - mean_step * np.arange(len(time))).max()
    return bool(distance_from_grid < _ROUNDING_OF_TIMES * mean_step)


def _common_step(source: str, steps: Array, probes: int) -> tuple[float, Array]:
    """Return the longest time step that divides all the uneven `steps`, and how often it fits each.

    Raise an InputError that names the file `source` if there is none, or if it gives too many
    samples. That limit depends on `probes`, the number of waveforms.
    """
    shortest = steps.min()
    ratios = np.unique(np.round(steps / shortest, _RATIO_DECIMALS))
    denominators = [
        Fraction(ratio).limit_denominator(_LARGEST_DENOMINATOR).denominator
        for ratio in ratios[:_MOST_RATIOS]
    ]
    pieces_of_shortest = min(math.lcm(*denominators), MOST_SAMPLES)
    dt = shortest / pieces_of_shortest

    repeats = np.rint(steps / dt)
    most_samples = min(MOST_SAMPLES, MOST_WAVEFORM_VALUES // probes)
    largest_remainder = np.abs(steps / dt - repeats).max()
    if repeats.sum() > most_samples or largest_remainder > _COMMON_STEP_TOLERANCE:
        raise InputError(
            f"{source}: the times share no common step that is long enough, so qcns cannot put the "
            f"waveforms on an even time grid of at most {most_samples:,} samples. Round the times "
            "to multiples of the clock period of your waveform generator (AWG)."
        )
    return float(dt), repeats.astype(int)
