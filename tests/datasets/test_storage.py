"""Saving and loading datasets: their provenance, damaged files and failed writes."""

import fcntl
import json
import sys
from importlib import metadata
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray

from qcns.datasets.atomic import atomic_path
from qcns.datasets.waveforms import Waveforms
from qcns.design.bases import Bases, dpss_bases
from qcns.errors import InputError
from tests.workflow.runs import call


@pytest.fixture
def stored(tmp_path):
    dpss_bases(64, 1e-9, 1, 2).save(tmp_path / "bases.nc", {"seed": 7})
    return tmp_path / "bases.nc"


def test_a_record_opens_in_xarray_with_its_provenance(stored):
    dataset = xarray.load_dataset(stored)
    xarray.testing.assert_equal(dataset, Bases.load(stored).to_xarray())
    assert json.loads(dataset.attrs["config"]) == {"seed": 7}
    assert dataset.attrs["numpy_version"] == np.__version__


@pytest.mark.parametrize("share", [0, 0.5, 0.99])
def test_a_truncated_file_is_named(stored, share):
    stored.write_bytes(stored.read_bytes()[: int(share * stored.stat().st_size)])
    with pytest.raises(InputError, match=r"bases\.nc: is truncated"):
        Bases.load(stored)


def test_a_later_format_and_the_wrong_kind_of_file_are_refused(stored):
    with pytest.raises(InputError, match="lacks the variable 'probe'"):
        Waveforms.load(stored)
    with netCDF4.Dataset(stored, "a") as dataset:
        dataset.qcns_format_version = 99
    with pytest.raises(InputError, match="Upgrade qcns"):
        Bases.load(stored)


def test_provenance_survives_loading_and_saving(stored, tmp_path):
    Bases.load(stored).save(tmp_path / "again.nc")
    xarray.testing.assert_identical(
        xarray.load_dataset(stored), xarray.load_dataset(tmp_path / "again.nc")
    )
    assert (
        Bases.load(Bases.load(stored).to_xarray().transpose("time", "order")).to_xarray().seed == 7
    )


def test_a_locked_file_opens(stored):
    script = f"from qcns.design.bases import Bases; print(Bases.load({str(stored)!r}).dpss.shape)"
    with stored.open("rb") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert "(2, 64)" in call(
            ["env", "HDF5_USE_FILE_LOCKING=TRUE", sys.executable, "-c", script]
        )


def test_a_failed_write_leaves_the_earlier_file_and_nothing_else(stored):
    def write_half():
        with atomic_path(stored) as partial:
            partial.write_text("half")
            Path("/dev/full").write_text("the rest")

    before = stored.read_bytes()
    with pytest.raises(InputError, match=r"bases\.nc: cannot be written: No space left"):
        write_half()
    assert stored.read_bytes() == before
    assert list(stored.parent.iterdir()) == [stored]


def test_the_recorded_versions_are_those_installed():
    found = dpss_bases(16, 1, 1, 1).contents().attributes
    for name in ("numpy", "scipy", "numba", "netCDF4", "xarray"):
        assert found[f"{name}_version"] == metadata.version(name)
