"""A cluster as one user sees it: a profile, and scheduler's commands that a test can spoil."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.workflow.runs import ROOT, Run, call

ONE_JOB = "results/waveforms/dephasing_robust.nc"
IMPATIENT = {"QCNS_PATIENCE_MINUTES": 0.05}
DEADLINE_SECONDS = 400  # only for a run that would never end

# `fault` is shell code. It may exit, add to $options, or change the words. $n counts the tries.
SUBMIT = """\
echo >>"$site/tries"
n=$(wc -l <"$site/tries")
options={options}
{fault}
said=$("$real" $options "$@") || {{ echo "$said"; exit 1; }}
echo "$said $*" | tr '\\n' ' ' | cut -c -2000 >>"$site/submitted"
{answer}
"""


@dataclass
class Job:
    """A submission, as the scheduler has received it."""

    id: str
    name: str
    mb: int
    minutes: int

    @classmethod
    def of(cls, line):
        clock = re.search(r"(?:h_rt|walltime)=(\d+):(\d+)", line)
        minutes = 60 * int(clock[1]) + int(clock[2]) if clock else _after("-t|-W", line)
        name = re.search(r"(?:-N|-J|--job-name) (\S+)", line)[1].strip("'")
        return cls(re.search(r"\d+", line)[0], name, _after("--mem|mem_free|mem", line), minutes)


def _after(option, line):
    return int(re.search(rf"(?:{option})[ =](\d+)", line)[1])


class Site:
    """`kind` is slurm, for the Slurm profile, or a scheduler for the generic one."""

    def __init__(self, run: Run, kind):
        self.run = run
        self.scheduler = kind.removeprefix("generic-")
        self.profile = ROOT / "profiles" / ("slurm" if kind == "slurm" else "cluster")
        self.folder = run.folder.with_name("site")
        self.folder.mkdir()
        run.variables["PATH"] = f"{self.folder}{os.pathsep}{os.environ['PATH']}"
        run.variables["QCNS_SCHEDULER"] = self.scheduler
        self.submit = {"slurm": "sbatch", "lsf": "bsub"}.get(self.scheduler, "qsub")
        self.spoil_submissions()

    def provide(self, program, body):
        """Put a shell script on the PATH, in which $real is the program that it stands before."""
        is_mock = self.scheduler in ("pbs", "lsf")
        real = self.folder / f"real-{program}" if is_mock else shutil.which(program)
        script = self.folder / program
        script.write_text(f"#!/bin/sh\nsite='{self.folder}'\nreal='{real}'\n{body}\n")
        script.chmod(0o755)

    def spoil_submissions(self, options="", fault="", answer='echo "$said"'):
        body = SUBMIT.format(options=shlex.quote(options), fault=fault, answer=answer)
        self.provide(self.submit, body)

    def cancel_the_first_job(self, *, once_it_runs):
        """On Slurm. The job is held or endless, so the speed of the machine plays no part."""
        if once_it_runs:
            fault = 'set -- "$@" --wrap "touch $site/started; sleep 600"'
            waiting = 'until [ -e "$site/started" ]; do sleep 0.1; done'
        else:
            fault = "options=--hold"
            waiting = ":"
        self.spoil_submissions(
            fault=f"[ $n = 1 ] && {fault}",
            answer=f'[ $n = 1 ] && {waiting} && scancel "$said"; echo "$said"',
        )

    def hold_jobs(self):
        self.spoil_submissions("--hold" if self.scheduler == "slurm" else "-h")

    def release_jobs(self):
        self.spoil_submissions()
        command = ["scontrol", "release"] if self.scheduler == "slurm" else ["qrls"]
        for job in self.queued():
            result = subprocess.run([*command, job], capture_output=True, text=True, check=False)
            # A job that was not held may end between the listing and its release.
            assert result.returncode == 0 or job not in self.queued(), result.stdout + result.stderr

    def run_jobs_with(self, variables):
        """Make the nodes differ from the login node, by these variables."""
        exports = " ".join(shlex.quote(f"{name}={value}") for name, value in variables.items())
        if self.scheduler == "slurm":  # which hands its whole environment to the job
            self.spoil_submissions(fault=f"export {exports}")
            return
        # Grid Engine sets HOME itself, and drops LD_PRELOAD. It runs a copy of the job's script.
        usual_stack = "ulimit -s 8192"  # which each thread then takes out of h_vmem
        (self.folder / "node").write_text(f"export {exports}\n{usual_stack}\n")
        fault = """for script; do :; done; sed -i "1r $site/node" "$script" """
        self.spoil_submissions(fault=fault)

    @property
    def tries(self):
        return len(_lines(self.folder / "tries"))

    @property
    def jobs(self):
        return [Job.of(line) for line in _lines(self.folder / "submitted")]

    def queued(self):
        """The ids of this site's jobs that wait or run."""
        is_slurm = self.scheduler == "slurm"
        listed = call(["squeue", "--noheader", "--format", "%i"] if is_slurm else ["qstat"])
        ids = re.findall(r"^ *(\d+)", listed, re.MULTILINE)
        return [job.id for job in self.jobs if job.id in ids]

    @contextmanager
    def running(self, *arguments):
        """A run under way. Give its targets first."""
        command = self.run.command("--workflow-profile", self.profile, *arguments)
        with (self.folder / "said").open("w") as said:
            process = subprocess.Popen(
                [*command, "--seconds-between-status-checks", "1"],
                cwd=self.run.folder,
                stdout=said,
                stderr=said,
                start_new_session=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        self.process = process
        try:
            yield
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def wait_until(self, condition, *, after_the_run=False):
        deadline = time.monotonic() + DEADLINE_SECONDS
        while not condition():
            assert after_the_run or self.process.poll() is None, self.said
            assert time.monotonic() < deadline, self.said
            time.sleep(0.2)

    def press_ctrl_c(self):
        os.killpg(self.process.pid, signal.SIGINT)

    def ending(self, *, succeeds=True):
        """All that the run has said, once it has ended as expected."""
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(DEADLINE_SECONDS)
        assert self.process.returncode is not None, f"It has not ended:\n{self.said}"
        assert (self.process.returncode == 0) == succeeds, self.said
        assert "Traceback" not in self.said, self.said
        return self.said

    def snakemake(self, *arguments, succeeds=True):
        with self.running(*arguments):
            return self.ending(succeeds=succeeds)

    @property
    def said(self):
        return (self.folder / "said").read_text()


def _lines(path: Path):
    return path.read_text().splitlines() if path.exists() else []


def on(*kinds):
    return pytest.mark.parametrize("site", kinds, indirect=True)


def be_patient(site):
    del site.run.variables["QCNS_PATIENCE_MINUTES"]
