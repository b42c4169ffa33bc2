"""The propagator, against matrix exponentials and other packages."""

import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

import qcns
from benchmarks import peers
from benchmarks.peers import SIGMA_X, SIGMA_Z


def exponentials(rate, beta_omega, beta_z):
    generators = np.multiply.outer(rate * (1 + beta_omega) / 2, SIGMA_X) + np.multiply.outer(
        beta_z, SIGMA_Z
    )
    return functools.reduce(lambda total, step: step @ total, expm(-1j * generators))


@pytest.mark.parametrize("angle", [0, 1e-6, 0.12, 0.2, 0.28, 0.45, 0.9, 1.7, 3.3, 5, 300])
def test_any_step_angle_matches_matrix_exponentials(rng, angle):
    rate = 2 * angle * rng.uniform(-1, 1, (2, 301))
    beta_omega, beta_z = rng.normal(0, 0.01, (301, 67)), rng.uniform(-0.3, 0.3, (301, 67)) * angle
    found = qcns.propagate(rate, 1, beta_omega, beta_z)
    assert found.shape == (2, 67, 2, 2)
    for probe, realization in ((0, 0), (1, 66)):
        expected = exponentials(rate[probe], beta_omega[:, realization], beta_z[:, realization])
        np.testing.assert_allclose(found[probe, realization], expected, atol=1e-10, rtol=0)


@pytest.mark.parametrize("angle", [0.1, 1, 4])
def test_dephasing_of_any_size_and_sign_keeps_the_unitary(rng, angle):
    """The loop divides by β_z, and its lanes then grow at very different rates."""
    sizes = np.array([0, 5e-324, 1e-200, 1e-20, 1.1e-20, 1e-9, 1e-3, 0.02])
    beta_z = sizes * rng.choice([-1, 1], (600, len(sizes)))
    beta_z[:, -1] *= rng.random(600) < 0.5
    rate, beta_omega = np.full((1, 600), 2 * angle), rng.normal(0, 0.005, beta_z.shape)
    found = qcns.propagate(rate, 1, beta_omega, beta_z)[0]
    expected = [exponentials(rate[0], *noise) for noise in zip(beta_omega.T, beta_z.T, strict=True)]
    np.testing.assert_allclose(found, expected, atol=1e-10, rtol=0)


@pytest.mark.parametrize("gain", [0, -1, 9e5, 1e60])
def test_only_the_product_of_drive_and_gain_matters(rng, gain):
    rate, steps = rng.uniform(-2, 2, (1, 50)) / (gain or 1), np.ones((50, 1))
    found = qcns.propagate(rate, 1, (gain - 1) * steps, 0 * steps)[0, 0]
    expected = expm(-0.5j * gain * rate.sum() * SIGMA_X)
    np.testing.assert_allclose(found, expected, atol=1e-10, rtol=0)


@pytest.mark.parametrize("angle", [*np.geomspace(0.02, 3.9, 25), np.pi / 2])
def test_errors_do_not_add_up_over_equal_steps(angle):
    steps = np.ones((20_000, 1))
    found = qcns.propagate(1.6 * angle * steps.T, 1, 0 * steps, 0.6 * angle * steps)[0, 0]
    turn, axis = 20_000 * angle, 0.8 * SIGMA_X + 0.6 * SIGMA_Z
    np.testing.assert_allclose(
        found, np.cos(turn) * np.eye(2) - 1j * np.sin(turn) * axis, atol=1e-9, rtol=0
    )


@pytest.mark.parametrize(
    ("peer", "tolerance"),
    [
        (peers.numpy_propagate, 1e-11),
        (peers.filter_functions_propagate, 1e-11),
        (peers.qutip_propagate, 1e-5),
    ],
)
def test_other_packages_agree(rng, peer, tolerance):
    rate, (beta_omega, beta_z) = (
        rng.normal(0, 2e7, 100),
        rng.normal(0, [[[0.1]], [[1e6]]], (2, 100, 2)),
    )
    found = qcns.propagate(rate[None], 1e-8, beta_omega, beta_z)[0]
    np.testing.assert_allclose(found, peer(rate, 1e-8, beta_omega, beta_z), atol=tolerance, rtol=0)


@given(st.integers(0, 2**32), st.integers(1, 600), st.integers(1, 110), st.integers(1, 70))
def test_reversing_the_hamiltonian_undoes_the_evolution(seed, steps, probes, realizations):
    rng = np.random.default_rng(seed)
    rate = rng.uniform(-0.4, 0.4, (probes, steps))
    beta_omega, beta_z = rng.uniform(-0.1, 0.1, (2, steps, realizations))
    there = qcns.propagate(rate, 1, beta_omega, beta_z)
    back = qcns.propagate(-rate[:, ::-1], 1, beta_omega[::-1], -beta_z[::-1])
    assert np.abs(back @ there - np.eye(2)).max() < 1e-9


def test_noise_of_the_wrong_shape_is_refused():
    with pytest.raises(qcns.InputError, match=r"\(5, realizations\)"):
        qcns.propagate(np.ones((1, 5)), 1, np.ones((2, 5)), np.ones((2, 5)))
