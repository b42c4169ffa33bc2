"""Join the batches of optimised waveforms."""

from qcns.config.slices import optimized_settings
from qcns.pipeline.job import Job, stage


@stage(
    lambda plan: {"": optimized_settings(plan.settings)},
    cost=lambda n: (3 * n.optimized, 1e-7 * n.optimized),
)
def main(job: Job) -> None:
    from qcns.datasets.waveforms import OptimizedTable

    table = OptimizedTable.concatenate([job.load(OptimizedTable, x) for x in job.inputs], "probe")
    table.warn_of_failures()
    job.save(table)
