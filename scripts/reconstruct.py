"""Reconstruct the spectrum of one simulation, and set the truth beside it."""

from qcns.datasets.spectrum import beside_truth
from qcns.datasets.survival import Survival
from qcns.pipeline.job import log, running
from qcns.reconstruction.reconstruct import reconstruct
from qcns.reconstruction.response import Response

with running(snakemake) as job:
    response = job.load(Response, snakemake.input.response)
    survival = job.load(Survival, snakemake.input.survival)
    spectrum = reconstruct(response, survival.probabilities())
    for warning in spectrum.warnings():
        log.debug("%s", warning)  # a sweep is meant to raise flags, and the summary counts them
    job.save(beside_truth(spectrum, survival), snakemake.output.spectrum)
