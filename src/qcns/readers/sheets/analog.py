"""Analog readout: averaged I and Q, one signal, or photon counts, as survival probabilities.

The idle rows of no length give the mean readings s₊ and s₋ of the two states. A reading s is then
in the + state with the probability p = (s − s₋)·(s₊ − s₋)/|s₊ − s₋|². Those rows are converted like
any other, so the calibration finds a contrast near 1 in them, and carries their errors through.
"""

import re

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError, warn
from qcns.readers.sheets.layouts import reading_columns
from qcns.readers.sheets.records import PYTHON_ROUTE
from qcns.readers.tables.columns import Table

_FEWEST_FOR_SCATTER = 10  # degrees of freedom


def analog_survival(
    table: Table, cell: Array, sign: Array, is_instant: Array, shots: Array | None
) -> tuple[Array, Array, str]:
    """Each row's survival and its standard error, and where that error comes from.

    Rows of one `cell` are repeats. The rows that are `is_instant` are idle, and have no length.
    """
    names = reading_columns(table)
    check_units(table, [*names, "stderr"])
    parts = [table.numbers(name) for name in names]
    reading = parts[0] + 1j * (parts[1] if len(parts) > 1 else 0)
    weight = np.ones(len(table)) if shots is None else shots
    if names == ["photons"]:
        if shots is None:
            raise InputError(f"{table.name}: 'photons' needs the column 'shots'. Add it.")
        table.require(
            (reading.real >= 0) & (reading.real % 1 == 0),
            lambda _: "'photons' must be the whole number that all the shots gave together.",
        )
        reading = reading / shots
    ends = [is_instant & (sign == s) for s in (1, -1)]
    if not all(rows.any() for rows in ends):
        kind = "raw I and Q values" if len(names) > 1 else f"raw values of '{names[0]}'"
        raise InputError(
            f"{table.name}: holds {kind}, which need reference rows of no length and of both signs "
            f"to give their scale. Measure those, or classify the shots. {PYTHON_ROUTE}"
        )
    plus, minus = (np.average(reading[rows], weights=weight[rows]) for rows in ends)
    if plus == minus:
        raise InputError(f"{table.name}: the idle rows of the two signs read the same. Check them.")
    scaled = (reading - minus) / (plus - minus)

    def mean_of_cell(values: Array) -> Array:
        return (np.bincount(cell, weight * values) / np.bincount(cell, weight))[cell]

    mean = mean_of_cell(scaled.real)
    projection = (mean * (1 - mean)).clip(0)  # the variance of one shot's outcome
    if table.filled("stderr").any():
        stderr = table.numbers("stderr") / abs(plus - minus)
        table.require(stderr >= 0, lambda _: "'stderr' is negative. Make it 0 or more.")
        if names == ["photons"]:
            stderr = stderr / weight
        variance, source = stderr**2, "the stderr column of the counts file"
    elif names == ["photons"]:
        poisson = np.maximum(mean_of_cell(reading.real), 1 / weight) / abs(plus - minus) ** 2
        variance, source = (poisson + projection) / weight, "the photons' shot noise"
    elif (
        np.mean((sizes := np.bincount(cell)[cell]) > 1) > 0.5
        and len(cell) - cell.max() > _FEWEST_FOR_SCATTER
    ):
        # The amplifier's noise is the same in all rows, and the projection noise is not.
        rows, shapes = sizes > 1, np.stack([np.ones(len(cell)), projection], axis=1)
        squares = (weight * (scaled.real - mean) ** 2 * sizes)[rows] / (sizes[rows] - 1)
        fitted = shapes @ np.linalg.lstsq(shapes[rows], squares)[0]
        variance, source = (
            np.maximum(fitted, squares.mean() / 100) / weight,
            "the scatter of the repeats",
        )
    elif len(names) > 1 and len(cell) > _FEWEST_FOR_SCATTER + 2:
        line = np.polyval(np.polyfit(scaled.real, scaled.imag, 1, w=np.sqrt(weight)), scaled.real)
        across = weight @ (scaled.imag - line) ** 2 / (len(cell) - 2)
        variance = (across + projection * (shots is not None)) / weight
        source = "the scatter of I and Q across the line between the states"
        if shots is None:
            warn(
                f"{table.name}: has no 'shots', so its errors are the amplifier's noise alone, and "
                "leave out the qubit's projection noise. Add the column 'shots' or 'stderr'"
            )
    else:
        raise InputError(
            f"{table.name}: nothing gives the errors of its readings. Add the column 'stderr', or "
            "measure each row several times."
        )
    return np.where(sign > 0, scaled.real, 1 - scaled.real), np.sqrt(variance), source


def check_units(table: Table, names: list[str]) -> None:
    """Refuse analog columns that state different units of voltage."""
    headers = [table.headers[name] for name in names if name in table.cells]
    units = {found[1] for x in headers if (found := re.search(r"(?i)[(\[_]([mµμun]?v)\b", x))}
    if len({unit.lower() for unit in units}) > 1:
        raise InputError(f"{table.name}: {' and '.join(headers)} differ in their unit. Use one.")
