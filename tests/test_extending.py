"""The three recipes of docs/development.md: each adds a new thing in a few lines, and uses it."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray

import qcns
from qcns.cli import main
from qcns.filters.sequences import SEQUENCES, PulsePattern
from qcns.lab.instruments import INSTRUMENTS, Instrument
from qcns.noise.models import MODELS, NoiseModel, key
from tests.studies.curve_studies import curves

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_noise_model_is_one_class(rng, monkeypatch):
    monkeypatch.setitem(MODELS, "exponential", None)  # so that it is forgotten afterwards

    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Exponential(NoiseModel):
        name = "exponential"
        knee_mhz: float = key(fitted=True)

        def shape(self, hertz):
            return np.exp(-hertz / (1e6 * self.knee_mhz))

    table = curves(lambda hertz: 2e4 * np.exp(-hertz / 2e5), [1, 4, 16], 20, 10_000, rng)
    table.to_csv("curves.csv", index=False)
    Path("start.yaml").write_text(
        "dephasing_noise: {model: exponential, knee_mhz: 1, cutoff_mhz: 50}"
    )
    words = "fit --measurements curves.csv --t1-us 1e9 --model start.yaml --out fit.yaml"
    assert main(words.split()) == 0
    np.testing.assert_allclose(xarray.load_dataset("fit.nc").value, [2e4, 0.2], rtol=0.03)
    with pytest.raises(qcns.InputError, match="did you mean 'knee_mhz'"):
        qcns.budget({"dephasing_noise": [{"model": "exponential", "knee": 1}]}, [1e6], 1e-6)


def test_a_sequence_is_one_entry(monkeypatch):
    monkeypatch.setitem(
        SEQUENCES, "kdd", PulsePattern(degrees=(30, 0, 90, 0, 30, 120, 90, 180, 90, 120))
    )

    sequences = qcns.sequences("kdd", pulses=[[10], [40]], duration_s=np.linspace(5e-6, 2e-4, 30))
    white = [{"model": "flat", "level_per_hz": 5e3, "cutoff_mhz": 1e4}]
    counts = qcns.simulate(sequences, dephasing_noise=white, shots=10_000)
    columns = {
        "duration_s": counts.duration,
        "pulses": counts.pulses,
        "coherence": counts.coherence,
    }
    pd.DataFrame(columns).to_csv("c.csv", index=False)
    assert main(["reconstruct", "--measurements", "c.csv", "sequence=kdd", "--out", "s.nc"]) == 0
    found = xarray.load_dataset("s.nc")
    assert list(found.curve_sequence) == ["kdd"] * 2
    assert found.dephasing_psd.median() == pytest.approx(5e3, rel=0.05)


def test_an_instrument_is_one_entry(monkeypatch):
    monkeypatch.setitem(INSTRUMENTS, "mine", Instrument("My AWG", "awg", 1.25e9, 2**20, (1, 5, 25)))

    qcns.probes("flat_top", samples=400, frequencies=3).to_netcdf("probes.nc")
    assert main(["export", "probes.nc", "--instrument", "mine", "--out", "awg"]) == 0
    assert json.loads(Path("awg/manifest.json").read_text())["sample_rate_hz"] == 2.5e8
