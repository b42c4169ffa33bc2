"""What a run adds to Snakemake's Slurm plugin.

Alone, the plugin spends a job's tries on a busy controller, and waits for ever on a job that is
held, that Slurm has forgotten, or that was in the queue while squeue failed.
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
from qcns.pipeline.cluster.dialects import NO_ID, SLURM, State, ask
from qcns.pipeline.cluster.failures import failure_text
from qcns.pipeline.cluster.patience import Outage, Watch, cancel, patience_seconds, say
from qcns.pipeline.cluster.supervision import HasFinished, Supervised
from qcns.pipeline.console import errors_kept_from_the_terminal

_SECONDS_BETWEEN_LOOKS = 30
_SECONDS_TO_STOP = 5
_SBATCH_SAID = re.compile(r"error message was '(.*?)'\.\n +sbatch call", re.DOTALL)


class SupervisedSlurm(Supervised):
    """The plugin still submits and polls. This steps in where it fails to."""

    def begin(self, has_finished: HasFinished) -> None:
        Supervised.begin(self, has_finished)
        if os.environ.get("QCNS_SUBMIT_OPTIONS"):
            say(
                "warning: the Slurm profile ignores QCNS_SUBMIT_OPTIONS. Give --default-resources "
                "with slurm_partition, slurm_account or slurm_extra."
            )
        self._run_id: str = vars(self)["run_uuid"]
        self._names = [self._run_id]
        self._one_at_a_time = threading.Lock()
        self._submitting = threading.local()
        self._outage = Outage()
        self._full_ids: dict[str, str] = {}  # by their numbers, as in {"4711": "4711;cluster"}
        self._in_queue: dict[str, SubmittedJobInfo] = {}
        self._watches: dict[str, Watch] = defaultdict(Watch)
        self._last_look = 0.0

        def read_number(guess: str, printed: str) -> str:
            full_id = SLURM.id_in(printed)
            if full_id is None:
                raise InputError(f"sbatch {NO_ID}. It said: {printed.strip()}")
            number = full_id.partition(";")[0]
            self._full_ids[number] = full_id
            return number

        # The plugin's own reading drops the cluster's name, and a banner's numbers confuse it.
        plugin = sys.modules["snakemake_executor_plugin_slurm"]
        vars(plugin)["validate_or_get_slurm_job_id"] = read_number

    @property
    def run_uuid(self) -> str:
        """The plugin names each job by this, and polls by it. Slurm takes a list for the second."""
        return getattr(self._submitting, "name", "") or ",".join(self._names)

    def run_job(self, job: Any) -> None:
        """Submit a job, and wait for a controller that is busy."""
        with self._one_at_a_time:
            while not self.stopping.is_set():
                said = self._submit_once(job)
                if said is None:
                    if self._outage.since is not None:
                        cancel(SLURM, self._strays())
                    self._outage = Outage()
                    return
                if not said.strip() and self.stopping.wait(_SECONDS_TO_STOP):
                    return  # Ctrl-C has reached sbatch first
                pause = self._outage.pause_after(said)
                if pause is None:
                    say(f"error: the scheduler has not taken the job {_rules(job)}: {said.strip()}")
                    super().report_job_error(SubmittedJobInfo(job), msg=said)
                    return
                self.stopping.wait(pause)

    def _submit_once(self, job: Any) -> str | None:
        """None if Slurm has taken the job, and otherwise what was said."""
        self._submitting.name = self._name_for(job)
        self._submitting.failure = None
        try:
            with errors_kept_from_the_terminal():
                super().run_job(job)
        except AttributeError as error:  # the plugin trips over a group as it reports an error
            return str(error.__context__ or error)
        finally:
            self._submitting.name = ""
        message: str | None = self._submitting.failure
        said = _SBATCH_SAID.search(message or "")
        return said[1] if said else message

    def _name_for(self, job: Any) -> str:
        """The job's rules and the run, unless an option of the plugin relies on its own name."""
        settings = self.executor_settings
        if settings.jobname_prefix or settings.efficiency_report or settings.array_jobs:
            return self._run_id
        name = f"{_rules(job)}_{self._run_id[:8]}"
        if name not in self._names:
            self._names.append(name)
        return name

    def report_job_submission(self, submitted: SubmittedJobInfo, **options: Any) -> None:
        self._in_queue[submitted.external_jobid] = submitted
        super().report_job_submission(submitted, **options)

    def report_job_success(self, submitted: SubmittedJobInfo) -> None:
        self._in_queue.pop(submitted.external_jobid, None)
        super().report_job_success(submitted)

    def report_job_error(self, submitted: SubmittedJobInfo, msg: str = "", **more: Any) -> None:
        if getattr(self._submitting, "name", ""):
            self._submitting.failure = msg
        elif submitted.external_jobid is None:  # an array of jobs was refused
            say(f"error: the scheduler has not taken the job {_rules(submitted.job)}: {msg}")
            super().report_job_error(submitted, msg, **more)
        elif not self.stopping.is_set():
            state = re.search(r"status is: '(\w+)'", msg)
            self._fail(submitted, f"Slurm gives its state as {state[1]}" if state else msg)

    def _fail(self, submitted: SubmittedJobInfo, cause: str) -> None:
        self._in_queue.pop(submitted.external_jobid, None)
        resources = submitted.job.resources
        request = resources.get("mem_mb"), resources.get("runtime")
        logs = [log for log in [submitted.aux.get("slurm_logfile")] if log]
        say(failure_text(_title(submitted), cause, request, logs))
        super().report_job_error(submitted, msg=f"{cause}. ", aux_logs=list(map(str, logs)))

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        async for _ in super().check_active_jobs(active_jobs):
            pass  # when squeue fails, the plugin yields none of the jobs, and so loses them
        waiting = [x for x in active_jobs if x.external_jobid in self._in_queue]
        interval = min(_SECONDS_BETWEEN_LOOKS, patience_seconds())
        if waiting and time.monotonic() - self._last_look >= interval:
            self._look_at(waiting)
            self._last_look = time.monotonic()
        for submitted in waiting:
            if submitted.external_jobid in self._in_queue:
                yield submitted

    def _look_at(self, waiting: list[SubmittedJobInfo]) -> None:
        """Settle each job that the plugin would wait for in vain."""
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
        with self._one_at_a_time:  # a submission may be under way
            known = [self._full_id(submitted) for submitted in self._in_queue.copy().values()]
            return cancel(SLURM, known + self._strays())

    def _strays(self) -> list[str]:
        """An sbatch that timed out or was interrupted may have left a job, and given no id."""
        names = ",".join(self._names)
        listed = ask(["squeue", "--noheader", "--format", "%i", "--name", names])
        numbers = re.findall(r"^\d+$", listed.stdout, re.MULTILINE)
        return [number for number in numbers if number not in self._full_ids]

    def _full_id(self, submitted: SubmittedJobInfo) -> str:
        return self._full_ids.get(submitted.external_jobid, submitted.external_jobid)


def _rules(job: Any) -> str:
    return job.name.removeprefix(f"{job.groupid}_") if job.is_group() else job.name


def _title(submitted: SubmittedJobInfo) -> str:
    return f"{submitted.external_jobid} ({_rules(submitted.job)})"
