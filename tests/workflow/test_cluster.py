import os
import subprocess
from pathlib import Path

import pytest

from qcns.pipeline import schedulers
from tests.workflow.runs import ROOT, call


@pytest.mark.cluster
@pytest.mark.parametrize("profile", ["slurm", "cluster"])
def test_a_real_slurm_gives_the_local_datasets(fresh, baseline, profile):
    def submitted():
        return len(call(["squeue", "--noheader", "--states", "all"]).splitlines())

    before = submitted()
    fresh.snakemake("--workflow-profile", ROOT / "profiles" / profile)
    baseline.assert_same_datasets(fresh)
    jobs = [path for path in fresh.results.glob("logs/**/*.log") if path.parent.name != "settings"]
    assert 5 < submitted() - before < 0.7 * len(jobs)  # small jobs share a submission


# What each scheduler's submit and query commands print
MOCKS = {
    "pbs": (
        "qsub",
        "4711.server",
        "qstat",
        "job_state = R",
        "select=1:ncpus=1:mem=700mb -l walltime=1:05:00",
    ),
    "sge": ("qsub", "4711", "qstat", "job_number: 4711", "h_rt=1:05:00,mem_free=700M,h_vmem=2700M"),
    "lsf": ("bsub", "Job <4711> is submitted to queue <normal>.", "bjobs", "RUN", "-W 65 -M 700MB"),
}

GONE = {
    "pbs": "qstat: Unknown Job Id 4711",
    "sge": "Following jobs do not exist: 4711",
    "lsf": "Job <4711> is not found",
}
UNSURE = {"pbs": "job_state = U", "sge": "error: unable to contact qmaster", "lsf": "UNKWN"}


@pytest.mark.parametrize("name", MOCKS)
def test_other_schedulers_against_mocks(name, tmp_path, monkeypatch, capsys):
    def program(file, body):
        Path(file).write_text(f"#!/bin/sh\n{body}\n")
        Path(file).chmod(0o755)

    def helper(*arguments):
        schedulers.main(arguments)
        return capsys.readouterr().out.strip()

    submit, accepted, query, running, request = MOCKS[name]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("QCNS_SCHEDULER", name)
    monkeypatch.setenv("QCNS_SUBMIT_OPTIONS", "-q short -l mine={mb}")
    program(submit, f'echo "$@" > request; echo "{accepted}"')
    program(query, f'echo "{running}"')
    for code, ending in ((0, "success"), (3, "failed")):
        program("my job", f"exit {code}")
        job = helper("submit", "1", "700", "65", "my job")
        asked = Path("request").read_text()
        assert (job[:4], request in asked, "-q short -l mine=700" in asked) == ("4711", True, True)
        assert helper("status", job) == "running"
        subprocess.run(asked.split()[-1], check=True)
        assert helper("status", job) == ending

    killed = helper("submit", "1", "700", "65", "my job")
    program(query, f'echo "{GONE[name]}" >&2; exit 1')
    assert helper("status", killed) == "running"
    monkeypatch.setattr(schedulers, "_GRACE_SECONDS", -1)
    assert helper("status", killed) == "failed"
    for answer in ("exit 1", "echo cannot connect to server >&2; exit 2", f'echo "{UNSURE[name]}"'):
        program(query, answer)
        assert helper("status", killed) == "running"
    if name == "sge":
        program(query, "echo job_number: 4711; echo error reason 1: cannot chdir")
        program("qdel", 'echo "$@" > deleted')
        assert (helper("status", killed), Path("deleted").read_text()) == ("failed", "4711\n")
