"""Optimise probe waveforms from random starts, to see if any beats a sine under dephasing."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import fft, optimize

from qcns.arrays import Array
from qcns.datasets.minima import Minima
from qcns.design.bases import Bases
from qcns.design.constraints import Constraints
from qcns.design.objective import DephasingObjective
from qcns.design.solver import CentredProblem, Solution
from qcns.progress import with_progress

# Most starts need under 50 iterations. Those that follow a flat valley need a few hundred.
_MOST_ITERATIONS = 300
# The curvature comes from differences of gradients, whose error stays below this.
_LEAST_CURVATURE = 1e-6
# A peak of a waveform's spectrum is 1/T wide. This many lines across it find the highest one.
_LINES_PER_CYCLE = 8


def random_start(rows: Array, seed: int, cycles: int, start: int) -> Array:
    """Draw a random starting point for the optimiser, inside the region `rows`·point ≤ 1.

    `rows` is (constraint, variable). Every direction is equally likely, and so is every share of
    the way to the region's edge. A point that was uniform in the volume would nearly always be
    close to the edge, where the waveform reaches its largest allowed Rabi rate. The random numbers
    depend on the `seed`, the probe's `cycles` and the number of the `start`, so more starts leave
    the earlier ones alone.
    """
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(cycles, start)))
    direction = rng.normal(size=rows.shape[1])
    on_the_edge = direction / (rows @ direction).max()
    return rng.uniform() * on_the_edge


def solve_from_random_start(
    problem: CentredProblem, rows: Array, seed: int, cycles: int, start: int
) -> Solution:
    """Solve a waveform's optimisation `problem` from one random starting point.

    The inequalities `rows`·point ≤ 1 keep the Rabi rate under its limit. The `seed`, the probe's
    number of `cycles` and the number `start` of this try together set the random point.
    """
    point = random_start(rows, seed, cycles, start)
    return problem.solve(rows, _MOST_ITERATIONS, point)


def is_minimum(solution: Solution, curvature: float) -> bool:
    """Whether the optimiser's `solution` has converged to a true minimum, and not to a saddle.

    `curvature` is the least eigenvalue of the Hessian there, over the directions that the
    constraints allow.
    """
    return solution.converged and curvature > _LEAST_CURVATURE


def distance_from_best_sine(rabi_rate: Array) -> float:
    """How far a (time,) waveform Ω is from a pure sine: the least ‖Ω − A sin(ωt + φ)‖ / ‖Ω‖.

    The minimum is over A, ω and φ. It is 0 for any sine, and at most 1. The frequency is free
    because the DPSS basis also spans sines a little off the modulation frequency. It is sought
    around the peak of the waveform's spectrum.
    """
    samples = len(rabi_rate)
    phase_of_one_cycle = 2 * np.pi * np.arange(samples) / samples

    def squared_distance(cycles: float) -> float:
        phase = cycles * phase_of_one_cycle
        carriers = np.stack([np.cos(phase), np.sin(phase)], axis=1)
        amplitudes = np.linalg.lstsq(carriers, rabi_rate)[0]
        sine = carriers @ amplitudes
        return float(np.sum((rabi_rate - sine) ** 2) / np.sum(rabi_rate**2))

    spectrum = np.abs(fft.rfft(rabi_rate, _LINES_PER_CYCLE * samples))
    peak = spectrum.argmax() / _LINES_PER_CYCLE
    best = optimize.minimize_scalar(squared_distance, bounds=(peak - 0.5, peak + 0.5))
    return float(np.sqrt(best.fun))


def find_minima(
    bases: Bases,
    constraints: Constraints,
    probes: Sequence[int],
    max_rabi: float,
    starts: int,
    seed: int,
) -> Minima:
    """Optimise each of the `probes` from `starts` random points, and report where each ends.

    `probes` holds the probes' numbers of cycles, and a number that is given twice is solved once.
    Each waveform is a weighted sum of the `bases`, and minimises the sensitivity to 1/f dephasing.
    The inequalities in `constraints` keep its Rabi rate under `max_rabi` rad/s. `seed` sets the
    random points.
    """
    objective = DephasingObjective(len(bases.time), bases.dt)
    distinct_probes = sorted(set(probes))
    start_numbers = range(1, starts + 1)
    sines = []
    reports = []
    for cycles in distinct_probes:
        problem = CentredProblem(bases, cycles, max_rabi, objective)
        position = list(constraints.probe).index(cycles)
        rows = constraints.rows(position) @ problem.to_coefficients
        sines.append(problem.sine)
        for start in with_progress(start_numbers, f"starts of probe {cycles}"):
            solution = solve_from_random_start(problem, rows, seed, cycles, start)
            reports.append(_report(problem, rows, solution))

    columns: dict[str, Any] = {}
    for name in reports[0]:
        values = np.array([report[name] for report in reports])
        columns[name] = values.reshape(len(distinct_probes), starts, *values.shape[1:])
    return Minima(
        modulation_frequency=np.array(distinct_probes) / (bases.dt * len(bases.time)),
        start=np.array(start_numbers),
        time=bases.time,
        sine_rabi_rate=np.array(sines),
        **columns,
    )


def _report(problem: CentredProblem, rows: Array, solution: Solution) -> dict[str, Any]:
    """Collect the waveform and the diagnostics of one `solution` of an optimisation `problem`.

    The result is a dictionary of fields for `Minima`, the table of the outcomes of random starts.
    The inequalities `rows`·point ≤ 1 keep the Rabi rate under its limit.
    """
    rate = problem.waveform(solution.point)
    curvature = problem.curvature(solution.point, rows) if solution.converged else np.nan
    return {
        "rabi_rate": rate,
        "coefficients": problem.to_coefficients @ solution.point,
        "converged": solution.converged,
        "is_minimum": is_minimum(solution, curvature),
        "objective_ratio": problem.objective(solution.point)[0],
        "curvature": curvature,
        "sine_distance": distance_from_best_sine(rate),
        "solver_status": solution.status,
        "iterations": solution.iterations,
        "feasibility_residual": solution.feasibility_residual,
        "optimality_residual": solution.optimality_residual,
    }
