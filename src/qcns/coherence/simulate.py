"""Decay curves under Gaussian dephasing noise."""

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import binomial_stderr
from qcns.datasets.sequences import Curves, Sequences
from qcns.datasets.settings import Settings
from qcns.filters.sequences import cell_edges
from qcns.fourier import sinc
from qcns.noise.spectrum import NoiseSpectrum
from qcns.progress import with_progress
from qcns.qubit import Qubit, ReadoutError
from qcns.qubit.readings import Model, fringes, relaxation
from qcns.simulation.scenarios import Scenario

_MERGED = 4  # cells that share one line of a sampled noise trace


def simulate_curves(sequences: Sequences, settings: Settings, scenario: Scenario) -> Curves:
    """The coherence e^(−2 I_Z − T/2T1), times cos 2ΔT for a Ramsey sequence, and any shots.

    This is exact for ideal pulses, and of first order in the noise during pulses of some length.
    A T1 sequence gives the share e^(−T/T1) that is still excited. What a gain error or a detuning
    does to the π pulses is added from sampled noise traces. The π/2 pulses are perfect.
    """
    duration, qubit = sequences.duration, Qubit.from_settings(settings["qubit"])
    noise = NoiseSpectrum.from_settings(settings.get("dephasing_noise", []))
    noise = noise.with_t2(scenario.t2) if np.isfinite(scenario.t2) else noise
    cells = cell_edges(sequences.peaks()[duration > 0])
    edges = np.union1d(cells, noise.edges_about_lines())
    overlap = sequences.weights(edges) @ noise.band_average(edges)
    relaxed = relaxation(duration, sequences.relaxation_shares())
    model = Model([relaxed, 2 * overlap], fringes(duration, sequences.is_ramsey()[:, None]))
    values = {
        "decay_rate": np.array([1 / qubit.t1]),
        "fringe_frequency": np.array([scenario.detuning / np.pi]),
        "fringe_phase": np.zeros(1),
    }
    coherence, stderr = model(values)[0], np.zeros(len(duration))
    if qubit.gain_error or (scenario.detuning and sequences.pulse_length):
        edges = np.union1d(cells[::_MERGED], noise.edges_about_lines())
        faults = _pulse_faults(sequences, noise, edges, settings, scenario.detuning)
        change, stderr = faults * Model([relaxed])(values)[0]
        coherence = coherence + change

    survived = np.zeros(len(duration), int)
    if shots := settings["simulation"]["shots"] or 0:
        readout = ReadoutError(**settings["simulation"]["readout_error"])
        rng = np.random.default_rng(np.random.SeedSequence(settings["seed"], spawn_key=(2,)))
        sign, floor = np.where(sequences.dephases(), 1, -1), sequences.dephases() / 2
        chance = readout.apply(floor + (1 - floor) * coherence, sign)
        survived = rng.binomial(shots, chance.clip(0, 1))
        coherence = (readout.undo(survived / shots, sign) - floor) / (1 - floor)
        stderr = binomial_stderr(survived / shots, shots) / readout.contrast / (1 - floor)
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


def _pulse_faults(
    sequences: Sequences, noise: NoiseSpectrum, edges: Array, settings: Settings, detuning: float
) -> Array:
    """The change of each coherence from faulty π pulses, and its sampling error: (2, sequence).

    Each trace is run with and without the faults, so that most of the sampling error cancels.
    """
    variance = 2 * noise.band_power(edges)
    omega, variance = np.pi * (edges[:-1] + edges[1:])[variance > 0], variance[variance > 0]
    traces = settings["simulation"]["realizations"] if len(omega) else 2
    rng = np.random.default_rng(np.random.SeedSequence(settings["seed"], spawn_key=(4,)))
    amplitudes = rng.normal(size=(2 * len(omega), traces)) * np.sqrt(variance).repeat(2)[:, None]
    rows = [(x, n, row) for x, n, rows in sequences.patterns() for row in np.flatnonzero(rows) if n]
    found, gain = np.zeros((2, len(sequences.probe))), 1 + settings["qubit"]["gain_error"]
    for pattern, pulses, row in with_progress(rows, "sequences"):
        lengths, angles = pattern.segments(pulses, sequences.duration[row], sequences.pulse_length)
        waves = np.exp(1j * np.outer(np.cumsum(lengths) - lengths / 2, omega))
        mean_noise = (waves * sinc(np.outer(lengths / 2, omega))).view(float) @ amplitudes
        faulty = _final_x(gain * angles, 2 * lengths[:, None] * (mean_noise + detuning))
        change = faulty - _final_x(angles, 2 * lengths[:, None] * mean_noise)
        change *= np.sign(_final_x(angles, np.zeros((len(lengths), 1))))
        found[:, row] = change.mean(), change.std() / np.sqrt(traces - 1)
    return found


def _final_x(angles: Array, about_z: Array) -> Array:
    """⟨σ₁⟩ after the segments, from +x. `angles` is x + iy, and `about_z` is (segment, trace)."""
    from scipy.spatial.transform import Rotation  # slow to import

    state = np.array([1.0, 0, 0])
    for angle, turns in zip(angles, about_z, strict=True):
        axes = np.stack(np.broadcast_arrays(angle.real, angle.imag, turns), axis=1)
        state = Rotation.from_rotvec(axes).apply(state)
    return state[:, 0]
