"""Join the batches of optimised waveforms."""

from qcns.design.optimized_table import OptimizedTable
from qcns.pipeline.job import Job, log


def main(job: Job) -> None:
    batches = [job.load(OptimizedTable, path) for path in job.paths("batches")]
    table = OptimizedTable.concatenate(batches, "probe")
    if len(failed := table.probe[table.converged == 0]):
        log.warning(
            "no optimum was found for %d probes, from probe %d. They are stored as NaN, with "
            "converged = 0. A higher optimization.max_rabi_mhz or more samples may help.",
            len(failed),
            failed[0],
        )
    job.save(table)
