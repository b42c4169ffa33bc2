"""T1, Ramsey and echo curves at larger sizes and in large numbers."""

import os
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import qcns
from benchmarks.measuring import Row, at_least, at_most, fastest, metered
from qcns.arrays import Array

_SETS = 1000
_START = "import pandas, qcns, warnings; warnings.simplefilter('ignore');"
_BY = f"{_START} qcns.reconstruct(counts='chip.csv', by='qubit')"
_LOOP = (
    f"{_START} [qcns.reconstruct(counts=rows.drop(columns='qubit')) "
    "for _, rows in pandas.read_csv('chip.csv').groupby('qubit')]"
)

# The qubit and the files of the rows that compare few curves with many.
_FEW_PULSES = (8, 64)
_MANY_PULSES = tuple(np.linspace(2, 64, 47).round().astype(int).tolist())
_POINTS = 45
_SHOTS = 2000
_T1 = 2e-4  # s
_WHITE_RATE = 1e3  # 1/s
_PINK_STRENGTH = 3e8  # 1/s²
_PINK_MEMORY = 1e-2  # s, about the inverse of the lowest frequency of the 1/f noise
_FRINGES = 6  # in the whole Ramsey curve
_READOUT = (0.05, 0.97)  # the chance of reading the ground state, from each of the two states
_FORMS = ("counts", "analog, on one scale", "analog, each on its own scale")


def three_curves(points: int, rng: np.random.Generator) -> pd.DataFrame:
    time = np.linspace(5e-7, 8e-5, points)
    echo = np.exp(-time / 5e-5 - 1.8e4 * time)
    ramsey = echo * np.exp(-((time / 4e-5) ** 2)) * np.cos(2 * np.pi * 9e4 * time)
    return pd.concat(
        pd.DataFrame({"sequence": name, "duration_s": time, "coherence": rng.normal(curve, 0.01)})
        for name, curve in {"t1": np.exp(-time / 2.5e-5), "ramsey": ramsey, "echo": echo}.items()
    )


def _exponents(sequence: str, pulses: int, times: Array) -> Array:
    """−ln of a curve's envelope under relaxation, white noise and 1/f noise.

    The part of the 1/f noise is a sum of t² ln t over the gaps between all pairs of pulses.
    """
    if sequence == "t1":
        return times / _T1
    centres = (np.arange(pulses) + 0.5) / max(pulses, 1)
    switches = np.concatenate([[0], centres, [1]])
    jumps = np.diff((-1.0) ** np.arange(pulses + 1), prepend=0, append=0)
    gaps = times[:, None, None] * abs(switches - switches[:, None])
    pink = special.xlogy(gaps**2, gaps / _PINK_MEMORY) @ jumps @ jumps
    return _PINK_STRENGTH * pink + _WHITE_RATE * times + times / (2 * _T1)


def _curve_file(sequence: str, pulses: int, form: str, rng: np.random.Generator) -> dict[str, Any]:
    """One curve that runs to about three times its decay time, in one of the `_FORMS`."""
    trials = np.geomspace(1e-6, 3 * _T1, 100)
    decay_time = np.interp(1, _exponents(sequence, pulses, trials), trials)
    times = np.linspace(0, 3 * decay_time, _POINTS + 1)[1:]
    kept = np.exp(-_exponents(sequence, pulses, times))
    if sequence == "ramsey":
        kept *= np.cos(2 * np.pi * _FRINGES * times / times[-1])
    ground = 1 - kept if sequence == "t1" else (1 + kept) / 2
    survived = rng.binomial(_SHOTS, np.interp(ground, [0, 1], _READOUT))
    table = pd.DataFrame({"duration_s": times})
    if form == "counts":
        table = table.assign(shots=_SHOTS, survived=survived)
    elif form == "analog, on one scale":
        table = table.assign(signal=2 + 0.5 * survived / _SHOTS)
    else:
        gain = rng.uniform(0.2, 2)
        offset = rng.uniform(-3, 3)
        table = table.assign(signal=offset + gain * survived / _SHOTS)
    return {"file": table, "sequence": sequence, "pulses": pulses}


def _seconds_for_curves(cpmg_pulses: tuple[int, ...], form: str) -> float:
    """The time to analyse T1, Ramsey and echo curves with a CPMG curve for each pulse number."""
    rng = np.random.default_rng(1)
    sequences = [("t1", 0), ("ramsey", 0), ("echo", 1)]
    sequences += [("cpmg", pulses) for pulses in cpmg_pulses]
    files = [_curve_file(sequence, pulses, form, rng) for sequence, pulses in sequences]
    with warnings.catch_warnings(action="ignore"):
        return fastest(lambda: qcns.reconstruct(counts=files), 3)[0]


def _curve_count_rows() -> Iterator[Row]:
    """Fifty curves against five, with up to 64 pulses in both."""
    for form in _FORMS:
        few = _seconds_for_curves(_FEW_PULSES, form)
        many = _seconds_for_curves(_MANY_PULSES, form)
        work = f"50 curves of {_POINTS} points: {form}"
        yield at_most(12, work, f"{many:.2f} s", f"5 curves: {few:.2f} s", many / few)


def size_rows() -> Iterator[Row]:
    rng = np.random.default_rng(1)
    seconds = {}
    with warnings.catch_warnings(action="ignore"):
        for points in (100, 1000):
            table = three_curves(points, rng)
            seconds[points] = fastest(lambda x=table: qcns.reconstruct(counts=x), 2)[0]
        work = "Three curves of 1,000 points"
        ratio = seconds[1000] / seconds[100]
        yield at_most(12, work, f"{seconds[1000]:.2f} s", f"of 100: {seconds[100]:.2f} s", ratio)
    yield from _curve_count_rows()


def chip_rows() -> Iterator[Row]:
    """The memory is that of the largest process, and there is one more for each core."""
    rng = np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as name:
        tables = (three_curves(40, rng).assign(qubit=n) for n in range(_SETS))
        pd.concat(tables).to_csv(Path(name, "chip.csv"), index=False)
        loop, one, two = (
            metered([sys.executable, "-c", f"import os; {cores}; {code}"], Path(name))
            for code, count in ((_LOOP, 1), (_BY, 1), (_BY, min(2, os.cpu_count() or 1)))
            for cores in [f"os.environ['LOKY_MAX_CPU_COUNT'] = '{count}'"]
        )
    work = f"{_SETS:,} data sets of three curves"
    ours = f"{one.cpu:.0f} s, {one.peak_mb:.0f} MB"
    yield at_most(1.2, work, ours, f"a plain loop: {loop.cpu:.0f} s", one.cpu / loop.cpu)
    ours = f"{two.wall:.0f} s, {two.peak_mb:.0f} MB"
    against = f"one core: {one.wall:.0f} s"
    yield at_least(1.7, f"{work}, on two cores", ours, against, one.wall / two.wall)


def bound_rows() -> Iterator[Row]:
    """A reconstruction in which the bound at zero holds half of the bins, and one with none."""
    probes = qcns.probes("dephasing_robust", frequencies=2000, max_rabi_mhz=50)
    seconds = {}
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
    yield at_most(1.5, "2,000 bins", ours, against, seconds["half"][0] / seconds["none"][0])
