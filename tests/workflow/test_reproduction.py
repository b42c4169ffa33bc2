"""Checks of results/ after `snakemake` with the default config."""

import csv

import numpy as np
import pytest
import xarray

import qcns
from tests.workflow.runs import ROOT

pytestmark = pytest.mark.reproduction
RESULTS = ROOT / "results"
MAX_RABI = 2e6 * np.pi * 5


def ratio(name, estimator):
    spectrum = xarray.load_dataset(RESULTS / f"spectra/{name}.nc")
    return (spectrum.psd.sel(estimator=estimator) / spectrum.true_psd).values[:195]


def test_all_optimised_waveforms_meet_their_bounds():
    table = xarray.load_dataset(RESULTS / "waveforms/optimized.nc")
    rates = table.rabi_rate.values
    assert rates.shape == (200, 20_000)
    assert table.converged.all()
    assert np.abs(rates).max() <= MAX_RABI
    assert np.abs(rates.sum(axis=1) * 5e-9).max() < 1e-8
    assert max(qcns.dephasing_filter(rate, 5e-9, 0) for rate in rates) < 1e-10 * 1e-8
    assert table.objective_ratio.max() <= 1.15
    assert table.sine_distance.sel(probe=10) < 0.05


def test_the_stored_constraints_hold_for_the_waveforms_that_used_them():
    table = xarray.load_dataset(RESULTS / "waveforms/optimized.nc")
    normal = xarray.load_dataset(RESULTS / "optimization/constraints.nc").normal
    reach = (normal * table.coefficients).sum("coefficient").max("constraint")
    assert reach.where(table.epsilon > 0).max() <= 1 + 1e-9


# Medians from a separate implementation
@pytest.mark.parametrize(
    ("family", "expected"),
    [("dephasing_robust", [0.89, 0.89, 0.89, 0.78]), ("dpss", [0.93, 0.56, 0.90, 1.17])],
)
def test_the_linear_estimator_matches_reference_values(family, expected):
    scenarios = ("detuning_0.01", "detuning_0.19", "t2_100", "t2_4")
    medians = [np.median(ratio(f"{family}/{name}", "linear")) for name in scenarios]
    np.testing.assert_allclose(medians, expected, atol=0.025)


def test_log_ratio_is_unbiased_with_dephasing_robust_probes():
    limits = {f"detuning_{n / 100}": 0.005 for n in range(1, 20, 2)} | {"t2_4": 0.02}
    for name, limit in limits.items():
        assert np.median(abs(ratio(f"dephasing_robust/{name}", "log_ratio") - 1)) < limit


def test_every_bin_with_no_flag_is_within_three_errors_or_five_percent():
    paths = list(RESULTS.glob("spectra/*/*.nc"))
    assert len(paths) == 40
    for path in paths:
        spectrum = xarray.load_dataset(path)
        error = np.hypot(spectrum.psd_stderr, spectrum.psd_systematic)
        allowed = np.maximum(3 * error, 0.05 * spectrum.true_psd)
        missed = (abs(spectrum.psd - spectrum.true_psd) > allowed) & (spectrum.bin_flags == 0)
        assert not missed.any(), path


# RMS errors at T2 = 4, 6, 10 and 20 µs
@pytest.mark.parametrize(
    ("family", "expected"),
    [("dephasing_robust", [0.22, 0.18, 0.15, 0.13]), ("dpss", [0.20, 0.15, 0.28, 0.23])],
)
def test_the_errors_against_the_truth_have_their_known_values(family, expected):
    split = xarray.load_dataset(RESULTS / "error_split.nc").sel(family=family)
    found = split.rms_error.sel(estimator="linear", scenario=["t2_4", "t2_6", "t2_10", "t2_20"])
    np.testing.assert_allclose(found, expected, atol=0.01)


def test_the_two_biases_of_the_dpss_cancel_at_the_shortest_t2():
    split = xarray.load_dataset(RESULTS / "error_split.nc").sel(scenario="t2_4", estimator="linear")
    dpss = split.sel(family="dpss")
    assert dpss.false_signal > 3 * abs(dpss.mean_error)
    assert dpss.dephasing_shift - dpss.false_signal < -0.5
    assert split.false_signal.sel(family="dephasing_robust") < 0.05


def test_no_job_needs_two_gigabytes():
    tables = (
        csv.DictReader(p.read_text().splitlines(), delimiter="\t")
        for p in RESULTS.glob("benchmarks/**/*.tsv")
    )
    peaks = [float(row["max_rss"]) for table in tables for row in table if row["max_rss"] != "NA"]
    assert 100 < max(peaks) < 2000
