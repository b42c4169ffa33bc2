"""Tabulate one analytic family of probes."""

from qcns.design.probes import ANALYTIC_FAMILIES, ProbeGrid
from qcns.pipeline.job import Job


def main(job: Job) -> None:
    job.save(ANALYTIC_FAMILIES[job["family"]](ProbeGrid.from_settings(job.settings["probes"])))
