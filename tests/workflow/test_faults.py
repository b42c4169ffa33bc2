"""Runs that meet a bad config, a bad target, a full disk, Ctrl-C or a kill."""

import os
import shlex
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from qcns.config.loading import load_settings
from qcns.errors import InputError
from qcns.pipeline.plan import Plan
from qcns.pipeline.targets import check_job
from tests.workflow import ctrl_c
from tests.workflow.runs import call


def test_a_bad_config_stops_the_run_before_any_job(fresh):
    output = fresh.configure({"probes": {"sampels": 5}}).snakemake(succeeds=False)
    assert "my config.yaml: probes.sampels: unknown key; did you mean 'samples'?" in output
    assert "Traceback" not in output
    assert not fresh.results.exists()


def test_a_decimal_comma_on_the_command_line_is_asked_about(fresh):
    output = fresh.snakemake("--config", "simulation={t2_us: [7,5, 10]}", succeeds=False)
    assert "--config: simulation.t2_us: '7,5' is read as two values." in output


def test_a_doubtful_config_is_planned_with_one_warning(fresh):
    output = fresh.configure({"probes": {"max_rabi_mhz": 4}}).snakemake("--dry-run")
    assert output.count("qcns: warning: ") == 1
    assert "probes.max_rabi_mhz: the highest dephasing_robust probe needs" in output


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("optimization/batches/waveforms_50-60.nc", "within the frequencies 1 to 4."),
        ("spectra/mine/t2_4.nc", "the config has no family 'mine'"),
    ],
)
def test_a_target_that_the_config_cannot_give_is_refused(fresh, target, message):
    (fresh.results / target).parent.mkdir(parents=True)
    (fresh.results / target).write_text("from an earlier config")
    output = fresh.snakemake(f"results/{target}", succeeds=False)
    assert message in output
    assert "Traceback" not in output


@pytest.mark.parametrize(
    ("stage", "wildcards", "message"),
    [
        ("prune_batch", {"batch": "0-3"}, "1 to 200"),
        ("prune_batch", {"batch": "7-3"}, "Write 3-7"),
        ("prune_batch", {"batch": "7"}, "write 7-7"),
        ("prune_batch", {"batch": "200-201"}, "1 to 200"),
        ("simulate-static", {"part": "5of4"}, "no part 5of4"),
        ("simulate-static", {"part": "1of17"}, "at most 16"),
        ("reconstruct", {"scenario": "t2_0"}, "not above 0"),
        ("expansion_terms-detuning", {"kind": "detuning"}, "the config has none"),
        ("plot_measured", {"name": "friday.fit"}, "no measurement 'friday'"),
        ("fit_measured-monday", {"name": "monday"}, "measurements.monday.fit"),
        ("budget_measured-monday", {"name": "monday"}, "measurements.monday.gates"),
    ],
)
def test_each_wildcard_is_checked_against_the_config(stage, wildcards, message):
    settings = load_settings(overrides={"simulation": {"detunings_rad_per_us": []}})
    settings["measurements"] = {"monday": {"fit": None, "gates": []}}
    with pytest.raises(InputError, match=message):
        check_job(Plan(settings), stage, wildcards)


@pytest.mark.slow
def test_a_full_disk_is_named(fresh):
    if subprocess.run(["unshare", "--mount", "true"], check=False).returncode:
        pytest.skip("mounting a small disk needs root")
    disk = fresh.results / "waveforms"
    disk.mkdir(parents=True)
    mount = shlex.join(["mount", "-t", "tmpfs", "-o", "size=32k", "tmpfs", str(disk)])
    run = shlex.join(map(str, fresh.command("results/waveforms/dpss.nc")))
    # The file keeps Snakemake from removing the empty mount point after the failure.
    script = f"{mount} && touch {shlex.quote(str(disk))}/keep && {run}"
    output = call(["unshare", "--mount", "sh", "-c", script], succeeds=False)
    assert "results/waveforms/dpss.nc: cannot be written: the disk is full" in output
    assert "Traceback" not in output


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_results(fresh, baseline):
    process = psutil.Popen(fresh.command(), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while not list(fresh.results.glob("survival/*/*.nc")):
        assert process.poll() is None
        time.sleep(0.05)
    process.suspend()
    for member in [*process.children(recursive=True), process]:
        with suppress(psutil.NoSuchProcess):
            member.kill()
    process.wait()
    assert not (fresh.results / "claims.csv").exists()

    fresh.snakemake("--unlock")
    fresh.snakemake()
    baseline.assert_same_datasets(fresh)
    assert not list(fresh.results.rglob("*.partial"))


def qcns_run(run, *targets):
    """Start `qcns run` as a terminal does: in a process group of its own, which heeds Ctrl-C."""
    start = "import signal, qcns.cli; signal.signal(2, signal.SIG_DFL); qcns.cli.main()"
    return psutil.Popen(
        [sys.executable, "-c", start, "run", *targets, "--configfile", "my config.yaml"],
        cwd=run.folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    )


@pytest.mark.slow
@pytest.mark.parametrize("starting", ["cat", ".snakemake/scripts/"], ids=["Snakemake", "a job"])
def test_ctrl_c_ends_a_run_quietly_even_during_imports(fresh, starting):
    process, seen = qcns_run(fresh), False
    while not seen:
        assert process.poll() is None
        with suppress(psutil.NoSuchProcess):
            seen = any(starting in " ".join(x.cmdline()) for x in process.children(recursive=True))
    time.sleep(0.1)
    os.killpg(process.pid, signal.SIGINT)
    output = process.communicate()[0]
    assert process.returncode == 130
    assert output.endswith("No file is left half written.\n")
    assert "Traceback" not in output
    assert "Error in rule" not in output
    assert not list(fresh.folder.rglob("*.partial"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "press", [ctrl_c.AT_EXIT, ctrl_c.IN_A_TASK_OF_SNAKEMAKE], ids=["exit", "task"]
)
def test_ctrl_c_gives_no_traceback_at_an_awkward_moment(press, fresh, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", ctrl_c.arrange(press, tmp_path))
    output = qcns_run(fresh, "results/waveforms/dpss.nc").communicate()[0]
    assert "Job stats" in output
    assert "qcns: interrupted" in output
    assert "Traceback" not in output


@pytest.mark.slow
def test_qcns_run_shows_what_a_failing_job_says(copy):
    os.truncate(copy.results / "waveforms/dpss.nc", 20_000)
    # Left to itself, the run would make the damaged table again.
    process = qcns_run(copy, "results/response/dpss.nc", "--allowed-rules", "bin_response", "-f")
    output = process.communicate()[0]
    assert "results/waveforms/dpss.nc: is truncated" in output
    assert "Traceback" not in output
    assert process.returncode == 1
