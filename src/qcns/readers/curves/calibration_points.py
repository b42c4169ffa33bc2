"""Find the readings of the ground and excited states that calibrate the readout of a decay curve.

With the argument `references=N` after a file's name, the user says that these calibration points
are the last N points of each sweep through the times.
"""

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError
from qcns.readers.tables.columns import Table

# The column that says how many points follow each one in its sweep, where the table cannot show it
POINTS_AFTER = "points_after_it"


def calibration_states(table: Table, time_column: str) -> Array:
    """Mark each row: 1 for a ground-state calibration point, −1 for an excited one, and else 0.

    The user's argument `references=N` says that the last N points of each decay curve in the
    `table` calibrate the readout: N/2 in the ground state, and then N/2 in the excited state.
    `time_column` names the column of times, which shows where each curve ends.
    """
    if "references" not in table.cells:
        return np.zeros(len(table), int)
    if POINTS_AFTER in table.cells:
        following = table.numbers(POINTS_AFTER)
    else:
        following = points_after(table, time_column)
    points = int(following.max()) + 1
    count = table.cell("references", 0)
    if not count.isdecimal() or int(count) % 2 or int(count) >= points:
        raise InputError(
            f"{table.name}: references={count} must be an even number, below the {points} rows of "
            "one curve. It says how many rows at the end of the curve calibrate the readout: the "
            "first half in the ground state, and the rest excited. Correct the number."
        )
    is_excited = following < int(count) // 2
    is_reference = following < int(count)
    return np.where(is_excited, -1, is_reference.astype(int))


def points_after(table: Table, time_column: str) -> Array:
    """For each row of a `table`, count the rows that follow it in the same decay curve.

    This locates the calibration points at the end of each curve. A new curve starts wherever the
    column `time_column` begins to repeat the very same times. An empty time, which a stopped run
    leaves, matches any time.
    """
    rows = len(table)
    times, _ = table.text(time_column)
    is_filled = table.filled(time_column)
    lengths = np.arange(1, rows)
    divisors = lengths[rows % lengths == 0]
    for length in divisors:
        first_sweep = np.tile(times[:length], rows // length)
        repeats = np.array_equal(times[is_filled], first_sweep[is_filled])
        if repeats and is_filled[length:].any() and len(set(times[:length])) > 1:
            return length - 1 - np.arange(rows) % length
    return np.arange(rows)[::-1]
