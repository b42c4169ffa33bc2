"""Integrate each probe's amplitude filter over the paper's bins, which are 1/T wide."""

from qcns.design.waveforms import Waveforms
from qcns.pipeline.job import Job
from qcns.reconstruction.response import bin_response


def main(job: Job) -> None:
    waveforms = job.load(Waveforms, "waveforms")
    waveforms.require_finite(job["waveforms"])
    job.save(bin_response(waveforms, 1 / waveforms.duration, len(waveforms.probe)))
