"""The budget of a gate: with more steps, against an earlier release, and for many qubits."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray

import qcns
from benchmarks.data_sets import three_curves
from benchmarks.measuring import Row, at_most, fastest
from qcns.arrays import Array

_ROOT = Path(__file__).parents[1]
_RELEASE = "ecd4ecb"  # the last one whose budget had no targets, and no leakage from noise
_ROUNDS = 3  # of one process for each release, in turn, so that both meet the same load
_REPEATS = 5  # in one process, where the first call also pays for imports and compiled loops
_STEPS = 1000
_QUBITS = 100
_GATE_SECONDS = 1e-7
_QUBIT = {"anharmonicity_mhz": -250, "gain_error": 0.002}
_CONFIG = {
    "amplitude_noise": [{"model": "flat", "level_per_hz": 1e-12, "cutoff_mhz": 100}],
    "drive_line": {"slow_noise": 0.01},
}

# Each release reconstructs the same curves itself, since it may not read a later one's result.
_TIMER = f"""
import time, warnings
import numpy, qcns
warnings.simplefilter("ignore")
results = [qcns.reconstruct(counts="curves.csv"), {_CONFIG!r}]
drive = numpy.load("drive.npy")
times = []
for _ in range({_REPEATS}):
    started = time.process_time()
    qcns.budget(results, drive, {_GATE_SECONDS} / len(drive), qubit={_QUBIT!r})
    times.append(time.process_time() - started)
print(min(times), qcns.__file__)
"""


def _drive(steps: int) -> Array:
    """A Gaussian pulse of about π, with a quadrature."""
    time = np.linspace(-2, 2, steps)
    return 7e7 * np.exp(-(time**2)) * (1 + 0.3j * time)


def _seconds(spectrum: xarray.Dataset, steps: int, repeats: int) -> float:
    gate = _drive(steps), _GATE_SECONDS / steps
    return fastest(lambda: qcns.budget([spectrum, _CONFIG], *gate, qubit=_QUBIT), repeats)[0]


def _export_release(folder: Path) -> bool:
    """Put the release's `src` into `folder`, if git and the commit are here."""
    command = ["git", "archive", _RELEASE, "src"]
    try:
        archive = subprocess.run(command, cwd=_ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return False
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return True


def _seconds_in_process(source: Path, folder: Path) -> float:
    """The time of a budget with the qcns under `source`, for the inputs in `folder`."""
    command = [sys.executable, "-c", _TIMER]
    variables = os.environ | {"PYTHONPATH": str(source)}
    done = subprocess.run(
        command, cwd=folder, env=variables, capture_output=True, text=True, check=False
    )
    if done.returncode:
        sys.exit(f"The budget failed under {source}:\n{done.stderr[-3000:]}")
    seconds, imported = done.stdout.strip().split(maxsplit=1)
    if not Path(imported).is_relative_to(source):
        sys.exit(f"{imported} was timed in place of {source}, so no ratio is reported.")
    return float(seconds)


def _release_rows(curves: pd.DataFrame) -> Iterator[Row]:
    work = f"The budget of a gate of {_STEPS:,} steps"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if not _export_release(folder):
            print(f"{work}: skipped, as this checkout lacks commit {_RELEASE}.", file=sys.stderr)
            return
        curves.to_csv(folder / "curves.csv", index=False)
        np.save(folder / "drive.npy", _drive(_STEPS))
        sources = (_ROOT / "src", folder / "src")
        rounds = [[_seconds_in_process(x, folder) for x in sources] for _ in range(_ROUNDS)]
    now, then = np.min(rounds, axis=0)
    yield at_most(1.5, work, f"{now:.3f} s", f"release {_RELEASE}: {then:.3f} s", now / then)


def _steps_row(curves: pd.DataFrame) -> Row:
    spectrum = qcns.reconstruct(counts=curves)
    few = _seconds(spectrum, _STEPS, _REPEATS)
    many = _seconds(spectrum, 10 * _STEPS, _REPEATS)
    work = f"The budget of a gate of {10 * _STEPS:,} steps"
    return at_most(12, work, f"{many:.2f} s", f"of {_STEPS:,}: {few:.3f} s", many / few)


def _qubits_row(rng: np.random.Generator) -> Row:
    tables = [three_curves(40, rng).assign(qubit=n) for n in range(_QUBITS)]
    chip = qcns.reconstruct(counts=pd.concat(tables), by="qubit", cores=1)
    alone = qcns.reconstruct(counts=tables[0].drop(columns="qubit"))
    one = _seconds(alone, _STEPS, _REPEATS)
    many = _seconds(chip, _STEPS, 2)
    work = f"The budgets of {_QUBITS} qubits"
    return at_most(1.1 * _QUBITS, work, f"{many:.2f} s", f"of one: {one:.3f} s", many / one)


def rows() -> Iterator[Row]:
    rng = np.random.default_rng(1)
    curves = three_curves(1000, rng)
    yield from _release_rows(curves)
    with warnings.catch_warnings(action="ignore"):
        found = [_steps_row(curves), _qubits_row(rng)]
    yield from found
