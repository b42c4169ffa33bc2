"""Optimised waveforms for a batch of frequencies."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qcns.datasets.settings import Settings
from qcns.datasets.waveforms import OptimizedTable
from qcns.design.bases import Bases, dpss_bases
from qcns.design.constraints import Constraints, prune_frequencies
from qcns.design.objective import DephasingObjective
from qcns.design.probes import ProbeGrid
from qcns.design.solver import WaveformProblem
from qcns.design.waveforms import tabulate
from qcns.progress import with_progress


def optimize_frequencies(
    bases: Bases, constraints: Constraints, probes: Sequence[int], max_rabi: float, nw: float
) -> OptimizedTable:
    """Optimise the `probes`, which `constraints` covers, under a limit of `max_rabi` rad/s.

    Where the pruned rows yield no solution, the full set takes their place, and `epsilon` is 0.
    Where that fails too, `converged` is 0 and the waveform is NaN.
    """
    objective = DephasingObjective(len(bases.time), bases.dt)
    rates, reports = [], []
    for cycles in with_progress(probes, "frequencies"):
        position = list(constraints.probe).index(cycles)
        problem = WaveformProblem(bases, cycles, max_rabi, objective)
        rows, epsilon = constraints.rows(position) @ problem.to_coefficients, constraints.epsilon
        # Where pruning cuts off the sine, the solver would crawl for hundreds of iterations.
        solution = problem.solve(rows, most_iterations=100)
        if not solution.converged:
            (solution, rows), epsilon = problem.solve_unpruned(), 0.0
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


def optimized_from_settings(settings: Settings) -> OptimizedTable:
    """The whole table in one process, where the workflow takes a job for each batch."""
    chosen, grid = settings["optimization"], ProbeGrid.from_settings(settings["optimization"])
    bases = dpss_bases(grid.samples, grid.dt, grid.nw, chosen["orders"])
    probes = range(1, grid.frequencies + 1)
    constraints = prune_frequencies(bases, probes, chosen["epsilon"], settings["seed"])
    table = optimize_frequencies(bases, constraints, probes, grid.max_rabi, grid.nw)
    table.warn_of_failures()
    return table.made_with(settings)
