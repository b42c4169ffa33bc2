"""Plot a measured spectrum, the model that was fitted to it, or the budget of its gates."""

from qcns.api.plotting import figure_of
from qcns.pipeline.job import running
from qcns.plotting.style import draw_to

with running(snakemake) as job:
    draw_to(snakemake.output, job.settings["figures"]["dpi"], figure_of, snakemake.input.result)
