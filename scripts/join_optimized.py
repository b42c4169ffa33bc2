"""Join the batches of optimised waveforms."""

from qcns.datasets.waveforms import OptimizedTable
from qcns.pipeline.job import running

with running(snakemake) as job:
    batches = [job.load(OptimizedTable, path) for path in snakemake.input.batches]
    table = OptimizedTable.concatenate(batches, "probe")
    table.warn_of_failures()
    job.save(table, snakemake.output.waveforms)
