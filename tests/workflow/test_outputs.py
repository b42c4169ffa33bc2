"""What a run of the small config writes: datasets, figures, claims and the report."""

import csv
import inspect
import json
import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray

import qcns
from qcns.pipeline.waking import keep_one_timer
from tests.studies.common import reconstruct
from tests.workflow.runs import ROOT, SMALL

FIGURES = [path.stem for path in (ROOT / "workflow/report").glob("fig*.rst")]


def test_every_dataset_describes_itself_and_is_documented(baseline):
    page = (ROOT / "docs/datasets.md").read_text()
    versions = {"survival": 2, "response": 2, "spectra": 3, "errors.nc": 5}
    for name, dataset in baseline.datasets().items():
        version = 4 if "qubit_t2_stderr" in dataset else versions.get(name.split("/")[0], 1)
        if name in ("optimization/minima.nc", "error_split.nc") or "third_order" in dataset:
            version = 5
        assert dataset.attrs["qcns_format_version"] == version
        assert {"config", "seed", "qcns_version", "numpy_version", "scipy_version"} <= set(
            dataset.attrs
        )
        assert all({"units", "long_name"} <= set(v.attrs) for v in dataset.variables.values()), name
        assert re.sub("/.*", "/", name) in page


def test_xarray_selects_and_joins_by_frequency_detuning_and_t2(baseline):
    datasets = baseline.datasets()
    for name, dataset in datasets.items():
        assert not {"modulation_frequency", "detuning", "t2"} & set(dataset.data_vars), name
    spectra = [datasets[f"spectra/dpss/{name}.nc"].overlap for name in ("detuning_0.19", "t2_4")]
    joined = xarray.concat(spectra, "t2", coords="different", compat="equals")
    found = joined.sel(t2=4e-6).sel(modulation_frequency=3e5, method="nearest")
    np.testing.assert_array_equal(found, spectra[1].sel(probe=3))
    assert found.detuning == 0


def test_a_dataset_records_only_the_config_that_made_it(baseline):
    datasets = baseline.datasets()
    static, dephased = (
        json.loads(datasets[f"spectra/dpss/{name}.nc"].attrs["config"])
        for name in ("detuning_0.19", "t2_4")
    )
    assert set(static) == {
        "seed",
        "probes",
        "qubit",
        "conventions",
        "amplitude_noise",
        "simulation",
    }
    assert set(dephased) - set(static) == {"dephasing_noise"}


def test_only_the_random_starts_record_their_number(baseline):
    datasets = baseline.datasets()
    recorded = [name for name, found in datasets.items() if '"starts"' in found.attrs["config"]]
    assert recorded == ["optimization/minima.nc"]
    minima = datasets["optimization/minima.nc"]
    assert minima.objective_ratio.dims == ("modulation_frequency", "start")
    # The second example is above the highest optimised frequency, which takes its place.
    np.testing.assert_allclose(minima.modulation_frequency, [0.1e6, 0.4e6])


def test_the_small_run_recovers_its_spectrum(baseline):
    spectrum = baseline.datasets()["spectra/dephasing_robust/detuning_0.19.nc"]
    np.testing.assert_allclose(spectrum.psd.sel(estimator="log_ratio")[1:17], 1e-10, rtol=0.02)
    assert spectrum.true_psd.values[-1] == pytest.approx(0.5e-10, rel=1e-9, abs=0)


def test_figures_logs_and_benchmarks_are_written(baseline):
    figures = {path.name for path in (baseline.results / "figures").iterdir()}
    assert figures == {f"{name}.{kind}" for name in FIGURES for kind in ("pdf", "png")}
    logs, benchmarks = (
        {path.relative_to(folder).with_suffix("") for path in folder.rglob("*.*") if path.is_file()}
        for folder in (baseline.results / "logs", baseline.results / "benchmarks")
    )
    assert logs == benchmarks
    assert len(logs) > 50


def test_a_run_says_little_and_ends_with_a_summary(baseline):
    lines = baseline.said.splitlines()
    assert len(lines) <= 80
    assert "% done" in baseline.said
    assert [line.split()[0] for line in lines[-5:]] == [
        "Claims:",
        "Median",
        "Median",
        "Flags:",
        "Figures:",
    ]


def test_python_gives_the_workflows_datasets(baseline):
    stored, grid = baseline.datasets(), {"samples": 500, "dt_ns": 20}
    table = qcns.probes("dpss", **grid, frequencies=20)
    counts = qcns.simulate(
        table, amplitude_noise=SMALL["amplitude_noise"], t2_us=4, realizations=192
    )
    for name, dataset in {
        "waveforms/dpss": table,
        "waveforms/optimized": qcns.probes("optimized", **grid, frequencies=4),
        "survival/dpss/t2_4": counts,
        "spectra/dpss/t2_4": reconstruct(table, counts),
    }.items():
        xarray.testing.assert_allclose(dataset, stored[f"{name}.nc"], rtol=1e-9, atol=1e-20)
        assert dataset.attrs == stored[f"{name}.nc"].attrs


def test_claims_about_other_parameters_are_not_applicable(baseline):
    rows = list(csv.DictReader((baseline.results / "claims.csv").read_text().splitlines()))
    judged = {row["claim"]: row["verdict"] for row in rows if row["verdict"] != "not applicable"}
    assert judged == {f"Root {n} of J₀": "agrees" for n in (1, 2, 3)}


def test_such_claims_still_have_their_value_and_name_the_settings_that_differ(baseline):
    rows = pd.read_csv(baseline.results / "claims.csv", dtype=str).fillna("").set_index("claim")
    before_pruning = rows.loc["Constraints before pruning"]
    assert (before_pruning.reproduced, before_pruning.holds) == ("1000", "false")  # 2N
    assert "optimization.samples = 500 (paper: 20000)" in before_pruning.differs
    assert "probes" not in before_pruning.differs
    assert rows.holds["Both families make the identity"] == "true"
    without_value = rows.reproduced[rows.holds == ""]
    reasons = "the run has no .*(t2_100|detuning_0.01)|no random starts are near 1 MHz"
    assert without_value.str.fullmatch(f"no value: ({reasons})").all()
    page = (baseline.results / "claims.md").read_text()
    assert "- `amplitude_noise.0.level_per_hz = 1e-10 (paper: 1.04e-11)`" in page


def test_the_table_of_errors_has_each_spectrums_distance_from_the_truth(baseline):
    datasets = baseline.datasets()
    errors = datasets["errors.nc"]
    assert dict(errors.sizes) == {"family": 2, "scenario": 2, "estimator": 3}
    for name, spectrum in datasets.items():
        if not name.startswith("spectra/"):
            continue
        _, family, scenario = name.removesuffix(".nc").split("/")
        found = errors.sel(family=family, scenario=scenario)
        ratio = spectrum.psd / spectrum.true_psd  # each of these 20 bins counts
        np.testing.assert_allclose(found.rms_error**2, ((ratio - 1) ** 2).mean("frequency"))
        np.testing.assert_allclose(found.median_error, spectrum.median_error)
        np.testing.assert_allclose(found.median_bias, spectrum.median_ratio - 1)
        np.testing.assert_allclose(found.flagged_share, (spectrum.bin_flags > 0).mean("frequency"))
        assert (found.detuning, found.t2) == (spectrum.detuning, spectrum.t2)
    table = pd.read_csv(baseline.results / "errors.csv", index_col=list(errors.rms_error.dims))
    expected = errors.to_dataframe(errors.rms_error.dims)
    pd.testing.assert_frame_equal(table, expected, check_like=True, check_index_type=False)


@pytest.mark.slow
def test_the_report_holds_the_captions_and_the_claims(baseline, tmp_path):
    assert "ERROR" not in baseline.snakemake("--report", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert page.count("data:image/png") >= len(FIGURES)
    assert "Box constraints (a)" in page
    assert "errors.csv" in page
    assert "The RMS error of each simulated spectrum" in page
    # The front page restyles two of Snakemake's classes.
    assert re.search(r"""className: ?["'][^"']*justify-center""", page)
    assert re.search(r"""className: ?["'`][^"']*prose""", page)
    assert "Optimal Suppression of Dephasing" in page
    assert page.index("results of the paper agree") < page.index("Constraints before pruning")


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {
            "probes": {"families": ["dpss"], "frequencies": 1},
            "optimization": {"frequencies": 1, "orders": 1},
            "simulation": {"t2_us": []},
        },
        {
            "probes": {
                "families": ["dephasing_robust", "dpss", "calibrated", "optimized", "spin_lock"]
            },
            "qubit": {"t1_us": 50},
            "simulation": {
                "shots": 1000,
                "detunings_rad_per_us": [-0.1, 0],
                "t2_us": [4, "measured"],
            },
        },
    ],
)
def test_the_workflow_follows_a_changed_config(fresh, changes):
    fresh.configure(changes).snakemake()
    assert len(list(fresh.results.glob("figures/*.png"))) == len(FIGURES)
    assert {path.name for path in fresh.results.glob("spectra/*")} == set(
        changes["probes"]["families"]
    )


@pytest.mark.slow
def test_a_report_after_the_run_makes_the_results_first(fresh):
    fresh.snakemake("--report", "report.html", "--report-after-run")
    page = (fresh.folder / "report.html").read_text()
    assert page.count("data:image/png") >= len(FIGURES)
    assert "results of the paper agree" in page


def test_the_timer_hook_still_fits_snakemakes_scheduler():
    from snakemake.scheduling.job_scheduler import JobScheduler

    assert "self._schedule_reevalutation(" in inspect.getsource(JobScheduler)
    timers = []
    scheduler = SimpleNamespace(_schedule_reevalutation=timers.append)
    keep_one_timer(scheduler)
    for _ in range(3):
        scheduler._schedule_reevalutation(1000)
    assert timers == [1000]
