"""Simulate decay curves under Gaussian dephasing noise, with faulty π pulses and shot noise."""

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

_MERGED_CELLS = 4  # frequency cells that share one sinusoid of a sampled noise trace
# Keys that give the shots and the noise traces independent random streams from the one seed
_SHOTS_STREAM = 2
_TRACES_STREAM = 4


def simulate_curves(sequences: Sequences, settings: Settings, scenario: Scenario) -> Curves:
    """Simulate the coherence after each sequence, and its counts if the settings ask for shots.

    `settings` gives the qubit and its dephasing spectrum S, and `scenario` gives the detuning Δ and
    any T2. For the duration T and the filter function F, the coherence is exp(−4 ∫ S F df − T/2T1),
    times cos 2ΔT for a Ramsey sequence. This is exact for ideal pulses, and of first order in the
    noise during pulses of some length. A T1 sequence gives the share exp(−T/T1) that is still
    excited.

    What a gain error or a detuning does to the π pulses is added from sampled noise traces. The π/2
    pulses are perfect.
    """
    duration = sequences.duration
    qubit = Qubit.from_settings(settings["qubit"])
    noise = NoiseSpectrum.from_settings(settings.get("dephasing_noise", []))
    if np.isfinite(scenario.t2):
        noise = noise.with_t2(scenario.t2)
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
    coherence, _ = model(values)
    stderr = np.zeros(len(duration))

    if qubit.gain_error or (scenario.detuning and sequences.pulse_length):
        trace_edges = np.union1d(cells[::_MERGED_CELLS], noise.edges_about_lines())
        faults = _pulse_faults(sequences, noise, trace_edges, settings, scenario.detuning)
        left_by_relaxation, _ = Model([relaxed])(values)
        change, stderr = faults * left_by_relaxation
        coherence = coherence + change

    shots = settings["simulation"]["shots"] or 0
    survived = np.zeros(len(duration), int)
    if shots:
        survived, coherence, stderr = _draw_shots(sequences, coherence, shots, settings)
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


def _draw_shots(
    sequences: Sequences, coherence: Array, shots: int, settings: Settings
) -> tuple[Array, Array, Array]:
    """Draw binomial counts for the true `coherence` of each sequence, with readout errors.

    Each sequence is measured `shots` times, and `settings` gives the readout errors and the seed.
    Returns the counts, the coherence that they give after the readout correction, and its error.
    """
    readout = ReadoutError(**settings["simulation"]["readout_error"])
    rng = np.random.default_rng(
        np.random.SeedSequence(settings["seed"], spawn_key=(_SHOTS_STREAM,))
    )
    sign = np.where(sequences.dephases(), 1, -1)
    # The survival probability decays to ½ by dephasing, and to 0 in a T1 sequence.
    floor = np.where(sequences.dephases(), 0.5, 0.0)
    chance = readout.apply(floor + (1 - floor) * coherence, sign)
    survived = rng.binomial(shots, chance.clip(0, 1))
    measured = (readout.undo(survived / shots, sign) - floor) / (1 - floor)
    stderr = binomial_stderr(survived / shots, shots) / readout.contrast / (1 - floor)
    return survived, measured, stderr


def _pulse_faults(
    sequences: Sequences, noise: NoiseSpectrum, edges: Array, settings: Settings, detuning: float
) -> Array:
    """How much imperfect π pulses change the coherence after each sequence, by Monte Carlo.

    The pulses have the gain error in `settings`, and the `detuning` in rad/s. Random traces of the
    dephasing `noise` are drawn on the frequency bands between the `edges` in Hz. Each is run with
    and without the faults, so that most of the sampling error cancels. Returns a (2, sequence)
    array of the change and its sampling error.
    """
    omega, amplitudes = _draw_traces(noise, edges, settings)
    traces = amplitudes.shape[1]
    gain = 1 + settings["qubit"]["gain_error"]

    pulsed_rows = []
    for pattern, pulses, is_chosen in sequences.patterns():
        if pulses:
            pulsed_rows += [(pattern, pulses, row) for row in np.flatnonzero(is_chosen)]

    faults = np.zeros((2, len(sequences.probe)))
    for pattern, pulses, row in with_progress(pulsed_rows, "sequences"):
        lengths, angles = pattern.segments(pulses, sequences.duration[row], sequences.pulse_length)
        middles = np.cumsum(lengths) - lengths / 2
        mean_waves = np.exp(1j * np.outer(middles, omega)) * sinc(np.outer(lengths / 2, omega))
        mean_noise = mean_waves.view(float) @ amplitudes
        faulty = _final_x(gain * angles, 2 * lengths[:, None] * (mean_noise + detuning))
        ideal = _final_x(angles, 2 * lengths[:, None] * mean_noise)
        noiseless = _final_x(angles, np.zeros((len(lengths), 1)))
        change = (faulty - ideal) * np.sign(noiseless)
        faults[0, row] = change.mean()
        faults[1, row] = change.std() / np.sqrt(traces - 1)
    return faults


def _draw_traces(noise: NoiseSpectrum, edges: Array, settings: Settings) -> tuple[Array, Array]:
    """Draw Gaussian noise traces, with one sinusoid for each band between the `edges` in Hz.

    `noise` is their spectrum, and `settings` gives the seed and the number of traces. Returns the
    (band,) angular frequencies in rad/s, and the (2·band, trace) amplitudes of each band's cosine
    and sine in turn. Bands with no power are left out.
    """
    variance = 2 * noise.band_power(edges)
    has_power = variance > 0
    omega = np.pi * (edges[:-1] + edges[1:])[has_power]
    # With no noise all traces are equal, and two are the fewest that give a sampling error.
    traces = settings["simulation"]["realizations"] if len(omega) else 2
    rng = np.random.default_rng(
        np.random.SeedSequence(settings["seed"], spawn_key=(_TRACES_STREAM,))
    )
    rms = np.sqrt(variance[has_power]).repeat(2)
    return omega, rng.normal(size=(2 * len(omega), traces)) * rms[:, None]


def _final_x(angles: Array, about_z: Array) -> Array:
    """The x component of the Bloch vector after a series of rotations from +x, for each trace.

    `angles` is the (segment,) rotation by the drive, as x + iy in rad. `about_z` is the (segment,
    trace) rotation by the noise, in rad.
    """
    from scipy.spatial.transform import Rotation  # slow to import

    state = np.array([1.0, 0, 0])
    for angle, turns in zip(angles, about_z, strict=True):
        axes = np.stack(np.broadcast_arrays(angle.real, angle.imag, turns), axis=1)
        state = Rotation.from_rotvec(axes).apply(state)
    return state[:, 0]
