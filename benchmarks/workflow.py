"""The whole workflow: its cost, its use of cores, and its planning."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import peers
from benchmarks.commits import ROOT, environment_for, export_commit
from benchmarks.measuring import Row, at_least, at_most, metered, require_agreement, run_workflow
from benchmarks.propagation import time_peer
from qcns.config.loading import load_settings
from qcns.datasets.survival import Survival
from qcns.pipeline.plan import Plan

_SCENARIO = "dephasing_robust/t2_4"
_RELEASE = "ecd4ecb"  # the last one without the random starts and the split of the errors
_ROUNDS = 2  # the first also compiles the loops, so the quicker one counts


def reproduction_rows() -> Iterator[Row]:
    plan = Plan(load_settings())
    probes = plan.settings["probes"]
    realizations = plan.settings["simulation"]["realizations"]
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


def release_rows() -> Iterator[Row]:
    """The CPU time of the default run, beside that of an earlier release. They run in turn."""
    work = "The default run"
    with tempfile.TemporaryDirectory() as name:
        release = Path(name)
        if not export_commit(_RELEASE, release):
            print(f"{work}: skipped, as this checkout lacks commit {_RELEASE}.", file=sys.stderr)
            return
        rounds = [[default_run_cpu(ROOT), default_run_cpu(release)] for _ in range(_ROUNDS)]
    now, then = np.min(rounds, axis=0)
    yield at_most(1.1, work, f"{now:.0f} s of CPU", f"{_RELEASE}: {then:.0f} s", now / then)


def default_run_cpu(checkout: Path) -> float:
    """The CPU time in s of a whole run of the default config, with the qcns of `checkout`."""
    command = [sys.executable, "-m", "qcns", "run", "--cores", "2"]
    with tempfile.TemporaryDirectory() as name:
        Path(name, "config.yaml").write_text("{}")
        return metered(command, Path(name), environment_for(checkout)).cpu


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
