"""The committed reference values are those of a fresh run of the default config."""

import shutil
import sys

import numpy as np
import pytest
import xarray

from qcns.paper.reference_check import differences
from qcns.paper.summary import claims_that_hold
from reference.files import COPIES, ROOT, VALUES
from tests.workflow.runs import call

pytestmark = pytest.mark.reproduction
RESULTS = ROOT / "results"
RENEW = "The reference values are stale. Renew them with: ./run python -m reference"
DEFAULT_POINTS = {
    "seeds.nc": {"seed": 1},
    "readings.nc": {"conventions.dephasing_scale": 1, "conventions.detuning_scale": 1},
}


def test_the_claims_and_the_errors_are_current():
    assert differences(RESULTS, VALUES) == [], RENEW


def test_a_default_run_says_that_it_agrees(tmp_path):
    """It runs on a copy, as other tests are reading the results."""
    shutil.copytree(RESULTS, tmp_path / "results", ignore=shutil.ignore_patterns("points"))
    (tmp_path / "results/claims.csv").unlink()
    said = call([sys.executable, "-m", "snakemake", "--directory", tmp_path], cwd=ROOT)
    assert "Reference: this run agrees with the reference values" in said


@pytest.mark.parametrize("name", ["error_split.nc", "dpss_terms.nc"])
def test_the_datasets_behind_the_tables_are_current(name):
    kept = xarray.load_dataset(VALUES / name)
    fresh = xarray.load_dataset(RESULTS / COPIES[name])
    assert kept.attrs["config"] == fresh.attrs["config"], RENEW
    xarray.testing.assert_allclose(kept, fresh, rtol=1e-3, atol=1e-9)


@pytest.mark.parametrize(("name", "point"), DEFAULT_POINTS.items())
def test_the_default_point_of_each_sweep_is_todays_run(name, point):
    kept = xarray.load_dataset(VALUES / name).sel(point)
    assert kept.claim_holds.to_series().to_dict() == claims_that_hold(RESULTS / "claims.csv"), RENEW
    fresh = xarray.load_dataset(RESULTS / "errors.nc")
    np.testing.assert_allclose(kept.rms_error, fresh.rms_error, 1e-3, 1e-6, err_msg=RENEW)
