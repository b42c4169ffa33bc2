"""Noise spectra from a user's table, converted to Hz and to the two-sided convention."""

import bisect
import math
from pathlib import Path
from typing import Any

from qcns.config.noise import FREQUENCY_UNITS, TableFile
from qcns.errors import InputError
from qcns.storage.tables import Table, read_table

_FREQUENCY_WORDS = {"f", "freq", "frequency", "frequencies", "offset"}
_LEVEL_WORDS = {"psd", "level", "s", "l", "noise", "spectrum", "density", "dbc", "value"}


def table_settings(source: TableFile, *, dephasing: bool) -> dict[str, Any]:
    """The table's content as settings, so that a run depends on its numbers and not on its path."""
    table = read_table(
        Path(source.file),
        lambda names: _columns(names) is not None,
        "the columns 'frequency' and 'psd'",
        unnamed=["frequency", "psd"],
    )
    points = _points(table, source)
    if len(points) < 2:
        raise InputError(f"{table.path}: needs at least two frequencies. Add rows.")
    if dephasing and source.convention == "dBc/Hz":
        # This is phase noise φ of the drive, and β_z = ½ dφ/dt.
        points = {f: level * (math.pi * f) ** 2 for f, level in points.items()}
    frequency, psd = (list(values) for values in zip(*sorted(points.items()), strict=True))
    if source.cutoff_mhz is not None:
        frequency, psd = _cut(table.path, frequency, psd, source.cutoff_mhz * 1e6)
    return {"model": "table", "frequency_hz": frequency, "psd": psd}


def _columns(names: list[str]) -> tuple[str, str] | None:
    """The names of the frequency and level columns, if this is a header."""
    named = [name for name in names if name]
    frequency = [name for name in named if name.split("_")[0] in _FREQUENCY_WORDS]
    others = [name for name in named if name not in frequency]
    level = [name for name in others if name.split("_")[0] in _LEVEL_WORDS]
    level = others if len(others) == 1 else level
    return (frequency[0], level[0]) if len(frequency) == len(level) == 1 else None


def _points(table: Table, source: TableFile) -> dict[float, float]:
    frequency_column, level_column = _columns(table.columns) or ("", "")
    _check_header(table.path, frequency_column, level_column, source)
    points: dict[float, float] = {}
    for row in table.rows:
        frequency, level = table.number(row, frequency_column), table.number(row, level_column)
        if frequency < 0:
            raise table.error(row, "the frequency is negative. Keep only the rows from 0 up.")
        if source.convention == "dBc/Hz":
            if level >= 0:
                raise table.error(row, f"{level:g} dBc/Hz is not negative. Check the convention.")
            level = 10 ** (level / 10)
        elif level < 0:
            raise table.error(row, "the level is negative. For decibels, set convention: dBc/Hz.")
        level /= 2 if source.convention == "one-sided" else 1
        # Rounded, so that 0.07 MHz and 70 kHz are the same number.
        frequency = float(f"{frequency * FREQUENCY_UNITS[source.frequency_unit]:.15g}")
        if points.setdefault(frequency, level) != level:
            raise table.error(row, "repeats a frequency with another level. Keep one of the two.")
    return points


def _check_header(path: Path, frequency_column: str, level_column: str, source: TableFile) -> None:
    units = {unit.lower() for unit in FREQUENCY_UNITS} | {"rad"}
    if (units & set(frequency_column.split("_"))) - {source.frequency_unit.lower()}:
        raise InputError(
            f"{path}: the column '{frequency_column}' names another unit than the config's "
            f"frequency_unit, {source.frequency_unit}. Make the two agree."
        )
    marks = {"one-sided": "onesided", "two-sided": "twosided", "dBc/Hz": "dbc"}
    letters = level_column.replace("_", "")
    if marks[source.convention] not in letters and any(mark in letters for mark in marks.values()):
        raise InputError(
            f"{path}: the column '{level_column}' names another convention than the config's, "
            f"{source.convention}. Make the two agree."
        )


def _cut(
    path: Path, frequency: list[float], psd: list[float], cutoff: float
) -> tuple[list[float], list[float]]:
    kept = bisect.bisect_left(frequency, cutoff)
    if kept == 0:
        raise InputError(f"{path}: starts above its cutoff_mhz. Raise it, or check frequency_unit.")
    if kept == len(frequency):
        return frequency, psd
    (f0, f1), (s0, s1) = frequency[kept - 1 : kept + 1], psd[kept - 1 : kept + 1]
    if min(f0, s0, s1) > 0:
        last = s0 * (s1 / s0) ** (math.log(cutoff / f0) / math.log(f1 / f0))
    else:
        last = s0 + (s1 - s0) * (cutoff - f0) / (f1 - f0)
    return [*frequency[:kept], cutoff], [*psd[:kept], last]
