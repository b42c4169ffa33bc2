"""The counts, waveforms and noise tables in tests/cases, and ways to read and vary them."""

from pathlib import Path

import pandas as pd
import pytest

from qcns.config.loading import load_settings
from tests.studies.common import reconstruct

CASES = Path(__file__).parents[1] / "cases"
PROBES = CASES / "waveforms/six_probes.csv"
GOOD = pd.read_csv(CASES / "counts/good.csv")


def first_bin(counts, probes=PROBES, **options):
    counts = CASES / "counts" / counts if isinstance(counts, str) else counts
    return reconstruct(probes, counts, **options).sel(estimator="corrected").isel(frequency=0)


def near(value, rel=0.02):
    return pytest.approx(value, rel=rel, abs=0)


def repeats(rng, losses, shots=10_000):
    chances = [1 - (1 - GOOD.survived / 10_000) * loss for loss in losses]
    return pd.concat([GOOD.assign(shots=shots, survived=rng.binomial(shots, p)) for p in chances])


def noise_table(name, key="amplitude_noise", **keys):
    table = {
        "model": "table",
        "file": str(CASES / "noise" / name),
        "frequency_unit": "Hz",
        "convention": "dBc/Hz",
    }
    return load_settings(overrides={key: [table | keys]})[key][0]
