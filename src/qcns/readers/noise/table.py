"""Noise spectra from a user's table, converted to Hz and to the two-sided convention."""

import bisect
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError, warn
from qcns.readers.noise.analyser_traces import Trace, read_trace
from qcns.readers.noise.conventions import NoiseFile
from qcns.readers.noise.levels import two_sided
from qcns.readers.tables.units import FREQUENCY_UNITS, si_factor

# A flat bin ends this share below its upper edge, so that the next one can start on that edge.
_EDGE_GAP = 1e-9
_NARROWEST_BIN = 1e-8  # as a share of its upper edge, which leaves room for that gap


class _Points(NamedTuple):
    """The points of a two-sided spectrum, at rising frequencies in Hz."""

    frequency: list[float]
    psd: list[float]


def table_settings(source: NoiseFile, *, dephasing: bool) -> dict[str, Any]:
    """Read a noise spectrum from a file, and return it as a noise model for the config.

    The dictionary holds the frequencies in Hz and the two-sided spectrum. It does not hold the
    path, so a run depends only on the file's content. The spectrum is that of the amplitude noise
    in 1/Hz or, if `dephasing`, that of the dephasing noise β_z in rad²/s.
    """
    path = Path(source.file)
    trace = read_trace(path, source.column, dephasing=dephasing)
    hertz = _frequencies_in_hz(path, trace, source.frequency_unit)
    psd = two_sided(trace, source, hertz, dephasing=dephasing)
    points = _flat_bins(trace, psd) if trace.is_ours else _sorted_points(trace, hertz, psd)
    if source.cutoff_mhz is not None:
        points = _up_to_cutoff(path, points, source.cutoff_mhz * 1e6)
    return {"model": "table", "frequency_hz": points.frequency, "psd": points.psd}


def _frequencies_in_hz(path: Path, trace: Trace, unit: str) -> Array:
    """A trace's frequencies in Hz. Raise if the file's unit differs from the config's `unit`."""
    factor = FREQUENCY_UNITS[unit]
    for stated in trace.frequency_units:
        stated_factor = si_factor("frequency", stated, f"{path}: the frequency")
        if not math.isclose(stated_factor, factor):
            raise InputError(
                f"{path}: the file names another unit, {stated}, than the config's frequency_unit, "
                f"{unit}. Set frequency_unit to the unit that the file's frequencies really have, "
                "or correct the file."
            )
    written = trace.table.numbers(trace.frequency)
    trace.table.require(
        written >= 0, lambda _: "the frequency is negative. Keep the rows from 0 up."
    )
    # Rounded, so that 0.07 MHz and 70 kHz are the same number.
    return np.array([float(f"{value:.15g}") for value in written * factor])


def _sorted_points(trace: Trace, hertz: Array, psd: Array) -> _Points:
    """A trace's spectrum sorted by frequency. Raise if one frequency has two different levels."""
    frequency, first_row, point_of_row = np.unique(hertz, return_index=True, return_inverse=True)
    psd_of_point = psd[first_row]
    trace.table.require(
        psd == psd_of_point[point_of_row],
        lambda _: (
            "repeats a frequency with another noise level. Keep only one row for each frequency."
        ),
    )
    if len(frequency) < 2:
        raise InputError(
            f"{trace.table.name}: a noise spectrum needs at least two frequencies, and the file "
            "has only one. Add rows for more frequencies."
        )
    return _Points(frequency.tolist(), psd_of_point.tolist())


def _flat_bins(trace: Trace, psd: Array) -> _Points:
    """Convert a binned spectrum that qcns wrote to points, with one at each edge of each bin.

    Both points of a bin have its value `psd`, so the spectrum is flat within the bin.
    """
    table = trace.table
    low = table.numbers("bin_low_hz")
    high = table.numbers("bin_high_hz")
    previous_high = np.append(0, high[:-1])
    is_rising = (low >= previous_high) & (low < high * (1 - _NARROWEST_BIN))
    table.require(
        is_rising,
        lambda _: "the frequency bins do not rise, or they overlap. Sort the rows by frequency.",
    )

    estimator, _, _ = trace.level.partition("psd")  # "corrected_" in corrected_psd_per_hz
    flagged = np.count_nonzero(table.filled(f"{estimator}flags"))
    if flagged:
        warn(
            f"{table.name}: {flagged} of its bins are flagged, which means that qcns doubted their "
            "values when it wrote this spectrum. They are used unchanged. See the file's column "
            f"'{estimator}flags' for the reasons."
        )
    edges = np.stack([low, high * (1 - _EDGE_GAP)], axis=1)
    return _Points(edges.ravel().tolist(), psd.repeat(2).tolist())


def _up_to_cutoff(path: Path, points: _Points, cutoff: float) -> _Points:
    """Cut a spectrum off at `cutoff` in Hz. If it reaches that far, interpolate a last point."""
    frequency, psd = points
    kept = bisect.bisect_left(frequency, cutoff)
    if kept == 0:
        raise InputError(
            f"{path}: the spectrum starts above its cutoff_mhz, or at it, so nothing of it would "
            "be left. Raise cutoff_mhz in the config, or check frequency_unit."
        )
    if kept == len(frequency):
        return points

    # The line between two points is straight on log–log axes, unless a zero rules those out.
    f0, f1 = frequency[kept - 1 : kept + 1]
    s0, s1 = psd[kept - 1 : kept + 1]
    if min(f0, s0, s1) > 0:
        share_of_step = math.log(cutoff / f0) / math.log(f1 / f0)
        at_cutoff = s0 * (s1 / s0) ** share_of_step
    else:
        at_cutoff = s0 + (s1 - s0) * (cutoff - f0) / (f1 - f0)
    return _Points([*frequency[:kept], cutoff], [*psd[:kept], at_cutoff])
