"""Reconstruct the spectrum of one simulation, and set the truth beside it."""

from qcns.pipeline.job import Job, log, stage


@stage(cost=lambda n: (25 * n.probes**2, 2e-9 * n.probes**3))
def main(job: Job) -> None:
    from qcns.datasets.spectrum import beside_truth
    from qcns.datasets.survival import Survival
    from qcns.reconstruction.reconstruct import reconstruct
    from qcns.reconstruction.response import Response

    response, survival = job.load(Response, job.inputs[0]), job.load(Survival, job.inputs[1])
    spectrum = reconstruct(response, survival.probabilities())
    for warning in spectrum.warnings():
        log.debug("%s", warning)  # a sweep is meant to raise flags, and the summary counts them
    job.save(beside_truth(spectrum, survival))
