"""Compute the terms of the paper's expansion for one family, under detuning or dephasing."""

from pathlib import Path

from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import Waveforms
from qcns.noise.spectrum import NoiseSpectrum
from qcns.paper.terms import expand
from qcns.pipeline.job import running

with running(snakemake) as job:
    waveforms = job.load(Waveforms, snakemake.input.waveforms)
    simulated = {Path(path).stem: job.load(Survival, path) for path in snakemake.input.survival}
    shape = NoiseSpectrum.from_settings(job.settings.get("dephasing_noise", []))
    example = job.settings["examples"]["expansion_mhz"] * 1e6
    frequencies = [example]
    if not shape.components:
        # Detuning alone is cheap enough to show how the terms vary with the frequency.
        frequencies = [example / 2, example, 1.5 * example]
    job.save(expand(waveforms, frequencies, simulated, shape), snakemake.output.terms)
