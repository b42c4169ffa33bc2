"""Optimise the waveforms of a batch of frequencies."""

from qcns.design.bases import Bases
from qcns.design.constraints import Constraints
from qcns.design.optimization import optimize_frequencies
from qcns.design.probes import ProbeGrid
from qcns.pipeline.job import Job


def main(job: Job) -> None:
    bases, constraints = job.load(Bases, "bases"), job.load(Constraints, "constraints")
    grid = ProbeGrid.from_settings(job.settings["optimization"])
    job.save(optimize_frequencies(bases, constraints, job.probes(), grid.max_rabi, grid.nw))
