"""The rotations that prepare the qubit before a probe, and turn it for the readout afterwards."""

import math

from qcns.datasets.sheet import SheetRow

Rotation = tuple[float, float]  # the angle, and the phase of the axis in the xy plane, in rad

# The rotation that takes +z to each state, by the state's axis and sign.
PREPARATION: dict[tuple[str, int], Rotation] = {
    ("x", 1): (math.pi / 2, math.pi / 2),
    ("x", -1): (math.pi / 2, -math.pi / 2),
    ("y", 1): (math.pi / 2, math.pi),
    ("y", -1): (math.pi / 2, 0.0),
    ("z", 1): (0.0, 0.0),
    ("z", -1): (math.pi, 0.0),
}


def rotations(row: SheetRow) -> tuple[Rotation, Rotation]:
    """The pulses before and after the drive waveform in one measurement, as (angle, phase) in rad.

    The phase gives the axis of the rotation in the xy plane. The first pulse takes +z to the state
    that the measurement `row` prepares. The second takes the + state of the measured axis to +z for
    the readout, whichever sign was prepared.
    """
    before = PREPARATION[row.axis, row.sign]
    if row.measure == "z":
        return before, PREPARATION["z", 1]
    # The rotation that prepares the − state also takes the + state back to +z.
    return before, PREPARATION[row.measure, -1]
