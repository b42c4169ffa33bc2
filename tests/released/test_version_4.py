"""What commit ecd4ecb wrote and shipped, in v4/, must keep working. Never edit those files."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray

import qcns
from qcns.cli import main
from qcns.datasets.budget import Budget
from qcns.datasets.filters import FilterFunctions
from qcns.datasets.fit import Fit, GateError
from qcns.datasets.netcdf import read_contents
from qcns.datasets.sequences import Curves, Sequences
from qcns.datasets.spectrum import SimulatedSpectrum, Spectrum
from qcns.datasets.survey import Survey
from qcns.datasets.survival import Survival
from qcns.datasets.waveforms import PlannedTable, WaveformTable
from qcns.reconstruction.response import Response
from qcns.simulation.moments import Moments
from tests.released import shipped
from tests.workflow.runs import ROOT, call, run_tutorial

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")
V4 = Path(__file__).parent / "v4"


def load_survey(path):
    return Survey.load(read_contents(path))


def stored(name):
    return xarray.load_dataset(V4 / f"{name}.nc")


LOADERS = {
    "spectrum": Spectrum.load,
    "fit": Fit.load,
    "curves_spectrum": Spectrum.load,
    "curves_fit": Fit.load,
    "days_spectrum": load_survey,
    "days_fit": load_survey,
    "budget": Budget.load,
    "ranking": Budget.load,
    "gate": GateError.load,
    "plan": PlannedTable.load,
    "filters": FilterFunctions.load,
    "sequences": Sequences.load,
    "simulated_curves": Curves.load,
    "awg/waveforms": WaveformTable.load,
    "results/waveforms/flat_top": WaveformTable.load,
    "results/moments/flat_top/t2_40/1of1": Moments.load,
    "results/survival/flat_top/t2_40": Survival.load,
    "results/response/flat_top": Response.load,
    "results/spectra/flat_top/t2_40": SimulatedSpectrum.load,
}
PROBES = ["--waveforms", f"{V4}/awg/waveforms.nc", "--measurements", f"{V4}/monday.csv"]
CURVES = ["--measurements", f"{V4}/curves/{{sequence,t1|ramsey|echo}}.csv", "duration=time"]
CURVES += ["--measurements", f"{V4}/curves/cpmg_{{pulses}}.csv", "duration=time"]
DAYS = ["--measurements", f"{V4}/days.csv", "--by", "qubit", "day"]


@pytest.mark.parametrize("name", LOADERS)
def test_each_dataset_opens_whole(name):
    shipped.assert_opens_whole(V4 / f"{name}.nc", LOADERS[name])
    assert "moments" in name or "response" in name or qcns.plot(V4 / f"{name}.nc").axes


@pytest.mark.parametrize(
    ("prefix", "words", "start", "psd", "others"),
    [
        ("", PROBES, "fit.yaml", "psd", ["qubit_t1", "qubit_t2", "drive_gain", "drive_slow_noise"]),
        ("curves_", CURVES, "start.yaml", "dephasing_psd", ["slow_dephasing_variance"]),
        ("days_", DAYS, "days_start.yaml", "dephasing_psd", []),
    ],
    ids=["probes", "curves", "days"],
)
def test_its_inputs_give_the_same_results_over_its_own_files(
    prefix, words, start, psd, others, tmp_path
):
    shipped.analyse_again(V4, prefix, words, start, tmp_path)
    shipped.assert_same_spectrum(V4, prefix, psd, tmp_path)
    spectrum = xarray.load_dataset(tmp_path / "spectrum.nc")
    theirs = stored(f"{prefix}spectrum")
    for name in others:
        shipped.assert_within_half_an_error(spectrum, theirs, name, f"{name}_stderr")
    # Each curve now has a fit of its own, which may differ by two of its new errors.
    for name in ("qubit_t1", "decay_time", "fringe_frequency") if prefix else ():
        assert spectrum[name].isnull().equals(theirs[name].isnull())
        assert not (abs(spectrum[name] - theirs[name]) > 2 * spectrum[f"{name}_stderr"]).any()
    fit = xarray.load_dataset(tmp_path / "fit.nc")
    theirs = stored(f"{prefix}fit")
    assert set(theirs.parameter.values) <= set(fit.parameter.values)
    # The curves fix the variance of their narrow line, but neither its height nor its width.
    theirs["stderr"] = theirs.stderr.where(theirs.determined, np.inf)
    shipped.assert_within_half_an_error(fit, theirs, "value", "stderr")


@pytest.mark.parametrize(
    ("name", "results", "gates"),
    [
        ("budget", ["curves_spectrum", "spectrum"], ["cosine"]),
        ("ranking", ["curves_fit", "fit"], ["cosine", "drag"]),
    ],
)
def test_its_results_and_gates_give_the_same_budget(name, results, gates, tmp_path):
    out = shutil.copy(V4 / f"{name}.nc", tmp_path)
    words = [f"{V4}/{result}.nc" for result in results]
    words += ["--gate", *(f"{V4}/{gate}.csv" for gate in gates)]
    words += ["--anharmonicity-mhz", "-250", "--target", "drive"]  # that release's only target
    assert main(["budget", *words, "--out", out]) == 0
    ours = xarray.load_dataset(out)
    theirs = stored(name)
    assert set(theirs.cause.values) <= set(ours.cause.values)
    # Calibration and leakage have no error, so they must agree to rounding.
    rounding = 1e-6 * theirs.contribution
    theirs["contribution_stderr"] = np.maximum(theirs.contribution_stderr, rounding)
    np.testing.assert_allclose(ours.lower_bound, theirs.lower_bound, rtol=1e-6)
    # The estimate now goes on above the band. That release had this as `extrapolation`, but for a
    # fit with no start, whose cutoff is the top of the band, and for the leakage that noise drives.
    kept = ~theirs.cause.isin(["leakage", "amplitude_noise"] if name == "ranking" else [])
    theirs["contribution"] = theirs.extrapolation.where(kept, ours.contribution)
    shipped.assert_within_half_an_error(ours, theirs, "contribution", "contribution_stderr")


def test_its_results_serve_as_inputs(tmp_path):
    error = qcns.gate_error(V4 / "curves_fit.nc", [1e6], 3e-6)
    xarray.testing.assert_allclose(error, stored("gate"), rtol=1e-6, atol=0)
    spectrum = qcns.reconstruct(V4 / "sequences.nc", V4 / "simulated_curves.nc")
    assert list(spectrum.curve_sequence) == ["cpmg", "xy8", "udd"]
    assert spectrum.band.item()
    qcns.export(V4 / "plan.nc", tmp_path, drive=V4 / "spectrum.nc")
    assert pd.read_csv(tmp_path / "counts.csv").shots.notna().all()


@pytest.mark.parametrize("name", ["days_spectrum", "days_fit"])
def test_one_of_its_many_data_sets_serves_as_an_input(name):
    day = stored(name).sel(day="2026-03-02")
    budget = qcns.budget(day.sel(qubit="q0"), V4 / "cosine.csv")
    relaxation = budget.contribution.sel(cause="relaxation")
    assert relaxation == pytest.approx(40e-9 / (3 * 80e-6), rel=0.02)
    with pytest.raises(qcns.InputError, match="at least 5 sequences"):
        qcns.budget(day.sel(qubit="q1"), V4 / "cosine.csv")


@pytest.mark.slow
@pytest.mark.parametrize("options", [[], ["--forceall"]], ids=["as_needed", "all_again"])
def test_its_workflow_folder_is_taken_up_and_ends_with_the_same_datasets(options, tmp_path):
    shutil.copy(V4 / "config.yaml", tmp_path)
    shutil.copytree(V4 / "results", tmp_path / "results")
    snakemake = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile"]
    call([*snakemake, "--cores", "1", *options], cwd=tmp_path)
    assert (tmp_path / "results/figures/methods.png").exists()
    for path in V4.glob("results/**/*.nc"):
        ours = values_in(tmp_path / path.relative_to(V4))
        for name, theirs in values_in(path).items():
            assert_same_to_rounding(ours[name], theirs, f"{name} in {path}")


def values_in(path):
    """A dataset's variables, in forms that another processor's rounding hardly changes."""
    values = {name: x.values for name, x in xarray.load_dataset(path).variables.items()}
    if "sums" in values:
        values["sums"] = Moments.load(path).totals()  # their last digits are rounding
    if "chi_square" in values:
        values["chi_square"] = 1 + values["chi_square"]  # an exact fit leaves only rounding
    # That release left the bias of `linear`, the first estimator, out of its errors and flags.
    for name in {"psd_systematic", "psd_upper_limit", "bin_flags"} & set(values):
        values[name] = values[name][1:]
    return values


def assert_same_to_rounding(ours, theirs, label):
    """Entries near zero are judged against the largest."""
    if theirs.dtype.kind == "f":
        largest = abs(theirs[np.isfinite(theirs)]).max(initial=0)
        np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-9 * largest, err_msg=label)
    else:
        np.testing.assert_array_equal(ours, theirs, err_msg=label)


@pytest.mark.slow
def test_its_tutorial_runs_unchanged(tmp_path):
    shipped.assert_tutorial_runs(V4, tmp_path)


@pytest.mark.slow
def test_its_pages_on_curves_and_budgets_run_unchanged(tmp_path):
    pages = tmp_path / "pages.md"
    pages.write_text((V4 / "curves.md").read_text() + (V4 / "budget.md").read_text())
    run_tutorial(pages, V4 / "examples", tmp_path)
    folder = tmp_path / "tutorial-curves"
    assert xarray.load_dataset(folder / "budget.nc").contribution.idxmax() == "calibration"
    shipped.run_python_block(V4 / "budget.md", folder)


@pytest.mark.slow
def test_its_readme_and_notebooks_run_unchanged(tmp_path):
    shipped.assert_readme_and_notebooks_run(V4, tmp_path)


@pytest.mark.stacks
@pytest.mark.parametrize("name", shipped.STACKS)
def test_its_examples_for_the_lab_stacks_run_unchanged(name, tmp_path):
    assert shipped.run_example(V4, f"run_{name}", tmp_path)
