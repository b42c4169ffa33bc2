"""Read drive waveforms that qcns wrote, or a user's own in netCDF, HDF5, CSV or xlsx."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.datasets.hdf5_inspection import is_hdf5
from qcns.datasets.netcdf import SIGNATURES, Contents, Source, is_plain_hdf5, name_of, read_contents
from qcns.datasets.settings import merged
from qcns.datasets.waveforms import Waveforms, peak_rates
from qcns.errors import InputError, warn
from qcns.readers.arrays.opening import holds_arrays, open_arrays
from qcns.readers.tables.text import read_bytes
from qcns.readers.waveforms.from_arrays import (
    drive_line_variables,
    samples_from_arrays,
    stored_frequencies,
    stored_settings,
)
from qcns.readers.waveforms.from_hdf5 import contents_of_hdf5
from qcns.readers.waveforms.from_table import samples_from_table
from qcns.readers.waveforms.gates.drives import gate_samples
from qcns.readers.waveforms.gates.from_arrays import gates_in_arrays
from qcns.readers.waveforms.gates.from_table import gates_in_table
from qcns.readers.waveforms.gates.units import check_scales
from qcns.readers.waveforms.samples import LARGEST_STEP_ANGLE, LEAST_TOTAL_ANGLE, Samples
from qcns.readers.waveforms.time_steps import check_ends_of_gates, even_steps, on_even_steps

_SAME_STEP = 1e-9  # relative; two tables' time steps may differ by this much from rounding


def read_waveforms(
    source: Source, argument: str = "probes", *, any_phase: bool = False
) -> Waveforms:
    """Read drive waveforms from a file or a dataset, and return them on an even time grid.

    `source` needs only `time` and `rabi_rate`, with one row of rates for each waveform. Units that
    are not stated are SI. By default the waveforms are for measuring noise, and must drive about x.
    With `any_phase` they are gates, and may also be given as I and Q, or as an amplitude and a
    phase. `argument` is what messages call a `source` that is not a file.
    """
    if any_phase:
        return _read_gates(source, argument)
    return _read_probes(source, argument)


def read_tables(sources: Sequence[Source]) -> Waveforms:
    """Read the drive waveforms in several files or datasets, and join them into one table.

    All `sources` must have the same duration and time step. If there are two or more, the waveforms
    are numbered again, from 1.
    """
    tables = [read_waveforms(source) for source in sources]
    names = [name_of(source, "probes") for source in sources]
    if not tables:
        raise InputError(
            "probes: the list is empty, and needs at least one waveform table. Give a file or a "
            "dataset of waveforms."
        )
    if len(tables) == 1:
        return tables[0]

    first = tables[0]
    for name, table in zip(names, tables, strict=True):
        has_same_step = math.isclose(table.dt, first.dt, rel_tol=_SAME_STEP)
        if len(table.time) != len(first.time) or not has_same_step:
            raise InputError(
                f"{name}: has {len(table.time)} steps of {table.dt:g} s, but the first waveform "
                f"table has {len(first.time)} of {first.dt:g} s, so the two cannot be joined. Make "
                "all the tables with the same samples and dt_ns (the number of time steps, and "
                "their length). For waveforms that qcns designs, those are the config keys to set."
            )
    return _joined(tables)


def is_netcdf(path: Path) -> bool:
    """Whether a file is netCDF or HDF5, by its suffix or by its first bytes."""
    if path.suffix.lower() in (".nc", ".nc4", ".cdf", ".h5") or is_hdf5(path):
        return True
    return read_bytes(path).startswith(SIGNATURES)


def _read_probes(source: Source, argument: str) -> Waveforms:
    """Read the waveforms that measure noise, which drive about x, from a file or a dataset.

    Raise an InputError if their rotation angles suggest a wrong unit. `argument` is what messages
    call a `source` that is not a file.
    """
    name = name_of(source, argument)
    if isinstance(source, str | os.PathLike) and not is_netcdf(Path(source)):
        contents = Contents(name, {}, {})
        samples = samples_from_table(Path(source))
    else:
        contents = _contents(source, argument)
        samples = samples_from_arrays(contents)

    waveforms = _on_even_grid(contents, samples, "probes")
    waveforms.require_finite(name)
    _check_angles(name, waveforms)
    return waveforms


def _read_gates(source: Source, argument: str) -> Waveforms:
    """Read gate waveforms, which may have any phase, from a file or a dataset, and check them.

    `argument` is what error messages call a `source` that is not a file.
    """
    contents = _netcdf_contents(source, argument)
    if holds_arrays(source):
        with open_arrays(source, argument) as arrays:
            file = gates_in_arrays(arrays, read_elsewhere=drive_line_variables(contents))
    else:
        file = gates_in_table(Path(contents.name))

    samples = gate_samples(file)
    waveforms = _on_even_grid(contents, samples, "gates")
    check_ends_of_gates(file.name, samples, differ_in_length=file.steps is not None)
    if file.steps is not None:
        waveforms = replace(waveforms, steps=file.steps)
    check_scales(file, waveforms.magnitudes(), waveforms.dt)
    for note in file.notes:
        warn(note)
    return waveforms


def _on_even_grid(contents: Contents, samples: Samples, noun: str) -> Waveforms:
    """Sort the waveform `samples` of a file, and return them as a table with one time step.

    `contents` is the file as read, and supplies its name and any metadata that qcns stored in it.
    `noun` is what error messages call the waveforms, such as "gates".
    """
    name = contents.name
    settings = stored_settings(contents)
    frequency = stored_frequencies(contents)
    drive_line = drive_line_variables(contents)

    if len(set(samples.probe)) < len(samples.probe):
        raise InputError(
            f"{name}: two {noun} have the same number, so qcns cannot tell them apart. Give each "
            "waveform a number of its own."
        )
    listed = _listed_order(samples.probe, settings)
    if not (_is_sorted(samples.probe) and _is_sorted(samples.time)):
        if frequency is not None:
            frequency = frequency[samples.probe.argsort()]
        samples = samples.in_order()

    dt, repeats = even_steps(name, samples.time, samples.rate, noun)
    rate = on_even_steps(samples.rate, repeats)
    quadrature = None
    if samples.quadrature is not None:
        quadrature = on_even_steps(samples.quadrature, repeats)
    if frequency is None:
        frequency = _spectral_peaks(rate, dt)

    return Waveforms(
        settings=settings,
        probe=samples.probe,
        time=np.arange(rate.shape[1]) * dt,
        rabi_rate=rate,
        quadrature=quadrature,
        listed=listed,
        modulation_frequency=frequency,
        **drive_line,
    )


def _netcdf_contents(source: Source, argument: str) -> Contents:
    """Read a netCDF file or an xarray dataset. Any other kind of file gives empty contents.

    `argument` is what error messages call a `source` that is not a file.
    """
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        if not is_netcdf(path) or is_plain_hdf5(path):
            return Contents(str(path), {}, {})
    return read_contents(source, argument)


def _contents(source: Source, argument: str) -> Contents:
    """Read the variables of a netCDF file, a plain HDF5 file or an xarray dataset.

    `argument` is what error messages call a `source` that is not a file.
    """
    if isinstance(source, str | os.PathLike) and is_plain_hdf5(Path(source)):
        return contents_of_hdf5(Path(source))
    return read_contents(source, argument)


def _is_sorted(values: Array) -> bool:
    """Whether no value is less than the one before it."""
    return not (np.diff(values) < 0).any()


def _listed_order(probe: Array, settings: dict[str, Any]) -> Array | None:
    """Return the order in which the exported list of measurements, counts.csv, has the waveforms.

    `probe` holds the waveforms' numbers in their file's order, and `settings` is that file's
    metadata. Older exports keep this order, so `probe` is returned. None means rising numbers,
    which holds if the file is sorted, or if the export is recent enough to have the setting
    `checks`.
    """
    if _is_sorted(probe) or "checks" in settings.get("export", {}):
        return None
    return probe


def _spectral_peaks(rate: Array, dt: float) -> Array:
    """The frequency in Hz at which each waveform has the highest peak of its Fourier transform.

    `rate` has a row of Rabi rates for each waveform, and `dt` is the time step in s.
    """
    peaks = [np.abs(np.fft.rfft(samples)).argmax() for samples in rate]
    duration = rate.shape[1] * dt
    return np.array(peaks) / duration


def _check_angles(name: str, waveforms: Waveforms) -> None:
    """Refuse drive `waveforms` that turn the qubit so far, or so little, that a unit is wrong.

    `name` is what the error message calls their file.
    """
    advice = (
        "Give the time in s and the Rabi rate in rad/s, or state their units, as in (MHz). Write "
        "that after a column's name, as in 'rabi_rate (MHz)', or set a variable's attribute "
        "'units'."
    )
    step_angle = peak_rates(waveforms.rabi_rate).max() * waveforms.dt
    if not step_angle < LARGEST_STEP_ANGLE:
        raise InputError(
            f"{name}: the largest step turns the qubit by {step_angle:.3g} rad, which is so much "
            f"for one time step that a unit must be wrong. {advice}"
        )

    total_angle = max(np.abs(row).sum() for row in waveforms.rabi_rate) * waveforms.dt
    if total_angle < LEAST_TOTAL_ANGLE:
        raise InputError(
            f"{name}: these probes barely turn the qubit: {total_angle:.3g} rad in all, for the "
            "strongest of the drive waveforms. That is so little that a unit must be wrong. "
            f"{advice}"
        )


def _joined(tables: list[Waveforms]) -> Waveforms:
    """Join several `tables` of drive waveforms into one, and number the waveforms again from 1.

    If only some tables have an optional variable, such as a drive about y, the others get its
    default.
    """
    fields: dict[str, Any] = {
        "quadrature": _joined_quadrature(tables),
        "settings": _joined_settings(tables),
        "listed": None,
    }
    if any(table.role is not None for table in tables):
        fields["role"] = np.concatenate([table.roles() for table in tables])
        fields["steps"] = np.concatenate([table.lengths() for table in tables])
    if any(table.intended_rabi_rate is not None for table in tables):
        fields["intended_rabi_rate"] = np.concatenate(
            [table.intended().rabi_rate for table in tables]
        )
    probes = sum(len(table.probe) for table in tables)
    return Waveforms.concatenate(tables, "probe", probe=np.arange(1, probes + 1), **fields)


def _joined_quadrature(tables: list[Waveforms]) -> Array | None:
    """Stack the drives about y (the quadratures) of several waveform tables.

    A table that has no quadrature gets zeros. Return None if no table has one.
    """
    if all(table.quadrature is None for table in tables):
        return None
    parts = [
        0 * table.rabi_rate if table.quadrature is None else table.quadrature for table in tables
    ]
    return np.concatenate(parts)


def _joined_settings(tables: list[Waveforms]) -> dict[str, Any]:
    """Merge the configs that are stored with several `tables` of drive waveforms into one.

    The result is the first table's config, but it lists the kinds of waveform ("families") of all
    the tables. Each table's own config is kept under the key "tables".
    """
    families = []
    for table in tables:
        families += table.settings.get("probes", {}).get("families", [])
    settings = merged(tables[0].settings, {"probes": {"families": families}})
    settings["tables"] = [table.settings for table in tables]
    return settings
