"""How far the qubit and the drive may have moved each overlap, by cause.

docs/method.md derives each term. Most rest on the loss L = (1 − R_xx)/2 that remains on x once all
that is known has been divided out, on the overlap I, and on the decay g = T/T1.
"""

import numpy as np

from qcns.arrays import Array
from qcns.filters.null import LARGEST_NULL
from qcns.reconstruction.model.bloch_map import XX, YY, YZ, BlochMap, Errors
from qcns.reconstruction.model.calibration import Calibration
from qcns.reconstruction.response import Response

Biases = dict[str, Array]  # for each cause, (probe,)

SIGNIFICANT = 2  # standard errors, which a measured effect must exceed before it counts
BOUND = 3**-0.5  # the standard deviation of a value that lies anywhere within ±1

# Assumptions about what nobody measured
# How often the − state may be misread, beyond what is known
_MOST_MISREAD = {"": 0.1, "stated": 0.015, "simulated": 0.015, "references": 0.0}
ASSUMED_GAIN_ERROR = 0.01


def amplitude_biases(
    bloch: BlochMap, probes: Response, qubit: Calibration, overlap: Array, present: Array
) -> Biases:
    """The possible bias of I_Ω from each cause, for the probes that are `present`."""
    overlap, decay, has_x = np.abs(overlap), np.abs(bloch.decay), bloch.present[:, XX] & present
    growth, stderr = np.exp(2 * overlap), bloch.along_x()[1].stderr / 2
    losses = np.where(bloch.present & present[:, None], (1 - bloch.value) / 2, np.inf)[:, :YZ]
    signed = np.where(has_x, losses[:, XX], _loss_without_x(losses.min(axis=1), probes))
    loss, most_loss = np.maximum(np.abs(signed) - stderr, 0), np.abs(signed) + SIGNIFICANT * stderr

    shared_loss = 0.0
    if not qubit.readout == qubit.decay == "references" and present.any():
        shared_loss = abs(np.median(signed[present]))
    one_sign = bloch.lopsided[:, YY:YZ].any(axis=1)
    misread = _MOST_MISREAD[qubit.readout] * (growth - 1) / 2 * one_sign

    # Once one probe has been turned over, others may have been turned right round.
    tilted = np.maximum(loss - shared_loss, 0) * np.maximum(1, growth / 2)
    if qubit.slow_variance >= 0 and not (has_x & (signed > 0.5)).any():
        squared_tilt = 4 * qubit.slow_variance * probes.excursion**2
        tilted = np.minimum(squared_tilt * (overlap + decay / 4), most_loss)

    stray = np.sqrt(probes.dephasing_dc)
    stray = stray + (0.75 * decay + 2 * overlap) * probes.excursion / probes.duration
    one_axis = ~bloch.present[:, YY:YZ].all(axis=1)
    missing = [
        loss * growth * (~has_x | one_axis),
        decay * stray * growth / 2 * one_sign,
        decay * probes.anisotropy / 8 * one_axis,
    ]
    turn = turn_of(probes) + ASSUMED_GAIN_ERROR * np.abs(probes.net_rotation)
    return {
        "decay_and_readout": BOUND * np.hypot(shared_loss * np.maximum(1, growth / 2), misread),
        "missing_rows": BOUND * np.linalg.norm(missing, axis=0),
        "detuning": BOUND * tilted,
        "dephasing": BOUND * loss * (loss / 4 + (overlap + decay / 4) / 3),
        "rotation": turn**2 / 4 * ~bloch.is_crossed,
    }


def turn_of(probes: Response) -> Array:
    """The size of each probe's net rotation in rad, apart from whole turns, which do no harm."""
    return np.abs(np.angle(np.exp(1j * probes.net_rotation)))


def _loss_without_x(losses: Array, probes: Response) -> Array:
    """An upper bound on each probe's loss L where the x axis was not measured.

    It comes from the probe that lost least on any axis.

    L grows with the square of a probe's excursion, through detuning, and with the square of its
    power, through the Stark shift. A probe without a null may owe all its loss to dephasing.
    """
    losses, best = np.minimum(losses, 1), losses.argmin()
    power = probes.response.sum(axis=1) + probes.response_above
    exposure = np.max([np.maximum(1, x / (x[best] or 1)) for x in (probes.excursion, power)], 0)
    has_null = probes.dephasing_dc < LARGEST_NULL
    return np.where(has_null, np.minimum(losses, abs(losses[best]) * exposure**2), losses)


def drift_bias(errors: Errors, passes: Array | None, usable: Array) -> Array:
    """The scatter of the overlaps between passes that shot noise does not explain, (probe,).

    A slow drift moves all probes alike, and cancels against the references or the weak probe. So
    that common part is fitted and left out, and so is its slope, as the rows take turns.
    """
    if passes is None or not usable.any():
        return np.zeros(len(usable))
    shifts = np.einsum("npas,pas->np", passes, errors.gradient)
    common = np.median(shifts[:, usable], axis=1)
    shapes = np.stack([common, np.gradient(common), np.ones(len(common))], axis=1)
    freedom = len(shifts) - shapes.shape[1]
    residual = shifts - shapes @ np.linalg.lstsq(shapes, shifts)[0]
    variance = (residual**2).sum(axis=0) * len(shifts) / freedom
    expected = errors.variance * (1 + SIGNIFICANT * np.sqrt(2 / freedom))
    return np.sqrt(np.maximum(variance - expected, 0))


def spin_lock_biases(
    bloch: BlochMap, probes: Response, qubit: Calibration, overlap: Array, stderr: Array
) -> Biases:
    """The possible biases of I_Z = −½ ln R_xx, where the `overlap` is not NaN."""
    usable, size = np.isfinite(overlap), np.abs(np.nan_to_num(overlap))
    if not usable.any():
        return {"dephasing": size}
    # A static β_z tilts the axis by 2β_z/Ω. Whole turns cancel that, as far as y and z return.
    has_both = bloch.present[:, YY:YZ].all(axis=1)
    astray = np.where(has_both, np.clip(1 - bloch.value[:, YY:YZ].mean(axis=1), 0, 2), 2)
    rate = np.where(usable, probes.net_rotation / probes.duration, 1)
    per_variance = 4 / rate**2 * (astray / 2 + size)
    most = ((size + SIGNIFICANT * stderr) / np.maximum(per_variance, 1e-300))[usable].min()
    # Decay and readout error cost every probe the same, so the least overlap bounds them.
    floor = 0 if qubit.readout == qubit.decay == "references" else abs(np.nanmin(overlap))
    return {
        "decay_and_readout": np.full(len(size), BOUND * floor),
        "detuning": per_variance * (qubit.slow_variance if qubit.slow_variance >= 0 else most),
        "dephasing": size**2 / 3,
    }
