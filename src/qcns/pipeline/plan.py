"""The plan of a workflow run: which waveforms, detunings, T2 values and jobs a config asks for."""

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
    """The work that a checked config asks of the workflow, from which the rules list their jobs.

    It says which drive waveforms are simulated, at which detunings and T2 values, and how the work
    is divided among jobs. `settings` is the config, and `sweeps` has its parameter sweeps, by the
    names of their result files.
    """

    settings: dict[str, Any]
    sweeps: Mapping[str, Sweep] = field(default_factory=dict)

    @property
    def families(self) -> list[str]:
        """The names of the sets of drive waveforms that the run simulates, such as "dpss"."""
        return list(self.settings["probes"]["families"])

    @property
    def amplitude_families(self) -> list[str]:
        """The names of the simulated sets of drive waveforms that measure amplitude noise.

        That is all but "spin_lock", which measures dephasing.
        """
        return [family for family in self.families if family != "spin_lock"]

    @property
    def blocks(self) -> int:
        """The number of blocks of 64 random noise traces in one Monte Carlo simulation.

        A block is the smallest share of a simulation that one job can take.
        """
        return math.ceil(self.settings["simulation"]["realizations"] / _REALIZATIONS_PER_BLOCK)

    @property
    def parts(self) -> int:
        """The number of jobs among which the simulation of one detuning and T2 is divided.

        Each job needs at least one whole block of 64 noise realisations.
        """
        return int(min(self.settings["simulation"]["jobs_per_scenario"], self.blocks))

    @property
    def stores_sums(self) -> bool:
        """Whether the simulations save their raw sums over the random noise traces to files.

        They do if one simulation is split among several jobs, whose sums must be added. They also
        do if shot noise is simulated, so that changing the number of shots needs no new simulation.
        """
        return self.parts > 1 or bool(self.settings["simulation"]["shots"])

    @property
    def batches(self) -> list[str]:
        """The range of frequencies that each job of the waveform optimisation takes.

        The frequencies are numbered from 1, and a range is text such as "1-100".
        """
        count = self.settings["optimization"]["frequencies"]
        batch_size = self.settings["optimization"]["batch_size"]
        batches = []
        for first in range(1, count + 1, batch_size):
            last = min(first + batch_size - 1, count)
            batches.append(f"{first}-{last}")
        return batches

    @cached_property
    def user_files(self) -> set[str]:
        """The paths of the user's files of drive waveforms, measured counts and gate pulses."""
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
        """The names of the run's simulated cases of the given `kinds`, as used in file names.

        A case of the kind "detuning" has a detuning, "t2" has a T2, and "combined" has both.
        """
        names = []
        for kind in kinds:
            names += [scenario.name for scenario in self.scenarios_by_kind[kind]]
        return names

    @property
    def all_scenarios(self) -> list[str]:
        """The names of all the run's simulated cases. Each is a detuning, a T2, or both."""
        return self.scenarios(*self.scenarios_by_kind)

    @property
    def has_dephasing(self) -> bool:
        """Whether any of the run's simulations has dephasing noise."""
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
        """The run's numbers of samples, waveforms and so on, for estimating memory and time."""
        return sizes_of(self)


def _count_files(measurement: dict[str, Any]) -> list[str]:
    """The paths under a measurement's key `counts`, which holds one entry or a list of entries."""
    entries = measurement["counts"]
    if not isinstance(entries, list):
        entries = [entries]
    return [entry["file"] if isinstance(entry, dict) else entry for entry in entries]
