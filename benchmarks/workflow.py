"""The whole workflow: its cost, its use of cores, and how it scales."""

import csv
import functools
import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import peers
from benchmarks.measuring import Row, Usage, at_least, require_agreement, run_workflow
from benchmarks.propagation import time_peer
from qcns.config.loading import load_settings
from qcns.datasets.settings import merged
from qcns.datasets.survival import Survival
from qcns.pipeline.plan import Plan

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
    yield at_least(22, "The whole reproduction", ours, against, theirs / one.cpu)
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
    """One scenario from its waveforms to its spectrum or its terms, and ten optimised waveforms."""
    spectrum, optimized = f"results/spectra/{_SCENARIO}.nc", "results/waveforms/optimized.nc"
    terms, few = "results/terms/dephasing_robust/dephasing.nc", {"frequencies": 10}
    one_t2 = {"simulation": {"realizations": 4, "t2_us": [4], "combined": {"t2_us": []}}}
    cases: list[tuple[str, str, str, dict[str, Any]]] = [
        (
            "A spectrum at 10× the realisations",
            spectrum,
            "",
            {"simulation": {"realizations": 10_240}},
        ),
        (
            "A spectrum at 10× the samples",
            spectrum,
            "",
            {"probes": {"samples": 100_000, "dt_ns": 1}},
        ),
        ("A spectrum at 10× the probes and bins", spectrum, "", {"probes": {"frequencies": 2000}}),
        ("Its reconstruction alone", spectrum, "spectra", {"probes": {"frequencies": 2000}}),
        ("The terms of probes 10× as long", terms, "terms", {"probes": {"samples": 100_000}}),
        (
            "Optimisation at 10× the samples",
            optimized,
            "",
            {"optimization": {"samples": 200_000, "dt_ns": 0.5}},
        ),
    ]
    for work, target, jobs, change in cases:
        base = {"optimization": few} | (one_t2 if target == terms else {})
        (before, small), (after, large) = (
            _job_costs(target, json.dumps(x)) for x in (base, merged(base, change))
        )
        times = [
            sum(s for path, s in costs.items() if path.startswith(jobs))
            for costs in (before, after)
        ]
        ours, against = (
            f"{times[1]:.1f} s, {large.peak_mb:.0f} MB",
            f"at 1×: {times[0]:.1f} s, {small.peak_mb:.0f} MB",
        )
        ratio = times[1] / times[0]
        yield Row(
            work, ours, against, ratio, "< 20×, 2 GB", ratio < 20 and large.peak_mb < _MOST_MB
        )


@functools.cache
def _job_costs(target: str, config: str) -> tuple[dict[str, float], Usage]:
    """The seconds of each job, as its own benchmark file records them."""
    with tempfile.TemporaryDirectory() as name:
        usage = run_workflow(Path(name), json.loads(config), target, "--cores", "1")
        folder = Path(name, "results/benchmarks")
        rows = {
            x: next(csv.DictReader(x.read_text().splitlines(), delimiter="\t"))
            for x in folder.rglob("*.tsv")
        }
        return {str(path.relative_to(folder)): float(row["s"]) for path, row in rows.items()}, usage
