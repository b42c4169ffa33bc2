"""Slips in noise tables: each gives the right number, or a message that names the cause."""

import warnings

import numpy as np
import pytest

import qcns
from tests.readers.case_files import CASES, near, noise_table

DENSITY = {"convention": "amplitude-density"}


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("frequency_settings.dat", {}),
        ("vpp_density.csv", DENSITY | {"carrier_v": 1}),
        ("spaced_header_volts.txt", DENSITY | {"carrier_v": 0.5}),
        ("spaced_header_two.txt", {"convention": "two-sided", "column": "Input 1"}),
        ("am_noise.csv", {}),
        ("rbw_without_unit.csv", {"convention": "dBm", "carrier_dbm": 3, "bandwidth_hz": 1000}),
    ],
)
def test_noise_tables_give_their_level(name, keys):
    np.testing.assert_allclose(noise_table(name, **keys)["psd"], 1e-10, rtol=1e-4)


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("spaced_header_volts.txt", DENSITY, "carrier_v"),
        ("spaced_header_two.txt", {"convention": "two-sided"}, "'Noise floor .*'Input 1 "),
        (
            "rbw_without_unit.csv",
            {"convention": "dBm", "carrier_dbm": 3, "bandwidth_hz": 10},
            "RBW of 1000",
        ),
        (
            "dbm_rbw.csv",
            {"convention": "dBm", "carrier_dbm": 0, "bandwidth_hz": 1000},
            "carrier of 10",
        ),
        ("phase_noise.csv", {}, "under dephasing_noise"),
        ("am_noise.csv", {"key": "dephasing_noise"}, "under amplitude_noise"),
        ("around_carrier.csv", {}, "absolute ones about a carrier"),
    ],
)
def test_noise_tables_that_contradict_the_config_are_refused(name, keys, message):
    with pytest.raises(qcns.InputError, match=message):
        noise_table(name, **keys)


@pytest.mark.parametrize("frequency", ["1.000.000", "2 MHz", ">1e6", "inf"])
def test_a_damaged_last_row_of_noise_does_not_pass_for_a_footer(frequency, tmp_path):
    rows = "Offset (Hz);AM noise (dBc/Hz)\n1.000;-100\n10.000;-100\n"
    (tmp_path / "n.csv").write_text(f"{rows}{frequency};-100\n")
    with pytest.raises(qcns.InputError, match=r"n\.csv, row \d"):
        noise_table(tmp_path / "n.csv")
    (tmp_path / "n.csv").write_text(rows.replace(".", "") + "2026-03-01 12:00;end of trace\n")
    assert noise_table(tmp_path / "n.csv")["frequency_hz"] == [1e3, 1e4]


@pytest.mark.parametrize(
    ("header", "level", "convention"),
    [
        ("Noise nV/rtHz", 1e4, "amplitude-density"),
        ("Noise in µV/√Hz", 10, "amplitude-density"),
        ("Noise V/sqrt(Hz)", 1e-5, "amplitude-density"),
        ("noise_nv_per_sqrt_hz", 1e4, "amplitude-density"),
        ("PSD mV²/Hz", 1e-4, "one-sided"),
        ("psd_v2_per_hz", 1e-10, "one-sided"),
    ],
)
def test_a_level_has_its_unit_without_brackets_too(header, level, convention, tmp_path):
    path = tmp_path / "n.csv"
    path.write_text(f"Frequency (Hz),{header}\n1000,{level}\n2000,{level}\n", encoding="utf-8")
    found = noise_table(path, convention=convention, carrier_v=0.5)
    np.testing.assert_allclose(found["psd"], 1e-10 / 2 / 0.5**2)
    with pytest.raises(qcns.InputError, match="carrier_v"):
        noise_table(path, convention=convention)


def test_peak_to_peak_volts_are_read_in_capitals(tmp_path):
    (tmp_path / "n.csv").write_text((CASES / "noise/vpp_density.csv").read_text().upper())
    np.testing.assert_allclose(
        noise_table(tmp_path / "n.csv", **DENSITY, carrier_v=1)["psd"], 1e-10
    )


def test_a_title_that_speaks_only_of_another_unit_warns():
    with pytest.warns(qcns.InputWarning, match="speaks only of dBm"):
        noise_table("dbm_in_title.txt")


@pytest.mark.parametrize(
    ("title", "keys", "outcome"),
    [
        ("Phase noise of the source", {}, "under dephasing_noise"),
        ("Noise in dBm/Hz", {}, "another convention"),
        ("Frequency in kHz", {}, "another unit"),
        ("One-sided PSD", {"convention": "two-sided"}, "another convention"),
        ("Noise, nV/rtHz", DENSITY, "carrier_v"),
    ],
)
def test_a_title_counts_as_much_as_a_header(title, keys, outcome, tmp_path):
    level = 1e-10 if keys else -100
    (tmp_path / "n.csv").write_text(f"{title}\n\n1000,{level}\n2000000,{level}\n")
    with pytest.raises(qcns.InputError, match=outcome):
        noise_table(tmp_path / "n.csv", **keys)


def test_an_analysers_export_with_many_settings_and_two_traces(tmp_path):
    settings = [
        "Type;Demo;",
        "Mode;Phase Noise;",
        "Frequency Lock;ON;",
        "Marker;1;1000.0;Hz;-100.0;dBc/Hz",
    ]
    settings += [f"Frequency Band {n};{n}000.0;Hz" for n in range(100)] + [
        "x-Unit;Hz;",
        "y-Unit;dBc/Hz;",
    ]
    traces = [
        f"Trace;{n};\nResult;{kind} Noise;\nFrequency "
        f"Mode;Auto;\nValues;2;\n1e3;{level};\n2e6;{level};"
        for n, kind, level in ((1, "Phase", -80), (2, "AM", -100))
    ]
    (file := tmp_path / "n.dat").write_text("\r\n".join(settings + traces))
    with warnings.catch_warnings(action="error"):
        assert noise_table(file, column=2)["psd"] == near([1e-10] * 2)
    for keys, message in (
        ({}, "has 2 traces"),
        ({"column": 1}, "under dephasing_noise"),
        ({"column": 2, "frequency_unit": "kHz"}, "another unit"),
    ):
        with pytest.raises(qcns.InputError, match=message):
            noise_table(file, **keys)
    file.write_text(file.read_text().replace("Values;2", "Values;3"))
    with pytest.raises(qcns.InputError, match="announces 3 values, and 2 follow"):
        noise_table(file, column=2)
