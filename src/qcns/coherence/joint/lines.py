"""Search for lines (narrow peaks) in the dephasing spectrum, and decide which ones to report."""

import math
from dataclasses import replace

import numpy as np

from qcns.arrays import Array
from qcns.coherence.joint.filters import cell_centres
from qcns.coherence.joint.fit import JointFit
from qcns.coherence.joint.roughness import with_best_roughness
from qcns.coherence.joint.spectrum_terms import BIN_SIGMA, Line, as_decay, line_names, line_term
from qcns.coherence.statistics import significant_fall
from qcns.fitting.fitter import Parameter, Prior

_MOST_LINES = 4  # A spectrum that needs more is better given to qcns fit
_NARROWEST = 1e-5  # σ of a line over its centre, which is sharper than any curve resolves
_WIDEST = 0.15  # past which the spline can follow the line
_STARTING_WIDTHS = (0.001, 0.005, 0.03, 0.1)
_VARIANCES = (1e-30, 1e40)  # in rad²/s², which only keep the exponentials finite
_FREE_LOGARITHM = 30  # the prior's error of each logarithm, which is as good as no prior
_WORTH_A_FIT = 0.5  # of the needed fall of χ², that a line must give to first order
_HARMONICS = (7, 5, 3)  # of a filter, which hold all but 5% of it with the main peak
_SAME_FREQUENCY = 0.005  # as a share, which is two cells each way
_NEARLY_AS_GOOD = 0.9  # of a first-order fall of χ², which varies this much within a cell
_EXPLAINED_SIGMAS = 4  # standard errors, within which a fit explains a point that was left out
_NARROWER = 9  # the fall of χ², or three standard errors, by which a line is narrower than a bin
_LEAST_UNABSORBED = 1e-9  # of a line's precision, so that rounding cannot make it negative
_LEAST_PRECISION = 1e-150  # which only keeps the error finite in a cell that no filter sees
_LEAST_RESIDUAL = 1e-3  # of a point's variance, which only keeps its support of a line finite
_CHANCE_POINTS = 2  # A line has a centre and a strength, so it can be made to meet any two points


def line_search(fit: JointFit, edges: Array, weights: Array) -> tuple[Array, Array]:
    """Estimate how strong an added narrow peak of the noise spectrum would be, at each frequency.

    Returns the peak's best variance in rad²/s², and its standard error, for each interval between
    the `edges` in Hz. `weights` holds the integrals of the filter functions over those intervals,
    with a row for each data point whose filter is computed. The result is of first order, with all
    the other parameters of the `fit` free.
    """
    estimate = fit.estimate
    to_nodes = fit.filters.interpolation.T
    slope = estimate.errors @ fit.slope_by_overlap()
    per_variance = 1 / (2 * np.diff(edges))

    precision_alone = np.einsum("n,nc,nc->c", to_nodes @ slope**2, weights, weights)
    absorbed = (to_nodes @ (slope[:, None] * estimate.fitted_modes)).T @ weights
    precision = np.maximum(
        precision_alone - (absorbed**2).sum(axis=0), _LEAST_UNABSORBED * precision_alone
    )
    precision = precision * per_variance**2 + _LEAST_PRECISION
    # Away from the optimum, the other parameters would take up a part of the residuals too.
    gradient = estimate.residual @ estimate.jacobian
    gradient += estimate.prior_residual @ estimate.prior_jacobian
    pull_alone = to_nodes @ (slope * estimate.residual) @ weights
    pull = pull_alone - estimate.variation @ gradient @ absorbed
    return pull * per_variance / precision, precision**-0.5


def line_threshold(fit: JointFit) -> float:
    """By how much a narrow peak in the noise spectrum must lower the `fit`'s χ² to be accepted.

    This holds at the frequencies that the decay curves measure directly. Each data point counts as
    one chance for random scatter to mimic such a peak.
    """
    return significant_fall(fit.used.sum(), fit.scatter.freedom)


def threshold_at(fit: JointFit, centre: float) -> float:
    """By how much a narrow spectral peak at `centre` Hz must lower the `fit`'s χ² to be accepted.

    Above the frequencies that the decay curves measure directly, only the harmonics of their filter
    functions see a peak, and random scatter has far more chances to mimic one. Rice's formula
    counts √(2π)·z·fT chances, for z standard errors, the frequency f and the longest duration T.
    """
    in_band = line_threshold(fit)
    if centre < fit.filters.highest_peak:
        return in_band
    cycles = centre * fit.filters.sequences.duration.max()
    chances = max(math.sqrt(2 * math.pi * in_band) * cycles, fit.used.sum())
    return significant_fall(chances, fit.scatter.freedom)


def with_next_line(fit: JointFit, highest: float, rival: float = 0.0) -> JointFit | None:
    """Refit the noise spectrum with one more narrow peak, or return None if χ² falls too little.

    The search goes up to the `highest` frequency in Hz. The peak must lower χ² significantly, and
    by more than `rival`, which is the fall that another change of the model offers.
    """
    if fit.line_count == _MOST_LINES:
        return None
    variance, stderr = line_search(fit, fit.filters.edges, fit.filters.weights)
    centres = cell_centres(fit.filters.edges)
    is_allowed = (variance > 0) & (centres < highest)
    falls = np.where(is_allowed, variance / stderr, 0) ** 2
    if falls.max() < _WORTH_A_FIT * max(line_threshold(fit), rival):
        return None

    cell = _best_cell(centres, falls)
    added = _line_parameters(fit, variance[cell], centres[cell])
    estimate = replace(fit.estimate, parameters=[*fit.estimate.parameters, *added])
    richer = fit.fitted(estimate, line_count=fit.line_count + 1)
    needed = max(threshold_at(fit, richer.lines()[-1].centre), rival)
    return richer if fit.estimate.misfit - richer.estimate.misfit > needed else None


def _best_cell(centres: Array, falls: Array) -> int:
    """Choose the frequency at which to add a narrow peak to the fitted noise spectrum.

    A peak at each of the `centres` would lower χ² by its entry in `falls`. Returns the index of the
    largest fall, unless 1/3, 1/5 or 1/7 of that frequency does nearly as well. The reason is that a
    far stronger peak at an odd multiple of the true frequency can explain the same dips in a decay
    curve, through the harmonics of the filter functions.
    """
    best = int(falls.argmax())
    for harmonic in _HARMONICS:
        is_near = np.abs(centres * harmonic / centres[best] - 1) < _SAME_FREQUENCY
        lower = int(np.where(is_near, falls, 0).argmax())
        if is_near[lower] and falls[lower] > _NEARLY_AS_GOOD * falls[best]:
            return lower
    return best


def _line_parameters(fit: JointFit, variance: float, centre: float) -> list[Parameter]:
    """The three parameters to add to a `fit` of the noise spectrum for a new narrow peak.

    They are the logarithms of the peak's variance, centre and width. They start at `variance` in
    rad²/s², at `centre` in Hz, and at that one of a few trial widths which lowers χ² most.
    """
    slope_by_overlap = fit.slope_by_overlap()
    unit_line = as_decay(line_term(0, fit.filters.sequences.weights), fit.filters)

    def first_fall(width: float) -> float:
        logarithms = np.log([1.0, centre, width])[:, None]
        values = dict(zip(line_names(0), logarithms, strict=True))
        decay, _ = unit_line(values)
        return fit.estimate.chi_square_drop((slope_by_overlap * decay)[:, None])

    def logarithm(name: str, start: float, ends: tuple[float, float], scale: float) -> Parameter:
        prior = Prior.normal(math.log(start), _FREE_LOGARITHM)
        low, high = np.log(ends)
        return Parameter(name, "1", math.log(start), low, high, prior, scale)

    width = max(_STARTING_WIDTHS, key=first_fall)
    centres = cell_centres(fit.filters.edges)
    variance_name, centre_name, width_name = line_names(fit.line_count)
    return [
        logarithm(variance_name, variance, _VARIANCES, 0.3),
        logarithm(centre_name, centre, (centres[1], centres[-1]), width),
        logarithm(width_name, width, (_NARROWEST, _WIDEST), 0.3),
    ]


def dips(fit: JointFit) -> Array:
    """A mask of the decay curves' outliers that a narrow peak in the noise could have caused.

    Such a peak makes a curve with π pulses dip. So these are the outliers of such curves that lie
    below the curve's fitted decay, but not clearly below zero coherence.
    """
    rows = fit.rows
    side = np.sign(fit.signal())
    is_low = side * rows.residual < 0
    offset = fit.estimate.predicted - fit.signal()
    is_above_zero = side * (rows.value - offset) > -_EXPLAINED_SIGMAS * fit.scatter.stderr
    return fit.left_out & rows.has_pulses & is_low & is_above_zero


def with_dips_explained(fit: JointFit, highest: float) -> JointFit:
    """Put back into the fit the outliers that the spectrum's narrow peaks, or one more, explain.

    A narrow peak in the spectrum shows as lone dips in a decay curve, which the fit of that curve
    alone takes for outliers. A new peak may lie at up to the `highest` frequency in Hz. Returns the
    new fit, or `fit` itself if no outlier is explained.
    """
    suspects = dips(fit)
    if not suspects.any():
        return fit
    candidates = []
    with_dips = fit.leaving_out(fit.left_out & ~suspects)
    if fit.line_count:
        with_dips = with_dips.fitted(with_dips.estimate)
        candidates += [fit, with_dips]
    if suspects.sum() > _CHANCE_POINTS:
        richer = with_next_line(with_dips, highest)
        if richer:
            candidates.append(richer)

    best = fit
    most_explained = 0
    for candidate in candidates:
        distance = np.abs(fit.rows.value - candidate.estimate.predicted) / fit.scatter.stderr
        is_explained = suspects & (distance < _EXPLAINED_SIGMAS)
        by_chance = _CHANCE_POINTS * (candidate.line_count - fit.line_count)
        if is_explained.sum() - by_chance > most_explained:
            most_explained = is_explained.sum() - by_chance
            best = candidate.leaving_out(fit.left_out & ~is_explained)
    return fit if best is fit else best.fitted(best.estimate).refitted_with_new_errors()


def is_placed(fit: JointFit, line: Line) -> bool:
    """Whether the decay curves fix the frequency of a narrow spectral peak without ambiguity.

    They do if the peak, `line`, lies among the frequencies that they measure directly. A peak at a
    higher frequency f makes a curve of n pulses dip every n/f in time. To fix f then takes either
    time steps that resolve those dips, or a second curve with π pulses.
    """
    rows = fit.rows
    curves = np.unique(rows.curve[fit.used & rows.has_pulses])
    if line.centre <= fit.filters.highest_peak or len(curves) > 1:
        return True
    sequences = rows.sequences.take("probe", np.isin(rows.curve, curves))
    steps = np.diff(sequences.duration)
    if not len(steps):
        return False
    time_between_dips = sequences.pulses[0] / line.centre
    return bool(np.median(steps) < time_between_dips / 2)


def announced_lines(fit: JointFit) -> Array:
    """The centres in Hz of the narrow spectral lines that are sure enough to report.

    Only decay curves with π pulses count as evidence, since a beat in a Ramsey curve looks like a
    line. A line is not reported if a less smooth spectrum without it fits as well, or if it rests
    on only one or two data points.
    """
    lines = fit.lines()
    narrow = [n for n, line in enumerate(lines) if line.is_narrow and is_placed(fit, line)]
    if not narrow or not (fit.used & fit.rows.has_pulses).any():
        return np.zeros(0)
    without_ramsey = fit
    if (fit.used & fit.rows.is_ramsey).any():
        without_ramsey = with_best_roughness(fit.leaving_out(fit.left_out | fit.rows.is_ramsey))

    return np.sort([lines[number].centre for number in narrow if _is_sure(without_ramsey, number)])


def _is_sure(fit: JointFit, number: int) -> bool:
    """Whether a peak of the fitted noise spectrum is surely real, and surely narrow.

    `number` says which peak of the `fit`. It must lower χ² significantly, even without the two data
    points that support it most. It must also be clearly narrower than one frequency bin, which is
    an eighth of a decade.
    """
    needed = threshold_at(fit, fit.lines()[number].centre)
    without = with_best_roughness(_without_line(fit, number))
    falls = without.estimate.residual**2 - fit.estimate.residual**2
    if falls.sum() < needed:
        return False
    width_name = line_names(number)[-1]
    wide = fit.fitted(fit.estimate.changed(width_name, start=math.log(BIN_SIGMA), free=False))
    if wide.estimate.misfit - fit.estimate.misfit < _NARROWER:
        return False
    # A point that pulled the whole fit to itself supports the line more than its residual shows.
    leverage = (without.estimate.fitted_modes**2).sum(axis=1)
    support = falls / (1 - leverage).clip(_LEAST_RESIDUAL)
    left_out = fit.left_out.copy()
    left_out[np.argsort(support)[-_CHANCE_POINTS:]] = True
    fit = with_best_roughness(fit.leaving_out(left_out))
    without = with_best_roughness(without.leaving_out(left_out))
    return without.estimate.chi_square - fit.estimate.chi_square > needed


def _without_line(fit: JointFit, number: int) -> JointFit:
    """Fit the noise spectrum again, with its narrow peak of this `number` switched off.

    The peak keeps its parameters, but they are fixed, and its variance is negligible.
    """
    estimate = fit.estimate
    for name in line_names(number):
        estimate = estimate.changed(name, free=False)
    variance_name = line_names(number)[0]
    return fit.fitted(estimate.changed(variance_name, start=math.log(_VARIANCES[0])))
