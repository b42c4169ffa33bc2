"""Optimise waveforms from random starts, at the two frequencies under the key `examples`."""

from qcns.design.bases import Bases
from qcns.design.constraints import Constraints
from qcns.design.probes import ProbeGrid
from qcns.design.starts import find_minima
from qcns.pipeline.job import running

with running(snakemake) as job:
    bases = job.load(Bases, snakemake.input.bases)
    constraints = job.load(Constraints, snakemake.input.constraints)
    grid = ProbeGrid.from_settings(job.settings["optimization"])
    probes = [grid.nearest_cycles(mhz * 1e6) for mhz in job.settings["examples"].values()]
    starts = job.settings["optimization"]["starts"]
    minima = find_minima(bases, constraints, probes, grid.max_rabi, starts, job.settings["seed"])
    job.save(minima, snakemake.output.minima)
