"""Reconstruct the spectrum of one simulation, and set the truth beside it."""

from qcns.datasets.spectrum import beside_truth
from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import Waveforms
from qcns.pipeline.job import log, running
from qcns.reconstruction.gain import as_seen
from qcns.reconstruction.reconstruct import reconstruct
from qcns.reconstruction.response import Response, bin_response

with running(snakemake) as job:
    response = job.load(Response, snakemake.input.response)
    survival = job.load(Survival, snakemake.input.survival)
    measured, gain = survival.probabilities(), None
    if response.is_check.any():  # the response then depends on the gain that the checks measure
        seen, gain = as_seen(Waveforms.load(snakemake.input.waveforms), measured)
        response = bin_response(seen, response.frequency[0], len(response.frequency))
    spectrum = reconstruct(response, measured, gain)
    for warning in spectrum.warnings():
        log.debug("%s", warning)  # a sweep is meant to raise flags, and the summary counts them
    job.save(beside_truth(spectrum, survival), snakemake.output.spectrum)
