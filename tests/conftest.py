"""The fixtures that several folders of tests share, and how tests are dealt to the workers."""

import os

# The tests run side by side, so each keeps to one core. The libraries read this when they load.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pytest
from hypothesis import settings

import qcns
from qcns.cli import main
from qcns.design.probes import ProbeGrid, calibrated_probes, dephasing_robust_probes, dpss_probes

collect_ignore = ["released/v1", "released/v2", "released/v3", "released/v4"]
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(2024)


@pytest.fixture(scope="session")
def paper_grid():
    return ProbeGrid(samples=10_000, dt=1e-8, frequencies=200, max_rabi=2e6 * np.pi * 5)


@pytest.fixture(scope="session")
def paper_probes(paper_grid):
    return {
        "dephasing_robust": dephasing_robust_probes(paper_grid),
        "dpss": dpss_probes(paper_grid),
    }


@pytest.fixture(scope="session")
def probes():
    """Twenty probes of 10 µs, in 500 steps."""
    return calibrated_probes(ProbeGrid(500, 2e-8, 20, 2e6 * np.pi * 5))


@pytest.fixture(scope="session")
def both_families():
    """Flat-top probes and spin locks on one grid."""
    grid = {"samples": 1000, "dt_ns": 20, "frequencies": 40}
    return [qcns.probes(family, **grid) for family in ("flat_top", "spin_lock")]


@pytest.fixture
def qcns_command(tmp_path, monkeypatch, capsys, probes):
    """Run the command in a folder that holds the probes as table.nc: its exit code and output."""
    monkeypatch.chdir(tmp_path)
    probes.save("table.nc")

    def run(line):
        code = main(line.split())
        return code, "".join(capsys.readouterr())

    return run


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a costly fixture go to one worker: a file's, or all of the workflow's."""
    for item in items:
        shares_run = {"baseline", "copy"} & set(getattr(item, "fixturenames", ()))
        if shares_run:
            item.add_marker(pytest.mark.xdist_group("workflow"))
        elif not item.get_closest_marker("cluster"):  # these share nothing, and mostly wait
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
