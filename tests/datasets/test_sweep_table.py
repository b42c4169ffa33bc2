"""The table of errors and the dataset of a sweep: their numbers and their files."""

import dataclasses
import gc
import json
import weakref

import numpy as np
import pandas as pd
import pytest
import xarray

import qcns
from qcns.datasets.error_csv import write_error_csv
from qcns.datasets.error_table import MEASURES, error_table
from qcns.datasets.netcdf import netCDF4, read_contents
from qcns.datasets.spectrum import SimulatedSpectrum
from qcns.datasets.sweep_table import SweepTable
from tests.datasets.sweeps import SWEPT, point_with, simulated

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")


def test_the_errors_count_the_bins_with_noise_but_for_the_top_fortieth(spectrum):
    truth = np.where(np.arange(80) < 28, 0, 2e-11)  # which leaves the 50 bins from 28 to 77
    ratio = np.full(80, 1000.0)
    ratio[28:78] = [0.7] * 30 + [1.4] * 20
    flags = np.ones((3, 80), int)
    flags[:, 33:78] = 0
    changed = dataclasses.replace(
        SimulatedSpectrum.load(spectrum),
        true_psd=truth,
        psd=np.tile(2e-11 * ratio, (3, 1)),
        bin_flags=flags,
    )
    errors = error_table(["a"], ["b"], lambda *_: changed)
    found = [getattr(errors, measure)[0, 0, 0] for measure in MEASURES]
    np.testing.assert_allclose(found, [np.sqrt(0.6 * 0.3**2 + 0.4 * 0.4**2), 0.3, -0.3, 0.1])


def test_a_spectrum_with_no_truth_has_no_error(spectrum, tmp_path):
    loaded = SimulatedSpectrum.load(spectrum)
    spectra = {
        "no noise": dataclasses.replace(loaded, true_psd=0 * loaded.true_psd),
        "spin_lock": SimulatedSpectrum.load(simulated("spin_lock")),
    }
    errors = error_table(list(spectra), ["b"], lambda family, _: spectra[family])
    assert np.isnan([getattr(errors, measure) for measure in MEASURES]).all()
    assert "No simulated spectrum" in qcns.plot(errors.to_xarray()).texts[0].get_text()


def test_a_run_with_no_scenario_has_an_empty_table(tmp_path):
    error_table(["dpss"], [], None).save(tmp_path / "errors.nc")
    assert xarray.load_dataset(tmp_path / "errors.nc").rms_error.shape == (1, 0, 3)
    assert qcns.plot(tmp_path / "errors.nc").texts


def test_each_point_is_found_by_its_values(sweep):
    found = sweep.sel({"probes.nw": 4, "seed": 2, "probes.checks": True, "family": "dpss"})
    np.testing.assert_allclose(found.rms_error, 0.142)
    assert found.claim_holds.to_series().to_dict() == {"narrow": 0, "always": 1}
    assert sweep.claim_holds.sel(seed=5).isnull().all()
    assert set(sweep.data_vars) == {*MEASURES, "claim_holds"}
    assert json.loads(sweep.config) == {"probes": {"dt_ns": 10}, "sweeps": {"mine": SWEPT}}


def test_joining_holds_no_point_but_the_last():
    alive = weakref.WeakSet()

    def points():
        for _ in range(10):
            assert len(alive) <= 1
            point = point_with(0.1)
            alive.add(point.errors)
            yield point

    SweepTable.of("mine", {"seed": list(range(10))}, points())


def test_the_csv_has_the_datasets_numbers_and_keeps_text_from_running(tmp_path):
    swept = {"amplitude_noise.0.file": ["=1+1.csv", "a, b.csv"], "simulation.shots": [10, None]}
    table = SweepTable.of("mine", swept, map(point_with, [0.1, 0.2, 1 / 3, np.nan]))
    write_error_csv(tmp_path / "mine.csv", table)
    rows = pd.read_csv(tmp_path / "mine.csv")
    np.testing.assert_allclose(rows.rms_error, table.errors.rms_error.ravel(), rtol=1e-14)
    first_rows = rows[::6]
    assert list(first_rows["amplitude_noise.0.file"]) == ["'=1+1.csv"] * 2 + ["a, b.csv"] * 2
    np.testing.assert_array_equal(first_rows["simulation.shots"], [10, np.nan] * 2)


def test_a_key_that_changes_no_error_is_found():
    points = map(point_with, [0.1, 0.1 + 1e-12, 0.2, 0.2])
    table = SweepTable.of("mine", {"seed": [1, 2], "figures.dpi": [50, 60], "a": [1]}, points)
    assert table.keys_without_effect() == ["figures.dpi"]


def test_a_file_that_was_read_is_freed_without_the_garbage_collector(tmp_path):
    def open_files():
        return sum(type(x) is netCDF4.Dataset for x in gc.get_objects())

    point_with(0.1).errors.save(tmp_path / "errors.nc")
    gc.disable()  # as a job all but does
    try:
        before = open_files()
        read_contents(tmp_path / "errors.nc")
        assert open_files() == before
    finally:
        gc.enable()
