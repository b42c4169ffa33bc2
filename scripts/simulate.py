"""Simulate one family in one scenario: its survival probabilities, or one part of their sums."""

from qcns.design.waveforms import Waveforms
from qcns.noise.spectrum import NoiseSpectrum
from qcns.pipeline.job import Job
from qcns.simulation.monte_carlo import simulate_moments
from qcns.simulation.scenarios import Scenario
from qcns.simulation.survival import survival_from_moments


def main(job: Job) -> None:
    waveforms = job.load(Waveforms, "waveforms")
    waveforms.require_finite(job["waveforms"])
    part, parts = map(int, job["part"].split("of")) if "part" in job else (1, 1)
    moments = simulate_moments(
        waveforms,
        NoiseSpectrum.from_settings(job.settings["amplitude_noise"]),
        NoiseSpectrum.from_settings(job.settings.get("dephasing_noise", [])),
        Scenario.from_name(job["scenario"]),
        realizations=job.settings["simulation"]["realizations"],
        seed=job.settings["seed"],
        part=part - 1,
        parts=parts,
    )
    job.save(moments if "part" in job else survival_from_moments(moments))
