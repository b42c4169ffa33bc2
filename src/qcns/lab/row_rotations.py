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
    """The (angle, phase) in rad of the rotation before a probe, and of the one after it.

    `row` describes one measurement. The first rotation takes +z to the state that it prepares. The
    second takes the + state of the measured axis to +z, whichever sign was prepared.
    """
    before = PREPARATION[row.axis, row.sign]
    if row.measure == "z":
        return before, PREPARATION["z", 1]
    # The rotation that prepares the − state also takes the + state back to +z.
    return before, PREPARATION[row.measure, -1]
