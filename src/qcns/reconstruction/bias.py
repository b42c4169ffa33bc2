"""How far the qubit may have moved each overlap, given what was measured of it.

Each term is the size of a known effect, or the most that the counts allow. They rest on the loss
L = (1 − R_x)/2 that remains on x once all that is known has been divided out.
"""

import numpy as np

from qcns.arrays import Array
from qcns.filters.null import LARGEST_NULL
from qcns.reconstruction.bloch_map import BlochDiagonal
from qcns.reconstruction.calibration import Calibration
from qcns.reconstruction.response import Response

# Reading the − state as + leaves no trace on x. Three times these cover a rate of 10% that nobody
# measured, and a stated rate that is off by 1.5%.
_UNSEEN_READOUT_ERROR = {"": 0.035, "stated": 0.005, "references": 0.0}
_GAIN_ERROR = 0.01  # what a calibrated drive may be off by, which matters for a net rotation


def amplitude_bias(
    diagonal: BlochDiagonal, probes: Response, qubit: Calibration, overlap: Array, present: Array
) -> Array:
    """The possible bias of I_Ω = ½ ln(u/v), (probe,), for the probes that are `present`."""
    overlap, has_x = np.abs(overlap), diagonal.present[:, 0]
    losses = np.where(diagonal.present & present[:, None], (1 - diagonal.value) / 2, np.inf)
    stderr = diagonal.errors(diagonal.present * np.array([0.5, 0, 0])).stderr
    signed = np.where(has_x & present, losses[:, 0], _loss_without_x(losses.min(axis=1), probes))
    loss = np.maximum(np.abs(signed) - stderr, 0)
    growth, decay = np.exp(2 * overlap), abs(diagonal.decay)

    # Decay and readout error cost every probe the same, so the least losses bound them. The rest
    # may be noise that a tilted axis turned away from x, but is mostly harmless dephasing.
    least = np.sort((loss + 2 * stderr)[present])[: max(1, present.sum() // 3)]
    common = np.minimum(loss, least.mean() if len(least) else 0)
    if qubit.readout and qubit.decay:
        common = common / 2  # only the errors of these two are left
    unexplained = (
        np.maximum(common, loss / 2) * np.maximum(1, growth / 2) / np.maximum(1 - loss, 0.1)
    )
    is_calibrated = qubit.readout == qubit.decay == "references" and qubit.slow_variance >= 0
    # Once a probe has been turned over, others may have been turned right round.
    if is_calibrated and not (has_x & present & (signed > 0.5)).any():
        # A tilted axis sees less of the noise, and relaxes at another rate.
        squared_tilt = 4 * qubit.slow_variance * probes.excursion**2
        tilt = np.minimum(squared_tilt * (overlap + decay / 4), loss + 2 * stderr)
        unexplained = np.where(
            diagonal.present.all(axis=1) & (signed > -3 * stderr), tilt, unexplained
        )

    drift = (
        np.sqrt(probes.dephasing_dc)
        + (0.75 * decay + 2 * overlap) * probes.excursion / probes.duration
    )
    turn = np.abs(np.angle(np.exp(1j * probes.net_rotation))) + _GAIN_ERROR * np.abs(
        probes.net_rotation
    )
    terms = [
        unexplained,
        loss * (loss / 3 + overlap / 4 + decay / 8),  # dephasing with itself, I_Ω and decay
        _UNSEEN_READOUT_ERROR[qubit.readout] * (growth - 1) / 2,
        decay * drift * growth / 4 * diagonal.lopsided[:, 1:].any(axis=1),  # one sign alone
        decay * probes.anisotropy / 8 * ~diagonal.present[:, 1:].all(axis=1),  # y or z alone
        turn**2 / 4,
    ]
    return np.linalg.norm(terms, axis=0)


def _loss_without_x(losses: Array, probes: Response) -> Array:
    """Nothing bounds it but the highest probability that was measured. A probe that strays further
    than that one may have lost more, and so may a stronger one, to its Stark shift. One without a
    null may have lost all that it did.
    """
    losses, best = np.minimum(losses, 1), losses.argmin()
    power = probes.response.sum(axis=1) + probes.response_above
    exposure = (
        np.max([np.maximum(1, x / (x[best] or 1)) for x in (probes.excursion, power)], 0) ** 2
    )
    has_null = probes.dephasing_dc < LARGEST_NULL
    return np.where(has_null, np.minimum(losses, abs(losses[best]) * exposure), losses)


def dephasing_bias(
    diagonal: BlochDiagonal, probes: Response, qubit: Calibration, overlap: Array, stderr: Array
) -> Array:
    """The possible bias of I_Z = −½ ln R_x, (probe,), where the `overlap` is not NaN."""
    usable, size = np.isfinite(overlap), np.abs(np.nan_to_num(overlap))
    if not usable.any():
        return size
    # A static β_z tilts the axis by 2β_z/Ω. Whole turns cancel that, as far as y and z return.
    has_both = diagonal.present[:, 1:].all(axis=1)
    astray = np.where(has_both, np.clip(1 - diagonal.value[:, 1:].mean(axis=1), 0, 2), 2)
    rate = np.where(usable, probes.net_rotation / probes.duration, 1)
    per_variance = 4 / rate**2 * (astray / 2 + size)
    most = ((size + 2 * stderr) / np.maximum(per_variance, 1e-300))[usable].min()
    # Decay and readout error cost every probe the same, so the least loss bounds them.
    floor = 0.0
    if not qubit.readout == qubit.decay == "references":
        floor = abs(np.nanmin(overlap)) / (3 if qubit.readout and qubit.decay else 1)
    tilt = per_variance * (qubit.slow_variance if qubit.slow_variance >= 0 else most)
    # The logarithm is exact for broad noise, and reads low for noise within the filter's width.
    return np.sqrt(tilt**2 + floor**2 + (size**2 / 3) ** 2)
