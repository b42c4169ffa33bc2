"""What commit fa4ff0a wrote and shipped, in v2/, must keep working. Never edit those files."""

import json
import re
import shutil
import sys
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest
import xarray

import qcns
from qcns.cli import main
from qcns.datasets.filters import FilterFunctions
from qcns.datasets.fit import Fit, GateError
from qcns.datasets.spectrum import SimulatedSpectrum, Spectrum
from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import PlannedTable, WaveformTable
from qcns.reconstruction.response import Response
from qcns.simulation.moments import Moments
from tests.released import shipped
from tests.workflow.runs import call, run_tutorial

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")
V2 = Path(__file__).parent / "v2"
KINDS = {
    "spectrum": Spectrum,
    "fit": Fit,
    "plan": PlannedTable,
    "gate": GateError,
    "filters": FilterFunctions,
    "awg/waveforms": WaveformTable,
    "results/waveforms/flat_top": WaveformTable,
    "results/moments/flat_top/t2_30/1of1": Moments,
    "results/survival/flat_top/t2_30": Survival,
    "results/response/flat_top": Response,
    "results/spectra/flat_top/t2_30": SimulatedSpectrum,
    "results/spectra/spin_lock/t2_30": SimulatedSpectrum,
}
ANALYSIS = ["--waveforms", f"{V2}/awg/waveforms.nc", "--measurements", f"{V2}/monday.csv"]


@pytest.mark.parametrize("name", KINDS)
def test_each_dataset_opens_whole(name):
    shipped.assert_opens_whole(V2 / f"{name}.nc", KINDS[name].load)
    assert "moments" in name or "response" in name or qcns.plot(V2 / f"{name}.nc").axes


def test_its_tables_export_to_the_same_folder(tmp_path):
    tables = [V2 / f"results/waveforms/{family}.nc" for family in ("flat_top", "spin_lock")]
    qcns.export(tables, tmp_path, format="awg", references=True, sample_rate_hz=4e7)
    assert {x.name for x in tmp_path.iterdir()} == {x.name for x in (V2 / "awg").iterdir()}
    assert (tmp_path / "counts.csv").read_bytes() == (V2 / "awg/counts.csv").read_bytes()
    ours, theirs = (json.loads((x / "manifest.json").read_text()) for x in (tmp_path, V2 / "awg"))
    assert theirs.pop("scale_rad_per_s") == pytest.approx(ours["scale_rad_per_s"])
    assert theirs.items() <= ours.items()
    samples = (np.loadtxt(x / "probe_003.csv", delimiter=",") for x in (tmp_path, V2 / "awg"))
    np.testing.assert_allclose(*samples, atol=1e-9)


def test_its_sheet_gives_the_same_spectrum_and_fit_over_its_own_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("spectrum.nc", "spectrum.csv", "fit.nc", "fit.yaml"):
        shutil.copy(V2 / name, name)
    assert main(["reconstruct", *ANALYSIS, "--out", "spectrum.nc"]) == 0
    assert main(["fit", *ANALYSIS, "--model", f"{V2}/fit.yaml", "--out", "fit.yaml"]) == 0
    for name, variables in {"spectrum": "psd psd_stderr dephasing_psd", "fit": "value"}.items():
        ours, theirs = (xarray.load_dataset(x / f"{name}.nc") for x in (tmp_path, V2))
        assert set(theirs.variables) <= set(ours.variables)
        for variable in variables.split():
            np.testing.assert_allclose(ours[variable], theirs[variable], rtol=1e-3)
    columns = list(pd.read_csv(V2 / "spectrum.csv"))
    assert list(pd.read_csv("spectrum.csv"))[: len(columns)] == columns


def test_its_results_serve_as_inputs(tmp_path):
    found = qcns.gate_error(V2 / "spectrum.nc", [1e6], 3e-6)
    xarray.testing.assert_allclose(found, xarray.load_dataset(V2 / "gate.nc"), rtol=1e-9, atol=0)
    table, name = V2 / "results/waveforms/flat_top.nc", "flat_top/t2_30.nc"
    np.testing.assert_allclose(
        qcns.reconstruct(table, V2 / "results/survival" / name).psd,
        xarray.load_dataset(V2 / "results/spectra" / name).psd,
        rtol=1e-6,
    )
    fit = xarray.load_dataset(V2 / "fit.nc")
    assert qcns.simulate(table, amplitude_noise=fit, realizations=4).sizes["probe"] == 6
    qcns.export(V2 / "plan.nc", tmp_path)
    assert pd.read_csv(tmp_path / "counts.csv").shots.sum() == pytest.approx(1e6, rel=1e-3)


@pytest.mark.slow
def test_its_tutorial_runs_unchanged(tmp_path):
    folder = run_tutorial(V2 / "tutorial.md", V2 / "examples", tmp_path)
    assert xarray.load_dataset(folder / "spectrum.nc").qubit_t1 == pytest.approx(1e-4, rel=0.2)
    assert "The fit to monday" in (folder / "report.html").read_text()


@pytest.mark.slow
def test_its_readme_and_notebooks_run_unchanged(tmp_path):
    (code,) = re.findall(r"```python\n(.*?)```", (V2 / "README.md").read_text(), re.DOTALL)
    call([sys.executable, "-c", code], cwd=tmp_path)
    assert (tmp_path / "spectrum.png").exists()
    for path in V2.glob("examples/*.ipynb"):
        nbclient.execute(nbformat.read(path, as_version=4), cwd=tmp_path)


@pytest.mark.stacks
@pytest.mark.parametrize(("name", "said"), [("laboneq", "Ran "), ("pulser", "T1 = ")])
def test_its_examples_for_the_lab_stacks_run_unchanged(name, said, tmp_path):
    assert said in call([sys.executable, V2 / f"examples/run_{name}.py"], cwd=tmp_path)
