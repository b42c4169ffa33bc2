"""Noise spectra with known shapes, and the counts that they give on an ideal qubit."""

import numpy as np
import pandas as pd

from tests.studies.common import flat

FLOOR = flat(2e-11)
SLOPE = {
    "model": "power_law",
    "level_per_hz": 1e-10,
    "exponent": 1.3,
    "reference_mhz": 0.05,
    "low_cutoff_mhz": 0.005,
    "cutoff_mhz": 2.6,
}
LINE = {
    "model": "lorentzian",
    "level_per_hz": 1e-10,
    "center_mhz": 0.834,
    "width_mhz": 0.04,
    "cutoff_mhz": 2.6,
}


def level_at(noise, hertz):
    """The config's formulas, written again."""
    megahertz, total = hertz / 1e6, 0
    for part in noise:
        shape = 1
        if part["model"] == "power_law":
            shape = (part["reference_mhz"] / np.maximum(megahertz, part["low_cutoff_mhz"])) ** part[
                "exponent"
            ]
        elif part["model"] == "lorentzian":
            shape = 1 / (1 + (2 * (megahertz - part["center_mhz"]) / part["width_mhz"]) ** 2)
        total = total + part["level_per_hz"] * shape * (megahertz < part["cutoff_mhz"])
    return total


_overlaps = {}


def exact_counts(table, noise, shots, rng):
    """Of an ideal qubit, by a plain sum of the filter times the noise over a long FFT."""
    key = (id(table), repr(noise))
    if key not in _overlaps:
        dt, length = float(table.time[1]), 2**21
        hertz = np.fft.rfftfreq(length, dt)
        weights = level_at(noise, hertz) * np.sinc(hertz * dt) ** 2 * dt / (2 * length)
        _overlaps[key] = [
            abs(np.fft.rfft(x, length)) ** 2 @ weights for x in table.rabi_rate.values
        ]
    kept = (1 + np.exp(-2 * np.array(_overlaps[key]))) / 2
    chances = np.stack([np.ones(len(kept)), kept, kept], axis=1).ravel()
    survived = rng.binomial(shots, chances) if rng else np.rint(shots * chances)
    rows = {"probe": table.probe.values.repeat(3), "axis": list("xyz") * len(kept)}
    return pd.DataFrame(rows | {"shots": shots, "survived": survived})
