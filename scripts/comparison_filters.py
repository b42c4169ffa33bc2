"""Compute F_Ω and F_Z of the optimised, dephasing-robust and DPSS examples."""

from qcns.design.comparison import comparison_filters
from qcns.design.probes import ProbeGrid
from qcns.design.waveforms import Waveforms
from qcns.pipeline.job import Job


def main(job: Job) -> None:
    optimized = job.load(Waveforms, "optimized")
    grid = ProbeGrid.from_settings(job.settings["optimization"])
    job.save(comparison_filters(optimized, grid, job.settings["examples"]["waveform_mhz"] * 1e6))
