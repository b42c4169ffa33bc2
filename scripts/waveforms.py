"""Tabulate one analytic family of probes."""

from qcns.design.probes import ANALYTIC_FAMILIES, ProbeGrid
from qcns.pipeline.job import Job, run


def main(job: Job) -> None:
    job.save(ANALYTIC_FAMILIES[job["family"]](ProbeGrid.from_settings(job.settings["probes"])))


if __name__ == "__main__":
    run(main)
