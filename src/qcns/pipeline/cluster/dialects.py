"""The commands of Slurm, Grid Engine, PBS and LSF, and what their answers mean."""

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

_ANSWER_SECONDS = 120  # a command that takes longer is assumed to hang
_CHARACTERS_SHOWN = 300  # of an answer that tells no state, to keep the message short


class State(StrEnum):
    """The state of a cluster job, in terms that are common to all schedulers."""

    ALIVE = "alive"  # it waits its turn, or runs
    HELD = "held"  # it will not run until somebody acts
    STUCK = "stuck"  # the scheduler has tried to start it, and has given up
    GONE = "gone"  # it has ended, or the scheduler does not know it
    SILENT = "silent"  # the scheduler does not say


class Sighting(NamedTuple):
    """The `state` of a cluster job at one moment, with `details` in the scheduler's own words."""

    state: State
    details: str


class SubmitFailure(NamedTuple):
    """Why a scheduler has not taken a job. If the cause `is_permanent`, waiting will not help."""

    text: str
    is_permanent: bool


@dataclass(frozen=True)
class Scheduler:
    """The commands of one cluster scheduler, and the regular expressions that read its answers."""

    name: str
    # The command that submits a job, and a pattern for its output whose group is the job's id.
    submit: str
    accepted: str
    # The commands that ask about a job, and patterns that are tried on their output in this order.
    # The user is shown a pattern's last group, or else its whole match.
    queries: tuple[str, ...]
    states: dict[State, str]
    cancel: str
    ping: str  # a command that succeeds if the scheduler is up

    @property
    def program(self) -> str:
        """The program that submits jobs to the scheduler, such as "sbatch"."""
        return self.submit.split()[0]

    def id_in(self, output: str) -> str | None:
        """The job id in the `output` of the submit command, which may also hold a site's banner."""
        ids = re.findall(self.accepted, output, re.MULTILINE)
        return ids[-1] if ids else None

    def look(self, job: str) -> Sighting:
        """Ask the scheduler for the state of the job with the id `job`."""
        number, cluster_option = _split_id(job)
        output = ""
        has_failed = False
        for query in self.queries:
            answer = ask([*query.format(job=number).split(), *cluster_option])
            output += answer.stdout
            if answer.returncode != 0:
                has_failed = True
                break
        # PBS breaks a long line, and starts the rest with a tab.
        output = output.replace("\n\t", "")
        if has_failed and not output.strip():
            return Sighting(State.SILENT, "")

        for state, template in self.states.items():
            pattern = template.replace("{job}", re.escape(number))
            match = re.search(pattern, output, re.MULTILINE)
            if match:
                last_group = match.lastindex or 0
                return Sighting(state, _on_one_line(match[last_group]))
        return Sighting(State.SILENT, _on_one_line(output)[:_CHARACTERS_SHOWN])

    def cancel_commands(self, jobs: Iterable[str]) -> list[list[str]]:
        """The commands that cancel the jobs with the ids `jobs`: one for each cluster.

        Slurm can send jobs to several clusters. Each command is returned as a list of words.
        """
        commands: dict[tuple[str, ...], list[str]] = {}
        for job in jobs:
            number, cluster_option = _split_id(job)
            if cluster_option not in commands:
                commands[cluster_option] = [self.cancel, *cluster_option]
            commands[cluster_option].append(number)
        return list(commands.values())

    def answers(self) -> bool:
        """Whether the scheduler is up and answers a simple query."""
        command = self.ping.format(user=getpass.getuser())
        return ask(command.split()).returncode == 0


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
    ping="bqueues",
)
PBS = Scheduler(
    name="pbs",
    submit="qsub -N {name} -V -l select=1:ncpus={threads}:mem={mb}mb -l walltime={clock}"
    " -j oe -o {folder}/{report}",
    accepted=r"^(\d+(?:\.[\w.-]+)?)\s*$",
    queries=("qstat -f {job}",),
    states={
        # A hold by the system (s) or for a bad password (p). The comment, if any, has the reason.
        State.STUCK: r"(?s)\A(?=.*job_state = H)(?=.*(Hold_Types = \w*[sp]\w*))"
        r"(?:.*comment = ([^\n]*))?",
        # Any other hold, or a request that no node can meet.
        State.HELD: r"(?s)\A(?=.*(job_state = H))(?:.*comment = ([^\n]*))?"
        r"|(Can Never Run[^\n]*)",
        State.ALIVE: r"job_state = [QRWTSEBUM]",
        State.GONE: r"job_state = [CFX]|Unknown Job|Job has finished",
    },
    cancel="qdel",
    ping="qstat -B",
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
    ping="qstat -g c",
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
        # Any other state, an unknown id, or an empty list of jobs.
        State.GONE: r"^([A-Z_]+):\S|Invalid job id|\A(?:CLUSTER: .*)?\s*\Z",
    },
    cancel="scancel",
    ping="squeue --noheader --user {user}",
)
SCHEDULERS = {scheduler.name: scheduler for scheduler in (LSF, SLURM, SGE, PBS)}

NO_ID = "has succeeded, but has given no job id"  # said of a submit command, in error messages
# Words with which a scheduler turns a request down for good. Any other failure may pass.
_REFUSAL = re.compile(
    r"(?:invalid|illegal|unknown|unrecognized|bad|no such) "
    r"(?:-?\w+ )?(?:option|argument|queue|partition|resource|account|qos|attribute|value|project"
    r"|feature|time|specification|UID)"
    r"|does not exist|no suitable queues|can ?not be satisfied|configuration is not available"
    r"|access.*denied|violates queue|PerJob(?:Limit)?\b|appears to be invalid|is not allowed"
    r"|is not an? \w+ value|unable to read script|usage:",
    re.IGNORECASE,
)


def is_refusal(output: str) -> bool:
    """Whether the `output` of a failed submit command shows that the job will never be taken.

    >>> is_refusal("sbatch: error: invalid partition specified: shrot")
    True
    >>> is_refusal("sbatch: error: Socket timed out on send/recv operation")
    False
    """
    return bool(_REFUSAL.search(output))


def scheduler_here() -> Scheduler | None:
    """Find out which cluster scheduler this host submits jobs to.

    That is the scheduler that QCNS_SCHEDULER names, or the only one installed, or the only one that
    answers. The result is None while several are installed and none of them answers.
    """
    name = os.environ.get("QCNS_SCHEDULER", "").strip().lower()
    if name:
        return _named_scheduler(name)
    candidates = (LSF, SLURM, _owner_of_qsub())
    installed = [scheduler for scheduler in candidates if shutil.which(scheduler.program)]
    if not installed:
        raise InputError(
            "no cluster scheduler was found: none of bsub, qsub and sbatch is on the PATH. Run "
            "this on a node that may submit jobs, and load the scheduler's module if it has one."
        )
    if len(installed) == 1:
        return installed[0]
    answering = [scheduler for scheduler in installed if scheduler.answers()]
    if len(answering) > 1:
        names = " and ".join(scheduler.name for scheduler in answering)
        raise InputError(
            f"qcns cannot choose a cluster scheduler, since {names} each answer here. Set "
            "QCNS_SCHEDULER, an environment variable, to the one that you want."
        )
    return answering[0] if answering else None


def _named_scheduler(name: str) -> Scheduler:
    """The scheduler with the `name` from QCNS_SCHEDULER, which must be known and installed."""
    if name not in SCHEDULERS:
        raise InputError(
            f"QCNS_SCHEDULER is '{name}', which is not a cluster scheduler that qcns knows. Set "
            f"this environment variable to one of {', '.join(SCHEDULERS)}."
        )
    scheduler = SCHEDULERS[name]
    if not shutil.which(scheduler.program):
        raise InputError(
            f"QCNS_SCHEDULER is '{name}', but {scheduler.program} is not on the PATH. Run this on "
            "a node that may submit jobs, load the scheduler's module, or correct that "
            "environment variable."
        )
    return scheduler


def ask(command: Sequence[str]) -> subprocess.CompletedProcess[str]:
    """Run a command of a scheduler, and return its exit code, with all its output in `stdout`.

    A command that cannot start, or that hangs, gives the exit code 1, with the reason in `stdout`.
    """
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
    """The scheduler that this host's command qsub belongs to, since two schedulers have one.

    That is Grid Engine if its command qconf lies beside qsub or SGE_ROOT is set, and otherwise PBS.
    """
    qsub = shutil.which("qsub")
    has_qconf = qsub is not None and Path(qsub).with_name("qconf").exists()
    if has_qconf or "SGE_ROOT" in os.environ:
        return SGE
    return PBS


def _split_id(job: str) -> tuple[str, tuple[str, ...]]:
    """Split a job's id into its number, and the option that selects the job's cluster.

    Slurm names a job on another cluster as `4711;name`. For any other id, the option is empty.
    """
    number, _, cluster = job.partition(";")
    if cluster:
        return number, ("--clusters", cluster)
    return number, ()


def _on_one_line(text: str) -> str:
    """A text with single spaces in place of its line breaks and runs of blanks."""
    return " ".join(text.split())
