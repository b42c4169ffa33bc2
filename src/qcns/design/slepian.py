"""Discrete prolate spheroidal sequences, as the eigenvectors of Slepian's tridiagonal matrix.

SciPy has them too, but importing `scipy.signal` takes longer than the jobs that need them.
"""

import numpy as np

from qcns.arrays import Array


def slepian_sequences(samples: int, nw: float, orders: int) -> Array:
    """Orders 0 to `orders` − 1, (order, time), each with unit sum of squares.

    Even orders have a positive sum, and odd ones start with a positive lobe.
    """
    from scipy.linalg import eigh_tridiagonal  # slow to import, and most probes never need it

    step = np.arange(samples, dtype=float)
    diagonal = ((samples - 1) / 2 - step) ** 2 * np.cos(2 * np.pi * (nw / samples))
    beside = step[1:] * (samples - step[1:]) / 2
    largest = samples - orders, samples - 1
    sequences = eigh_tridiagonal(diagonal, beside, select="i", select_range=largest)[1].T[::-1]
    leading = [
        sequence[np.argmax(sequence**2 > 1 / samples)] if order % 2 else sequence.sum()
        for order, sequence in enumerate(sequences)
    ]
    return sequences * np.where(np.array(leading) < 0, -1.0, 1.0)[:, None]


def energy_in_band(sequences: Array, nw: float) -> Array:
    """The share of each (order, time) sequence's energy within ±`nw` cycles of its length."""
    samples = sequences.shape[1]
    autocorrelation = np.fft.irfft(np.abs(np.fft.rfft(sequences, 2 * samples)) ** 2)[:, :samples]
    band = 2 * nw / samples
    both_lags = 2 * autocorrelation @ np.sinc(band * np.arange(samples)) - autocorrelation[:, 0]
    return band * both_lags
