"""Prune the Rabi-limit constraints of a batch of frequencies."""

from qcns.design.bases import Bases
from qcns.design.constraints import prune_frequencies
from qcns.pipeline.job import running

with running(snakemake) as job:
    bases = job.load(Bases, snakemake.input.bases)
    first, last = map(int, snakemake.wildcards.batch.split("-"))
    epsilon = job.settings["optimization"]["epsilon"]
    seed = job.settings["seed"]
    constraints = prune_frequencies(bases, range(first, last + 1), epsilon, seed)
    job.save(constraints, snakemake.output.constraints)
