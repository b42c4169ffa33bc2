"""Find the direction in the IQ plane along which a qubit's two states differ."""

import numpy as np

from qcns.arrays import Array

_ALIKE = np.cos(np.radians(8))  # of two directions. Using one for the other loses 1% of a signal


class IqAxis:
    """Projects each file's IQ readings on the line in the IQ plane along which they spread.

    If a file's line has nearly the same direction as an earlier file's, the earlier direction is
    used. Otherwise noise in the directions would give different offsets to files with the same
    readout.
    """

    def __init__(self) -> None:
        self._directions: list[complex] = []

    def projected(self, readings: Array) -> Array:
        """Project complex `readings` I + iQ on their principal axis, to give a real signal."""
        second_moment = np.nansum((readings - np.nanmean(readings)) ** 2)
        own = complex(np.exp(0.5j * np.angle(second_moment)))
        for direction in self._directions:
            if abs((own / direction).real) > _ALIKE:
                return (readings / direction).real
        self._directions.append(own)
        return (readings / own).real
