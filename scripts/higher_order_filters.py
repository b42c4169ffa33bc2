"""Compute G_Z of the dephasing-robust and DPSS examples."""

from qcns.pipeline.job import Job, stage


@stage(
    "optimization.samples optimization.dt_ns optimization.frequencies "
    "optimization.nw examples.waveform_mhz",
    cost=lambda n: (300 * n.steps, 2e-4 * n.steps),
)
def main(job: Job) -> None:
    from qcns.design.probes import ProbeGrid
    from qcns.paper.comparison import higher_order_filters

    grid = ProbeGrid.from_settings(job.settings["optimization"])
    job.save(higher_order_filters(grid, job.settings["examples"]["waveform_mhz"] * 1e6))
