"""Optimise the waveforms of a batch of frequencies."""

from qcns.design.bases import Bases
from qcns.design.constraints import Constraints
from qcns.design.optimization import optimize_frequencies
from qcns.design.probes import ProbeGrid
from qcns.pipeline.job import running

with running(snakemake) as job:
    bases = job.load(Bases, snakemake.input.bases)
    constraints = job.load(Constraints, snakemake.input.constraints)
    grid = ProbeGrid.from_settings(job.settings["optimization"])
    first, last = map(int, snakemake.wildcards.batch.split("-"))
    table = optimize_frequencies(bases, constraints, range(first, last + 1), grid.max_rabi, grid.nw)
    job.save(table, snakemake.output.waveforms)
