"""Additions to Snakemake's Slurm plugin, so that a run survives a busy Slurm and never hangs.

Alone, the plugin uses up a job's retries while Slurm is too busy to accept it. It also waits for
ever on a job that is on hold, that Slurm has forgotten, or that was queued while squeue failed.
"""

import os
import re
import sys
import threading
import time
from collections import defaultdict
from collections.abc import AsyncIterator
from typing import Any

from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo

from qcns.errors import InputError
from qcns.pipeline.cluster.dialects import NO_ID, SLURM, State, SubmitFailure, ask, is_refusal
from qcns.pipeline.cluster.failures import failure_text
from qcns.pipeline.cluster.patience import Outage, Watch, cancel, patience_seconds, say
from qcns.pipeline.cluster.supervision import HasFinished, Supervised
from qcns.pipeline.console import errors_kept_from_the_terminal

_SECONDS_BETWEEN_LOOKS = 30  # assumed to be rare enough not to load the controller
_SECONDS_TO_STOP = 5  # assumed, for Ctrl-C to reach the executor after it has ended sbatch
_RUN_ID_CHARACTERS = 8  # in a job's name, to tell it from the jobs of other runs
# The output of sbatch, and a job's state, within the plugin's error messages.
_SBATCH_OUTPUT = re.compile(r"error message was '(.*?)'\.\n +sbatch call", re.DOTALL)
_JOB_STATE = re.compile(r"status is: '(\w+)'")


class _Submitting(threading.local):
    """The state of the submission to Slurm that the present thread is making."""

    job_name: str = ""  # empty while the thread submits nothing
    plugin_error: str | None = None
    lacks_job_id: bool = False  # sbatch has succeeded, but has printed no id


class SupervisedSlurm(Supervised):
    """Extends the Slurm plugin's executor to wait for a busy controller and to fail held jobs.

    The plugin itself still submits the jobs and polls them.
    """

    def begin(self, has_finished: HasFinished) -> None:
        """Add the state for retrying and tracking jobs to Snakemake's existing Slurm executor.

        This takes the place of __init__. `has_finished(job)` tells from a job's files whether its
        work is done.
        """
        Supervised.begin(self, has_finished)
        if os.environ.get("QCNS_SUBMIT_OPTIONS"):
            say(
                "warning: the Slurm profile ignores QCNS_SUBMIT_OPTIONS. Give --default-resources "
                "with slurm_partition, slurm_account or slurm_extra."
            )
        self._run_id: str = vars(self)["run_uuid"]  # the plugin's value, under the property below
        self._job_names = [self._run_id]
        self._submit_lock = threading.Lock()
        self._submitting = _Submitting()
        self._outage = Outage()
        self._full_ids: dict[str, str] = {}  # by their numbers, as in {"4711": "4711;cluster"}
        self._in_queue: dict[str, SubmittedJobInfo] = {}
        self._watches: dict[str, Watch] = defaultdict(Watch)
        self._last_look_time = 0.0

        def read_job_number(plugins_guess: str, sbatch_output: str) -> str:
            full_id = SLURM.id_in(sbatch_output)
            if full_id is None:
                self._submitting.lacks_job_id = True
                raise InputError(
                    f"sbatch {NO_ID}, so qcns cannot follow the job. Check that sbatch on this "
                    f"host submits jobs and prints their ids. It said: {sbatch_output.strip()}"
                )
            number = full_id.partition(";")[0]
            self._full_ids[number] = full_id
            return number

        # The plugin's own reading drops the cluster's name, and a banner's numbers confuse it.
        plugin = sys.modules["snakemake_executor_plugin_slurm"]
        vars(plugin)["validate_or_get_slurm_job_id"] = read_job_number

    @property
    def run_uuid(self) -> str:
        """The job name that the Slurm plugin passes to sbatch and to squeue.

        During a submission, this is the name of the one job. Otherwise, it lists all the names of
        the run with commas between them, so that squeue finds every job.
        """
        return self._submitting.job_name or ",".join(self._job_names)

    def run_job(self, job: Any) -> None:
        """Submit a job to Slurm, and keep trying while the controller is busy."""
        with self._submit_lock:
            while not self.stopping.is_set():
                failure = self._submit_once(job)
                if failure is None:
                    self._end_outage()
                    return
                reason = failure.text.strip()
                if not reason and self.stopping.wait(_SECONDS_TO_STOP):
                    return  # Ctrl-C has reached sbatch first
                pause = self._outage.pause_after(failure)
                if pause is None:
                    say(f"error: the scheduler has not taken the job {_rule_names(job)}: {reason}")
                    super().report_job_error(SubmittedJobInfo(job), msg=failure.text)
                    return
                self.stopping.wait(pause)

    def _submit_once(self, job: Any) -> SubmitFailure | None:
        """Let the plugin submit a job once. Return None if Slurm has taken it, or else why not."""
        self._submitting.job_name = self._name_for(job)
        self._submitting.plugin_error = None
        self._submitting.lacks_job_id = False
        try:
            with errors_kept_from_the_terminal():
                super().run_job(job)
        except AttributeError as error:  # the plugin trips over a group as it reports an error
            return self._submit_failure(str(error.__context__ or error))
        finally:
            self._submitting.job_name = ""
        message = self._submitting.plugin_error
        if message is None:
            return None
        sbatch_output = _SBATCH_OUTPUT.search(message)
        return self._submit_failure(sbatch_output[1] if sbatch_output else message)

    def _submit_failure(self, text: str) -> SubmitFailure:
        """Wrap sbatch's error `text` in a `SubmitFailure`, noting whether a retry could help."""
        return SubmitFailure(text, is_permanent=self._submitting.lacks_job_id or is_refusal(text))

    def _end_outage(self) -> None:
        """Once Slurm accepts a job again, cancel any duplicates left by the failed submissions.

        An sbatch that timed out may have queued its job all the same. The clock of how long Slurm
        has been refusing jobs is reset too.
        """
        if self._outage.since is not None:
            cancel(SLURM, self._stray_jobs())
        self._outage = Outage()

    def _name_for(self, job: Any) -> str:
        """A `job`'s name in Slurm's queue: its Snakemake rules, and the start of the run's id."""
        settings = self.executor_settings
        if settings.jobname_prefix or settings.efficiency_report or settings.array_jobs:
            return self._run_id  # these options of the plugin rely on the plugin's own name
        name = f"{_rule_names(job)}_{self._run_id[:_RUN_ID_CHARACTERS]}"
        if name not in self._job_names:
            self._job_names.append(name)
        return name

    def report_job_submission(self, submitted: SubmittedJobInfo, **options: Any) -> None:
        """Note that a job has entered Slurm's queue, and tell Snakemake."""
        self._in_queue[submitted.external_jobid] = submitted
        super().report_job_submission(submitted, **options)

    def report_job_success(self, submitted: SubmittedJobInfo) -> None:
        """Note that a job has succeeded and has left Slurm's queue, and tell Snakemake."""
        self._in_queue.pop(submitted.external_jobid, None)
        super().report_job_success(submitted)

    def report_job_error(self, submitted: SubmittedJobInfo, msg: str = "", **more: Any) -> None:
        """Handle the Slurm plugin's report that a submission or a job has failed.

        `submitted` is the job, and `msg` is the plugin's error text. An error during a submission
        is kept, so that the submission can be retried. Any other is printed and passed on to
        Snakemake.
        """
        if self._submitting.job_name:
            self._submitting.plugin_error = msg  # run_job decides whether to try again
        elif submitted.external_jobid is None:  # an array of jobs was refused
            say(f"error: the scheduler has not taken the job {_rule_names(submitted.job)}: {msg}")
            super().report_job_error(submitted, msg, **more)
        elif not self.stopping.is_set():
            state = _JOB_STATE.search(msg)
            cause = f"Slurm gives its state as {state[1]}" if state else msg
            self._fail(submitted, cause)

    def _fail(self, submitted: SubmittedJobInfo, cause: str) -> None:
        """Print why a job has failed, with the end of its log, and report it to Snakemake."""
        self._in_queue.pop(submitted.external_jobid, None)
        resources = submitted.job.resources
        request = (resources.get("mem_mb"), resources.get("runtime"))
        log = submitted.aux.get("slurm_logfile")
        logs = [log] if log else []
        say(failure_text(_title(submitted), cause, request, logs))
        super().report_job_error(submitted, msg=f"{cause}. ", aux_logs=[str(path) for path in logs])

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        """Poll Slurm for the `active_jobs`, and yield those that are still in the queue."""
        async for _ in super().check_active_jobs(active_jobs):
            pass  # when squeue fails, the plugin yields none of the jobs, and so loses them
        waiting = [job for job in active_jobs if job.external_jobid in self._in_queue]
        interval = min(_SECONDS_BETWEEN_LOOKS, patience_seconds())
        if waiting and time.monotonic() - self._last_look_time >= interval:
            self._settle_lost_and_held_jobs(waiting)
            self._last_look_time = time.monotonic()
        for submitted in waiting:
            if submitted.external_jobid in self._in_queue:
                yield submitted

    def _settle_lost_and_held_jobs(self, waiting: list[SubmittedJobInfo]) -> None:
        """Ask Slurm about each `waiting` job, so that the run does not wait for one for ever.

        A job that has left the queue counts as a success if its files show that it finished. A job
        that cannot start, or stays missing or on hold for too long, is reported as failed.
        """
        for submitted in waiting:
            if self.stopping.is_set():
                return
            job_id = self._full_id(submitted)
            sighting = SLURM.look(job_id)
            if sighting.state == State.GONE and self.has_finished(submitted.job):
                self.report_job_success(submitted)
                continue
            cause = self._watches[job_id].cause_to_give_up(_title(submitted), sighting)
            if cause:
                if sighting.state != State.GONE:
                    cancel(SLURM, [job_id])
                self._fail(submitted, cause)
            if sighting.state == State.SILENT:
                return  # a controller in trouble is not asked again for every job

    def empty_the_queue(self) -> int:
        """Cancel the run's jobs that are still in Slurm's queue, and return their number."""
        with self._submit_lock:  # a submission may be under way
            in_queue = self._in_queue.copy()  # the polling thread may change the original
            known = [self._full_id(submitted) for submitted in in_queue.values()]
            return cancel(SLURM, known + self._stray_jobs())

    def _stray_jobs(self) -> list[str]:
        """The ids of the run's jobs in Slurm's queue for which sbatch has given no id.

        An sbatch that timed out or was interrupted may leave such a job.
        """
        names = ",".join(self._job_names)
        listing = ask(["squeue", "--noheader", "--format", "%i", "--name", names])
        numbers = re.findall(r"^\d+$", listing.stdout, re.MULTILINE)
        return [number for number in numbers if number not in self._full_ids]

    def _full_id(self, submitted: SubmittedJobInfo) -> str:
        """The Slurm id of a job, with the name of its cluster if it has one: "4711;cluster"."""
        return self._full_ids.get(submitted.external_jobid, submitted.external_jobid)


def _rule_names(job: Any) -> str:
    """The name of a job's rule, or the names of the rules of a group of jobs."""
    if job.is_group():
        return job.name.removeprefix(f"{job.groupid}_")
    return job.name


def _title(submitted: SubmittedJobInfo) -> str:
    """A submitted job as messages name it, such as "4711 (simulate)"."""
    return f"{submitted.external_jobid} ({_rule_names(submitted.job)})"
