"""Check a lab's table of counts for unmeasured rows, and for waiting times that were changed."""

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import PAIRS, Probabilities
from qcns.datasets.sheet import reference_rows
from qcns.datasets.waveforms import Waveforms
from qcns.errors import InputError
from qcns.readers.sheets.layouts import reading_columns
from qcns.readers.tables.columns import Table
from qcns.reconstruction.fit.references import calibrate
from qcns.reconstruction.model.bloch_map import BlochMap

# A sheet's last rows are assumed to be unmeasured if at least so many of them have no survivor,
# and each has at least so many shots.
_FEWEST_ZEROS = 3
_FEWEST_SHOTS = 20

_UNIT_SLIP = 100  # delays that are this many times too long or too short are in another unit
_DELAY_ROUNDING = 0.02  # a delay within this share of an exported one, or one step, is that delay

# The x rows contradict a T1 if R_xx misses 1 by so many standard errors, plus a share of the
# decay. That share is an assumed allowance for the model's own error.
_CONTRADICTION_IN_STDERRS = 5
_SHARE_OF_DECAY = 1 / 8


def measured_rows(table: Table, *, decays_to_zero: bool) -> tuple[Table, list[str]]:
    """Return a table of counts without its unmeasured rows, and a list of warnings about them.

    Rows with no result are dropped. So are several rows at the end in which no shot found the
    prepared state (the column `survived` is 0), unless `decays_to_zero` says that this may be real.
    """
    names = reading_columns(table) or ["survived", "probability"]
    is_filled = np.any([table.filled(name) for name in names], axis=0)
    if not is_filled.any():
        raise table.error(
            0,
            f"'{names[0]}' is empty, as in every row, so the table holds no results. Enter the "
            "measured values in that column.",
        )

    notes = []
    if not is_filled.all():
        notes.append(
            f"{np.sum(~is_filled)} of the {len(table)} rows are empty, from row "
            f"{table.row_numbers[is_filled.argmin()]}, and are still to be measured. This is the "
            "spectrum so far"
        )
        table = table.rows(is_filled)

    unmeasured = 0 if decays_to_zero else _unmeasured_last_rows(table)
    if unmeasured:
        kept = len(table) - unmeasured
        notes.append(
            f"the last {unmeasured} rows, from row {table.row_numbers[kept]}, have no survivor and "
            "look unmeasured, so they are left out. This is the spectrum so far"
        )
        table = table.rows(np.arange(kept))
    return table, notes


def check_delays(table: Table, measured: Probabilities, waveforms: Waveforms) -> list[str]:
    """Check the waiting times in a lab's `table` of counts against those that qcns asked for.

    Only rows with no drive have a waiting time. `measured` holds the table's probabilities, and the
    exported `waveforms` determine the expected times. Changed times raise an InputError if they
    seem to be in another unit, or if they give a T1 that contradicts the decay under the drive.
    Other changes give a warning in the returned list, unless the lab seems to have written its own
    table.
    """
    if measured.references is None:
        return []
    delays = np.unique(measured.references.delay)
    delays = delays[delays > 0]
    if not len(delays):
        return []
    exported = np.unique([row.delay for row in reference_rows(waveforms)])[1:]  # all but zero
    if not _are_suspect(table, delays, exported, waveforms.dt):
        return []

    finding = (
        f"the delays reach {delays[-1]:g} s, and are not those that were exported, which reach "
        f"{exported[-1]:g} s"
    )
    contradiction = _contradiction(measured, waveforms)
    is_in_another_unit = not 1 / _UNIT_SLIP < delays[-1] / exported[-1] < _UNIT_SLIP
    if contradiction or is_in_another_unit:
        raise InputError(
            f"{table.name}: {finding}.{contradiction} Restore the exported delays, or state the "
            "unit of yours in the column's header, as in delay_us. The delays are the waiting "
            "times of the rows with no drive, and qcns exported them in counts.csv."
        )
    return [f"{finding}. They are taken as they stand"]


def _unmeasured_last_rows(table: Table) -> int:
    """Count the rows at the end of a `table` of counts that seem not to be measured yet.

    These are rows in which no shot found the prepared state, so the column `survived` is 0. Return
    0 if they are so few, or have so few shots, that chance may explain them.
    """
    has_counts = {"survived", "shots"} <= set(table.cells)
    if not has_counts or len(table) <= _FEWEST_ZEROS:
        return 0
    is_zero = table.matches("survived", lambda cell: cell in ("0", "0.0", "0,0"))
    zeros = int(is_zero[::-1].argmin())  # which is 0 if no row at all has a survivor
    if zeros < _FEWEST_ZEROS:
        return 0
    last_rows = table.rows(np.arange(len(table) - zeros, len(table)))
    if last_rows.matches("shots", _are_few_shots).any():
        return 0
    return zeros


def _are_few_shots(cell: str) -> bool:
    """Whether the text `cell` from a table's column `shots` is a whole number from 1 to 19.

    With so few shots, a count of 0 may be chance, and does not show that a row was not measured.
    """
    return cell.isdecimal() and 0 < int(cell) < _FEWEST_SHOTS


def _are_suspect(table: Table, delays: Array, exported: Array, dt: float) -> bool:
    """Whether a lab's waiting times `delays` seem to be a corrupted copy of the `exported` ones.

    That is so if they differ from those that qcns exported, and are a multiple of them, are far too
    long, or are in a `table` that is marked as an export. Other times are the lab's own choice. The
    times are in s, and differences up to the waveforms' time step `dt` count as rounding.
    """
    factor = _factor_on_exported(delays, exported, dt)
    ratio_of_longest = delays[-1] / exported[-1]
    # Delays that are far too short may all lie within one step of an exported one.
    if factor == 1 and ratio_of_longest > 1 / _UNIT_SLIP:
        return False
    # A lab may write its own sheet with its own delays. Each of these shows that it did not.
    are_scaled = factor is not None
    names_an_export = table.filled("export").any()
    are_far_too_long = ratio_of_longest > _UNIT_SLIP**2
    return bool(are_scaled or names_an_export or are_far_too_long)


def _factor_on_exported(delays: Array, exported: Array, dt: float) -> float | None:
    """Find a factor c such that each of a lab's waiting times `delays` is c times an exported one.

    `exported` holds the times that qcns asked for. A c other than 1 suggests a wrong unit, and None
    means that no factor fits. The times need agree only to 2%, or to the time step `dt`.
    """
    tolerance = np.maximum(_DELAY_ROUNDING * exported, dt)
    # The longest delay may be any of the exported ones.
    for factor in [1, *(delays[-1] / exported[::-1])]:
        distance = np.abs(np.subtract.outer(delays / factor, exported))
        is_exported = (distance <= tolerance).any(axis=1)
        if is_exported.all():
            return factor
    return None


def _contradiction(measured: Probabilities, waveforms: Waveforms) -> str:
    """A sentence for an error message, if two measures of the qubit's T1 disagree, or else "".

    Both come from the probabilities `measured`. One is the decay while the qubit waits with no
    drive. The other is its decay along x while the drive `waveforms` are played.
    """
    qubit = calibrate(measured)
    bloch = BlochMap(measured, qubit, waveforms.duration, both_signs=True)
    is_usable = bloch.present[:, PAIRS.index("xx")] & (waveforms.roles() == "amplitude")
    along_x, errors = bloch.along_x()
    if not is_usable.any():
        return ""

    # The best probe has the least dephasing, so its R_xx is 1 once the right decay is divided out.
    best = np.where(is_usable, along_x, -np.inf).argmax()
    statistical = _CONTRADICTION_IN_STDERRS * errors.stderr[best]
    systematic = _SHARE_OF_DECAY * bloch.decay[best].clip(0, 1)
    if abs(along_x[best] - 1) < statistical + systematic:
        return ""
    return (
        f" The T1 that they give, {qubit.values()['t1']:.3g} s, contradicts the x rows, which show "
        "the decay along x under the drive."
    )
