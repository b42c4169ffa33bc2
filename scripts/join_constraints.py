"""Join the batches of pruned constraints."""

from qcns.pipeline.job import Job, stage


@stage("optimization.frequencies", cost=lambda n: (3 * n.optimized, 1e-7 * n.optimized))
def main(job: Job) -> None:
    from qcns.design.constraints import Constraints, join_constraints

    job.save(join_constraints([job.load(Constraints, path) for path in job.inputs]))
