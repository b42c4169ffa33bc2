"""The points, cut into curves. A curve is the rows of one sequence and one number of pulses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qcns.arrays import Array
from qcns.coherence.known_readout import Scale, scales_of
from qcns.datasets.points import Points
from qcns.datasets.probabilities import binomial_stderr

_WILD_READINGS = 3  # at either end of the range, such as a 9999 that stands for no reading
_FEWEST_FOR_WILD = 13  # points, so that over half are left without those
_WILD = 10  # times the range of the rest, past which they count no further
_LARGEST_CORRECTION = 2  # of a count's error, so that a poor model cannot spoil the weights


@dataclass(frozen=True)
class Curve:
    """One curve. Its arrays are (point,), in the order of the `time` in s, and are as in `Points`.

    `name` is for messages, and `rows` holds the position of each point among all the points.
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
    lopsided: Array

    @property
    def has_errors(self) -> bool:
        """Whether the points came with errors or with shots."""
        return not np.isnan(self.stderr).any()

    @cached_property
    def spread(self) -> float:
        """The range of the readings, which is never zero. A few wild ones hardly count."""
        spread = np.ptp(self.value)
        if len(self.value) >= _FEWEST_FOR_WILD:
            of_the_rest = np.ptp(np.sort(self.value)[_WILD_READINGS:-_WILD_READINGS])
            spread = min(spread, _WILD * of_the_rest) or spread
        return float(spread or np.abs(self.value).max() or 1)


def curves_of(points: Points) -> list[Curve]:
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
            lopsided=points.lopsided[rows],
        )
        curves.append(curve)
    return curves


def expected_errors(stderr: Array, shots: Array, value: Array, predicted: Array) -> Array:
    """The errors of counts at their `predicted` values of 2P − 1. Other errors stay as they are.

    A point's own counts would give a lucky draw a smaller error, and so bias a fit.
    """
    expected = binomial_stderr((1 + predicted) / 2, shots.clip(1))
    drawn = binomial_stderr((1 + value) / 2, shots.clip(1))
    correction = np.clip(expected / drawn, 1 / _LARGEST_CORRECTION, _LARGEST_CORRECTION)
    return stderr * np.where(shots, correction, 1)
