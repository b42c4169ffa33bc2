"""What a workflow run shows on the terminal: its progress, its warnings and its errors.

Snakemake alone prints ten times as many lines, and no estimate of the time left. So this module
filters Snakemake's private log handler. The public ways fall short: `--quiet rules` also hides the
report of a failed job, and a logger plugin must be installed and named by the user.
"""

import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tqdm import tqdm

from qcns.pipeline.runs import Runs, folder_of_job, folder_of_point
from qcns.pipeline.stages import STAGES

_BAR_FORMAT = "{percentage:3.0f}%|{bar}| {desc}, about {remaining} left"
_LINE_FORMAT = "{percentage:3.0f}% done{postfix}, about {remaining} left"
_SCRIPT_START_SECONDS = 0.4  # assumed, for the start of Python and the imports
_NO_SCRIPT_SECONDS = 0.02  # for a stamp or a target; 5,600 stamps took two minutes on two cores
_MOST_NAMED_POINTS = 20  # of one sweep, which is as many as a group of jobs may have


def show_progress(workflow: Any, runs: Runs) -> None:
    """Show a run's progress on the terminal, in place of Snakemake's description of each job.

    Each job counts by its estimated time. Warnings and errors are still shown, and Snakemake's log
    file still gets everything. `--verbose` and `--printshellcmds` turn the display off. `workflow`
    is Snakemake's, and `runs` has the configs from which the times are estimated.
    """
    options = workflow.output_settings
    if options.verbose or options.printshellcmds:
        return
    dag = workflow.dag
    seconds_by_job = {dag.jobid(job): _estimated_seconds(job, runs) for job in dag.needrun_jobs()}
    display = _ProgressDisplay(seconds_by_job, quiet=bool(options.quiet))
    for handler in _terminal_handlers():
        handler.addFilter(display)


class _ProgressDisplay(logging.Filter):
    """A filter for Snakemake's log, which hides routine messages and counts the finished jobs.

    A terminal gets a progress bar. A file or a pipe gets a line for each tenth of the work.
    """

    def __init__(self, seconds_by_job: dict[int, float], *, quiet: bool) -> None:
        super().__init__()
        self._unfinished = dict(seconds_by_job)
        self._job_count = len(seconds_by_job)
        self._total_seconds = sum(seconds_by_job.values())
        self._done_seconds = 0.0
        self._start_time = time.monotonic()
        self._tenths_to_print = set(range(1, 10))
        self._bar = tqdm(
            total=self._total_seconds,
            bar_format=_BAR_FORMAT,
            smoothing=0,
            leave=False,
            disable=True if quiet else None,  # None shows the bar only on a terminal
        )

    def filter(self, record: logging.LogRecord) -> bool:
        """Count a log record that reports a finished job. Let only warnings and errors pass."""
        if getattr(record, "event", None) == "job_finished":
            self._count_finished(getattr(record, "job_id", -1))
        is_shown = record.levelno > logging.INFO
        if is_shown:
            self._bar.clear()
        return is_shown

    def _count_finished(self, job_id: int) -> None:
        """Advance the progress display by the estimated time of a job that has finished."""
        seconds = self._unfinished.pop(job_id, 0)
        self._done_seconds += seconds
        finished_count = self._job_count - len(self._unfinished)
        jobs_text = f"{finished_count} of {self._job_count} jobs"
        self._bar.set_description_str(jobs_text, refresh=False)
        # Rounding must not take the bar past its total.
        self._bar.update(min(seconds, self._total_seconds - self._bar.n))
        if not self._unfinished:
            self._bar.close()
        elif not sys.stderr.isatty():
            self._print_line_at_new_tenth(jobs_text)

    def _print_line_at_new_tenth(self, jobs_text: str) -> None:
        """Print a line of progress if the run has entered another tenth of its work."""
        tenth = int(10 * self._done_seconds / self._total_seconds)
        if tenth not in self._tenths_to_print:
            return
        self._tenths_to_print.remove(tenth)
        line = tqdm.format_meter(
            n=self._done_seconds,
            total=self._total_seconds,
            elapsed=time.monotonic() - self._start_time,
            bar_format=_LINE_FORMAT,
            postfix=jobs_text,
        )
        print(line, file=sys.stderr)


def _estimated_seconds(job: Any, runs: Runs) -> float:
    """The estimated run time of a Snakemake `job` in seconds, for weighting the progress bar.

    `runs` has the config of each run, whose sizes decide the time.
    """
    if not job.input.get("stamp"):
        return _NO_SCRIPT_SECONDS
    stamp_name = Path(job.input[0]).stem  # "script" or "script-variant"
    script = stamp_name.partition("-")[0]
    plan = runs.plan(folder_of_job(job.wildcards))
    return _SCRIPT_START_SECONDS + STAGES[script].cost(plan.sizes).seconds


def name_failed_points(workflow: Any, runs: Runs) -> None:
    """Print the varied config values of each run of a parameter sweep in which a job failed.

    Snakemake's own error names only that run's folder, whose name is a checksum.
    """
    failed_folders = set()
    for failed in workflow.scheduler.failed:
        jobs = failed.jobs if failed.is_group() else [failed]
        failed_folders |= {folder_of_job(job.wildcards) for job in jobs}
    for sweep in runs.main.sweeps.values():
        failed_points = [name for name in sweep.points if folder_of_point(name) in failed_folders]
        for name in failed_points[:_MOST_NAMED_POINTS]:
            place = f"the sweep {sweep.name!r} at {sweep.describe(name)}"
            print(f"qcns: {folder_of_point(name)} is {place}.", file=sys.stderr)


@contextmanager
def errors_kept_from_the_terminal() -> Iterator[None]:
    """Inside the `with` block, the errors that Snakemake logs go only to its log file.

    Errors from other threads still reach the terminal.
    """
    thread = threading.get_ident()

    def is_shown(record: logging.LogRecord) -> bool:
        return record.thread != thread or record.levelno < logging.ERROR

    for handler in _terminal_handlers():
        handler.addFilter(is_shown)
    try:
        yield
    finally:
        for handler in _terminal_handlers():
            handler.removeFilter(is_shown)


def _terminal_handlers() -> list[logging.Handler]:
    """The handlers of Snakemake's logger that write to the terminal."""
    handlers = logging.getLogger("snakemake.logging").handlers
    return [handler for handler in handlers if handler.name == "DefaultStreamHandler"]
