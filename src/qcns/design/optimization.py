"""Find the drive waveform that is least sensitive to dephasing, for each frequency to probe."""

from collections.abc import Sequence
from dataclasses import dataclass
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
# The first attempt stops after this many iterations. Where pruning cuts off the sine, the solver
# would crawl for hundreds.
_MOST_PRUNED_ITERATIONS = 100


@dataclass(frozen=True)
class _Attempt:
    """The result of one try to find the probe waveform that is least sensitive to dephasing.

    `problem` is what was solved, and `solution` is where the solver stopped. The inequalities
    `rows`·x ≤ 1 on the solver's variables x limit the Rabi rate. `epsilon` is the tolerance with
    which nearly redundant ones were dropped, or 0 if none were.
    """

    problem: WaveformProblem
    solution: Solution
    rows: Array
    epsilon: float


def optimize_frequencies(
    bases: Bases,
    constraints: Constraints,
    probes: Sequence[int],
    max_rabi: float,
    nw: float,
    seed: int = 1,
) -> OptimizedTable:
    """Find the waveform least sensitive to dephasing for each of the `probes`, by their numbers.

    Probe m makes m cycles, and is a weighted sum of the `bases`, which have the time–bandwidth
    product `nw`. `constraints` holds a reduced set of the inequalities that keep each probe's Rabi
    rate under `max_rabi` rad/s. Where that set yields no solution, the full set takes its place,
    and `epsilon` is 0 in the returned table. Where that fails too, other starting points are tried
    under the reduced set, and `seed` draws the random ones. If none converges, `converged` is 0 and
    the waveform is NaN.
    """
    objective = DephasingObjective(len(bases.time), bases.dt)
    reports = []
    for cycles in with_progress(probes, "frequencies"):
        attempt = _optimize_probe(bases, constraints, cycles, max_rabi, objective, seed)
        reports.append(_report(attempt, objective))

    columns: dict[str, Any] = {}
    for name in reports[0]:
        columns[name] = np.array([report[name] for report in reports])
    rabi_rate = columns.pop("rabi_rate")
    probe = np.array(probes)
    frequency = probe / (bases.dt * len(bases.time))
    table = tabulate(rabi_rate, bases.dt, frequency, nw=nw, probe=probe)
    return OptimizedTable(**vars(table), **columns)


def _optimize_probe(
    bases: Bases,
    constraints: Constraints,
    cycles: int,
    max_rabi: float,
    objective: DephasingObjective,
    seed: int,
) -> _Attempt:
    """Optimise one probe's waveform, with up to three tries, and return the first that converges.

    The waveform has `cycles` periods, is a weighted sum of the `bases`, and minimises the
    `objective`, which is its sensitivity to dephasing. Its Rabi rate stays under `max_rabi` rad/s.
    The first try enforces that limit by the reduced set of inequalities in `constraints`, and the
    second at every sample. The third starts from other points, which `seed` draws. If none
    converges, the second is returned.
    """
    problem = WaveformProblem(bases, cycles, max_rabi, objective)
    position = list(constraints.probe).index(cycles)
    pruned_rows = constraints.rows(position) @ problem.to_coefficients
    solution = problem.solve(pruned_rows, most_iterations=_MOST_PRUNED_ITERATIONS)
    if solution.converged:
        return _Attempt(problem, solution, pruned_rows, constraints.epsilon)

    solution, rows = problem.solve_unpruned()
    # A limit that excludes the sine leaves next to nothing for other starts to find.
    sine_fits = np.abs(problem.sine).max() <= max_rabi
    if not solution.converged and sine_fits:
        centred = CentredProblem(bases, cycles, max_rabi, objective)
        other_solution = _solve_from_other_starts(centred, pruned_rows, seed, cycles)
        if other_solution is not None:
            return _Attempt(centred, other_solution, pruned_rows, constraints.epsilon)
    return _Attempt(problem, solution, rows, epsilon=0.0)


def _report(attempt: _Attempt, objective: DephasingObjective) -> dict[str, Any]:
    """Collect an optimised waveform and the solver's diagnostics in a dictionary, for one probe.

    `attempt` is the outcome of the optimisation, and `objective` computes a waveform's sensitivity
    to dephasing. The keys are the variables of `OptimizedTable`. If the attempt did not converge,
    the waveform and all that follows from it are NaN.
    """
    problem = attempt.problem
    solution = attempt.solution
    if solution.converged:
        point = solution.point
        curvature = problem.curvature(point, attempt.rows)
    else:
        point = np.nan * solution.point
        curvature = np.nan
    rabi_rate = problem.waveform(point)
    overlap, _ = objective(rabi_rate)
    return {
        "rabi_rate": rabi_rate,
        "coefficients": problem.to_coefficients @ point,
        "converged": solution.converged,
        "solver_status": solution.status,
        "iterations": solution.iterations,
        "feasibility_residual": solution.feasibility_residual,
        "optimality_residual": solution.optimality_residual,
        "curvature": curvature,
        "epsilon": attempt.epsilon,
        "objective": overlap,
        "objective_ratio": overlap / problem.sine_objective,
        "sine_distance": np.linalg.norm(rabi_rate - problem.sine) / np.linalg.norm(problem.sine),
    }


def _solve_from_other_starts(
    problem: CentredProblem, rows: Array, seed: int, cycles: int
) -> Solution | None:
    """Retry a waveform's optimisation from a sine wave and then from random starting points.

    The best waveform of a low frequency can be far from a sine, and the `problem` is written in a
    form that still converges there. The inequalities `rows`·point ≤ 1 keep the Rabi rate under its
    limit. The `seed` and the probe's number of `cycles` set the random points. Returns the first
    solution that is a minimum, or else the first stationary point, or None if there is neither.
    """
    first_stationary = None
    for start in range(_RANDOM_STARTS + 1):
        if start == 0:
            solution = problem.solve(rows)
        else:
            solution = solve_from_random_start(problem, rows, seed, cycles, start)
        if not solution.converged:
            continue
        if is_minimum(solution, problem.curvature(solution.point, rows)):
            return solution
        if first_stationary is None:
            first_stationary = solution
    return first_stationary


def optimized_from_settings(settings: Settings) -> OptimizedTable:
    """Build the optimised probes that the config's section `optimization` describes.

    Each probe is the waveform that is least sensitive to dephasing, under a limit on its Rabi rate.
    This call does all the work in one process, where the Snakemake workflow has a separate job for
    each batch of probes.
    """
    section = settings["optimization"]
    grid = ProbeGrid.from_settings(section)
    bases = dpss_bases(grid.samples, grid.dt, grid.nw, section["orders"])
    probes = range(1, grid.frequencies + 1)
    seed = settings["seed"]
    constraints = prune_frequencies(bases, probes, section["epsilon"], seed)
    table = optimize_frequencies(bases, constraints, probes, grid.max_rabi, grid.nw, seed)
    warn_of_failures(table, section["max_rabi_mhz"])
    return table.made_with(settings)
