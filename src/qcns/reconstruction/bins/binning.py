"""From the probes' overlaps to a binned spectrum, with its errors and flags."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from qcns.arrays import Array
from qcns.datasets.flags import OUT_OF_RANGE, BinFlag, ProbeFlag
from qcns.reconstruction.bins.bias import SIGNIFICANT
from qcns.reconstruction.bins.estimators import OverlapEstimate
from qcns.reconstruction.bins.spectral_leakage import WORST_CASE, Leakage
from qcns.reconstruction.inversion import Inversion, Inverter
from qcns.reconstruction.response import Sensitivity

_LARGEST_UNSEEN_SHARE = 0.1
_LARGEST_SUSPECT_SHARE = 0.05
# A bin is flagged if one of these errors exceeds both its standard error and this share of it.
LARGEST_LEAKAGE, LARGEST_SLOW_NOISE, _LARGEST_BIAS = 0.25, 0.45, 0.1
ONE_SIDED_95 = 1.6449
_FEWEST_FOR_SCATTER = 5
_MOST_SPURS = 5
_OUTLYING_PULL, _OUTLYING_SHARE = 4, 0.25  # a probe stands out by both, in errors and of its fit


@dataclasses.dataclass(frozen=True)
class Binned:
    """A spectrum, (bin,). `gain` is its change with each probe's overlap, (bin, probe). `budget`
    is the systematic error from each cause that has any. `spurs` are the frequencies in Hz at which
    one probe reads far above the others of its bin.
    """

    psd: Array
    stderr: Array
    budget: dict[str, Array]
    unbounded: Array
    flags: Array
    gain: Array
    overlap_stderr: Array
    shared: Array
    chi_square: float
    degrees_of_freedom: int
    scatter_source: str | None
    spurs: Array

    @property
    def systematic(self) -> Array:
        return np.linalg.norm(list(self.budget.values()), axis=0)

    @property
    def upper_limit(self) -> Array:
        """The one-sided 95% upper limit of each bin."""
        error = np.hypot(self.stderr, 2 * self.systematic)  # as the systematic is no Gaussian
        return np.maximum(self.psd, self.unbounded) + ONE_SIDED_95 * error

    def correlation(self) -> Array:
        """The correlation of the bins' errors, (bin, bin). It is zero for an unconstrained bin."""
        own = np.nan_to_num(self.overlap_stderr**2, posinf=0) - (self.shared**2).sum(axis=0)
        factor = np.hstack([self.gain * np.sqrt(np.maximum(own, 0)), self.gain @ self.shared.T])
        factor = (factor / np.where(self.stderr > 0, self.stderr, np.inf)[:, None]).astype("f4")
        correlation = factor @ factor.T
        np.fill_diagonal(correlation, 1)
        return correlation


def fit_bins(
    probes: Sensitivity, estimates: Mapping[str, OverlapEstimate], *, has_errors: bool
) -> Iterator[Binned]:
    """Fit flat bins to each estimate. `corrected` allows for a steep spectrum's shape in them."""
    used = None
    for name, estimate in estimates.items():
        if used is None or not np.array_equal(used, np.isfinite(estimate.value)):
            used = np.isfinite(estimate.value)
            invert = Inverter(probes.response[used], probes.above[used])
        yield _fit(probes, estimate, invert, has_errors, follows_slope=name == "corrected")


def _fit(
    probes: Sensitivity,
    estimate: OverlapEstimate,
    invert: Inverter,
    has_errors: bool,
    follows_slope: bool,
) -> Binned:
    used, errors = np.isfinite(estimate.value), estimate.errors
    overlap = estimate.value[used]
    rows = {name: getattr(probes, name)[used] for name in ("response", "above", "line_filter")}
    view = probes if used.all() else dataclasses.replace(probes, **rows)
    # The floor keeps exact data, whose errors are zero or unknown, from infinite weights.
    sigma = np.maximum(errors.likely_stderr[used], 1e-5 * np.abs(overlap).max(initial=1e-9))
    fit = invert(overlap, sigma)

    variance = errors.variance[used]
    shared = errors.shared[:, used]
    judged_by = np.maximum(sigma, errors.stderr[used])
    source = None
    if not has_errors:
        scatter, source = _scatter(view, overlap, fit)
        variance, judged_by = np.full(len(overlap), scatter**2), np.maximum(sigma, scatter)
    stderr = np.full(len(fit.psd), np.inf)
    unconstrained = (fit.unseen**2).sum(axis=1) > _LARGEST_UNSEEN_SHARE
    if np.isfinite(variance).all():
        total = fit.gain**2 @ variance + ((shared @ fit.gain.T) ** 2).sum(axis=0)
        stderr[~unconstrained] = np.sqrt(total[~unconstrained])

    free = fit.gain @ overlap
    leakage = Leakage(view, fit.gain, free, stderr)
    slope = leakage.slope()
    smooth = slope.reading if slope else 0 * free
    misshapen = fit.gain @ slope.shape_overlap if slope else 0 * free
    removed = misshapen * follows_slope
    if slope and follows_slope:
        fit = invert(overlap - slope.shape_overlap, sigma)
    # Where the bound holds one bin at zero, it moves the others.
    pushed = np.maximum(np.abs(fit.psd - free + removed) - SIGNIFICANT * stderr, 0)
    saturated = probes.line_filter[estimate.flags & ProbeFlag.SATURATED > 0]
    spurs, has_spur = _spurs(view, fit, judged_by, saturated)
    evenly = invert(overlap, view.response.sum(axis=1) + view.above).psd if len(spurs) else fit.psd
    leaks = {
        "lines": np.hypot(leakage.from_lines(smooth), has_spur * (evenly - fit.psd)),
        "slope": np.abs(misshapen) * (WORST_CASE if follows_slope else 1),
        "outside_band": np.hypot(_unresolved(fit, view.above), leakage.from_hidden(smooth)),
        "non_negativity": WORST_CASE * pushed,
    }
    slow = leakage.from_slow_noise()
    is_steep = bool(slope) or slow[0] > 0
    slow = WORST_CASE * np.maximum(slow - removed, 0)
    slow[0] = max(slow[0], fit.psd[0] * is_steep)  # no probe sees how much there is near DC
    biases = {cause: spread_of(fit.gain, size[used]) for cause, size in estimate.biases.items()}

    def dominates(errors: Iterable[Array], share: float) -> Array:
        return np.linalg.norm([0 * free, *errors], axis=0) > np.maximum(share * fit.psd, stderr)

    leaky = dominates(leaks.values(), LARGEST_LEAKAGE) | dominates([slow], LARGEST_SLOW_NOISE)
    flags = (
        unconstrained * BinFlag.UNCONSTRAINED.value
        + _suspect_bins(probes, estimate) * BinFlag.SUSPECT_PROBE.value
        + (leaky | has_spur) * BinFlag.LEAKAGE.value
        + ((fit.psd == 0) & ~unconstrained) * BinFlag.UPPER_LIMIT.value
        + dominates(biases.values(), _LARGEST_BIAS) * BinFlag.SYSTEMATIC.value
    )
    gain, overlap_stderr = np.zeros((len(free), len(used))), np.full(len(used), np.inf)
    gain[:, used], overlap_stderr[used] = fit.gain, np.sqrt(variance + (shared**2).sum(axis=0))
    return Binned(
        psd=fit.psd,
        stderr=stderr,
        budget=biases | leaks | {"slow_noise": slow},
        unbounded=free - removed,
        flags=flags,
        gain=gain,
        overlap_stderr=overlap_stderr,
        shared=errors.shared * used,
        chi_square=float(((fit.residual / judged_by) ** 2).sum()),
        degrees_of_freedom=fit.spare_probes,
        scatter_source=source,
        spurs=spurs,
    )


def _spurs(
    probes: Sensitivity, fit: Inversion, stderr: Array, saturated: Array
) -> tuple[Array, Array]:
    """The frequencies of lines that stand out among the probes of a bin, and which bins have one.

    A probe that sees a line decays further, so its error is large and the fit gives it little
    weight. The bin then reads too low, which only that probe's residual shows. A strong line
    saturates its own probe, so a peak of the `saturated` filters is the likelier place for one.
    """
    limit = np.maximum(_OUTLYING_PULL * stderr, _OUTLYING_SHARE * probes.response @ fit.psd)
    has_spur, left, spurs = np.zeros(len(fit.psd), bool), fit.residual, list[float]()
    if fit.spare_probes <= 0 or not (left > limit).any():
        return np.zeros(0), has_spur
    has_spur[probes.response[left > limit].argmax(axis=1)] = True
    # The other probes see a line through their harmonics, so each line is matched to them all.
    shapes = (
        probes.line_filter[:, (probes.lines > 0) & (probes.lines < probes.edge[-1])]
        / stderr[:, None]
    )
    sizes = (shapes**2).sum(axis=0) + 1e-300
    is_peak = (saturated > 0.9 * saturated.max(axis=1, keepdims=True, initial=0)).any(axis=0)
    while (left > limit).any() and len(spurs) < _MOST_SPURS:
        variances = np.maximum(left / stderr @ shapes, 0) / sizes
        line = np.argmax(variances**2 * sizes * (1 + is_peak[1 : len(sizes) + 1]))
        left, frequency = left - variances[line] * shapes[:, line] * stderr, probes.lines[line + 1]
        if (np.abs(np.array(spurs) - frequency) < probes.edge[-1] / len(fit.psd)).any():
            break
        spurs.append(frequency)
    has_spur[np.searchsorted(probes.edge, spurs) - 1] = True
    return np.sort(spurs), has_spur


def spread_of(gain: Array, bias: Array) -> Array:
    """The error that a (probe,) bias of the overlaps causes in `gain` · overlaps.

    It is the larger of two effects: if all probes have the bias together, and if each has its own.
    """
    return np.maximum(np.abs(gain @ bias), np.sqrt(gain**2 @ bias**2))


def _unresolved(fit: Inversion, response_above: Array) -> Array:
    """The error of each bin from noise that the probes do not resolve, in 1/Hz.

    It takes each unseen pattern to be wrong by the whole local level, and the noise to go on above
    the last bin at that bin's level.
    """
    pattern_covariance = (fit.unseen.T * fit.psd**2) @ fit.unseen
    unseen_variance = ((fit.unseen @ pattern_covariance) * fit.unseen).sum(axis=1)
    return np.sqrt(np.maximum(unseen_variance, 0) + (fit.gain @ response_above * fit.psd[-1]) ** 2)


def _suspect_bins(probes: Sensitivity, estimate: OverlapEstimate) -> Array:
    """The bins that are seen in good part by probes outside the estimator's range."""
    measured = estimate.flags & (ProbeFlag.MISSING | ProbeFlag.SPIN_LOCK) == 0
    suspect = estimate.flags & OUT_OF_RANGE > 0
    return suspect @ probes.response > _LARGEST_SUSPECT_SHARE * (measured @ probes.response)


def _scatter(probes: Sensitivity, overlap: Array, fit: Inversion) -> tuple[float, str]:
    """One standard error for all overlaps, from the data themselves, and how it was found."""
    if fit.spare_probes >= _FEWEST_FOR_SCATTER:
        scatter = np.sqrt(fit.residual @ fit.residual / fit.spare_probes)
        return float(scatter), "the scatter of the probes about the fit"
    total = probes.response.sum(axis=1)
    order = np.argsort(probes.line_filter.argmax(axis=1), kind="stable")
    order = order[total[order] > 0]
    if len(order) < _FEWEST_FOR_SCATTER:
        return np.inf, "nowhere, as the probes are too few to show their scatter"
    level, weight = overlap[order] / total[order], total[order] ** -2.0
    bend = np.diff(level, 2) / np.sqrt(np.convolve(weight, [1, 4, 1], "valid"))
    # The median, scaled to a Gaussian's σ, keeps a real line from passing for scatter.
    scatter = 1.4826 * np.median(np.abs(bend))
    return float(scatter), "the scatter between neighbouring probes, assuming a smooth spectrum"
