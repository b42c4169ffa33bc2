"""Optimised waveforms for a batch of frequencies."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qcns.arrays import Array
from qcns.datasets.settings import Settings
from qcns.datasets.waveforms import OptimizedTable
from qcns.design.bases import Bases, dpss_bases
from qcns.design.constraints import Constraints, prune_frequencies
from qcns.design.failures import warn_of_failures
from qcns.design.objective import DephasingObjective
from qcns.design.probes import ProbeGrid
from qcns.design.solver import CentredProblem, Solution, WaveformProblem
from qcns.design.starts import is_minimum, solve_from_random_start
from qcns.design.waveforms import tabulate
from qcns.progress import with_progress

# Where a solution exists, most random starts find one. Where none does, each start is wasted.
_RANDOM_STARTS = 4


def optimize_frequencies(
    bases: Bases,
    constraints: Constraints,
    probes: Sequence[int],
    max_rabi: float,
    nw: float,
    seed: int = 1,
) -> OptimizedTable:
    """Optimise the `probes`, which `constraints` covers, under a limit of `max_rabi` rad/s.

    Where the pruned rows yield no solution, the full set takes their place, and `epsilon` is 0.
    Where that fails too, other starts are tried under the pruned rows, and `seed` draws the random
    ones. If none of them converges, `converged` is 0 and the waveform is NaN.
    """
    objective = DephasingObjective(len(bases.time), bases.dt)
    rates = []
    reports = []
    for cycles in with_progress(probes, "frequencies"):
        position = list(constraints.probe).index(cycles)
        problem = WaveformProblem(bases, cycles, max_rabi, objective)
        pruned = constraints.rows(position) @ problem.to_coefficients
        rows = pruned
        epsilon = constraints.epsilon
        # Where pruning cuts off the sine, the solver would crawl for hundreds of iterations.
        solution = problem.solve(rows, most_iterations=100)
        if not solution.converged:
            solution, rows = problem.solve_unpruned()
            epsilon = 0.0
        # A limit that excludes the sine leaves next to nothing for other starts to find.
        if not solution.converged and np.abs(problem.sine).max() <= max_rabi:
            problem = CentredProblem(bases, cycles, max_rabi, objective)
            if found := _solve_from_other_starts(problem, pruned, seed, cycles):
                solution = found
                rows = pruned
                epsilon = constraints.epsilon
        point = solution.point if solution.converged else np.nan * solution.point
        rate = problem.waveform(point)
        value = objective(rate)[0]
        rates.append(rate)
        reports.append(
            {
                "coefficients": problem.to_coefficients @ point,
                "converged": solution.converged,
                "solver_status": solution.status,
                "iterations": solution.iterations,
                "feasibility_residual": solution.feasibility_residual,
                "optimality_residual": solution.optimality_residual,
                "curvature": problem.curvature(point, rows) if solution.converged else np.nan,
                "epsilon": epsilon,
                "objective": value,
                "objective_ratio": value / problem.sine_objective,
                "sine_distance": np.linalg.norm(rate - problem.sine) / np.linalg.norm(problem.sine),
            }
        )
    probe = np.array(probes)
    frequency = probe / (bases.dt * len(bases.time))
    table = tabulate(np.array(rates), bases.dt, frequency, nw=nw, probe=probe)
    columns: dict[str, Any] = {
        name: np.array([report[name] for report in reports]) for name in reports[0]
    }
    return OptimizedTable(**vars(table), **columns)


def _solve_from_other_starts(
    problem: CentredProblem, rows: Array, seed: int, cycles: int
) -> Solution | None:
    """The first minimum that is found, from the sine once more and then from random starts.

    With many orders, the lowest frequencies slide far from the sine. The centred form of the null
    can follow them there. If no start ends on a minimum, the first stationary point is returned.
    """
    stationary = None
    for start in range(_RANDOM_STARTS + 1):
        if start == 0:
            solution = problem.solve(rows)
        else:
            solution = solve_from_random_start(problem, rows, seed, cycles, start)
        if not solution.converged:
            continue
        if is_minimum(solution, problem.curvature(solution.point, rows)):
            return solution
        stationary = stationary or solution
    return stationary


def optimized_from_settings(settings: Settings) -> OptimizedTable:
    """The whole table in one process, where the workflow takes a job for each batch."""
    chosen = settings["optimization"]
    grid = ProbeGrid.from_settings(chosen)
    bases = dpss_bases(grid.samples, grid.dt, grid.nw, chosen["orders"])
    probes = range(1, grid.frequencies + 1)
    seed = settings["seed"]
    constraints = prune_frequencies(bases, probes, chosen["epsilon"], seed)
    table = optimize_frequencies(bases, constraints, probes, grid.max_rabi, grid.nw, seed)
    warn_of_failures(table, chosen["max_rabi_mhz"])
    return table.made_with(settings)
