"""The dephasing filter of CPMG sequences, with all its harmonics.

A sequence of length T has n π pulses about x, centred at (j − ½)T/n. For n = 0 it is a Ramsey
sequence, and for n = 1 an echo. The state starts along x, and its coherence is e^(−2 I_Z).
"""

import numpy as np

from qcns.arrays import Array
from qcns.fourier import sinc

CELLS_PER_DECADE = 1152  # so that a cell is 0.2% wide, which places a line to about 0.02%
_COARSER = 12  # cells are this many times as wide, far from the main peaks
_POINTS_PER_CYCLE = 8  # on each 1/T; a cubic spline through them is good to a part in 1,000
_RESOLVED_PERIODS, _RESOLVED_CYCLES = 20, 1024  # past both, only the filter's mean counts


def cpmg_filter(pulses: int, duration: float, pulse_length: float, frequency: Array) -> Array:
    """F_Z in s² at `frequency` in Hz, for square pulses of `pulse_length` seconds.

    Each period τ = T/n holds one pulse, and adds the same Fourier integral with the opposite sign.
    So F_Z is that of one period, times the squared sum of n phasors.

    >>> round(float(cpmg_filter(1, 2.0, 0.0, np.array(0.5))), 6)  # an echo's (2T/π)² at f = 1/T
    1.621139
    """
    omega = 2 * np.pi * frequency
    if not pulses:
        return (duration * sinc(omega * duration / 2)) ** 2
    period, w = duration / pulses, pulse_length
    of_cosine = (period - w) * np.sin(omega * (period + w) / 4) * sinc(omega * (period - w) / 4)
    of_sine: Array | float = 0.0
    if w:
        below, above = (w / 2 * sinc((np.pi + sign * omega * w) / 2) for sign in (-1, 1))
        of_cosine, of_sine = of_cosine + below - above, below + above
    phase = np.pi * (frequency * period % 1 - 0.5)  # half the turn from one period to the next
    return (of_cosine**2 + of_sine**2) * (pulses * sinc(pulses * phase) / sinc(phase)) ** 2


def peak_frequency(pulses: Array, duration: Array) -> Array:
    """n/2T in Hz, where the filter has its main peak."""
    return pulses / (2 * duration)


def cell_edges(pulses: Array, duration: Array) -> Array:
    """Edges from 0 Hz, at 10^(k/1152), between which a spectrum may be taken as flat."""
    peaks = np.log10(peak_frequency(np.maximum(pulses, 1), duration))
    low, high = np.floor(8 * peaks.min()) / 8, np.ceil(8 * peaks.max()) / 8
    stops = np.rint(CELLS_PER_DECADE * np.array([low - 3, low - 0.5, high + 0.75, high + 3]))
    spans = zip(stops[:-1], stops[1:], (_COARSER, 1, _COARSER), strict=True)
    steps = np.concatenate([*(np.arange(*span) for span in spans), stops[-1:]])
    return np.append(0, 10 ** (steps / CELLS_PER_DECADE))


def band_weights(pulses: Array, duration: Array, pulse_length: float, edges: Array) -> Array:
    """2 ∫ F_Z df between neighbouring `edges` in Hz: (sequence, band), in s.

    I_Z is these weights times the spectrum's mean in each band. Over all frequencies they sum to T.
    """
    from scipy.interpolate import CubicSpline  # slow to import

    weights = np.empty((len(pulses), len(edges) - 1))
    # In units of T, the filter depends only on n and on the pulses' share of the time.
    shapes, shape = np.unique([pulses, pulse_length / duration], axis=1, return_inverse=True)
    for number, (n, share) in enumerate(shapes.T):
        rows, period = shape.ravel() == number, max(2 * n, 1)
        last = period * np.ceil(max(_RESOLVED_PERIODS, _RESOLVED_CYCLES / period))
        steps = np.arange(_POINTS_PER_CYCLE, _POINTS_PER_CYCLE * last + 1) / _POINTS_PER_CYCLE
        points = np.concatenate([[0], np.geomspace(1e-3, 1, 80)[:-1], steps])
        integral = CubicSpline(points, 2 * cpmg_filter(int(n), 1, share, points)).antiderivative()
        cycles = np.outer(duration[rows], edges)
        tail = max(1 - integral(last), 0) * (1 - last / np.maximum(cycles, last))  # F_Z ∝ 1/f²
        weights[rows] = duration[rows, None] * np.diff(integral(np.minimum(cycles, last)) + tail)
    return np.maximum(weights, 0, out=weights)
