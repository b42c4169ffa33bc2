"""Print simulated counts for the tutorial's exported waveforms. Run it in the tutorial's folder."""

from pathlib import Path

import numpy as np

from qcns.config.loading import load_settings
from qcns.design.waveforms import Waveforms
from qcns.lab.counts import counts_sheet
from qcns.noise.spectrum import NoiseSpectrum
from qcns.pipeline.plan import Plan
from qcns.reconstruction.measurement import ReadoutError
from qcns.simulation.monte_carlo import simulate_moments
from qcns.simulation.scenarios import Scenario
from qcns.simulation.survival import survival_from_moments, with_shots

settings = load_settings([Path("config.yaml")])
simulation, scenario = settings["simulation"], Plan(settings).all_scenarios[0]
waveforms = Waveforms.load("awg/waveforms.nc")
moments = simulate_moments(
    waveforms,
    NoiseSpectrum.from_settings(settings["amplitude_noise"]),
    NoiseSpectrum.from_settings(settings["dephasing_noise"]),
    Scenario.from_name(scenario),
    realizations=simulation["realizations"],
    seed=settings["seed"],
)
readout, rng = ReadoutError(**simulation["readout_error"]), np.random.default_rng(settings["seed"])
counted = with_shots(survival_from_moments(moments), simulation["shots"], readout, rng)
print(f"# Simulated and not measured: made by simulate_counts.py in the scenario {scenario}")
print(counts_sheet(waveforms.probe, counted.shots, counted.survived), end="")
