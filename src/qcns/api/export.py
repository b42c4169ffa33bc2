"""`qcns.export`, which writes probes as files for an instrument."""

import os
from pathlib import Path

import xarray

from qcns.api.arguments import Tables, tables_of
from qcns.config.loading import checked_arguments
from qcns.datasets.netcdf import Source
from qcns.errors import InputError
from qcns.lab.export import prepare, write
from qcns.lab.options import Export


def export(
    probes: Tables,
    out: str | os.PathLike[str] | None = None,
    *,
    format: str | None = None,
    instrument: str | None = None,
    sample_rate_hz: float | None = None,
    granularity: int | None = None,
    max_samples: int | None = None,
    max_rabi_mhz: float | None = None,
    anharmonicity_mhz: float | None = None,
    references: bool = False,
    checks: bool = False,
    drive: "Source | None" = None,
    flip_quadrature: bool = False,
    bandwidth_mhz: float | None = None,
) -> xarray.Dataset:
    """Adapt drive waveforms (probes) to an instrument, and write the files to play them.

    The files include counts.csv, the sheet: a table with a row for each measurement to make, in
    which you fill in the counts.

    Args:
        probes: A waveform table or its path, or a list of them with one duration and step.
        out: The folder to write. If it is None, nothing is written.
        format: "csv", "awg", "open-controls", "openqasm" or "qua". The default is the
            instrument's, or else "csv".
        instrument: "hdawg", "shfsg", "opx", "opx1000" or "opx1000-mw", for its clock and memory.
        sample_rate_hz: The rate to resample to, in samples a second.
        granularity, max_samples: What the number of samples must be a multiple of, and at most.
        max_rabi_mhz: The Rabi rate Ω/2π at full output, in MHz.
        anharmonicity_mhz: A transmon's α/2π, to add the drive about y that undoes its Stark shift.
        references: Whether the sheet prepares both the + and the − state of each axis, and has
            rows with no drive, which calibrate the readout. Probes from `plan` always get these.
        checks: Whether to add the references and tests of the drive's hardware: rows that
            prepare y and measure z or the reverse, a probe of low power, and three constant pulses
            that measure the gain. Use this on real hardware.
        drive: An earlier result that was measured with `checks`, or its path. The probes are
            scaled to undo its gain, which is the true Rabi rate over the one asked for.
        flip_quadrature: Whether to write Q with the other sign than the format's makers define.
        bandwidth_mhz: The corner of a first-order low-pass in the drive's hardware, if any.

    Returns:
        The table as it is played, in rad/s. Simulate and reconstruct with this one.

    >>> import qcns
    >>> table = qcns.probes("flat_top", samples=500, dt_ns=20, frequencies=10)
    >>> qcns.export(table, format="awg", sample_rate_hz=3e8).sizes["time"]
    3008
    """
    if not isinstance(out, str | os.PathLike | None):
        raise InputError(f"out: must be the path of a folder, not {type(out).__name__}.")
    options = {
        "format": format,
        "instrument": instrument,
        "sample_rate_hz": sample_rate_hz,
        "granularity": granularity,
        "max_samples": max_samples,
        "max_rabi_mhz": max_rabi_mhz,
        "anharmonicity_mhz": anharmonicity_mhz,
        "references": references,
        "checks": checks,
        "flip_quadrature": flip_quadrature,
        "bandwidth_mhz": bandwidth_mhz,
    }
    tables = tables_of(probes)
    experiment = prepare(tables, checked_arguments(Export, options), drive)
    if out is not None:
        write(experiment, Path(out), tables)
    return experiment.table.to_xarray()
