"""Compute F_Ω and F_Z of the first three roots."""

from qcns.pipeline.job import Job, stage


@stage(
    "optimization.samples optimization.dt_ns optimization.frequencies "
    "optimization.max_rabi_mhz examples.waveform_mhz",
    cost=lambda n: (300 * n.steps, 5e-5 * n.steps),
)
def main(job: Job) -> None:
    from qcns.design.probes import ProbeGrid
    from qcns.paper.comparison import root_filters

    grid = ProbeGrid.from_settings(job.settings["optimization"])
    job.save(root_filters(grid, job.settings["examples"]["waveform_mhz"] * 1e6))
