"""The samples of waveforms as a file gives them, before they are put on an even time grid."""

from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError

# The units are almost surely wrong if one step turns the qubit by more than this, in rad,
LARGEST_STEP_ANGLE = 1e4
# or if no waveform turns it by this much in all.
LEAST_TOTAL_ANGLE = 1e-2
# A phase this close to 0 or π, in rad, is taken as exactly that. So π may be written as 3.14.
_PHASE_TOLERANCE = 5e-3


class Drive(NamedTuple):
    """A drive's Rabi rate about x and its quadrature about y, if it has one, in rad/s."""

    rate: Array
    quadrature: Array | None


class Samples(NamedTuple):
    """Drive waveforms as a file gives them: the Rabi `rate` about x and any `quadrature` about y.

    Both are (waveform, time) arrays in rad/s. `probe` holds the waveforms' numbers, and `time` is
    in s.
    """

    probe: Array
    time: Array
    rate: Array
    quadrature: Array | None

    def in_order(self) -> "Samples":
        """Return these drive waveforms sorted by their numbers, and their samples by time."""
        rows = self.probe.argsort()
        columns = self.time.argsort()
        cells = np.ix_(rows, columns)
        quadrature = None if self.quadrature is None else self.quadrature[cells]
        return Samples(self.probe[rows], self.time[columns], self.rate[cells], quadrature)


def with_phase(source: str, drive: Drive, phase: Array) -> Drive:
    """Return `drive` with its Rabi rate about x negated wherever its `phase` is π.

    A waveform that measures noise must drive about x. So any phase but 0 or π raises an InputError,
    which names the file `source`, unless the rate is 0 there.
    """
    is_about_x = np.abs(np.sin(phase)) < _PHASE_TOLERANCE
    is_off_axis = ~is_about_x & (drive.rate != 0)
    if is_off_axis.any():
        raise InputError(
            f"{source}: has a phase of {phase[is_off_axis][0]:.4g} rad, but a probe waveform must "
            "drive about x, as qcns measures the noise with such drives only. Use phases of 0 and "
            "π only. If the phases are in degrees, write (deg) in the header, as in 'phase (deg)'."
        )
    sign = np.where(np.cos(phase) < 0, -1, 1)
    return Drive(drive.rate * sign, drive.quadrature)


def unknown_numbers(source: str, name: str) -> InputError:
    """Return the InputError for an unknown column or variable that may be part of the drive.

    `source` names the waveform file, and `name` is the column or the variable.
    """
    return InputError(
        f"{source}: '{name[:40]}' holds numbers that qcns cannot take into account, as it does not "
        "know that name. If they change the drive, include their effect in the Rabi rate. Then "
        "delete them from the file."
    )
