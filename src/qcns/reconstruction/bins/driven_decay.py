"""The qubit's relaxation rate under a drive, as a probe of low power (the weak probe) measures it.

A probe is a drive waveform of length T, and its overlap I is the integral of its filter function F
times the noise spectrum. If the rate under a drive differs by δΓ from that with no drive, it adds
the *excess* e = δΓ·T/4 to every measured overlap. The weak probe's filter is a combination Σ w F of
the other probes' filters, whose weights sum to far less than 1. So its own overlap follows from
theirs, and what is left over gives e = (I_weak − Σ w I)/(1 − Σ w).
"""

from dataclasses import replace

import numpy as np

from qcns.arrays import Array
from qcns.reconstruction.bins.bias import SIGNIFICANT, UNIFORM_SIGMA
from qcns.reconstruction.model.bloch_map import XX, BlochMap, Errors
from qcns.reconstruction.model.calibration import Calibration
from qcns.reconstruction.response import Response

_MOST_PROBES = 8  # in the combination: one at the weak probe's frequency, and its harmonics'
_LEAST_EXPLAINED = 0.9  # of the weak probe's filter
_LARGEST_WEIGHT_SUM = 0.9  # Σ w, past which 1/(1 − Σ w) would enlarge the errors over tenfold
_LEAST_ELEMENT = 1e-3  # of the Bloch map, which keeps its logarithm finite


def excess_weights(probes: Response, usable: Array) -> Array | None:
    """The (probe,) weights w for which Σ w·overlap measures the extra relaxation under a drive.

    A probe's overlap is the integral of its filter function times the noise spectrum. Extra
    relaxation adds the same amount to every measured overlap, and the sum gives that amount while
    the noise cancels in it. Only the `usable` ones of the `probes` get a weight. The result is None
    if there is no usable low-power probe, or if the other probes' filters cannot be combined into
    its filter.
    """
    weak_probes = np.flatnonzero(usable & probes.has_role("weak"))
    others = np.flatnonzero(usable & probes.has_role("amplitude"))
    if not len(weak_probes) or not len(others):
        return None
    weak = weak_probes[0]
    weak_filter = probes.line_filter[weak].astype(float)
    chosen, shares, residual = _matching_pursuit(probes.line_filter[others], weak_filter)
    is_unexplained = np.abs(residual).sum() > (1 - _LEAST_EXPLAINED) * weak_filter.sum()
    if is_unexplained or shares.sum() > _LARGEST_WEIGHT_SUM:
        return None
    weights = np.zeros(len(usable))
    weights[weak] = 1
    weights[others[chosen]] = -shares
    return weights / weights.sum()


def _matching_pursuit(filters: Array, target: Array) -> tuple[list[int], Array, Array]:
    """Write a `target` filter as a sum of a few (probe, frequency) `filters`, chosen one by one.

    This is orthogonal matching pursuit. It returns the positions of the chosen filters, their
    coefficients, and the residual of the target.
    """
    norms = np.linalg.norm(filters, axis=1)
    residual = target
    chosen: list[int] = []
    for _ in range(min(_MOST_PROBES, len(filters))):
        likeness = np.abs(filters @ residual.astype(filters.dtype)) / norms
        likeness[chosen] = -1
        chosen.append(int(likeness.argmax()))
        coefficients = np.linalg.lstsq(filters[chosen].T.astype(float), target)[0]
        residual = target - coefficients @ filters[chosen]
    return chosen, coefficients, residual


def driven_rate_stderr(
    errors: Errors, weights: Array, qubit: Calibration, duration: float
) -> float:
    """The standard error in 1/s of the relaxation rate under the drive, Γ_rest + 4e/T.

    Γ_rest is the rate with no drive, from the calibration `qubit`, and T is the probes' `duration`
    in s. e is the sum of the probes' measured values times `weights`, and `errors` are those of the
    values. An error of Γ_rest moves e the opposite way, so it cancels in the sum.
    """
    from_rate_at_rest = qubit.shifts["decay_rate"][:, 0] * duration / 4  # (reference row,)
    shared = errors.shared.copy()
    first_reference = len(shared) - len(from_rate_at_rest)
    shared[first_reference:] += from_rate_at_rest[:, None]
    return 4 / duration * replace(errors, shared=shared).stderr_of_sum(weights)


def power_dependent_bias(bloch: BlochMap, probes: Response, weak: int) -> Array:
    """The possible bias of each probe's measurement from decay that grows with the drive's power.

    Such decay looks like white amplitude noise on y and z. On x it shrinks the share R_xx of the
    Bloch vector that is left, which `bloch` holds. It does so more for a strong probe than for the
    low-power probe, whose index is `weak`. So b = ½ ln(R_xx,weak/R_xx) bounds the bias.

    One probe's b is noisy. So a straight line is fitted to b against the power of the `probes`, and
    gives the result. A probe whose own b stands well above that line keeps its own.
    """
    has_x = bloch.present[:, XX]
    is_pooled = has_x & probes.has_role("amplitude")
    if not (is_pooled.any() and has_x[weak]):
        return np.zeros(len(has_x))
    along_x, errors = bloch.along_x()
    along_x = np.maximum(along_x, _LEAST_ELEMENT)
    bound = np.log(along_x[weak] / along_x) / 2

    # The least-squares line through the origin, of b against the power beyond the weak probe's
    power = probes.power
    extra_power = np.maximum(power - power[weak], 0)
    pooled_power = np.where(is_pooled, extra_power, 0)
    slope = max(pooled_power @ bound / (pooled_power @ extra_power or 1), 0)

    # The error of ln R_xx is the relative error of R_xx.
    variance = errors.variance / along_x**2
    shared = errors.shared / along_x
    shared_variance = ((shared - shared[:, [weak]]) ** 2).sum(axis=0)
    bound_stderr = np.sqrt(variance + variance[weak] + shared_variance) / 2
    own_bound = np.where(has_x, bound - SIGNIFICANT * bound_stderr, 0)
    return UNIFORM_SIGMA * np.maximum(slope * extra_power, own_bound)
