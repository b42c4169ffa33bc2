"""T1, Ramsey and echo curves at larger sizes and in large numbers, and the budget of a gate."""

import os
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import qcns
from benchmarks.measuring import Row, at_least, fastest, metered

_SETS = 1000
_START = "import pandas, qcns, warnings; warnings.simplefilter('ignore');"
_BY = f"{_START} qcns.reconstruct(counts='chip.csv', by='qubit')"
_LOOP = (
    f"{_START} [qcns.reconstruct(counts=rows.drop(columns='qubit')) "
    "for _, rows in pandas.read_csv('chip.csv').groupby('qubit')]"
)


def _three_curves(points: int, rng: np.random.Generator) -> pd.DataFrame:
    time = np.linspace(5e-7, 8e-5, points)
    echo = np.exp(-time / 5e-5 - 1.8e4 * time)
    ramsey = echo * np.exp(-((time / 4e-5) ** 2)) * np.cos(2 * np.pi * 9e4 * time)
    return pd.concat(
        pd.DataFrame({"sequence": name, "duration_s": time, "coherence": rng.normal(curve, 0.01)})
        for name, curve in {"t1": np.exp(-time / 2.5e-5), "ramsey": ramsey, "echo": echo}.items()
    )


def _at_most(target: float, work: str, ours: str, against: str, ratio: float) -> Row:
    return Row(work, ours, against, ratio, f"≤ {target:g}×", ratio <= target)


def size_rows() -> Iterator[Row]:
    rng, seconds = np.random.default_rng(1), {}
    with warnings.catch_warnings(action="ignore"):
        for points in (100, 1000):
            table = _three_curves(points, rng)
            seconds[points], spectrum = fastest(lambda x=table: qcns.reconstruct(counts=x), 2)
        work, ratio = "Three curves of 1,000 points", seconds[1000] / seconds[100]
        yield _at_most(12, work, f"{seconds[1000]:.2f} s", f"of 100: {seconds[100]:.2f} s", ratio)

        noise = {"model": "flat", "level_per_hz": 1e-12, "cutoff_mhz": 100}
        results = [spectrum, {"amplitude_noise": [noise], "drive_line": {"slow_noise": 0.01}}]
        qubit = {"anharmonicity_mhz": -250, "gain_error": 0.002}
        for steps in (1000, 10_000):
            time = np.linspace(-2, 2, steps)
            gate = 7e7 * np.exp(-(time**2)) * (1 + 0.3j * time), 1e-7 / steps
            seconds[steps] = fastest(lambda x=gate: qcns.budget(results, *x, qubit=qubit), 3)[0]
    work, ratio = "The budget of a gate of 10,000 steps", seconds[10_000] / seconds[1000]
    yield _at_most(12, work, f"{seconds[10_000]:.2f} s", f"of 1,000: {seconds[1000]:.3f} s", ratio)


def chip_rows() -> Iterator[Row]:
    """The memory is that of the largest process, and there is one more for each core."""
    rng = np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as name:
        tables = (_three_curves(40, rng).assign(qubit=n) for n in range(_SETS))
        pd.concat(tables).to_csv(Path(name, "chip.csv"), index=False)
        loop, one, two = (
            metered([sys.executable, "-c", f"import os; {cores}; {code}"], Path(name))
            for code, count in ((_LOOP, 1), (_BY, 1), (_BY, min(2, os.cpu_count() or 1)))
            for cores in [f"os.environ['LOKY_MAX_CPU_COUNT'] = '{count}'"]
        )
    work, ours = f"{_SETS:,} data sets of three curves", f"{one.cpu:.0f} s, {one.peak_mb:.0f} MB"
    yield _at_most(1.2, work, ours, f"a plain loop: {loop.cpu:.0f} s", one.cpu / loop.cpu)
    ours, against = f"{two.wall:.0f} s, {two.peak_mb:.0f} MB", f"one core: {one.wall:.0f} s"
    yield at_least(1.7, f"{work}, on two cores", ours, against, one.wall / two.wall)


def bound_rows() -> Iterator[Row]:
    """A reconstruction in which the bound at zero holds half of the bins, and one with none."""
    probes, seconds = qcns.probes("dephasing_robust", frequencies=2000, max_rabi_mhz=50), {}
    with warnings.catch_warnings(action="ignore"):
        for name, cutoff in {"none": 21, "half": 1e-3}.items():
            noise = [{"model": "flat", "level_per_hz": 1e-13, "cutoff_mhz": cutoff}]
            faults = {
                "qubit": {"t1_us": 1e4},
                "shots": 10**8,
                "realizations": 4 + 60 * (cutoff > 1),
            }
            counts = qcns.simulate(probes, amplitude_noise=noise, **faults)
            time, found = fastest(lambda x=counts: qcns.reconstruct(probes, x), 1)
            seconds[name] = time, int((found.psd[-1] == 0).sum())
    ours, against = (f"{seconds[x][0]:.1f} s, {seconds[x][1]} at zero" for x in ("half", "none"))
    yield _at_most(1.5, "2,000 bins", ours, against, seconds["half"][0] / seconds["none"][0])
