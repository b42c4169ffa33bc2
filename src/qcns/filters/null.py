"""Small corrections that give a sampled waveform its net rotation and its null."""

import numpy as np

from qcns.arrays import Array
from qcns.filters.first_order import mean_phasor, mean_phasor_gradient

LARGEST_NULL = 1e-3  # a waveform with less F_Z(0)/T² than this counts as having the null


def restore(
    rabi_rate: Array, dt: float, net_rotation: float, phasor: complex, ceiling: float
) -> Array | None:
    """The nearest (time,) waveform with this net rotation and this mean of e^(iΘ), if any.

    Gauss–Newton steps of least norm, weighted to leave alone the samples near `ceiling` rad/s.
    """
    rate = rabi_rate
    for _ in range(20):
        miss, turn = mean_phasor(rate, dt) - phasor, rate.sum() * dt - net_rotation
        if abs(miss) < 1e-12 and abs(turn) < 1e-10:
            return rate
        gradient = mean_phasor_gradient(rate, dt)
        freedom = np.sqrt(np.maximum(1 - (rate / ceiling) ** 2, 1e-9))
        jacobian = np.stack([np.full(len(rate), dt), gradient.real, gradient.imag]) * freedom
        step = np.linalg.lstsq(jacobian, [turn, miss.real, miss.imag])[0]
        rate = rate - freedom * step
    return None
