"""Compute the terms of the expansion for one family, with or without dephasing noise."""

from qcns.pipeline.job import Job, stage
from qcns.storage.settings import sliced

_SWEEPS = {
    "detuning": "simulation.detunings_rad_per_us",
    "dephasing": "simulation.t2_us simulation.combined",
}


@stage(
    lambda plan: {
        kind: sliced(plan.settings, f"examples.expansion_mhz {keys}")
        for kind, keys in _SWEEPS.items()
    },
    cost=lambda n: (2 * n.table + 300 * n.samples, 3e-4 * n.samples + 0.02 * n.files),
)
def main(job: Job) -> None:
    from qcns.datasets.survival import Survival
    from qcns.datasets.waveforms import Waveforms
    from qcns.noise.spectrum import NoiseSpectrum
    from qcns.paper.terms import expand

    waveforms = job.load(Waveforms, job.inputs[0])
    simulated = {path.stem: job.load(Survival, path) for path in job.inputs[1:]}
    shape = NoiseSpectrum.from_settings(job.settings.get("dephasing_noise", []))
    example = job.settings["examples"]["expansion_mhz"] * 1e6
    # Detuning alone is cheap enough to show how the terms vary with the frequency.
    frequencies = [example] if shape.components else [example / 2, example, 1.5 * example]
    job.save(expand(waveforms, frequencies, simulated, shape))
