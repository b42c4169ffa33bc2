"""What commit f9dc407 wrote and shipped, in v3/, must keep working. Never edit those files."""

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
from qcns.datasets.fit import Fit, GateError
from qcns.datasets.sequences import Curves, Sequences
from qcns.datasets.spectrum import SimulatedSpectrum, Spectrum
from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import PlannedTable, WaveformTable
from qcns.reconstruction.response import Response
from qcns.simulation.moments import Moments
from tests.workflow.runs import call, run_tutorial

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")
V3 = Path(__file__).parent / "v3"
KINDS = {
    "spectrum": Spectrum,
    "fit": Fit,
    "plan": PlannedTable,
    "gate": GateError,
    "curves_spectrum": Spectrum,
    "curves_fit": Fit,
    "sequences": Sequences,
    "simulated_curves": Curves,
    "awg/waveforms": WaveformTable,
    "results/waveforms/flat_top": WaveformTable,
    "results/moments/flat_top/t2_40/1of1": Moments,
    "results/survival/flat_top/t2_40": Survival,
    "results/response/flat_top": Response,
    "results/spectra/flat_top/t2_40": SimulatedSpectrum,
}
PROBES = ["--waveforms", f"{V3}/awg/waveforms.nc", "--measurements", f"{V3}/monday.csv"]
CURVES = ["--sequence", "cpmg", "--measurements", f"{V3}/curves.csv", "--t1-us", "1000"]
CURVES += ["--survived-as-lost", "0.02", "--lost-as-survived", "0.04"]


@pytest.mark.parametrize("name", KINDS)
def test_each_dataset_opens_whole(name):
    stored = xarray.load_dataset(V3 / f"{name}.nc")
    loaded = KINDS[name].load(V3 / f"{name}.nc").to_xarray()
    xarray.testing.assert_equal(loaded, stored)
    for key in ("config", "seed", "qcns_format_version"):
        assert loaded.attrs[key] == stored.attrs[key]
    assert "moments" in name or "response" in name or qcns.plot(V3 / f"{name}.nc").axes


@pytest.mark.parametrize(
    ("prefix", "words", "start", "psd"),
    [("", PROBES, "fit.yaml", "psd"), ("curves_", CURVES, "start.yaml", "dephasing_psd")],
)
def test_its_counts_give_the_same_results_over_its_own_files(prefix, words, start, psd, tmp_path):
    for name in ("spectrum.nc", "spectrum.csv", "fit.nc", "fit.yaml"):
        shutil.copy(V3 / f"{prefix}{name}", tmp_path / name)
    assert main(["reconstruct", *words, "--out", f"{tmp_path}/spectrum.nc"]) == 0
    assert main(["fit", *words, "--model", f"{V3}/{start}", "--out", f"{tmp_path}/fit.yaml"]) == 0
    for name, value, error in (("fit", "value", "stderr"), ("spectrum", psd, f"{psd}_stderr")):
        ours = xarray.load_dataset(tmp_path / f"{name}.nc")
        theirs = xarray.load_dataset(V3 / f"{prefix}{name}.nc")
        assert set(theirs.variables) <= set(ours.variables)
        assert (abs(ours[value] - theirs[value]) <= theirs[error] / 2).all()
    np.testing.assert_allclose(ours.psd[:2], theirs.psd[:2], rtol=1e-9)
    columns = list(pd.read_csv(V3 / f"{prefix}spectrum.csv"))
    assert list(pd.read_csv(tmp_path / "spectrum.csv")) == columns


def test_its_results_serve_as_inputs(tmp_path):
    found = qcns.gate_error(V3 / "curves_fit.nc", [1e6], 3e-6)
    xarray.testing.assert_allclose(found, xarray.load_dataset(V3 / "gate.nc"), rtol=1e-6, atol=0)
    assert qcns.reconstruct(V3 / "sequences.nc", V3 / "simulated_curves.nc").band.item()
    qcns.export(V3 / "plan.nc", tmp_path, drive=V3 / "spectrum.nc")
    assert pd.read_csv(tmp_path / "counts.csv").shots.notna().all()


def test_count_dictionaries_follow_the_sheet_of_its_qua_export():
    sheet, table = pd.read_csv(V3 / "monday.csv"), V3 / "awg/waveforms.nc"
    ones = np.where(sheet.sign == "+", sheet.shots - sheet.survived, sheet.survived)
    entries = [{"0": int(n - k), "1": int(k)} for n, k in zip(sheet.shots, ones, strict=True)]
    found, stored = qcns.reconstruct(table, entries), xarray.load_dataset(V3 / "spectrum.nc")
    assert found.qubit_t1.item() == pytest.approx(stored.qubit_t1.item(), rel=1e-6)


@pytest.mark.slow
def test_its_tutorial_runs_unchanged(tmp_path):
    folder = run_tutorial(V3 / "tutorial.md", V3 / "examples", tmp_path)
    assert xarray.load_dataset(folder / "spectrum.nc").drive_gain == pytest.approx(1, abs=0.1)


@pytest.mark.slow
def test_its_readme_and_notebooks_run_unchanged(tmp_path):
    (code,) = re.findall(r"```python\n(.*?)```", (V3 / "README.md").read_text(), re.DOTALL)
    call([sys.executable, "-c", code], cwd=tmp_path)
    assert (tmp_path / "spectrum.png").exists()
    for path in V3.glob("examples/*.ipynb"):
        nbclient.execute(nbformat.read(path, as_version=4), cwd=tmp_path)


@pytest.mark.stacks
@pytest.mark.parametrize("name", ["laboneq", "pulser", "qiskit"])
def test_its_examples_for_the_lab_stacks_run_unchanged(name, tmp_path):
    assert call([sys.executable, V3 / f"examples/run_{name}.py"], cwd=tmp_path)
