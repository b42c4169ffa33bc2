"""Match bare counts, such as {"0": 60, "1": 40}, to their measurements by their order.

The order is that of counts.csv, the list of measurements that qcns exports for the lab.
"""

import re
from dataclasses import replace

import numpy as np

from qcns.arrays import Array
from qcns.datasets.sheet import SheetRow, plain_rows, reference_rows
from qcns.datasets.waveforms import Waveforms
from qcns.errors import InputError
from qcns.readers.sheets.layouts import groups, signs
from qcns.readers.tables.columns import Table, column_of, text_column

# A label with one of these words may say which row of the sheet an entry is.
_MAY_NAME_A_ROW = re.compile("probe|basis|waveform|state")


def in_sheet_order(table: Table, waveforms: Waveforms) -> Table:
    """Add columns to a `table` of bare counts that say which measurement each row belongs to.

    The rows are assumed to be in the order of counts.csv, the list of measurements that qcns
    exports with the drive `waveforms`. Each gets its waveform's number, axes, prepared sign and
    waiting time.
    """
    rows = _sheet_as_long_as(table, waveforms)
    probes = ["idle" if row.probe is None else str(row.probe) for row in rows]
    labelled = table.with_columns(
        measure=text_column([row.measure for row in rows]),
        probe=text_column(probes),
        axis=text_column([row.axis for row in rows]),
        sign=column_of([row.sign for row in rows]),
        delay=column_of([row.delay for row in rows]),
    )
    _check_order(table, labelled)
    return labelled


def _sheet_as_long_as(table: Table, waveforms: Waveforms) -> list[SheetRow]:
    """List the measurements that qcns asks for with `waveforms`, one for each row of `table`.

    The list comes with or without the calibration measurements, which have no drive, whichever
    matches the length of this table of counts. Raise an InputError if neither does.
    """
    if waveforms.listed is not None:
        waveforms = replace(waveforms, probe=waveforms.listed)
    plain = plain_rows(waveforms.probe)
    with_references = reference_rows(waveforms)
    if len(plain) == len(table):
        return plain

    passes = 1
    if waveforms.role is not None:  # a sheet with checks is measured in many passes
        passes = len(table) // len(with_references)
    if passes * len(with_references) == len(table):
        return with_references * passes
    raise InputError(
        f"{table.name}: has {len(table)} entries, but the table of measurements for these "
        f"waveforms has {len(plain)} rows, or {len(with_references)} with references (calibration "
        "rows with no drive). Counts that do not name their waveform under the key 'probe' are "
        "matched to those rows by their order. Give one entry for each row of the exported "
        "counts.csv."
    )


def _check_order(given: Table, labelled: Table) -> None:
    """Raise if a user's counts seem not to be in the order in which qcns listed the measurements.

    `given` is the user's table, and `labelled` is the same table with the axes and signs that this
    order implies. Any that the user gave must agree. An unknown column that may name the
    measurement, such as `basis`, is refused too.
    """
    for name in given.cells:
        if name in ("axis", "measure", "sign"):
            given.require(
                _labels(given, name) == _labels(labelled, name),
                lambda _: (
                    "is not in the sheet's order: its axis or sign differs from that of the same "
                    "row in the exported counts.csv. Add the label 'probe' to each entry, so that "
                    "the order does not matter."
                ),
            )
        elif _MAY_NAME_A_ROW.search(name) and _varies(given, name):
            raise InputError(
                f"{given.name}: its entries have the label '{name}', which qcns does not know, but "
                "which may say what was measured. In each dictionary of counts, use the keys probe "
                "(the waveform's number), axis (x, y or z) and sign (the prepared state, + or -). "
                "Or remove such keys, and give the dictionaries in the order of the rows of the "
                "exported counts.csv."
            )


def _labels(table: Table, name: str) -> Array:
    """Read a table's column `name` of Bloch axes in lower case, or its column `sign` as ±1."""
    if name == "sign":
        return signs(table)
    return np.char.lower(table.words(name).astype(str))


def _varies(table: Table, name: str) -> bool:
    """Whether a column has more than one value."""
    return bool(groups(table, [name]).any())
