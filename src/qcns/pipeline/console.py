"""A run's progress, in place of Snakemake's account of each job, which stays in its log file."""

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

_LINE = "{percentage:3.0f}% done{postfix}, about {remaining} left"
_JOB_START = 0.4  # s
_WITHOUT_SCRIPT = 0.02  # s, for a stamp or a target; 5,600 stamps took two minutes on two cores
_MOST_NAMED_POINTS = 20  # of one sweep, which is as many as a group of jobs may have


def show_progress(workflow: Any, runs: Runs) -> None:
    """Weigh each job by its stage's cost. Warnings and errors still pass."""
    if workflow.output_settings.verbose or workflow.output_settings.printshellcmds:
        return
    waiting = {workflow.dag.jobid(job): _seconds(job, runs) for job in workflow.dag.needrun_jobs()}
    count = len(waiting)
    total = sum(waiting.values())
    done = 0.0
    started = time.monotonic()
    tenths = {0, 10}
    form = "{percentage:3.0f}%|{bar}| {desc}, about {remaining} left"
    bar = tqdm(
        total=total,
        bar_format=form,
        smoothing=0,
        leave=False,
        disable=True if workflow.output_settings.quiet else None,
    )

    def is_shown(record: logging.LogRecord) -> bool:
        nonlocal done
        if getattr(record, "event", None) == "job_finished":
            work = waiting.pop(getattr(record, "job_id", -1), 0)
            done += work
            jobs = f"{count - len(waiting)} of {count} jobs"
            bar.set_description_str(jobs, refresh=False)
            bar.update(min(work, total - bar.n))
            if not waiting:
                bar.close()
            elif not sys.stderr.isatty() and (tenth := int(10 * done / total)) not in tenths:
                tenths.add(tenth)
                elapsed = time.monotonic() - started
                print(
                    tqdm.format_meter(done, total, elapsed, bar_format=_LINE, postfix=jobs),
                    file=sys.stderr,
                )
        if record.levelno > logging.INFO:
            bar.clear()
        return record.levelno > logging.INFO

    for terminal in _terminal_handlers():
        terminal.addFilter(is_shown)


def _seconds(job: Any, runs: Runs) -> float:
    """About how long a job takes."""
    if not job.input.get("stamp"):
        return _WITHOUT_SCRIPT
    script = Path(job.input[0]).stem.partition("-")[0]
    _, seconds = STAGES[script].cost(runs.plan(folder_of_job(job.wildcards)).sizes)
    return _JOB_START + seconds


def name_failed_points(workflow: Any, runs: Runs) -> None:
    """Give the values of the points whose jobs have failed, as an error has only their folders."""
    submitted = workflow.scheduler.failed
    jobs = (job for one in submitted for job in (one.jobs if one.is_group() else [one]))
    folders = {folder_of_job(job.wildcards) for job in jobs}
    for sweep in runs.main.sweeps.values():
        failed = [name for name in sweep.points if folder_of_point(name) in folders]
        for name in failed[:_MOST_NAMED_POINTS]:
            place = f"the sweep {sweep.name!r} at {sweep.describe(name)}"
            print(f"qcns: {folder_of_point(name)} is {place}.", file=sys.stderr)


@contextmanager
def errors_kept_from_the_terminal() -> Iterator[None]:
    """The errors that Snakemake logs from this thread meanwhile go only to its log file."""
    thread = threading.get_ident()

    def is_shown(record: logging.LogRecord) -> bool:
        return record.thread != thread or record.levelno < logging.ERROR

    for terminal in _terminal_handlers():
        terminal.addFilter(is_shown)
    try:
        yield
    finally:
        for terminal in _terminal_handlers():
            terminal.removeFilter(is_shown)


def _terminal_handlers() -> list[logging.Handler]:
    handlers = logging.getLogger("snakemake.logging").handlers
    return [handler for handler in handlers if handler.name == "DefaultStreamHandler"]
