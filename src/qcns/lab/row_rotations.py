"""The rotations that prepare and measure a row of the sheet, for a control stack to play."""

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
    """The (angle, phase) in rad of the rotation before a row's probe, and of the one after it.

    The first takes +z to the row's state. The second takes the + state of the measured axis to +z,
    whichever sign was prepared.
    """
    before = PREPARATION[row.axis, row.sign]
    if row.measure == "z":
        return before, PREPARATION["z", 1]
    # The rotation that prepares the − state also takes the + state back to +z.
    return before, PREPARATION[row.measure, -1]
