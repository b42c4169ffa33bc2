"""Add up the parts of a simulation that ran as several jobs, and draw its random shots."""

from qcns.pipeline.job import running
from qcns.simulation.moments import Moments, add_moments
from qcns.simulation.scenarios import Scenario
from qcns.simulation.survival import survival_from_settings

with running(snakemake) as job:
    moments = add_moments(job.load(Moments, path) for path in snakemake.input.parts)
    scenario = Scenario.from_name(snakemake.wildcards.scenario)
    job.save(survival_from_settings(moments, job.settings, scenario), snakemake.output.survival)
