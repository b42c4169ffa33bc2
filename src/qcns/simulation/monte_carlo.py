"""Monte Carlo propagation, reduced block by block so that memory is flat in the realisations."""

import numpy as np

from qcns.arrays import row_slices
from qcns.design.waveforms import Waveforms
from qcns.filters.first_order import amplitude_overlap
from qcns.noise.spectrum import NoiseSpectrum
from qcns.noise.traces import TraceGenerator
from qcns.progress import with_progress
from qcns.simulation.moments import BATCHES, Moments, block_sums
from qcns.simulation.propagator import Propagator
from qcns.simulation.scenarios import Scenario


def simulate_moments(
    waveforms: Waveforms,
    amplitude_noise: NoiseSpectrum,
    dephasing_shape: NoiseSpectrum,
    scenario: Scenario,
    *,
    realizations: int,
    seed: int,
    part: int = 0,
    parts: int = 1,
) -> Moments:
    """Propagate every probe through the full Hamiltonian, for one `part` of the realisations.

    Each block of 64 realisations has a random stream of its own, so the sum of the parts does
    not depend on how many there are. All probes and scenarios see the same random numbers.
    """
    rate, dt = waveforms.rabi_rate, waveforms.dt
    probes, samples = rate.shape
    amplitude = TraceGenerator(amplitude_noise, samples, dt)
    dephasing = None
    if scenario.t2_us is not None:
        dephasing = TraceGenerator(dephasing_shape.with_t2(scenario.t2), samples, dt)
    overlap = amplitude_overlap(rate, dt, amplitude.omega, amplitude.variance)
    mean_control = -np.expm1(-2 * overlap[:, None]) / 2
    propagator = Propagator(rate, dt)

    sums = np.repeat(block_sums(np.zeros((3, 1, 0)), np.zeros((1, 0))), probes, axis=2)
    count = np.zeros(BATCHES, int)
    blocks = range(part, -(-realizations // BATCHES), parts)
    beta_z = np.full((samples, BATCHES), scenario.detuning)
    for block in with_progress(blocks, "blocks of realisations"):
        beta_omega = amplitude.draw(_stream(seed, 0, block), BATCHES)
        if dephasing:
            np.add(dephasing.draw(_stream(seed, 1, block), BATCHES), scenario.detuning, out=beta_z)
        used = min(BATCHES, realizations - block * BATCHES)
        quaternion = propagator(beta_omega, beta_z)[..., :used]
        survival = quaternion[0] ** 2 + quaternion[1:] ** 2
        control = np.sin(dt / 2 * (rate @ beta_omega[:, :used])) ** 2 - mean_control
        for rows in row_slices(probes, BATCHES, 2**12):
            sums[:, :, rows] += block_sums(survival[:, rows], control[rows])
        count[:used] += 1
    return Moments(
        probe=waveforms.probe,
        modulation_frequency=waveforms.modulation_frequency,
        amplitude_overlap=overlap,
        detuning=scenario.detuning,
        t2=scenario.t2,
        count=count,
        sums=sums,
    )


def _stream(seed: int, process: int, block: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(process, block)))
