"""Integrate each probe's amplitude filter over the paper's bins, which are 1/T wide."""

from qcns.datasets.waveforms import Waveforms
from qcns.pipeline.job import running
from qcns.reconstruction.response import bin_response, choose_bins

with running(snakemake) as job:
    waveforms = job.load(Waveforms, snakemake.input.waveforms)
    waveforms.require_finite(snakemake.input.waveforms)
    probes = waveforms.without_checks()
    # A user's own probes may lie at any frequencies, and a family's are the first multiples of 1/T.
    is_own = "file" in job.settings["probes"]
    bins = choose_bins(probes, None, None)[1] if is_own else len(probes.probe)
    response = bin_response(waveforms, 1 / waveforms.duration, bins)
    job.save(response, snakemake.output.response)
