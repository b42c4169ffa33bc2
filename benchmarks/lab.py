"""What a user waits for: the calls of a notebook, and a long file of counts."""

import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import qcns
from benchmarks.measuring import Row, fastest, metered

_NOISE = [
    {"model": "flat", "level_per_hz": 4e-11, "cutoff_mhz": 3},
    {
        "model": "lorentzian",
        "level_per_hz": 8e-11,
        "center_mhz": 0.8,
        "width_mhz": 0.25,
        "cutoff_mhz": 3,
    },
]


def _probes() -> Any:
    return qcns.probes("flat_top", samples=2000, dt_ns=10, frequencies=40)


def notebook_rows() -> Iterator[Row]:
    """At the tutorial's sizes, beside the import that a notebook starts with anyway."""
    start = min(
        metered([sys.executable, "-c", "import xarray, matplotlib.figure"]).cpu for _ in range(3)
    )
    table = _probes()
    qubit = {"t1_us": 100}

    def simulate() -> Any:
        return qcns.simulate(table, amplitude_noise=_NOISE, qubit=qubit, t2_us=30, shots=10_000)

    counts = simulate()
    calls: dict[str, Callable[[], Any]] = {
        "probes": _probes,
        "simulate": simulate,
        "reconstruct": lambda: qcns.reconstruct(table, counts),
        "fit, from a start": lambda: qcns.fit(table, counts, amplitude_noise=_NOISE),
        "fit, with no start": lambda: qcns.fit(table, counts),
    }
    for name, call in calls.items():
        with warnings.catch_warnings(action="ignore"):
            seconds = fastest(call, 3)[0]
        yield Row(
            f"`{name}`",
            f"{seconds:.2f} s",
            f"importing xarray and Matplotlib: {start:.2f} s",
            seconds / start,
        )


def reading_rows() -> Iterator[Row]:
    """The command on a million rows, beside pandas on them and the command on one pass of them."""
    rng = np.random.default_rng(1)
    sheet = pd.DataFrame(
        {"probe": np.arange(1, 41).repeat(3), "axis": list("xyz") * 40, "shots": 1000}
    )
    long = pd.concat([sheet] * 8334)
    long["survived"] = rng.binomial(1000, np.where(long.axis == "x", 0.999, 0.9))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        usage = {}
        _probes().to_netcdf(folder / "probes.nc")
        for size, rows in (("short", long[:120]), ("long", long)):
            rows.to_csv(folder / f"{size}.csv", index=False)
            command = [sys.executable, "-m", "qcns", "reconstruct", "--waveforms", "probes.nc"]
            command += ["--measurements", f"{size}.csv", "--out", "spectrum.nc"]
            usage[size] = min((metered(command, folder) for _ in range(3)), key=lambda x: x.cpu)
        script = "import pandas; pandas.read_csv('long.csv')"
        pandas = min(metered([sys.executable, "-c", script], folder).cpu for _ in range(3))
    ours = usage["long"]
    start = usage["short"].cpu
    ratio = ours.cpu / (pandas + start)
    against = f"`pandas.read_csv`: {pandas:.2f} s, and the command on 120 rows: {start:.2f} s"
    met = ratio < 2 and ours.peak_mb < 300
    yield Row(
        "A million rows of counts",
        f"{ours.cpu:.2f} s, {ours.peak_mb:.0f} MB",
        against,
        ratio,
        "< 2×, 300 MB",
        met,
    )
