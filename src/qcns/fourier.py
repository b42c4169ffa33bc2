"""Fourier sums of sampled signals at any frequencies, and quadrature for oscillating integrals."""

import functools
import math

import numpy as np

from qcns.arrays import Array, row_slices

_CACHED_RULES = 64  # Computing a Gauss rule takes longer than most sums over its nodes
_QUADRATURE_ERROR = 1e-14  # of the integral of a wave of size 1, which is close to rounding
_LEAST_PHASE = 1e-9  # rad; replaces a smaller phase, so that its logarithm is finite

# Up to this x², six terms of the series give the derivative of sinc x to rounding error.
_LARGEST_SERIES_SQUARE = 0.1
_SERIES_TERMS = 6

_MOST_DIRECT_FREQUENCIES = 64  # assumed: for more than this, a chirp transform is quicker
_EVEN_SPACING_TOLERANCE = 1e-15  # of the largest value, which allows for rounding alone
_ELEMENTS_AT_ONCE = 2**17  # in the temporary arrays of a Fourier sum

# The Kaiser-windowed sinc of `sampled_band_integrals`, which interpolates to 1e-11.
_KAISER_REACH = 12  # samples on each side
_KAISER_BETA = 26.0
_KAISER_NODES = 48  # of the Gauss rule that integrates it
_OFFSET_DECIMALS = 12  # edges that lie equally far past a sample, to this many, share weights


def sinc(x: Array) -> Array:
    """sin(x)/x, without the π of `numpy.sinc`."""
    return np.sinc(x / np.pi)


def sinc_slope(x: Array) -> Array:
    """The derivative of sin(x)/x, which is (cos x − sinc x)/x."""
    # Near zero the closed form cancels, and the Taylor series is quicker too.
    squared = x * x
    slope = np.zeros(x.shape)
    for n in range(_SERIES_TERMS, 0, -1):
        slope *= squared
        slope += (-1) ** n * 2 * n / math.factorial(2 * n + 1)
    slope *= x

    is_large = squared > _LARGEST_SERIES_SQUARE
    large = x[is_large]
    slope[is_large] = (np.cos(large) - sinc(large)) / large
    return slope


def modulation_phase(cycles: int, samples: int) -> Array:
    """The phase in rad of a wave with `cycles` whole periods, at the start of each of its steps.

    There are `samples` steps. The phase is reduced to [0, 2π) in whole numbers, so that no digits
    are lost.
    """
    return 2 * np.pi / samples * (cycles * np.arange(samples) % samples)


def fast_length(minimum: int) -> int:
    """A quick length for an FFT: the least of 4, 5, 6 or 7 times 2ⁿ that reaches `minimum`."""
    lengths = []
    for factor in (4, 5, 6, 7):
        doublings = max(0, math.ceil(math.log2(minimum / factor)))
        lengths.append(factor * 2**doublings)
    return min(lengths)


class ChirpTransform:
    """The Fourier sum Xₖ = Σₙ xₙ exp[i (start + k·step) n], for n < `samples` and k < `points`.

    Bluestein's identity kn = [k² + n² − (k − n)²]/2 turns the sum into a convolution with the chirp
    exp(−i·step·n²/2), which FFTs compute. SciPy has this transform too, but importing
    `scipy.signal` takes longer than most jobs' arithmetic.
    """

    def __init__(self, samples: int, points: int, start: float, step: float) -> None:
        index = np.arange(max(samples, points), dtype=float)
        chirp = np.exp(0.5j * step * index**2)
        kernel = np.zeros(fast_length(samples + points - 1), complex)
        kernel[:points] = chirp[:points].conj()
        kernel[len(kernel) - samples + 1 :] = chirp[samples - 1 : 0 : -1].conj()  # k − n < 0
        self._kernel = np.fft.fft(kernel)
        self._before = chirp[:samples] * np.exp(1j * start * index[:samples])
        self._after = chirp[:points].copy()  # a view would keep the whole chirp in memory

    def __call__(self, signal: Array) -> Array:
        """The Fourier sums of a (..., samples) signal over its last axis, as (..., points).

        The sums are Xₖ = Σₙ xₙ exp[i (start + k·step) n], at the evenly spaced frequencies for
        which this transform was set up.
        """
        work = np.zeros((*signal.shape[:-1], len(self._kernel)), complex)
        np.multiply(signal, self._before, out=work[..., : len(self._before)])
        np.fft.fft(work, out=work)
        work *= self._kernel
        np.fft.ifft(work, out=work)
        return work[..., : len(self._after)] * self._after


def fourier_sum(signals: Array, dt: float, omega: Array) -> Array:
    """The Fourier sum Σₙ xₙ exp(iω n dt) of each signal, as (signal, frequency).

    `signals` is (signal, time), with samples `dt` seconds apart. `omega` is (frequency,) in rad/s.
    """
    if len(omega) > _MOST_DIRECT_FREQUENCIES and _is_evenly_spaced(omega):
        return _sum_by_chirp(signals, dt, omega)
    return _sum_directly(signals, dt, omega)


def _sum_by_chirp(signals: Array, dt: float, omega: Array) -> Array:
    """The Fourier sums Σₙ xₙ exp(iω n dt) for evenly spaced ω, by a chirp z-transform.

    `signals` is (signal, time), with samples `dt` seconds apart, and `omega` is in rad/s. The
    result is (signal, frequency).
    """
    samples = signals.shape[-1]
    spacing = (omega[-1] - omega[0]) / (len(omega) - 1)
    transform = ChirpTransform(samples, len(omega), omega[0] * dt, spacing * dt)
    result = np.empty((len(signals), len(omega)), complex)
    for rows in row_slices(len(signals), samples + len(omega), _ELEMENTS_AT_ONCE):
        result[rows] = transform(signals[rows])
    return result


def _sum_directly(signals: Array, dt: float, omega: Array) -> Array:
    """The Fourier sums Σₙ xₙ exp(iω n dt) for any ω, by matrix products, as (signal, frequency).

    `signals` is (signal, time), with samples `dt` seconds apart, and `omega` is in rad/s. With
    n = a·width + b, the exponential is exp(iω a·width·dt) exp(iω b dt). So N samples need only 2√N
    exponentials at each frequency.
    """
    samples = signals.shape[-1]
    width = math.isqrt(samples - 1) + 1
    padded = np.zeros((len(signals), width, width), signals.dtype)  # (signal, a, b)
    padded.reshape(len(signals), -1)[:, :samples] = signals
    result = np.empty((len(signals), len(omega)), complex)
    for columns in row_slices(len(omega), len(signals) * width, _ELEMENTS_AT_ONCE):
        waves = _powers(np.exp(1j * dt * omega[columns]), width)
        # Real signals take half the work as a real product.
        sums_over_b = (padded @ waves.view(signals.dtype)).view(complex)
        sums_over_b *= _powers(np.exp(1j * dt * width * omega[columns]), width)
        result[:, columns] = sums_over_b.sum(axis=1)
    return result


def _powers(base: Array, count: int) -> Array:
    """The first `count` powers base⁰, base¹, … of each complex base, as (count, base).

    Each pass doubles the number of known powers, which is far quicker than exponentials.
    """
    powers = np.ones((count, len(base)), complex)
    known = 1
    factor = base  # always base**known
    while known < count:
        added = min(known, count - known)
        np.multiply(powers[:added], factor, out=powers[known : known + added])
        factor = factor * factor
        known *= 2
    return powers


def _is_evenly_spaced(values: Array) -> bool:
    """Whether the values lie at equal steps from the first to the last, to rounding error."""
    even = np.linspace(values[0], values[-1], len(values))
    return bool(np.abs(values - even).max() <= _EVEN_SPACING_TOLERANCE * np.abs(values).max())


@functools.lru_cache(_CACHED_RULES)
def gauss_rule(nodes: int) -> tuple[Array, Array]:
    """Gauss–Legendre nodes and weights on [0, 1]. All callers share them, so do not change them."""
    points, weights = np.polynomial.legendre.leggauss(nodes)
    return (points + 1) / 2, weights / 2


def nodes_for_phase(phase: float) -> int:
    """The number of Gauss nodes that integrate exp(i·phase·s) over s in [0, 1] to 1e-14."""
    nodes = 2
    while _log_gauss_error(nodes, phase) > math.log(_QUADRATURE_ERROR):
        nodes += 1
    return nodes


def _log_gauss_error(nodes: int, phase: float) -> float:
    """The logarithm of the error bound of a Gauss rule for exp(i·phase·s) on [0, 1].

    For n nodes the bound is (n!)⁴ phase²ⁿ / {[(2n)!]³ (2n + 1)}.
    """
    return (
        4 * math.lgamma(nodes + 1)
        - 3 * math.lgamma(2 * nodes + 1)
        - math.log(2 * nodes + 1)
        + 2 * nodes * math.log(max(phase, _LEAST_PHASE))
    )


def sampled_band_integrals(samples: Array, edges: Array) -> Array:
    """Integrate sampled even functions between neighbouring `edges`, as (function, band).

    `samples` is (function, n), with the values at n = 0, 1, 2, …, and the edges are in units of n.
    A function may vary no faster than e^(iπn/4), and needs 12 samples past the last edge. A
    windowed sinc then interpolates it to 1e-11, and the result is the integral of the interpolant.
    """
    reach = _KAISER_REACH
    below = np.floor(edges).astype(int)  # the last sample before each edge
    mirrored = np.concatenate([samples[:, reach:0:-1], samples], axis=1)  # from n = −reach

    # In the integral up to an edge, samples far below it count whole, and near ones in part.
    from_far_samples = np.cumsum(mirrored, axis=1)[:, below]
    taps = below[:, None] + np.arange(1 - reach, reach + 1)
    shares = _shares_below_edges(edges - below)
    from_near_samples = np.einsum("fet,et->fe", mirrored[:, taps + reach], shares)
    return np.diff(from_far_samples + from_near_samples, axis=1)


def _shares_below_edges(offsets: Array) -> Array:
    """The weight of each sample near an edge, in a sampled function's integral up to that edge.

    Each sample is interpolated by a windowed sinc, and its weight is the share of that sinc's area
    below the edge. The result is (edge, nearby sample). `offsets` says how far each edge lies past
    the last sample before it, from 0 to 1.
    """
    reach = _KAISER_REACH
    distinct, position = np.unique(np.round(offsets, _OFFSET_DECIMALS), return_inverse=True)
    tap_to_edge = distinct[:, None] + np.arange(reach - 1, -reach - 1, -1)
    nodes, weights = gauss_rule(_KAISER_NODES)
    distance = tap_to_edge[..., None] * nodes
    semicircle = np.sqrt(np.maximum(1 - (distance / reach) ** 2, 0))
    window = np.i0(_KAISER_BETA * semicircle) / np.i0(_KAISER_BETA)
    # Half of a sinc lies below its own sample. The Gauss rule adds the part from there to the edge.
    shares = 0.5 + tap_to_edge * ((np.sinc(distance) * window) @ weights)
    return shares[position]
