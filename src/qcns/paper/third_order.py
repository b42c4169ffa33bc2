"""The cross term 2⟨a₁⁽¹⁾a₁⁽³⁾⟩ of amplitude noise and detuning, which the paper leaves out.

The paper expands a probe pulse's signal to the fourth order in the noise, and this term is of that
order too. a₁⁽ⁿ⁾ is the x part of the Magnus term of order n.

In the frame of the drive Ω(t), the relative amplitude noise β(t) turns the qubit about x at the
rate ½Ωβ. A static detuning Δ turns it about an axis in the y–z plane, whose direction is the phasor
e^(iΘ), with Θ = ∫ Ω dt. For a drive of length T, write

    E(t) = ∫₀ᵗ e^(iΘ) ds  and  L(t) = E(T) − E(t)

for the detuning's turns before and after the time t, over Δ. The Magnus terms on x that are linear
in the noise are then

    a₁⁽¹⁾ = ∫ ½Ωβ dt  and  a₁⁽³⁾ = Δ² ∫ ½Ωβ w dt,  with  w = (2/3)|E(T)|² − |E|² − |L|².

Both are linear in β, so the mean of their product is one integral over its spectrum.
"""

import numpy as np

from qcns.arrays import Array, row_slices
from qcns.filters.first_order import step_phasors
from qcns.fourier import fourier_sum, sinc
from qcns.noise.spectrum import NoiseSpectrum

_BANDS_PER_CYCLE = 16  # a filter ripples with the period 1/T, which this resolves
_FEWEST_BANDS_AT_ONCE = 2**15  # fewer would cost as much time, and more would cost memory


def third_order(rabi_rate: Array, dt: float, amplitude_noise: NoiseSpectrum) -> float:
    """The cross term of amplitude noise and detuning that the paper's series for a signal lacks.

    The term is 2⟨a₁⁽¹⁾a₁⁽³⁾⟩, where a₁⁽ⁿ⁾ is the Magnus term of order n along the drive's axis. It
    is returned over the detuning squared, in s², as (2/π) ∫₀^∞ S Re(Y W*) dω. S is the spectrum of
    `amplitude_noise`. Y and W are the Fourier transforms of ½Ω and of ½Ωw, where w(t) is the weight
    with which that noise enters a₁⁽³⁾. The drive Ω is `rabi_rate` in rad/s, in steps of `dt`
    seconds.
    """
    width = 1 / (_BANDS_PER_CYCLE * len(rabi_rate) * dt)
    bands = int(np.ceil(amplitude_noise.cutoff / width))
    edges = width * np.arange(bands + 1)
    variance = 2 * amplitude_noise.band_power(edges)
    omega = np.pi * (edges[:-1] + edges[1:])

    signals = np.array([rabi_rate / 2, rabi_rate / 2 * _weight(rabi_rate, dt)])
    mean_product = 0.0
    for part in row_slices(bands, 1, max(len(rabi_rate), _FEWEST_BANDS_AT_ONCE)):
        first, third = fourier_sum(signals, dt, omega[part]) * dt * sinc(omega[part] * dt / 2)
        mean_product += variance[part] @ (first * third.conj()).real
    return 2 * mean_product


def _weight(rabi_rate: Array, dt: float) -> Array:
    """The weight w(t), in s², of amplitude noise in a detuned drive's third-order Magnus term.

    w = (2/3)|E(T)|² − |E(t)|² − |E(T) − E(t)|², where E(t) = ∫₀ᵗ e^(iΘ) ds, Θ is the angle turned
    so far, and T is the duration. The drive is `rabi_rate` in rad/s, in steps of `dt` seconds, and
    w is given at the middle of each step.
    """
    phasor, step_mean_factor = step_phasors(rabi_rate, dt)
    step_integral = dt * phasor * step_mean_factor
    whole = step_integral.sum()
    earlier = np.cumsum(step_integral) - step_integral / 2
    later = whole - earlier
    return np.asarray(2 / 3 * abs(whole) ** 2 - abs(earlier) ** 2 - abs(later) ** 2)
