"""Each rule at ten times the paper's size: how its CPU time grows, and what it asks of a queue."""

import json
import math
import os
import shutil
import statistics
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

from benchmarks.measuring import Row, run_workflow
from qcns.datasets.settings import merged

Config = dict[str, Any]
Runner = Callable[[Path, Config], None]  # runs some rules in a folder

_MOST_GROWTH = 13
_WRAPPERS = 2  # Snakemake's Slurm plugin starts one Snakemake for the job, and one for its step
_COUNTS = "results/survival/dephasing_robust/detuning_0.01.nc"

# A job does not depend on how many scenarios there are, so one of each kind stands for all.
_PAPER: Config = {
    "simulation": {"detunings_rad_per_us": [0.01], "t2_us": [4], "combined": {"t2_us": []}}
}
_LONGER: Config = {"probes": {"samples": 100_000}, "optimization": {"samples": 200_000}}
_SIZES: dict[str, Config] = {
    "10× the samples, in longer probes": _LONGER,
    "10× the samples, in shorter steps": merged(
        _LONGER, {"probes": {"dt_ns": 1}, "optimization": {"dt_ns": 0.5}}
    ),
    "10× the probes": {"probes": {"frequencies": 2000}},
    "10× the realisations": {"simulation": {"realizations": 10_240}},
}
_WIDE_SIZE = "10× the samples, with noise up to Nyquist"
_WIDE_BAND: Config = {
    "probes": {"families": ["dephasing_robust"]},
    "amplitude_noise": [{"model": "flat", "level_per_hz": 1.04e-11, "cutoff_mhz": 50}],
    "dephasing_noise": [{"model": "one_over_f", "low_cutoff_mhz": 0.01, "cutoff_mhz": 50}],
    "simulation": {"realizations": 128},
}
# The further growth that the mathematics demands; docs/performance.md says why.
_FASTER_THAN_LINEAR = {
    ("fit_measured", "10× the probes"): 10,  # the square of the probes
    ("simulate", _WIDE_SIZE): math.log(17 * 100_000) / math.log(17 * 10_000),  # FFTs of 17N points
}


@dataclass(frozen=True)
class JobUsage:
    """What one job took, in seconds and MB, and what it asked for.

    Each wrapper that it would have on a cluster is taken to be as large as a dry run.
    """

    cpu: float
    peak_mb: float
    asked_mb: int
    asked_minutes: int
    wrappers_mb: float


Jobs = dict[str, list[JobUsage]]  # by rule


def rows() -> Iterator[Row]:
    _jobs_of(_compile_loops, _PAPER)
    yield from _growth(_run_every_rule, _PAPER, _SIZES)
    yield from _growth(_run_terms, merged(_PAPER, _WIDE_BAND), {_WIDE_SIZE: _LONGER})


def _growth(run: Runner, config: Config, sizes: dict[str, Config]) -> Iterator[Row]:
    """Each size against the `config` as it is, run before and after: a machine's speed drifts."""
    before = _jobs_of(run, config)
    for size, change in sizes.items():
        large = _jobs_of(run, merged(config, change))
        after = _jobs_of(run, config)
        yield from _compared(size, large, [before, after])
        before = after


def _compared(size: str, large: Jobs, small_runs: list[Jobs]) -> Iterator[Row]:
    """A row for each rule, with the CPU time of all its jobs and the peak of its largest."""
    for rule, jobs in sorted(large.items()):
        cpu = sum(job.cpu for job in jobs)
        small_cpu = statistics.mean(sum(job.cpu for job in run[rule]) for run in small_runs)
        longest = max(job.cpu for job in jobs)
        largest = max(jobs, key=lambda job: job.peak_mb)
        peak_mb, wrappers_mb = largest.peak_mb, largest.wrappers_mb
        asked_mb, asked_minutes = largest.asked_mb, largest.asked_minutes
        is_covered = peak_mb + wrappers_mb <= asked_mb and longest <= 60 * asked_minutes
        most_growth = _MOST_GROWTH * _FASTER_THAN_LINEAR.get((rule, size), 1)
        yield Row(
            f"`{rule}` at {size}",
            f"{cpu:.1f} s, {peak_mb:.0f} MB and {wrappers_mb:.0f} MB of Snakemake",
            f"at 1×: {small_cpu:.1f} s; a job asks for {asked_minutes} min, {asked_mb} MB",
            cpu / small_cpu,
            f"≤ {most_growth:.3g}×, within the request",
            is_covered and cpu <= most_growth * small_cpu,
        )


def _jobs_of(run: Runner, config: Config) -> Jobs:
    """The usage of each job that `run` starts in a fresh folder."""
    with tempfile.TemporaryDirectory() as name:
        reports = Path(name, "reports.jsonl")
        meter = Path(__file__).with_name("job_meter")
        with mock.patch.dict(os.environ, PYTHONPATH=str(meter), QCNS_JOB_REPORTS=str(reports)):
            run(Path(name), config)
        return _read_reports(reports)


def _read_reports(path: Path) -> Jobs:
    jobs = defaultdict(list)
    wrappers_mb = 0.0
    for line in path.read_text().splitlines():
        report = json.loads(line)
        if rule := report.pop("rule"):
            jobs[rule].append(JobUsage(**report, wrappers_mb=wrappers_mb))
        else:
            wrappers_mb = _WRAPPERS * report["peak_mb"]
    return dict(jobs)


def _compile_loops(folder: Path, config: Config) -> None:
    """Fill Numba's cache, or the compiler's time would flatter the first ratios."""
    few = merged(config, {"probes": {"frequencies": 4}, "optimization": {"frequencies": 4}})
    run_workflow(folder, few, "survival", "optimization", "--cores", "1")


def _run(folder: Path, config: Config, *targets: str) -> None:
    """Run the jobs one at a time, after a dry run that shows the size of their wrappers."""
    run_workflow(folder, config, *targets, "--dry-run")
    run_workflow(folder, config, *targets, "--cores", "1")


def _run_terms(folder: Path, config: Config) -> None:
    _run(folder, config, "results/terms/dephasing_robust/dephasing.nc")


def _run_every_rule(folder: Path, config: Config) -> None:
    _run(folder, config)
    _run(folder, merged(config, {"simulation": {"shots": 10_000}}), _COUNTS)
    _run_lab(folder, config)


def _run_lab(folder: Path, config: Config) -> None:
    """A lab's rules, with the probes and the counts that the paper's rules have left."""
    shutil.copy(folder / _COUNTS, folder / "counts.nc")
    shutil.copy(folder / "results/waveforms/dephasing_robust.nc", folder / "played.nc")
    (folder / "pi.csv").write_text("time (us),rabi_rate (MHz)\n0,0.5\n0.5,0.5\n")
    start = {"model": "flat", "cutoff_mhz": 2}
    measurement = {"waveforms": "played.nc", "counts": "counts.nc", "fit": start, "gates": "pi.csv"}
    lab = {
        "probes": {"files": {"own": "played.nc"}, "families": ["own"]},
        "measurements": {"lab": measurement},
    }
    _run(folder, merged(config, lab), "waveforms", "measured", "budgets")
