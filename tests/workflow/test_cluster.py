"""Both profiles on a real Slurm and a real Grid Engine, on good days and on bad ones."""

import re
import signal
from pathlib import Path

import pytest

from qcns.datasets.settings import merged
from tests import nodes
from tests.studies.chip import DAYS, chip
from tests.workflow.runs import ROOT, Run, append
from tests.workflow.sites import ONE_JOB, be_patient, on
from tests.workflow.test_own_files import write_probes
from tests.workflow.test_sweeps import ODD_NAME, ONE_CASE

pytestmark = pytest.mark.cluster
NO_RETRY = ("--retries", "0")
BANNER = "3 days until the maintenance; 12 nodes are down"
BUSY = {
    "sge": "error: commlib error: got select error (Connection refused)",
    "slurm": "sbatch: error: Batch job submission failed: Socket timed out on send/recv operation",
}


@on("sge", "slurm")
def test_a_whole_run_gives_the_local_datasets(site, baseline):
    site.snakemake(*NO_RETRY)
    baseline.assert_same_datasets(site.run)
    logs = [x for x in site.run.results.glob("logs/**/*.log") if x.parent.name != "settings"]
    assert 5 < len(site.jobs) < 0.7 * len(logs)  # small jobs share a submission
    names = {re.sub("_[0-9a-f]{8}$", "", job.name) for job in site.jobs}
    assert {"simulate", "reconstruct", "prune_batch", "expansion_terms"} <= names
    assert not list(site.run.folder.glob(".snakemake/qcns/cluster/*"))


@on("sge", "slurm")
def test_a_sweep_gives_the_local_dataset_with_its_small_jobs_in_groups(site, tmp_path):
    sweep = {"simulation.shots": [None, 1000], "seed": [1, 2]}
    config = merged(ONE_CASE, {"sweeps": {ODD_NAME: sweep}})
    local = Run(tmp_path / "local").configure(config)
    local.snakemake("sweeps")
    site.run.configure(config)
    with site.running("sweeps", *NO_RETRY, "--set-resources", "simulate:runtime=7"):
        site.wait_until(lambda: site.jobs)
        site.run.configure()  # the later jobs must not need the config's sweep
        site.ending()
    local.assert_same_datasets(site.run)
    assert len(site.jobs) == 4  # for 24 jobs: the tables, the simulations, the spectra, the errors
    assert site.jobs[1].minutes == 4 * 7


def test_a_copy_of_a_released_profile_still_runs(site):
    site.profile = ROOT / "tests/released/v4/profiles" / site.profile.name
    site.snakemake(ONE_JOB, *NO_RETRY)
    assert len(site.jobs) == 1


@on("sge")
@pytest.mark.parametrize("target", [ONE_JOB, "waveforms"], ids=["alone", "group"])
def test_a_job_that_is_killed_for_its_time_gets_twice_as_much(site, target):
    site.run.configure({"reproduce_paper": False})
    site.spoil_submissions(
        "-h",
        fault="""for script; do :; done; [ $n -lt 3 ] && sed -i '1a sleep 60' "$script" """,
        answer='{ [ $n -lt 3 ] && qalter -l h_rt=1 $said; qrls $said; } >&2; echo "$said"',
    )
    said = site.snakemake(target)
    first, second, third = site.jobs
    assert (second.mb, second.minutes) == (2 * first.mb, 2 * first.minutes)
    assert (third.mb, third.minutes) == (4 * first.mb, 4 * first.minutes)
    assert f"job {first.id} (waveform_table) failed" in said
    assert "passes its time" in said


@on("slurm")
def test_a_group_that_slurm_has_ended_gets_twice_as_much(site):
    site.run.configure({"reproduce_paper": False})
    site.cancel_the_first_job(once_it_runs=True)
    said = site.snakemake("waveforms")
    first, second = site.jobs
    assert (second.mb, second.minutes) == (2 * first.mb, 2 * first.minutes)
    assert f"job {first.id} (waveform_table) failed: the scheduler ended it (CANCELLED AT" in said


def test_simulations_with_shots_get_their_override_and_their_groups(site):
    site.run.configure({"reproduce_paper": False, "simulation": {"shots": 1000}})
    site.run.snakemake("waveforms")
    site.hold_jobs()
    be_patient(site)
    with site.running(
        "survival", "--set-resources", "simulate:runtime=120", "simulation:runtime=9"
    ):
        site.wait_until(lambda: site.jobs)
        site.process.send_signal(signal.SIGTERM)
        site.wait_until(lambda: "waiting for those in the queue" in site.said)
        site.press_ctrl_c()
        assert "names simulation, which is no rule" in site.ending(succeeds=False)
    # Two families in two scenarios, which run one after another.
    assert [job.minutes for job in site.jobs] == [4 * 120]
    assert site.jobs[0].name.startswith("simulate")


def test_a_busy_scheduler_is_waited_for_and_costs_no_try(site):
    fail_for_40_s = f"""[ $n = 1 ] && date +%s >"$site/since"
        [ $(($(date +%s) - $(cat "$site/since"))) -lt 40 ] && echo "{BUSY[site.scheduler]}" >&2 &&
        exit 1"""
    site.spoil_submissions(fault=fail_for_40_s)
    be_patient(site)
    said = site.snakemake(ONE_JOB, *NO_RETRY)
    assert len(site.jobs) == 1 < site.tries
    assert said.count(BUSY[site.scheduler]) == 1


def test_a_scheduler_that_stays_busy_is_given_up(site):
    site.spoil_submissions(fault=f'echo "{BUSY[site.scheduler]}" >&2; exit 1')
    said = site.snakemake(ONE_JOB, succeeds=False)
    assert f"has not taken the job waveform_table: {BUSY[site.scheduler]}" in said


@on("slurm")
def test_a_group_waits_for_a_controller_that_does_not_name_its_partitions(site):
    site.run.configure({"reproduce_paper": False})
    site.provide("sinfo", 'mkdir "$site/asked" 2>/dev/null && exit 1; exec "$real" "$@"')
    assert "Failed to run sinfo" in site.snakemake("waveforms", *NO_RETRY)


def test_a_job_whose_submission_has_timed_out_does_not_run_twice(site):
    later = "-h" if site.scheduler == "sge" else "--hold"
    site.spoil_submissions(
        fault=f"[ $n = 1 ] && options={later}",
        answer=f"""[ $n = 1 ] && echo "{BUSY[site.scheduler]}" >&2 && exit 1; echo "$said" """,
    )
    site.snakemake(ONE_JOB, *NO_RETRY)
    made = (site.run.folder / ONE_JOB).stat().st_mtime_ns
    site.release_jobs()
    site.wait_until(lambda: not site.queued(), after_the_run=True)
    assert len(site.jobs) == 2
    assert (site.run.folder / ONE_JOB).stat().st_mtime_ns == made


def test_a_request_that_is_refused_fails_at_once(site):
    be_patient(site)
    site.run.variables["QCNS_SUBMIT_OPTIONS"] = "-q shrot"
    partition = ("--default-resources", "slurm_partition=shrot")
    said = site.snakemake(ONE_JOB, *NO_RETRY, *partition, succeeds=False)
    assert site.tries == 1
    assert re.search(r"has not taken the job waveform_table: .*shrot", said)
    assert ("ignores QCNS_SUBMIT_OPTIONS" in said) == (site.scheduler == "slurm")


@on("sge")
def test_of_two_schedulers_the_one_that_answers_is_used(site):
    del site.run.variables["QCNS_SCHEDULER"]
    said = site.snakemake(ONE_JOB, succeeds=False)
    assert "slurm and sge each answer here. Set QCNS_SCHEDULER" in said
    assert site.tries == 0

    (site.folder / "slurm.conf").touch()
    site.run.variables["SLURM_CONF"] = site.folder / "slurm.conf"
    site.snakemake(ONE_JOB, *NO_RETRY)
    assert len(site.jobs) == 1


@on("slurm")
def test_jobs_that_slurm_forgets_between_two_polls_are_settled_by_their_files(site):
    site.provide("squeue", '"$real" "$@" | grep -E "PENDING|RUNNING|COMPLETING"; exit 0')
    site.cancel_the_first_job(once_it_runs=False)
    said = site.snakemake(ONE_JOB)
    lost, _ = site.jobs
    assert f"job {lost.id} (waveform_table) failed: it has left the queue unfinished" in said


def test_a_job_outlasts_polls_that_fail(site):
    query = "qstat" if site.scheduler == "sge" else "squeue"
    down = f'[ -e "$site/submitted" ] && [ ! -e "{site.run.folder / ONE_JOB}" ]'
    site.provide(query, f'{down} && echo "cannot connect" >&2 && exit 1; exec "$real" "$@"')
    site.snakemake(ONE_JOB, *NO_RETRY)


@pytest.mark.parametrize(
    ("site", "options", "reason"),
    [
        ("sge", "-h", "kept from starting for 0.05 minutes (hqw)"),
        ("sge", "-i /no/such/file", "could not start it"),
        ("slurm", "--hold", "(JobHeld"),
        ("generic-slurm", "--partition brief", "(PartitionTimeLimit)"),
    ],
    indirect=["site"],
)
def test_a_job_that_cannot_start_fails_with_the_reason(site, options, reason):
    site.spoil_submissions(options)
    said = site.snakemake(ONE_JOB, *NO_RETRY, succeeds=False)
    assert re.search(
        rf"job {site.jobs[0].id} \(waveform_table\) failed: .*{re.escape(reason)}", said
    )
    assert site.queued() == []


@on("slurm", "generic-slurm")
def test_the_right_job_is_watched_behind_a_banner_and_on_another_cluster(site):
    only_on_cl2 = """case "$*" in *"--clusters cl2") ;; *) exit 0 ;; esac
        echo "$*" >>"$site/asked"
        exec "$real" $(echo "$*" | sed 's/--clusters cl2//')"""
    site.provide("squeue", only_on_cl2)
    site.spoil_submissions("--begin now+6", answer=f'echo "{BANNER}"; echo "$said;cl2"')
    site.snakemake(ONE_JOB, *NO_RETRY)
    assert f"--jobs {site.jobs[0].id} " in (site.folder / "asked").read_text()


def test_a_failure_shows_its_cause_its_log_and_its_job(site, tmp_path):
    site.run_jobs_with(nodes.over_quota(tmp_path, "*/results/settings/*"))
    said = site.snakemake(ONE_JOB, *NO_RETRY, succeeds=False)
    account = re.search(
        r"job (\d+) \(waveform_table\) failed.*\nThe end of its log, (.*):\n((?:    .*\n)+)", said
    )
    assert account, said
    job, log, ending = account.groups()
    assert job == site.jobs[0].id
    assert "Disk quota exceeded" in ending
    assert ending.splitlines()[-1].strip() in Path(log).read_text()
    assert "check log file(s)" not in said


def test_jobs_that_wait_run_the_config_that_they_were_submitted_with(site):
    target = "results/survival/dephasing_robust/detuning_0.19.nc"
    site.run.snakemake(ONE_JOB)
    site.hold_jobs()
    be_patient(site)
    with site.running(target, *NO_RETRY):
        site.wait_until(site.queued)
        site.run.configure({"simulation": {"shots": 1000}})
        (site.run.folder / "config.yaml").write_text("simulation: {half an edit")
        site.release_jobs()
        site.ending()
    (site.run.folder / "config.yaml").unlink()
    assert site.run.configure().planned(target) == set()


@on("sge")
def test_each_job_refuses_a_users_file_that_has_changed_while_it_waited(site):
    folder = site.run.folder
    write_probes(folder / "mine.csv", 0.02)
    for name in ("edited.csv", "kept.csv"):
        chip(["a"], DAYS[:1]).to_csv(folder / name, index=False)
    for name in ("pi.csv", "kept_pi.csv"):
        (folder / name).write_text("time (us),rabi_rate (MHz)\n0,0.05\n5,0.05\n")
    measurements = {
        "edited": {"counts": "edited.csv", "fit": {"model": "flat", "cutoff_mhz": 100}},
        "kept": {"counts": "kept.csv", "gates": ["kept_pi.csv", "pi.csv"]},
    }
    site.run.configure({"probes": {"files": {"mine": "mine.csv"}}, "measurements": measurements})
    site.run.snakemake("results/measured/kept.nc")
    file_read_for = {
        "results/waveforms/mine.nc": "mine.csv",
        "results/measured/edited.nc": "edited.csv",
        "results/measured/edited.fit.nc": "edited.csv",
        "results/measured/kept.budget.nc": "pi.csv",
    }
    site.hold_jobs()
    be_patient(site)
    with site.running(*file_read_for, "--keep-going", *NO_RETRY):
        site.wait_until(lambda: len(site.queued()) == len(file_read_for))
        for name in set(file_read_for.values()):
            append(folder / name, "")  # which its reader would accept
        site.release_jobs()
        said = site.ending(succeeds=False)
    for result, name in file_read_for.items():
        assert re.search(rf"{result}: .* has changed during the run: {name}\. ", said)
        assert not (folder / result).exists()


@on("sge")
@pytest.mark.parametrize(
    ("variable", "value"), [("QCNS_SUBMIT_OPTIONS", "-q 'short"), ("QCNS_PATIENCE_MINUTES", "1h")]
)
def test_a_slip_in_a_variable_is_told_once_before_any_job(site, variable, value):
    site.run.variables[variable] = value
    said = site.snakemake(succeeds=False)
    assert said.count(variable) == 1
    assert site.tries == 0


NODES = {
    "64 cores": lambda folder: nodes.with_cores(folder, 64),
    "no home": lambda folder: nodes.without_home(),
    "all": lambda folder: nodes.together(
        nodes.with_cores(folder, 64),
        nodes.without_home(),
        nodes.without_locks(folder),
        nodes.over_quota(folder, "*.nb[ic]*"),
        {"NUMBA_CACHE_DIR": folder / "numba"},
    ),
}


@pytest.mark.parametrize(
    ("site", "node"), [*(("sge", name) for name in NODES), ("slurm", "all")], indirect=["site"]
)
def test_jobs_run_on_a_node_that_differs(site, node, tmp_path, monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS")  # which the tests set for themselves
    site.run_jobs_with(NODES[node](tmp_path))
    compiled_and_drawn = ["results/survival/dephasing_robust/detuning_0.19.nc", "fig3_bessel_roots"]
    site.snakemake(*(compiled_and_drawn if node == "all" else [ONE_JOB]), *NO_RETRY)
