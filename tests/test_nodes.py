"""The command and the Python interface, on cluster nodes that differ from the login node."""

import os
import subprocess
import sys
import time

import pytest

import qcns
from qcns.datasets.atomic import staging_folder
from tests.nodes import (
    over_quota,
    together,
    with_cores,
    without_account,
    without_home,
    without_locks,
)

SETTINGS = ("HOME", "XDG_", "MPL", "HDF5_", "OPENBLAS_", "GOTO_", "OMP_")
EXPORT = """
import netCDF4, qcns
qcns.export("probes.nc", "out")
qcns.filter_functions("out/waveforms.nc")
"""
EXPERIMENT = """
import qcns
probes = qcns.probes("flat_top", samples=400, frequencies=4)
played = qcns.export(probes, "out")
counts = qcns.simulate(played, shots=3000)
qcns.plot(qcns.reconstruct(played, counts)).savefig("spectrum.png")
"""
COMMAND = "import sys; from qcns.cli import main; sys.exit(main())"
EXPORT_TO = ("export", "probes.nc", "--format", "csv", "--out")
THREADS = "import os, qcns; print(os.environ.get('OPENBLAS_NUM_THREADS'))"
CURE = "Set OPENBLAS_NUM_THREADS=1"


@pytest.fixture
def python(tmp_path):
    """Runs code on a node, under a `ulimit` and with none of the settings that would spare it."""
    qcns.probes("flat_top", samples=400, frequencies=4).to_netcdf(tmp_path / "probes.nc")
    plain = {name: value for name, value in os.environ.items() if not name.startswith(SETTINGS)}

    def run(node, code, *arguments, ulimit="-c 0", succeeds=True):
        shell = ["bash", "-c", f'ulimit {ulimit} && exec "$@"', "bash"]
        result = subprocess.run(
            [*shell, sys.executable, "-c", code, *arguments],
            cwd=tmp_path,
            env=plain | node,
            capture_output=True,
            text=True,
            timeout=120,  # OpenBLAS waits for ever for memory
            check=False,
        )
        assert (result.returncode == 0) == succeeds, result.stderr
        return result.stdout + result.stderr

    return run


def test_python_writes_and_reads_the_same_files_without_locks(tmp_path, python):
    qcns.export(tmp_path / "probes.nc", tmp_path / "out")
    expected = (tmp_path / "out/waveforms.nc").read_bytes()
    python(without_locks(tmp_path), EXPORT)
    assert (tmp_path / "out/waveforms.nc").read_bytes() == expected
    assert not list(tmp_path.rglob("*partial*"))


@pytest.mark.slow
def test_a_full_quota_is_named_without_locks_too(tmp_path, python):
    node = together(without_locks(tmp_path), over_quota(tmp_path, "*waveforms.nc*"))
    last_line = python(node, EXPORT, succeeds=False).splitlines()[-1]
    assert "waveforms.nc: cannot be written" in last_line
    assert "quota" in last_line
    assert not list(tmp_path.glob("out/*"))


def test_another_nodes_export_is_left_alone_for_a_day(tmp_path):
    """Its lock is in that node's temporary folder, where this node cannot see it."""
    at_work = tmp_path / ".partial-1"
    abandoned = tmp_path / ".partial-2"
    at_work.mkdir()
    abandoned.mkdir()
    two_days_ago = time.time() - 48 * 3600
    os.utime(abandoned, (two_days_ago, two_days_ago))
    with staging_folder(tmp_path):
        pass
    assert list(tmp_path.iterdir()) == [at_work]


def test_the_command_runs_for_a_user_with_no_account(tmp_path, python):
    python(without_account(tmp_path), COMMAND, *EXPORT_TO, "out")
    assert (tmp_path / "out/waveforms.nc").exists()


@pytest.mark.parametrize(
    ("ulimit", "asked", "threads", "warns"),
    [
        ("-v 4000000", {}, "1", False),
        ("-d 4000000", {}, "1", False),
        ("-v 400000000", {}, "None", False),
        ("-v 4000000", {"OPENBLAS_NUM_THREADS": "8"}, "8", False),
        ("-v 4000000", {"OMP_NUM_THREADS": "64"}, "None", True),
    ],
)
def test_threads_give_way_to_a_tight_limit(tmp_path, python, ulimit, asked, threads, warns):
    said = python(with_cores(tmp_path, 64) | asked, THREADS, ulimit=ulimit)
    assert said.splitlines()[0] == threads
    assert (CURE in said) == warns


@pytest.mark.slow
def test_threads_that_numpy_has_started_get_the_cure(tmp_path, python):
    code = "import numpy, qcns, scipy.linalg"
    assert CURE in python(with_cores(tmp_path, 64), code, ulimit="-v 4000000")


@pytest.mark.slow
def test_an_experiment_runs_on_a_node_with_every_difference(tmp_path, python):
    node = together(
        with_cores(tmp_path, 64),
        without_locks(tmp_path),
        without_home(),
        over_quota(tmp_path, f"{tmp_path}/cache/*"),
        {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
    )
    python(node, EXPERIMENT, ulimit="-v 3000000")
    assert (tmp_path / "spectrum.png").exists()
    python(node, COMMAND, *EXPORT_TO, "again", ulimit="-v 3000000")
    assert (tmp_path / "again/waveforms.nc").exists()
