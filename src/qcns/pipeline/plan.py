"""The plan of a run: the families of probes, the scenarios and the jobs that a config asks for."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from qcns.config.sweeps import Sweep
from qcns.pipeline.sizes import Sizes, sizes_of
from qcns.simulation.scenarios import Scenario

_REALIZATIONS_PER_BLOCK = 64  # each block has its own random stream in simulation.monte_carlo
_MEASURED_KIND = ""  # the kind of scenario whose dephasing noise is at its measured level


@dataclass(frozen=True)
class Plan:
    """The work that a checked config asks of the workflow: families, scenarios and batches.

    `settings` is the config, and `sweeps` holds the config's sweeps by the stems of their files.
    """

    settings: dict[str, Any]
    sweeps: Mapping[str, Sweep] = field(default_factory=dict)

    @property
    def families(self) -> list[str]:
        """The names of the families of probes that the run simulates."""
        return list(self.settings["probes"]["families"])

    @property
    def amplitude_families(self) -> list[str]:
        """The families of probes that measure amplitude noise, which is all but the spin lock."""
        return [family for family in self.families if family != "spin_lock"]

    @property
    def blocks(self) -> int:
        """The number of blocks of 64 noise realisations in the simulation of one scenario."""
        return math.ceil(self.settings["simulation"]["realizations"] / _REALIZATIONS_PER_BLOCK)

    @property
    def parts(self) -> int:
        """The number of jobs among which the simulation of one detuning and T2 is divided.

        Each job needs at least one whole block of 64 noise realisations.
        """
        return int(min(self.settings["simulation"]["jobs_per_scenario"], self.blocks))

    @property
    def stores_sums(self) -> bool:
        """Whether the simulations store their Monte Carlo sums in files.

        The sums are needed to join several jobs, and spare a simulation when only the shots change.
        """
        return self.parts > 1 or bool(self.settings["simulation"]["shots"])

    @property
    def batches(self) -> list[str]:
        """The range of probe numbers that each optimisation job takes, written as "first-last"."""
        count = self.settings["optimization"]["frequencies"]
        batch_size = self.settings["optimization"]["batch_size"]
        batches = []
        for first in range(1, count + 1, batch_size):
            last = min(first + batch_size - 1, count)
            batches.append(f"{first}-{last}")
        return batches

    @cached_property
    def user_files(self) -> set[str]:
        """The paths of the user's own probes, counts and gates, as the settings hold them."""
        paths = {family["file"] for family in self.settings["probes"]["files"].values()}
        for measurement in self.settings["measurements"].values():
            paths.update(_count_files(measurement))
            paths.update(measurement["gates"])
            if measurement["waveforms"]:
                paths.add(measurement["waveforms"])
        return paths

    @cached_property
    def scenarios_by_kind(self) -> dict[str, list[Scenario]]:
        """The simulated cases of the run, grouped as "detuning", "t2", "combined" (both) and "".

        The group "" holds the cases whose T2 is given as "measured". Their dephasing noise keeps
        the level that the config states, so they have no value of T2 to be plotted against.
        """
        simulation = self.settings["simulation"]
        combined = simulation["combined"]
        pairs = itertools.product(combined["detunings_rad_per_us"], combined["t2_us"])
        listed = {
            "detuning": [Scenario(detuning) for detuning in simulation["detunings_rad_per_us"]],
            "t2": [Scenario(t2_us=t2_us) for t2_us in simulation["t2_us"]],
            "combined": [Scenario(detuning, t2_us) for detuning, t2_us in pairs],
        }
        by_kind: dict[str, list[Scenario]] = {kind: [] for kind in (*listed, _MEASURED_KIND)}
        for kind, scenarios in listed.items():
            for scenario in scenarios:
                if scenario.t2_us == "measured":
                    by_kind[_MEASURED_KIND].append(scenario)
                else:
                    by_kind[kind].append(scenario)
        return by_kind

    def scenarios(self, *kinds: str) -> list[str]:
        """The names of the run's scenarios of the given `kinds`, such as "detuning" or "t2"."""
        names = []
        for kind in kinds:
            names += [scenario.name for scenario in self.scenarios_by_kind[kind]]
        return names

    @property
    def all_scenarios(self) -> list[str]:
        """The names of all the scenarios that the run simulates."""
        return self.scenarios(*self.scenarios_by_kind)

    @property
    def has_dephasing(self) -> bool:
        """Whether any scenario of the run has dephasing noise."""
        return bool(self.scenarios("t2", "combined", _MEASURED_KIND))

    @property
    def term_scenarios(self) -> dict[str, list[str]]:
        """The names of the simulated cases for which the paper's perturbation series is computed.

        They are grouped by their result file: "detuning" for a detuning alone, and "dephasing" for
        a T2 with or without a detuning.
        """
        return {
            "detuning": self.scenarios("detuning"),
            "dephasing": self.scenarios("t2", "combined"),
        }

    @cached_property
    def sizes(self) -> Sizes:
        """The sizes of the run, from which each job's memory and time are estimated."""
        return sizes_of(self)


def _count_files(measurement: dict[str, Any]) -> list[str]:
    """The paths under a measurement's key `counts`, which holds one entry or a list of entries."""
    entries = measurement["counts"]
    if not isinstance(entries, list):
        entries = [entries]
    return [entry["file"] if isinstance(entry, dict) else entry for entry in entries]
