"""The decay under the drive, from the weak probe.

A decay rate that differs from the references' by δΓ adds e = δΓ·T/4 to every probe's overlap. The
weak probe's filter is a combination Σ w F of the other probes' filters, with Σ w ≪ 1. So its own
overlap follows from theirs, and what is left over gives e = (I_weak − Σ w I)/(1 − Σ w).
"""

import numpy as np

from qcns.arrays import Array
from qcns.reconstruction.bins.bias import BOUND, SIGNIFICANT
from qcns.reconstruction.model.bloch_map import BlochMap
from qcns.reconstruction.response import Response

_MOST_PROBES = 8  # in the combination: one at the weak probe's frequency, and its harmonics'
_LEAST_EXPLAINED = 0.9  # of the weak probe's filter


def excess_weights(probes: Response, usable: Array) -> Array | None:
    """The (probe,) weights of the overlaps whose sum is e, or None if the data do not give it."""
    weak, others = (np.flatnonzero(usable & probes.has_role(x)) for x in ("weak", "amplitude"))
    if not (len(weak) and len(others)):
        return None
    filters, target = probes.line_filter[others], probes.line_filter[weak[0]].astype(float)
    size, left = np.linalg.norm(filters, axis=1), target
    chosen: list[int] = []
    while len(chosen) < min(_MOST_PROBES, len(others)):  # orthogonal matching pursuit
        likeness = np.abs(filters @ left.astype(filters.dtype)) / size
        likeness[chosen] = -1
        chosen.append(int(likeness.argmax()))
        shares = np.linalg.lstsq(filters[chosen].T.astype(float), target)[0]
        left = target - shares @ filters[chosen]
    if np.abs(left).sum() > (1 - _LEAST_EXPLAINED) * target.sum() or shares.sum() > 0.9:
        return None
    weights = np.zeros(len(usable))
    weights[weak[0]], weights[others[chosen]] = 1, -shares
    return weights / weights.sum()


def power_dependent_bias(bloch: BlochMap, probes: Response, weak: int) -> Array:
    """The bias of each overlap from decay that grows with the drive's power: (probe,).

    Such decay passes for white amplitude noise on y and z. On x it makes a probe lose more than
    the weak one, so b = ½ ln(R_xx,weak/R_xx) bounds the bias. One probe's b is as noisy as its
    overlap. So b is pooled, as a slope against the probes' power, and nothing is subtracted from
    it. A probe whose own b stands well above that line keeps its own.
    """
    along_x, errors = bloch.along_x()
    kept, power = np.maximum(along_x, 1e-3), probes.response.sum(axis=1) + probes.response_above
    pooled = bloch.present[:, 0] & probes.has_role("amplitude")
    if not (pooled.any() and bloch.present[weak, 0]):
        return np.zeros(len(kept))
    bound, power = np.log(kept[weak] / kept) / 2, np.maximum(power - power[weak], 0)
    slope = max((power * pooled) @ bound / ((power * pooled) @ power or 1), 0)
    shared = errors.shared / kept
    variance = errors.variance / kept**2
    variance = variance + variance[weak] + ((shared - shared[:, [weak]]) ** 2).sum(axis=0)
    own = (bound - SIGNIFICANT * np.sqrt(variance) / 2) * bloch.present[:, 0]
    return BOUND * np.maximum(slope * power, own)
