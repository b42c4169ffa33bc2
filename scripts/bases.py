"""Compute the DPSS bases."""

from qcns.design.bases import dpss_bases
from qcns.pipeline.job import Job


def main(job: Job) -> None:
    grid = job.settings["optimization"]
    job.save(dpss_bases(grid["samples"], grid["dt_ns"] / 1e9, grid["nw"], grid["orders"]))
