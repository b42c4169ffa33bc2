"""The minima from random starts, judged by a second implementation of the paper's problem."""

import numpy as np
import pytest
from scipy import integrate, linalg, optimize

from qcns.datasets.minima import Minima
from qcns.design.bases import dpss_bases
from qcns.design.constraints import prune_frequencies
from qcns.design.objective import DephasingObjective
from qcns.design.optimization import optimize_frequencies
from qcns.design.solver import CentredProblem
from qcns.design.starts import distance_from_best_sine, find_minima, is_minimum, random_start
from qcns.paper.figures.minima import draw_minima
from qcns.plotting.style import draw_to
from tests.design.small_problem import DT, MAX_RABI, PROBES, SAMPLES, SEED

NODES, WEIGHTS = np.polynomial.legendre.leggauss(4)


@pytest.fixture(scope="module")
def minima(bases, constraints):
    return find_minima(bases, constraints, PROBES, MAX_RABI, 8, SEED)


@pytest.fixture(scope="module")
def kernel():
    """The matrix of (1/π) ∫ cos ω(t − t′) / (ω + δω) dω by quadrature, with time in steps."""
    regularization = 0.01 * 2 * np.pi / SAMPLES

    def weight(omega):
        return 1 / (np.pi * (omega + regularization))

    lags = range(SAMPLES)
    column = [integrate.quad(weight, 0, np.pi, weight="cos", wvar=lag)[0] for lag in lags]
    return linalg.toeplitz(column)


def objective_of(rate, kernel):
    angle = (np.cumsum(rate) - rate / 2) * DT
    return np.cos(angle) @ kernel @ np.cos(angle) + np.sin(angle) @ kernel @ np.sin(angle)


def equalities_of(rate):
    """The net rotation, and the mean of e^(iΘ) from Gauss nodes within each step."""
    angle = (np.cumsum(rate) - np.outer((1 - NODES) / 2, rate)) * DT
    phasor = (WEIGHTS / 2 @ np.exp(1j * angle)).mean()
    return np.array([rate.sum() * DT, phasor.real, phasor.imag])


def changes_nearby(coefficients, basis, rows, kernel):
    """The objective's relative rise over the squared distance, at random feasible points nearby.

    The points are at a fixed distance, and each is drawn near the lowest so far, to find even a
    narrow way down. Each point is put back on the equalities by a root finder. If it then
    breaks the Rabi limit, it is put back on the rows that it breaks, too.
    """
    rng = np.random.default_rng(0)
    size = np.linalg.norm(coefficients)
    here = objective_of(coefficients @ basis, kernel)

    def restored(point, held):
        def residuals(x):
            return np.append(equalities_of(x @ basis), rows[held] @ x - 1)

        for _ in range(12):  # Newton's method, with the shortest step
            if np.abs(residuals(point)).max() < 1e-13:
                return point
            slopes = optimize.approx_fprime(point, residuals, 1e-8 * size)
            point = point - np.linalg.lstsq(slopes, residuals(point))[0]
        return None

    changes = []
    lowest = np.zeros(len(coefficients))
    for spread in np.geomspace(1, 0.03, 80):
        direction = lowest + spread * rng.normal(size=len(coefficients))
        point = restored(coefficients + 1e-3 * size * direction / np.linalg.norm(direction), [])
        if point is not None and (rows @ point).max() > 1:
            point = restored(point, rows @ point > 1)
        if point is None or (rows @ point).max() > 1 + 1e-12:
            continue
        distance = np.linalg.norm(point - coefficients) / size
        if distance < 1e-6:  # the solution is a corner, and the point has returned to it
            continue
        changes.append((objective_of(point @ basis, kernel) / here - 1) / distance**2)
        if changes[-1] == min(changes):
            lowest = (point - coefficients) / (size * distance)
    return np.array(changes)


def test_most_starts_converge_and_some_beat_the_sine(minima):
    assert minima.converged.mean() > 0.7
    assert minima.objective_ratio[0, minima.is_minimum[0]].min() < 0.8


def test_each_converged_start_meets_the_constraints(minima, bases, constraints):
    for row, column in np.argwhere(minima.converged):
        rate = minima.rabi_rate[row, column]
        coefficients = minima.coefficients[row, column]
        basis = MAX_RABI * bases.modulated(PROBES[row])
        np.testing.assert_allclose(coefficients @ basis, rate, atol=1e-9 * MAX_RABI)
        assert np.abs(equalities_of(rate)).max() < 1e-9
        assert np.abs(rate).max() <= MAX_RABI
        assert (constraints.rows(row) @ coefficients).max() < 1 + 1e-9


def test_every_start_has_its_objective_over_the_sines(minima, kernel):
    for row, cycles in enumerate(PROBES):
        modulation = 2 * np.pi * cycles / (SAMPLES * DT)
        sine = 2.4048255577 * modulation * np.sin(modulation * minima.time)
        np.testing.assert_allclose(minima.sine_rabi_rate[row], sine, atol=1e-9 * MAX_RABI)
        values = np.array([objective_of(rate, kernel) for rate in minima.rabi_rate[row]])
        ratios = values / objective_of(sine, kernel)
        np.testing.assert_allclose(minima.objective_ratio[row], ratios, rtol=1e-6)


def test_no_feasible_point_near_a_minimum_is_lower(minima, bases, constraints, kernel):
    assert minima.is_minimum.any(axis=1).all()
    for row, column in np.argwhere(minima.is_minimum):
        basis = MAX_RABI * bases.modulated(PROBES[row])
        coefficients = minima.coefficients[row, column]
        changes = changes_nearby(coefficients, basis, constraints.rows(row), kernel)
        assert len(changes) >= 10
        assert changes.min() > 0


def test_a_saddle_is_no_minimum(bases, constraints, kernel):
    """A start with the symmetry of the sine keeps it, so it can end on a saddle."""
    problem = CentredProblem(bases, PROBES[1], MAX_RABI, DephasingObjective(SAMPLES, DT))
    rows = constraints.rows(1) @ problem.to_coefficients
    solution = problem.solve(rows)
    assert solution.converged
    assert not is_minimum(solution, problem.curvature(solution.point, rows))
    basis = MAX_RABI * bases.modulated(PROBES[1])
    coefficients = problem.to_coefficients @ solution.point
    assert changes_nearby(coefficients, basis, constraints.rows(1), kernel).min() < 0


def test_a_start_depends_only_on_the_seed_the_probe_and_its_number(minima, bases, constraints):
    fewer = find_minima(bases, constraints, PROBES[1:], MAX_RABI, 2, SEED)
    np.testing.assert_array_equal(fewer.rabi_rate[0], minima.rabi_rate[1, :2])
    box = np.concatenate([np.eye(5), -np.eye(5)])
    keys = [(1, 1, 1), (2, 1, 1), (1, 2, 1), (1, 1, 2)]
    assert len({tuple(random_start(box, *key)) for key in keys}) == len(keys)


def test_the_starts_fill_the_region_and_prefer_no_direction():
    box = np.concatenate([np.eye(5), -np.eye(5)])
    points = np.array([random_start(box, SEED, 1, start) for start in range(2000)])
    reach = np.abs(points).max(axis=1)
    np.testing.assert_allclose(np.quantile(reach, [0, 0.25, 0.5, 1]), [0, 0.25, 0.5, 1], atol=0.04)
    directions = points / np.linalg.norm(points, axis=1, keepdims=True)
    np.testing.assert_allclose(directions.mean(axis=0), 0, atol=0.04)
    np.testing.assert_allclose(np.cov(directions.T), np.eye(5) / 5, atol=0.02)


def test_the_distance_from_a_sine_ignores_its_amplitude_frequency_and_phase():
    phase = 2 * np.pi * np.arange(SAMPLES) / SAMPLES
    for cycles in (0.9, 3, 10.37):
        assert distance_from_best_sine(4 * np.sin(cycles * phase + 1)) < 1e-4
    two_tones = 4 * np.sin(30 * phase) + 3 * np.cos(90 * phase)
    assert distance_from_best_sine(two_tones) == pytest.approx(3 / 5, rel=1e-3)


@pytest.mark.parametrize(
    ("samples", "orders", "probes", "max_rabi", "starts", "can_converge"),
    [
        pytest.param(200, 3, [2, 2], MAX_RABI, 10, True, id="one probe twice"),
        pytest.param(16, 8, [7, 1], MAX_RABI, 1, True, id="a tiny grid"),
        pytest.param(200, 1, [1, 30], MAX_RABI, 2, False, id="too few variables"),
        pytest.param(200, 3, [5], 1e4, 2, False, id="no feasible waveform"),
    ],
)
def test_odd_settings_are_reported_stored_and_drawn(
    tmp_path, samples, orders, probes, max_rabi, starts, can_converge
):
    bases = dpss_bases(samples, 5e-8, 1, orders)
    constraints = prune_frequencies(bases, probes, 0.1, SEED)
    find_minima(bases, constraints, probes, max_rabi, starts, SEED).save(tmp_path / "minima.nc")
    found = Minima.load(tmp_path / "minima.nc")
    assert found.rabi_rate.shape == (len(set(probes)), starts, samples)
    assert np.isfinite([found.objective_ratio, found.sine_distance]).all()
    assert can_converge or not found.converged.any()
    failed = found.converged == 0
    assert np.isnan(found.curvature[failed]).all()
    assert not found.is_minimum[failed].any()
    draw_to([tmp_path / "minima.png"], 40, draw_minima, found)
    labels = [text.get_text() for text in draw_minima(found).legends[0].get_texts()]
    assert ("Not converged" in labels) == failed.any()


class Ipopt:
    """The paper's problem in its own variables, the DPSS coefficients, for IPOPT.

    CasADi differentiates it, so no value or derivative comes from qcns.
    """

    def __init__(self, basis, rows, kernel, sine):
        import casadi

        x = casadi.MX.sym("x", len(basis))
        step_angles = basis.T * DT
        turn = casadi.DM(step_angles) @ x
        angle = casadi.DM(np.cumsum(step_angles, axis=0) - step_angles / 2) @ x
        cosine = casadi.cos(angle)
        sine_of_angle = casadi.sin(angle)
        matrix = casadi.DM(kernel / objective_of(sine, kernel))
        objective = casadi.bilin(matrix, cosine) + casadi.bilin(matrix, sine_of_angle)
        # The mean of e^(iΘ) over a step is its middle value times sinc(turn/2), here as a series.
        shrink = 1 - turn**2 / 24 + turn**4 / 1920 - turn**6 / 322560
        null = [casadi.dot(shrink, part) / SAMPLES for part in (cosine, sine_of_angle)]
        limits = casadi.DM(rows) @ x
        problem = {"x": x, "f": objective, "g": casadi.vertcat(casadi.sum1(turn), *null, limits)}
        options = {"print_level": 0, "sb": "yes", "tol": 1e-9, "max_iter": 150}
        options["mu_init"] = 1e-4  # a stronger barrier pushes it out of minima on the Rabi limit
        self._solver = casadi.nlpsol("paper", "ipopt", problem, {"ipopt": options, "print_time": 0})
        self._lower = np.append(np.zeros(3), np.full(len(rows), -np.inf))
        self._upper = np.append(np.zeros(3), np.ones(len(rows)))

    def solve(self, start):
        """The coefficients and the objective ratio where IPOPT ends, or None if it fails."""
        result = self._solver(x0=start, lbg=self._lower, ubg=self._upper)
        if not self._solver.stats()["success"]:
            return None
        return result["x"].full().ravel(), float(result["f"])


@pytest.mark.slow
@pytest.mark.parametrize("row", range(len(PROBES)))
def test_slsqp_agrees_with_ipopt(row, minima, bases, constraints, kernel):
    """From one start the two solvers may reach different minima, so each checks the other's."""
    cycles = PROBES[row]
    basis = MAX_RABI * bases.modulated(cycles)
    sine = minima.sine_rabi_rate[row]
    ipopt = Ipopt(basis, constraints.rows(row), kernel, sine)
    problem = CentredProblem(bases, cycles, MAX_RABI, DephasingObjective(SAMPLES, DT))
    rows = constraints.rows(row) @ problem.to_coefficients
    rng = np.random.default_rng(0)

    def assert_same(end, coefficients, ratio):
        assert end[1] == pytest.approx(ratio, rel=1e-6)
        assert np.linalg.norm(end[0] - coefficients) < 1e-4 * np.linalg.norm(coefficients)

    def assert_slsqp_confirms(end):
        solution = problem.solve(rows, start=np.linalg.lstsq(problem.to_coefficients, end[0])[0])
        assert is_minimum(solution, problem.curvature(solution.point, rows))
        ratio = problem.objective(solution.point)[0]
        assert_same(end, problem.to_coefficients @ solution.point, ratio)

    # From the sine, both end at one minimum. If SLSQP ends on a saddle, IPOPT may go a little on.
    table = optimize_frequencies(bases, constraints, [cycles], MAX_RABI, 1)
    from_sine = ipopt.solve(np.linalg.lstsq(basis.T, sine)[0])
    if table.curvature[0] > 0:
        assert_same(from_sine, table.coefficients[0], table.objective_ratio[0])
    else:
        assert from_sine[1] == pytest.approx(table.objective_ratio[0], rel=0.01)

    # IPOPT comes back to each of SLSQP's minima from 1% away.
    for column in np.flatnonzero(minima.is_minimum[row]):
        coefficients = minima.coefficients[row, column]
        end = ipopt.solve(coefficients * (1 + 0.01 * rng.normal(size=len(coefficients))))
        assert_same(end, coefficients, minima.objective_ratio[row, column])

    # From the random starts themselves, IPOPT ends on what qcns also takes for minima.
    starts = [random_start(rows, SEED, cycles, start) for start in minima.start]
    ends = [ipopt.solve(problem.to_coefficients @ start) for start in starts]
    found = [end for end in ends if end is not None]
    assert len(found) > len(starts) / 2
    for end in found:
        assert_slsqp_confirms(end)
