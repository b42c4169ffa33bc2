"""The Monte Carlo simulation of probes under amplitude noise and dephasing.

The realisations are drawn, propagated and summed in *blocks* of 64, so that memory does not grow
with their number. Realisation k of every block adds to *batch* k, and the scatter between the
batches gives the errors. So `BATCHES`, the number of batches, is also the size of a block.
`qcns.simulation.moments` describes the sums.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array, row_slices
from qcns.datasets.probabilities import AXES, IdleRows, idle_rows
from qcns.datasets.scratch import NO_SCRATCH, Scratch
from qcns.datasets.settings import Settings
from qcns.datasets.sheet import sheet_repeats
from qcns.datasets.survival import BATCHES
from qcns.datasets.waveforms import Waveforms
from qcns.fourier import sinc
from qcns.noise.spectrum import NoiseSpectrum
from qcns.noise.traces import TraceGenerator
from qcns.progress import with_progress
from qcns.qubit import Qubit
from qcns.qubit.conventions import Conventions
from qcns.simulation.control_variates import ControlVariates
from qcns.simulation.drive_line import DriveLine, slow_noise_components
from qcns.simulation.evolution import BlochEvolution, UnitaryEvolution, evolution_for
from qcns.simulation.moments import Moments, block_sums, control_count, zero_sums
from qcns.simulation.scenarios import Scenario

_PAPERS_QUBIT = Qubit()
_PERFECT_LINE = DriveLine()
_AS_PRINTED = Conventions()
_VALUES_AT_ONCE = 2**12  # probes times realisations, which bounds the arrays of the sums
# These set the random numbers of the two noises apart from the others of the same seed.
_AMPLITUDE_STREAM = 0
_DEPHASING_STREAM = 1
_Z_AXIS = 2


def moments_from_settings(
    waveforms: Waveforms,
    settings: Settings,
    scenario: Scenario,
    part: int = 0,
    parts: int = 1,
    scratch: Scratch = NO_SCRATCH,
    idle: IdleRows | None = None,
) -> Moments:
    """Simulate the probes with a config's noise, qubit and seed. Return the Monte Carlo sums.

    The sums give the probability that each state survives each of the `waveforms`. The `scenario`
    sets the detuning and T2. The call does one `part`, counted from 0, out of `parts` of the noise
    realisations. `scratch` is a cache of noise traces, and `idle` lists the measurements in which
    the qubit only waits.
    """
    moments = simulate_moments(
        waveforms,
        NoiseSpectrum.from_settings(
            [*settings["amplitude_noise"], *slow_noise_components(settings)]
        ),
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
    """Propagate every probe through the full Hamiltonian, and return the Monte Carlo sums.

    The sums give the probability that each state survives each of the `waveforms`, over
    `realizations` traces of noise that `seed` draws. The `scenario` gives the detuning, and the T2
    to which the spectrum `dephasing_shape` is scaled. `conventions` may rescale both. `line` holds
    the faults of the drive's hardware, and `idle` lists the measurements in which the qubit only
    waits.

    The call does one `part` out of `parts` of the realisations. Each block of 64 realisations has a
    random stream of its own, so the sum of the parts does not depend on how many there are. All
    probes and scenarios see the same random numbers, so they can share their traces and control
    variates through the cache `scratch`.
    """
    seen = line.distorted(waveforms).through_line()
    idle = idle or idle_rows(waveforms.duration, waveforms.dt)
    probe_decay, idle_decay = line.decay_factors(waveforms, len(idle.axis), seed)

    samples = seen.rabi_rate.shape[1]
    amplitude = TraceGenerator(amplitude_noise, samples, seen.dt)
    dephasing = _dephasing_of(scenario, dephasing_shape, conventions, samples, seen.dt)
    controls = ControlVariates(seen, 1 + qubit.gain_error, amplitude, scratch)

    simulation = _Simulation(
        evolution=evolution_for(seen, qubit, probe_decay),
        controls=controls,
        amplitude=amplitude,
        dephasing=dephasing,
        seed=seed,
        scratch=scratch,
    )
    blocks = range(part, math.ceil(realizations / BATCHES), parts)
    count, sums = simulation.sum_blocks(blocks, realizations, *seen.rabi_rate.shape)
    return Moments(
        settings=waveforms.settings,
        probe=waveforms.probe,
        modulation_frequency=waveforms.modulation_frequency,
        amplitude_overlap=controls.overlap,
        detuning=scenario.detuning,
        t2=scenario.t2,
        fingerprint=waveforms.fingerprints(),
        idle_axis=np.array(AXES)[idle.axis],
        idle_sign=idle.sign,
        idle_delay=idle.delay,
        idle_survival=_idle_survival(idle, qubit.t1 / idle_decay, dephasing),
        repeats=None if waveforms.role is None else sheet_repeats(waveforms),
        count=count,
        sums=sums,
    )


@dataclass(frozen=True)
class _Dephasing:
    """The dephasing that the qubit feels: β_z = `detuning` + √`power` × a trace of `noise`.

    β_z is the factor of σ_z in the Hamiltonian, and the detuning is in rad/s. `noise` draws random
    traces, and is None if only a detuning is simulated.
    """

    detuning: float
    noise: TraceGenerator | None
    power: float


def _dephasing_of(
    scenario: Scenario, shape: NoiseSpectrum, conventions: Conventions, samples: int, dt: float
) -> _Dephasing:
    """Prepare the static detuning and the generator of dephasing noise for a simulation.

    The `scenario` gives the detuning, and the T2 to which the spectrum `shape` is scaled.
    `conventions` holds the config's further factors on both. A trace of noise has `samples` steps
    of `dt` seconds.
    """
    detuning = conventions.felt_detuning(scenario.detuning)
    power = conventions.noise_power
    if scenario.t2_us is None:
        return _Dephasing(detuning, None, power)
    # The traces keep the level of the `shape`, so that scenarios of any T2 can share them.
    noise = TraceGenerator(shape, samples, dt)
    if not math.isnan(scenario.t2):
        power *= shape.with_t2(scenario.t2).scale / shape.scale
    return _Dephasing(detuning, noise, power)


@dataclass(frozen=True)
class _Simulation:
    """All that is needed to draw, propagate and sum any block of a Monte Carlo run.

    A block is a group of 64 realisations of the noise, which are simulated together.
    """

    evolution: UnitaryEvolution | BlochEvolution
    controls: ControlVariates
    amplitude: TraceGenerator
    dephasing: _Dephasing
    seed: int
    scratch: Scratch

    def sum_blocks(
        self, blocks: Sequence[int], realizations: int, probes: int, samples: int
    ) -> tuple[Array, Array]:
        """Simulate some blocks of 64 noise realisations, and add up their results.

        `blocks` holds the blocks' indices, out of a run of `realizations` in all. There are
        `probes` waveforms of `samples` time steps. Returns the two fields of `Moments`: the count
        of realisations and the sums of their results, for each of the 64 places in a block.
        """
        states = self.evolution.states
        count = np.zeros(BATCHES, int)
        sums = zero_sums(states, probes)
        beta_z = np.full((samples, BATCHES), self.dephasing.detuning, float)
        for block in with_progress(blocks, "blocks of realisations"):
            if self.dephasing.noise:
                del beta_z  # frees its memory before the next is drawn
                beta_z = self._draw_beta_z(self.dephasing.noise, block)
            knots = self._draw_knots(self.amplitude, _AMPLITUDE_STREAM, block)
            used = min(BATCHES, realizations - block * BATCHES)  # the last block may not be full
            survival = self.evolution(self.amplitude.interpolate(knots), beta_z)[..., :used]
            control = self.controls.of_block(
                knots[:, :used], control_count(states), self.seed, block
            )
            del knots  # frees their memory before the next are drawn
            for rows in row_slices(probes, BATCHES, _VALUES_AT_ONCE):
                sums[:, :, rows] += block_sums(survival[:, rows], control[:, rows])
            count[:used] += 1
        return count, sums

    def _draw_beta_z(self, noise: TraceGenerator, block: int) -> Array:
        """Draw 64 traces of the dephasing `noise` plus the detuning: (time, realization) in rad/s.

        `block` is the index of this group of realisations, and selects its random numbers.
        """
        scale = math.sqrt(self.dephasing.power)
        beta_z = noise.interpolate(scale * self._draw_knots(noise, _DEPHASING_STREAM, block))
        if self.dephasing.detuning:
            beta_z += self.dephasing.detuning
        return beta_z

    def _draw_knots(self, noise: TraceGenerator, stream: int, block: int) -> Array:
        """Draw one block of noise traces on a coarse grid of times (knots), as (knot, realization).

        `noise` is the generator, and `block` is the index of a group of 64 realisations. `stream`
        is a number that gives the amplitude noise and the dephasing different random numbers.
        Traces that are cached in the scratch folder are read from there.
        """
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(stream, block)))
        knots_so_far = (block + 1) * BATCHES * noise.knots
        scratch = self.scratch.with_room_for(knots_so_far)
        return scratch.get(
            lambda: noise.draw_knots(rng, BATCHES), *noise.identity, self.seed, stream, block
        )


def _idle_survival(idle: IdleRows, t1: Array, dephasing: _Dephasing) -> Array:
    """The survival probability in each measurement in which the qubit only waits for a time t.

    `idle` lists each measurement's prepared state and wait, `t1` is its T1 in s, and `dephasing`
    holds the detuning and the noise. Free evolution has a closed form, as the phase that the noise
    leaves is Gaussian. On x and y,

        P = [1 + exp(−t/2T1 − 2⟨(∫ noise dt)²⟩) cos 2Δt]/2,

    for the detuning Δ. The state +z always survives, and −z survives with exp(−t/T1).
    """
    exponent = idle.delay / (2 * t1)
    noise = dephasing.noise
    if noise:
        # The variance of the noise's mean, for one delay at a time: there can be millions of lines.
        variance = [sinc(delay * noise.omega / 2) ** 2 @ noise.variance for delay in idle.delay]
        exponent = exponent + 2 * dephasing.power * idle.delay**2 * np.array(variance)
    on_x_or_y = (1 + np.exp(-exponent) * np.cos(2 * dephasing.detuning * idle.delay)) / 2
    on_z = np.where(idle.sign > 0, 1, np.exp(-idle.delay / t1))
    return np.where(idle.axis == _Z_AXIS, on_z, on_x_or_y)
