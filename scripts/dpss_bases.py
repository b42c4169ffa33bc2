"""Compute the DPSS (Slepian) sequences from which the optimised waveforms are built."""

from qcns.design.bases import dpss_bases
from qcns.pipeline.job import running

with running(snakemake) as job:
    grid = job.settings["optimization"]
    bases = dpss_bases(grid["samples"], grid["dt_ns"] / 1e9, grid["nw"], grid["orders"])
    job.save(bases, snakemake.output.bases)
