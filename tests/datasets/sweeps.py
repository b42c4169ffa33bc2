"""A simulated spectrum and a sweep that is made from it, as fixtures."""

import itertools

import numpy as np
import pytest
import xarray

import qcns
from qcns.datasets.error_table import MEASURES, ErrorTable
from qcns.datasets.netcdf import ESTIMATORS
from qcns.datasets.sweep_table import Point, SweepTable

SWEPT = {"probes.nw": [1.0, 2.0, 4.0], "seed": [1, 2, 5], "probes.checks": [False, True]}


def simulated(family):
    table = qcns.probes(family, samples=400, dt_ns=25, frequencies=80, max_rabi_mhz=100)
    return qcns.reconstruct(table, qcns.simulate(table, detuning_rad_per_us=0.1, realizations=4))


@pytest.fixture(scope="module")
def spectrum():
    return simulated("dephasing_robust")


def point_with(error, scenarios=1, settings=None, claims=None):
    """A point at which the DPSS has this error, and the robust probes a tenth of it."""
    measure = np.broadcast_to(np.array([0.1, 1])[:, None, None] * error, (2, scenarios, 3))
    errors = ErrorTable(
        settings=settings or {},
        family=np.array(["dephasing_robust", "dpss"]),
        scenario=np.array([f"t2_{n + 1}" for n in range(scenarios)]),
        estimator=np.array(ESTIMATORS),
        detuning=np.zeros(scenarios),
        t2=1e-6 * np.arange(1, scenarios + 1),
        **dict.fromkeys(MEASURES, measure),
    )
    return Point(f"error {error}", errors, claims or {})


@pytest.fixture
def sweep(tmp_path):
    points = (
        point_with(
            (nw + seed / 10 + 10 * checks) / 100,
            settings={"seed": seed, "probes": {"nw": nw, "dt_ns": 10}},
            claims={"narrow": float(nw < 2), "always": 1.0} if seed < 5 else {},
        )
        for nw, seed, checks in itertools.product(*SWEPT.values())
    )
    SweepTable.of("mine", SWEPT, points).save(tmp_path / "mine.nc")
    return xarray.load_dataset(tmp_path / "mine.nc")
