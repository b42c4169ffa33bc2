"""The fit that all analyses share, against the normal equations and against SciPy."""

import numpy as np
import pytest
from scipy import optimize

from qcns.fitting.fitter import Estimate, Parameter, Prior
from qcns.fitting.whitening import Whitening
from qcns.qubit.readings import Linear, Model


@pytest.mark.parametrize("seed", range(5))
def test_a_linear_fit_with_shared_errors_and_a_prior_solves_the_normal_equations(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(12, 3))
    data = rng.normal(size=12)
    stderr = rng.uniform(0.1, 1, 12)
    shared = rng.normal(size=(2, 12))
    prior_mean = rng.normal(size=3)
    prior_stderr = rng.uniform(0.1, 1, 3)

    parameter = Parameter("x", "1", np.zeros(3), prior=Prior.normal(prior_mean, prior_stderr))
    fit = Estimate(Linear("x", matrix), [parameter], data, Whitening(stderr, shared)).optimum()

    weights = np.linalg.inv(np.diag(stderr**2) + shared.T @ shared)
    covariance = np.linalg.inv(matrix.T @ weights @ matrix + np.diag(prior_stderr**-2))
    best = covariance @ (matrix.T @ weights @ data + prior_mean / prior_stderr**2)
    np.testing.assert_allclose(fit.values["x"], best, atol=1e-8)
    np.testing.assert_allclose(fit.covariance, covariance, atol=1e-12)
    assert fit.freedom == pytest.approx(12 - np.trace(covariance @ matrix.T @ weights @ matrix))


def test_a_decay_in_si_units_agrees_with_curve_fit():
    time_us = np.linspace(0, 100, 30)
    stderr = np.full(30, 0.02)
    data = 0.9 * np.exp(-time_us / 40) + np.random.default_rng(0).normal(0, stderr)

    model = Model(
        decay=[Linear("rate", 1e-6 * time_us[:, None])],
        contrast=[Linear("contrast", np.ones((30, 1)))],
    )
    parameters = [Parameter("contrast", "1", 1.0), Parameter("rate", "1/s", 1e4, 0, scale=1e4)]
    fit = Estimate(model, parameters, data, Whitening(stderr)).optimum()

    def decay(time, contrast, rate):
        return contrast * np.exp(-rate * time)

    best, covariance = optimize.curve_fit(
        decay, time_us, data, [1, 0.01], stderr, absolute_sigma=True
    )
    to_si = [1, 1e6]
    np.testing.assert_allclose(np.hstack(list(fit.values.values())), best * to_si, rtol=1e-5)
    expected_stderr = np.sqrt(np.diag(covariance)) * to_si
    np.testing.assert_allclose(np.hstack(list(fit.stderr.values())), expected_stderr, rtol=1e-4)


def test_values_that_the_data_cannot_tell_apart_have_infinite_errors():
    time = np.linspace(0, 1, 10)
    matrix = np.column_stack([np.ones(10), time, 2 * time])
    parameters = [Parameter("x", "1", np.zeros(3))]
    fit = Estimate(Linear("x", matrix), parameters, 1 + time, Whitening(np.full(10, 0.1)))
    assert np.isinf(fit.stderr["x"]).tolist() == [False, True, True]
