"""Gates and decay curves in closed form, for the tests of the budget."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import qcns

CASES = Path(__file__).parents[1] / "cases"
ANHARMONICITY_MHZ = -250
TRANSMON = {"t1_us": 100, "anharmonicity_mhz": ANHARMONICITY_MHZ}
SQUARE = ([np.pi / 40e-9], 40e-9)


def drag(quadrature=1, angle=np.pi, duration=40e-9, steps=40):
    """A raised cosine and its step, with this multiple of the quadrature that cancels its phase."""
    phase = 2 * np.pi * (np.arange(steps) + 0.5) / steps
    rate = angle / duration * (1 - np.cos(phase))
    slope = angle / duration * np.sin(phase) * 2 * np.pi / duration
    alpha = 2e6 * np.pi * ANHARMONICITY_MHZ
    return rate - 1j * quadrature * slope / (2 * alpha), duration / steps


def curve(sequence, decay, longest, rng, scatter=0.005, **labels):
    """A table of one curve, whose coherence is exp(−decay(time))."""
    time = np.linspace(longest / 60, longest, 60)
    coherence = rng.normal(np.exp(-decay(time)), scatter)
    columns = {"sequence": sequence, "duration_s": time, "coherence": coherence}
    return pd.DataFrame({**labels, **columns})


def exponentials(times, rng, scatter=0.005, **labels):
    """A table of exponential curves, from each sequence's decay time in s."""
    return pd.concat(
        curve(sequence, lambda time, tau=tau: time / tau, 3 * tau, rng, scatter, **labels)
        for sequence, tau in times.items()
    )


def reconstruct(table, **options):
    with warnings.catch_warnings(action="ignore"):
        return qcns.reconstruct(counts=table, **options)


def part(budget, cause, variable="contribution"):
    return budget[variable].sel(cause=cause).item()
