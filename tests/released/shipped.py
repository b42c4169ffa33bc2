"""The steps that the tests of several releases share. `release` is a folder such as v3/."""

import re
import shutil
import sys

import nbclient
import nbformat
import numpy as np
import pandas as pd
import xarray

from qcns.cli import main
from tests.workflow.runs import call, run_tutorial

STACKS = ["laboneq", "pulser", "qiskit"]


def assert_opens_whole(path, load):
    stored = xarray.load_dataset(path)
    loaded = load(path).to_xarray()
    # These releases stored some of today's coordinates as plain variables.
    xarray.testing.assert_equal(loaded.reset_coords(), stored)
    for key in ("config", "seed", "qcns_format_version"):
        assert loaded.attrs[key] == stored.attrs[key]


def analyse_again(release, prefix, words, start, folder):
    """Reconstruct and fit in `folder`, over copies of the release's own results."""
    for name in ("spectrum.nc", "spectrum.csv", "fit.nc", "fit.yaml"):
        shutil.copy(release / f"{prefix}{name}", folder / name)
    model = ["--model", f"{release}/{start}"]
    assert main(["reconstruct", *words, "--out", f"{folder}/spectrum.nc"]) == 0
    assert main(["fit", *words, *model, "--out", f"{folder}/fit.yaml"]) == 0


def at_their_frequencies(ours, theirs):
    """Our result in each of their bins. A frequency's last bit differs between processors."""
    nearest = ours.sel(frequency=theirs.frequency.values, method="nearest")
    np.testing.assert_allclose(nearest.frequency, theirs.frequency, rtol=1e-12)
    return nearest.assign_coords(frequency=theirs.frequency.values)


def assert_within_half_an_error(ours, theirs, value, error):
    """No variable is lost, and `value` has hardly moved. Only a NaN may stand for a NaN."""
    assert set(theirs.variables) <= set(ours.variables)
    if "frequency" in theirs[value].dims:
        ours = at_their_frequencies(ours, theirs)  # or xarray would skip the bins that differ
    is_close = abs(ours[value] - theirs[value]) <= theirs[error] / 2
    is_absent = ours[value].isnull() & theirs[value].isnull()
    assert (is_close | is_absent).all(), value


def assert_same_dephasing(ours, theirs):
    """A spectrum from decay curves may move within its total error, since T1 may wander."""
    theirs = theirs.assign(
        twice_total=2 * np.hypot(theirs.dephasing_psd_stderr, theirs.dephasing_psd_systematic)
    )
    assert_within_half_an_error(ours.assign(twice_total=0), theirs, "dephasing_psd", "twice_total")


def assert_same_spectrum(release, prefix, psd, folder):
    """Compare what `analyse_again` wrote. The first two estimators are fixed formulas."""
    ours = xarray.load_dataset(folder / "spectrum.nc")
    theirs = xarray.load_dataset(release / f"{prefix}spectrum.nc")
    if psd == "dephasing_psd":
        assert_same_dephasing(ours, theirs)
    else:
        assert_within_half_an_error(ours, theirs, psd, f"{psd}_stderr")
    fixed = {"estimator": ["linear", "log_ratio"]}
    np.testing.assert_allclose(ours.psd.sel(fixed), theirs.psd.sel(fixed), rtol=1e-9)
    columns = list(pd.read_csv(release / f"{prefix}spectrum.csv"))
    assert list(pd.read_csv(folder / "spectrum.csv")) == columns


def assert_tutorial_runs(release, folder):
    made = run_tutorial(release / "tutorial.md", release / "examples", folder)
    assert abs(xarray.load_dataset(made / "spectrum.nc").drive_gain - 1) <= 0.1


def run_python_block(page, folder):
    (code,) = re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)
    call([sys.executable, "-c", code], cwd=folder)


def assert_readme_and_notebooks_run(release, folder):
    run_python_block(release / "README.md", folder)
    assert (folder / "spectrum.png").exists()
    for path in release.glob("examples/*.ipynb"):
        nbclient.execute(nbformat.read(path, as_version=4), cwd=folder)


def run_example(release, name, folder):
    """What the script prints."""
    return call([sys.executable, release / f"examples/{name}.py"], cwd=folder)
