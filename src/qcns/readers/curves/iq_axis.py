"""Find the direction in the IQ plane along which a qubit's two states differ."""

import numpy as np

from qcns.arrays import Array

_ALIKE = np.cos(np.radians(8))  # of two directions. Using one for the other loses 1% of a signal


class IqAxis:
    """Projects each file's IQ readings on the line in the IQ plane along which they spread.

    A file takes the direction of an earlier one if its own is nearly the same. Otherwise the noise
    in its own direction would give it another offset, although it has the same readout.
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
