"""Evenly spaced points cannot tell a frequency from its aliases, but a finer curve can."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcns.coherence.curves import Curve

_EVEN = 0.02  # of a step, by which a time may be off the grid. Rounded times are off by less
_AGREEING = 4  # standard errors, within which two curves have the same frequency


class Fringes(NamedTuple):
    """The one tone of a `curve`, with its `frequency` and `stderr` in Hz."""

    curve: Curve
    frequency: float
    stderr: float


class Frequency(NamedTuple):
    """A frequency to fit from, and its `stderr` if it must also serve as a prior."""

    hertz: float
    stderr: float = math.inf


def better_frequency(own: Fringes, every: Sequence[Fringes]) -> Frequency | None:
    """The alias that agrees with the most finely spaced curve, if there is such an alias.

    At the Nyquist frequency two aliases merge, and the curve must take the other's frequency.
    Ramsey curves are compared only with each other, since a detuning gives fringes to them alone.
    """
    time = own.curve.time
    sample_rate = (len(time) - 1) / np.ptp(time)
    off_grid = (time - time[0]) * sample_rate - np.arange(len(time))
    if np.abs(off_grid).max() > _EVEN:
        return None

    alike = [other for other in every if other.curve.is_ramsey == own.curve.is_ramsey]
    finest = min(alike, key=lambda other: np.median(np.diff(other.curve.time)))
    multiple = sample_rate * round(finest.frequency / sample_rate)
    alias = multiple + math.copysign(own.frequency, finest.frequency - multiple)
    agrees = abs(alias - finest.frequency) < _AGREEING * math.hypot(own.stderr, finest.stderr)
    if not agrees or finest is own:
        return None
    if abs(2 * own.frequency - sample_rate) * np.ptp(time) < 1:
        return Frequency(finest.frequency, finest.stderr)
    return Frequency(float(alias)) if multiple else None
