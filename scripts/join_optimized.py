"""Join the batches of optimised waveforms."""

from qcns.datasets.waveforms import OptimizedTable
from qcns.design.failures import warn_of_failures
from qcns.pipeline.job import running

with running(snakemake) as job:
    batches = [job.load(OptimizedTable, path) for path in snakemake.input.batches]
    table = OptimizedTable.concatenate(batches, "probe")
    warn_of_failures(table, job.settings["optimization"]["max_rabi_mhz"])
    job.save(table, snakemake.output.waveforms)
