"""Which curves share a contrast and an offset. Each such assumption holds until the data reject it.

- Counts and coherences share theirs, and a curve may leave.
- A stated scale is loose at first, and is held to its value if the data agree.
- Analog curves with no references start apart, and are tied together if the data agree. A curve
  that stops early then learns its offset from the others.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from qcns.arrays import Array
from qcns.coherence.joint.fit import JointFit
from qcns.coherence.joint.rows import own_scale_names
from qcns.coherence.known_readout import STEADY_SCALE, Origin
from qcns.coherence.statistics import FALSE_ALARMS, chance_of, least_fall, widened
from qcns.fitting.fitter import Estimate, Parameter, Prior

_FEWEST_TO_LEAVE = 6  # points; a shorter curve could not fix a scale of its own
_PARTS = ("contrast", "offset")


def scale_threshold(fit: JointFit) -> float:
    """The fall of χ² for which one of the curves may have a scale of its own."""
    return least_fall(len(fit.rows.curves), fit.scatter.freedom)


def falls_by_leaving(fit: JointFit) -> dict[int, float]:
    """How far χ² would fall if a curve left its shared scale, for each curve that could."""
    rows = fit.rows
    slopes = np.transpose([fit.wave(), rows.lopsided])
    falls = {}
    for curve in map(int, rows.curves):
        is_own = (rows.curve == curve) & fit.used
        is_shared = (rows.curve[rows.scale == rows.scale_of(curve)] != curve).any()
        if is_shared and is_own.sum() >= _FEWEST_TO_LEAVE and curve not in fit.own:
            falls[curve] = fit.estimate.fall_with(slopes * is_own[:, None])
    return falls


def with_own_scale(fit: JointFit, curve: int) -> JointFit:
    size = abs(fit.rows.contrasts[fit.rows.scale_of(curve)])
    added = [
        Parameter(name, "as read", 0, prior=Prior.normal(0, size), scale=0.3 * size)
        for name in own_scale_names(curve)
    ]
    estimate = replace(fit.estimate, parameters=[*fit.estimate.parameters, *added])
    return fit.fitted(estimate, own=(*fit.own, curve))


def without_needless_scales(fit: JointFit) -> JointFit:
    """The fit with each curve back in its shared scale, where the data no longer reject that."""
    kept = []
    dropped_names: list[str] = []
    for curve in fit.own:
        no_difference = dict.fromkeys(own_scale_names(curve), np.zeros(1))
        if fit.estimate.surprise(no_difference) < scale_threshold(fit):
            dropped_names += own_scale_names(curve)
        else:
            kept.append(curve)
    if not dropped_names:
        return fit
    parameters = [x for x in fit.estimate.parameters if x.name not in dropped_names]
    return fit.fitted(replace(fit.estimate, parameters=parameters), own=tuple(kept))


def with_stated_scales(fit: JointFit) -> JointFit:
    """The present values with each stated scale held to its value, unless the data reject that."""
    rows = fit.rows
    estimate = fit.estimate
    stated = {"contrast": rows.contrasts, "offset": rows.offsets}
    limit = widened(np.sqrt(special.chdtri(len(_PARTS), FALSE_ALARMS)), fit.scatter.freedom) ** 2
    for position, scale in enumerate(rows.scales):
        if scale.origin is not Origin.STATED:
            continue
        is_this = np.arange(len(rows.scales)) == position
        claim = {name: np.where(is_this, values, np.nan) for name, values in stated.items()}
        if estimate.surprise(claim, scale.stderr) > limit:
            continue
        for name in _PARTS:
            prior = _prior_of(estimate, name)
            root = prior.root.copy()
            root[position, position] = 1 / scale.stderr
            estimate = estimate.changed(name, prior=Prior(prior.mean, root))
    return fit if estimate is fit.estimate else replace(fit, estimate=estimate)


def with_tied_scales(fit: JointFit) -> JointFit:
    """The fit with the unknown scales tied together, as far as the data agree.

    Each may still differ from their mean by `STEADY_SCALE`. If most of the curves disagree, any
    agreement among the rest may be chance, and none are tied.
    """
    unknown = [position for position, scale in enumerate(fit.rows.scales) if not scale.is_known]
    if fit.tied or len(unknown) < 2:
        return fit
    members = _agreeing(fit, unknown)
    if len(members) <= len(unknown) / 2:
        return fit

    drift = STEADY_SCALE * _typical_contrast(fit.estimate, members)
    differences = np.zeros((len(members), len(fit.rows.scales)))
    differences[:, members] = np.eye(len(members)) - 1 / len(members)
    estimate = fit.estimate
    for name in _PARTS:
        prior = _prior_of(estimate, name)
        mean = prior.mean.copy()
        mean[members] = np.median(mean[members])
        root = np.vstack([prior.root, differences / drift])
        estimate = estimate.changed(name, prior=Prior(mean, root))
    tied = replace(fit.fitted(estimate), tied=tuple(members))

    # The choice of the members was linear, so the fit itself has the last word.
    rise = max(tied.estimate.misfit - fit.estimate.misfit, 0) / _excess(fit)
    conditions = len(_PARTS) * (len(members) - 1)
    return tied if chance_of(rise, conditions, fit.scatter.freedom) > FALSE_ALARMS else fit


def _agreeing(fit: JointFit, unknown: list[int]) -> list[int]:
    """The scales that are left when the one that disagrees most is dropped, again and again."""
    estimate = fit.estimate
    each_scale = np.eye(len(fit.rows.scales))
    values = np.transpose([estimate.values[name] for name in _PARTS])
    shifts = np.stack([estimate.shifts({name: each_scale}) for name in _PARTS], axis=1)
    members = list(unknown)
    while len(members) > max(1, len(unknown) / 2):
        drift = STEADY_SCALE * _typical_contrast(estimate, members)
        disagreement = _disagreement(
            values[members], shifts[members] * np.sqrt(_excess(fit)), drift
        )
        if disagreement.max() < scale_threshold(fit):
            break
        members.pop(int(disagreement.argmax()))
    return members


def _disagreement(values: Array, shifts: Array, drift: float) -> Array:
    """For each scale, the fall of χ² if it alone were free of the common contrast and offset.

    `values` is (scale, 2), and `shifts` (scale, 2, mode) is how they move with the fit's modes.
    """
    count = len(values)
    flat_shifts = shifts.reshape(2 * count, -1)
    weights = np.linalg.inv(flat_shifts @ flat_shifts.T + drift**2 * np.eye(2 * count))
    common = np.tile(np.eye(2), (count, 1))
    by_common = weights @ common
    left = weights - by_common @ np.linalg.solve(common.T @ by_common, by_common.T)

    pulls = (left @ values.ravel()).reshape(count, 2, 1)
    blocks = np.einsum("iaib->iab", left.reshape(count, 2, count, 2))
    return (pulls * (np.linalg.pinv(blocks) @ pulls)).sum(axis=(1, 2))


def _typical_contrast(estimate: Estimate, members: list[int]) -> float:
    return float(np.median(np.abs(estimate.values["contrast"][members])))


def _excess(fit: JointFit) -> float:
    """χ² for each degree of freedom, if over 1. A misfit elsewhere is no reason to reject a tie."""
    return max(fit.estimate.chi_square / max(fit.estimate.freedom, 1), 1)


def _prior_of(estimate: Estimate, name: str) -> Prior:
    [prior] = (x.prior for x in estimate.parameters if x.name == name and x.prior)
    return prior
