"""Draw figure 10, which shows where the optimisation ends from random starts."""

from qcns.datasets.minima import Minima
from qcns.paper.figures.minima import draw_minima
from qcns.pipeline.job import running
from qcns.plotting.style import draw_to

with running(snakemake) as job:
    minima = Minima.load(snakemake.input.minima)
    draw_to(snakemake.output, job.settings["figures"]["dpi"], draw_minima, minima)
