"""Read a noise spectrum from a user's file, as a two-sided spectral density against Hz."""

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

    `source` is the file's entry in the config. The dictionary holds the frequencies in Hz and the
    two-sided spectrum, but not the path, so a run depends only on the file's content. The spectrum
    is that of the drive's relative amplitude in 1/Hz or, if `dephasing`, that of β_z in H = β_z
    σ_z, in rad²/s.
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
    """Return the frequencies of the spectrum `trace` in Hz, converted from the config's `unit`.

    Raise an InputError if the file at `path` states another unit, or has a negative frequency.
    """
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
    """Sort a spectrum's frequencies `hertz` and densities `psd`, and drop exact repeats.

    Raise an InputError if one frequency has two different densities, or if there is only one
    frequency. `trace` is the table that they came from, which the error names.
    """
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
    """Convert a spectrum that qcns wrote in frequency bins to a staircase of points.

    `trace` has the bins' edges, and `psd` their spectral densities. Each bin gives one point at
    each of its edges, so the spectrum is flat within it. Warn if the file marks bins as doubtful.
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
            "values when it wrote this spectrum. They are used unchanged as input noise, so you "
            f"need do nothing if rough values will do. The file's column '{estimator}flags' gives "
            "the reason for each of these frequency bins."
        )
    edges = np.stack([low, high * (1 - _EDGE_GAP)], axis=1)
    return _Points(edges.ravel().tolist(), psd.repeat(2).tolist())


def _up_to_cutoff(path: Path, points: _Points, cutoff: float) -> _Points:
    """Return a spectrum's `points` up to `cutoff` in Hz, with an interpolated point at the cut.

    A spectrum that ends below the cutoff is unchanged. If no point lies below it, raise an
    InputError that names the file `path`.
    """
    frequency, psd = points
    kept = bisect.bisect_left(frequency, cutoff)
    if kept == 0:
        raise InputError(
            f"{path}: the spectrum starts above its cutoff_mhz, or at it, so nothing of it would "
            "be left, as qcns drops all higher frequencies. Beside this file in the config, raise "
            "cutoff_mhz, or correct frequency_unit if it is not the file's unit."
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
