"""Draw figure 6, which shows the terms of the paper's expansion against the detuning."""

from pathlib import Path

from qcns.paper.figures.expansion import draw_expansion
from qcns.paper.terms import Expansion
from qcns.pipeline.job import running
from qcns.plotting.style import draw_to, no_scenario_figure

with running(snakemake) as job:
    by_family = {Path(path).parent.name: Expansion.load(path) for path in snakemake.input.terms}
    frequency = job.settings["examples"]["expansion_mhz"] * 1e6
    dpi = job.settings["figures"]["dpi"]
    draw = draw_expansion if by_family else no_scenario_figure
    draw_to(snakemake.output, dpi, draw, by_family, frequency)
