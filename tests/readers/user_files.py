"""Small waveforms, and the noise that a config reads from a user's table."""

import numpy as np

from qcns.config.loading import load_settings


def noise_in(path, unit="MHz", convention="two-sided", key="amplitude_noise", **more):
    table = {"model": "table", "file": str(path), "frequency_unit": unit, "convention": convention}
    return load_settings(overrides={key: [table | more]})[key][0]


RATES = np.array([[1e6, -1e6, 2e6, -2e6], [3e6, 0, -3e6, 0]])
