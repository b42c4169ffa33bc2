"""Join the parts of a simulation, and draw its shots."""

from qcns.config.slices import SHOT_KEYS
from qcns.pipeline.job import Job, stage


@stage(SHOT_KEYS, cost=lambda n: (20_000 * n.probes, 1e-3 * n.probes))
def main(job: Job) -> None:
    from qcns.simulation.moments import Moments, add_moments
    from qcns.simulation.scenarios import Scenario
    from qcns.simulation.survival import survival_from_settings

    moments = add_moments(job.load(Moments, path) for path in job.inputs)
    job.save(
        survival_from_settings(moments, job.settings, Scenario.from_name(job.wildcards["scenario"]))
    )
