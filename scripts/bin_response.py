"""Integrate each probe's amplitude filter over the paper's bins, which are 1/T wide."""

from qcns.datasets.waveforms import Waveforms
from qcns.pipeline.job import running
from qcns.reconstruction.response import bin_response

with running(snakemake) as job:
    waveforms = job.load(Waveforms, snakemake.input.waveforms)
    waveforms.require_finite(snakemake.input.waveforms)
    response = bin_response(
        waveforms, 1 / waveforms.duration, len(waveforms.without_checks().probe)
    )
    job.save(response, snakemake.output.response)
