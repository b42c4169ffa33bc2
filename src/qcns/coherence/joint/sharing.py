"""Decide which decay curves share one readout contrast and offset in the fit of the spectrum.

A point reads offset + contrast × coherence. The user's data may be counts, calibrated coherences,
or analog readings such as voltages. Each of these assumptions is tested against the data:

- Curves of counts share one contrast and offset, and so do curves of coherences. A curve that
  disagrees gets its own.
- A stated contrast and offset are loose at first, and are held to their values if the data agree.
- Analog curves with no calibration points start apart, and are tied together if the data agree. A
  curve that stops early then learns its offset from the others.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from qcns.arrays import Array
from qcns.coherence.joint.fit import JointFit, prior_of
from qcns.coherence.joint.rows import own_scale_names
from qcns.coherence.known_readout import READOUT_DRIFT, Origin
from qcns.coherence.statistics import FALSE_ALARMS, chance_of, significant_fall, student_sigmas
from qcns.fitting.fitter import Estimate, Parameter, Prior

_FEWEST_TO_LEAVE = 6  # points; a shorter curve could not fix a scale of its own
_READOUT_PARAMETERS = ("contrast", "offset")


def scale_threshold(fit: JointFit) -> float:
    """The fall of χ² that justifies a separate readout contrast and offset for one decay curve.

    With a smaller fall, the curve keeps those that it shares with the others in the `fit`.
    """
    return significant_fall(len(fit.rows.curves), fit.scatter.freedom)


def falls_with_own_scale(fit: JointFit) -> dict[int, float]:
    """How far the `fit`'s χ² would fall if one decay curve got its own readout contrast and offset.

    Returns a dict from each curve's number to that fall. It lists only the curves that so far share
    these values with other data, and that have enough points.
    """
    rows = fit.rows
    slopes = np.transpose([fit.coherence(), rows.mean_sign])
    falls = {}
    for curve in map(int, rows.curves):
        is_own = (rows.curve == curve) & fit.used
        is_shared = (rows.curve[rows.scale == rows.scale_of(curve)] != curve).any()
        if is_shared and is_own.sum() >= _FEWEST_TO_LEAVE and curve not in fit.unshared:
            falls[curve] = fit.estimate.chi_square_drop(slopes * is_own[:, None])
    return falls


def with_own_scale(fit: JointFit, curve: int) -> JointFit:
    """Refit the spectrum, with a separate contrast and offset for the curve with this number."""
    size = abs(fit.rows.contrasts[fit.rows.scale_of(curve)])
    added = [
        Parameter(name, "as read", 0, prior=Prior.normal(0, size), scale=0.3 * size)
        for name in own_scale_names(curve)
    ]
    estimate = replace(fit.estimate, parameters=[*fit.estimate.parameters, *added])
    return fit.fitted(estimate, unshared=(*fit.unshared, curve))


def without_needless_scales(fit: JointFit) -> JointFit:
    """Take away each decay curve's separate readout contrast and offset, unless the data need them.

    Such a curve then shares those of the other curves again. Returns the new fit of the spectrum,
    or `fit` itself if nothing changes.
    """
    kept = []
    dropped_names: list[str] = []
    for curve in fit.unshared:
        no_difference = dict.fromkeys(own_scale_names(curve), np.zeros(1))
        if fit.estimate.chi_square_of_claims(no_difference) < scale_threshold(fit):
            dropped_names += own_scale_names(curve)
        else:
            kept.append(curve)
    if not dropped_names:
        return fit
    parameters = [each for each in fit.estimate.parameters if each.name not in dropped_names]
    return fit.fitted(replace(fit.estimate, parameters=parameters), unshared=tuple(kept))


def with_stated_scales(fit: JointFit) -> JointFit:
    """Hold each readout contrast and offset close to the user's value, if the decay curves agree.

    Returns the `fit` with narrower priors for those parameters. It is not fitted again.
    """
    rows = fit.rows
    estimate = fit.estimate
    stated = {"contrast": rows.contrasts, "offset": rows.offsets}
    limit_for_known_errors = special.chdtri(len(_READOUT_PARAMETERS), FALSE_ALARMS)
    limit = student_sigmas(np.sqrt(limit_for_known_errors), fit.scatter.freedom) ** 2
    for position, scale in enumerate(rows.scales):
        if scale.origin is not Origin.STATED:
            continue
        is_this = np.arange(len(rows.scales)) == position
        claim = {name: np.where(is_this, values, np.nan) for name, values in stated.items()}
        if estimate.chi_square_of_claims(claim, scale.stderr) > limit:
            continue
        for name in _READOUT_PARAMETERS:
            prior = prior_of(estimate, name)
            root = prior.root.copy()
            root[position, position] = 1 / scale.stderr
            estimate = estimate.changed(name, prior=Prior(prior.mean, root))
    return fit if estimate is fit.estimate else replace(fit, estimate=estimate)


def with_tied_scales(fit: JointFit) -> JointFit:
    """Refit the spectrum, assuming that all uncalibrated decay curves have nearly the same readout.

    Each such curve's contrast and offset may still differ from their mean by about 1% of the
    contrast. Curves that clearly disagree stay free. If half or more do, any agreement among the
    others may be chance, and `fit` is returned unchanged.
    """
    unknown = [position for position, scale in enumerate(fit.rows.scales) if not scale.is_known]
    if fit.tied or len(unknown) < 2:
        return fit
    members = _agreeing_scales(fit, unknown)
    if len(members) <= len(unknown) / 2:
        return fit

    drift = READOUT_DRIFT * _typical_contrast(fit.estimate, members)
    differences = np.zeros((len(members), len(fit.rows.scales)))
    differences[:, members] = np.eye(len(members)) - 1 / len(members)
    estimate = fit.estimate
    for name in _READOUT_PARAMETERS:
        prior = prior_of(estimate, name)
        mean = prior.mean.copy()
        mean[members] = np.median(mean[members])
        root = np.vstack([prior.root, differences / drift])
        estimate = estimate.changed(name, prior=Prior(mean, root))
    tied = replace(fit.fitted(estimate), tied=tuple(members))

    # The choice of the members was linear, so the fit itself has the last word.
    rise = max(tied.estimate.misfit - fit.estimate.misfit, 0) / _excess_variance(fit)
    conditions = len(_READOUT_PARAMETERS) * (len(members) - 1)
    return tied if chance_of(rise, conditions, fit.scatter.freedom) > FALSE_ALARMS else fit


def _agreeing_scales(fit: JointFit, unknown: list[int]) -> list[int]:
    """Find a group of uncalibrated decay curves whose fitted readout contrasts and offsets agree.

    `unknown` and the result hold indices into `fit.rows.scales`, which lists the pairs of contrast
    and offset. The pair that disagrees most is dropped, again and again, until all agree or half
    are gone.
    """
    estimate = fit.estimate
    each_scale = np.eye(len(fit.rows.scales))
    values = np.transpose([estimate.values[name] for name in _READOUT_PARAMETERS])
    shifts = np.stack([estimate.shifts({name: each_scale}) for name in _READOUT_PARAMETERS], axis=1)
    members = list(unknown)
    while len(members) > max(1, len(unknown) / 2):
        drift = READOUT_DRIFT * _typical_contrast(estimate, members)
        widened_shifts = shifts[members] * np.sqrt(_excess_variance(fit))
        disagreement = _disagreement(values[members], widened_shifts, drift)
        if disagreement.max() < scale_threshold(fit):
            break
        members.pop(int(disagreement.argmax()))
    return members


def _disagreement(values: Array, shifts: Array, drift: float) -> Array:
    """How strongly each of several fitted pairs of contrast and offset differs from the others.

    The result is, for each pair, the fall of χ² if it alone were free of the common values.
    `values` is (pair, 2). `shifts` (pair, 2, mode) is how the values move with each independent
    error of the fit. Each value may also differ by the standard error `drift`.
    """
    count = len(values)
    flat_shifts = shifts.reshape(2 * count, -1)
    weights = np.linalg.inv(flat_shifts @ flat_shifts.T + drift**2 * np.eye(2 * count))
    common = np.tile(np.eye(2), (count, 1))
    by_common = weights @ common
    # The inverse covariance that remains once the common contrast and offset are fitted
    precision = weights - by_common @ np.linalg.solve(common.T @ by_common, by_common.T)

    pulls = (precision @ values.ravel()).reshape(count, 2, 1)
    blocks = np.einsum("iaib->iab", precision.reshape(count, 2, count, 2))
    return (pulls * (np.linalg.pinv(blocks) @ pulls)).sum(axis=(1, 2))


def _typical_contrast(estimate: Estimate, members: list[int]) -> float:
    """The median size of some of the readout contrasts that were fitted to decay curves.

    `estimate` holds one fitted contrast for each group of curves, and `members` lists the groups.
    """
    return float(np.median(np.abs(estimate.values["contrast"][members])))


def _excess_variance(fit: JointFit) -> float:
    """The reduced χ² of the fit of the spectrum to all the decay curves, but at least 1.

    A test of whether curves share one readout contrast divides its χ² by this factor, so that a
    misfit with another cause does not fail the test.
    """
    return max(fit.estimate.chi_square / max(fit.estimate.freedom, 1), 1)
