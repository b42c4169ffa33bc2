"""The budget of a gate: with more steps, against an earlier release, and for many qubits."""

import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray

import qcns
from benchmarks.commits import ROOT, environment_for, export_commit
from benchmarks.data_sets import three_curves
from benchmarks.measuring import Row, at_most, fastest
from qcns.arrays import Array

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
print(min(times))
"""


def _drive(steps: int) -> Array:
    """A Gaussian pulse of about π, with a quadrature."""
    time = np.linspace(-2, 2, steps)
    return 7e7 * np.exp(-(time**2)) * (1 + 0.3j * time)


def _seconds(spectrum: xarray.Dataset, steps: int, repeats: int) -> float:
    gate = _drive(steps), _GATE_SECONDS / steps
    return fastest(lambda: qcns.budget([spectrum, _CONFIG], *gate, qubit=_QUBIT), repeats)[0]


def _seconds_in_process(checkout: Path, folder: Path) -> float:
    """The time of a budget with the qcns of `checkout`, for the inputs in `folder`."""
    command = [sys.executable, "-c", _TIMER]
    variables = environment_for(checkout)
    done = subprocess.run(
        command, cwd=folder, env=variables, capture_output=True, text=True, check=False
    )
    if done.returncode:
        sys.exit(f"The budget failed under {checkout}:\n{done.stderr[-3000:]}")
    return float(done.stdout)


def _release_rows(curves: pd.DataFrame) -> Iterator[Row]:
    work = f"The budget of a gate of {_STEPS:,} steps"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if not export_commit(_RELEASE, folder / "release"):
            print(f"{work}: skipped, as this checkout lacks commit {_RELEASE}.", file=sys.stderr)
            return
        curves.to_csv(folder / "curves.csv", index=False)
        np.save(folder / "drive.npy", _drive(_STEPS))
        checkouts = (ROOT, folder / "release")
        rounds = [[_seconds_in_process(x, folder) for x in checkouts] for _ in range(_ROUNDS)]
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
