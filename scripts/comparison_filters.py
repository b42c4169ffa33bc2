"""Compute the filters F_Ω and F_Z of figure 2's optimised, sine and DPSS waveforms."""

from qcns.datasets.waveforms import Waveforms
from qcns.design.probes import ProbeGrid
from qcns.paper.comparison import comparison_filters
from qcns.pipeline.job import running

with running(snakemake) as job:
    optimized = job.load(Waveforms, snakemake.input.optimized)
    grid = ProbeGrid.from_settings(job.settings["optimization"])
    frequency = job.settings["examples"]["waveform_mhz"] * 1e6
    job.save(comparison_filters(optimized, grid, frequency), snakemake.output.filters)
