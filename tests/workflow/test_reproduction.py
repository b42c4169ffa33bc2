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


DISAGREEING = [
    "The first-root sine is near the global optimum at 0.1 MHz",
    "The optimised waveforms are local minima",
    "Factor on I_Ω I_Z in the fourth-order expansion, DPSS at Δ = 0.01",
    "Fig. 6c: the expansion applies over the DPSS's whole sweep",
    "Fig. 7a: dephasing leaves the dephasing-robust spectrum alone, down to T2 = 4 µs",
    "Fig. 7b: the DPSS underestimates at T2 = 4 µs",
]


def test_just_these_claims_disagree_and_the_docs_count_them():
    rows = list(csv.DictReader((RESULTS / "claims.csv").read_text().splitlines()))
    assert [row["claim"] for row in rows if row["verdict"] != "agrees"] == DISAGREEING
    results = [row["verdict"] for row in rows if row["kind"] == "result"]
    for page in ("README.md", "docs/paper.md"):
        assert f"{results.count('agrees')} of {len(results)}" in (ROOT / page).read_text()


def test_no_job_needs_two_gigabytes():
    tables = (
        csv.DictReader(p.read_text().splitlines(), delimiter="\t")
        for p in RESULTS.glob("benchmarks/**/*.tsv")
    )
    peaks = [float(row["max_rss"]) for table in tables for row in table if row["max_rss"] != "NA"]
    assert 100 < max(peaks) < 2000
