"""The processes that analyse many data sets: how many there are, and that none is left behind."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import joblib
import psutil
import pytest
import xarray
from threadpoolctl import threadpool_info, threadpool_limits

import qcns
from qcns.api import data_sets, workers
from qcns.api.measured import Task
from qcns.config.analysis import Analysis
from qcns.threads import SCHEDULER_VARIABLES, granted_cores
from tests.studies.chip import DAYS, chip

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")
needs_signals = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
PATIENCE_S = 120  # after which a test fails, and does not hang

# In place of a fit, each worker leaves a file that is named by its id, and then stays busy.
BUSY = """
import os, pathlib, signal, sys
from qcns.api import data_sets

def busy(*_):
    pathlib.Path(f"{os.getpid()}.busy").touch()
    while True:
        pass

data_sets._result_or_failure = busy
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)
"""
COMMAND = """
from qcns.cli import main
sys.exit(main("reconstruct --measurements chip.csv --by qubit --cores 2 --out s.nc".split()))
"""
LIBRARY = """
import qcns
qcns.fit(counts="chip.csv", by="qubit", cores=2)
"""


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.fixture
def started(tmp_path):
    """Start a script. Once two workers are busy, give its process and all that it has started."""
    chip("abcdefgh", DAYS[:1]).to_csv(tmp_path / "chip.csv", index=False)
    processes = []

    def start(script):
        with (tmp_path / "said").open("w") as said:
            command = [sys.executable, "-c", BUSY + script]
            parent = psutil.Popen(command, cwd=tmp_path, stderr=said, stdin=subprocess.DEVNULL)
        processes.append(parent)
        wait_until(lambda: len(list(tmp_path.glob("*.busy"))) == 2 or not is_alive(parent))
        assert is_alive(parent), (tmp_path / "said").read_text()
        children = parent.children(recursive=True)
        processes.extend(children)
        return parent, children

    yield start
    for process in filter(is_alive, processes):
        process.terminate()  # which a resource tracker ignores, so that it can clean up


@needs_signals
@pytest.mark.parametrize(
    ("script", "name"),
    [
        pytest.param(COMMAND, "SIGTERM", id="command-SIGTERM"),
        pytest.param(COMMAND, "SIGINT", id="command-SIGINT"),
        pytest.param(LIBRARY, "SIGHUP", id="library-SIGHUP"),
        pytest.param(LIBRARY, "SIGKILL", id="library-SIGKILL"),
    ],
)
def test_no_process_outlives_its_parent(started, tmp_path, script, name):
    parent, children = started(script)
    busy = {int(path.stem) for path in tmp_path.glob("*.busy")}
    assert busy < {child.pid for child in children}  # the others are resource trackers

    parent.send_signal(getattr(signal, name))
    assert parent.wait(PATIENCE_S) != 0
    wait_until(lambda: not any(map(is_alive, children)))
    said = (tmp_path / "said").read_text()
    assert "Traceback" not in said
    assert "leaked" not in said


@needs_signals
def test_a_worker_that_is_killed_gets_a_plain_error(started, tmp_path):
    parent, children = started(COMMAND)
    os.kill(int(next(tmp_path.glob("*.busy")).stem), signal.SIGKILL)
    assert parent.wait(PATIENCE_S) == 1
    wait_until(lambda: not any(map(is_alive, children)))
    said = (tmp_path / "said").read_text()
    assert "use fewer cores" in said
    assert "Traceback" not in said


@pytest.mark.filterwarnings("ignore:.*tasks:UserWarning")
def test_ctrl_c_between_two_results_ends_the_workers_though_python_goes_on(monkeypatch):
    def work(is_first):
        time.sleep(0 if is_first else 10 * PATIENCE_S)
        return os.getpid()

    def interrupted(results, _):
        raise KeyboardInterrupt(next(results))

    monkeypatch.setattr(workers, "_collected", interrupted)
    with pytest.raises(KeyboardInterrupt) as kept:  # as a notebook keeps the traceback
        workers.shared_out(work, [(n == 0,) for n in range(8)], 8, 2)
    assert not psutil.pid_exists(kept.value.args[0])


def test_workers_have_one_thread_and_leave_the_callers_settings_alone(monkeypatch):
    def inside():
        import numba
        import scipy.linalg  # noqa: F401

        threads = {pool["num_threads"] for pool in threadpool_info()}
        return threads, numba.config.NUMBA_NUM_THREADS, signal.getsignal(signal.SIGINT)

    def settings():
        return [signal.getsignal(number) for number in signal.valid_signals()], dict(os.environ)

    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS"):
        monkeypatch.setenv(name, "2")  # as Snakemake does for a job with two threads
    before = settings()
    assert workers.shared_out(inside, [()] * 8, 8, 2) == [({1}, 1, signal.SIG_IGN)] * 8
    assert settings() == before


@pytest.mark.parametrize(
    ("by", "cores", "usual", "threads"),
    [("qubit", 4, 3, 1), (None, 2, 3, 2), (None, 4, 1, 1)],
)
def test_threads_keep_to_the_cores_without_workers_too(monkeypatch, by, cores, usual, threads):
    import scipy.linalg  # noqa: F401

    def sizes():
        return {pool["num_threads"] for pool in threadpool_info()}

    def result(*_):
        raise LookupError(sizes())

    monkeypatch.setattr(Task, "result", result)
    with threadpool_limits(usual):
        with pytest.raises(LookupError) as seen:
            qcns.reconstruct(counts=chip("a", DAYS[:1]), by=by, cores=cores)
        assert seen.value.args[0] == {threads}
        assert sizes() == {usual}


@pytest.fixture
def large_node(monkeypatch):
    """A node with 64 cores and no scheduler. To start workers raises an error with their number."""

    def refuse(workers, **_):
        raise LookupError(workers)

    monkeypatch.setattr(joblib, "cpu_count", lambda: 64)
    monkeypatch.setattr(joblib, "Parallel", refuse)
    for name in SCHEDULER_VARIABLES:
        monkeypatch.delenv(name, raising=False)


@pytest.mark.usefixtures("large_node")
@pytest.mark.parametrize(
    ("environment", "cores"),
    [
        ({}, 64),
        ({"SLURM_CPUS_PER_TASK": "4", "SLURM_CPUS_ON_NODE": "8"}, 4),
        ({"SLURM_CPUS_ON_NODE": "8"}, 8),
        ({"NSLOTS": "3"}, 3),
        ({"NCPUS": "5"}, 5),
        ({"PBS_NUM_PPN": "6", "PBS_NP": "12"}, 6),
        ({"PBS_NP": "12"}, 12),
        ({"LSB_DJOB_NUMPROC": "7"}, 7),
        ({"LSB_DJOB_NUMPROC": "256"}, 64),
        ({"NSLOTS": "", "NCPUS": "0", "PBS_NP": "many", "SLURM_CPUS_ON_NODE": "-1"}, 64),
    ],
)
def test_the_default_is_what_the_scheduler_gave(monkeypatch, environment, cores):
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    assert granted_cores() == cores


@pytest.mark.usefixtures("large_node")
@pytest.mark.parametrize(("slots", "cores", "count"), [(3, None, 3), (3, 5, 5), (64, None, 9)])
def test_the_number_of_workers(monkeypatch, slots, cores, count):
    monkeypatch.setenv("NSLOTS", str(slots))
    with pytest.raises(LookupError, match=f"^{count}$"):
        qcns.reconstruct(counts=chip(), by=["qubit", "day"], cores=cores)


@pytest.mark.usefixtures("large_node")
@pytest.mark.parametrize(("slots", "threads", "count"), [(2, 8, 2), (8, 3, 3)])
def test_a_job_keeps_to_its_threads_and_to_its_slots(monkeypatch, tmp_path, slots, threads, count):
    monkeypatch.setenv("NSLOTS", str(slots))
    listed = Analysis(by=["qubit", "day"]).model_dump()
    listed |= {"counts": chip(), "sequence": None, "waveforms": None}
    with pytest.raises(LookupError, match=f"^{count}$"):
        data_sets.analyse_measurement("chip", listed, [], tmp_path, None, threads)


def test_the_cores_leave_no_trace_in_the_result():
    table = chip().query("sequence != 'ramsey'")
    alone = qcns.reconstruct(counts=table, by=["qubit", "day"], cores=1)
    shared = qcns.reconstruct(counts=table, by=["qubit", "day"], cores=2)
    xarray.testing.assert_identical(alone, shared)
    assert "cores" not in json.dumps(shared.attrs)


@pytest.mark.parametrize("cores", [0, -1, 1.5, "many", True])
def test_bad_cores_are_refused(cores):
    with pytest.raises(qcns.InputError, match="cores: must be"):
        qcns.reconstruct(counts=chip("a"), cores=cores)


@pytest.mark.usefixtures("large_node")
@pytest.mark.parametrize(("command", "out"), [("reconstruct", "s.nc"), ("fit", "s.yaml")])
def test_the_commands_take_the_cores(qcns_command, capsys, command, out):
    chip().to_csv("chip.csv", index=False)
    line = f"{command} --measurements chip.csv --by qubit day --out {out} --cores"
    with pytest.raises(LookupError, match=r"^3$"):
        qcns_command(f"{line} 3")
    with pytest.raises(SystemExit):
        qcns_command(f"{line} 0")
    assert "--cores: must be at least 1, not 0." in capsys.readouterr().err
