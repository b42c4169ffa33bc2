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
from qcns.pipeline.cluster.dialects import NO_ID, SCHEDULERS, Scheduler, State, scheduler_here
from qcns.pipeline.cluster.failures import failure_text
from qcns.pipeline.cluster.patience import Outage, Watch, cancel, patience_seconds, say

_RECORDS = Path(".snakemake/qcns/cluster")
_ADDRESS_SPACE_MB = 2000  # that libraries map and never fill, which SGE's h_vmem counts
_LONGEST_NAME = 60
_SUBMIT_SECONDS = 120  # the least that a submit command is given
_LATE_ID_SECONDS = 30  # that a submit command is given once the run has been interrupted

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
    """What a job asks for, and the name that it has in the queue."""

    name: str
    threads: int
    mb: int
    minutes: int


@dataclass(frozen=True)
class Submission:
    """One try at submitting a job. Its files are named by the `token`, which starts with its run's.

    They are the request (json), the wrapper (sh), what the submit command printed (accepted and
    refused), the job's output (log), the scheduler's (report), its last state (watch), and how it
    ended (exit or withdrawn).
    """

    token: str

    def file(self, kind: str) -> Path:
        return _RECORDS / f"{self.token}.{kind}"

    @property
    def scheduler(self) -> Scheduler:
        return SCHEDULERS[_read(self.file("json"))["scheduler"]]

    @property
    def id(self) -> str | None:
        """The scheduler's id of the job, if it has given one."""
        return self.scheduler.id_in(_text(self.file("accepted")))

    @property
    def exit_code(self) -> str:
        """Empty until the job has ended by itself."""
        return _text(self.file("exit")).strip()

    def send(self, scheduler: Scheduler, request: Request, script: Path) -> str:
        """Run the submit command once, and return all that it has said."""
        _write(self.file("json"), {"scheduler": scheduler.name, "request": asdict(request)})
        places = {"record": (_RECORDS / self.token).absolute(), "script": script.absolute()}
        quoted = {key: shlex.quote(str(path)) for key, path in places.items()}
        paths = [name for name in ("PATH", "LD_LIBRARY_PATH") if name in os.environ]
        exports = "\n".join(f"export {name}={shlex.quote(os.environ[name])}" for name in paths)
        wrapper = self.file("sh").absolute()
        wrapper.write_text(_WRAPPER.format(exports=exports, **quoted))
        wrapper.chmod(0o700)
        command = [*_submit_words(scheduler, request, self.file("report")), str(wrapper)]
        # Ctrl-C must not part a job from its id. So the command has a session of its own, and
        # writes to files, in which withdraw_run finds the id even if this process is gone.
        with self.file("accepted").open("w") as out, self.file("refused").open("w") as errors:
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=out, stderr=errors, start_new_session=True
            )
        try:
            process.wait(max(_SUBMIT_SECONDS, patience_seconds()))
        except subprocess.TimeoutExpired:
            process.kill()
        said = _text(self.file("accepted")) + _text(self.file("refused"))
        if self.id is None:
            self.file("withdrawn").touch()
        if self.id is None and process.returncode == 0:
            return (
                f"{scheduler.program} {NO_ID}. Check QCNS_SCHEDULER and QCNS_SUBMIT_OPTIONS. "
                f"It said: {said.strip()}"
            )
        return said

    def status(self) -> str:
        """One of "running", "success" and "failed". A failure is explained on stderr."""
        if self.exit_code == "0":
            return "success"
        job = self.id or ""
        request = Request(**_read(self.file("json"))["request"])
        title = f"{job} ({request.name})"
        cause = f"it ended with exit code {self.exit_code}" if self.exit_code else None
        if cause is None:
            sighting = self.scheduler.look(job)
            if self.exit_code:  # it has ended meanwhile
                return self.status()
            watch = Watch(**_read(self.file("watch")))
            cause = watch.cause_to_give_up(title, sighting)
            _write(self.file("watch"), asdict(watch))
            if cause is None:
                return "running"
            self.file("withdrawn").touch()
            if sighting.state != State.GONE:
                cancel(self.scheduler, [job])
        logs = [self.file("log"), self.file("report")]
        say(failure_text(title, cause, (request.mb, request.minutes), logs))
        return "failed"


def submit(threads: int, mb: int, minutes: int, script: Path) -> Submission:
    """Submit a job script of Snakemake's. A scheduler that takes no jobs is waited for."""
    request = Request(_job_name(script), threads, mb, minutes)
    run = _run_token(script.parent)
    _RECORDS.mkdir(parents=True, exist_ok=True)
    outage_file = _RECORDS / f"{run}.outage"
    outage = Outage(**_read(outage_file))
    while True:
        scheduler = scheduler_of_run(script.parent)
        said = "None of the schedulers on the PATH answers. QCNS_SCHEDULER can name the right one."
        if scheduler:
            submission = Submission(f"{run}-{secrets.token_hex(4)}")
            said = submission.send(scheduler, request, script)
            if submission.id:
                outage_file.unlink(missing_ok=True)
                return submission
        pause = outage.pause_after(said)
        _write(outage_file, asdict(outage))
        if pause is None:
            raise InputError(f"the scheduler has not taken the job {request.name}: {said.strip()}")
        time.sleep(pause)


def submit_options() -> list[str]:
    """The words that the user adds to each submit command."""
    try:
        return shlex.split(os.environ.get("QCNS_SUBMIT_OPTIONS", ""))
    except ValueError as error:
        raise InputError(f"QCNS_SUBMIT_OPTIONS: {error}. Write it as in a shell.") from None


def scheduler_of_run(scripts: Path) -> Scheduler | None:
    """The scheduler of the run whose job scripts are in this folder. It is chosen only once."""
    choice = _RECORDS / f"{_run_token(scripts)}.scheduler"
    if choice.exists() and not os.environ.get("QCNS_SCHEDULER"):
        return SCHEDULERS[_read(choice)["name"]]
    scheduler = scheduler_here()
    if scheduler:
        _write(choice, {"name": scheduler.name})
    return scheduler


def withdraw(submissions: list[Submission]) -> int:
    """Cancel and count these jobs. One that the scheduler starts all the same ends at once."""
    for submission in submissions:
        with suppress(OSError):  # a full disk must not keep the jobs in the queue
            submission.file("withdrawn").touch()
    jobs = [submission.id for submission in submissions if submission.id]
    return cancel(submissions[0].scheduler, jobs) if jobs else 0


def withdraw_run(scripts: Path) -> int:
    """Cancel and count the jobs that a run has left. Delete the records of its successes."""
    run = _run_token(scripts)
    submissions = [Submission(path.stem) for path in _RECORDS.glob(f"{run}-*.json")]
    left = [x for x in submissions if not x.exit_code and not x.file("withdrawn").exists()]
    deadline = time.monotonic() + _LATE_ID_SECONDS
    while not all(map(_is_answered, left)) and time.monotonic() < deadline:
        time.sleep(0.1)
    cancelled = withdraw(left)
    spent = {run} | {x.token for x in submissions if x.exit_code == "0"}
    for path in _RECORDS.glob(f"{run}*"):
        if path.stem in spent:
            path.unlink(missing_ok=True)
    return cancelled


def _is_answered(submission: Submission) -> bool:
    """Whether a submit command has given an id, or has failed, or was never started."""
    refused = submission.file("refused")
    if submission.id or not refused.exists():
        return True
    # A banner may come on stderr before the id, so a failure is known by the quiet after it.
    return bool(_text(refused)) and time.time() - refused.stat().st_mtime > 5


def _run_token(scripts: Path) -> str:
    """Snakemake writes the job scripts of each run into a new folder."""
    return f"{zlib.crc32(os.fsencode(scripts.resolve())):08x}"


def _job_name(script: Path) -> str:
    """The rule, or the rules of a group, from the name that Snakemake gives to a job script."""
    found = re.match(r"snakejob\.([A-Za-z]\w*)", script.name, re.ASCII)
    group = re.search(r'"groupid": "(\w+)"', _text(script))
    name = found[1] if found else "qcns"
    return name.removeprefix(f"{group[1]}_" if group else "")[:_LONGEST_NAME]


def _submit_words(scheduler: Scheduler, request: Request, report: Path) -> list[str]:
    hours, minutes = divmod(request.minutes, 60)
    values = asdict(request) | {
        "clock": f"{hours}:{minutes:02}:00",
        "address_space": request.mb + _ADDRESS_SPACE_MB,
        "folder": Path.cwd(),
        "report": report,
    }
    own_words = [word.format(**values) for word in scheduler.submit.split()]
    return own_words + [word.replace("{mb}", str(request.mb)) for word in submit_options()]


def _text(path: Path) -> str:
    return path.read_text(errors="replace") if path.exists() else ""


def _read(path: Path) -> dict[str, Any]:
    return json.loads(_text(path) or "{}")


def _write(path: Path, values: dict[str, Any]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f"{path.suffix}-partial")
    partial.write_text(json.dumps(values))
    partial.replace(path)
