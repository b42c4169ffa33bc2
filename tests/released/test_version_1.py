"""What commit e30ebca wrote and shipped, in v1/, must keep working. Never edit those files."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray

import qcns
from qcns.cli import main
from qcns.datasets.spectrum import SimulatedSpectrum, Spectrum
from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import OptimizedTable, WaveformTable
from qcns.design.bases import Bases
from qcns.design.constraints import Constraints
from qcns.paper.comparison import FirstOrderFilters, HigherOrderFilters, RootFilters
from qcns.paper.regions import FeasibleRegions
from qcns.paper.terms import Expansion
from qcns.reconstruction.response import Response
from qcns.simulation.moments import Moments
from tests.released import shipped
from tests.studies.common import reconstruct
from tests.workflow.runs import call, run_tutorial

V1 = Path(__file__).parent / "v1"
KINDS = {
    "spectrum": Spectrum,
    "awg/waveforms": WaveformTable,
    "results/optimization/bases": Bases,
    "results/optimization/constraints": Constraints,
    "results/optimization/regions": FeasibleRegions,
    "results/waveforms/optimized": OptimizedTable,
    "results/waveforms/calibrated": WaveformTable,
    "results/moments/calibrated/detuning_0.05/1of1": Moments,
    "results/survival/calibrated/detuning_0.05": Survival,
    "results/response/calibrated": Response,
    "results/spectra/calibrated/detuning_0.05": SimulatedSpectrum,
    "results/terms/calibrated/detuning": Expansion,
    "results/filters/comparison": FirstOrderFilters,
    "results/filters/roots": RootFilters,
    "results/filters/higher_order": HigherOrderFilters,
}


@pytest.mark.parametrize("name", KINDS)
def test_each_dataset_opens_whole(name):
    shipped.assert_opens_whole(V1 / f"{name}.nc", KINDS[name].load)


def same_estimates(found, name):
    stored = xarray.load_dataset(V1 / name)
    for variable in ("psd", "psd_stderr", "overlap"):
        np.testing.assert_allclose(
            found[variable].sel(estimator=stored.estimator), stored[variable], rtol=1e-6
        )


def test_its_files_export_and_reconstruct_as_they_did(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert (
        main(["export", f"{V1}/results/waveforms/calibrated.nc", "--format", "awg", "--out", "awg"])
        == 0
    )
    assert json.loads(Path("awg/manifest.json").read_text()) == json.loads(
        (V1 / "awg/manifest.json").read_text()
    )
    exported = xarray.load_dataset("awg/waveforms.nc").reset_coords()
    xarray.testing.assert_allclose(exported, xarray.load_dataset(V1 / "awg/waveforms.nc"))
    files = ["--waveforms", f"{V1}/awg/waveforms.nc", "--measurements", f"{V1}/awg/counts.csv"]
    rates = ["--survived-as-lost", "0.02", "--lost-as-survived", "0.01"]
    assert main(["reconstruct", *files, *rates, "--out", "spectrum.nc"]) == 0
    same_estimates(xarray.load_dataset("spectrum.nc"), "spectrum.nc")
    assert (
        Path("spectrum.csv")
        .read_text()
        .startswith((V1 / "spectrum.csv").read_text().splitlines()[0])
    )


def test_its_simulation_reconstructs_and_is_drawn_again_as_it_was():
    table, name = V1 / "results/waveforms/calibrated.nc", "calibrated/detuning_0.05.nc"
    same_estimates(reconstruct(table, V1 / "results/survival" / name), f"results/spectra/{name}")
    stored = xarray.load_dataset(V1 / "results/survival" / name)
    config = json.loads(stored.attrs["config"])
    probes = qcns.probes("calibrated", **config["probes"])
    again = qcns.simulate(
        probes,
        amplitude_noise=config["amplitude_noise"],
        detuning_rad_per_us=0.05,
        seed=3,
        **config["simulation"],
    )
    np.testing.assert_allclose(again.survived, stored.survived, atol=2)
    for path in (
        table,
        V1 / "spectrum.nc",
        V1 / "results/survival" / name,
        V1 / "results/spectra" / name,
    ):
        assert qcns.plot(path).axes


@pytest.mark.slow
def test_its_tutorial_and_its_example_run_unchanged(tmp_path):
    run_tutorial(V1 / "tutorial.md", V1 / "examples", tmp_path)
    assert (tmp_path / "tutorial/results/measured/monday.png").exists()
    remade = call([sys.executable, V1 / "examples/simulate_counts.py"], cwd=tmp_path / "tutorial")
    texts = remade, (V1 / "examples/simulated_counts.csv").read_text()
    np.testing.assert_allclose(
        *(np.loadtxt(x.splitlines()[2:], delimiter=",", usecols=3) for x in texts), rtol=0.03
    )
