"""Reconstruct the spectrum of one simulation, and set the truth beside it."""

from qcns.noise.spectrum import NoiseSpectrum
from qcns.pipeline.job import Job, log
from qcns.reconstruction.reconstruct import reconstruct
from qcns.reconstruction.response import Response
from qcns.reconstruction.spectrum import beside_truth
from qcns.simulation.survival import Survival


def main(job: Job) -> None:
    response, survival = job.load(Response, "response"), job.load(Survival, "survival")
    spectrum = reconstruct(response, survival.measurement())
    for warning in spectrum.warnings():
        log.warning("%s", warning)
    truth = NoiseSpectrum.from_settings(job.settings["amplitude_noise"]).band_average(response.edge)
    job.save(beside_truth(spectrum, truth, survival.detuning, survival.t2))
