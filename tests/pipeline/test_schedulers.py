"""What is asked of each scheduler, and what its answers mean, against mock commands."""

import itertools
import os
import re
import sys
import time
from pathlib import Path

import pytest

from qcns.errors import InputError
from qcns.pipeline import schedulers
from qcns.pipeline.cluster import submissions
from qcns.pipeline.cluster.dialects import SCHEDULERS, Sighting, State, is_refusal, scheduler_here
from qcns.pipeline.cluster.failures import failure_text
from qcns.pipeline.cluster.patience import Watch, cancel
from tests.pipeline.scheduler_answers import ACCEPTED, QUERY, SYSTEM_HOLD


@pytest.fixture
def provide(tmp_path, monkeypatch):
    """Puts shell scripts on a PATH that has no real scheduler."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    for name in ("QCNS_SCHEDULER", "QCNS_SUBMIT_OPTIONS", "QCNS_PATIENCE_MINUTES", "SGE_ROOT"):
        monkeypatch.delenv(name, raising=False)

    def write(program, body):
        (tmp_path / program).write_text(f"#!/bin/sh\nPATH={os.defpath}\n{body}\n")
        (tmp_path / program).chmod(0o755)

    return write


@pytest.mark.parametrize(
    ("name", "printed", "request_words"),
    [
        ("pbs", "4711.server", "-l select=1:ncpus=1:mem=700mb -l walltime=1:05:00"),
        ("lsf", ACCEPTED["lsf"], "-n 1 -W 65 -M 700MB -R rusage[mem=700MB]"),
        ("sge", "4711", "h_rt=1:05:00,mem_free=700M,h_vmem=2700M"),
        ("slurm", "4711;cl2", "-c 1 -t 65 --mem 700"),
    ],
)
def test_a_submission_has_the_request_the_rule_and_the_users_options(
    name, printed, request_words, provide, tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("QCNS_SCHEDULER", name)
    monkeypatch.setenv("QCNS_SUBMIT_OPTIONS", "-q short -l mine={mb}")
    banner = 'echo "3 days until the maintenance"'
    provide(SCHEDULERS[name].program, f'echo "$@" >request; {banner}; echo "{printed}"; {banner}')
    schedulers.main(["submit", "1", "700", "65", "snakejob.simulate.7.sh"])
    assert re.fullmatch(r"4711(\.server|;cl2)?:[\w-]+\n", capsys.readouterr().out)
    asked = (tmp_path / "request").read_text()
    assert request_words in asked
    assert " simulate " in asked
    assert "-q short -l mine=700" in asked


@pytest.mark.parametrize(
    ("name", "answer", "code", "state"),
    [
        *(("pbs", f"job_state = {letter}", 0, State.ALIVE) for letter in "QRWTSEBUM"),
        ("pbs", "job_state = F", 0, State.GONE),
        ("pbs", "job_state = H\n Hold_Types = u", 0, State.HELD),
        ("pbs", "job_state = Q\n comment = Can Never Run: Insufficient amount", 0, State.HELD),
        ("pbs", SYSTEM_HOLD, 0, State.STUCK),
        ("pbs", "qstat: 4711.server Job has finished, use -x or -H", 35, State.GONE),
        ("pbs", "qstat: Unknown Job Id 4711.server", 153, State.GONE),
        ("pbs", "qstat: cannot connect to server", 1, State.SILENT),
        *(("lsf", word, 0, State.ALIVE) for word in ("PEND", "RUN", "SSUSP", "WAIT", "PROV")),
        *(("lsf", word, 0, State.HELD) for word in ("PSUSP", "USUSP")),
        *(("lsf", word, 0, State.GONE) for word in ("DONE", "EXIT", "ZOMBI")),
        ("lsf", "Job <4711> is not found", 255, State.GONE),
        ("lsf", "UNKWN", 0, State.SILENT),
        ("lsf", "LSF is down. Please wait ...", 255, State.SILENT),
        ("slurm", "PENDING:QOSMaxJobsPerUserLimit", 0, State.ALIVE),
        ("slurm", "PENDING:PartitionDown", 0, State.ALIVE),
        ("slurm", "PENDING:QOSMaxWallDurationPerJobLimit", 0, State.HELD),
        ("slurm", "", 0, State.GONE),
        *((name, "", 1, State.SILENT) for name in SCHEDULERS),
    ],
)
def test_what_each_answer_means(name, answer, code, state, provide):
    provide(QUERY[name], f'echo "{answer}"; exit {code}')
    assert SCHEDULERS[name].look("4711").state == state


@pytest.mark.parametrize(
    ("said", "is_for_good"),
    [
        ("qsub: Unknown queue", True),
        ("qsub: Job violates queue and/or server resource limits", True),
        ('Unable to run job: attribute "h_rt" is not a time value', True),
        ("Unable to read script file because of error: error opening test", True),
        ("shrot: No such queue. Job not submitted.", True),
        ("qsub: would exceed queue workq's per-user limit", False),
        ("qsub: cannot connect to server pbs (errno=111)", False),
        ("sbatch: error: QOSMaxSubmitJobPerUserLimit", False),
        ("job rejected: only 100 jobs are allowed per user (current job count: 100)", False),
        ("LSF is processing your request. Please wait ...", False),
    ],
)
def test_only_a_request_that_can_never_be_met_counts_as_refused(said, is_for_good):
    assert is_refusal(said) == is_for_good


def test_the_scheduler_is_the_only_one_installed_or_the_only_one_that_answers(provide, monkeypatch):
    with pytest.raises(InputError, match="none of bsub, qsub and sbatch"):
        scheduler_here()
    provide("qsub", "")
    assert scheduler_here().name == "pbs"
    provide("qconf", "")
    assert scheduler_here().name == "sge"
    provide("bsub", "")
    assert scheduler_here() is None
    provide("bqueues", "")
    assert scheduler_here().name == "lsf"
    monkeypatch.setenv("QCNS_SCHEDULER", "slurm")
    with pytest.raises(InputError, match="sbatch is not on the PATH"):
        scheduler_here()


@pytest.mark.parametrize(
    ("state", "minutes"), [(State.GONE, 1), (State.HELD, 10), (State.SILENT, 24 * 60)]
)
def test_how_long_a_job_in_each_state_is_waited_for(state, minutes, provide):
    def cause_after(seconds):
        return Watch(state, time.time() - seconds).cause_to_give_up("4711", Sighting(state, ""))

    assert cause_after(0.5 * 60 * minutes) is None
    assert cause_after(1.01 * 60 * minutes)


def status_if_the_job_ends_at(step, submission, exit_code):
    """Poll a job that ends just before the poll's line number `step`, counted as they run."""
    steps = itertools.count()

    def trace(frame, event, _):
        if frame.f_code.co_filename != submissions.__file__:
            return None
        if event == "line" and next(steps) == step:
            submission.file("exit").write_text(f"{exit_code}\n")
        return trace

    usual_trace = sys.gettrace()
    sys.settrace(trace)
    try:
        return submission.status()
    finally:
        sys.settrace(usual_trace)


@pytest.mark.parametrize(("exit_code", "outcome"), [(0, "success"), (3, "failed")])
@pytest.mark.parametrize("state", ["RUN", "DONE"])
def test_a_job_may_end_at_any_moment_of_a_poll(state, exit_code, outcome, provide, capsys):
    provide("bsub", f'echo "{ACCEPTED["lsf"]}"')
    provide("bjobs", f"echo {state}")
    statuses = set()
    for step in itertools.count():
        submission = submissions.submit(1, 700, 65, Path("snakejob.simulate.7.sh"))
        status = status_if_the_job_ends_at(step, submission, exit_code)
        if not submission.exit_code:
            break  # the poll has fewer steps
        statuses.add(status)
        assert ("ended with exit code 3" in capsys.readouterr().err) == (status == "failed")
        assert submission.status() == outcome
        capsys.readouterr()
    assert statuses == {outcome, "running"}


def test_a_job_that_ends_while_the_scheduler_is_asked_is_not_given_up(provide, monkeypatch):
    monkeypatch.setenv("QCNS_PATIENCE_MINUTES", "0")
    provide("bsub", f'echo "{ACCEPTED["lsf"]}"')
    submission = submissions.submit(1, 700, 65, Path("snakejob.simulate.7.sh"))
    provide("bjobs", f"echo 0 >{submission.file('exit')}; echo DONE")
    assert submission.status() == "success"


def test_jobs_that_cannot_be_cancelled_now_come_with_the_command_for_later(provide, capsys):
    assert cancel(SCHEDULERS["slurm"], ["1", "2;cl2", "3"]) == 0
    assert "scancel 1 3; scancel --clusters cl2 2" in capsys.readouterr().err


def test_a_kill_that_the_scheduler_has_noted_is_given_as_the_cause(tmp_path):
    log, report = tmp_path / "log", tmp_path / "report"
    log.write_text("".join(f"line {n}\n" for n in range(100)))
    report.write_text("TERM_MEMLIMIT: job killed after reaching LSF memory usage limit.\n")
    text = failure_text("4711 (simulate)", "it has gone", (700, 65), [log, report])
    assert "ended it (TERM_MEMLIMIT: job killed" in text
    assert text.endswith("line 99")
    assert "line 50" not in text
