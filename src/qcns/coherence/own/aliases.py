"""Resolve the aliases of a fringe frequency, with the help of a more finely sampled curve."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcns.coherence.curves import Curve

_GRID_TOLERANCE = 0.02  # of a step, by which evenly spaced times may be off, as from rounding
_AGREEING_SIGMAS = 4  # standard errors, within which two curves have the same frequency


class Fringes(NamedTuple):
    """The fringe `frequency` of a `curve` with only one such frequency, and its `stderr`, in Hz."""

    curve: Curve
    frequency: float
    stderr: float


class Frequency(NamedTuple):
    """A fringe frequency in Hz to start a fit from. A finite `stderr` also makes it a prior."""

    hertz: float
    stderr: float = math.inf


def better_frequency(own: Fringes, of_all_curves: Sequence[Fringes]) -> Frequency | None:
    """The alias of a curve's fringe frequency that agrees with the most finely sampled curve.

    `own` holds the decay curve and its fitted frequency, and `of_all_curves` holds the same for
    every curve with one fringe frequency. The result is None if no alias agrees, if the frequency
    needs no change, or if the curve's times are not evenly spaced. At the Nyquist frequency two
    aliases merge, and the result is the frequency of the finely sampled curve. Ramsey curves are
    compared only with each other, since a detuning gives fringes to them alone.
    """
    time = own.curve.time
    sample_rate = (len(time) - 1) / np.ptp(time)
    off_grid = (time - time[0]) * sample_rate - np.arange(len(time))
    if np.abs(off_grid).max() > _GRID_TOLERANCE:
        return None

    alike = [other for other in of_all_curves if other.curve.is_ramsey == own.curve.is_ramsey]
    finest = min(alike, key=lambda other: np.median(np.diff(other.curve.time)))
    multiple = sample_rate * round(finest.frequency / sample_rate)
    alias = multiple + math.copysign(own.frequency, finest.frequency - multiple)
    agrees = abs(alias - finest.frequency) < _AGREEING_SIGMAS * math.hypot(
        own.stderr, finest.stderr
    )
    if not agrees or finest is own:
        return None
    is_at_nyquist = abs(2 * own.frequency - sample_rate) * np.ptp(time) < 1
    if is_at_nyquist:
        return Frequency(finest.frequency, finest.stderr)
    return Frequency(float(alias)) if multiple else None
