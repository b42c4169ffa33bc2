"""Compute the waveforms of a family of probes that needs no optimisation."""

from qcns.design.families import probes_from_settings
from qcns.pipeline.job import running

with running(snakemake) as job:
    job.save(probes_from_settings(job.settings), snakemake.output.waveforms)
