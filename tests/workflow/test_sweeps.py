"""Sweeps through the workflow: a point is a plain run, and only what has changed runs again."""

import re
import shutil
import sys

import pandas as pd
import pytest
import xarray
import yaml

from qcns.datasets.settings import merged
from tests.workflow.runs import ROOT, SMALL, Run, call, run_tutorial
from tests.workflow.test_own_files import write_probes
from tests.workflow.test_package import PARENT

pytestmark = pytest.mark.xdist_group("sweeps")
ODD_NAME = """a "b" $(touch c); 'd', e=1/{f}"""
ODD_STEM = """a "b" $(touch c); 'd', e=1%2F%7Bf%7D"""
ONE_CASE = {"reproduce_paper": False, "probes": {"families": ["dpss"]}, "simulation": {"t2_us": []}}
LEVEL = "amplitude_noise.0.level_per_hz"
SWEEP = {LEVEL: [5e-11, 2e-10], "probes.nw": [2]}
SWEEPS_FILES = {"sweeps/mine"}
STEPS = [
    "waveforms/dpss",
    "response/dpss",
    "survival/dpss/detuning_0.19",
    "spectra/dpss/detuning_0.19",
    "errors",
]


def config(changes=None, sweep=SWEEP):
    return merged(ONE_CASE, {"sweeps": {"mine": sweep}, **(changes or {})})


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    run = Run(tmp_path_factory.mktemp("sweep") / "a folder").configure(config())
    run.said = run.snakemake("sweeps")
    return run


@pytest.fixture
def swept(finished, tmp_path):
    shutil.copytree(finished.results, tmp_path / "the copy/results")
    return Run(tmp_path / "the copy").configure(config())


def points_of(run, name="mine"):
    return xarray.load_dataset(run.results / f"sweeps/{name}.nc").point


def steps_of(points, steps=STEPS):
    return {f"points/{point}/{step}" for point in points for step in steps}


def test_the_target_makes_three_files_and_nothing_of_the_main_run(finished):
    assert {x.name for x in finished.results.glob("sweeps/*")} == {
        "mine.nc",
        "mine.csv",
        "mine.png",
    }
    assert not (finished.results / "spectra").exists()
    assert "Sweep 'mine': 2 points, in results/sweeps/mine.nc." in finished.said


def test_a_point_equals_its_plain_run(finished, fresh):
    noise = [SMALL["amplitude_noise"][0] | {"level_per_hz": 2e-10}]
    fresh.configure(merged(ONE_CASE, {"amplitude_noise": noise, "probes": {"nw": 2}}))
    fresh.snakemake("errors")
    sweep = xarray.load_dataset(finished.results / "sweeps/mine.nc")
    chosen = sweep.sel({LEVEL: 2e-10, "probes.nw": 2})
    plain = fresh.datasets()
    assert len(plain) == len(STEPS)
    for name, dataset in plain.items():
        path = finished.results / "points" / chosen.point.item() / name
        xarray.testing.assert_identical(xarray.load_dataset(path), dataset)
    xarray.testing.assert_equal(chosen.drop_vars([*SWEEP, "point"]), plain["errors.nc"])


def test_a_new_value_runs_only_its_point(swept):
    planned = swept.configure(config(sweep=SWEEP | {LEVEL: [1e-10, 2e-10, 5e-11]})).planned(
        "sweeps"
    )
    (new,) = {path.split("/")[1] for path in planned - SWEEPS_FILES}
    assert new not in points_of(swept)
    assert planned == steps_of([new]) | SWEEPS_FILES


@pytest.mark.parametrize(
    ("changes", "sweep", "steps", "is_collected"),
    [
        ({}, SWEEP | {LEVEL: [2e-10]}, [], True),
        ({"probes": {"nw": 3}}, SWEEP | {LEVEL: ["2e-10", "0.5e-10"]}, [], False),
        ({"seed": 2}, SWEEP, STEPS[2:], True),
    ],
    ids=["a value less", "a base value that is swept, and the spelling", "the base's seed"],
)
def test_a_change_redoes_only_what_it_affects(swept, changes, sweep, steps, is_collected):
    expected = steps_of(points_of(swept).values.ravel(), steps)
    if is_collected:
        expected |= SWEEPS_FILES
    assert swept.configure(config(changes, sweep)).planned("sweeps") == expected


def test_a_dry_run_and_a_bad_sweep_write_nothing(fresh):
    assert fresh.configure(config()).planned("sweeps")
    said = fresh.configure(config(sweep={"probes.nw": [1, 300]})).snakemake(succeeds=False)
    assert "my config.yaml: the sweep 'mine': at probes.nw = 300: probes.nw: must be" in said
    assert "Traceback" not in said
    assert not fresh.results.exists()


@pytest.mark.slow
def test_a_damaged_point_or_another_points_file_is_made_again(swept):
    first, second = (f"points/{point}" for point in points_of(swept).values.ravel())
    shutil.copy2(swept.results / first / "errors.nc", swept.results / second / "errors.nc")
    assert swept.planned("sweeps") == {f"{second}/errors"} | SWEEPS_FILES


@pytest.mark.slow
def test_a_sweep_outlives_its_points_until_the_config_changes(swept):
    points = points_of(swept).values.ravel()
    shutil.rmtree(swept.results / "points")
    assert swept.planned("sweeps") == set()
    assert swept.configure(config({"seed": 2})).planned("sweeps") == steps_of(points) | SWEEPS_FILES


@pytest.mark.slow
def test_what_has_left_the_config_is_named_and_is_no_target(swept):
    _, former = points_of(swept).values.ravel()
    target = f"results/points/{former}/errors.nc"
    swept.configure(config(sweep=SWEEP | {LEVEL: [5e-11]}))
    assert f"No sweep has the points results/points/{former} " in swept.snakemake("sweeps")
    assert points_of(swept).size == 1
    assert "no sweep of the config has the point" in swept.snakemake(target, succeeds=False)
    swept.configure(ONE_CASE)
    assert "no sweep of the config has the point" in swept.snakemake(target, succeeds=False)
    assert "has no sweep 'mine'" in swept.snakemake("results/sweeps/mine.nc", succeeds=False)


@pytest.mark.slow
def test_a_point_that_fails_is_named_by_its_values(fresh):
    changes = {"probes": {"families": ["optimized"]}, "optimization": {"frequencies": 1}}
    fresh.configure(config(changes, {"optimization.max_rabi_mhz": [5, 0.01]}))
    said = fresh.snakemake("sweeps", succeeds=False)
    named = re.findall(r"(results/points/\w+) is the sweep 'mine' at (.*)\.", said)
    ((folder, values),) = named
    assert values == "optimization.max_rabi_mhz = 0.01"
    assert f"ERROR for {folder}/" in said


@pytest.mark.slow
def test_a_killed_sweep_resumes(fresh, finished):
    assert fresh.configure(config()).interrupt("sweeps", script="reconstruct", kill=True)
    assert not [path for path in fresh.planned("sweeps") if "waveforms" in path]
    fresh.snakemake("sweeps")
    finished.assert_same_datasets(fresh)


@pytest.mark.slow
def test_a_sweep_of_the_paper_says_where_each_claim_holds_and_is_in_the_report(copy, baseline):
    sweep = {"probes.max_rabi_mhz": [7], "reproduce_paper": [True, False], "seed": [1]}
    said = copy.configure({"sweeps": {ODD_NAME: sweep}}).snakemake()
    assert not re.search("(?m)^fig", said)  # the main run stays as it is
    found = xarray.load_dataset(copy.results / f"sweeps/{ODD_STEM}.nc").squeeze()
    assert found.claim_holds.sel(reproduce_paper=False).isnull().all()
    judged = found.sel(reproduce_paper=True)
    table = pd.read_csv(copy.results / f"points/{judged.point.item()}/claims.csv", index_col=0)
    pd.testing.assert_series_equal(
        judged.claim_holds.to_series(), table.holds.astype(float), check_names=False
    )
    amplitude = "Amplitude of the dephasing-robust probes"
    assert judged.claim_holds.sel(claim=amplitude) == 0
    assert pd.read_csv(baseline.results / "claims.csv", index_col=0).holds[amplitude]

    assert "ERROR" not in copy.snakemake("--report", "report.html")
    page = (copy.folder / "report.html").read_text()
    assert "against the swept values" in page
    assert page.count('"name": "claims.csv"') == page.count('"name": "errors.csv"') == 1
    assert not list(copy.folder.rglob("c"))


@pytest.mark.slow
def test_a_users_own_probes_can_be_swept_inside_another_workflow(tmp_path):
    files = ["weak $x.csv", "other folder/strong; 2.csv"]
    (tmp_path / "other folder").mkdir()
    for file, peak_mhz in zip(files, (2, 4), strict=True):
        write_probes(tmp_path / file, 0.02, peak_mhz)
    own = {"probes": {"files": {"mine": files[0]}, "families": ["mine"]}}
    settings = merged(merged(SMALL, config(sweep={"probes.files.mine": files})), own)
    (tmp_path / "config.yaml").write_text(yaml.safe_dump({"qcns": settings}))
    (tmp_path / "Snakefile").write_text(
        PARENT.format(snakefile=ROOT / "Snakefile", prefix="noise/")
    )
    command = [sys.executable, "-m", "snakemake", "qcns_sweeps", "--cores", "2"]
    call(command, cwd=tmp_path)
    assert "Nothing to be done" in call(command, cwd=tmp_path)
    found = xarray.load_dataset(tmp_path / "noise/results/sweeps/mine.nc")
    assert list(found["probes.files.mine"]) == files
    weak, strong = found.rms_error.sel(family="mine", estimator="linear").squeeze()
    assert weak != strong


@pytest.mark.slow
def test_the_manuals_sweep_gives_the_figures_that_it_quotes(tmp_path, monkeypatch, capsys):
    page = (ROOT / "docs/sweeps.md").read_text()
    run_tutorial(ROOT / "docs/sweeps.md", ROOT / "examples", tmp_path)
    monkeypatch.chdir(tmp_path / "tutorial-sweep")
    (code,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    exec(code, {})
    assert capsys.readouterr().out
    percent = 100 * xarray.load_dataset("results/sweeps/shape.nc").rms_error.median("seed")
    rows = re.findall(r"(?m)^\| (\d+) µs \| `(\w+)` \| (.*) \|$", page)
    assert len(rows) == 4
    for t2, estimator, cells in rows:
        quoted = [float(number) for number in re.findall(r"[\d.]+", cells)]
        found = percent.sel(scenario=f"t2_{t2}", estimator=estimator).values.ravel()
        assert quoted == pytest.approx(found, rel=0.05)


def test_the_target_says_so_if_the_config_has_no_sweep(fresh):
    assert "the config has no sweep" in fresh.snakemake("sweeps", "--dry-run")


@pytest.mark.slow
def test_the_stamps_that_a_sweep_writes_first_do_not_pass_for_progress(fresh):
    """They are most of its jobs, and take almost none of its time."""
    fresh.configure(config(sweep={"seed": [1]}))
    (table,) = (x for x in fresh.planned("sweeps") if x.endswith("waveforms/dpss"))
    said = fresh.snakemake(f"results/{table}.nc")
    assert re.search(r"record_settings +1\n", said)
    assert "% done, 1 of 2 jobs" not in said
