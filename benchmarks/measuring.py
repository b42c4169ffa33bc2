"""Timers, and the rows of the report."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from qcns.arrays import Array

T = TypeVar("T")


@dataclass(frozen=True)
class Row:
    """`met` is None where there is no target."""

    work: str
    ours: str
    against: str
    ratio: float
    target: str = ""
    met: bool | None = None

    def __str__(self) -> str:
        ratio = f"{float(f'{self.ratio:.3g}'):,g}×"
        verdict = {True: ": met", False: ": MISSED", None: ""}[self.met]
        return f"| {self.work} | {self.ours} | {self.against} | {ratio} | {self.target}{verdict} |"


def at_least(target: float | None, work: str, ours: str, against: str, ratio: float) -> Row:
    if target is None:
        return Row(work, ours, against, ratio)
    return Row(work, ours, against, ratio, f"≥ {target:,g}×", bool(ratio >= target))


def at_most(target: float, work: str, ours: str, against: str, ratio: float) -> Row:
    return Row(work, ours, against, ratio, f"≤ {target:g}×", bool(ratio <= target))


def fastest(work: Callable[[], T], repeats: int) -> tuple[float, T]:
    """The least CPU time of several calls, since other load only adds to it, and the result."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        result = work()
        times.append(time.process_time() - started)
    return min(times), result


def require_agreement(name: str, ours: Array, theirs: Array, tolerance: float) -> None:
    """Stop, unless the answers agree to `tolerance` of the largest."""
    if (
        ours.shape != theirs.shape
        or not np.abs(ours - theirs).max() <= tolerance * np.abs(theirs).max()
    ):
        sys.exit(f"qcns and {name} disagree by more than {tolerance:g}, so no ratio is reported.")


@dataclass(frozen=True)
class Usage:
    """What a command and all its children took, and the memory of the largest process."""

    wall: float
    cpu: float
    peak_mb: float


# A process starts with its parent's peak memory, so a small one stands between this and the run.
_METER = """
import resource, subprocess, sys
code = subprocess.call(sys.argv[1:], stdout=sys.stderr)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(code)
"""


def run_workflow(folder: Path, config: dict[str, Any], *arguments: str) -> Usage:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.yaml").write_text(json.dumps(config))
    return metered([sys.executable, "-m", "qcns", "run", *arguments], folder)


def metered(
    words: list[str], folder: Path | None = None, variables: dict[str, str] | None = None
) -> Usage:
    command = [sys.executable, "-c", _METER, *words]
    started = time.monotonic()
    result = subprocess.run(
        command, cwd=folder, env=variables, capture_output=True, text=True, check=False
    )
    wall = time.monotonic() - started
    if result.returncode:
        sys.exit(f"The command failed:\n{result.stderr[-3000:]}")
    cpu, peak = map(float, result.stdout.split())
    return Usage(wall, cpu, peak / (1e6 if sys.platform == "darwin" else 1e3))
