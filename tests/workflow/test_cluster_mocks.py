"""Runs on PBS and LSF, against mocks that answer as the makers' manuals say."""

import re

import pytest

from tests.pipeline.scheduler_answers import ACCEPTED, CANCEL, QUERY, RUNNING, SYSTEM_HOLD
from tests.workflow.sites import IMPATIENT, ONE_JOB, Site


def mocked(run, name, state, *, runs_jobs=False):
    """A site whose scheduler takes any job, and always gives this state for it."""
    site = Site(run, name)
    start = 'for script; do :; done; "$script" >/dev/null 2>&1 &' if runs_jobs else ""
    site.provide(f"real-{site.submit}", f'{start}\necho "{ACCEPTED[name]}"')
    site.provide(QUERY[name], f'echo "{state}"')
    site.provide(CANCEL[name], 'echo "$@" >>"$site/cancelled"')
    return site


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pbs", "lsf"])
def test_a_job_runs_and_ctrl_c_cancels_one_that_waits(name, fresh):
    site = mocked(fresh, name, RUNNING[name], runs_jobs=True)
    site.snakemake(ONE_JOB, "--retries", "0")
    assert not (site.folder / "cancelled").exists()

    site.provide(f"real-{site.submit}", f'echo "{ACCEPTED[name]}"')
    with site.running(ONE_JOB, "--force"):
        site.wait_until(lambda: len(site.jobs) == 2)
        site.press_ctrl_c()
        site.ending(succeeds=False)
    assert (site.folder / "cancelled").read_text().startswith("4711")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "state", "reason"),
    [("pbs", SYSTEM_HOLD, "job held, too many failed attempts to run"), ("lsf", "PSUSP", "PSUSP")],
    ids=["pbs", "lsf"],
)
def test_a_held_job_fails_with_the_reason(name, state, reason, fresh):
    site = mocked(fresh, name, state)
    fresh.variables |= IMPATIENT if name == "lsf" else {}  # a system hold is not waited for
    said = site.snakemake(ONE_JOB, "--retries", "0", succeeds=False)
    assert re.search(rf"job 4711\S* \(waveform_table\) failed: .*\({reason}\)", said)
    assert (site.folder / "cancelled").read_text().startswith("4711")
