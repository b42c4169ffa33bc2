"""Draw one of the figures of simulated spectra."""

from functools import partial
from pathlib import Path

from qcns.datasets.spectrum import SimulatedSpectrum
from qcns.paper.figures.error_map import draw_error_map
from qcns.paper.figures.methods import draw_methods
from qcns.paper.figures.spectra import draw_estimators, draw_sweep
from qcns.pipeline.job import running
from qcns.plotting.style import draw_to, notice

with running(snakemake) as job:
    by_family: dict[str, list[SimulatedSpectrum]] = {}
    for path in map(Path, snakemake.input.spectra):
        by_family.setdefault(path.parent.name, []).append(SimulatedSpectrum.load(path))
    draw = {
        "fig8_estimators": draw_estimators,
        "fig9_combined_error": draw_error_map,
        "methods": draw_methods,
    }.get(Path(snakemake.output.png).stem, partial(draw_sweep, of_total=job.settings["sweep"]))
    dpi = job.settings["figures"]["dpi"]
    draw_to(snakemake.output, dpi, draw if by_family else notice, by_family)
