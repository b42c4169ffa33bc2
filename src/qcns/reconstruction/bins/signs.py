"""Whether the two signs of a probe's rows agree as well as relaxation requires.

P⁺ − P⁻ is the readout's offset, which all probes share, plus the drift t towards the ground state.
That drift is at most g = T/T1, and far less for a probe with the null, which averages it away.
"""

import numpy as np

from qcns.arrays import Array
from qcns.datasets.probabilities import Probabilities
from qcns.reconstruction.model.bloch_map import XX, BlochMap
from qcns.reconstruction.model.calibration import Calibration
from qcns.reconstruction.response import Response

_SIGNIFICANT = 6  # standard errors, as one sheet makes many tests
_SPOILT_NULL = 0.1  # the |mean e^(iΘ)| that a gain error of 8% would leave
_LEAST_DISAGREEMENT = 0.01  # of the contrast, as a drifting readout may cause


def signs_disagree(measured: Probabilities, probes: Response, qubit: Calibration) -> Array:
    """Which probes have a pair of rows that differ by more than decay can explain: (probe,)."""
    difference, tested = measured.survival[:, :3] @ [1, -1], ~probes.has_role("rabi")
    whole = np.isfinite(difference) & tested[:, None]
    if measured.stderr is None or whole.sum(axis=0).max() < 3:
        return np.zeros(len(tested), bool)
    offset = [
        np.median(x[known]) if known.sum() > 2 else np.nan
        for x, known in zip(difference.T, whole.T, strict=True)
    ]
    bloch = BlochMap(measured, qubit, probes.duration, both_signs=True)
    loss = np.abs(1 - bloch.value[:, XX]) / 2
    loss = np.minimum(loss, 1) if (known := bloch.present[:, XX]).any() else np.ones(len(loss))
    loss = np.where(known, loss, np.median(loss))
    decay = np.abs(bloch.decay) if qubit.decay else 4 * loss  # then all loss may be relaxation
    fading = decay - np.log(np.abs(bloch.value[:, 1:3]).max(axis=1).clip(1e-3, 1))
    tilt = 2 * np.sqrt(np.nan_to_num(qubit.slow_variance)) * probes.excursion + 2 * np.sqrt(loss)
    stray = np.sqrt(probes.dephasing_dc) + 2 * fading * probes.excursion / probes.duration
    allowed = decay * (stray + tilt + _SPOILT_NULL).clip(max=1) + _LEAST_DISAGREEMENT
    stderr = np.linalg.norm(measured.stderr[:, :3], axis=2)
    limit = allowed[:, None] * qubit.parameters["contrast"] + _SIGNIFICANT * stderr
    return np.asarray((whole & (np.abs(difference - offset) > limit)).any(axis=1))
