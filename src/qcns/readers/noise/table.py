"""Noise spectra from a user's table, converted to Hz and to the two-sided convention."""

import bisect
import math
from pathlib import Path
from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError, warn
from qcns.readers.noise.levels import NoiseFile, two_sided
from qcns.readers.noise.traces import Trace, read_trace
from qcns.readers.tables.units import FREQUENCY_UNITS, si_factor


def table_settings(source: NoiseFile, *, dephasing: bool) -> dict[str, Any]:
    """The table's content as settings, so that a run depends on its numbers and not on its path."""
    path = Path(source.file)
    trace = read_trace(path, source.column, dephasing=dephasing)
    table, unit = trace.table, FREQUENCY_UNITS[source.frequency_unit]
    for stated in trace.frequency_units:
        if not math.isclose(si_factor("frequency", stated, f"{path}: the frequency"), unit):
            raise InputError(
                f"{path}: the file names another unit, {stated}, than the config's frequency_unit, "
                f"{source.frequency_unit}. Make the two agree."
            )
    written = table.numbers(trace.frequency)
    table.require(written >= 0, lambda _: "the frequency is negative. Keep the rows from 0 up.")
    # Rounded, so that 0.07 MHz and 70 kHz are the same number.
    hertz = np.array([float(f"{value:.15g}") for value in written * unit])
    levels = two_sided(trace, source, hertz, dephasing=dephasing)
    frequency, psd = _steps(trace, levels) if trace.is_ours else _points(trace, hertz, levels)
    if source.cutoff_mhz is not None:
        frequency, psd = _cut(path, frequency, psd, source.cutoff_mhz * 1e6)
    return {"model": "table", "frequency_hz": frequency, "psd": psd}


def _points(trace: Trace, hertz: Array, levels: Array) -> tuple[list[float], list[float]]:
    frequency, first, group = np.unique(hertz, return_index=True, return_inverse=True)
    trace.table.require(
        levels == levels[first][group],
        lambda _: "repeats a frequency with another level. Keep one of the two.",
    )
    if len(frequency) < 2:
        raise InputError(f"{trace.table.name}: needs at least two frequencies. Add rows.")
    return frequency.tolist(), levels[first].tolist()


def _steps(trace: Trace, levels: Array) -> tuple[list[float], list[float]]:
    """The points of a spectrum that qcns wrote, which is flat within each bin."""
    table = trace.table
    low, high = (table.numbers(f"bin_{end}_hz") for end in ("low", "high"))
    rising = (low >= np.append(0, high[:-1])) & (low < high * (1 - 1e-8))
    table.require(rising, lambda _: "the bins do not rise. Sort the rows by frequency.")
    flags = trace.level.partition("psd")[0] + "flags"
    if flagged := np.count_nonzero(table.filled(flags)):
        warn(f"{table.name}: {flagged} of its bins are flagged, and are taken as they stand.")
    return np.stack([low, high * (1 - 1e-9)], 1).ravel().tolist(), levels.repeat(2).tolist()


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
