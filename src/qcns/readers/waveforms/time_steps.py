"""The time grid of a user's waveforms, which may be uneven or rounded by a text file."""

import math
from fractions import Fraction

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError
from qcns.limits import MOST_BINS, MOST_SAMPLES, MOST_WAVEFORM_VALUES


def even_steps(source: str, time: Array, rate: Array) -> tuple[float, Array | None]:
    """The step and, if the steps are uneven, how many equal ones each is cut into."""
    if len(rate) > MOST_BINS or len(time) > MOST_SAMPLES or rate.size > MOST_WAVEFORM_VALUES:
        raise InputError(
            f"{source}: has over {MOST_BINS:,} probes, {MOST_SAMPLES:,} samples in one, or "
            f"{MOST_WAVEFORM_VALUES:,} in all. Use fewer."
        )
    steps = np.diff(time)
    if len(time) < 2 or not ((steps > 1e-18) & (steps < 1e9)).all():
        raise InputError(
            f"{source}: needs two or more times, each later than the last. Check 'time'."
        )
    dt = (time[-1] - time[0]) / len(steps)
    if np.abs(time - time[0] - dt * np.arange(len(time))).max() < 0.06 * dt:  # as text rounds
        return float(f"{dt:.14g}"), None
    if rate[:, -1].any():
        raise InputError(
            f"{source}: the steps are uneven, so the length of the last is unknown. Add the end "
            "time, with a Rabi rate of 0."
        )
    ratios = np.unique(np.round(steps / steps.min(), 7))
    pieces = math.lcm(*(Fraction(r).limit_denominator(1000).denominator for r in ratios[:1000]))
    dt = steps.min() / min(pieces, MOST_SAMPLES)
    repeats = np.rint(steps / dt)
    most = min(MOST_SAMPLES, MOST_WAVEFORM_VALUES // len(rate))
    if repeats.sum() > most or np.abs(steps / dt - repeats).max() > 1e-3:
        raise InputError(
            f"{source}: the times share no common step. Round them to your AWG's clock."
        )
    return float(dt), repeats.astype(int)
