"""Draw figure 1, which shows the waveforms that each set of Rabi-limit constraints allows."""

from qcns.paper.figures.regions import draw_regions
from qcns.paper.regions import FeasibleRegions
from qcns.pipeline.job import running
from qcns.plotting.style import draw_to

with running(snakemake) as job:
    regions = FeasibleRegions.load(snakemake.input.regions)
    draw_to(snakemake.output, job.settings["figures"]["dpi"], draw_regions, regions)
