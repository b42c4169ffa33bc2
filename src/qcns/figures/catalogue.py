"""Each numbered figure, from the datasets that the workflow hands it."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from qcns.design.regions import FeasibleRegions
from qcns.figures.error_map import draw_error_map
from qcns.figures.expansion import draw_expansion
from qcns.figures.filters import draw_comparison, draw_higher_order, draw_roots
from qcns.figures.regions import draw_regions
from qcns.figures.spectra import Spectra, draw_estimators, draw_sweep
from qcns.figures.style import notice
from qcns.filters.examples import FirstOrderFilters, HigherOrderFilters, RootFilters
from qcns.filters.expansion import Expansion
from qcns.reconstruction.spectrum import SimulatedSpectrum
from qcns.simulation.scenarios import Scenario
from qcns.storage.settings import Settings

_MOST_CURVES = 12


def draw(number: int, paths: Sequence[Path], settings: Settings) -> Figure:
    """Datasets of a family lie in a folder of its name, and are named after their scenario."""
    if not paths:
        return notice("The config has no scenario for this figure.")
    scenarios = [Scenario.from_name(name) for name in settings.get("scenarios", [])]

    def spectra(choose: Callable[[list[Scenario]], list[Scenario]]) -> Spectra:
        folders = {path.parent.name: path.parent for path in paths}
        names = [f"{scenario.name}.nc" for scenario in choose(scenarios)]
        return {
            f: [SimulatedSpectrum.load(at / name) for name in names] for f, at in folders.items()
        }

    figures: dict[int, Callable[[], Figure]] = {
        1: lambda: draw_regions(FeasibleRegions.load(paths[0])),
        2: lambda: draw_comparison(FirstOrderFilters.load(paths[0])),
        3: lambda: draw_roots(RootFilters.load(paths[0])),
        4: lambda: draw_higher_order(HigherOrderFilters.load(paths[0])),
        5: lambda: draw_sweep(spectra(_evenly_spread), len(scenarios)),
        6: lambda: draw_expansion(
            {path.parent.name: Expansion.load(path) for path in paths},
            settings["examples"]["expansion_mhz"] * 1e6,
        ),
        7: lambda: draw_sweep(spectra(_evenly_spread), len(scenarios)),
        8: lambda: draw_estimators(spectra(_hardest)),
        9: lambda: draw_error_map(spectra(_combined_grid)),
    }
    return figures[number]()


def _evenly_spread(scenarios: list[Scenario]) -> list[Scenario]:
    positions = np.linspace(0, len(scenarios) - 1, min(len(scenarios), _MOST_CURVES))
    return [scenarios[round(position)] for position in positions]


def _hardest(scenarios: list[Scenario]) -> list[Scenario]:
    """The largest detuning, and the shortest T2."""
    detuned = sorted((s for s in scenarios if s.t2_us is None), key=lambda s: s.detuning)
    dephased = sorted((s for s in scenarios if s.t2_us is not None), key=lambda s: s.t2)
    return detuned[-1:] + dephased[:1]


def _combined_grid(scenarios: list[Scenario]) -> list[Scenario]:
    """The combined scenarios, with those that have just one of their detunings or times."""
    both = [s for s in scenarios if s.t2_us is not None and s.detuning_rad_per_us is not None]
    detunings, times = {0.0, *(s.detuning for s in both)}, {np.inf, *(s.t2 for s in both)}
    return [s for s in scenarios if not both or (s.detuning in detunings and s.t2 in times)]
