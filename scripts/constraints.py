"""Join the batches of pruned constraints."""

from qcns.design.constraints import Constraints, join_constraints
from qcns.pipeline.job import Job


def main(job: Job) -> None:
    job.save(join_constraints([job.load(Constraints, path) for path in job.paths("batches")]))
