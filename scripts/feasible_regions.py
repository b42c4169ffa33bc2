"""Find the feasible regions of the K = 1 example."""

from qcns.design.bases import Bases
from qcns.paper.regions import feasible_regions
from qcns.pipeline.job import running

with running(snakemake) as job:
    bases = job.load(Bases, snakemake.input.bases)
    frequency = job.settings["examples"]["waveform_mhz"] * 1e6
    epsilon, seed = job.settings["optimization"]["epsilon"], job.settings["seed"]
    job.save(feasible_regions(bases, frequency, epsilon, seed), snakemake.output.regions)
