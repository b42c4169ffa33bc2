"""Compute the terms of the expansion for one family, with or without dephasing noise."""

from qcns.design.waveforms import Waveforms
from qcns.noise.spectrum import NoiseSpectrum
from qcns.pipeline.job import Job
from qcns.simulation.survival import Survival
from qcns.simulation.terms import expand


def main(job: Job) -> None:
    waveforms = job.load(Waveforms, "waveforms")
    simulated = {path.stem: job.load(Survival, path) for path in job.paths("survival")}
    shape = NoiseSpectrum.from_settings(job.settings.get("dephasing_noise", []))
    example = job.settings["examples"]["expansion_mhz"] * 1e6
    # Detuning alone is cheap enough to show how the terms vary with the frequency.
    frequencies = [example] if shape.components else [example / 2, example, 1.5 * example]
    job.save(expand(waveforms, frequencies, simulated, shape))
