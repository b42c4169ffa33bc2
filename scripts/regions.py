"""Find the feasible regions of the K = 1 example."""

from qcns.design.bases import Bases
from qcns.design.regions import feasible_regions
from qcns.pipeline.job import Job


def main(job: Job) -> None:
    frequency = job.settings["examples"]["waveform_mhz"] * 1e6
    epsilon, seed = job.settings["optimization"]["epsilon"], job.settings["seed"]
    job.save(feasible_regions(job.load(Bases, "bases"), frequency, epsilon, seed))
