"""The response matrix, the estimators, the inversion, and their errors and flags."""

import dataclasses

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from qcns.datasets.flags import BinFlag, ProbeFlag
from qcns.datasets.probabilities import Probabilities, binomial_stderr
from qcns.design.probes import ProbeGrid, dephasing_robust_probes
from qcns.filters.first_order import band_integrals
from qcns.reconstruction.inversion import invert
from qcns.reconstruction.reconstruct import reconstruct
from qcns.reconstruction.response import bin_response

LINEAR, LOG_RATIO = 0, 1
TRUTH = 1e-10 * (1 + 0.5 * np.sin(np.arange(20) / 3))


@pytest.fixture(scope="module")
def response():
    return bin_response(dephasing_robust_probes(ProbeGrid(500, 2e-8, 20, 2e6 * np.pi * 5)), 1e5, 20)


def survival_for(response, psd):
    """Exact for Gaussian amplitude noise alone."""
    transverse = (1 + np.exp(-2 * response.response @ psd)) / 2
    return np.stack([np.ones_like(transverse), transverse, transverse], axis=1)


def plus_only(survival, stderr):
    return Probabilities(
        *(np.stack([x, np.nan * x], axis=-1) for x in (survival, stderr)), "a test"
    )


def from_counts(survived, shots):
    return plus_only(survived / shots, binomial_stderr(survived / shots, shots))


def from_exact(response, survival):
    return reconstruct(response, plus_only(survival, np.full(survival.shape, 1e-3)))


@pytest.mark.parametrize("width", [1e5, 3.7e4, 2.3e5])
def test_the_response_is_the_integral_of_each_filter(width):
    table = dephasing_robust_probes(ProbeGrid(500, 2e-8, 20, 2e6 * np.pi * 5))
    found = bin_response(table, width, 9).response
    expected = band_integrals(table.rabi_rate, table.dt, 3 * np.pi * width, 2 * np.pi * width, 8)
    np.testing.assert_allclose(found[:, 1:], expected, atol=1e-7 * expected.max())


def test_log_ratio_is_exact_and_linear_reads_low(response):
    spectrum = from_exact(response, survival_for(response, TRUTH))
    np.testing.assert_allclose(spectrum.psd[LOG_RATIO], TRUTH, rtol=1e-9)
    assert 0.8 < np.median(spectrum.psd[LINEAR] / TRUTH) < 0.92
    assert spectrum.warnings() == []


@pytest.mark.slow
def test_one_sigma_intervals_cover_the_truth_at_ten_thousand_shots(response, rng):
    survival, shots = survival_for(response, TRUTH), np.full((20, 3), 10_000)
    spectra = [
        reconstruct(response, from_counts(rng.binomial(shots, survival), shots)) for _ in range(300)
    ]
    covered = [abs(s.psd[LOG_RATIO] - TRUTH) < s.psd_stderr[LOG_RATIO] for s in spectra]
    assert 0.63 < np.mean(covered) < 0.73


def test_weighted_nnls_matches_another_solver_at_si_scale(response, rng):
    stderr = rng.uniform(0.002, 0.03, 20)
    overlap = response.response @ (TRUTH * (np.arange(20) % 3 > 0)) + rng.normal(0, stderr)
    found = invert(response.response, response.response_above, overlap, stderr).psd
    system = 1e-10 * response.response / stderr[:, None]
    expected = lsq_linear(system, overlap / stderr, (0, np.inf), "bvls").x
    assert (found == 0).any()
    np.testing.assert_allclose(found / 1e-10, expected, atol=1e-8)


def test_bins_at_zero_get_an_upper_limit(response, rng):
    psd, shots = TRUTH * (np.arange(20) < 10), np.full((20, 3), 10_000)
    spectrum = reconstruct(
        response, from_counts(rng.binomial(shots, survival_for(response, psd)), shots)
    )
    at_zero = spectrum.psd[LOG_RATIO] == 0
    assert at_zero.any()
    assert (spectrum.bin_flags[LOG_RATIO, at_zero] & BinFlag.UPPER_LIMIT).all()
    assert (spectrum.psd_upper_limit[LOG_RATIO, at_zero] > 0).all()


@pytest.mark.parametrize(
    ("survival", "turn", "probe_flag", "bin_flag"),
    [
        ([1, 0.5, 0.49], 0, ProbeFlag.SATURATED, BinFlag.UNCONSTRAINED),
        ([0.6, 0.8, 0.6], 0, ProbeFlag.DEPHASED, BinFlag.SUSPECT_PROBE),
        ([1, 0.8, 0.8], 0.4, ProbeFlag.NET_ROTATION, BinFlag.SUSPECT_PROBE),
        ([np.nan] * 3, 0, ProbeFlag.MISSING, BinFlag.UNCONSTRAINED),
    ],
)
def test_one_bad_probe_is_flagged_and_spares_the_rest(
    response, survival, turn, probe_flag, bin_flag
):
    measured = survival_for(response, TRUTH)
    measured[8] = survival
    turned = dataclasses.replace(response, net_rotation=turn * (response.probe == 9))
    spectrum = from_exact(turned, measured)
    assert list(np.flatnonzero(spectrum.probe_flags[LOG_RATIO] & probe_flag)) == [8]
    assert spectrum.bin_flags[LOG_RATIO, 8] & bin_flag
    assert any(warning.startswith("probes 9:") for warning in spectrum.warnings())
    assert not np.isnan([spectrum.psd, spectrum.psd_stderr]).any()
    unflagged = spectrum.bin_flags[LOG_RATIO] == 0
    assert unflagged.sum() >= 15
    np.testing.assert_allclose(spectrum.psd[LOG_RATIO, unflagged], TRUTH[unflagged], rtol=0.05)


def test_when_every_probe_saturates_no_bin_is_trusted(response):
    spectrum = from_exact(response, survival_for(response, 1000 * TRUTH))
    assert np.isinf(spectrum.psd_stderr[LOG_RATIO]).all()
    assert spectrum.bin_flags.all()


def test_a_guess_of_the_positive_bins_does_not_change_the_solution(rng):
    from scipy.optimize import nnls

    from qcns.reconstruction.inversion import nonnegative_least_squares

    system = np.eye(400) + rng.uniform(0, 0.3, (400, 400)) * (
        abs(np.subtract.outer(*[range(400)] * 2)) < 4
    )
    target = rng.normal(size=400)
    for guess in (np.linalg.solve(system, target) > 0, rng.random(400) < 0.5):
        found = nonnegative_least_squares(system, target, guess)
        np.testing.assert_allclose(found, nnls(system, target)[0], atol=1e-10)
