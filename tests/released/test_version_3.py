"""What commit f9dc407 wrote and shipped, in v3/, must keep working. Never edit those files."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray

import qcns
from qcns.datasets.fit import Fit, GateError
from qcns.datasets.sequences import Curves, Sequences
from qcns.datasets.spectrum import SimulatedSpectrum, Spectrum
from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import PlannedTable, WaveformTable
from qcns.reconstruction.response import Response
from qcns.simulation.moments import Moments
from tests.released import shipped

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
    shipped.assert_opens_whole(V3 / f"{name}.nc", KINDS[name].load)
    assert "moments" in name or "response" in name or qcns.plot(V3 / f"{name}.nc").axes


@pytest.mark.parametrize(
    ("prefix", "words", "start", "psd"),
    [("", PROBES, "fit.yaml", "psd"), ("curves_", CURVES, "start.yaml", "dephasing_psd")],
)
def test_its_counts_give_the_same_results_over_its_own_files(prefix, words, start, psd, tmp_path):
    shipped.analyse_again(V3, prefix, words, start, tmp_path)
    ours = xarray.load_dataset(tmp_path / "fit.nc")
    theirs = xarray.load_dataset(V3 / f"{prefix}fit.nc")
    shipped.assert_within_half_an_error(ours, theirs, "value", "stderr")
    shipped.assert_same_spectrum(V3, prefix, psd, tmp_path)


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
    shipped.assert_tutorial_runs(V3, tmp_path)


@pytest.mark.slow
def test_its_readme_and_notebooks_run_unchanged(tmp_path):
    shipped.assert_readme_and_notebooks_run(V3, tmp_path)


@pytest.mark.stacks
@pytest.mark.parametrize("name", shipped.STACKS)
def test_its_examples_for_the_lab_stacks_run_unchanged(name, tmp_path):
    assert shipped.run_example(V3, f"run_{name}", tmp_path)
