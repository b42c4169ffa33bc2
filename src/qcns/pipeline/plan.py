"""What a run consists of."""

import itertools
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from qcns.config.slices import grid_of, simulation_settings
from qcns.config.sweeps import Sweep
from qcns.datasets.netcdf import netCDF4
from qcns.noise.spectrum import NoiseSpectrum
from qcns.simulation.scenarios import Scenario

Sizes = SimpleNamespace
_NEED_BLOCH_VECTORS = ("anharmonicity_mhz", "checks")
_FIRST_ROOT = 2.405  # of J₀: the amplitude of the optimisation's start, over its frequency
_FEWEST_STEPS_TO_CONVERGE = 40  # in a cycle; at 33, the paper's problem runs out of iterations
_FLOATS_PER_TEXT_BYTE = 1.5  # while a table is read; numbers of three digits take 1.3


@dataclass(frozen=True)
class Plan:
    """The work that checked `settings` ask for. Their `sweeps` are by the stems of their files."""

    settings: dict[str, Any]
    sweeps: Mapping[str, Sweep] = field(default_factory=dict)

    @property
    def families(self) -> list[str]:
        return list(self.settings["probes"]["families"])

    @property
    def amplitude_families(self) -> list[str]:
        return [family for family in self.families if family != "spin_lock"]

    @property
    def blocks(self) -> int:
        """The blocks of 64 realisations in a scenario."""
        return math.ceil(self.settings["simulation"]["realizations"] / 64)

    @property
    def parts(self) -> int:
        """The jobs that share a scenario. Each needs at least one block."""
        return int(min(self.settings["simulation"]["jobs_per_scenario"], self.blocks))

    @property
    def stores_sums(self) -> bool:
        """Whether sums are stored, to be joined or to spare a simulation when the shots change."""
        return self.parts > 1 or bool(self.settings["simulation"]["shots"])

    @property
    def batches(self) -> list[str]:
        """The probes of each optimisation job, as "first-last"."""
        last, size = (self.settings["optimization"][key] for key in ("frequencies", "batch_size"))
        return [f"{first}-{min(first + size - 1, last)}" for first in range(1, last + 1, size)]

    @cached_property
    def user_files(self) -> set[str]:
        """The paths of the user's own probes, counts and gates, as the settings hold them."""
        paths = {family["file"] for family in self.settings["probes"]["files"].values()}
        for measurement in self.settings["measurements"].values():
            counts = measurement["counts"]
            for entry in counts if isinstance(counts, list) else [counts]:
                paths.add(entry["file"] if isinstance(entry, dict) else entry)
            paths.update(measurement["gates"])
            if measurement["waveforms"]:
                paths.add(measurement["waveforms"])
        return paths

    @cached_property
    def scenarios_by_kind(self) -> dict[str, list[Scenario]]:
        """The scenarios of each kind. Noise at its measured level has no place on an axis of T2."""
        simulation = self.settings["simulation"]
        combined = simulation["combined"]
        pairs = itertools.product(combined["detunings_rad_per_us"], combined["t2_us"])
        kinds = {
            "detuning": [Scenario(value) for value in simulation["detunings_rad_per_us"]],
            "t2": [Scenario(t2_us=value) for value in simulation["t2_us"]],
            "combined": [Scenario(*pair) for pair in pairs],
        }
        measured = [x for of_kind in kinds.values() for x in of_kind if x.t2_us == "measured"]
        return {k: [x for x in v if x not in measured] for k, v in kinds.items()} | {"": measured}

    def scenarios(self, *kinds: str) -> list[str]:
        """The names of the scenarios of these kinds."""
        return [scenario.name for kind in kinds for scenario in self.scenarios_by_kind[kind]]

    @property
    def all_scenarios(self) -> list[str]:
        return self.scenarios(*self.scenarios_by_kind)

    @property
    def term_scenarios(self) -> dict[str, list[str]]:
        """The scenarios behind each file of the expansion's terms."""
        return {
            "detuning": self.scenarios("detuning"),
            "dephasing": self.scenarios("t2", "combined"),
        }

    @cached_property
    def sizes(self) -> Sizes:
        """What the stages' costs grow with.

        `table` counts the floats of the largest family, and `optimized` those of all optimised
        waveforms. `cycles` counts those of the highest noise in the longest probe. `played` has the
        sizes of the measurements' waveforms. `reading` counts the floats that Snakemake itself
        holds while it reads the user's own probes. `points` counts those of the largest sweep.
        """
        settings = self.settings
        optimization = settings["optimization"]
        grids = [grid_of(settings, family)[1] for family in self.families]
        samples = max(grid["samples"] for grid in grids)
        probes = max(grid["frequencies"] for grid in grids)
        duration = max(grid["samples"] * grid["dt_ns"] for grid in grids) / 1e9
        is_dephased = bool(self.scenarios("t2", "combined", ""))
        dephasing = NoiseSpectrum.from_settings(settings["dephasing_noise"] if is_dephased else [])
        amplitude = NoiseSpectrum.from_settings(settings["amplitude_noise"])
        has_extras = any(map(settings["probes"].get, _NEED_BLOCH_VECTORS))
        has_line = "drive_line" in simulation_settings(settings, dephased=False)
        own_files = [Path(family["file"]) for family in settings["probes"]["files"].values()]
        batch = min(optimization["batch_size"], optimization["frequencies"])
        return Sizes(
            samples=samples,
            probes=probes,
            table=samples * probes * (2 if has_extras else 1),
            cycles=max(amplitude.cutoff, dephasing.cutoff) * duration,
            dephasing_cycles=dephasing.cutoff * duration,
            is_plain=not (has_extras or has_line or any(settings["qubit"].values())),
            realizations=settings["simulation"]["realizations"] / self.parts,
            steps=optimization["samples"],
            orders=optimization["orders"],
            frequencies=optimization["frequencies"],
            batch=batch,
            starts=optimization["starts"],
            rows=_pruned_rows(optimization),
            doubtful=min(batch, _doubtful_frequencies(optimization)),
            optimized=optimization["samples"] * optimization["frequencies"],
            files=len(self.families) * len(self.all_scenarios),
            points=max((len(sweep.points) for sweep in self.sweeps.values()), default=0),
            pixels=60 * settings["figures"]["dpi"] ** 2,
            played=self._played(),
            reading=max((_stored_sizes(path, probes).table for path in own_files), default=0),
        )

    def _played(self) -> Sizes:
        """The most `probes` and the largest `table` among the waveforms of the measurements."""
        found = [Sizes(probes=0, table=0)]
        for measurement in self.settings["measurements"].values():
            name = measurement["waveforms"]
            if not name:
                continue
            if Path(name).is_absolute():
                found.append(_stored_sizes(Path(name), self.settings["probes"]["frequencies"]))
            else:
                grid = grid_of(self.settings, name)[1]
                table = grid["samples"] * grid["frequencies"]
                found.append(Sizes(probes=grid["frequencies"], table=table))
        return Sizes(probes=max(x.probes for x in found), table=max(x.table for x in found))


def _stored_sizes(path: Path, usual_probes: int) -> Sizes:
    """The `probes` in a file of waveforms, and the floats of its `table` while it is read.

    Only a header is read. Text has none, so it is taken to hold the `usual_probes`. What is
    wrong with a file is left for its job to say.
    """
    faults = (OSError, LookupError, RuntimeError, UnicodeError, AttributeError)
    with suppress(*faults), netCDF4.Dataset(path) as file:
        table = sum(variable.size for variable in file.variables.values())
        return Sizes(probes=file["rabi_rate"].size // max(1, file["time"].size), table=table)
    size = path.stat().st_size if path.is_file() else 0
    return Sizes(probes=usual_probes, table=_FLOATS_PER_TEXT_BYTE * size)


def _pruned_rows(optimization: dict[str, Any]) -> float:
    """About how many of its 2N rows the pruning keeps at the highest frequency.

    The rows lie on a curve that winds once for each cycle of the carrier, and a polygon follows a
    turn to ε with a multiple of 1/√ε sides. Many turns fill a surface, which needs a multiple of
    1/ε. The factors are fitted to counts for ε from 1e-6 to 0.1.
    """
    epsilon = optimization["epsilon"]
    orders = optimization["orders"]
    sides = 8 / math.sqrt(epsilon)
    on_the_curve = sides * (optimization["frequencies"] + orders / 2)
    on_the_surface = sides + 8 * (orders - 1) / epsilon
    return float(min(on_the_curve, on_the_surface, 2 * optimization["samples"]))


def _doubtful_frequencies(optimization: dict[str, Any]) -> float:
    """How many frequencies may take the solver all its iterations.

    Their start is over the Rabi limit, or their cycles have few steps.
    """
    duration_us = optimization["samples"] * optimization["dt_ns"] / 1000
    within_limit = optimization["max_rabi_mhz"] * duration_us / _FIRST_ROOT
    resolved = optimization["samples"] / _FEWEST_STEPS_TO_CONVERGE
    return float(max(0, optimization["frequencies"] - min(within_limit, resolved)))
