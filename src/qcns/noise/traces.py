"""Gaussian traces of noise with a given spectrum."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qcns.arrays import Array, row_slices
from qcns.fourier import ChirpTransform, sinc
from qcns.noise.spectrum import NoiseSpectrum

# Lines 1/T apart would make every trace periodic in T, with no power between them.
LINES_PER_BIN = 16
_KNOTS_PER_CYCLE = 6  # at the cutoff; with `_TAPS` knots, interpolation is good to 1e-10
_TAPS = 24  # the knots from which one step is interpolated
_LONGEST_STRIDE = 64  # steps between two knots, which bounds the table of interpolation weights
_ELEMENTS_AT_ONCE = 2**16  # in the temporary arrays of the chirp transform


class TraceGenerator:
    """Draws random time traces of stationary Gaussian noise that has a given `spectrum`.

    A trace holds the noise's mean over each of `samples` steps of `dt` seconds. It is a sum of
    sinusoids with Gaussian amplitudes, from DC to the spectrum's cutoff. `omega` holds their
    frequencies in rad/s, and `variance` their variances. A chirp transform sums only those
    sinusoids, where an FFT would need 16 times the samples. The sum is taken only at some times,
    the *knots*, which are a few steps apart, since band-limited noise between them follows by
    interpolation.

    `knots` is the number of knots. `identity` holds all that the traces depend on, apart from the
    random numbers, and serves as a key under which to cache them.
    """

    def __init__(self, spectrum: NoiseSpectrum, samples: int, dt: float) -> None:
        self._samples = samples
        spacing = 1 / (LINES_PER_BIN * samples * dt)  # Hz
        self.omega, self.variance = spectrum.comb(spacing)
        self.identity: tuple[Array, int, float] = (self.variance, samples, dt)

        # Each line is split between −ω and +ω. The sinc takes its mean over one step.
        one_side = np.sqrt(self.variance / 2) * sinc(self.omega * dt / 2)
        at_dc = np.sqrt(2) * one_side[0]
        self._amplitude = np.concatenate([one_side[:0:-1], [at_dc], one_side[1:]])

        # The knots are `stride` steps apart, and reach past both ends by half of the taps.
        steps_per_cycle = 2 * np.pi / (max(self.omega[-1], spacing) * dt)
        stride = int(np.clip(steps_per_cycle / _KNOTS_PER_CYCLE, 1, _LONGEST_STRIDE))
        self._weights = _interpolation_weights(stride) if stride > 1 else np.ones((1, 1))
        taps = self._weights.shape[1]
        self.knots = math.ceil(samples / stride) + taps - 1
        knot_steps = stride * (np.arange(self.knots) - (taps - 1) // 2)

        # The transform puts the first line at 0, and `_recentre` moves it down to the lowest −ω.
        phase_per_step = 2 * np.pi * spacing * dt
        self._transform = ChirpTransform(
            len(self._amplitude),
            self.knots,
            phase_per_step * knot_steps[0],
            phase_per_step * stride,
        )
        self._recentre = np.exp(-1j * self.omega[-1] * dt * knot_steps)

    def draw(self, rng: np.random.Generator, realizations: int) -> Array:
        """Draw `realizations` independent noise traces with `rng`, as (time step, realization)."""
        return self.interpolate(self.draw_knots(rng, realizations))

    def draw_knots(self, rng: np.random.Generator, realizations: int) -> Array:
        """Draw independent noise traces on a coarse grid of times (knots), as (knot, realization).

        `interpolate` gives the traces at every time step from these values.
        """
        lines = len(self._amplitude)
        # With lines at ±ω, the real and imaginary parts of a sum are two independent traces.
        pairs = np.empty((self.knots, math.ceil(realizations / 2)), complex)
        for columns in row_slices(pairs.shape[1], self.knots + lines, _ELEMENTS_AT_ONCE):
            count = columns.stop - columns.start
            coefficients = rng.standard_normal((count, 2 * lines)).view(complex)
            coefficients *= self._amplitude
            pairs[:, columns] = (self._transform(coefficients) * self._recentre).T
        return pairs.view(float)[:, :realizations]

    def interpolate(self, knots: Array) -> Array:
        """Interpolate noise traces from a coarse grid of times (knots) to every time step.

        `knots` is (knot, realization), and the result is (time, realization).
        """
        stride, taps = self._weights.shape
        if stride == 1:
            return knots
        windows = sliding_window_view(knots, taps, axis=0).swapaxes(1, 2)
        traces = self._weights @ windows  # (window, step within it, realization)
        return traces.reshape(-1, knots.shape[1])[: self._samples]

    def at_knots(self, signals: Array) -> Array:
        """Turn weights on every time step into weights on the coarse grid of times (the knots).

        `signals` is (signal, time). The result A is (signal, knot), with A @ knots = signals @
        interpolate(knots). So a weighted sum over a noise trace needs only the trace's values at
        the knots.
        """
        stride, taps = self._weights.shape
        if stride == 1:
            return signals
        result = np.zeros((len(signals), self.knots))
        windows = math.ceil(self._samples / stride)
        padded = np.zeros(windows * stride)
        for signal, row in zip(signals, result, strict=True):
            padded[: self._samples] = signal
            shares = self._weights.T @ padded.reshape(windows, stride).T  # (tap, window)
            for tap in range(taps):
                row[tap : tap + windows] += shares[tap]
        return result


def _interpolation_weights(stride: int) -> Array:
    """The weights that interpolate a noise trace which is known at every `stride`-th time step.

    They are a Kaiser-windowed sinc, as (step, nearby known value). Row k gives the trace k steps
    after the middle one of those known values.
    """
    distance = np.arange(stride)[:, None] / stride + (_TAPS - 1) // 2 - np.arange(_TAPS)
    kaiser_beta = np.pi * _TAPS * (0.5 - 1 / _KNOTS_PER_CYCLE)
    window = np.i0(kaiser_beta * np.sqrt(1 - (2 * distance / _TAPS) ** 2)) / np.i0(kaiser_beta)
    return np.sinc(distance) * window
