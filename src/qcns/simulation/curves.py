"""Decay curves under Gaussian dephasing noise, for which the coherence has a closed form."""

import numpy as np

from qcns.datasets.probabilities import binomial_stderr
from qcns.datasets.sequences import Curves, Sequences
from qcns.datasets.settings import Settings
from qcns.filters.sequences import band_weights, cell_edges
from qcns.noise.spectrum import NoiseSpectrum
from qcns.qubit import Qubit, ReadoutError
from qcns.simulation.scenarios import Scenario


def simulate_curves(sequences: Sequences, settings: Settings, scenario: Scenario) -> Curves:
    """The coherence e^(−2 I_Z − T/2T1), times cos 2ΔT for a Ramsey sequence, and any shots.

    This is exact for ideal pulses, and of first order in the noise during pulses of some length.
    """
    pulses, duration = sequences.pulses, sequences.duration
    noise = NoiseSpectrum.from_settings(settings.get("dephasing_noise", []))
    noise = noise.with_t2(scenario.t2) if np.isfinite(scenario.t2) else noise
    edges = np.union1d(cell_edges(pulses, duration), noise.edges_about_lines())
    weights = band_weights(pulses, duration, sequences.pulse_length, edges)
    overlap = weights @ noise.band_average(edges)
    coherence = np.exp(-2 * overlap - duration / (2 * Qubit.from_settings(settings["qubit"]).t1))
    coherence *= np.cos(2 * scenario.detuning * duration * (pulses == 0))
    stderr, survived = np.zeros(len(pulses)), np.zeros(len(pulses), int)
    if shots := settings["simulation"]["shots"] or 0:
        readout = ReadoutError(**settings["simulation"]["readout_error"])
        rng = np.random.default_rng(np.random.SeedSequence(settings["seed"], spawn_key=(2,)))
        survived = rng.binomial(shots, readout.apply((1 + coherence) / 2).clip(0, 1))
        coherence = 2 * readout.undo(survived / shots) - 1
        stderr = 2 * binomial_stderr(survived / shots, shots) / readout.contrast
    return Curves(
        **vars(sequences.made_with(settings)),
        coherence=coherence,
        stderr=stderr,
        dephasing_overlap=overlap,
        shots=shots,
        survived=survived,
        detuning=scenario.detuning,
        t2=scenario.t2,
    )
