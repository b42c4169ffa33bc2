"""Compute F_Ω and F_Z of the first three roots."""

from qcns.design.comparison import root_filters
from qcns.design.probes import ProbeGrid
from qcns.pipeline.job import Job


def main(job: Job) -> None:
    grid = ProbeGrid.from_settings(job.settings["optimization"])
    job.save(root_filters(grid, job.settings["examples"]["waveform_mhz"] * 1e6))
