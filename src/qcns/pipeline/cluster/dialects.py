"""The commands of each scheduler, and what their answers mean."""

import getpass
import os
import re
import shlex
import shutil
import subprocess
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from qcns.errors import InputError

_ANSWER_SECONDS = 120  # a command that takes longer counts as unanswered


class State(StrEnum):
    ALIVE = "alive"  # it waits its turn, or runs
    HELD = "held"  # it will not run until somebody acts
    STUCK = "stuck"  # the scheduler has tried to start it, and has given up
    GONE = "gone"  # it has ended, or the scheduler does not know it
    SILENT = "silent"  # the scheduler does not say


class Sighting(NamedTuple):
    """The state of a job, and the scheduler's own words for it."""

    state: State
    words: str


@dataclass(frozen=True)
class Scheduler:
    """How to speak to one scheduler.

    `submit` prints a line that matches `accepted`, whose group is the id of the job. What the
    `queries` print for a job is tried against the patterns of `states`, in their order. A pattern's
    group, or else its match, is shown to the user. `greeting` succeeds if the scheduler is up.
    """

    name: str
    submit: str
    accepted: str
    queries: tuple[str, ...]
    states: dict[State, str]
    cancel: str
    greeting: str

    @property
    def program(self) -> str:
        return self.submit.split()[0]

    def id_in(self, printed: str) -> str | None:
        """The id in what `submit` has printed. A site's banner may stand before or after it."""
        found = re.findall(self.accepted, printed, re.MULTILINE)
        return found[-1] if found else None

    def look(self, job: str) -> Sighting:
        number, cluster_option = _split_id(job)
        said = ""
        for query in self.queries:
            answer = ask([*query.format(job=number).split(), *cluster_option])
            said += answer.stdout
            if answer.returncode:
                break
        # PBS breaks a long line, and starts the rest with a tab.
        said = said.replace("\n\t", "")
        for state, pattern in self.states.items():
            found = re.search(pattern.replace("{job}", re.escape(number)), said, re.MULTILINE)
            if found and (said.strip() or answer.returncode == 0):
                return Sighting(state, " ".join((found[found.lastindex or 0]).split()))
        return Sighting(State.SILENT, " ".join(said.split())[:300])

    def cancel_commands(self, jobs: Iterable[str]) -> list[list[str]]:
        """One command for each cluster that these jobs are on."""
        commands: dict[tuple[str, ...], list[str]] = {}
        for job in jobs:
            number, cluster_option = _split_id(job)
            commands.setdefault(cluster_option, [self.cancel, *cluster_option]).append(number)
        return list(commands.values())

    def answers(self) -> bool:
        answer = ask(self.greeting.format(user=getpass.getuser()).split())
        return answer.returncode == 0


LSF = Scheduler(
    name="lsf",
    submit="bsub -J {name} -n {threads} -W {minutes} -M {mb}MB -R rusage[mem={mb}MB]"
    " -o {folder}/{report}",
    accepted=r"^Job <(\d+)>",
    queries=("bjobs -noheader -o stat {job}",),
    states={
        State.HELD: r"\b(?:PSUSP|USUSP)\b",
        State.ALIVE: r"\b(?:PEND|RUN|SSUSP|WAIT|PROV)\b",
        State.GONE: r"\b(?:DONE|EXIT|ZOMBI)\b|^Job <{job}> is not found",
    },
    cancel="bkill",
    greeting="bqueues",
)
PBS = Scheduler(
    name="pbs",
    submit="qsub -N {name} -V -l select=1:ncpus={threads}:mem={mb}mb -l walltime={clock}"
    " -j oe -o {folder}/{report}",
    accepted=r"^(\d+(?:\.[\w.-]+)?)\s*$",
    queries=("qstat -f {job}",),
    states={
        State.STUCK: r"(?s)\A(?=.*job_state = H)(?=.*(Hold_Types = \w*[sp]\w*))"
        r"(?:.*comment = ([^\n]*))?",
        State.HELD: r"(?s)\A(?=.*(job_state = H))(?:.*comment = ([^\n]*))?"
        r"|(Can Never Run[^\n]*)",
        State.ALIVE: r"job_state = [QRWTSEBUM]",
        State.GONE: r"job_state = [CFX]|Unknown Job|Job has finished",
    },
    cancel="qdel",
    greeting="qstat -B",
)
SGE = Scheduler(
    name="sge",
    # Without -cwd, a job starts in the home, which its node may not have.
    submit="qsub -terse -N {name} -V -cwd -S /bin/sh"
    " -l h_rt={clock},mem_free={mb}M,h_vmem={address_space}M -j y -o {report}",
    accepted=r"^(\d+)\s*$",
    queries=("qstat -j {job}", "qstat -s h"),  # the first need not tell of a hold
    states={
        State.STUCK: r"^error reason\s*\d*:?(.*)|job_state\W.*Eqw",
        State.HELD: r"^\s*{job}\s.*\s(hR?[qr]w?)\s",
        State.ALIVE: r"^job_number",
        State.GONE: r"do not exist",
    },
    cancel="qdel",
    greeting="qstat -g c",
)
# The reasons with which a job stays pending, however idle the cluster becomes.
_SLURM_HOLDS = (
    "JobHeld|held state|DependencyNeverSatisfied|BadConstraints|Invalid(?:Account|QOS)"
    "|Partition(?:TimeLimit|Config)|PerJob|MaxMemPerLimit"
)
SLURM = Scheduler(
    name="slurm",
    submit="sbatch --parsable -J {name} -c {threads} -t {minutes} --mem {mb} -o {report}",
    accepted=r"^(?:Submitted batch job )?(\d+(?:;[\w.-]+)?)\s*$",
    queries=("squeue --noheader --states all --format %T:%r --jobs {job}",),
    states={
        State.STUCK: r"^PENDING:(launch.failed.*)",
        State.HELD: rf"^PENDING:(.*(?:{_SLURM_HOLDS}).*)|^(?:\w+_HOLD|SPECIAL_EXIT)",
        State.ALIVE: r"^(?:PENDING|CONFIGURING|RUNNING|SUSPENDED|STOPPED|REQUEUE|RESIZING"
        r"|SIGNALING|STAGE_OUT|COMPLETING)",
        State.GONE: r"^([A-Z_]+):\S|Invalid job id|\A(?:CLUSTER: .*)?\s*\Z",
    },
    cancel="scancel",
    greeting="squeue --noheader --user {user}",
)
SCHEDULERS = {scheduler.name: scheduler for scheduler in (LSF, SLURM, SGE, PBS)}

NO_ID = "has succeeded, but has given no job id"
# Words with which a scheduler turns a request down for good. Any other failure may pass.
_REFUSAL = re.compile(
    r"(?:invalid|illegal|unknown|unrecognized|bad|no such) "
    r"(?:-?\w+ )?(?:option|argument|queue|partition|resource|account|qos|attribute|value|project"
    r"|feature|time|specification|UID)"
    r"|does not exist|no suitable queues|can ?not be satisfied|configuration is not available"
    r"|access.*denied|violates queue|PerJob(?:Limit)?\b|appears to be invalid|is not allowed"
    rf"|is not an? \w+ value|unable to read script|usage:|{NO_ID}",
    re.IGNORECASE,
)


def is_refusal(said: str) -> bool:
    """Whether a submission that failed with these words would fail again, however long one waits.

    >>> is_refusal("sbatch: error: invalid partition specified: shrot")
    True
    >>> is_refusal("sbatch: error: Socket timed out on send/recv operation")
    False
    """
    return bool(_REFUSAL.search(said))


def scheduler_here() -> Scheduler | None:
    """The scheduler that the user names, or the only one installed, or the only one that answers.

    It is None while several are installed and none of them answers.
    """
    named = os.environ.get("QCNS_SCHEDULER", "").strip().lower()
    choices = ", ".join(SCHEDULERS)
    if named and named not in SCHEDULERS:
        raise InputError(f"QCNS_SCHEDULER is '{named}'. Set it to one of {choices}.")
    if named:
        if not shutil.which(SCHEDULERS[named].program):
            program = SCHEDULERS[named].program
            raise InputError(f"QCNS_SCHEDULER is '{named}', but {program} is not on the PATH.")
        return SCHEDULERS[named]
    installed = [x for x in (LSF, SLURM, _owner_of_qsub()) if shutil.which(x.program)]
    if not installed:
        raise InputError(
            "none of bsub, qsub and sbatch is on the PATH. Run this on a node that may submit "
            "jobs, and load the scheduler's module if it has one."
        )
    found = installed if len(installed) == 1 else [x for x in installed if x.answers()]
    if len(found) > 1:
        names = " and ".join(scheduler.name for scheduler in found)
        raise InputError(f"{names} each answer here. Set QCNS_SCHEDULER to the one that you want.")
    return found[0] if found else None


def ask(command: Sequence[str]) -> subprocess.CompletedProcess[str]:
    """Run a command of a scheduler. All that it says is in `stdout`, even if it cannot run."""
    try:
        return subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            timeout=_ANSWER_SECONDS,
            check=False,
            start_new_session=True,  # out of the reach of Ctrl-C
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return subprocess.CompletedProcess(command, 1, f"{shlex.join(command)}: {error}")


def _owner_of_qsub() -> Scheduler:
    """PBS and Grid Engine both have a qsub. Only Grid Engine has a qconf beside it."""
    qsub = shutil.which("qsub")
    has_qconf = qsub is not None and Path(qsub).with_name("qconf").exists()
    return SGE if has_qconf or "SGE_ROOT" in os.environ else PBS


def _split_id(job: str) -> tuple[str, tuple[str, ...]]:
    """Slurm names a job on another cluster as `4711;name`, and its commands then need an option."""
    number, _, cluster = job.partition(";")
    return number, ("--clusters", cluster) if cluster else ()
