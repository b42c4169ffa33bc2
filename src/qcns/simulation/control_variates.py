"""Control variates: quantities of zero mean that lower a Monte Carlo run's sampling error.

They follow from the error angle a = ½ gain ∫ Ω β_Ω dt, which the relative amplitude noise β_Ω
causes at first order in a probe of Rabi rate Ω. The angle is Gaussian, with the variance
gain² · I_Ω, where I_Ω is the overlap of the probe's filter function with the noise's spectrum. So
sin² a has the known mean [1 − exp(−2 gain² I_Ω)]/2, and sin 2a has the mean zero.

Without dephasing, a state along y or z is lost with the probability sin² a. The chance to find it
along the other of those two axes follows sin 2a. `qcns.simulation.moments` subtracts each result's
regression on its control variate, which leaves the mean as it is and removes most of the scatter.
"""

import functools

import numpy as np

from qcns.arrays import Array
from qcns.datasets.scratch import Scratch
from qcns.datasets.survival import BATCHES
from qcns.datasets.waveforms import Waveforms
from qcns.filters.first_order import amplitude_overlap
from qcns.noise.traces import TraceGenerator


class ControlVariates:
    """Computes the control variates sin² a − ⟨sin² a⟩ and sin 2a, which both have the mean zero.

    a is the error angle that the amplitude `noise` causes at first order in each of the probe
    `waveforms`, whose drive is multiplied by `gain`. It does not depend on the detuning or on the
    dephasing noise. So the jobs that differ only in those share it through the cache `scratch`.

    Attributes:
        overlap: Each probe's overlap I_Ω with the noise's spectrum, as (probe,). It is the variance
            of a in rad² at a gain of 1.
    """

    def __init__(
        self, waveforms: Waveforms, gain: float, noise: TraceGenerator, scratch: Scratch
    ) -> None:
        self._waveforms = waveforms
        self._gain = gain
        self._noise = noise
        self._scratch = scratch.depending_on(waveforms.rabi_rate, *noise.identity)
        self.overlap = self._scratch.get(
            lambda: amplitude_overlap(
                waveforms.rabi_rate, waveforms.dt, noise.omega, noise.variance
            )
        )

    def of_block(self, knots: Array, count: int, seed: int, block: int) -> Array:
        """The control variates for one block of up to 64 realisations of the amplitude noise.

        The result is (control, probe, realization). `count` is 1 for sin² a − ⟨sin² a⟩ alone, or 2
        to add sin 2a, where a is the error angle that the noise causes. `knots` holds the noise on
        a coarse grid of times, as (knot, realization). It must be the noise that `seed` draws for
        the block with the index `block`, since those two numbers stand for it in the cache's key.
        """
        realizations = knots.shape[1]
        # A full block has one realisation for each batch of the Monte Carlo sums.
        values_so_far = (block + 1) * BATCHES * count * len(self.overlap)
        scratch = self._scratch.with_room_for(values_so_far)
        key = (self._gain, count, seed, block, realizations)
        return scratch.get(lambda: self._computed(knots)[:count], *key)

    def _computed(self, knots: Array) -> Array:
        """Compute sin² a − ⟨sin² a⟩ and sin 2a, as (control, probe, realization).

        a is the error angle that amplitude noise causes at first order. `knots` holds that noise on
        a coarse grid of times, as (knot, realization).
        """
        angle = self._gain * self._waveforms.dt / 2 * (self._rate_at_knots @ knots)
        mean_sine_squared = -np.expm1(-2 * self._gain**2 * self.overlap[:, None]) / 2
        return np.stack([np.sin(angle) ** 2 - mean_sine_squared, np.sin(2 * angle)])

    @functools.cached_property
    def _rate_at_knots(self) -> Array:
        """Weights that give the sum of Rabi rate times noise over a probe's steps: (probe, knot).

        They multiply the noise's values at the knots, which are a coarse grid of times.
        """
        return self._noise.at_knots(self._waveforms.rabi_rate)
