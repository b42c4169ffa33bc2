"""Simulate one family of probes in one scenario.

The output is the survival probabilities or, if the simulation runs in parts, one part's sums.
"""

from qcns.datasets.waveforms import Waveforms
from qcns.pipeline.job import running
from qcns.simulation.monte_carlo import moments_from_settings
from qcns.simulation.scenarios import Scenario
from qcns.simulation.survival import survival_from_settings

with running(snakemake) as job:
    waveforms = job.load(Waveforms, snakemake.input.waveforms)
    waveforms.require_finite(snakemake.input.waveforms)
    scenario = Scenario.from_name(snakemake.wildcards.scenario)
    part, parts = map(int, snakemake.wildcards.get("part", "1of1").split("of"))
    shared = job.scratch(snakemake.params.shared)
    moments = moments_from_settings(waveforms, job.settings, scenario, part - 1, parts, shared)
    if snakemake.wildcards.get("part"):
        job.save(moments, snakemake.output.moments)
    else:
        job.save(survival_from_settings(moments, job.settings, scenario), snakemake.output.survival)
