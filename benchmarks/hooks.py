"""Measure what the two hooks into Snakemake's private parts save: CPU time, and printed lines."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import Row, at_least, metered

_JOBS = 1200  # of a sweep with a few hundred scenarios
# The least gains that are taken to justify a hook into private parts.
_CPU_TARGET = 1.5
_LINES_TARGET = 5
_SLOWER_TIMER = ("--max-jobs-per-timespan", "1000/10s")  # the default is 100/1s
_SMALL_CONFIG = Path(__file__).parents[1] / "tests/small.yaml"
_SNAKEFILE = """
from qcns.pipeline.waking import keep_one_timer
rule all:
    input: expand("{{n}}.done", n=range({jobs}))
rule wait:
    output: "{{n}}.done"
    shell: "sleep 0.2; touch {{output}}"
onstart:
    {onstart}
"""


def rows() -> Iterator[Row]:
    """The benchmark's rows for the scheduler's timer and for the progress display."""
    yield from _timer_rows()
    yield _display_row()


def _timer_rows() -> Iterator[Row]:
    """Compare the CPU time of scheduling many short jobs with the timer's hook, and without it.

    The second row has Snakemake's own remedy, which is a longer time for its limit on the job rate.
    """
    with_hook = _cpu_seconds("keep_one_timer(workflow.scheduler)")
    without_hook = _cpu_seconds("pass")
    with_option = _cpu_seconds("pass", *_SLOWER_TIMER)
    work = f"Scheduling {_JOBS} short jobs, with one timer"
    ours = f"{with_hook:.0f} s of CPU"
    against = f"without: {without_hook:.0f} s"
    yield at_least(_CPU_TARGET, work, ours, against, without_hook / with_hook)
    against = f"{' '.join(_SLOWER_TIMER)}: {with_option:.0f} s"
    yield at_least(None, work, ours, against, with_option / with_hook)


def _display_row() -> Row:
    """Compare how many lines a small run prints, with the progress display and without."""
    with_hook = _printed_lines()
    without_hook = _printed_lines("--printshellcmds")  # which turns the display off
    return at_least(
        _LINES_TARGET,
        "Lines that a small run prints",
        f"{with_hook}",
        f"without the filter: {without_hook}",
        without_hook / with_hook,
    )


def _cpu_seconds(onstart: str, *options: str) -> float:
    """The CPU time of a workflow of sleeping jobs, which starts with the statement `onstart`."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "Snakefile").write_text(_SNAKEFILE.format(jobs=_JOBS, onstart=onstart))
        command = [sys.executable, "-m", "snakemake", "-c2", *options, "-q"]
        return metered(command, Path(folder)).cpu


def _printed_lines(*options: str) -> int:
    """The number of lines that `qcns run spectra` prints on the small config, with `options`."""
    command = [sys.executable, "-m", "qcns", "run", "spectra", "--configfile", str(_SMALL_CONFIG)]
    with tempfile.TemporaryDirectory() as folder:
        result = subprocess.run([*command, *options], cwd=folder, capture_output=True, check=True)
    return result.stderr.count(b"\n")
