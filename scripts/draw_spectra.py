"""Draw a figure of simulated spectra: figure 5, 7, 8 or 9, or the figure `methods`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from qcns.datasets.spectrum import SimulatedSpectrum
from qcns.paper.figures.error_map import draw_error_map
from qcns.paper.figures.methods import draw_methods
from qcns.paper.figures.spectra import draw_estimators, draw_sweep
from qcns.pipeline.job import running
from qcns.plotting.style import draw_to, no_scenario_figure

with running(snakemake) as job:
    by_family: dict[str, list[SimulatedSpectrum]] = {}
    for path in map(Path, snakemake.input.spectra):
        by_family.setdefault(path.parent.name, []).append(SimulatedSpectrum.load(path))
    draw_one_sweep = partial(draw_sweep, of_total=job.settings["sweep"])
    draw_by_figure: dict[str, Callable[..., Figure]] = {
        "fig5_detuning_spectra": draw_one_sweep,
        "fig7_dephasing_spectra": draw_one_sweep,
        "fig8_estimators": draw_estimators,
        "fig9_combined_error": draw_error_map,
        "methods": draw_methods,
    }
    figure = Path(snakemake.output.png).stem
    draw = draw_by_figure[figure] if by_family else no_scenario_figure
    draw_to(snakemake.output, job.settings["figures"]["dpi"], draw, by_family)
