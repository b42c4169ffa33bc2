"""Prune the Rabi-limit constraints of a batch of frequencies."""

from qcns.design.bases import Bases
from qcns.design.constraints import prune_frequencies
from qcns.pipeline.job import Job


def main(job: Job) -> None:
    epsilon, seed = job.settings["optimization"]["epsilon"], job.settings["seed"]
    job.save(prune_frequencies(job.load(Bases, "bases"), job.probes(), epsilon, seed))
