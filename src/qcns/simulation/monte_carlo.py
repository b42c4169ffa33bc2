"""Monte Carlo propagation, reduced block by block so that memory is flat in the realisations."""

import math
from collections.abc import Callable

import numpy as np

from qcns.arrays import Array, row_slices
from qcns.datasets.probabilities import AXES, IdleRows, idle_rows
from qcns.datasets.scratch import NO_SCRATCH, Scratch
from qcns.datasets.settings import Settings
from qcns.datasets.sheet import sheet_repeats
from qcns.datasets.survival import BATCHES
from qcns.datasets.waveforms import Waveforms
from qcns.filters.first_order import amplitude_overlap
from qcns.fourier import sinc
from qcns.noise.spectrum import NoiseSpectrum
from qcns.noise.traces import TraceGenerator
from qcns.progress import with_progress
from qcns.qubit import Qubit
from qcns.qubit.conventions import Conventions
from qcns.simulation.drive_line import DriveLine, slow_gain_noise
from qcns.simulation.moments import Moments, block_sums, control_of
from qcns.simulation.scenarios import Scenario

_PAPERS_QUBIT = Qubit()
_PERFECT_LINE = DriveLine()
_AS_PRINTED = Conventions()
_MOST_SHARED_KNOTS = 10_000_000  # of one noise, which bounds the scratch files to 80 MB


def moments_from_settings(
    waveforms: Waveforms,
    settings: Settings,
    scenario: Scenario,
    part: int = 0,
    parts: int = 1,
    scratch: Scratch = NO_SCRATCH,
    idle: IdleRows | None = None,
) -> Moments:
    """The Monte Carlo sums of `simulate_moments`, for a slice of the config."""
    moments = simulate_moments(
        waveforms,
        NoiseSpectrum.from_settings([*settings["amplitude_noise"], *slow_gain_noise(settings)]),
        NoiseSpectrum.from_settings(settings.get("dephasing_noise", [])),
        scenario,
        qubit=Qubit.from_settings(settings["qubit"]),
        line=DriveLine.from_settings(settings),
        conventions=Conventions.from_settings(settings),
        realizations=settings["simulation"]["realizations"],
        seed=settings["seed"],
        part=part,
        parts=parts,
        scratch=scratch,
        idle=idle,
    )
    return moments.made_with(settings)


def simulate_moments(
    waveforms: Waveforms,
    amplitude_noise: NoiseSpectrum,
    dephasing_shape: NoiseSpectrum,
    scenario: Scenario,
    *,
    qubit: Qubit = _PAPERS_QUBIT,
    line: DriveLine = _PERFECT_LINE,
    conventions: Conventions = _AS_PRINTED,
    realizations: int,
    seed: int,
    part: int = 0,
    parts: int = 1,
    scratch: Scratch = NO_SCRATCH,
    idle: IdleRows | None = None,
) -> Moments:
    """Propagate every probe through the full Hamiltonian, for one `part` of the realisations.

    Each block of 64 realisations has a random stream of its own, so the sum of the parts does
    not depend on how many there are. All probes and scenarios see the same random numbers,
    so they can share their traces through `scratch`.
    """
    seen = line.distorted(waveforms).through_line()
    idle = idle or idle_rows(waveforms.duration, waveforms.dt)
    driven, at_rest = line.decay_factors(waveforms, len(idle.axis), seed)
    rate, dt, gain = seen.rabi_rate, seen.dt, 1 + qubit.gain_error
    probes, samples = rate.shape
    amplitude = TraceGenerator(amplitude_noise, samples, dt)
    detuning = conventions.felt_detuning(scenario.detuning)
    dephasing = None
    level = conventions.noise_power
    if scenario.t2_us is not None:
        dephasing = TraceGenerator(dephasing_shape, samples, dt)
        if not math.isnan(scenario.t2):
            level *= dephasing_shape.with_t2(scenario.t2).scale / dephasing_shape.scale
    overlap = scratch.get(
        lambda: amplitude_overlap(rate, dt, amplitude.omega, amplitude.variance),
        rate,
        dt,
        amplitude.variance,
    )
    mean_control = -np.expm1(-2 * gain**2 * overlap[:, None]) / 2
    states, survival_of = _evolution(seen, qubit, driven)
    rate_at_knots = amplitude.at_knots(rate)

    controls = control_of(states).max() + 1
    sums = block_sums(np.zeros((states, 1, 0)), np.zeros((controls, 1, 0))).repeat(probes, axis=2)
    count = np.zeros(BATCHES, int)
    blocks = range(part, -(-realizations // BATCHES), parts)
    beta_z = np.full((samples, BATCHES), detuning, float)
    for block in with_progress(blocks, "blocks of realisations"):
        if dephasing:
            del beta_z  # before the next is drawn
            beta_z = dephasing.interpolate(
                math.sqrt(level) * _knots(dephasing, seed, 1, block, scratch)
            )
            if detuning:
                beta_z += detuning
        knots = _knots(amplitude, seed, 0, block, scratch)
        used = min(BATCHES, realizations - block * BATCHES)
        survival = survival_of(amplitude.interpolate(knots), beta_z)[..., :used]
        angle = gain * dt / 2 * (rate_at_knots @ knots[:, :used])
        control = np.stack([np.sin(angle) ** 2 - mean_control, np.sin(2 * angle)][:controls])
        del knots  # before the next are drawn
        for rows in row_slices(probes, BATCHES, 2**12):
            sums[:, :, rows] += block_sums(survival[:, rows], control[:, rows])
        count[:used] += 1
    return Moments(
        settings=waveforms.settings,
        probe=waveforms.probe,
        modulation_frequency=waveforms.modulation_frequency,
        amplitude_overlap=overlap,
        detuning=scenario.detuning,
        t2=scenario.t2,
        fingerprint=waveforms.fingerprints(),
        idle_axis=np.array(AXES)[idle.axis],
        idle_sign=idle.sign,
        idle_delay=idle.delay,
        idle_survival=_idle_survival(idle, qubit.t1 / at_rest, detuning, dephasing, level),
        repeats=None if waveforms.role is None else sheet_repeats(waveforms),
        count=count,
        sums=sums,
    )


def _evolution(
    waveforms: Waveforms, qubit: Qubit, decay_factor: Array
) -> tuple[int, Callable[[Array, Array], Array]]:
    """The number of states that differ, and their (state, probe, realization) survival."""
    from qcns.simulation.bloch import BlochPropagator  # Numba is slow to import
    from qcns.simulation.propagator import Propagator

    rate, dt = waveforms.rabi_rate, waveforms.dt
    if qubit != _PAPERS_QUBIT or waveforms.quadrature is not None or waveforms.role is not None:
        states, groups = 6 if waveforms.role is None else 10, []
        for steps in np.unique(waveforms.lengths()):  # a Rabi pulse is read as soon as it ends
            rows = waveforms.lengths() == steps
            own = waveforms.take("probe", rows)
            quadrature = None if own.quadrature is None else own.quadrature[:, :steps]
            drive = own.rabi_rate[:, :steps], quadrature, dt
            groups.append((rows, steps, BlochPropagator(*drive, qubit, decay_factor[rows])))

        def with_decay(beta_omega: Array, beta_z: Array) -> Array:
            found = np.empty((states, len(rate), BATCHES))
            for rows, steps, group in groups:
                noise = beta_omega[:steps], beta_z[:steps]
                found[:, rows] = group.survival(*noise, crossed=states > 6)
            return found

        return states, with_decay
    propagator = Propagator(rate, dt)

    def survival(beta_omega: Array, beta_z: Array) -> Array:
        quaternion = propagator(beta_omega, beta_z)
        return quaternion[0] ** 2 + quaternion[1:] ** 2

    return 3, survival


def _idle_survival(
    idle: IdleRows, t1: Array, detuning: float, dephasing: TraceGenerator | None, level: float
) -> Array:
    """The survival probabilities of the reference rows.

    Free evolution has a closed form, as the phase that the noise leaves is Gaussian.
    """
    exponent = idle.delay / (2 * t1)
    if dephasing:
        # One delay at a time, as a wide band has millions of lines.
        lines = [sinc(t * dephasing.omega / 2) ** 2 @ dephasing.variance for t in idle.delay]
        exponent = exponent + 2 * level * idle.delay**2 * np.array(lines)
    transverse = (1 + np.exp(-exponent) * np.cos(2 * detuning * idle.delay)) / 2
    return np.where(idle.axis < 2, transverse, np.where(idle.sign > 0, 1, np.exp(-idle.delay / t1)))


def _knots(noise: TraceGenerator, seed: int, process: int, block: int, scratch: Scratch) -> Array:
    """One block of traces, from a random stream of its own."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(process, block)))
    if (block + 1) * BATCHES * noise.knots > _MOST_SHARED_KNOTS:
        scratch = NO_SCRATCH
    return scratch.get(
        lambda: noise.draw_knots(rng, BATCHES), *noise.identity, seed, process, block
    )
