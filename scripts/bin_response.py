"""Integrate each probe's amplitude filter over the paper's bins, which are 1/T wide."""

from qcns.datasets.waveforms import Waveforms
from qcns.pipeline.job import running
from qcns.reconstruction.response import bin_response, choose_bins

with running(snakemake) as job:
    waveforms = job.load(Waveforms, snakemake.input.waveforms)
    waveforms.require_finite(snakemake.input.waveforms)
    probes = waveforms.without_checks()
    if "file" in job.settings["probes"]:
        # A user's own probes may lie at any frequencies.
        _, bins, _ = choose_bins(probes, None, None)
    else:
        # A family has one probe at each of the first multiples of 1/T.
        bins = len(probes.probe)
    response = bin_response(waveforms, 1 / waveforms.duration, bins)
    job.save(response, snakemake.output.response)
