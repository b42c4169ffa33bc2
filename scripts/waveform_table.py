"""Tabulate one analytic family of probes."""

from qcns.config.slices import ANALYTIC_FAMILIES, probe_settings
from qcns.pipeline.job import Job, stage


@stage(
    lambda plan: {family: probe_settings(plan.settings, family) for family in ANALYTIC_FAMILIES},
    cost=lambda n: (4 * n.table + 100 * n.samples, 1e-6 * n.table),
)
def main(job: Job) -> None:
    from qcns.design.probes import probes_from_settings

    job.save(probes_from_settings(job.settings))
