"""What a run adds to Snakemake's two cluster plugins, so that it stops and gives up rightly.

Both plugins forget their jobs while they poll them, so that Ctrl-C may cancel none. The classes
here extend the plugins' executors, through the methods of Snakemake's executor interface.
"""

import asyncio
import threading
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import Any

from snakemake_interface_executor_plugins.executors.remote import RemoteExecutor

from qcns.pipeline.cluster import submissions
from qcns.pipeline.cluster.patience import patience_seconds, say
from qcns.pipeline.console import errors_kept_from_the_terminal

HasFinished = Callable[[Any], bool]


class Supervised(RemoteExecutor):
    """An executor that leaves nothing in the queue, however its run ends.

    It is put before a plugin's class, so `super()` is the plugin's executor.
    """

    def begin(self, has_finished: HasFinished) -> None:
        """Takes the place of __init__, as Snakemake has made the executor already."""
        patience_seconds()  # to refuse a wrong value before any job is submitted
        self.stopping = threading.Event()
        self.has_finished = has_finished

    def empty_the_queue(self) -> int:
        """Cancel the jobs that are left, and count them."""
        raise NotImplementedError

    def cancel_jobs(self, active_jobs: list[Any]) -> None:
        """Snakemake's list may be short, and it calls `shutdown` next."""

    def shutdown(self) -> None:
        self.stopping.set()
        cancelled = self.empty_the_queue()
        if cancelled:
            noun = "job" if cancelled == 1 else "jobs"
            say(f"cancelled {cancelled} {noun}.")
        super().shutdown()

    async def sleep(self) -> None:
        """The pause between two polls, which ends when the run is stopped or loses patience."""
        pause = min(self.next_seconds_between_status_checks, max(1, patience_seconds()))
        await asyncio.to_thread(self.stopping.wait, pause)

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        async for submitted in super().check_active_jobs(active_jobs):
            if self.stopping.is_set():
                return
            yield submitted

    def print_job_error(self, submitted: Any, *details: Any, **more: Any) -> None:
        """qcns has told the cause. Snakemake's account would point to logs that may not hold it."""
        with errors_kept_from_the_terminal():
            super().print_job_error(submitted, *details, **more)
        job = submitted.job
        if job.attempt <= job.restart_times and not self.stopping.is_set():
            say(f"trying it again, which is try {job.attempt + 1} of {job.restart_times + 1}.")


class SupervisedGeneric(Supervised):
    """The generic plugin with `qcns-cluster`, which does the waiting and the explaining itself."""

    def begin(self, has_finished: HasFinished) -> None:
        Supervised.begin(self, has_finished)
        # A slip in the variables is then told once, and not for every job.
        submissions.submit_options()
        submissions.scheduler_of_run(Path(self.tmpdir))

    def empty_the_queue(self) -> int:
        return submissions.withdraw_run(Path(self.tmpdir))
