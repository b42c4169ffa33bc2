"""Draw the errors of the simulated spectra at each point of a sweep."""

from qcns.datasets.netcdf import read_contents
from qcns.datasets.sweep_table import SweepTable
from qcns.pipeline.job import running
from qcns.plotting.style import draw_to
from qcns.plotting.sweep import draw_errors

with running(snakemake) as job:
    sweep = SweepTable.load(read_contents(snakemake.input.sweep))
    draw_to(snakemake.output, job.settings["figures"]["dpi"], draw_errors, sweep)
