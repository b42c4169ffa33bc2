"""Small corrections that make a sampled waveform blind to a static detuning again.

They also restore its net rotation angle. Being blind to a detuning is called the null, because the
dephasing filter function is then zero at zero frequency.
"""

import numpy as np

from qcns.arrays import Array
from qcns.filters.first_order import mean_phasor, mean_phasor_gradient

LARGEST_NULL = 1e-3  # a waveform with less F_Z(0)/T² than this counts as having the null

_MOST_STEPS = 20  # assumed to be ample, as Newton's method converges quickly or not at all
# Assumed tolerances, a little above the rounding errors of the sums over a long waveform.
_PHASOR_TOLERANCE = 1e-12
_ROTATION_TOLERANCE = 1e-10  # rad
_LEAST_HEADROOM = 1e-9  # keeps a sample's weight real and above zero, at or past the ceiling


def restore_null(
    rabi_rate: Array, dt: float, net_rotation: float, phasor: complex, ceiling: float
) -> Array | None:
    """Correct a waveform slightly, to set its net rotation and its response to a detuning.

    `rabi_rate` is the drive Ω as (time,) in rad/s, with each value held for `dt` seconds. The
    corrected waveform turns the qubit by `net_rotation` rad in all. The time average of e^(iΘ), for
    its rotation angle Θ, equals `phasor`, where 0 makes it blind to a static detuning.

    The correction takes Gauss–Newton steps of least norm. They are weighted so that samples near
    the largest allowed rate, `ceiling` rad/s, hardly move. The result is None if the steps do not
    converge.
    """
    rate = rabi_rate
    for _ in range(_MOST_STEPS):
        phasor_error = mean_phasor(rate, dt) - phasor
        rotation_error = rate.sum() * dt - net_rotation
        if abs(phasor_error) < _PHASOR_TOLERANCE and abs(rotation_error) < _ROTATION_TOLERANCE:
            return rate
        gradient = mean_phasor_gradient(rate, dt)
        weight = np.sqrt(np.maximum(1 - (rate / ceiling) ** 2, _LEAST_HEADROOM))
        jacobian = np.stack([np.full(len(rate), dt), gradient.real, gradient.imag]) * weight
        residual = [rotation_error, phasor_error.real, phasor_error.imag]
        step = np.linalg.lstsq(jacobian, residual)[0]
        rate = rate - weight * step
    return None
