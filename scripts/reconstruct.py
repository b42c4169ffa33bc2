"""Reconstruct the spectrum from one simulation, and store the true spectrum beside it."""

from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import Waveforms
from qcns.pipeline.job import log, running
from qcns.reconstruction.counted_probes import CountedProbes
from qcns.reconstruction.response import Response

with running(snakemake) as job:
    response = job.load(Response, snakemake.input.response)
    survival = job.load(Survival, snakemake.input.survival)
    waveforms = Waveforms.load(snakemake.input.waveforms)
    width = response.frequency[0]
    bins = len(response.frequency)
    shared = job.scratch(snakemake.params.shared)
    probabilities = survival.probabilities()
    measured = CountedProbes.of(
        waveforms, probabilities, width, bins, response, shared, is_simulated=True
    )
    spectrum = measured.spectrum(bins, survival)
    for warning in spectrum.warnings():
        log.debug("%s", warning)  # a sweep is meant to raise flags, and the summary counts them
    job.save(spectrum, snakemake.output.spectrum)
