"""Gaussian traces of noise with a given spectrum."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qcns.arrays import Array, row_slices
from qcns.fourier import ChirpTransform, sinc
from qcns.noise.spectrum import NoiseSpectrum

# Lines 1/T apart would make every trace periodic in T, with no power between them.
LINES_PER_BIN = 16
_KNOTS_PER_CYCLE = 6  # at the cutoff; with these taps, interpolation is good to 1e-10
_TAPS = 24
_LONGEST_STRIDE = 64


class TraceGenerator:
    """Draws the mean of a stationary process over each of `samples` steps of `dt` seconds.

    A trace is a sum of lines with Gaussian amplitudes, from DC to the cutoff. A chirp transform
    sums only those lines, where an FFT would need 16 times the samples. It does so only at knots
    a few steps apart, since band-limited noise between them follows by interpolation.
    """

    def __init__(self, spectrum: NoiseSpectrum, samples: int, dt: float) -> None:
        spacing = 1 / (LINES_PER_BIN * samples * dt)
        self.omega, self.variance = spectrum.comb(spacing)
        one_side = np.sqrt(self.variance / 2) * sinc(self.omega * dt / 2)
        self._amplitude = np.concatenate(
            [one_side[:0:-1], [np.sqrt(2) * one_side[0]], one_side[1:]]
        )

        steps_per_cycle = 2 * np.pi / (max(self.omega[-1], spacing) * dt)
        stride = int(np.clip(steps_per_cycle / _KNOTS_PER_CYCLE, 1, _LONGEST_STRIDE))
        self._weights = _interpolation_weights(stride) if stride > 1 else np.ones((1, 1))
        taps = self._weights.shape[1]
        knots = stride * (np.arange(-(-samples // stride) + taps - 1) - (taps - 1) // 2)
        turn = 2 * np.pi * spacing * dt
        self._transform = ChirpTransform(
            len(self._amplitude), len(knots), turn * knots[0], turn * stride
        )
        self._recentre = np.exp(-1j * self.omega[-1] * dt * knots)
        self._samples, self.knots = samples, len(knots)
        self.identity: tuple[Array, int, float] = self.variance, samples, dt

    def draw(self, rng: np.random.Generator, realizations: int) -> Array:
        """Independent traces, with shape (time, realization)."""
        return self.interpolate(self.draw_knots(rng, realizations))

    def draw_knots(self, rng: np.random.Generator, realizations: int) -> Array:
        """Independent traces at their knots alone, with shape (knot, realization)."""
        knots, lines = self.knots, len(self._amplitude)
        # With lines at ±ω, the real and imaginary parts of a sum are two independent traces.
        pairs = np.empty((knots, -(-realizations // 2)), complex)
        for columns in row_slices(pairs.shape[1], knots + lines, 2**16):
            normal = rng.standard_normal((columns.stop - columns.start, 2 * lines)).view(complex)
            normal *= self._amplitude
            pairs[:, columns] = (self._transform(normal) * self._recentre).T
        return pairs.view(float)[:, :realizations]

    def interpolate(self, knots: Array) -> Array:
        """Traces at every step, (time, realization), from their (knot, realization) values."""
        if len(self._weights) == 1:
            return knots
        windows = sliding_window_view(knots, self._weights.shape[1], axis=0)
        return (self._weights @ windows.swapaxes(1, 2)).reshape(-1, knots.shape[1])[: self._samples]

    def at_knots(self, signals: Array) -> Array:
        """The (signal, knot) array A for which A·knots is `signals`·interpolate(knots)."""
        stride, taps = self._weights.shape
        if stride == 1:
            return signals
        result = np.zeros((len(signals), self.knots))
        padded = np.zeros(self._samples + -self._samples % stride)
        for signal, row in zip(signals, result, strict=True):
            padded[: self._samples] = signal
            shares = self._weights.T @ padded.reshape(-1, stride).T
            for tap in range(taps):
                row[tap : tap + shares.shape[1]] += shares[tap]
        return result


def _interpolation_weights(stride: int) -> Array:
    """A Kaiser-windowed sinc, (stride, tap), for the steps that follow the middle knot."""
    distance = np.arange(stride)[:, None] / stride + (_TAPS - 1) // 2 - np.arange(_TAPS)
    sharpness = np.pi * _TAPS * (0.5 - 1 / _KNOTS_PER_CYCLE)
    window = np.i0(sharpness * np.sqrt(1 - (2 * distance / _TAPS) ** 2)) / np.i0(sharpness)
    return np.sinc(distance) * window
