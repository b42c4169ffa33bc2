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


def better_alias(own: Fringes, every: Sequence[Fringes]) -> float | None:
    """The alias in Hz that agrees with the most finely spaced curve, if there is such an alias.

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
    return float(alias) if multiple and agrees else None
