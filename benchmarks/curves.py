"""Decay curves, gates and sheets with checks, beside filter_functions and at larger sizes."""

import contextlib
import io
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import filter_functions
import numpy as np
import pandas as pd

import qcns
from benchmarks.measuring import Row, at_least, fastest, require_agreement
from benchmarks.peers import SIGMA_X, SIGMA_Z
from qcns.arrays import Array
from qcns.cli import main

_SIGMA_Y = np.array([[0, -1j], [1j, 0]])
_PULSES = 2 ** np.arange(8)[:, None]
_DEPHASING = [
    {"model": "flat", "level_per_hz": 600, "cutoff_mhz": 100},
    {
        "model": "power_law",
        "level_per_hz": 2e4,
        "exponent": 0.9,
        "reference_mhz": 0.01,
        "low_cutoff_mhz": 1e-5,
        "cutoff_mhz": 100,
    },
    {
        "model": "gaussian",
        "level_per_hz": 2500,
        "center_mhz": 0.2,
        "width_mhz": 0.15,
        "cutoff_mhz": 100,
    },
]


def _sequences(count: int, **more: Any) -> Any:
    durations = 4e-5 * _PULSES**0.4 * np.geomspace(0.12, 2.5, count // len(_PULSES))
    return qcns.sequences(pulses=_PULSES, duration_s=durations, **more)


def _their_filter(pulses: int, duration: float, omega: Array) -> Array:
    wait = (duration / pulses - 2e-8) / 2
    rates = np.tile([np.pi / 2e-8, 0], pulses)
    steps = np.tile([2e-8, 2 * wait], pulses)
    rates, steps = np.append(0, rates), np.concatenate([[wait], steps[:-1], [wait]])
    pulse = filter_functions.PulseSequence(
        [[SIGMA_X / 2, rates]], [[SIGMA_Z, 1 + 0 * rates]], steps
    )
    return np.asarray(pulse.get_filter_function(omega)[0, 0].real / 2)


def _their_gate_error(drive: Array, dt: float, hertz: Array) -> Array:
    control = [[SIGMA_X / 2, drive.real, "x"], [_SIGMA_Y / 2, drive.imag, "y"]]
    noise = [*control, [SIGMA_Z, np.ones(len(drive)), "z"]]
    pulse = filter_functions.PulseSequence(control, noise, np.full(len(drive), dt))
    filters = pulse.get_filter_function(2 * np.pi * hertz).real
    return np.trapezoid([1e-12 * filters[:2, :2].sum(axis=(0, 1)), 300 * filters[2, 2]], hertz)


def peer_rows() -> Iterator[Row]:
    hertz = np.geomspace(1e3, 1e7, 1000)
    for count in (200, 2000):
        table = _sequences(count, pulse_ns=20)
        ours, found = fastest(lambda x=table: qcns.filter_functions(x, frequency_hz=hertz), 3)
        sample = table.isel(probe=slice(None, None, count // 200))
        shapes = list(zip(sample.pulses.values, sample.duration.values, strict=True))
        theirs, expected = fastest(
            lambda x=shapes: [_their_filter(*y, 2 * np.pi * hertz) for y in x], 1
        )
        compared = found.dephasing_filter.sel(probe=sample.probe).values
        require_agreement("filter_functions", compared, np.array(expected), 1e-8)
        theirs *= count / 200
        work = f"F_Z of {count:,} CPMG sequences at 1,000 frequencies"
        yield at_least(
            100, work, f"{ours * 1e3:.0f} ms", f"filter_functions: {theirs:.1f} s", theirs / ours
        )

    noise = {
        f"{kind}_noise": [{"model": "flat", "level_per_hz": level, "cutoff_mhz": 300}]
        for kind, level in (("amplitude", 1e-12), ("dephasing", 300))
    }
    for steps in (1000, 10_000):
        time = np.linspace(-2, 2, steps)
        dt = 1e-7 / steps
        drive = 7e7 * np.exp(-(time**2)) * (1 + 0.3j * time)
        ours, found = fastest(lambda x=drive, dt=dt: qcns.gate_error(noise, x, dt), 5)
        # On the 960 frequencies that qcns uses
        theirs, expected = fastest(
            lambda x=drive, dt=dt: _their_gate_error(x, dt, np.linspace(0, 3e8, 961)), 2
        )
        require_agreement(
            "filter_functions", found.contribution.values / expected, np.ones(2), 1e-3
        )
        work = f"`gate_error` of a complex pulse of {steps:,} steps"
        yield at_least(
            20, work, f"{ours * 1e3:.1f} ms", f"filter_functions: {theirs:.2f} s", theirs / ours
        )


def _sheet_in_passes(probes: int, folder: Path) -> tuple[Any, pd.DataFrame]:
    table = qcns.probes(
        "flat_top", samples=2000, dt_ns=10, frequencies=probes, max_rabi_mhz=probes / 7
    )
    played = qcns.export(table, folder, checks=True)
    (folder / "q.yaml").write_text(
        "qubit: {t1_us: 100}\nsimulation: {realizations: 64, shots: 100000000}\n"
        f"amplitude_noise: [{{model: flat, level_per_hz: {1.6e-8 / probes**2:g}, cutoff_mhz: 25}}]"
    )
    main(["simulate", str(folder), "--config", str(folder / "q.yaml")])
    rows = pd.concat([pd.read_csv(folder / "counts.csv")] * 100)
    survived = np.random.default_rng(1).binomial(1000, rows.survived / rows.shots)
    return played, rows.assign(shots=1000, survived=survived)


def analysis_rows() -> Iterator[Row]:
    """What a user waits for, at a usual size and at ten times that."""

    def calls(scale: int) -> dict[str, Callable[[], Any]]:
        counts = qcns.simulate(_sequences(400 * scale), dephasing_noise=_DEPHASING, shots=20_000)
        with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
            played, rows = _sheet_in_passes(40 * scale, Path(folder))
        return {
            "A spectrum from 400 decay points": lambda: qcns.reconstruct("cpmg", counts),
            "A fit to them": lambda: qcns.fit("cpmg", counts, dephasing_noise=_DEPHASING),
            "A spectrum from 40 probes with checks, in 100 passes": lambda: qcns.reconstruct(
                played, rows
            ),
        }

    with warnings.catch_warnings(action="ignore"):
        usual, large = ({k: fastest(call, 2)[0] for k, call in calls(n).items()} for n in (1, 10))
    for work, seconds in usual.items():
        ratio = large[work] / seconds
        yield Row(
            f"{work}, at 10× the size",
            f"{large[work]:.1f} s",
            f"at 1×: {seconds:.2f} s",
            ratio,
            "< 20×",
            ratio < 20,
        )
