"""Fit parametric noise models to the counts from probes, which are pulses that sense noise.

Each probe measures one integral of the noise spectrum times its filter function. The models are
fitted straight to those integrals, with their covariance, and not to a binned spectrum.
"""

from dataclasses import replace

import numpy as np

from qcns.arrays import Array
from qcns.datasets.fit import Fit
from qcns.datasets.flags import OUT_OF_RANGE
from qcns.datasets.waveforms import Waveforms
from qcns.errors import InputError
from qcns.fitting.fitter import Estimate
from qcns.fitting.whitening import Whitening
from qcns.noise_fit.fit_result import AMPLITUDE_NOISE, DEPHASING_NOISE, FittedNoise, fit_result
from qcns.noise_fit.noise_terms import noise_parameters, noise_term
from qcns.noise_fit.overlaps import probe_filters
from qcns.noise_fit.parameters import parameters_of
from qcns.noise_fit.problem import Problem
from qcns.noise_fit.search import Start, checked_start, proposed_model, with_lines_located
from qcns.reconstruction.bins.estimators import (
    OverlapEstimate,
    amplitude_overlaps,
    spin_lock_overlaps,
)
from qcns.reconstruction.counted_probes import CountedProbes
from qcns.reconstruction.model.calibration import Calibration

_FEWEST_PROBES = 2
# Floors that keep exact data from infinite weights
_MODEL_ACCURACY = 3e-4  # of an overlap
_LEAST_RELATIVE_VARIANCE = 1e-12  # of the largest squared overlap
_LEAST_SQUARED_OVERLAP = 1e-12


def fit_noise(counts: CountedProbes, start: Start) -> Fit:
    """Fit models of a qubit's noise spectra to the measured `counts` of probe pulses.

    The result has the models' heights, exponents, and peak centres and widths, with errors. `start`
    may hold a starting model under "amplitude_noise" and one under "dephasing_noise". A noise that
    is fitted without one gets a model proposed from the data.

    The dephasing is fitted if all the probes are spin locks, or if some are and it has a starting
    model. The amplitude noise is fitted if it has a starting model. If `start` is empty, it is
    fitted unless all the probes are spin locks.
    """
    spectrum = counts.spectrum(len(counts.response.frequency), None)
    probes = counts.waveforms.without_checks()
    overlaps = amplitude_overlaps(counts.probabilities, counts.response, counts.qubit, counts.rabi)
    is_lock = probes.spin_locks()
    has_amplitude_start = bool(start.get(AMPLITUDE_NOISE))
    has_dephasing_start = bool(start.get(DEPHASING_NOISE))

    noises = {}
    if has_amplitude_start or not (has_dephasing_start or is_lock.all()):
        estimate = overlaps.estimates["corrected"]
        stderr = spectrum.overlap_stderr[-1]  # from the scatter, if the counts came with no errors
        noises[AMPLITUDE_NOISE] = _fit_to_overlaps(AMPLITUDE_NOISE, probes, estimate, stderr, start)
    if is_lock.all() or (is_lock.any() and has_dephasing_start):
        noises[DEPHASING_NOISE] = _fit_to_spin_locks(counts, probes, overlaps.qubit, start)
    if not noises:
        raise InputError(
            "the measured probes sense only amplitude noise, but the fit's starting model has only "
            "dephasing_noise. Add amplitude_noise to that model, or measure spin locks, which "
            "sense the dephasing."
        )
    return fit_result(spectrum, noises)


def _fit_to_spin_locks(
    counts: CountedProbes, probes: Waveforms, qubit: Calibration, start: Start
) -> FittedNoise:
    """Fit a model of the dephasing spectrum to the `counts` of the spin locks among `probes`.

    `qubit` is the qubit's calibration, such as its T1, for which the counts are corrected. `start`
    has the user's starting model. If it has none, one is proposed.
    """
    is_lock = probes.spin_locks()
    estimate = spin_lock_overlaps(counts.probabilities, counts.response, qubit)
    stderr = estimate.errors.stderr
    if counts.probabilities.stderr is None:
        stderr = np.full(len(stderr), np.inf)
    locks = probes.take("probe", is_lock)
    fitted = _fit_to_overlaps(DEPHASING_NOISE, locks, estimate, stderr, start)
    used_among_probes = np.zeros(len(is_lock), bool)
    used_among_probes[is_lock] = fitted.used
    return replace(fitted, used=used_among_probes)


def _fit_to_overlaps(
    noise: str, probes: Waveforms, estimate: OverlapEstimate, stderr: Array, start: Start
) -> FittedNoise:
    """Fit a model of one `noise`, "amplitude_noise" or "dephasing_noise", to measured probes.

    For each pulse in `probes`, `estimate` has the measured integral of the spectrum times the
    pulse's filter function, and `stderr` has its whole standard error. A probe whose value cannot
    be trusted, as when its signal is saturated, is left out. `start` has the user's starting model.
    If it has none, one is proposed.
    """
    used = np.isfinite(estimate.value) & (estimate.flags & OUT_OF_RANGE == 0)
    if used.sum() < _FEWEST_PROBES or not np.isfinite(stderr[used]).all():
        raise InputError(
            f"too few probes are in range to fit a model of {noise}: {used.sum()} of the "
            f"{len(used)} probe pulses gave a value that can be trusted, and is not saturated, for "
            f"example. A fit needs at least {_FEWEST_PROBES}, and each must have a standard error, "
            "as from a column 'shots' in the counts. Run qcns reconstruct on the same data: its "
            "warnings say what is wrong with the other probes."
        )
    overlap = estimate.value[used]
    bias = estimate.bias[used]
    shared = estimate.errors.shared[:, used]
    shared_variance = (shared**2).sum(axis=0)
    variance = _independent_variance(overlap, stderr[used], shared_variance)

    filters = probe_filters(probes.take("probe", used), dephasing=noise == DEPHASING_NOISE)
    problem = Problem(filters, overlap, Whitening(np.sqrt(variance), shared))
    # What the qubit may have done must not pass for a feature of the noise. So a proposal counts
    # the bias as an error, both of each probe alone and of all together.
    errors_with_bias = Whitening(np.sqrt(variance + bias**2), np.vstack([shared, bias]))
    problem_with_bias = Problem(filters, overlap, errors_with_bias)
    given = checked_start(noise, start)
    rough = with_lines_located(problem, given) if given else proposed_model(problem_with_bias)
    components = problem.optimum(rough).components

    # The errors come from the model with its levels among the parameters, at that optimum.
    parameters = noise_parameters(filters, noise, components)
    fit = Estimate(noise_term(filters, noise, components), parameters, overlap, problem.whitening)
    return FittedNoise(
        components=components,
        parameters=parameters_of(noise, components, fit, filters.resolution, bias),
        estimate=fit,
        used=used,
        residual=(overlap - fit.predicted) / np.sqrt(variance + shared_variance),
        chi_square_with_bias=float((problem_with_bias.residual(components) ** 2).sum()),
    )


def _independent_variance(overlap: Array, stderr: Array, shared_variance: Array) -> Array:
    """The uncorrelated part of the variance of each probe pulse's measured value, `overlap`.

    It is `stderr` squared, less the `shared_variance` that is correlated between the probes. A
    small floor is added, so that exact data get no infinite weight in a fit.
    """
    variance = np.maximum(stderr**2 - shared_variance, 0) + (_MODEL_ACCURACY * overlap) ** 2
    return variance + _LEAST_RELATIVE_VARIANCE * max(overlap.max() ** 2, _LEAST_SQUARED_OVERLAP)
