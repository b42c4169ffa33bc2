"""After a run that succeeds, each target equals a fresh run of its config, whatever came before."""

import os
import re
import shutil

import pytest
import xarray

from qcns.datasets.settings import merged
from tests.workflow.histories import OWN_PROFILE, A, B, History, References
from tests.workflow.runs import Run, append, call, copy_checkout, shift_dates

SPECTRA = [f"spectra/dephasing_robust/detuning_{value}.nc" for value in (0.05, 0.15)]


@pytest.fixture(scope="module")
def references(tmp_path_factory):
    return References(tmp_path_factory.mktemp("fresh"))


@pytest.fixture
def after_a(references, fresh):
    shutil.copytree(references.of(A).folder, fresh.folder, dirs_exist_ok=True)
    return fresh


def assert_spectra_of(config, run, references):
    for name in SPECTRA:
        theirs = xarray.load_dataset(references.of(config).results / name)
        xarray.testing.assert_identical(xarray.load_dataset(run.results / name), theirs)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [5, 6, 7])  # 6 has sweeps; 5 and 7 go wrong if dates decide
def test_a_random_history_ends_as_a_fresh_run(seed, fresh, references):
    History(fresh, references, seed).play()


@pytest.mark.slow
def test_a_config_that_comes_back_through_an_interrupted_run(fresh, references):
    def with_realizations(count):
        changes = {"simulation": {"jobs_per_scenario": 4, "realizations": count}}
        return fresh.configure(merged(A, changes))

    with_realizations(128).snakemake("spectra")
    with_realizations(256).snakemake("spectra")
    assert with_realizations(128).interrupt("spectra", script="simulate")
    fresh.snakemake("spectra")
    assert_spectra_of(A, fresh, references)


@pytest.mark.slow
@pytest.mark.parametrize(
    "profile",
    [[], [*OWN_PROFILE, "--max-checksum-file-size", "1000000000", "--no-hooks"]],
    ids=["the workflow's profile", "a user's"],
)
def test_a_restored_backup(after_a, references, profile):
    after_a.configure(B).snakemake("spectra", *profile)
    shutil.rmtree(after_a.results)
    shutil.copytree(references.of(A).results, after_a.results)
    after_a.snakemake(f"results/{SPECTRA[0]}", *profile)
    after_a.snakemake("spectra", *profile)
    assert_spectra_of(B, after_a, references)


@pytest.mark.slow
def test_dates_in_the_future(after_a, references):
    shift_dates(after_a.results, 3600)
    after_a.configure(B).snakemake("spectra")
    assert_spectra_of(B, after_a, references)
    assert "Nothing to be done" in after_a.snakemake("spectra")


@pytest.mark.slow
@pytest.mark.parametrize("seconds", [-30, 30])
def test_a_clock_that_differs_from_the_file_servers(fresh, references, tmp_path, seconds):
    (tmp_path / "sitecustomize.py").write_text(
        f"import time\ntrue_time = time.time\ntime.time = lambda: true_time() + {seconds}\n"
    )
    command = fresh.command("spectra")
    command[1] += f"{os.pathsep}{tmp_path}"  # the end of PYTHONPATH
    for config in (A, B):
        call(command, cwd=fresh.configure(config).folder)
        assert_spectra_of(config, fresh, references)


def test_every_damaged_result_is_made_again_whatever_its_date(copy):
    """None of these files is made from another, which would have it run in any case."""
    damaged = {
        "spectra/dpss/t2_4.nc",
        "terms/dpss/detuning.nc",
        "optimization/batches/waveforms_1-2.nc",
        "optimization/regions.nc",
        "figures/fig3_bessel_roots.pdf",
        "figures/fig4_higher_order_filter.png",
    }
    for name in damaged:
        path = copy.results / name
        dates = path.stat().st_atime, path.stat().st_mtime
        path.write_bytes(bytes(path.stat().st_size))
        os.utime(path, dates)
    said = copy.snakemake("--dry-run")
    forced = re.findall(r"output: (.*)\n(?: +.*\n)*? +reason: Forced execution", said)
    assert len(forced) == len(damaged)
    assert all(name in " ".join(forced) for name in damaged)


@pytest.mark.slow
def test_an_emptied_spectrum_is_made_again(after_a, references):
    (after_a.results / SPECTRA[0]).write_bytes(b"")
    after_a.snakemake("spectra")
    assert_spectra_of(A, after_a, references)


@pytest.mark.slow
@pytest.mark.parametrize("option", [["--touch"], ["--allowed-rules", "reconstruct"]], ids=str)
def test_a_run_that_leaves_another_configs_target_fails(after_a, references, option):
    target = f"results/{SPECTRA[0]}"
    said = after_a.configure(B).snakemake(target, "--latency-wait", "0", *option, succeeds=False)
    assert "were not made with this config" in said
    assert target in said
    after_a.snakemake("spectra")
    assert_spectra_of(B, after_a, references)


@pytest.mark.slow
def test_touch_spares_a_copy_that_lost_its_dates(after_a):
    shift_dates(after_a.results / "spectra", -86_400)
    shutil.rmtree(after_a.folder / ".snakemake")
    assert after_a.planned("spectra")
    after_a.snakemake("spectra", "--touch")
    assert after_a.planned("spectra") == set()


@pytest.mark.slow
def test_a_report_of_another_configs_results_says_so(after_a):
    assert "warning" not in after_a.snakemake("--report", "report.html")
    said = after_a.configure(B).snakemake("--report", "report.html")
    assert "the report shows results of another config" in said
    assert "made with another config" in (after_a.folder / "report.html").read_text()


@pytest.mark.slow
def test_code_that_is_edited_during_a_run_stops_it(tmp_path):
    checkout = copy_checkout(tmp_path / "the checkout")
    module = checkout / "src/qcns/design/probes.py"
    append(checkout / "Snakefile", f"onstart:\n    shell(\"echo 'EDITED = 1' >> '{module}'\")")
    run = Run(tmp_path / "run", checkout).configure()
    said = run.snakemake("waveforms", succeeds=False)
    assert "not the code that the run was planned with" in said
