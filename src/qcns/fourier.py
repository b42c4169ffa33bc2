"""Fourier sums of sampled signals at frequencies that are not those of an FFT."""

import functools
import math

import numpy as np

from qcns.arrays import Array, row_slices

_CACHED_RULES = 64  # Working one out takes longer than most sums over it


def sinc(x: Array) -> Array:
    """sin(x)/x, without the π of `numpy.sinc`."""
    return np.sinc(x / np.pi)


def sinc_slope(x: Array) -> Array:
    """The derivative of `sinc`."""
    squared, slope = x * x, np.zeros(x.shape)
    for n in range(6, 0, -1):  # the series is quicker, and the closed form cancels near zero
        slope *= squared
        slope += (-1) ** n * 2 * n / math.factorial(2 * n + 1)
    slope *= x
    large = x[beyond := squared > 0.1]
    slope[beyond] = (np.cos(large) - sinc(large)) / large
    return slope


def modulation_phase(cycles: int, samples: int) -> Array:
    """λt at the start of each step, reduced in whole numbers so that no digits are lost."""
    return 2 * np.pi / samples * (cycles * np.arange(samples) % samples)


def fast_length(minimum: int) -> int:
    """The first of 4, 5, 6 or 7 times a power of two that reaches `minimum`."""
    return min(m << max(0, math.ceil(math.log2(minimum / m))) for m in (4, 5, 6, 7))


class ChirpTransform:
    """X_k = Σ_n x_n exp(i (start + k·step) n) for k < points, by Bluestein's convolution.

    SciPy has this too, but importing `scipy.signal` takes longer than most jobs' arithmetic.
    """

    def __init__(self, samples: int, points: int, start: float, step: float) -> None:
        index = np.arange(max(samples, points), dtype=float)
        chirp = np.exp(0.5j * step * index**2)
        kernel = np.zeros(fast_length(samples + points - 1), complex)
        kernel[:points] = chirp[:points].conj()
        kernel[len(kernel) - samples + 1 :] = chirp[samples - 1 : 0 : -1].conj()
        self._kernel = np.fft.fft(kernel)
        self._before = chirp[:samples] * np.exp(1j * start * index[:samples])
        self._after = chirp[:points].copy()  # or it would keep the whole chirp alive

    def __call__(self, signal: Array) -> Array:
        """Transform the last axis: (..., samples) to (..., points)."""
        work = np.zeros((*signal.shape[:-1], len(self._kernel)), complex)
        np.multiply(signal, self._before, out=work[..., : len(self._before)])
        np.fft.fft(work, out=work)
        work *= self._kernel
        np.fft.ifft(work, out=work)
        return work[..., : len(self._after)] * self._after


def fourier_sum(signals: Array, dt: float, omega: Array) -> Array:
    """Σ_n x_n exp(iω n dt): signals (signal, time) and ω (frequency,) to (signal, frequency)."""
    samples = signals.shape[-1]
    result = np.empty((len(signals), len(omega)), complex)
    if len(omega) > 64 and _is_evenly_spaced(omega):
        step = (omega[-1] - omega[0]) / (len(omega) - 1)
        transform = ChirpTransform(samples, len(omega), omega[0] * dt, step * dt)
        for rows in row_slices(len(signals), samples + len(omega), 2**17):
            result[rows] = transform(signals[rows])
        return result

    # With n = a·width + b the exponential factorises, so a frequency needs only 2√N of them.
    width = math.isqrt(samples - 1) + 1
    padded = np.zeros((len(signals), width, width), signals.dtype)
    padded.reshape(len(signals), -1)[:, :samples] = signals
    for columns in row_slices(len(omega), len(signals) * width, 2**17):
        waves = _powers(np.exp(1j * dt * omega[columns]), width)
        # Real signals take half the work as a real product.
        inner = (padded @ waves.view(signals.dtype)).view(complex)
        inner *= _powers(np.exp(1j * dt * width * omega[columns]), width)
        result[:, columns] = inner.sum(axis=1)
    return result


def _powers(base: Array, count: int) -> Array:
    """base⁰, base¹, … as (count, base), by doubling, which is far quicker than exponentials."""
    powers = np.ones((count, len(base)), complex)
    done = 1
    while done < count:
        np.multiply(powers[: min(done, count - done)], base, out=powers[done : 2 * done])
        base, done = base * base, 2 * done
    return powers


def _is_evenly_spaced(values: Array) -> bool:
    even = np.linspace(values[0], values[-1], len(values))
    return bool(np.abs(values - even).max() <= 1e-15 * np.abs(values).max())


@functools.lru_cache(_CACHED_RULES)
def gauss_rule(nodes: int) -> tuple[Array, Array]:
    """Gauss–Legendre nodes and weights on [0, 1]. All callers share them, so do not change them."""
    points, weights = np.polynomial.legendre.leggauss(nodes)
    return (points + 1) / 2, weights / 2


def nodes_for_phase(phase: float) -> int:
    """How many Gauss nodes integrate exp(i·phase·s) over [0, 1] to 1e-14."""
    nodes = 2
    while (
        4 * math.lgamma(nodes + 1)
        - 3 * math.lgamma(2 * nodes + 1)
        - math.log(2 * nodes + 1)
        + 2 * nodes * math.log(max(phase, 1e-9))
    ) > math.log(1e-14):
        nodes += 1
    return nodes


def sampled_band_integrals(samples: Array, edges: Array) -> Array:
    """∫ between neighbouring `edges` of even functions, from their (function, n) samples at 0, 1, …

    Each may vary no faster than e^(iπn/4), and must be sampled to 12 past the last edge. A windowed
    sinc then interpolates it to 1e-11, and this is the integral of that.
    """
    reach, sharpness = 12, 26.0
    below = np.floor(edges).astype(int)
    taps = below[:, None] + np.arange(1 - reach, reach + 1)
    nodes, weights = gauss_rule(48)
    offset, position = np.unique(np.round(edges - below, 12), return_inverse=True)
    span = offset[:, None] + np.arange(reach - 1, -reach - 1, -1)  # from each tap to the edge
    inner = span[..., None] * nodes
    window = np.i0(sharpness * np.sqrt(np.maximum(1 - (inner / reach) ** 2, 0))) / np.i0(sharpness)
    share = (0.5 + span * (np.sinc(inner) * window @ weights))[position]
    mirrored = np.concatenate([samples[:, reach:0:-1], samples], axis=1)
    whole = np.cumsum(mirrored, axis=1)[:, below]
    return np.diff(whole + np.einsum("fet,et->fe", mirrored[:, taps + reach], share), axis=1)
