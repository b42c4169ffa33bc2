"""The bases, the objective, the optimised waveforms and the families of probes."""

import dataclasses

import numpy as np
import pytest
from scipy import linalg, special
from scipy.signal import windows

import qcns
from qcns.design.bases import dpss_bases
from qcns.design.constraints import prune_frequencies
from qcns.design.objective import DephasingObjective
from qcns.design.optimization import optimize_frequencies
from qcns.design.probes import bessel_root, calibrated_probes, dpss_envelope

MAX_RABI = 2e6 * np.pi * 5


@pytest.fixture(scope="module")
def bases():
    return dpss_bases(20_000, 5e-9, 1, 3)


@pytest.fixture(scope="module")
def optimized(bases):
    probes = [1, 10, 200]
    return optimize_frequencies(
        bases, prune_frequencies(bases, probes, 0.1, 1), probes, MAX_RABI, 1
    )


def test_the_bases_are_eigenvectors_of_the_sinc_kernel():
    small = dpss_bases(64, 1, 2, 3)
    kernel = linalg.toeplitz(4 / 64 * np.sinc(4 / 64 * np.arange(64)))
    np.testing.assert_allclose(
        small.dpss @ kernel, small.eigenvalue[:, None] * small.dpss, atol=1e-10
    )


@pytest.mark.parametrize(
    ("samples", "nw", "orders"), [(8, 1, 4), (9, 0.3, 2), (501, 4, 12), (20_000, 1, 3)]
)
def test_the_bases_and_the_envelope_match_scipy(samples, nw, orders):
    ours = dpss_bases(samples, 1, nw, orders)
    sequences, shares = windows.dpss(samples, nw, orders, norm=2, return_ratios=True)
    np.testing.assert_allclose(ours.dpss, sequences, atol=1e-12)
    np.testing.assert_allclose(ours.eigenvalue, shares, atol=1e-12)
    periodic = windows.dpss(samples, nw, sym=False)
    np.testing.assert_allclose(dpss_envelope(samples, nw), periodic / periodic.max(), atol=1e-8)


def test_bessel_roots_match_scipy():
    np.testing.assert_allclose([bessel_root(i) for i in range(1, 201)], special.jn_zeros(0, 200))


def test_the_objective_is_the_integral_of_the_filter(rng):
    rate = 0.08 * np.sin(np.arange(400) / 30)
    omega = np.append(0, np.geomspace(1e-7, np.pi, 20_000))
    integrand = qcns.dephasing_filter(rate, 1, omega) / (omega + 0.01 * 2 * np.pi / 400)
    objective, direction = DephasingObjective(400, 1), rng.normal(0, 1e-7, 400)
    value, gradient = objective(rate)
    assert value == pytest.approx(np.trapezoid(integrand, omega) / np.pi, rel=1e-3)
    change = objective(rate + direction)[0] - objective(rate - direction)[0]
    assert gradient @ direction == pytest.approx(change / 2, rel=1e-6)


def test_optimised_waveforms_meet_every_constraint(optimized):
    assert optimized.converged.all()
    assert np.abs(optimized.rabi_rate).max() <= MAX_RABI
    assert np.abs(optimized.rabi_rate.sum(axis=1) * 5e-9).max() < 1e-8
    assert max(qcns.dephasing_filter(rate, 5e-9, 0) for rate in optimized.rabi_rate) < 1e-10 * 1e-8
    assert optimized.objective_ratio.max() <= 1.15
    assert optimized.sine_distance[1] < 0.05
    assert list(optimized.epsilon) == [0.1, 0.1, 0]


def test_the_optimum_is_stationary_by_finite_differences(bases, optimized):
    basis, objective = MAX_RABI * bases.modulated(10), DephasingObjective(20_000, 5e-9)

    def functions(x):
        rate = x @ basis
        phasor = np.exp(5e-9j * (np.cumsum(rate) - rate / 2)).mean()
        return np.array(
            [
                objective(rate)[0] / optimized.objective[1],
                rate.sum() * 5e-9,
                phasor.real,
                phasor.imag,
            ]
        )

    point = optimized.coefficients[1]
    np.testing.assert_allclose(point @ basis, optimized.rabi_rate[1], atol=1e-3)
    slopes = np.array(
        [functions(point + step) - functions(point - step) for step in 1e-5 * np.eye(6)]
    )
    along_constraints = linalg.null_space(slopes[:, 1:].T).T @ slopes[:, 0]
    assert np.linalg.norm(along_constraints) < 1e-4 * np.linalg.norm(slopes[:, 0])


def test_a_failed_solve_is_not_passed_off():
    bases = dpss_bases(500, 2e-8, 1, 3)
    table = optimize_frequencies(bases, prune_frequencies(bases, [20], 0.1, 1), [20], 1e6, 1)
    assert not table.converged[0]
    assert np.isnan(table.rabi_rate).all()
    with pytest.raises(qcns.InputError, match="probe 20"):
        table.require_finite("table.nc")


def test_the_probes_have_the_papers_numbers(paper_probes):
    robust, dpss = paper_probes["dephasing_robust"], paper_probes["dpss"]
    assert robust.root_index[0] == 159
    assert robust.concentration[9] == pytest.approx(0.904, abs=5e-4)
    assert dpss.concentration[9] == pytest.approx(0.981, abs=5e-4)
    assert robust.dephasing_dc[99] == pytest.approx(9.55e-8, rel=2e-3)
    assert max(abs(robust.net_rotation).max(), abs(dpss.net_rotation).max()) < 1e-10


def test_calibrated_probes_keep_to_the_limit_and_have_an_exact_null(paper_grid):
    rates = calibrated_probes(paper_grid).rabi_rate
    assert np.abs(rates).max() <= MAX_RABI
    assert max(qcns.dephasing_filter(rate, 1e-8, 0) for rate in rates) < 1e-20 * 1e-8


@pytest.mark.slow
def test_the_highest_calibrated_frequency_is_named(paper_grid):
    assert len(calibrated_probes(dataclasses.replace(paper_grid, frequencies=207)).probe) == 207
    with pytest.raises(qcns.InputError, match=r"highest possible frequency is 2\.07 MHz"):
        calibrated_probes(dataclasses.replace(paper_grid, frequencies=208))
