"""The tutorial, the presets and the manual's commands, run as they are written."""

import os
import re
import sys

import numpy as np
import pytest
import xarray
import yaml

import qcns
from tests.workflow.runs import ROOT, call, run_tutorial


@pytest.mark.slow
def test_the_tutorial_recovers_the_spectrum_that_was_simulated(tmp_path):
    folder = run_tutorial(ROOT / "docs/tutorial.md", ROOT / "examples", tmp_path)
    measured = xarray.load_dataset(folder / "spectrum.nc")
    xarray.testing.assert_identical(
        measured, xarray.load_dataset(folder / "results/measured/monday.nc")
    )
    (planned,) = folder.glob("results/spectra/flat_top/*.nc")
    found = measured.sel(estimator="corrected")
    pulls = (
        found.psd.values - xarray.load_dataset(planned).true_psd.values
    ) / found.psd_stderr.values
    assert 0.6 < np.sqrt(np.mean(pulls**2)) < 1.5
    floor, line = yaml.safe_load((folder / "fit.yaml").read_text())["amplitude_noise"]
    assert (floor["model"], line["center_mhz"]) == ("flat", pytest.approx(0.8, abs=0.01))
    assert "The fit to monday" in (folder / "report.html").read_text()

    # New counts are noticed even with an old date.
    with (folder / "monday.csv").open("a") as counts:
        counts.write("1,y,+,,100,90,\n")
    os.utime(folder / "monday.csv", (1, 1))
    assert "reconstruct_measured" in call(
        [sys.executable, "-m", "qcns", "run", "-n", "measured"], cwd=folder
    )


@pytest.mark.slow
def test_old_counts_are_not_refitted_to_a_changed_family_in_silence(fresh):
    rows = (
        f"{probe},{axis},1000,{990 if axis == 'x' else 900}\n"
        for probe in range(1, 21)
        for axis in "xyz"
    )
    (fresh.folder / "day {1}.csv").write_text("probe,axis,shots,survived\n" + "".join(rows))
    listed = {"measurements": {"a": {"waveforms": "dpss", "counts": "day {1}.csv"}}}
    assert "have changed" not in fresh.configure(listed).snakemake("measured")
    assert "ERROR" not in fresh.snakemake("--report", "report.html")
    said = fresh.configure(listed | {"probes": {"max_rabi_mhz": 4}}).snakemake("measured")
    assert "the dpss probes have changed since these counts" in said
    assert xarray.load_dataset(fresh.results / "measured/a.nc").bin_flags.all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preset", "unit"), [("transmon", "MHz"), ("ion", "kHz"), ("spin", "MHz"), ("nv", "MHz")]
)
def test_each_preset_measures_its_own_noise(tmp_path, preset, unit):
    for words in (["init", "--preset", preset], ["run"]):
        call([sys.executable, "-m", "qcns", *words], cwd=tmp_path)
    assert not (tmp_path / "results/optimization").exists()
    assert (tmp_path / "results/figures/methods.png").exists()
    (spectrum,) = map(xarray.load_dataset, tmp_path.glob("results/spectra/flat_top/*.nc"))
    assert spectrum.median_error.sel(estimator="corrected") < 0.05
    assert unit in qcns.plot(spectrum).axes[-1].get_xlabel()


@pytest.mark.slow
def test_the_manual_goes_from_a_labs_files_to_what_limits_a_gate(tmp_path, monkeypatch):
    text = "".join((ROOT / f"docs/{name}.md").read_text() for name in ("curves", "budget"))
    (tmp_path / "pages.md").write_text(text)
    run_tutorial(tmp_path / "pages.md", ROOT / "examples", tmp_path)
    monkeypatch.chdir(tmp_path / "tutorial-curves")
    found = xarray.load_dataset("dephasing.nc")
    clear = found.sel(frequency=found.dephasing_bin_flags == 0)
    assert clear.frequency.size > 12
    np.testing.assert_allclose(clear.dephasing_psd, 1500 + 2e8 / clear.frequency, rtol=0.1)
    assert xarray.load_dataset("fit.nc").value[-1] == pytest.approx(1, abs=0.05)
    parts = xarray.load_dataset("budget.nc").contribution
    assert parts.idxmax() == "relaxation"
    assert parts.sel(cause="dephasing") == pytest.approx(2 / 3 * 1500 * 40e-9, rel=0.2)
    assert xarray.load_dataset("ranking.nc").error.idxmin() == 2
    assert xarray.load_dataset("chip_budget.nc").error.idxmax() == "q1"
    assert xarray.load_dataset("whole_budget.nc").leading_cause == "amplitude_noise"
    assert parts.sel(cause="relaxation") == pytest.approx(40e-9 / 3e-4, rel=0.02)
    *setup, last = re.findall(r"```python\n(.*?)```", text, re.DOTALL)[0].splitlines()
    with pytest.warns(qcns.InputWarning):
        exec("\n".join([*setup, f"error = {last}.error"]), names := {})
    assert names["error"][1] < min(names["error"][[0, 2]]) - 0.1
