"""What a run consists of."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

from qcns.config.slices import grid_of, simulation_settings
from qcns.simulation.scenarios import Scenario

Sizes = SimpleNamespace
_NEED_BLOCH_VECTORS = ("anharmonicity_mhz", "checks")


@dataclass(frozen=True)
class Plan:
    """The work that checked `settings` ask for."""

    settings: dict[str, Any]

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
    def sweeps(self) -> dict[str, list[Scenario]]:
        """The scenarios of each kind. Noise at its measured level has no place on an axis of T2."""
        simulation, combined = self.settings["simulation"], self.settings["simulation"]["combined"]
        pairs = itertools.product(combined["detunings_rad_per_us"], combined["t2_us"])
        sweeps = {
            "detuning": [Scenario(value) for value in simulation["detunings_rad_per_us"]],
            "t2": [Scenario(t2_us=value) for value in simulation["t2_us"]],
            "combined": [Scenario(*pair) for pair in pairs],
        }
        measured = [x for sweep in sweeps.values() for x in sweep if x.t2_us == "measured"]
        return {k: [x for x in v if x not in measured] for k, v in sweeps.items()} | {"": measured}

    def scenarios(self, *kinds: str) -> list[str]:
        """The names of the scenarios of these kinds."""
        return [scenario.name for kind in kinds for scenario in self.sweeps[kind]]

    @property
    def all_scenarios(self) -> list[str]:
        return self.scenarios(*self.sweeps)

    @property
    def term_scenarios(self) -> dict[str, list[str]]:
        """The scenarios behind each file of the expansion's terms."""
        return {
            "detuning": self.scenarios("detuning"),
            "dephasing": self.scenarios("t2", "combined"),
        }

    @property
    def sizes(self) -> Sizes:
        """What the stages' costs grow with."""
        settings, optimization = self.settings, self.settings["optimization"]
        grids = [grid_of(settings, family)[1] for family in self.families]
        samples, probes = (max(grid[key] for grid in grids) for key in ("samples", "frequencies"))
        faults = [*settings["qubit"].values(), *map(settings["probes"].get, _NEED_BLOCH_VECTORS)]
        is_plain = not any(faults) and "drive_line" not in simulation_settings(
            settings, dephased=False
        )
        return Sizes(
            samples=samples,
            probes=probes,
            table=samples * probes,
            steps=optimization["samples"],
            orders=optimization["orders"],
            epsilon=optimization["epsilon"],
            batch=min(optimization["batch_size"], optimization["frequencies"]),
            optimized=optimization["samples"] * optimization["frequencies"],
            realizations=settings["simulation"]["realizations"]
            / self.parts
            * (1 if is_plain else 5),
            files=len(self.families) * len(self.all_scenarios),
            pixels=60 * settings["figures"]["dpi"] ** 2,
        )
