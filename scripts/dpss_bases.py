"""Compute the DPSS bases."""

from qcns.pipeline.job import Job, stage


@stage(
    "optimization.samples optimization.dt_ns optimization.nw optimization.orders",
    cost=lambda n: (50 * n.steps * n.orders, 1e-5 * n.steps * n.orders),
)
def main(job: Job) -> None:
    from qcns.design.bases import dpss_bases

    grid = job.settings["optimization"]
    job.save(dpss_bases(grid["samples"], grid["dt_ns"] / 1e9, grid["nw"], grid["orders"]))
