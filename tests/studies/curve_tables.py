"""Decay curves from closed forms, as tables for `qcns.reconstruct`, and a check of their times."""

from pathlib import Path

import numpy as np
import pandas as pd

from tests.studies.common import reconstruct

CASES = Path(__file__).parents[1] / "cases/decay"
TIMES = np.linspace(0, 120, 61)


def of_cases(*names, **keywords):
    """The result of some files, whose names hold their sequences."""
    files = []
    for name in names:
        [sequence] = {"t1", "ramsey", "echo"} & set(name.split("_"))
        files.append({"file": CASES / f"{name}.csv", "sequence": sequence})
    return reconstruct(counts=files, **keywords)


def table(sequence, time_us, values, column="signal", **more):
    return pd.DataFrame({"sequence": sequence, "duration_us": time_us, column: values, **more})


def envelope(time, tau, exponent=1):
    return np.exp(-((time / tau) ** exponent))


def fringes(time_us, tones_khz, shares):
    return np.cos(2e-3 * np.pi * np.outer(time_us, tones_khz)) @ shares


def noisy(coherence, rng, noise=0.005):
    """A probability as IBM's qubits give it, with no errors."""
    return 0.5 + 0.48 * coherence + rng.normal(0, noise, len(coherence))


def alone(sequence, time_us, values, **more):
    return reconstruct(counts=table(sequence, time_us, values, **more)).isel(curve=0)


def assert_time(found, truth_us, largest_error):
    stderr = found.decay_time_stderr.item() * 1e6
    assert abs(found.decay_time.item() * 1e6 - truth_us) < 3 * stderr
    assert stderr < largest_error * truth_us
