"""The solver's failures: the other starts that follow, and the advice that cures them."""

import dataclasses
import warnings

import numpy as np
import pytest

import qcns
from qcns.design.bases import dpss_bases
from qcns.design.constraints import prune_frequencies
from qcns.design.failures import warn_of_failures
from qcns.design.optimization import optimize_frequencies
from qcns.design.solver import WaveformProblem
from qcns.design.starts import find_minima
from qcns.errors import InputWarning
from tests.design.small_problem import MAX_RABI, PROBES, SEED


@pytest.mark.parametrize("orders", [4, 5])
def test_other_starts_solve_the_first_frequency_with_more_orders(orders):
    bases = dpss_bases(2000, 5e-8, 1, orders)
    table = optimize_frequencies(bases, prune_frequencies(bases, [1], 0.1, SEED), [1], MAX_RABI, 1)
    assert table.converged[0]
    assert table.curvature[0] > 0
    assert table.objective_ratio[0] < 1
    assert np.abs(table.rabi_rate).max() <= MAX_RABI
    assert qcns.dephasing_filter(table.rabi_rate[0], 5e-8, 0) < 1e-16 * table.duration**2


def test_a_solver_that_runs_away_is_a_failure_like_any_other():
    bases = dpss_bases(16, 5e-8, 4, 2)
    constraints = prune_frequencies(bases, [3], 0.1, SEED)
    table = optimize_frequencies(bases, constraints, [3], 10939.266387584219, 4)
    assert not table.converged[0]


def test_random_starts_follow_if_the_sine_fails_in_every_form(monkeypatch, bases, constraints):
    solve = WaveformProblem.solve

    def cut_short_from_the_sine(problem, rows, most_iterations=500, start=None):
        return solve(problem, rows, 1 if start is None else most_iterations, start)

    monkeypatch.setattr(WaveformProblem, "solve", cut_short_from_the_sine)
    table = optimize_frequencies(bases, constraints, PROBES[:1], MAX_RABI, 1, SEED)
    first = find_minima(bases, constraints, PROBES[:1], MAX_RABI, 1, SEED)
    assert table.converged[0]
    np.testing.assert_array_equal(table.rabi_rate[0], first.rabi_rate[0, 0])


@pytest.mark.parametrize(
    ("settings", "advice", "cure"),
    [
        ({"max_rabi_mhz": 0.6}, r"max_rabi_mhz to 0\.8\.", {"max_rabi_mhz": 0.8}),
        ({"max_rabi_mhz": 0.6}, "frequencies to 2", {"frequencies": 2}),
        ({"orders": 1}, r"Raise optimization\.orders", {"orders": 2}),
    ],
)
def test_the_advice_after_a_failure_cures_it(settings, advice, cure):
    settings = {"samples": 200, "dt_ns": 50, "frequencies": 3} | settings
    with pytest.warns(InputWarning, match=f"no optimum was found.*{advice}"):
        qcns.probes("optimized", **settings)
    with warnings.catch_warnings(action="error"):
        assert qcns.probes("optimized", **settings | cure).converged.all()


@pytest.mark.parametrize(
    ("orders", "cycles", "advice"),
    [
        (3, 90, r"2\.22 steps in a cycle: multiply optimization\.samples by 5"),
        (3, 2, "Try another optimization.orders"),
        (4, 2, "Lower optimization.orders"),
    ],
)
def test_a_failure_far_below_the_limit_is_not_blamed_on_it(orders, cycles, advice):
    bases = dpss_bases(200, 5e-7, 1, orders)
    constraints = prune_frequencies(bases, [cycles], 0.1, SEED)
    table = optimize_frequencies(bases, constraints, [cycles], MAX_RABI, 1)
    with pytest.warns(InputWarning, match=advice):
        warn_of_failures(dataclasses.replace(table, converged=np.array([False])), 5)
