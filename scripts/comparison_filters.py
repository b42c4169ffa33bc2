"""Compute F_Ω and F_Z of the optimised, dephasing-robust and DPSS examples."""

from qcns.pipeline.job import Job, stage


@stage("examples.waveform_mhz", cost=lambda n: (2 * n.optimized + 300 * n.steps, 5e-5 * n.steps))
def main(job: Job) -> None:
    from qcns.datasets.waveforms import Waveforms
    from qcns.design.probes import ProbeGrid
    from qcns.paper.comparison import comparison_filters

    optimized = job.load(Waveforms, job.inputs[0])
    grid = ProbeGrid.from_settings(job.settings["optimization"])
    job.save(comparison_filters(optimized, grid, job.settings["examples"]["waveform_mhz"] * 1e6))
