"""Noise tables in the layouts that labs and spectrum analysers use."""

import numpy as np
import pytest
import xarray

import qcns
from tests.readers.case_files import CASES, PROBES, near, noise_table


@pytest.mark.parametrize(
    ("name", "keys", "level"),
    [
        ("settings_then_values.dat", {}, 1e-10),
        ("data_marker.csv", {}, 1e-10),
        ("percent_title.txt", {}, 1e-10),
        ("floor_column.csv", {"column": "AM"}, 1e-10),
        ("two_traces.csv", {"column": 2}, 1e-13),
        ("asd.csv", {"convention": "amplitude-density"}, 1e-10),
        ("rin.csv", {"convention": "RIN", "rabi_follows": "field"}, 1e-10),
        ("rin.csv", {"convention": "RIN", "rabi_follows": "intensity"}, 4e-10),
        ("dbm_rbw.csv", {"convention": "dBm", "carrier_dbm": 10, "bandwidth_hz": 1000}, 1e-10),
        ("vpp_rbw.csv", {"convention": "Vpp", "carrier_v": 1, "bandwidth_hz": 100}, 1e-10),
    ],
)
def test_each_analysers_file_gives_the_right_level(name, keys, level):
    found = noise_table(name, **keys)
    assert (found["frequency_hz"], found["psd"]) == ([1e3, 2e6], near([level] * 2, 1e-5))


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("floor_column.csv", {}, "'column'.*AM.*Noise floor"),
        ("two_traces.csv", {}, "'column'.*Measured.*Reference"),
        ("asd.csv", {"convention": "one-sided"}, "amplitude-density"),
        ("rin.csv", {}, "RIN"),
        ("rin.csv", {"convention": "RIN"}, "needs rabi_follows"),
        ("dbm_rbw.csv", {}, "carrier and the resolution bandwidth"),
        ("vpp_rbw.csv", {"convention": "one-sided"}, "carrier and the resolution bandwidth"),
        (
            "dbm_rbw.csv",
            {"convention": "dBm", "carrier_dbm": 10, "bandwidth_hz": 10},
            "RBW of 1000",
        ),
        ("data_marker.csv", {"convention": "dB/Hz"}, "another convention"),
        ("settings_then_values.dat", {"frequency_unit": "kHz"}, "another unit"),
    ],
)
def test_an_ambiguous_noise_table_is_refused(name, keys, message):
    with pytest.raises(qcns.InputError, match=message):
        noise_table(name, **keys)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (
            "Setting;1;2\n" * 700 + "Frequency (Hz);Level (dB/Hz)\n1e3;-96,9897\n2e6;-96,9897",
            {"convention": "dB/Hz"},
        ),
        ("f (Hz),L\nHz,dBc/Hz\n1 000,−100\n2 000 000,−100", {}),
        ("f (Hz),PSD (ppm^2/Hz)\n1e3,200\n2e6,200", {"convention": "one-sided"}),
        (
            "f (Hz),Noise (µV/√Hz)\n1e3,28.2843\n2e6,28.2843",
            {"convention": "amplitude-density", "carrier_v": 2},
        ),
        ("Trace;1\n1e3;-130\n2e6;-130\nTrace;2\n1e3;-100\n2e6;-100", {"column": 2}),
    ],
)
def test_further_noise_tables(tmp_path, text, keys):
    (tmp_path / "n.csv").write_text(text)
    assert noise_table(tmp_path / "n.csv", **keys)["psd"] == near([1e-10] * 2, 1e-5)


def test_a_measured_spectrum_can_be_simulated(qcns_command):
    assert (
        qcns_command(
            f"reconstruct --waveforms {PROBES} --measurements {CASES}/counts/good.csv --out s.nc"
        )[0]
        == 0
    )
    noise = [{"model": "table", "file": "s.csv", "frequency_unit": "Hz", "convention": "two-sided"}]
    again = qcns.simulate(PROBES, amplitude_noise=noise, realizations=4).amplitude_overlap
    np.testing.assert_allclose(again, xarray.load_dataset("s.nc").overlap[-1], rtol=0.005)


def test_measured_dephasing_can_keep_its_level():
    table, losses = qcns.probes("dpss", samples=500, dt_ns=20, frequencies=3), []
    for name in ("quiet", "loud"):
        noise = {
            "model": "table",
            "file": CASES / f"noise/{name}_oscillator.csv",
            "frequency_unit": "Hz",
            "convention": "dBc/Hz",
        }
        counts = qcns.simulate(
            table, amplitude_noise=[], dephasing_noise=[noise], t2_us="measured", realizations=64
        )
        losses.append(float(1 - counts.survival.sel(axis="x").mean()))
    assert losses[1] / losses[0] == near(1e4, 0.1)  # the loud one is a little past first order
