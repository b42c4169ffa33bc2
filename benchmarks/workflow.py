"""The whole workflow: its cost, its use of cores, and how it scales."""

import csv
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import peers
from benchmarks.measuring import Row, Usage, at_least, require_agreement, run_workflow
from benchmarks.propagation import time_peer
from qcns.config.loading import load_settings
from qcns.pipeline.plan import Plan
from qcns.simulation.survival import Survival

_SCENARIO = "dephasing_robust/t2_4"
_MOST_MB = 2000


def reproduction_rows() -> Iterator[Row]:
    plan = Plan(load_settings())
    probes, realizations = plan.settings["probes"], plan.settings["simulation"]["realizations"]
    trajectories = (
        len(plan.families) * len(plan.all_scenarios) * probes["frequencies"] * realizations
    )
    with tempfile.TemporaryDirectory() as name:
        folders = [Path(name, "one core"), Path(name, "two cores")]
        steps = _peer_steps(realizations)
        one, two = (run_workflow(f, {}, "--cores", str(n)) for n, f in enumerate(folders, 1))
        steps += _peer_steps(realizations)
        found = (Survival.load(f / f"results/survival/{_SCENARIO}.nc").survival for f in folders)
        require_agreement("itself on two cores", *found, 0)
    theirs = float(np.mean(steps)) * trajectories * probes["samples"]
    ours = f"{one.cpu:.0f} s of CPU, at most {one.peak_mb:.0f} MB"
    against = (
        f"NumPy on its trajectories alone: {theirs:,.0f} s, from {len(steps) * realizations:,}"
    )
    yield at_least(15, "The whole reproduction", ours, against, theirs / one.cpu)
    yield at_least(
        1.7,
        "The same on two cores",
        f"{two.wall:.0f} s",
        f"one core: {one.wall:.0f} s",
        one.wall / two.wall,
    )


def _peer_steps(realizations: int) -> list[float]:
    """Single timings, to be averaged, since the long run does not get the best of several."""
    return [time_peer(peers.numpy_propagate, realizations, repeats=1)[0] for _ in range(15)]


def planning_rows() -> Iterator[Row]:
    sweep = {"simulation": {"detunings_rad_per_us": [n / 5000 for n in range(1, 991)]}}
    with tempfile.TemporaryDirectory() as name:
        default, large = (
            min(run_workflow(Path(name), config, "--dry-run").wall for _ in range(3))
            for config in ({}, sweep)
        )
    ratio = large / default
    yield Row(
        "Plan 1,000 scenarios",
        f"{large:.1f} s",
        f"the default 20: {default:.1f} s",
        ratio,
        "< 5×",
        ratio < 5,
    )


def scaling_rows() -> Iterator[Row]:
    """One scenario from its waveforms to its spectrum, and ten optimised waveforms."""
    spectrum, optimized = f"results/spectra/{_SCENARIO}.nc", "results/waveforms/optimized.nc"
    few = {"frequencies": 10}
    cases: list[tuple[str, str, dict[str, Any]]] = [
        ("realisations", spectrum, {"simulation": {"realizations": 10_240}}),
        ("samples", spectrum, {"probes": {"samples": 100_000, "dt_ns": 1}}),
        ("frequencies", spectrum, {"probes": {"frequencies": 2000}}),
        ("samples", optimized, {"optimization": {**few, "samples": 200_000, "dt_ns": 0.5}}),
    ]
    baselines = {
        target: _job_cost(target, {"optimization": few}) for target in (spectrum, optimized)
    }
    for size, target, config in cases:
        (base, base_usage), (seconds, usage) = baselines[target], _job_cost(target, config)
        yield Row(
            f"{'A spectrum' if target == spectrum else 'Optimisation'} at 10× the {size}",
            f"{seconds:.0f} s, {usage.peak_mb:.0f} MB",
            f"at 1×: {base:.1f} s, {base_usage.peak_mb:.0f} MB",
            seconds / base,
            "< 2 GB",
            usage.peak_mb < _MOST_MB,
        )


def _job_cost(target: str, config: dict[str, Any]) -> tuple[float, Usage]:
    """The seconds of the jobs alone, as their own benchmark files record them."""
    with tempfile.TemporaryDirectory() as name:
        usage = run_workflow(Path(name), config, target, "--cores", "1")
        files = Path(name, "results/benchmarks").rglob("*.tsv")
        tables = (csv.DictReader(file.read_text().splitlines(), delimiter="\t") for file in files)
        return sum(float(row["s"]) for table in tables for row in table), usage
