"""Fits a spectrum in frequency bins to the probes' overlaps, with error bars and warning flags.

A probe is a drive waveform, and its overlap is the integral of its filter function times the noise
spectrum.

docs/method.md derives the systematic errors, and docs/analysis.md lists the flags.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from qcns.arrays import Array
from qcns.datasets.flags import OUT_OF_RANGE, BinFlag, ProbeFlag
from qcns.reconstruction.bins.bias import SIGNIFICANT, propagated_bias
from qcns.reconstruction.bins.estimators import OverlapEstimate
from qcns.reconstruction.bins.overlap_scatter import stderr_from_scatter
from qcns.reconstruction.bins.spectral_leakage import SHARE_OF_WORST_CASE, Leakage, Slope
from qcns.reconstruction.bins.spurs import Spurs, find_spurs
from qcns.reconstruction.inversion import Inversion, Inverter
from qcns.reconstruction.response import Sensitivity

ONE_SIDED_95 = 1.6449  # the standard deviations under which 95% of a Gaussian lies

# The thresholds of the flags are conventions.
_LARGEST_UNSEEN_SHARE = 0.1  # of a bin that may lie in patterns to which the probes are blind
_LARGEST_SUSPECT_SHARE = 0.05  # of a bin's signal that may come from probes that are out of range
# A bin is flagged if one of these errors exceeds both its standard error and this share of it.
LARGEST_LEAKAGE = 0.25
_LARGEST_SLOW_NOISE = 0.45
_LARGEST_BIAS = 0.1

# Floors that keep exact data, whose errors are zero or unknown, from infinite weights
_LEAST_RELATIVE_STDERR = 1e-5  # of the largest overlap
_LEAST_OVERLAP = 1e-9


@dataclass(frozen=True)
class Binned:
    """A fitted noise spectrum in frequency bins, with its errors and flags for doubtful bins."""

    psd: Array  # (bin,)
    stderr: Array  # (bin,): infinite for a bin that the probes do not determine
    budget: dict[str, Array]  # the systematic error (bin,) from each cause that has any
    unbounded: Array  # (bin,): the levels that the fit would give without the bound S ≥ 0
    flags: Array  # (bin,): `BinFlag`s
    inverse_response: Array  # (bin, probe): each bin's derivative by each overlap
    overlap_stderr: Array  # (probe,): infinite for a probe that was not used
    shared: Array  # (source of error, probe): the errors that the overlaps share
    chi_square: float
    degrees_of_freedom: int
    scatter_source: str | None  # how the errors were estimated, if the counts came with none
    spurs: Array  # the frequencies in Hz at which one probe reads far above the others of its bin

    @property
    def systematic(self) -> Array:
        """The systematic error of each bin, with all its causes added in quadrature."""
        return np.linalg.norm(list(self.budget.values()), axis=0)

    @property
    def upper_limit(self) -> Array:
        """The level under which the noise in each frequency bin lies, with 95% confidence."""
        # The systematic error counts twice, as it is no Gaussian.
        error = np.hypot(self.stderr, 2 * self.systematic)
        return np.maximum(self.psd, self.unbounded) + ONE_SIDED_95 * error

    def correlation(self) -> Array:
        """The (bin, bin) correlation matrix of the spectrum's statistical errors.

        A bin that the probes do not determine has zero correlation with the other bins.
        """
        total_variance = np.nan_to_num(self.overlap_stderr**2, posinf=0)
        independent_variance = np.maximum(total_variance - (self.shared**2).sum(axis=0), 0)
        # How each bin moves with each independent source of error
        shifts = np.hstack(
            [
                self.inverse_response * np.sqrt(independent_variance),
                self.inverse_response @ self.shared.T,
            ]
        )
        stderr = np.where(self.stderr > 0, self.stderr, np.inf)
        relative_shifts = (shifts / stderr[:, None]).astype(np.float32)
        correlation = relative_shifts @ relative_shifts.T
        np.fill_diagonal(correlation, 1)
        return correlation


@dataclass(frozen=True)
class _Data:
    """The input of a spectrum's fit: each probe's measured `overlap`, its filter and its errors.

    A probe's overlap is the integral of its filter function times the noise spectrum.
    """

    probes: Sensitivity
    overlap: Array  # (probe,)
    variance: Array  # (probe,): of the independent errors
    shared: Array  # (source of error, probe)
    weighting_stderr: Array  # (probe,): the errors that give the fit its weights
    residual_stderr: Array  # (probe,): the errors against which the residuals are judged
    scatter_source: str | None  # how the errors were estimated, if the counts came with none


@dataclass(frozen=True)
class _Levels:
    """A fit of a spectrum's bins, with the correction for a spectrum that is steep within a bin.

    `slope` describes the power law that was found in the lowest bins, if any. `leakage` holds the
    plain linear estimate of the bins, which has no bound at zero and no such correction.
    `slope_correction` (bin,) is what the `fit` has taken off that estimate.
    """

    fit: Inversion
    leakage: Leakage
    slope: Slope | None
    slope_correction: Array
    corrects_slope: bool


def fit_bins(
    probes: Sensitivity, estimates: Mapping[str, OverlapEstimate], *, has_errors: bool
) -> Iterator[Binned]:
    """Yield a spectrum in frequency bins for each set of overlaps in `estimates`, in order.

    A probe's overlap is the integral of its filter function times the noise spectrum. `probes` has
    those filter functions, and `estimates` has the overlaps by the name of the formula that gave
    them. Only the one named `corrected` allows for the slope of a steep spectrum within the bins.
    If `has_errors` is false, the data came with no error bars, and the overlaps' scatter gives
    them.
    """
    previously_used = None
    for name, estimate in estimates.items():
        used = np.isfinite(estimate.value)
        # An inverter is slow to make, and the estimators mostly use the same probes.
        if previously_used is None or not np.array_equal(used, previously_used):
            inverter = Inverter(probes.response[used], probes.above[used])
            previously_used = used
        data, first_fit = _first_fit(probes, estimate, inverter, has_errors=has_errors)
        levels = _with_slope(data, first_fit, inverter, corrects_slope=name == "corrected")
        yield _with_errors_and_flags(probes, estimate, data, levels, inverter)


def _first_fit(
    probes: Sensitivity, estimate: OverlapEstimate, inverter: Inverter, *, has_errors: bool
) -> tuple[_Data, Inversion]:
    """Fit a spectrum that is constant within each bin to the probes' overlaps that are not NaN.

    A probe's overlap is the integral of its filter function times the noise spectrum. `probes` has
    those filter functions, `estimate` has the overlaps, and `inverter` solves the fit. Unless
    `has_errors`, the overlaps' scatter gives their errors. Returns the data that went into the fit,
    and the fit.
    """
    used = np.isfinite(estimate.value)
    used_probes = probes.take(used)
    overlap = estimate.value[used]
    errors = estimate.errors
    least_stderr = _LEAST_RELATIVE_STDERR * np.abs(overlap).max(initial=_LEAST_OVERLAP)
    weighting_stderr = np.maximum(errors.likely_stderr[used], least_stderr)
    fit = inverter(overlap, weighting_stderr)

    if has_errors:
        scatter_source = None
        variance = errors.variance[used]
        residual_stderr = np.maximum(weighting_stderr, errors.stderr[used])
    else:
        scatter, scatter_source = stderr_from_scatter(used_probes, overlap, fit)
        variance = np.full(len(overlap), scatter**2)
        residual_stderr = np.maximum(weighting_stderr, scatter)
    data = _Data(
        probes=used_probes,
        overlap=overlap,
        variance=variance,
        shared=errors.shared[:, used],
        weighting_stderr=weighting_stderr,
        residual_stderr=residual_stderr,
        scatter_source=scatter_source,
    )
    return data, fit


def _with_slope(
    data: _Data, fit: Inversion, inverter: Inverter, *, corrects_slope: bool
) -> _Levels:
    """Look for a falling power law in the lowest bins of a spectrum's `fit` to the probes' `data`.

    If there is one and `corrects_slope` is true, `inverter` fits the bins again, with the effect of
    the slope within each bin taken off the data. Returns the final fit, together with the power law
    and the correction of each bin.
    """
    linear_psd = fit.inverse_response @ data.overlap
    leakage = Leakage(data.probes, fit.inverse_response, linear_psd, _bin_stderr(data, fit))
    slope = leakage.slope()
    correction = np.zeros_like(linear_psd)
    if slope and corrects_slope:
        correction = slope.bin_error
        fit = inverter(data.overlap - slope.shape_overlap, data.weighting_stderr)
    return _Levels(fit, leakage, slope, correction, corrects_slope)


def _bin_stderr(data: _Data, fit: Inversion) -> Array:
    """Propagate the errors of the probes' `data` to the standard error of each bin of the `fit`.

    A bin that the probes do not determine gets an infinite error.
    """
    if not np.isfinite(data.variance).all():
        return np.full(len(fit.psd), np.inf)
    independent_variance = fit.inverse_response**2 @ data.variance
    shared_variance = ((data.shared @ fit.inverse_response.T) ** 2).sum(axis=0)
    return np.where(_is_unconstrained(fit), np.inf, np.sqrt(independent_variance + shared_variance))


def _is_unconstrained(fit: Inversion) -> Array:
    """Mark the bins whose level the probes do not determine."""
    return (fit.unseen**2).sum(axis=1) > _LARGEST_UNSEEN_SHARE


def _with_errors_and_flags(
    probes: Sensitivity, estimate: OverlapEstimate, data: _Data, levels: _Levels, inverter: Inverter
) -> Binned:
    """Complete the fitted `levels` of a spectrum's bins with systematic errors and warning flags.

    `probes` and `estimate` have the filter functions and the measured values of all the probes, and
    `data` those of only the probes that entered the fit. `inverter` can repeat the fit.
    """
    fit = levels.fit
    stderr = levels.leakage.stderr
    used = np.isfinite(estimate.value)
    is_saturated = estimate.flags & ProbeFlag.SATURATED > 0
    spurs = find_spurs(data.probes, fit, data.residual_stderr, probes.line_filter[is_saturated])

    biases = {
        cause: propagated_bias(fit.inverse_response, size[used])
        for cause, size in estimate.biases.items()
    }
    shape_errors = _shape_errors(data, levels, _spur_error(data, fit, spurs, inverter))
    slow_noise = _slow_noise_error(levels)

    def is_large(errors: Iterable[Array], share: float) -> Array:
        """Mark the bins in which the systematic `errors`, added in quadrature, are large.

        Large means above both the bin's standard error and the fraction `share` of its level.
        """
        total = np.linalg.norm([np.zeros_like(stderr), *errors], axis=0)
        return total > np.maximum(share * fit.psd, stderr)

    unconstrained = _is_unconstrained(fit)
    flags = np.zeros(len(fit.psd), int)
    flags[unconstrained] |= BinFlag.UNCONSTRAINED.value
    flags[_has_suspect_probe(probes, estimate)] |= BinFlag.SUSPECT_PROBE.value
    flags[is_large(shape_errors.values(), LARGEST_LEAKAGE)] |= BinFlag.LEAKAGE.value
    flags[is_large([slow_noise], _LARGEST_SLOW_NOISE)] |= BinFlag.LEAKAGE.value
    flags[spurs.in_bin] |= BinFlag.LEAKAGE.value
    flags[(fit.psd == 0) & ~unconstrained] |= BinFlag.UPPER_LIMIT.value
    flags[is_large(biases.values(), _LARGEST_BIAS)] |= BinFlag.SYSTEMATIC.value

    inverse_response = np.zeros((len(fit.psd), len(used)))
    inverse_response[:, used] = fit.inverse_response
    overlap_stderr = np.full(len(used), np.inf)
    overlap_stderr[used] = np.sqrt(data.variance + (data.shared**2).sum(axis=0))
    return Binned(
        psd=fit.psd,
        stderr=stderr,
        budget=biases | shape_errors | {"slow_noise": slow_noise},
        unbounded=levels.leakage.psd - levels.slope_correction,
        flags=flags,
        inverse_response=inverse_response,
        overlap_stderr=overlap_stderr,
        shared=np.where(used, estimate.errors.shared, 0),
        chi_square=float(((fit.residual / data.residual_stderr) ** 2).sum()),
        degrees_of_freedom=fit.degrees_of_freedom,
        scatter_source=data.scatter_source,
        spurs=spurs.frequency,
    )


def _spur_error(data: _Data, fit: Inversion, spurs: Spurs, inverter: Inverter) -> Array:
    """The systematic error of each bin that holds one of the narrow noise peaks, `spurs`.

    The error is how far the bin moves from the `fit` if `inverter` fits the probes' `data` again
    with equal weights. It is zero for the other bins.
    """
    if not len(spurs.frequency):
        return np.zeros_like(fit.psd)
    # Errors in proportion to the probes' whole responses give their levels equal weights.
    whole_response = data.probes.response.sum(axis=1) + data.probes.above
    equally_weighted = inverter(data.overlap, whole_response)
    return np.where(spurs.in_bin, equally_weighted.psd - fit.psd, 0)


def _shape_errors(data: _Data, levels: _Levels, spur_error: Array) -> dict[str, Array]:
    """The systematic errors of each bin that come from the spectrum's shape, as {cause: (bin,)}.

    The causes are narrow peaks, the slope within a bin, noise that no probe resolves, and the fit's
    bound at zero. `levels` is the fit to the probes' `data`. `spur_error` is the error from peaks
    that single probes showed.
    """
    leakage = levels.leakage
    power_law = np.zeros_like(leakage.psd)
    slope_error = np.zeros_like(leakage.psd)
    if levels.slope:
        power_law = levels.slope.reading
        slope_error = np.abs(levels.slope.bin_error)
    if levels.corrects_slope:  # then only a share of the correction is in doubt
        slope_error = slope_error * SHARE_OF_WORST_CASE

    unresolved = _unresolved_noise_error(levels.fit, data.probes.above)
    # Where the bound holds one bin at zero, it moves the others.
    moved_by_bound = np.abs(levels.fit.psd - leakage.psd + levels.slope_correction)
    moved_beyond_noise = np.maximum(moved_by_bound - SIGNIFICANT * leakage.stderr, 0)
    return {
        "lines": np.hypot(leakage.from_lines(power_law), spur_error),
        "slope": slope_error,
        "outside_band": np.hypot(unresolved, leakage.from_hidden_line(power_law)),
        "non_negativity": SHARE_OF_WORST_CASE * moved_beyond_noise,
    }


def _unresolved_noise_error(fit: Inversion, response_above: Array) -> Array:
    """The systematic error of each bin of a spectrum's `fit`, from noise that no probe resolves.

    There are two parts. Each combination of bins to which the probes are blind is taken to be wrong
    by the whole local level of the spectrum. And the noise is taken to go on above the last bin, at
    that bin's level. `response_above` is each probe's sensitivity to white noise up there.
    """
    pattern_covariance = (fit.unseen.T * fit.psd**2) @ fit.unseen
    unseen_variance = ((fit.unseen @ pattern_covariance) * fit.unseen).sum(axis=1)
    from_above = fit.inverse_response @ response_above * fit.psd[-1]
    return np.sqrt(np.maximum(unseen_variance, 0) + from_above**2)


def _slow_noise_error(levels: _Levels) -> Array:
    """The systematic error of each bin from noise far below the first probe's frequency."""
    worst_case = levels.leakage.from_slow_noise()
    error = SHARE_OF_WORST_CASE * np.maximum(worst_case - levels.slope_correction, 0)
    rises_towards_dc = levels.slope is not None or worst_case[0] > 0
    if rises_towards_dc:  # no probe sees how much noise there is near DC
        error[0] = max(error[0], levels.fit.psd[0])
    return error


def _has_suspect_probe(probes: Sensitivity, estimate: OverlapEstimate) -> Array:
    """Mark the frequency bins that get over 5% of their signal from probes that cannot be trusted.

    `probes` has each probe's sensitivity to each bin. `estimate` marks a probe as untrusted if it
    decayed too far, was dephased, left a net rotation, or gave measurements that disagree.
    """
    is_measured = estimate.flags & (ProbeFlag.MISSING | ProbeFlag.SPIN_LOCK) == 0
    is_suspect = estimate.flags & OUT_OF_RANGE > 0
    measured_response = is_measured @ probes.response
    suspect_response = is_suspect @ probes.response
    return suspect_response > _LARGEST_SUSPECT_SHARE * measured_response
