"""Test whether a probe's + and − states survive equally often, apart from known effects.

The difference P⁺ − P⁻ of their survival probabilities is the readout's offset, which all probes
share, plus the drift t towards the ground state. That drift is at most g = T/T1. It is far less for
a probe with F_Z(0) = 0, which averages it away.
"""

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import Probabilities
from qcns.reconstruction.model.bloch_map import DIAGONAL, XX, YY_AND_ZZ, BlochMap
from qcns.reconstruction.model.calibration import Calibration
from qcns.reconstruction.response import Response

_SIGNIFICANT = 6  # standard errors, as one sheet makes many tests
_SPOILT_NULL = 0.1  # the |mean e^(iΘ)| that a gain error of 8% would leave
_LEAST_DISAGREEMENT = 0.01  # of the contrast, as a drifting readout may cause
_FEWEST_FOR_OFFSET = 3  # probes, so that their median can ignore one that is wrong
_LEAST_ELEMENT = 1e-3  # of the Bloch map, which keeps its logarithm finite


def signs_disagree(measured: Probabilities, probes: Response, qubit: Calibration) -> Array:
    """Mark the `probes` whose + and − states differ in survival by more than relaxation explains.

    `measured` has the survival probabilities, and `qubit` has T1 and the readout's contrast. Each
    axis is tested, after the readout's offset, which all probes share, is taken off.
    """
    survival = measured.survival[:, DIAGONAL]
    difference = survival[..., 0] - survival[..., 1]  # P⁺ − P⁻, (probe, axis)
    is_tested = np.isfinite(difference) & ~probes.has_role("rabi")[:, None]
    has_offset = is_tested.sum(axis=0) >= _FEWEST_FOR_OFFSET  # (axis,)
    if measured.stderr is None or not has_offset.any():
        return np.zeros(len(difference), bool)

    offset = np.full(len(has_offset), np.nan)
    for axis in np.flatnonzero(has_offset):
        offset[axis] = np.median(difference[is_tested[:, axis], axis])

    bloch = BlochMap(measured, qubit, probes.duration, both_signs=True)
    allowed = _largest_drift(bloch, probes, qubit) + _LEAST_DISAGREEMENT
    stderr = np.linalg.norm(measured.stderr[:, DIAGONAL], axis=2)
    limit = allowed[:, None] * qubit.parameters["contrast"] + _SIGNIFICANT * stderr
    disagrees = is_tested & (np.abs(difference - offset) > limit)
    return np.asarray(disagrees.any(axis=1))


def _largest_drift(bloch: BlochMap, probes: Response, qubit: Calibration) -> Array:
    """The most that relaxation may move the Bloch vector towards the ground state in each probe.

    That is T/T1, for a probe of length T, times the share that its rotation does not average away.
    The share grows with the sensitivity of the `probes` to a static detuning, with the decay that
    `bloch` measured, and with the tilt of the drive's axis by the slow dephasing of the `qubit`.
    """
    loss = _loss_on_x(bloch)
    # If T1 is unknown, all the loss L = g/4 may be relaxation.
    decay = np.abs(bloch.decay) if qubit.decay else 4 * loss

    remaining = np.abs(bloch.value[:, YY_AND_ZZ]).max(axis=1).clip(_LEAST_ELEMENT, 1)
    fading = decay - np.log(remaining)  # the exponent by which y and z shrink
    mean_phasor = np.sqrt(probes.dephasing_dc) + 2 * fading * probes.excursion / probes.duration

    slow_dephasing = np.sqrt(np.nan_to_num(qubit.slow_variance))
    tilt = 2 * slow_dephasing * probes.excursion + 2 * np.sqrt(loss)
    return decay * (mean_phasor + tilt + _SPOILT_NULL).clip(max=1)


def _loss_on_x(bloch: BlochMap) -> Array:
    """The probability |1 − R_xx|/2 that a state along x does not survive each probe.

    A probe that was not measured on x takes the median over all probes, or 1 if none was. In that
    median it counts with R_xx near 0. So if most probes lack x, they get a loss near ½, which makes
    the test of their signs lenient.
    """
    has_x = bloch.present[:, XX]
    if not has_x.any():
        return np.ones(len(has_x))
    loss = np.minimum(np.abs(1 - bloch.value[:, XX]) / 2, 1)
    return np.where(has_x, loss, np.median(loss))
