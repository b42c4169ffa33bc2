"""Draw figure 6."""

from pathlib import Path

from qcns.paper.figures.expansion import draw_expansion
from qcns.paper.terms import Expansion
from qcns.pipeline.job import running
from qcns.plotting.style import draw_to, notice

with running(snakemake) as job:
    by_family = {Path(path).parent.name: Expansion.load(path) for path in snakemake.input.terms}
    frequency, dpi = job.settings["examples"]["expansion_mhz"] * 1e6, job.settings["figures"]["dpi"]
    draw_to(snakemake.output, dpi, draw_expansion if by_family else notice, by_family, frequency)
