"""Join the pruned Rabi-limit constraints of all the batches of frequencies."""

from qcns.design.constraints import Constraints, join_constraints
from qcns.pipeline.job import running

with running(snakemake) as job:
    batches = [job.load(Constraints, path) for path in snakemake.input.batches]
    job.save(join_constraints(batches), snakemake.output.constraints)
