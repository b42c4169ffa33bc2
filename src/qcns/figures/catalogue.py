"""Each numbered figure, from the datasets that the workflow hands it."""

import itertools
from collections.abc import Callable, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from qcns.design.region_table import FeasibleRegions
from qcns.figures.error_map import draw_error_map
from qcns.figures.expansion import draw_expansion
from qcns.figures.filters import draw_comparison, draw_higher_order, draw_roots
from qcns.figures.regions import draw_regions
from qcns.figures.spectra import Spectra, draw_estimators, draw_sweep
from qcns.figures.style import notice
from qcns.filters.examples import FirstOrderFilters, HigherOrderFilters, RootFilters
from qcns.filters.expansion import Expansion
from qcns.reconstruction.spectrum import SimulatedSpectrum
from qcns.storage.settings import Settings


def draw(number: int, paths: Sequence[Path], settings: Settings) -> Figure:
    """Datasets of a family lie in a folder of its name."""
    if not paths:
        return notice("The config has no scenario for this figure.")

    def spectra() -> Spectra:
        families = itertools.groupby(paths, lambda path: path.parent.name)
        return {family: list(map(SimulatedSpectrum.load, files)) for family, files in families}

    figures: dict[int, Callable[[], Figure]] = {
        1: lambda: draw_regions(FeasibleRegions.load(paths[0])),
        2: lambda: draw_comparison(FirstOrderFilters.load(paths[0])),
        3: lambda: draw_roots(RootFilters.load(paths[0])),
        4: lambda: draw_higher_order(HigherOrderFilters.load(paths[0])),
        5: lambda: draw_sweep(spectra(), len(settings["simulation"]["detunings_rad_per_us"])),
        6: lambda: draw_expansion(
            {path.parent.name: Expansion.load(path) for path in paths},
            settings["examples"]["expansion_mhz"] * 1e6,
        ),
        7: lambda: draw_sweep(spectra(), len(settings["simulation"]["t2_us"])),
        8: lambda: draw_estimators(spectra()),
        9: lambda: draw_error_map(spectra()),
    }
    return figures[number]()
