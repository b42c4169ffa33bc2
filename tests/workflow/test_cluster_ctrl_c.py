"""Ctrl-C during a run on a real Slurm or a real Grid Engine."""

import psutil
import pytest

from tests.workflow import ctrl_c
from tests.workflow.sites import ONE_JOB, be_patient, on

pytestmark = pytest.mark.cluster


@on("sge", "slurm", "generic-slurm")
def test_ctrl_c_empties_the_queue(site):
    """Ctrl-C comes before the id of the second job, and again while the jobs are cancelled."""
    slowly = 'touch "$site/cancelling"; sleep 1; exec "$real" "$@"'
    site.provide("qdel" if site.scheduler == "sge" else "scancel", slowly)
    closed = "-q closed" if site.scheduler == "sge" else "--begin now+1hour"
    after_ctrl_c = 'until [ -e "$site/pressed" ]; do sleep 0.1; done; sleep 3'
    site.spoil_submissions(closed, answer=f'[ $n = 2 ] && {{ {after_ctrl_c}; }}; echo "$said"')
    be_patient(site)
    with site.running():
        site.wait_until(lambda: len(site.queued()) == 2)
        site.press_ctrl_c()
        (site.folder / "pressed").touch()
        site.wait_until((site.folder / "cancelling").exists)
        site.press_ctrl_c()
        said = site.ending(succeeds=False)
    assert site.queued() == []
    assert "cancelled 2 jobs" in said
    assert "warning" not in said


@on("sge")
def test_ctrl_c_may_come_while_a_finished_job_is_polled(site):
    records = site.run.folder / ".snakemake/qcns/cluster"
    after_ctrl_c = 'until [ -e "$site/pressed" ]; do sleep 0.1; done; sleep 3'
    site.provide("late", f'touch "$site/polling"; {after_ctrl_c}; exec "$@"')
    late_poll = "trap '' INT; late qcns-cluster status"
    with site.running(ONE_JOB, "--cluster-generic-status-cmd", late_poll):
        site.wait_until((site.folder / "polling").exists)
        site.wait_until(lambda: list(records.glob("*.exit")))
        site.press_ctrl_c()
        (site.folder / "pressed").touch()
        said = site.ending(succeeds=False)
    assert "qcns: error" not in said
    assert "Failed to obtain job status" not in said
    assert not list(records.iterdir())


def test_ctrl_c_ends_the_run_as_a_local_job_starts(site):
    site.run.variables["PYTHONPATH"] = ctrl_c.arrange(ctrl_c.AS_A_LOCAL_THREAD_STARTS, site.folder)
    assert "qcns: stopping" in site.snakemake(succeeds=False)


@on("sge")
def test_ctrl_c_ends_a_submission_quietly_while_it_loads(site):
    site.run.variables["PYTHONPATH"] = ctrl_c.arrange(ctrl_c.AS_A_SUBMISSION_LOADS, site.folder)
    with site.running(ONE_JOB):
        assert "qcns: stopping" in site.ending(succeeds=False)
        submitter = int((site.folder / "submitter").read_text())
        site.wait_until(lambda: not psutil.pid_exists(submitter), after_the_run=True)
    assert site.tries == 0
