"""Rescale a coherence or an analog readout signal to a probability, to average it like counts."""

from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError
from qcns.readers.curves.iq_axis import IqAxis
from qcns.readers.curves.names import advice_for
from qcns.readers.curves.zero_tail import without_zero_tail
from qcns.readers.sheets.analog import check_units
from qcns.readers.sheets.layouts import ANALOG_NAMES, reading_columns, signs
from qcns.readers.tables.column_units import in_si
from qcns.readers.tables.columns import Table

# A column is assumed to be on another scale if it passes this coherence by so many standard errors.
_LARGEST_COHERENCE = 1.5
_ERRORS_BEYOND = 5


class Scale(NamedTuple):
    """The map from a probability P back to a file's reading: `middle` + `span` · (2P − 1).

    `kind` is "counts", "coherence" or "analog". A signal `is_a_difference` if each point was
    measured twice, with the qubit's final state flipped the second time, and the two readings were
    subtracted to remove the offset. `shots` is the number of shots that each analog row has
    averaged.
    """

    kind: str
    middle: float = 0.0
    span: float = 1.0
    is_a_difference: bool = False
    shots: Array | None = None


def as_probabilities(table: Table, axis: IqAxis) -> tuple[Table, Scale]:
    """Convert a table's readings to counts or probabilities, and return the Scale that undoes it.

    The result is the new table, and the linear map from a probability back to the file's units.
    Counts stay as they are, while a coherence or an analog signal is rescaled. `axis` projects any
    I and Q on one direction in the IQ plane.
    """
    filled = {name for name in table.cells if table.filled(name).any()}
    is_a_difference = "opposite" in filled
    if "coherence" in filled and "survived" not in filled:
        scale = Scale("coherence", is_a_difference=is_a_difference)
        table = without_zero_tail(table, ["coherence"])
        return _with_probability(table, *_coherence(table)), scale
    if filled & {"survived", "probability", "outcome"} or {"0", "1"} <= filled:
        if "probability" in filled and "survived" not in filled:
            table = without_zero_tail(table, ["probability"])
        return table, Scale("counts", is_a_difference=is_a_difference)

    table = table.without(["survived", "probability"]).renamed(ANALOG_NAMES)
    if not reading_columns(table):
        raise _no_reading(table, filled)
    table = without_zero_tail(table, reading_columns(table))
    shots = None
    if "shots" in filled:
        shots = np.nan_to_num(table.numbers_or_nan("shots"), nan=1)
    signal, stderr = _signal(table, axis)
    middle = 0.0 if is_a_difference else float(np.nanmean(signal))
    span = 2 * (np.nanmax(np.abs(signal)) or 1)  # so that no reading leaves the range of P
    polarisation = signs(table) * (signal - middle) / span
    table = _with_probability(table, polarisation, stderr / span)
    return table, Scale("analog", middle, span, is_a_difference, shots)


def _no_reading(table: Table, filled: set[str]) -> InputError:
    """Return the InputError for a table with no readings. `filled` names its non-empty columns."""
    has_empty_column = "coherence" in table.cells or "shots" in table.cells
    if has_empty_column and filled <= {"probe", "axis", "shots", "sign"}:
        return table.error(0, "has no reading, and nor has any other row. Fill in the table.")
    return InputError(advice_for(table, "reading"))


def _shares(table: Table, name: str) -> Array:
    """Read a column that may be in percent as fractions of 1, with NaN for its empty cells."""
    shares = np.full(len(table), np.nan)
    filled = table.filled(name)
    if filled.any():
        shares[filled] = in_si(table.rows(filled), name, "share")
    return shares


def _coherence(table: Table) -> tuple[Array, Array]:
    """Read each row's coherence and its standard error, which is NaN if the table states none."""
    coherence = _shares(table, "coherence")
    stderr = _shares(table, "stderr")
    is_too_large = np.abs(coherence) > _LARGEST_COHERENCE + _ERRORS_BEYOND * np.nan_to_num(stderr)
    table.require(
        ~is_too_large,
        lambda row: (
            f"the coherence is {coherence[row]:g}, but its size should be at most about 1. Scale "
            "it to run from 1 down to 0, or call the column signal."
        ),
    )
    return coherence, stderr


def _signal(table: Table, axis: IqAxis) -> tuple[Array, Array]:
    """Return one real readout signal for each row of a table, and its standard error or NaN.

    `axis` projects any I and Q on one direction in the IQ plane. Photon counts are divided by the
    shots. A column `opposite` holds a second reading, taken with the qubit's final state flipped.
    If the table has one, the result is (signal − opposite)/2, which has no offset.
    """
    names = reading_columns(table)
    stderr = table.numbers_or_nan("stderr")
    check_units(table, [*names, "opposite", "stderr"])
    for name in names:
        if np.isnan(table.numbers_or_nan(name)).all():
            raise table.error(0, f"'{name}' is empty, as in every row. Fill in the table.")
    signal = table.numbers_or_nan(names[0])
    if names == ["i", "q"]:
        signal = axis.projected(signal + 1j * table.numbers_or_nan("q"))
    elif names == ["photons"] and table.filled("shots").any():
        signal = signal / table.numbers_or_nan("shots")
        stderr = stderr / table.numbers_or_nan("shots")
    if table.filled("opposite").any():
        return (signal - table.numbers_or_nan("opposite")) / 2, stderr / np.sqrt(2)
    return signal, stderr


def _with_probability(table: Table, value: Array, stderr: Array) -> Table:
    """Replace a table's readings by the probability P = (1 + value)/2, with its standard error.

    `value` is each row's coherence or rescaled signal, from −1 to 1, and `stderr` is its error.
    """
    table = table.without(["coherence", "survived", "shots", "opposite", *ANALOG_NAMES])
    return table.with_columns(probability=(1 + value) / 2, stderr=stderr / 2)
