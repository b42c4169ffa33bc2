"""Optimise the waveforms of a batch of frequencies."""

from qcns.design.bases import Bases
from qcns.design.constraints import Constraints
from qcns.design.optimization import optimize_frequencies
from qcns.design.probes import ProbeGrid
from qcns.pipeline.job import running

with running(snakemake) as job:
    bases = job.load(Bases, snakemake.input.bases)
    constraints = job.load(Constraints, snakemake.input.constraints)
    first, last = map(int, snakemake.wildcards.batch.split("-"))
    # A batch does not know how many frequencies follow it, so that more of them leave it alone.
    grid = ProbeGrid.from_settings({**job.settings["optimization"], "frequencies": last})
    probes = range(first, last + 1)
    seed = job.settings["seed"]
    table = optimize_frequencies(bases, constraints, probes, grid.max_rabi, grid.nw, seed)
    job.save(table, snakemake.output.waveforms)
