"""Seeded studies of noise models that are fitted to the probes' counts."""

import functools

import numpy as np

import qcns
from tests.studies.common import fit, log_uniform
from tests.studies.known_spectra import FLOOR, LINE, SLOPE, exact_counts

FIT_BIN_MHZ = 0.05


@functools.cache
def fit_probes():
    return qcns.probes("flat_top", samples=1000, dt_ns=20, frequencies=40)


def fit_study(runs):
    """From rough starts at 10⁶ shots: each run's errors in the six parameters, and their pulls."""
    truth = [FLOOR["level_per_hz"], SLOPE["level_per_hz"], SLOPE["exponent"]]
    truth += [LINE[key] for key in ("level_per_hz", "center_mhz", "width_mhz")]
    rng, found = np.random.default_rng(1), []
    for _ in range(runs):
        start = [
            FLOOR | {"level_per_hz": log_uniform(rng, 5e-12, 1e-10)},
            SLOPE
            | {"level_per_hz": log_uniform(rng, 2e-11, 5e-10), "exponent": rng.uniform(0.5, 2)},
            LINE
            | {"center_mhz": rng.uniform(0.72, 0.95), "width_mhz": log_uniform(rng, 0.005, 0.2)},
        ]
        counts = exact_counts(fit_probes(), [FLOOR, SLOPE, LINE], 10**6, rng)
        result = fit(fit_probes(), counts, amplitude_noise=start)
        found.append([result.value.values[:6] - truth, result.stderr.values[:6]])
    errors, stderr = np.swapaxes(found, 0, 1)
    return errors, errors / stderr


def invented_lines(runs):
    """In how many runs on a flat spectrum the proposed model has a line."""
    rng = np.random.default_rng(1)
    counts = (
        exact_counts(fit_probes(), [FLOOR], int(log_uniform(rng, 1e4, 1e6)), rng)
        for _ in range(runs)
    )
    return sum("lorentzian" in fit(fit_probes(), rows).amplitude_noise.item() for rows in counts)
