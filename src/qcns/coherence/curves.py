"""Split the measured points into decay curves, one for each sequence and number of pulses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcns.arrays import Array
from qcns.coherence.known_readout import Scale, scales_of
from qcns.datasets.points import Points
from qcns.datasets.probabilities import binomial_stderr

_EXTREME_READINGS = 3  # at either end of the range, such as a 9999 that stands for no reading
_FEWEST_TO_TRIM = 13  # points, so that over half are left without the extreme readings
_LARGEST_RANGE_RATIO = 10  # of a curve's range to its range without the extreme readings
_LARGEST_CORRECTION = 2  # factor on a count's error, so that a poor model cannot spoil the weights


@dataclass(frozen=True)
class Curve:
    """One decay curve: the points of one sequence and one number of pulses, from one file.

    The arrays have one entry for each point, in the order of the `time` in s. A point should read
    `value` = `mean_sign`·offset + contrast·W, for the coherence W. `mean_sign` is the mean sign of
    the prepared states, so it is 0 where both were prepared. `stderr` is NaN if it is unknown.

    `scale` is what is known of the offset and the contrast. `name` is for messages, and `rows`
    holds the position of each point among the points of all the curves.
    """

    name: str
    sequence: str
    pulses: int
    rows: Array
    is_t1: bool
    is_ramsey: bool
    scale: Scale
    time: Array
    value: Array
    stderr: Array
    repeats: Array
    shots: Array
    mean_sign: Array

    @property
    def has_errors(self) -> bool:
        """Whether each point has a standard error, either stated or from its number of shots."""
        return not np.isnan(self.stderr).any()

    @cached_property
    def reading_range(self) -> float:
        """The range of the curve's readings, never zero. A few extreme readings hardly count."""
        extent = np.ptp(self.value)
        if len(self.value) >= _FEWEST_TO_TRIM:
            trimmed = np.ptp(np.sort(self.value)[_EXTREME_READINGS:-_EXTREME_READINGS])
            extent = min(extent, _LARGEST_RANGE_RATIO * trimmed) or extent
        return float(extent or np.abs(self.value).max() or 1)


def curves_of(points: Points) -> list[Curve]:
    """Split a table of measured `points` into decay curves, such as a T1, a Ramsey and an echo.

    Each curve has one sequence and one number of pulses. It also carries what is known of the
    offset and the contrast in: reading = offset + contrast × coherence.
    """
    scales, scale_of_row = scales_of(points)
    dephases = points.sequences.dephases()
    is_ramsey = points.sequences.is_ramsey()
    curves = []
    for number, first in enumerate(points.first_rows):
        rows = np.flatnonzero(points.curve == number)
        curve = Curve(
            name=points.curve_name(number),
            sequence=str(points.sequences.names()[first]),
            pulses=int(points.sequences.pulses[first]),
            rows=rows,
            is_t1=not dephases[first],
            is_ramsey=bool(is_ramsey[first]),
            scale=scales[scale_of_row[first]],
            time=points.sequences.duration[rows],
            value=points.value[rows],
            stderr=points.stderr[rows],
            repeats=points.repeats[rows],
            shots=points.shots[rows],
            mean_sign=points.mean_sign[rows],
        )
        curves.append(curve)
    return curves


def expected_errors(stderr: Array, shots: Array, value: Array, predicted: Array) -> Array:
    """Rescale the shot-noise errors `stderr` from the measured values to the `predicted` values.

    `value` and `predicted` are 2P − 1, for a probability P. A binomial error that is taken from a
    point's own counts is smaller for a lucky draw, and so would bias a fit. A point with no `shots`
    keeps its `stderr`.
    """
    expected = binomial_stderr((1 + predicted) / 2, shots.clip(1))
    drawn = binomial_stderr((1 + value) / 2, shots.clip(1))
    correction = np.clip(expected / drawn, 1 / _LARGEST_CORRECTION, _LARGEST_CORRECTION)
    return stderr * np.where(shots, correction, 1)
