"""Making probes, looking at their filters, planning an experiment, and exporting it."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray
from numpy.typing import ArrayLike

from qcns.api.arguments import Tables, in_si_units, readout_of, sequences_of, tables_of
from qcns.api.display import shown
from qcns.arrays import carried_unit, positive_number, real_array
from qcns.config.consistency import grid_problems, probe_doubts, refuse
from qcns.config.loading import argument_settings, checked_arguments
from qcns.config.options import Goal
from qcns.config.slices import LAB_FAMILIES, optimized_settings, probe_settings
from qcns.datasets.filters import FilterFunctions
from qcns.datasets.netcdf import Source
from qcns.datasets.sequences import Sequences, pattern_named
from qcns.design.families import probes_from_settings
from qcns.errors import InputError, about, warn
from qcns.filters.first_order import amplitude_filters, dephasing_filter
from qcns.filters.sequences import SEQUENCES, sequence_filter
from qcns.lab.export import prepare, write
from qcns.lab.options import Export
from qcns.limits import MOST_SEQUENCES, MOST_WAVEFORM_VALUES
from qcns.planning.experiment import plan_experiment
from qcns.progress import with_progress
from qcns.readers.waveforms.files import read_waveforms


def probes(
    family: str,
    *,
    samples: int | None = None,
    dt_ns: float | None = None,
    frequencies: int | None = None,
    max_rabi_mhz: float | None = None,
    nw: float | None = None,
    anharmonicity_mhz: float | None = None,
    orders: int | None = None,
    epsilon: float | None = None,
    seed: int | None = None,
) -> xarray.Dataset:
    """A table of probe waveforms. Probe M is modulated at M/T, for T = samples · dt.

    Args:
        family: "flat_top" for a lab, or "spin_lock" to measure dephasing. The others are
            "calibrated", "dephasing_robust", "dpss" and "optimized".
        samples, dt_ns: The steps of a probe, and their length in ns.
        frequencies: The number of probes.
        max_rabi_mhz: The limit on the Rabi rate Ω/2π, in MHz.
        nw: The time-bandwidth product of "dpss" and "optimized".
        anharmonicity_mhz: A transmon's α/2π, to add the quadrature that undoes its Stark shift.
        orders, epsilon, seed: The basis, pruning tolerance and seed of "optimized".

    What is left out is as in the config's `probes`, or its `optimization` for "optimized".

    Returns:
        `rabi_rate(probe, time)` in rad/s, `modulation_frequency` in Hz, and figures of merit.

    >>> import qcns
    >>> table = qcns.probes("flat_top", samples=500, dt_ns=20, frequencies=10)
    >>> table.rabi_rate.shape, bool(table.dephasing_dc.max() < 1e-20)
    ((10, 500), True)
    """
    grid = {
        "samples": samples,
        "dt_ns": dt_ns,
        "frequencies": frequencies,
        "max_rabi_mhz": max_rabi_mhz,
        "nw": nw,
    }
    if not isinstance(family, str):
        raise InputError("family: must be one name, such as 'flat_top'.")
    section = "optimization" if family == "optimized" else "probes"
    values: dict[str, dict[str, Any]] = {
        "probes": {"families": family, "anharmonicity_mhz": anharmonicity_mhz},
        "optimization": {"orders": orders, "epsilon": epsilon},
    }
    settings = argument_settings({"seed": seed, **values, section: values[section] | grid})
    refuse(grid_problems(settings, section))
    if anharmonicity_mhz is not None and family not in LAB_FAMILIES:
        raise InputError(
            f"anharmonicity_mhz: {family} stays as the paper has it. Give this to qcns.export."
        )
    if family == "optimized":
        from qcns.design.optimization import optimized_from_settings  # slow to import

        return optimized_from_settings(optimized_settings(settings)).to_xarray()
    for _, doubt in probe_doubts(settings["probes"]):
        warn(f"max_rabi_mhz: {doubt}")
    return probes_from_settings(probe_settings(settings, family)).to_xarray()


def sequences(
    family: ArrayLike = "cpmg",
    *,
    pulses: ArrayLike | None = None,
    duration_s: ArrayLike,
    pulse_ns: float | None = None,
) -> xarray.Dataset:
    """Sequences of π pulses, which the other functions take as they take probes.

    Args:
        family: "t1", "ramsey", "echo", "cpmg", "xy4", "xy8", "xy16" or "udd", or an array of them.
        pulses: The numbers n of π pulses, which the first three families do not need.
        duration_s: The times T from the first π/2 pulse to the last, in s. The three arrays are
            broadcast together, so a column of pulses and a row of durations give every pair.
        pulse_ns: The length of a square π pulse, in ns. The default is ideal pulses.

    Returns:
        `pulses(probe)`, `duration(probe)` in s, and the `modulation_frequency` in Hz, which is
        n/2T for evenly spaced pulses. Unless all are CPMG, there is `sequence(probe)` too.

    >>> import qcns
    >>> curves = qcns.sequences(pulses=[[1], [8]], duration_s=[1e-5, 2e-5, 4e-5])
    >>> curves.sizes["probe"], round(float(curves.modulation_frequency.max()))
    (6, 400000)
    """
    names = np.char.lower(np.asarray(family, str))
    with about("family"):
        implied = [pattern_named(str(name)).pulses for name in names.ravel()]
    if pulses is None and None in implied:
        name = names.ravel()[implied.index(None)]
        raise InputError(f"pulses: is missing. Give the number of π pulses of {name}.")
    number = real_array("pulses", np.reshape(implied, names.shape) if pulses is None else pulses)  # type: ignore[arg-type]
    given = names, number, real_array("duration_s", in_si_units("duration_s", duration_s, "time"))
    try:
        size = math.prod(np.broadcast_shapes(*(x.shape for x in given)))
    except ValueError:
        raise InputError(
            f"pulses and duration_s have the shapes {given[1].shape} and {given[2].shape}. Give "
            "one value of each for every sequence, or the pulses as a column such as [[1], [2]]."
        ) from None
    if size > MOST_SEQUENCES:
        raise InputError(
            f"these arrays make {size:,} sequences, and the limit is {MOST_SEQUENCES:,}."
        )
    names, number, duration = (x.ravel() for x in np.broadcast_arrays(*given))
    if not (duration > 0).all():
        raise InputError("the durations must be from 1e-12 s to 1e5 s. Check their unit.")
    length = 0.0
    if pulse_ns:
        length = positive_number("pulse_ns", in_si_units("pulse_ns", pulse_ns, "time"))
        length /= 1 if carried_unit(pulse_ns) else 1e9
    settings = {"sequence": "+".join(dict.fromkeys(names.tolist()))}
    return Sequences.of(names, number, duration, length, settings=settings).to_xarray()


def filter_functions(probes: Source, *, frequency_hz: ArrayLike | None = None) -> xarray.Dataset:
    """F_Ω and F_Z of each probe: how it weighs amplitude noise, and dephasing, by frequency.

    Args:
        probes: A waveform table or its path, in which a quadrature plays no part. Or the result
            of `sequences`, which has only F_Z.
        frequency_hz: Where to evaluate them. The default is every 1/(8T), to past the top probe.

    Returns:
        `amplitude_filter(probe, frequency)`, which has no unit, and `dephasing_filter` in s².

    >>> import qcns
    >>> filters = qcns.filter_functions(qcns.probes("dpss", samples=500, dt_ns=20, frequencies=5))
    >>> round(float(filters.amplitude_filter.sel(probe=4).idxmax()))
    400000
    """
    table = sequences_of(probes) or read_waveforms(probes)
    if frequency_hz is None and isinstance(table, Sequences):
        frequency_hz = np.geomspace(
            0.05 / table.duration.max(),
            10 * np.max(np.maximum(table.pulses, 1) / table.duration),
            4000,
        )
    elif frequency_hz is None:
        top = table.modulation_frequency.max() * table.duration + 4
        frequency_hz = np.arange(round(8 * top) + 1) / (8 * table.duration)
    hertz = np.atleast_1d(in_si_units("frequency_hz", frequency_hz, "frequency"))
    frequency = real_array("frequency_hz", hertz, "frequency")
    if len(frequency) * len(table.probe) > MOST_WAVEFORM_VALUES / 4:
        raise InputError("frequency_hz: has too many values for this many probes. Give fewer.")
    if isinstance(table, Sequences):
        amplitude, shapes = None, zip(table.names(), table.pulses, table.duration, strict=True)
        dephasing = [
            sequence_filter(SEQUENCES[name], int(n), time, table.pulse_length, frequency)
            for name, n, time in shapes
        ]
    else:
        omega, rates = 2 * np.pi * frequency, with_progress(list(table.rabi_rate), "probes")
        amplitude = amplitude_filters(table.rabi_rate, table.dt, omega)
        dephasing = [dephasing_filter(rate, table.dt, omega) for rate in rates]
    return FilterFunctions(
        settings=table.settings,
        probe=table.probe,
        modulation_frequency=table.modulation_frequency,
        frequency=frequency,
        amplitude_filter=amplitude,
        dephasing_filter=np.array(dephasing),
    ).to_xarray()


def plan(
    *,
    max_frequency_hz: float,
    bin_width_hz: float,
    max_rabi_mhz: float,
    level_per_hz: float,
    shots: int,
    t1_us: float | None = None,
    t2_us: float | None = None,
    readout_error: Mapping[str, float] | None = None,
    survived_as_lost: float | None = None,
    lost_as_survived: float | None = None,
    shots_per_second: float | None = None,
    tphi_us: float | None = None,
    reset_us: float | None = None,
    checks: bool = False,
) -> xarray.Dataset:
    """The `flat_top` probes and the shots that measure a band best, and the errors to expect.

    Args:
        max_frequency_hz, bin_width_hz: The centre of the last bin, and the width of each.
        max_rabi_mhz: The limit on the Rabi rate Ω/2π, in MHz.
        level_per_hz: A guess of the two-sided noise level, in 1/Hz. It may be three times too low.
        shots: The budget for the whole sheet, references included.
        t1_us, t2_us: The qubit's T1 and T2* in µs, if they matter. T2* is put down to 1/f noise.
        tphi_us: The dephasing time in µs from white noise, which an echo does not remove.
        checks: Whether to add the checks of the drive line, within the same shots.
        readout_error: The chances `survived_as_lost` and `lost_as_survived`, as a mapping. They
            may be given as keywords instead.
        shots_per_second: The rate of shots with no pulse in them, to learn how long the run takes.
        reset_us: The time in µs that each shot waits for the reset, if that rate leaves it out.

    Returns:
        A waveform table with `shots(probe, axis)` for each sign, `idle_shots`,
        `forecast_stderr(frequency)` and `quietest_level` in 1/Hz, and `run_time` in s. `export`
        fills in the sheet.

    >>> import qcns
    >>> found = qcns.plan(max_frequency_hz=1e6, bin_width_hz=2e5, max_rabi_mhz=5,
    ...                   level_per_hz=1e-11, shots=10**6, t1_us=20)
    >>> found.sizes["frequency"], bool(found.forecast_stderr.max() < 5e-12)
    (5, True)
    """
    readout_error = readout_of(readout_error, survived_as_lost, lost_as_survived)  # type: ignore[assignment]
    goal = {key: value for key, value in locals().items() if key in Goal.model_fields}
    return shown(plan_experiment(checked_arguments(Goal, goal)))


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
    """Fit probes to an instrument and, if `out` is given, write its files and the counts sheet.

    Args:
        probes: A waveform table or its path, or a list of them with one duration and step.
        out: The folder to write.
        format: "csv", "awg", "open-controls", "openqasm" or "qua". The default is the
            instrument's, or else "csv".
        instrument: "hdawg", "shfsg", "opx", "opx1000" or "opx1000-mw", for its clock and memory.
        sample_rate_hz: The rate to resample to, in samples a second.
        granularity, max_samples: What the length must be a multiple of, and at most.
        max_rabi_mhz: The Rabi rate Ω/2π at full output, in MHz.
        anharmonicity_mhz: A transmon's α/2π, to add the quadrature that undoes its Stark shift.
        references: Whether the sheet has both signs and the idle rows. A plan's always has.
        checks: Whether to add the references and the checks of the drive line: cross rows, a weak
            probe and three Rabi pulses. Use this on real hardware.
        drive: An earlier spectrum with checks, or its path. The gain that it measured is inverted.
        flip_quadrature: Whether to write Q with the other sign than the format's makers define.
        bandwidth_mhz: The corner of a first-order low-pass in the line, if it has one.

    Returns:
        The table as it is played, in rad/s. Simulate and reconstruct with this one.

    >>> import qcns
    >>> table = qcns.probes("flat_top", samples=500, dt_ns=20, frequencies=10)
    >>> qcns.export(table, format="awg", sample_rate_hz=3e8).sizes["time"]
    3008
    """
    chosen = {key: value for key, value in locals().items() if key in Export.model_fields}
    if not isinstance(out, str | os.PathLike | None):
        raise InputError(f"out: must be the path of a folder, not {type(out).__name__}.")
    experiment = prepare(tables_of(probes), checked_arguments(Export, chosen), drive)
    if out is not None:
        write(experiment, Path(out), tables_of(probes))
    return experiment.table.to_xarray()
