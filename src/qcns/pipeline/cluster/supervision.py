"""The supervision that qcns adds to Snakemake's cluster plugins, so that a run stops cleanly.

The Slurm plugin and the generic plugin both forget their jobs while they poll them, so Ctrl-C may
cancel none. The classes here extend the plugins' executors, through Snakemake's executor interface.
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

HasFinished = Callable[[Any], bool]  # tells from a Snakemake job's files whether its work is done
_SHORTEST_POLL_SECONDS = 1  # so that a patience of zero does not poll without a pause


class Supervised(RemoteExecutor):
    """Extends a cluster executor to leave no job in the queue, however the run ends.

    This class is put before a plugin's class, so `super()` is the plugin's executor.
    """

    def begin(self, has_finished: HasFinished) -> None:
        """Add the state for stopping cleanly to a cluster executor that Snakemake has made.

        This takes the place of __init__. `has_finished(job)` tells from a job's files whether its
        work is done.
        """
        patience_seconds()  # to refuse a wrong value before any job is submitted
        self.stopping = threading.Event()
        self.has_finished = has_finished

    def empty_the_queue(self) -> int:
        """Cancel the run's jobs that are still in the queue, and return their number."""
        raise NotImplementedError

    def cancel_jobs(self, active_jobs: list[Any]) -> None:
        """Override Snakemake's cancelling of cluster jobs, so that it does nothing.

        Snakemake's list `active_jobs` may miss some jobs. The method `shutdown`, which Snakemake
        calls next, cancels them all instead.
        """

    def shutdown(self) -> None:
        """Cancel the run's jobs that are still in the queue, and stop the executor."""
        self.stopping.set()
        cancelled = self.empty_the_queue()
        if cancelled:
            noun = "job" if cancelled == 1 else "jobs"
            say(f"cancelled {cancelled} {noun}.")
        super().shutdown()
        self._stop_local_executor()

    def _stop_local_executor(self) -> None:
        """Stop the threads that run the local jobs of a cluster run, which Snakemake leaves alive.

        Python ends such threads itself as it exits. But it misses one that was starting when Ctrl-C
        came, and would then wait for that thread for ever.
        """
        local_job = next((job for job in self.workflow.dag.jobs if job.is_local), None)
        if local_job is not None:
            self.workflow.scheduler.get_executor(local_job).shutdown()

    async def sleep(self) -> None:
        """Pause between two polls of the scheduler. Stopping the run ends the pause at once."""
        longest_pause = max(_SHORTEST_POLL_SECONDS, patience_seconds())
        pause = min(self.next_seconds_between_status_checks, longest_pause)
        await asyncio.to_thread(self.stopping.wait, pause)

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        """Poll the `active_jobs` and yield the unfinished ones, until the run is stopped."""
        async for submitted in super().check_active_jobs(active_jobs):
            if self.stopping.is_set():
                return
            yield submitted

    def print_job_error(self, submitted: Any, *details: Any, **more: Any) -> None:
        """Send Snakemake's report of a failed job to its log file, and announce any retry.

        qcns has printed the cause already, and Snakemake would point to logs that may not hold it.
        """
        with errors_kept_from_the_terminal():
            super().print_job_error(submitted, *details, **more)
        job = submitted.job
        if job.attempt <= job.restart_times and not self.stopping.is_set():
            say(f"trying the failed job again: try {job.attempt + 1} of {job.restart_times + 1}.")


class SupervisedGeneric(Supervised):
    """Extends the generic cluster plugin's executor, where it submits through `qcns-cluster`.

    That command itself waits for a busy scheduler, and explains why a job has failed.
    """

    def begin(self, has_finished: HasFinished) -> None:
        """Prepare the cluster executor for stopping cleanly, and check the user's environment.

        A mistake in the variable QCNS_SUBMIT_OPTIONS or QCNS_SCHEDULER raises an InputError before
        any job is submitted. `has_finished(job)` tells from a job's files whether its work is done.
        """
        Supervised.begin(self, has_finished)
        # A mistake in those variables is then reported once, and not for every job.
        submissions.submit_options()
        submissions.scheduler_of_run(Path(self.tmpdir))

    def empty_the_queue(self) -> int:
        """Cancel the run's jobs that `qcns-cluster` has submitted, and return their number."""
        return submissions.withdraw_run(Path(self.tmpdir))

    def shutdown(self) -> None:
        """Cancel the run's jobs, stop the executor, and delete the records of successful jobs."""
        super().shutdown()
        # This comes last, since a poll that is still under way needs the records of its job.
        submissions.delete_needless_records(Path(self.tmpdir))
