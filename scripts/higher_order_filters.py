"""Compute the higher-order filter G_Z of figure 4's sine and DPSS waveforms."""

from qcns.design.probes import ProbeGrid
from qcns.paper.comparison import higher_order_filters
from qcns.pipeline.job import running

with running(snakemake) as job:
    grid = ProbeGrid.from_settings(job.settings["optimization"])
    frequency = job.settings["examples"]["waveform_mhz"] * 1e6
    job.save(higher_order_filters(grid, frequency), snakemake.output.filters)
