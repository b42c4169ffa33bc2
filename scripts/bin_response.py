"""Integrate each probe's amplitude filter over the paper's bins, which are 1/T wide."""

from qcns.pipeline.job import Job, stage


@stage(cost=lambda n: (3 * n.table + 10 * n.probes**2, 1e-6 * n.table))
def main(job: Job) -> None:
    from qcns.datasets.waveforms import Waveforms
    from qcns.reconstruction.response import bin_response

    waveforms = job.load(Waveforms, job.inputs[0])
    waveforms.require_finite(job.inputs[0])
    job.save(bin_response(waveforms, 1 / waveforms.duration, len(waveforms.probe)))
