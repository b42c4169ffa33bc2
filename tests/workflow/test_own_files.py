"""A user's own probes, many data sets and gates, in the workflow."""

import json
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
import xarray
import yaml

import qcns
from qcns.config.loading import load_settings
from qcns.config.measurements import files_of
from qcns.datasets.flags import BinFlag
from qcns.errors import InputError
from qcns.pipeline.code_digest import Code
from qcns.pipeline.job import require_unchanged
from qcns.pipeline.plan import Plan
from qcns.pipeline.stamps import stamp_texts
from tests.studies.chip import DAYS, chip
from tests.workflow.runs import ROOT, call


def write_probes(path, dt_us, peak_mhz=4):
    time = np.arange(400) * dt_us
    sines = {
        f"probe_{n} (MHz)": peak_mhz * np.sin(n * np.pi * np.arange(400) / 200)
        for n in range(1, 13)
    }
    pd.DataFrame({"time (us)": time, **sines}).to_csv(path, index=False)


def test_a_file_on_too_coarse_a_grid_is_refused_before_any_job(fresh):
    write_probes(fresh.folder / "mine.csv", 0.5)
    fresh.configure({"probes": {"files": {"mine": "mine.csv"}, "families": ["mine"]}})
    assert "shorten the steps of probes.files.mine" in fresh.snakemake(succeeds=False)
    assert not fresh.results.exists()


@pytest.mark.slow
def test_own_probes_are_a_family_and_an_edit_redoes_only_that(copy):
    write_probes(copy.folder / "mine.csv", 0.02)
    families = ["dephasing_robust", "dpss", "mine"]
    copy.configure({"probes": {"files": {"mine": "mine.csv"}, "families": families}}).snakemake()
    found = xarray.load_dataset(copy.results / "spectra/mine/t2_4.nc")
    assert found.sizes["frequency"] == 12
    assert found.psd[-1].median() == pytest.approx(1e-10, rel=0.3)
    errors = xarray.load_dataset(copy.results / "errors.nc").sel(family="mine", scenario="t2_4")
    np.testing.assert_array_equal(errors.median_error, found.median_error)
    assert '"files": {"mine": {"file": "mine.csv"' in errors.config
    copy.folder = copy.folder.rename(copy.folder.with_name("on another machine"))
    assert copy.planned() == set()
    write_probes(copy.folder / "mine.csv", 0.02, peak_mhz=3)
    redone = {x for x in copy.planned() if not x.startswith(("figures/", "claims"))}
    assert "survival/mine/t2_4" in redone
    assert {name for name in redone if "/mine" not in name} == {"errors", "error_split"}


@pytest.mark.slow
def test_a_measurement_may_hold_many_data_sets_or_name_gates(fresh):
    chip(("a", "b")).to_csv(fresh.folder / "chip.csv", index=False)
    (fresh.folder / "pi.csv").write_text("time (us),rabi_rate (MHz)\n0,0.05\n5,0.05\n")
    counts, start = {"file": "chip.csv"}, {"model": "flat", "cutoff_mhz": 100}
    one = {
        "counts": counts,
        "select": {"qubit": "a", "day": DAYS[0]},
        "fit": start,
        "gates": "pi.csv",
    }
    many = {"counts": [counts], "by": ["qubit", "day"], "fit": start, "gates": "pi.csv"}
    many |= {"anharmonicity_mhz": -250, "target": "y180", "virtual_z": True}
    fresh.configure({"reproduce_paper": False, "measurements": {"one": one, "many": many}})
    fresh.snakemake("measured", "budgets")
    assert xarray.load_dataset(fresh.results / "measured/many.fit.nc").value.shape == (2, 3, 1)
    budget = xarray.load_dataset(fresh.results / "measured/one.budget.nc")
    assert budget.contribution.sel(cause="relaxation") == pytest.approx(0.075, rel=0.05)
    of_many = xarray.load_dataset(fresh.results / "measured/many.budget.nc")
    assert of_many.target == "y180"
    assert (of_many.contribution.sel(cause=["calibration", "leakage"]) < 1e-6).sum() == 12
    fresh.snakemake("--report", "report.html")
    assert "What limits the gates of one" in (fresh.folder / "report.html").read_text()
    (fresh.folder / "pi.csv").write_text("time (us),rabi_rate (MHz)\n0,0.5\n0.5,0.5\n")
    assert fresh.planned("measured", "budgets") == {"measured/one.budget", "measured/many.budget"}


def measurement_stamps(folder, **changes):
    listed = {"counts": "t1_{qubit}.csv", "select": {"qubit": "a"}, "gates": "pi.csv", **changes}
    (folder / "config.yaml").write_text(yaml.safe_dump({"measurements": {"one": listed}}))
    return stamp_texts(Code(ROOT / "scripts"), Plan(load_settings([folder / "config.yaml"])))


def test_a_measurement_is_redone_when_its_inputs_change_under_the_same_content(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    for name in ("t1_a.csv", "pi.csv"):
        (tmp_path / name).write_text("the same")
    before = measurement_stamps(tmp_path)
    fitted = measurement_stamps(tmp_path, fit=True)
    assert fitted["budget_measured-one"] != before["budget_measured-one"]
    assert fitted["reconstruct_measured-one"] == before["reconstruct_measured-one"]
    aimed = measurement_stamps(tmp_path, fit=True, target="x90")
    assert aimed["budget_measured-one"] != fitted["budget_measured-one"]
    assert aimed["fit_measured-one"] == fitted["fit_measured-one"]
    (tmp_path / "t1_a.csv").rename(tmp_path / "t1_b.csv")
    renamed = measurement_stamps(tmp_path)
    assert renamed["reconstruct_measured-one"] != before["reconstruct_measured-one"]


def test_a_job_finds_the_files_of_its_stamp_and_names_those_that_have_changed(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    for name in ("t1_a.csv", "t1_b.csv", "played.nc"):
        (tmp_path / name).write_text(name)
    stamps = measurement_stamps(tmp_path, waveforms="played.nc", select={}, by="qubit", gates=[])
    stamp = json.loads(stamps["reconstruct_measured-one"])["config"]

    def start_job():
        require_unchanged(files_of(stamp["measurement"]), stamp["sha256"])

    start_job()
    (tmp_path / "played.nc").write_text("another export")
    with pytest.raises(InputError, match=r"during the run: played\.nc\. "):
        start_job()
    (tmp_path / "played.nc").write_text("played.nc")
    (tmp_path / "t1_b.csv").rename(tmp_path / "set aside")
    with pytest.raises(InputError, match="the files that this job reads have changed"):
        start_job()


@pytest.mark.slow
def test_the_note_of_the_played_probes_outlives_no_failure_and_can_be_deleted(fresh):
    def flagged_at(max_rabi_mhz, *, succeeds=True):
        probes = {"families": ["dephasing_robust"], "frequencies": 6, "max_rabi_mhz": max_rabi_mhz}
        listed = {"waveforms": "dephasing_robust", "counts": "counts.csv"}
        fresh.configure({"probes": probes, "measurements": {"monday": listed}})
        fresh.snakemake("results/measured/monday.nc", succeeds=succeeds)
        if not succeeds:
            return None
        flags = xarray.load_dataset(fresh.results / "measured/monday.nc").bin_flags
        return bool((flags & BinFlag.SUSPECT_PROBE).all())

    probes = qcns.probes("dephasing_robust", samples=500, dt_ns=20, frequencies=6, max_rabi_mhz=5)
    qcns.export(probes, fresh.folder / "awg", references=True)
    (fresh.folder / "lab.yaml").write_text("measurements: {monday: {counts: counts.csv}}")
    simulate = ["simulate", "awg", "--config", "lab.yaml", "--shots", "9999", "--out", "counts.csv"]
    call([sys.executable, "-m", "qcns", *simulate], cwd=fresh.folder)
    flagged_at(3, succeeds=False)  # the sheet names its export
    assert not flagged_at(5)

    sheet = pd.read_csv(fresh.folder / "counts.csv", keep_default_na=False)
    sheet.drop(columns=["export", "note"]).to_csv(fresh.folder / "counts.csv", index=False)
    assert not flagged_at(3)
    assert flagged_at(5)
    shutil.rmtree(fresh.results / "settings/played")
    assert not flagged_at(5)
