"""`qcns-cluster`: submit, watch and cancel jobs for Snakemake's generic cluster plugin.

A job leaves its exit code in a file, so the scheduler is only asked whether the job still exists.
That needs no accounting, and notices a job that the scheduler killed.
"""

import os
import re
import secrets
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

_RECORDS = Path(".snakemake/qcns/cluster")
_GRACE_SECONDS = 60  # for an exit code to cross the network
_SILENCE_SECONDS = 86_400  # after which a job that the scheduler says nothing of is given up
_ADDRESS_SPACE_MB = 2000  # that libraries map and never fill, which SGE's h_vmem counts


@dataclass(frozen=True)
class Scheduler:
    """Commands of one scheduler. What `query` prints matches `alive` or `gone`, or says nothing."""

    submit: str
    query: str
    alive: str
    gone: str
    cancel: str


SCHEDULERS = {
    "lsf": Scheduler(
        "bsub -J qcns -n {threads} -W {minutes} -M {mb}MB -R rusage[mem={mb}MB] -o {log}",
        "bjobs -noheader -o stat",
        r"PEND|RUN|SUSP|WAIT|PROV|UNKWN",
        r"DONE|EXIT|ZOMBI|is not found",
        "bkill",
    ),
    "slurm": Scheduler(
        "sbatch --parsable -J qcns -c {threads} -t {minutes} --mem {mb} -o {log}",
        "squeue --noheader --format %T --jobs",
        r"PENDING|RUNNING|SUSPENDED|COMPLETING|CONFIGURING|REQUEUE|RESIZING|STOPPED",
        r"^answered: |Invalid job id",
        "scancel",
    ),
    "sge": Scheduler(
        "qsub -terse -N qcns -V -S /bin/sh -l h_rt={clock},mem_free={mb}M,h_vmem={vmem}M"
        " -j y -o {log}",
        "qstat -j",
        r"job_number",
        r"do not exist",
        "qdel",
    ),
    "pbs": Scheduler(
        "qsub -N qcns -V -l select=1:ncpus={threads}:mem={mb}mb -l walltime={clock} -j oe -o {log}",
        "qstat -f",
        r"job_state = [QRHWTSEBUM]",
        r"job_state = [CFX]|Unknown Job|Job has finished",
        "qdel",
    ),
}


def main(arguments: Sequence[str] | None = None) -> None:
    """`submit THREADS MB MINUTES SCRIPT`, `status JOB` or `cancel JOB...`."""
    match list(sys.argv[1:] if arguments is None else arguments):
        case ["submit", threads, mb, minutes, script]:
            print(submit(_scheduler(), int(threads), int(mb), int(minutes), Path(script)))
        case ["status", job]:
            print(status(_scheduler(), job))
        case ["cancel", *jobs]:
            _run([_scheduler().cancel, *(job.rpartition(":")[0] for job in jobs)])
        case _:
            sys.exit(f"usage: qcns-cluster {main.__doc__} The cluster profile calls it for you.")


def submit(scheduler: Scheduler, threads: int, mb: int, minutes: int, script: Path) -> str:
    """Return the scheduler's id of the job, a colon, and the name of its records."""
    record = (_RECORDS / secrets.token_hex(6)).absolute()
    record.parent.mkdir(parents=True, exist_ok=True)
    quoted, wrapper = shlex.quote(str(record)), record.with_suffix(".sh")
    wrapper.write_text(
        f"#!/bin/sh\n{shlex.quote(str(script.absolute()))}\n"
        f"echo $? > {quoted}.partial && mv {quoted}.partial {quoted}.exit\n"
    )
    wrapper.chmod(0o700)
    clock, log = f"{minutes // 60}:{minutes % 60:02}:00", record.with_suffix(".log")
    values = {"threads": threads, "mb": mb, "minutes": minutes, "clock": clock, "log": log}
    values["vmem"] = mb + _ADDRESS_SPACE_MB
    command = [word.format(**values) for word in scheduler.submit.split()]
    options = shlex.split(os.environ.get("QCNS_SUBMIT_OPTIONS", "").replace("{mb}", str(mb)))
    result = _run([*command, *options, str(wrapper)])
    job = re.search(r"^(?:Job <)?(\d[\w.-]*)", result.stdout, re.MULTILINE)
    if result.returncode or not job:
        sys.exit(f"qcns-cluster: {command[0]} refused the job: {result.stderr or result.stdout}")
    return f"{job[1]}:{record.name}"


def status(scheduler: Scheduler, job: str) -> str:
    """The state of a job: "running", "success" or "failed"."""
    identifier, _, name = job.rpartition(":")
    if (exit_code := _RECORDS / f"{name}.exit").exists():
        return "success" if exit_code.read_text().strip() == "0" else "failed"
    result = _run([*scheduler.query.split(), identifier])
    said = "answered: " * (result.returncode == 0) + result.stdout + result.stderr
    if re.search(
        r"^(answered: )?error reason|job_state\W.*Eqw", said, re.MULTILINE
    ):  # SGE would hold it for ever
        _run([scheduler.cancel, identifier])
        return "failed"
    # A job that may be alive must not be submitted again, so only a clear answer ends it soon.
    state = "gone" if re.search(scheduler.gone, said) else "silent"
    state = "alive" if re.search(scheduler.alive, result.stdout) else state
    since = _RECORDS / f"{name}.state"
    if not since.exists() or since.read_text().split()[0] != state:
        since.write_text(f"{state} {time.time()}")
    patience = {"gone": _GRACE_SECONDS, "silent": _SILENCE_SECONDS}.get(state, float("inf"))
    return "failed" if time.time() - float(since.read_text().split()[1]) > patience else "running"


def _scheduler() -> Scheduler:
    installed = (
        name
        for name, scheduler in SCHEDULERS.items()
        if shutil.which(scheduler.submit.split()[0]) and (name != "sge" or "SGE_ROOT" in os.environ)
    )
    name = os.environ.get("QCNS_SCHEDULER") or next(installed, "")
    if name not in SCHEDULERS:
        sys.exit(f"qcns-cluster: set QCNS_SCHEDULER to one of {', '.join(SCHEDULERS)}.")
    return SCHEDULERS[name]


def _run(command: list[str]) -> subprocess.CompletedProcess[str]:
    if not shutil.which(command[0]):
        sys.exit(f"qcns-cluster: {command[0]} is not on the PATH. Check QCNS_SCHEDULER.")
    return subprocess.run(command, capture_output=True, text=True, check=False)
