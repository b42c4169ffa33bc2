"""What a run consists of, and which of its settings each stage depends on."""

import hashlib
import itertools
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from qcns.config.schema import FAMILIES
from qcns.pipeline.selection import FIGURES
from qcns.simulation.scenarios import Scenario

_FIGURE_KEYS = {
    "fig5_detuning_spectra": "simulation.detunings_rad_per_us",
    "fig6_expansion_terms": "examples.expansion_mhz",
    "fig7_dephasing_spectra": "simulation.t2_us",
}


@dataclass(frozen=True)
class Stage:
    """The script that a rule runs, and the slice of the settings that it may read."""

    script: str
    config: dict[str, Any]


@dataclass(frozen=True)
class Plan:
    """The work that checked `settings` ask for."""

    settings: dict[str, Any]

    @property
    def families(self) -> list[str]:
        return list(self.settings["probes"]["families"])

    @property
    def parts(self) -> int:
        """The jobs that share a scenario. Each needs at least one block of 64 realisations."""
        simulation = self.settings["simulation"]
        return int(min(simulation["jobs_per_scenario"], -(-simulation["realizations"] // 64)))

    @property
    def keeps_moments(self) -> bool:
        """Whether the sums are stored, to be joined or to spare a simulation when shots change."""
        return self.parts > 1 or self.settings["simulation"]["shots"] is not None

    @property
    def batches(self) -> list[str]:
        """The probes of each optimisation job, as "first-last"."""
        last, size = (self.settings["optimization"][key] for key in ("frequencies", "batch_size"))
        return [f"{first}-{min(first + size - 1, last)}" for first in range(1, last + 1, size)]

    def scenarios(self, *kinds: str) -> list[str]:
        """The names of the scenarios of these kinds."""
        return [scenario.name for kind in kinds for scenario in self._scenarios[kind]]

    @property
    def all_scenarios(self) -> list[str]:
        return self.scenarios(*self._scenarios)

    def shown_in(self, figure: str) -> list[str]:
        """The names of the scenarios in a figure."""
        choose = FIGURES[figure]
        return [scenario.name for scenario in choose(*self._scenarios.values())] if choose else []

    @property
    def claimed_scenarios(self) -> list[str]:
        """Those whose spectra the claims read: the ends of the paper's sweep, and each T2."""
        ends = [
            name
            for name in self.scenarios("detuning")
            if name in ("detuning_0.01", "detuning_0.19")
        ]
        return ends + self.scenarios("t2")

    @cached_property
    def _scenarios(self) -> dict[str, list[Scenario]]:
        simulation, combined = self.settings["simulation"], self.settings["simulation"]["combined"]
        pairs = itertools.product(combined["detunings_rad_per_us"], combined["t2_us"])
        return {
            "detuning": [Scenario(value) for value in simulation["detunings_rad_per_us"]],
            "t2": [Scenario(t2_us=value) for value in simulation["t2_us"]],
            "combined": [Scenario(*pair) for pair in pairs],
        }

    def measurement_files(self, name: str) -> dict[str, str]:
        """The `waveforms` and `counts` of a measurement, as paths."""
        waveforms, counts = (
            self.settings["measurements"][name][k] for k in ("waveforms", "counts")
        )
        table = f"results/waveforms/{waveforms}.nc" if waveforms in FAMILIES else waveforms
        return {"waveforms": table, "counts": counts}

    def stages(self) -> dict[str, Stage]:
        """Every stage by name. A key that a stage leaves out cannot make it run again."""
        optimization_grid = "optimization.samples optimization.dt_ns optimization.frequencies"
        example = f"{optimization_grid} examples.waveform_mhz"
        probe_grid = "probes.samples probes.dt_ns probes.frequencies probes.max_rabi_mhz"
        simulation = "seed amplitude_noise simulation.realizations"
        detunings, times = "simulation.detunings_rad_per_us", "simulation.t2_us simulation.combined"
        table = {
            "bases": "optimization.samples optimization.dt_ns optimization.nw optimization.orders",
            "prune": "seed optimization.epsilon",
            "constraints": "optimization.frequencies",
            "regions": "seed optimization.epsilon examples.waveform_mhz",
            "optimize": "optimization.max_rabi_mhz",
            "optimized": "",
            "waveforms-dephasing_robust": probe_grid,
            "waveforms-calibrated": probe_grid,
            "waveforms-dpss": f"{probe_grid} probes.nw",
            "response": "",
            "simulate-static": simulation,
            "simulate-dephased": f"{simulation} dephasing_noise",
            "survival": "simulation.shots simulation.readout_error",
            "spectrum": "",
            "comparison_filters": "examples.waveform_mhz",
            "root_filters": f"{example} optimization.max_rabi_mhz",
            "higher_order_filters": f"{example} optimization.nw",
            "terms-detuning": f"examples.expansion_mhz {detunings}",
            "terms-dephasing": f"examples.expansion_mhz {times}",
            "claims": f"examples probes.families {detunings} {times}",
        }
        stages = {
            name: Stage(name.split("-")[0], self._slice(keys)) for name, keys in table.items()
        }
        for name, choose in FIGURES.items():
            config = self._slice("figures " + _FIGURE_KEYS.get(name, ""))
            if choose:
                config |= {"families": self.families, "scenarios": self.shown_in(name)}
            stages[name] = Stage("figure", config)
        for name, measurement in self.settings["measurements"].items():
            # By content, since a file that is copied into place may keep an old date.
            files = {measurement["counts"], measurement["waveforms"]} - set(FAMILIES)
            digests = sorted(hashlib.sha256(Path(file).read_bytes()).hexdigest() for file in files)
            config = {"measurement": measurement, "sha256": digests}
            stages[f"measure-{name}"] = Stage("measure", config)
        stages["measured_figure"] = Stage("measured_figure", self._slice("figures"))
        return stages

    def _slice(self, keys: str) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for key in keys.split():
            section, _, name = key.partition(".")
            value = self.settings[section]
            result[section] = {**result.get(section, {}), name: value[name]} if name else value
        return result
