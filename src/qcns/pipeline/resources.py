"""The memory and run time that each kind of job asks a scheduler for.

Times are about ten times those of a recent server core, and both double with each retry.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from qcns.pipeline.plan import Plan

_BASE_MB = 500  # Python, its libraries, and the Snakemake that wraps a cluster job


@dataclass(frozen=True)
class Demand:
    """Each is a number, or Snakemake's function of the attempt. `runtime` is in minutes."""

    mem_mb: int | Callable[[Any, int], int]
    runtime: int | Callable[[Any, int], int]


def demands(plan: Plan, *, retries: bool) -> dict[str, Demand]:
    """The demand of each kind of job, at the sizes of this plan."""

    def amount(first: float) -> int | Callable[[Any, int], int]:
        if not retries:
            return math.ceil(first)  # a function is slow to plan with
        return lambda wildcards, attempt: math.ceil(first) * 2 ** (attempt - 1)

    return {
        kind: Demand(amount(_BASE_MB + floats * 8e-6), amount(2 + seconds / 6))
        for kind, (floats, seconds) in _work(plan).items()
    }


def _work(plan: Plan) -> dict[str, tuple[float, float]]:
    """The floats that each kind of job holds at its peak, and the seconds that it computes."""
    optimization, simulation = plan.settings["optimization"], plan.settings["simulation"]
    grids = [optimization if f == "optimized" else plan.settings["probes"] for f in plan.families]
    samples, probes = (max(grid[key] for grid in grids) for key in ("samples", "frequencies"))
    duration_us = max(grid["samples"] * grid["dt_ns"] / 1000 for grid in grids)
    table = samples * probes
    steps, orders = optimization["samples"], optimization["orders"]
    batch = min(optimization["batch_size"], optimization["frequencies"])
    optimized = steps * optimization["frequencies"]
    kept_rows = 200 * (orders / 3) ** 2 * max(1, 0.1 / optimization["epsilon"])
    files = len(plan.families) * len(plan.all_scenarios)
    return {
        "bases": (50 * steps * orders, 1e-5 * steps * orders),
        "prune": (50 * steps * orders, batch * (1e-5 * steps + 2e-5 * kept_rows**2)),
        "optimize": (steps * (100 + 20 * orders + 3 * batch), 2e-4 * batch * steps),
        "optimized": (3 * optimized, 1e-7 * optimized),
        "filters": (2 * optimized + 300 * steps, 2e-4 * steps),
        "waveforms": (3 * table + 100 * samples, 2e-6 * table),
        "simulate": (
            3 * table + 500 * samples + 5000 * probes,
            2e-9 * (table + 100 * samples) * (simulation["realizations"] / plan.parts + 100),
        ),
        "survival": (10_000 * probes, 1e-4 * probes * plan.parts),
        "spectrum": (15 * probes**2, 1e-9 * probes**3),
        "terms": (2 * table + 300 * samples, 3e-6 * samples * duration_us + 0.02 * files),
        "summary": (
            2 * (optimized + table)
            + 30 * files * probes
            + 500 * plan.settings["figures"]["dpi"] ** 2 / 8,
            5 + 0.02 * files,
        ),
        "measure": (4 * table + 15 * probes**2 + 5e7, 10 + 2e-6 * table + 1e-9 * probes**3),
    }
