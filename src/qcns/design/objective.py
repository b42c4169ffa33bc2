"""The quantity that the optimisation of a waveform minimises: its sensitivity to 1/f dephasing."""

import numpy as np
from scipy import fft, special

from qcns.arrays import Array
from qcns.filters.first_order import step_phasors, sum_of_later_steps

REGULARIZATION = 0.01  # δω, in units of 2π/T


class DephasingObjective:
    """A waveform's sensitivity to 1/f dephasing noise, which the optimisation minimises.

    The sensitivity is I_Z = (1/π) ∫ F_Z(ω) / (ω + δω) dω in s², from 0 to the Nyquist frequency.
    F_Z is the dephasing filter function of a waveform with `samples` steps of `dt` seconds, and the
    small δω keeps the integral finite. I_Z is a Toeplitz quadratic form in e^(iΘ), for the qubit's
    rotation angle Θ at the middle of each step. So one pair of FFTs gives I_Z and its gradient.
    """

    def __init__(self, samples: int, dt: float) -> None:
        self._dt = dt
        regularization = REGULARIZATION * 2 * np.pi / (samples * dt)
        # The kernel is k(τ) = (1/π) ∫ cos ωτ / (ω + δω) dω. As ω + δω runs from `low` to `high`,
        # it is a sum of sine and cosine integrals.
        low = regularization
        high = regularization + np.pi / dt
        lag = np.arange(1, samples) * dt
        sine, cosine = np.subtract(special.sici(high * lag), special.sici(low * lag))
        kernel = np.zeros(fft.next_fast_len(2 * samples - 1))
        kernel[0] = np.log(high / low)
        kernel[1:samples] = np.cos(low * lag) * cosine + np.sin(low * lag) * sine
        # The kernel is even, and an FFT expects the negative lags at the end.
        kernel[len(kernel) - samples + 1 :] = kernel[samples - 1 : 0 : -1]
        self._kernel_transform = fft.fft(kernel).real * dt**2 / np.pi

    def __call__(self, rabi_rate: Array) -> tuple[float, Array]:
        """Return a waveform's sensitivity to 1/f dephasing noise in s², and its gradient.

        `rabi_rate` is (time,) in rad/s, and the gradient is by each of those samples.
        """
        phasor, _ = step_phasors(rabi_rate, self._dt)
        transform = fft.fft(phasor, len(self._kernel_transform))
        filtered = fft.ifft(transform * self._kernel_transform, overwrite_x=True)
        product = phasor.conj() * filtered[: len(phasor)]
        overlap = float(product.real.sum())
        gradient = 2 * self._dt * sum_of_later_steps(product.imag)
        return overlap, gradient
