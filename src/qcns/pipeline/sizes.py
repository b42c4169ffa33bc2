"""A run's numbers of samples, waveforms and so on, for estimating its jobs' memory and time."""

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from qcns.config.slices import grid_of, simulation_settings
from qcns.datasets.netcdf import netCDF4
from qcns.noise.spectrum import NoiseSpectrum

if TYPE_CHECKING:
    from qcns.pipeline.plan import Plan

# The keys under `probes` that add to the tables, and make the simulation follow Bloch vectors.
_EXTRA_PROBE_KEYS = ("anharmonicity_mhz", "checks")
_FIRST_BESSEL_ROOT = 2.405  # of J₀: the amplitude of the optimisation's start, over its frequency
_FEWEST_STEPS_TO_CONVERGE = 40  # in a cycle; at 33, the paper's problem runs out of iterations
_FLOATS_PER_TEXT_BYTE = 1.5  # while a table is read; numbers of three digits take 1.3
_FIGURE_SQUARE_INCHES = 60  # assumed, for a large figure
_PRUNED_ROWS_FACTOR = 8  # fitted to counts of pruned rows, for ε from 1e-6 to 0.1


class TableSize(NamedTuple):
    """The size of a set of drive waveforms: `probes` waveforms, held in `floats` numbers."""

    probes: int
    floats: float


@dataclass(frozen=True, kw_only=True)
class Sizes:
    """The numbers, such as samples and waveforms, that set the memory and time of a run's jobs."""

    # The probes and their simulation. Each size is that of the largest family.
    samples: int  # of one probe
    probes: int
    table_floats: int  # in the family's table of waveforms
    noise_cycles: float  # of the highest noise frequency, during the longest probe
    dephasing_cycles: float  # likewise, for the dephasing noise alone
    is_ideal: bool  # there are no checks, and neither the qubit nor the drive line has a fault
    realizations: float  # of the noise, in one job
    spectra: int  # one for each family in each scenario

    # The optimisation.
    steps: int  # the samples of one optimised waveform
    orders: int  # of the DPSS basis
    frequencies: int
    batch_frequencies: int  # in one job
    slow_frequencies: float  # those of one job that may take the solver all its iterations
    random_starts: int
    pruned_rows: float  # of the constraints at one frequency
    optimized_floats: int  # in all the optimised waveforms

    sweep_points: int  # of the largest sweep
    pixels: float  # of one figure
    measured_table: TableSize  # the most probes and floats among the measurements' waveforms
    own_probe_floats: float  # that Snakemake itself holds while it reads a user's file of probes


def sizes_of(plan: "Plan") -> Sizes:
    """Count a run's samples, waveforms and so on, for estimating its jobs' memory and time.

    The numbers come from the config in `plan`, and from the headers of the user's files.
    """
    settings = plan.settings
    grids = [grid_of(settings, family)[1] for family in plan.families]
    samples = max(grid["samples"] for grid in grids)
    probes = max(grid["frequencies"] for grid in grids)
    duration_s = max(grid["samples"] * grid["dt_ns"] for grid in grids) / 1e9

    dephasing_models = settings["dephasing_noise"] if plan.has_dephasing else []
    dephasing_noise = NoiseSpectrum.from_settings(dephasing_models)
    amplitude_noise = NoiseSpectrum.from_settings(settings["amplitude_noise"])

    has_extras = any(settings["probes"].get(key) for key in _EXTRA_PROBE_KEYS)
    has_line_faults = "drive_line" in simulation_settings(settings, dephased=False)
    has_qubit_faults = any(settings["qubit"].values())
    table_floats = samples * probes
    if has_extras:
        table_floats *= 2

    own_files = [Path(family["file"]) for family in settings["probes"]["files"].values()]
    own_tables = [_size_of_file(path, probes) for path in own_files]

    optimization = settings["optimization"]
    batch_frequencies = min(optimization["batch_size"], optimization["frequencies"])
    return Sizes(
        samples=samples,
        probes=probes,
        table_floats=table_floats,
        noise_cycles=max(amplitude_noise.cutoff, dephasing_noise.cutoff) * duration_s,
        dephasing_cycles=dephasing_noise.cutoff * duration_s,
        is_ideal=not (has_extras or has_line_faults or has_qubit_faults),
        realizations=settings["simulation"]["realizations"] / plan.parts,
        spectra=len(plan.families) * len(plan.all_scenarios),
        steps=optimization["samples"],
        orders=optimization["orders"],
        frequencies=optimization["frequencies"],
        batch_frequencies=batch_frequencies,
        slow_frequencies=min(batch_frequencies, _slow_frequencies(optimization)),
        random_starts=optimization["starts"],
        pruned_rows=_pruned_rows(optimization),
        optimized_floats=optimization["samples"] * optimization["frequencies"],
        sweep_points=max((len(sweep.points) for sweep in plan.sweeps.values()), default=0),
        pixels=_FIGURE_SQUARE_INCHES * settings["figures"]["dpi"] ** 2,
        measured_table=_largest_measured_table(settings),
        own_probe_floats=max((table.floats for table in own_tables), default=0),
    )


def _largest_measured_table(settings: dict[str, Any]) -> TableSize:
    """The most drive waveforms, and the most floats in them, that any lab data set uses.

    The data sets are those under `measurements` in the config `settings`. The result is for
    estimating the memory and the time of their analysis.
    """
    tables = []
    for measurement in settings["measurements"].values():
        family_or_file = measurement["waveforms"]
        if not family_or_file:
            continue
        if Path(family_or_file).is_absolute():  # a checked config holds each file's full path
            tables.append(_size_of_file(Path(family_or_file), settings["probes"]["frequencies"]))
        else:
            _, grid = grid_of(settings, family_or_file)
            tables.append(TableSize(grid["frequencies"], grid["samples"] * grid["frequencies"]))
    return TableSize(
        probes=max((table.probes for table in tables), default=0),
        floats=max((table.floats for table in tables), default=0),
    )


def _size_of_file(path: Path, assumed_probes: int) -> TableSize:
    """The number of drive waveforms in the file `path`, and the floats that reading it takes.

    For a netCDF file, both come from its header. Any other file is assumed to hold `assumed_probes`
    waveforms, and its floats are estimated from its size. A faulty file raises no error here, since
    the job that reads it will report the fault.
    """
    read_errors = (OSError, LookupError, RuntimeError, UnicodeError, AttributeError)
    with suppress(*read_errors), netCDF4.Dataset(path) as file:
        floats = sum(variable.size for variable in file.variables.values())
        probes = file["rabi_rate"].size // max(1, file["time"].size)
        return TableSize(probes, floats)
    byte_count = path.stat().st_size if path.is_file() else 0
    return TableSize(assumed_probes, _FLOATS_PER_TEXT_BYTE * byte_count)


def _pruned_rows(optimization: dict[str, Any]) -> float:
    """Estimate how many constraints the waveform optimisation keeps, at its highest frequency.

    `optimization` is that section of the config. Capping the Rabi rate gives two linear constraints
    for each time sample, and those that are redundant within the tolerance ε are dropped. Their
    coefficients lie on a curve that winds once for each cycle of the modulation, and a polygon
    follows one turn with a multiple of 1/√ε sides. Many turns fill a surface, which needs a
    multiple of 1/ε.
    """
    epsilon = optimization["epsilon"]
    orders = optimization["orders"]
    sides_per_turn = _PRUNED_ROWS_FACTOR / math.sqrt(epsilon)
    on_the_curve = sides_per_turn * (optimization["frequencies"] + orders / 2)
    on_the_surface = sides_per_turn + _PRUNED_ROWS_FACTOR * (orders - 1) / epsilon
    unpruned = 2 * optimization["samples"]
    return float(min(on_the_curve, on_the_surface, unpruned))


def _slow_frequencies(optimization: dict[str, Any]) -> float:
    """Estimate at how many frequencies the waveform optimisation may use up all its iterations.

    `optimization` is that section of the config. It happens where the sine wave from which the
    solver starts exceeds the allowed Rabi rate, or where a cycle has under 40 samples.
    """
    duration_us = optimization["samples"] * optimization["dt_ns"] / 1000
    within_limit = optimization["max_rabi_mhz"] * duration_us / _FIRST_BESSEL_ROOT
    well_sampled = optimization["samples"] / _FEWEST_STEPS_TO_CONVERGE
    return float(max(0, optimization["frequencies"] - min(within_limit, well_sampled)))
