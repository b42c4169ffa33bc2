"""A few short probes, simulated and reconstructed as the workflow's jobs do it."""

import functools

from qcns.config.loading import argument_settings
from qcns.config.slices import probe_settings, simulation_settings
from qcns.design.families import probes_from_settings
from qcns.reconstruction.counted_probes import CountedProbes
from qcns.simulation.monte_carlo import moments_from_settings
from qcns.simulation.scenarios import Scenario
from qcns.simulation.survival import survival_from_moments

BINS = 6


@functools.cache
def simulated(family, level=1e-10, *, checks=False, detuning=0.05):
    """A few short probes, and their exact survival under flat noise of this level."""
    settings = argument_settings(
        {
            "probes": {"samples": 250, "dt_ns": 40, "frequencies": BINS, "checks": checks},
            "amplitude_noise": {"model": "flat", "level_per_hz": level, "cutoff_mhz": 0.65},
            "simulation": {"realizations": 64},
        }
    )
    probes = probes_from_settings(probe_settings(settings, family))
    used = simulation_settings(settings, dephased=False)
    moments = moments_from_settings(probes, used, Scenario(detuning))
    return probes, survival_from_moments(moments).made_with(used)


def spectrum_of(probes, survival, *, is_simulated=True):
    found = survival.probabilities()
    measured = CountedProbes.of(probes, found, 1 / probes.duration, BINS, is_simulated=is_simulated)
    return measured.spectrum(BINS, survival)
