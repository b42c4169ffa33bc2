"""Join the parts of a simulation, and draw its shots."""

from qcns.pipeline.job import Job
from qcns.simulation.moments import Moments, add_moments
from qcns.simulation.survival import survival_from_settings


def main(job: Job) -> None:
    moments = add_moments(job.load(Moments, path) for path in job.paths("parts"))
    job.save(survival_from_settings(moments, job.settings, job["label"]))
