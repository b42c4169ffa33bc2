"""The runs that the workflow's tests start from."""

import shutil

import pytest

from tests.workflow.runs import Run
from tests.workflow.sites import IMPATIENT, Site


@pytest.fixture(scope="session")
def baseline(tmp_path_factory):
    """A finished run, which no test may change."""
    run = Run(tmp_path_factory.mktemp("baseline") / "a folder").configure()
    run.said = run.snakemake()
    return run


@pytest.fixture
def copy(baseline, tmp_path):
    """The finished run, copied elsewhere without .snakemake/."""
    shutil.copytree(baseline.results, tmp_path / "the copy/results")
    return Run(tmp_path / "the copy").configure()


@pytest.fixture
def fresh(tmp_path):
    return Run(tmp_path / "a new folder").configure()


@pytest.fixture(params=["sge", "slurm"])
def site(request, fresh):
    made = Site(fresh, request.param)
    # This also shortens the pauses between the Slurm plugin's polls.
    fresh.variables |= IMPATIENT
    return made
