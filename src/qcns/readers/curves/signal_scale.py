"""A coherence or an analog signal, put on the scale of a probability."""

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

_LARGEST_COHERENCE, _ERRORS_BEYOND = 1.5, 5  # past both, a column is on some other scale


class Scale(NamedTuple):
    """How a probability P is put back: a reading is `middle` + `span` · (2P − 1).

    `kind` is "counts", "coherence" or "analog". A signal `is_a_difference` if its opposite was
    taken away, which leaves no offset. `shots` are those that each analog row has averaged.
    """

    kind: str
    middle: float = 0.0
    span: float = 1.0
    is_a_difference: bool = False
    shots: Array | None = None


def as_probabilities(table: Table, axis: IqAxis) -> tuple[Table, Scale]:
    """The table with counts or probabilities as its readings, and their scale.

    I and Q are projected on the `axis`.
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
    shots = np.nan_to_num(table.numbers_or_nan("shots"), nan=1) if "shots" in filled else None
    signal, stderr = _signal(table, axis)
    middle = 0.0 if is_a_difference else float(np.nanmean(signal))
    span = 2 * (np.nanmax(np.abs(signal)) or 1)  # so that no reading leaves the range of P
    table = _with_probability(table, signs(table) * (signal - middle) / span, stderr / span)
    return table, Scale("analog", middle, span, is_a_difference, shots)


def _no_reading(table: Table, filled: set[str]) -> InputError:
    has_empty_column = "coherence" in table.cells or "shots" in table.cells
    if has_empty_column and filled <= {"probe", "axis", "shots", "sign"}:
        return table.error(0, "has no reading, as in every row. Fill in the table.")
    return InputError(advice_for(table, "reading"))


def _shares(table: Table, name: str) -> Array:
    """A column that may be in percent, as shares of 1. It has NaN for its empty cells."""
    shares = np.full(len(table), np.nan)
    filled = table.filled(name)
    if filled.any():
        shares[filled] = in_si(table.rows(filled), name, "share")
    return shares


def _coherence(table: Table) -> tuple[Array, Array]:
    """The coherence of each row, and any stated error."""
    coherence = _shares(table, "coherence")
    stderr = _shares(table, "stderr")
    is_too_large = np.abs(coherence) > _LARGEST_COHERENCE + _ERRORS_BEYOND * np.nan_to_num(stderr)
    table.require(
        ~is_too_large,
        lambda row: (
            f"the coherence is {coherence[row]:g}. Scale it to run from 1 down to 0, or call the "
            "column signal."
        ),
    )
    return coherence, stderr


def _signal(table: Table, axis: IqAxis) -> tuple[Array, Array]:
    """One analog value for each row, and any stated error."""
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
    """P = (1 + value)/2 in place of the table's readings. Rows that are still empty stay so."""
    table = table.without(["coherence", "survived", "shots", "opposite", *ANALOG_NAMES])
    return table.with_columns(probability=(1 + value) / 2, stderr=stderr / 2)
