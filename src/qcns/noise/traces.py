"""Gaussian traces of noise with a given spectrum."""

import numpy as np

from qcns.arrays import Array, row_slices
from qcns.fourier import ChirpTransform, sinc
from qcns.noise.spectrum import NoiseSpectrum

# Lines 1/T apart would make every trace periodic in T, with no power between them.
LINES_PER_BIN = 16


class TraceGenerator:
    """Draws the mean of a stationary process over each of `samples` steps of `dt` seconds.

    A trace is a sum of lines with Gaussian amplitudes, from DC to the cutoff. A chirp transform
    sums only those lines at only those times, where an FFT would need 16 times the samples.
    """

    def __init__(self, spectrum: NoiseSpectrum, samples: int, dt: float) -> None:
        spacing = 1 / (LINES_PER_BIN * samples * dt)
        self.omega, self.variance = spectrum.comb(spacing)
        one_side = np.sqrt(self.variance / 2) * sinc(self.omega * dt / 2)
        self._amplitude = np.concatenate(
            [one_side[:0:-1], [np.sqrt(2) * one_side[0]], one_side[1:]]
        )
        self._transform = ChirpTransform(len(self._amplitude), samples, 0, 2 * np.pi * spacing * dt)
        self._recentre = np.exp(-1j * self.omega[-1] * dt * np.arange(samples))

    def draw(self, rng: np.random.Generator, realizations: int) -> Array:
        """Independent traces, with shape (time, realization)."""
        samples, lines = len(self._recentre), len(self._amplitude)
        # With lines at ±ω, the real and imaginary parts of a sum are two independent traces.
        pairs = np.empty((samples, -(-realizations // 2)), complex)
        for columns in row_slices(pairs.shape[1], samples + lines, 2**17):
            normal = rng.standard_normal((columns.stop - columns.start, 2 * lines)).view(complex)
            pairs[:, columns] = (self._transform(normal * self._amplitude) * self._recentre).T
        return pairs.view(float)[:, :realizations]
