"""The jobs that `qcns-cluster` has submitted, each with a few files under .snakemake.

A job leaves its exit code in a file, so the scheduler is only asked whether the job still exists.
That needs no accounting, and notices a job that the scheduler has killed.
"""

import json
import os
import re
import secrets
import shlex
import subprocess
import time
import zlib
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from qcns.errors import InputError
from qcns.pipeline.cluster.dialects import (
    NO_ID,
    SCHEDULERS,
    Scheduler,
    State,
    SubmitFailure,
    is_refusal,
    scheduler_here,
)
from qcns.pipeline.cluster.failures import failure_text
from qcns.pipeline.cluster.patience import Outage, Watch, cancel, patience_seconds, say

_RECORDS = Path(".snakemake/qcns/cluster")
_ADDRESS_SPACE_MB = 2000  # that libraries map and never fill, which SGE's h_vmem counts
_LONGEST_NAME = 60  # of a job, in characters; assumed to suit every scheduler
# These times are assumptions about a usual scheduler.
_SUBMIT_SECONDS = 120  # the least that a submit command is given
_LATE_ID_SECONDS = 30  # that a submit command is given once the run has been interrupted
_QUIET_SECONDS = 5  # after its last error output, a submit command with no id has failed
_POLL_SECONDS = 0.1  # between two looks at the output of a submit command
_EXPORTED_VARIABLES = ("PATH", "LD_LIBRARY_PATH")
_NO_SCHEDULER_ANSWERS = SubmitFailure(
    "None of the schedulers on the PATH answers. QCNS_SCHEDULER can name the right one.",
    is_permanent=False,
)

_WRAPPER = """\
#!/bin/sh
record={record}
# A job that was given up may still be started, for instance after a submission has timed out.
test -e "$record.withdrawn" && exit 1
# A scheduler may drop these, or a login shell may reset them.
{exports}
# Each thread takes a whole stack out of the address space.
ulimit -S -s 8192 2>/dev/null
{script} >>"$record.log" 2>&1
code=$?
echo $code >"$record.partial" && mv "$record.partial" "$record.exit"
exit $code
"""


@dataclass(frozen=True)
class Request:
    """The name of a cluster job, and the threads, memory and time that the job asks for."""

    name: str
    threads: int
    mb: int
    minutes: int


@dataclass(frozen=True)
class Submission:
    """One try at submitting a job to a cluster, recorded in files under .snakemake/qcns/cluster.

    The `token` starts with the token of the run, and each file is named TOKEN.KIND. The kinds are:

    - json: the scheduler and the request;
    - sh: the wrapper script that the scheduler runs;
    - accepted and refused: the stdout and the stderr of the submit command;
    - log and report: the job's output, and the scheduler's report on the job;
    - watch: the state in which the job was last seen;
    - exit or withdrawn: the job's exit code, or a mark that qcns has given the job up.
    """

    token: str

    def file(self, kind: str) -> Path:
        """The path of one of the submission's files, such as its "log"."""
        return _RECORDS / f"{self.token}.{kind}"

    @property
    def scheduler(self) -> Scheduler:
        """The scheduler to which the job was submitted."""
        return SCHEDULERS[_read_json(self.file("json"))["scheduler"]]

    @property
    def id(self) -> str | None:
        """The scheduler's id of the job, or None if the scheduler has given none."""
        return self.scheduler.id_in(_read_text(self.file("accepted")))

    @property
    def exit_code(self) -> str:
        """The job's exit code as text, or "" until the job has ended by itself."""
        return _read_text(self.file("exit")).strip()

    def send(self, scheduler: Scheduler, request: Request, script: Path) -> SubmitFailure | None:
        """Submit the job `script` to the cluster's `scheduler`, once.

        `request` has the job's name, threads, memory and time. Return None if the scheduler takes
        the job, or else why it did not.
        """
        _write_json(self.file("json"), {"scheduler": scheduler.name, "request": asdict(request)})
        wrapper = self._write_wrapper(script)
        command = [*_submit_command(scheduler, request, self.file("report")), str(wrapper)]
        submit_code = self._run_submit_command(command)
        if self.id is not None:
            return None

        self.file("withdrawn").touch()
        output = _read_text(self.file("accepted")) + _read_text(self.file("refused"))
        if submit_code == 0:
            text = (
                f"{scheduler.program} {NO_ID}. Check QCNS_SCHEDULER and QCNS_SUBMIT_OPTIONS. "
                f"It said: {output.strip()}"
            )
            return SubmitFailure(text, is_permanent=True)
        return SubmitFailure(output, is_permanent=is_refusal(output))

    def _write_wrapper(self, script: Path) -> Path:
        """Write the shell script that runs a job's `script` and records its exit code."""
        exports = [
            f"export {name}={shlex.quote(os.environ[name])}"
            for name in _EXPORTED_VARIABLES
            if name in os.environ
        ]
        record = _RECORDS / self.token
        text = _WRAPPER.format(
            record=shlex.quote(str(record.absolute())),
            exports="\n".join(exports),
            script=shlex.quote(str(script.absolute())),
        )
        wrapper = self.file("sh").absolute()
        wrapper.write_text(text)
        wrapper.chmod(0o700)
        return wrapper

    def _run_submit_command(self, command: list[str]) -> int | None:
        """Run a scheduler's submit command. Return its exit code, or None if it has timed out."""
        # Ctrl-C must not lose the id of a job. So the command has a session of its own, and
        # writes to files, in which withdraw_run finds the id even if this process is gone.
        with self.file("accepted").open("w") as out, self.file("refused").open("w") as errors:
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=out, stderr=errors, start_new_session=True
            )
        try:
            process.wait(max(_SUBMIT_SECONDS, patience_seconds()))
        except subprocess.TimeoutExpired:
            process.kill()
        return process.returncode

    def status(self) -> str:
        """The job's status for Snakemake: "running", "success" or "failed".

        A failure is explained on stderr. A job that is given up is also cancelled.
        """
        exit_code = self.exit_code  # read once, as the job may end between two readings
        if exit_code == "0":
            return "success"
        job_id = self.id or ""
        request = Request(**_read_json(self.file("json"))["request"])
        title = f"{job_id} ({request.name})"
        cause: str | None
        if exit_code:
            cause = f"it ended with exit code {exit_code}"
        else:
            sighting = self.scheduler.look(job_id)
            if self.exit_code:  # the job has ended while the scheduler was asked
                return self.status()
            watch = Watch(**_read_json(self.file("watch")))
            cause = watch.cause_to_give_up(title, sighting)
            _write_json(self.file("watch"), asdict(watch))
            if cause is None:
                return "running"
            self.file("withdrawn").touch()
            if sighting.state != State.GONE:
                cancel(self.scheduler, [job_id])
        logs = [self.file("log"), self.file("report")]
        say(failure_text(title, cause, (request.mb, request.minutes), logs))
        return "failed"


def submit(threads: int, mb: int, minutes: int, script: Path) -> Submission:
    """Submit a Snakemake job `script` to the cluster, and return the record of its submission.

    The job asks for `threads`, for `mb` of memory and for `minutes` of time. A busy scheduler is
    tried again. If it refuses the job, or stays busy for too long, an InputError is raised.
    """
    request = Request(_job_name(script), threads, mb, minutes)
    run_token = _run_token(script.parent)
    _RECORDS.mkdir(parents=True, exist_ok=True)
    outage_file = _RECORDS / f"{run_token}.outage"
    outage = Outage(**_read_json(outage_file))
    while True:
        scheduler = scheduler_of_run(script.parent)
        failure: SubmitFailure | None
        if scheduler is None:
            failure = _NO_SCHEDULER_ANSWERS
        else:
            submission = Submission(f"{run_token}-{secrets.token_hex(4)}")
            failure = submission.send(scheduler, request, script)
            if failure is None:
                outage_file.unlink(missing_ok=True)
                return submission
        pause = outage.pause_after(failure)
        _write_json(outage_file, asdict(outage))
        if pause is None:
            reason = failure.text.strip()
            raise InputError(
                f"the scheduler has not taken the job {request.name}: {reason}\nIf the cluster "
                "refused an option, such as the queue, correct the environment variable "
                "QCNS_SUBMIT_OPTIONS. If it was busy, run again later, or raise "
                "QCNS_PATIENCE_MINUTES to keep trying for longer."
            )
        time.sleep(pause)


def submit_options() -> list[str]:
    """The options that the environment variable QCNS_SUBMIT_OPTIONS adds to a submit command."""
    try:
        return shlex.split(os.environ.get("QCNS_SUBMIT_OPTIONS", ""))
    except ValueError as error:
        raise InputError(
            f"the environment variable QCNS_SUBMIT_OPTIONS cannot be split into options: {error}. "
            "Write it as in a shell, with every quotation mark closed."
        ) from None


def scheduler_of_run(scripts: Path) -> Scheduler | None:
    """The cluster scheduler, such as Slurm, for the run with job scripts in the folder `scripts`.

    The first choice is stored for the rest of the run. The result is None while several schedulers
    are installed and none of them answers.
    """
    choice_file = _RECORDS / f"{_run_token(scripts)}.scheduler"
    if choice_file.exists() and not os.environ.get("QCNS_SCHEDULER"):
        return SCHEDULERS[_read_json(choice_file)["name"]]
    scheduler = scheduler_here()
    if scheduler:
        _write_json(choice_file, {"name": scheduler.name})
    return scheduler


def withdraw(submissions: list[Submission]) -> int:
    """Cancel the jobs of some `submissions`, and return the number of cancelled jobs.

    Each is also marked as withdrawn, so that it ends at once if the scheduler still starts it.
    """
    for submission in submissions:
        with suppress(OSError):  # a full disk must not keep the jobs in the queue
            submission.file("withdrawn").touch()
    job_ids = [submission.id for submission in submissions if submission.id]
    if not job_ids:
        return 0
    return cancel(submissions[0].scheduler, job_ids)


def withdraw_run(scripts: Path) -> int:
    """Cancel the unfinished cluster jobs of a workflow run, and return their number.

    The run is identified by `scripts`, the folder of its job scripts.
    """
    unfinished = [
        submission
        for submission in _submissions_of(_run_token(scripts))
        if not submission.exit_code and not submission.file("withdrawn").exists()
    ]
    deadline = time.monotonic() + _LATE_ID_SECONDS
    while not all(map(_is_answered, unfinished)) and time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)
    return withdraw(unfinished)


def delete_needless_records(scripts: Path) -> None:
    """Delete the record files of a cluster run, but keep those of jobs that have not succeeded.

    The run is identified by `scripts`, the folder of its job scripts. Its jobs can no longer be
    polled afterwards.
    """
    run_token = _run_token(scripts)
    submissions = _submissions_of(run_token)
    succeeded = {submission.token for submission in submissions if submission.exit_code == "0"}
    for path in _RECORDS.glob(f"{run_token}*"):
        if path.stem == run_token or path.stem in succeeded:
            path.unlink(missing_ok=True)


def _submissions_of(run_token: str) -> list[Submission]:
    """Every try at submitting a cluster job by the workflow run with this `run_token`."""
    return [Submission(path.stem) for path in _RECORDS.glob(f"{run_token}-*.json")]


def _is_answered(submission: Submission) -> bool:
    """Whether there is no more need to wait for the command that submits a cluster job.

    That is so if the command has given a job id, or has failed, or was never started.
    """
    stderr_file = submission.file("refused")
    if submission.id or not stderr_file.exists():
        return True
    if not _read_text(stderr_file):
        return False
    # A banner may come on stderr before the id, so a failure is known by the quiet after it.
    return time.time() - stderr_file.stat().st_mtime > _QUIET_SECONDS


def _run_token(scripts: Path) -> str:
    """A short id for one workflow run, which starts the names of its cluster jobs' record files.

    It is a checksum of the path `scripts`, the folder that Snakemake makes anew for each run's job
    scripts.
    """
    checksum = zlib.crc32(os.fsencode(scripts.resolve()))
    return f"{checksum:08x}"


def _job_name(script: Path) -> str:
    """The name for a job in a cluster's queue: the Snakemake rules in the name of its `script`."""
    rules = re.match(r"snakejob\.([A-Za-z]\w*)", script.name, re.ASCII)
    name = rules[1] if rules else "qcns"
    group = re.search(r'"groupid": "(\w+)"', _read_text(script))
    if group:
        name = name.removeprefix(f"{group[1]}_")
    return name[:_LONGEST_NAME]


def _submit_command(scheduler: Scheduler, request: Request, report: Path) -> list[str]:
    """The command that submits a job to a cluster's `scheduler`, as words, without the script.

    `request` has the job's name, threads, memory and time, and `report` is the file for the
    scheduler's output. The options in the environment variable QCNS_SUBMIT_OPTIONS come last.
    """
    hours, minutes = divmod(request.minutes, 60)
    values = asdict(request) | {
        "clock": f"{hours}:{minutes:02}:00",
        "address_space": request.mb + _ADDRESS_SPACE_MB,
        "folder": Path.cwd(),
        "report": report,
    }
    own_words = [word.format(**values) for word in scheduler.submit.split()]
    user_words = [word.replace("{mb}", str(request.mb)) for word in submit_options()]
    return own_words + user_words


def _read_text(path: Path) -> str:
    """The text of a file, or "" if the file does not exist."""
    return path.read_text(errors="replace") if path.exists() else ""


def _read_json(path: Path) -> dict[str, Any]:
    """The mapping in a JSON file, or an empty one if the file is missing or empty."""
    return json.loads(_read_text(path) or "{}")


def _write_json(path: Path, values: dict[str, Any]) -> None:
    """Write a mapping to a JSON file in one step, so that no reader sees half of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f"{path.suffix}-partial")
    partial.write_text(json.dumps(values))
    partial.replace(path)
