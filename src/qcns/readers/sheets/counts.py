"""Read and check a lab's counts, and average their repeats into survival probabilities.

The survival is the probability of finding the qubit in the state that was prepared.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.datasets.netcdf import Contents
from qcns.datasets.number_text import number_ranges
from qcns.datasets.probabilities import AXES, PAIRS, SIGNS, Probabilities, References
from qcns.datasets.sheet import SIMULATED, exported_rows, rows_by_probe
from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import Waveforms
from qcns.errors import InputError
from qcns.readers.sheets.checks import check_delays
from qcns.readers.sheets.dictionaries import Bits
from qcns.readers.sheets.layouts import in_sheet_layout
from qcns.readers.sheets.other_columns import unused_headers
from qcns.readers.sheets.repeats import Pooled, Repeats
from qcns.readers.sheets.rows import Counts, checked_rows
from qcns.readers.sheets.sheet_order import in_sheet_order
from qcns.readers.sheets.sources import open_counts
from qcns.readers.tables.columns import Table
from qcns.readers.tables.selection import selected


def read_counts(
    source: Any, select: Mapping[str, str], waveforms: Waveforms | None = None
) -> Counts | Survival | None:
    """Read a table of measured counts from a file or a Python object, and check every row.

    `source` is the file or object, and `select` maps a column to the value of the rows to keep. The
    result is the checked rows, or the simulated probabilities for a dataset from `qcns.simulate`.
    Counts such as {"0": 60, "1": 40} that do not name their waveform are matched by their order to
    the measurements of the played `waveforms`. Without `waveforms`, they give None.
    """
    programs = []
    if waveforms is not None and waveforms.settings.get("export", {}).get("format") == "openqasm":
        programs = list(rows_by_probe(exported_rows(waveforms)).values())
    table = open_counts(source, Bits(select.get("bit"), programs))
    if isinstance(table, Contents):
        return Survival.load(table)

    table = selected(table, select)
    is_unlabelled = "probe" not in table.cells and {"0", "1"} <= set(table.cells)
    if is_unlabelled:
        if waveforms is None:
            return None
        table = in_sheet_order(table, waveforms)
    return checked_rows(in_sheet_layout(table))


def probabilities(counts: Counts | Survival, waveforms: Waveforms) -> Probabilities:
    """Return the probabilities of finding the prepared state after each of the drive `waveforms`.

    They are averages over the repeated measurements in `counts`, which are measured or simulated.
    Raise an InputError if the counts do not belong to these waveforms.
    """
    if isinstance(counts, Survival):
        return _from_simulation(counts, waveforms)
    _check_export(counts.table, waveforms)
    position = _probe_positions(counts, waveforms)
    _check_axes(counts, waveforms)
    measured = pooled(counts, position, len(waveforms.probe))
    notes = check_delays(counts.table, measured, waveforms)
    return replace(measured, warnings=(*measured.warnings, *notes))


def pooled(counts: Counts, position: Array, probes: int) -> Probabilities:
    """Average repeated rows of `counts`, to give the probabilities of finding the prepared state.

    The result has an entry for each drive waveform, and `probes` is their number. `position` holds,
    for each row, the index of its waveform in the result. Its values for the rows with no drive are
    overwritten.
    """
    # The cells form a (position, pair of axes, sign) array. Each delay has a position of its own,
    # after those of the probes.
    delays, which_delay = np.unique(counts.delay[counts.is_idle], return_inverse=True)
    position[counts.is_idle] = probes + which_delay
    has_cross_rows = counts.pair.max() >= len(AXES)
    pairs = len(PAIRS) if has_cross_rows else len(AXES)
    shape = (probes + len(delays), pairs, len(SIGNS))
    cell = pairs * len(SIGNS) * position + _cell_within_position(counts)
    del position  # which may have millions of rows

    notes = [*counts.notes, *_notes_on_unused_columns(counts, cell)]
    row_numbers = counts.table.row_numbers
    repeats = Repeats(cell, counts.probability, counts.shots, counts.stderr, row_numbers)
    cells = repeats.pooled(shape)
    notes += _notes_on_simulated_rows(counts.table)
    return Probabilities(
        survival=cells.mean[:probes],
        stderr=cells.stderr[:probes] if repeats.has_errors else None,
        source=counts.source,
        references=_references(cells, probes, delays),
        inconsistent=np.asarray(cells.inconsistent[:probes].any(axis=(1, 2))),
        passes=None if cells.passes is None else cells.passes[:, :probes],
        warnings=(*cells.findings, *notes),
    )


def _check_export(table: Table, waveforms: Waveforms) -> None:
    """Raise if a `table` of counts belongs to other drive waveforms than `waveforms`.

    When qcns exports an experiment, it writes an identifier of the waveforms into the table's
    column `export`. A table without that identifier is not checked.
    """
    if not table.filled("export").any():
        return
    identity = waveforms.identity()
    accepted = (identity, waveforms.identity(waveforms.listed), "")
    table.require(
        table.matches("export", lambda cell: cell.lower() in accepted),
        lambda row: (
            f"these counts are of the export {table.cell('export', row)}, and the waveforms are "
            f"{identity}, so the two files do not belong together. Use the waveforms.nc that was "
            "written with this table of counts."
        ),
    )


def _probe_positions(counts: Counts, waveforms: Waveforms) -> Array:
    """For each row of `counts`, the index in `waveforms` of the drive waveform that it played.

    Raise an InputError for an unknown waveform. For a row with no drive, the index has no meaning.
    """
    order = np.argsort(waveforms.probe)
    numbers = waveforms.probe[order]
    position = order[np.searchsorted(numbers, counts.probe).clip(max=len(numbers) - 1)]
    is_known = waveforms.probe[position] == counts.probe
    counts.table.require(
        counts.is_idle | is_known,
        lambda row: (
            f"probe {counts.probe[row]} is unknown. The waveform table has probes "
            f"{number_ranges(numbers)}. Correct the number, or give the waveforms that were played."
        ),
    )
    return position


def _check_axes(counts: Counts, waveforms: Waveforms) -> None:
    """Raise if `counts` lack the Bloch axes that the analysis of the drive `waveforms` needs.

    A qubit along x does not feel amplitude noise, so y or z must be measured too, unless the
    waveforms include spin locks, which measure dephasing. If the experiment has rows that prepare y
    and measure z, the table needs the column `measure` to mark them.
    """
    table = counts.table
    pair = counts.pair[~counts.is_idle]
    has_only_x = (pair == PAIRS.index("xx")).all()
    if has_only_x and not waveforms.spin_locks().any():
        raise InputError(
            f"{table.name}: has only the x axis, and a qubit along x does not feel the amplitude "
            "noise of a drive about x. Add rows that are measured on the y or the z axis."
        )

    if waveforms.role is not None and "measure" not in table.cells:
        # Without that column, the cross rows yz pass for a second set of y rows.
        x_rows = np.count_nonzero(pair == PAIRS.index("xx"))
        y_rows = np.count_nonzero(pair == PAIRS.index("yy"))
        if x_rows > 0 and y_rows >= 2 * x_rows:
            raise InputError(
                f"{table.name}: lacks the column 'measure'. The export has rows that prepare y and "
                "measure z, or the reverse, and only that column tells them from the other rows. "
                "Copy the column 'measure' from the exported counts.csv."
            )


def _cell_within_position(counts: Counts) -> Array:
    """Number each row of `counts` by the state that it prepared and the axis that it measured.

    The number is the flat index into an array whose first axis is the pair of prepared and measured
    Bloch axes, and whose second is the prepared state's sign, with + first.
    """
    sign_index = (counts.sign < 0).astype(np.int8)
    return len(SIGNS) * counts.pair + sign_index


def _references(cells: Pooled, probes: int, delays: Array) -> References | None:
    """Return the measurements with no drive, which calibrate the readout and the qubit's decay.

    `cells` holds the averaged probabilities of all measurements. Along its first axis, `probes`
    entries for the drive waveforms come first, and then one for each of the waiting times `delays`.
    Return None if nothing was measured without a drive.
    """
    mean = cells.mean[probes:]
    stderr = cells.stderr[probes:]
    measured = np.nonzero(np.isfinite(mean))
    which_delay, axis, which_sign = measured
    if not len(which_delay):
        return None
    sign = SIGNS[which_sign]
    return References(axis, sign, delays[which_delay], mean[measured], stderr[measured])


def _notes_on_unused_columns(counts: Counts, cell: Array) -> list[str]:
    """Return a list with one warning that names the ignored columns of `counts`, or an empty list.

    Rows with the same number in `cell` are to be averaged. Raise an InputError if an ignored column
    holds a setting, such as a power, that differs between such rows.
    """
    if not counts.unused:
        return []
    probe_cell = np.where(counts.is_idle, -1, cell)
    headers = unused_headers(
        counts.table, counts.unused, probe_cell, counts.probability, counts.variance(cell)
    )
    if not headers:
        return []
    return [f"these columns play no part in the result: {', '.join(headers)[:200]}"]


def _notes_on_simulated_rows(table: Table) -> list[str]:
    """A list with one warning if rows of counts are marked as simulated, or an empty list."""
    if "note" not in table.cells:
        return []
    marked = table.matches("note", lambda cell: cell == SIMULATED).sum()
    if not marked:
        return []
    return [
        f"{marked} rows are marked as {SIMULATED} in the column 'note'. If they hold real "
        "counts, delete that column"
    ]


def _from_simulation(counts: Survival, waveforms: Waveforms) -> Probabilities:
    """Pick the simulated probabilities in `counts` for each of the drive `waveforms`, in order.

    They are the probabilities of finding the prepared state, and are NaN for a waveform that was
    not simulated. Raise an InputError if the simulation played other waveforms, or lacks an axis.
    """
    row_of_probe = {probe: row for row, probe in enumerate(counts.probe)}
    rows = np.array([row_of_probe.get(probe, -1) for probe in waveforms.probe])
    was_played = rows >= 0
    simulated = counts.probabilities()

    are_the_same = was_played.any()
    if counts.fingerprint is not None:
        played = counts.fingerprint[rows[was_played]]
        are_the_same &= (played == waveforms.fingerprints()[was_played]).all()
    if not are_the_same:
        raise InputError(
            "counts: were simulated with other waveforms than those given here. Pass the same "
            "waveforms to the reconstruction of the spectrum as you passed to the simulation. If "
            "you simulated a folder that qcns exported, use its waveforms.nc."
        )
    if list(counts.axis) != list(AXES):
        raise InputError(
            "counts: a simulated dataset needs all three axes, x, y and z, in that order. To use "
            "fewer axes, convert the dataset to a pandas DataFrame, and pass that."
        )

    assert simulated.stderr is not None
    assert simulated.shared_errors is not None
    return replace(
        simulated,
        survival=np.where(was_played[:, None, None], simulated.survival[rows], np.nan),
        stderr=simulated.stderr[rows],
        shared_errors=simulated.shared_errors[:, rows],
    )
