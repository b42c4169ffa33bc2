"""Find the waveforms of one DPSS order that keep to the Rabi limit, for figure 1."""

from qcns.design.bases import Bases
from qcns.design.probes import ProbeGrid
from qcns.limits import MOST_BINS
from qcns.paper.regions import feasible_regions
from qcns.pipeline.job import running

with running(snakemake) as job:
    bases = job.load(Bases, snakemake.input.bases)
    # The settings hold the number of frequencies only if it limits the example.
    grid = ProbeGrid.from_settings({"frequencies": MOST_BINS} | job.settings["optimization"])
    cycles = grid.nearest_cycles(job.settings["examples"]["waveform_mhz"] * 1e6)
    epsilon = job.settings["optimization"]["epsilon"]
    seed = job.settings["seed"]
    job.save(feasible_regions(bases, cycles, epsilon, seed), snakemake.output.regions)
