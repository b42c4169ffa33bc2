"""Marks the probe waveforms that gave no measurement of the noise, or a doubtful one, and why.

P₁ is the probability that a state along x survives a probe. Amplitude noise leaves it at 1, and
dephasing lowers it.
"""

import numpy as np

from qcns.arrays import Array
from qcns.datasets.flags import ProbeFlag
from qcns.filters.null import LARGEST_NULL
from qcns.reconstruction.bins.bias import leftover_rotation
from qcns.reconstruction.model.bloch_map import DIAGONAL, XX, BlochMap
from qcns.reconstruction.response import Response

_LARGEST_NET_ROTATION = 0.02  # rad, which reads as an overlap of 1e-4
# The survivals P₁ under which dephasing biases an overlap by about 10%
_LEAST_SURVIVAL = 0.8
_LEAST_SURVIVAL_WITHOUT_NULL = 0.95
# All probes are taken as dephased if over a third are, and more than this many. It is assumed.
_FEW_PROBES = 4
_LEAST_STDERR = 1e-12  # stands in for the zero errors of exact data


def amplitude_flags(
    bloch: BlochMap,
    probes: Response,
    overlap: Array,
    stderr: Array,
    *,
    present: Array,
    saturated: Array,
    inconsistent: Array | None,
) -> Array:
    """Return each probe's `ProbeFlag` bits, which say why its measured amplitude noise is doubtful.

    `overlap` is that measurement, or NaN, and `stderr` is its standard error. `bloch` has the
    measured Bloch vectors, and `probes` the waveforms' properties. The masks mark the probes that
    were measured (`present`), that have decayed too far to give a value (`saturated`), and whose
    measurements contradict each other (`inconsistent`).
    """
    x_survival = np.where(bloch.present[:, XX] & present, (1 + bloch.value[:, XX]) / 2, 1)
    dephased = _has_low_survival(x_survival, probes) | _is_swamped(x_survival, overlap, stderr)
    rotated = (leftover_rotation(probes) > _LARGEST_NET_ROTATION) & ~bloch.has_cross_rows
    lacks_an_axis = ~bloch.present[:, DIAGONAL].all(axis=1)

    flags = np.zeros(len(overlap), int)
    flags[saturated] |= ProbeFlag.SATURATED.value
    flags[dephased] |= ProbeFlag.DEPHASED.value
    flags[rotated] |= ProbeFlag.NET_ROTATION.value
    flags[lacks_an_axis] |= ProbeFlag.INCOMPLETE_AXES.value
    if inconsistent is not None:
        flags[inconsistent] |= ProbeFlag.INCONSISTENT.value
    why_absent = np.where(probes.spin_lock > 0, ProbeFlag.SPIN_LOCK.value, ProbeFlag.MISSING.value)
    return np.where(present, flags, why_absent)


def spin_lock_flags(*, present: Array, saturated: Array, inconsistent: Array | None) -> Array:
    """Return each spin lock's `ProbeFlag` bits, which say why its measured dephasing is doubtful.

    The masks mark the locks that were measured (`present`), that have decayed too far to give a
    value (`saturated`), and whose measurements contradict each other (`inconsistent`).
    """
    flags = np.zeros(len(present), int)
    flags[~present] |= ProbeFlag.MISSING.value
    flags[present & saturated] |= ProbeFlag.SATURATED.value
    if inconsistent is not None:
        flags[inconsistent] |= ProbeFlag.INCONSISTENT.value
    return flags


def _has_low_survival(x_survival: Array, probes: Response) -> Array:
    """Mark the `probes` in which dephasing may bias the amplitude noise by about 10% or more.

    The sign of this is a low `x_survival`, the probability that a state along x survives the probe.
    """
    # Strong detuning can turn the state right round, so that P₁ of some probes revives by chance.
    probe_count = np.count_nonzero(probes.has_role("amplitude"))
    if np.count_nonzero(x_survival < _LEAST_SURVIVAL) > max(_FEW_PROBES, probe_count / 3):
        return np.ones(len(x_survival), bool)
    has_null = probes.dephasing_dc < LARGEST_NULL
    return x_survival < np.where(has_null, _LEAST_SURVIVAL, _LEAST_SURVIVAL_WITHOUT_NULL)


def _is_swamped(x_survival: Array, overlap: Array, stderr: Array) -> Array:
    """Mark the probes in which dephasing may be mistaken for much of the measured amplitude noise.

    `overlap` is each probe's measure of that noise. Dephasing adds about (1 − P)²/3 to it, where P
    = `x_survival` is the probability that a state along x survives. A probe is marked if that
    exceeds both a tenth of the `overlap` and its `stderr`. A NaN overlap is not marked.
    """
    from_dephasing = (1 - x_survival) ** 2 / 3
    exceeds_a_tenth = from_dephasing > np.abs(overlap) / 10
    return exceeds_a_tenth & (from_dephasing > np.maximum(stderr, _LEAST_STDERR))
