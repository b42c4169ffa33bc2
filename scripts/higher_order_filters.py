"""Compute G_Z of the dephasing-robust and DPSS examples."""

from qcns.design.comparison import higher_order_filters
from qcns.design.probes import ProbeGrid
from qcns.pipeline.job import Job


def main(job: Job) -> None:
    grid = ProbeGrid.from_settings(job.settings["optimization"])
    job.save(higher_order_filters(grid, job.settings["examples"]["waveform_mhz"] * 1e6))
