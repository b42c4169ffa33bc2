"""Detect a run that was stopped early, and left zeros at the end of its array of readings."""

import numpy as np

from qcns.readers.tables.columns import Table

_FEWEST_ZEROS = 2  # at the end; one may be a calibration point
_FEWEST_MEASURED = 5  # points, from which their steps are known
# A curve that has decayed to zero gets there in steps of its usual size. This is five times that.
_JUMP = 5


def without_zero_tail(table: Table, names: list[str]) -> Table:
    """Mark a table's last readings as not measured, if they jump to exactly 0 and stay there.

    Such zeros are what a stopped run leaves in an array that it did not fill. They must be in all
    the columns `names`, which hold the readings. The table is returned with those cells emptied and
    a warning attached, or else unchanged.
    """
    readings = np.stack([table.numbers_or_nan(name) for name in names], axis=1)
    is_zero = (readings == 0).all(axis=1)
    measured = len(table) - int(np.argmin(is_zero[::-1]))
    zeros = len(table) - measured
    # Counts of few shots are often 0, and then they were so earlier too.
    if zeros < _FEWEST_ZEROS or measured < _FEWEST_MEASURED or is_zero[:measured].any():
        return table
    last_points = readings[measured - _FEWEST_MEASURED : measured]
    usual_step = np.median(np.linalg.norm(np.diff(last_points, axis=0), axis=1))
    if not np.linalg.norm(last_points[-1]) > _JUMP * usual_step:
        return table
    first_row = table.row_numbers[measured]
    is_measured = np.arange(len(table)) < measured
    for name in names:
        table = table.emptied(name, ~is_measured)
    return table.with_note(
        f"its last {zeros} readings, from row {first_row}, jump to exactly 0, as in a run that was "
        "stopped. They count as not measured"
    )
