"""Compute the filters F_Ω and F_Z of the sines on the first three roots of J₀, for figure 3."""

from qcns.design.probes import ProbeGrid
from qcns.paper.comparison import root_filters
from qcns.pipeline.job import running

with running(snakemake) as job:
    grid = ProbeGrid.from_settings(job.settings["optimization"])
    frequency = job.settings["examples"]["waveform_mhz"] * 1e6
    job.save(root_filters(grid, frequency), snakemake.output.filters)
