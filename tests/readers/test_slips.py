"""Slips in users' files: each gives the right number, or a message that names the cause."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray

import qcns
from qcns.datasets.flags import ProbeFlag
from qcns.readers.waveforms.files import read_waveforms
from tests.readers.test_layouts import CASES, GOOD, PROBES, first_bin, near, noise_table, repeats
from tests.studies.studies import reconstruct

SHEETS = CASES / "sheets"
SHEET = pd.read_csv(SHEETS / "good.csv", dtype={"probe": str})


def of_sheet(counts):
    counts = SHEETS / counts if isinstance(counts, str) else counts
    return reconstruct(SHEETS / "waveforms.nc", counts).sel(estimator="corrected")


@pytest.mark.parametrize("name", ["labelled_shuffled.json", "probability_dicts.json", "netcdf3.nc"])
def test_labels_probabilities_and_old_netcdf_are_read(name):
    assert float(first_bin(name).psd) == near(2e-10)


@pytest.mark.parametrize(
    ("name", "column", "values"),
    [("swept_power.csv", "sweep_power", (-10.0, 0)), ("qubit_id.csv", "id_qubit", (1, 2))],
)
def test_a_column_of_settings_is_never_pooled(name, column, values):
    with pytest.raises(qcns.InputError, match=f"column '{column}'.*--select"):
        first_bin(name)
    levels = [float(first_bin(name, select={column: value}).psd) for value in values]
    assert levels == near([2e-10, 2e-11])


@pytest.mark.parametrize("column", ["run_amplitude", "time_offset", "bias", "temperature"])
def test_any_column_whose_values_give_different_counts_is_a_setting(column, rng):
    rows = repeats(rng, [1, 0.5]).assign(
        **{column: np.repeat([1, 2], 18), "run": np.repeat([1, 2], 18)}
    )
    for part in (rows, rows[:27]):
        with pytest.raises(qcns.InputError, match=f"column '{column}'"):
            first_bin(part)


@pytest.mark.parametrize("kind", ["each row", "rounded", "each pass", "slow"])
def test_a_column_that_logs_something_is_named_and_never_refused(kind, rng):
    rows = repeats(rng, [1] * 12)
    logged = {
        "each row": rng.normal(11, 0.2, len(rows)),
        "rounded": rng.choice([11.0, 11.1, 11.2], len(rows)),
        "each pass": rng.normal(11, 0.2, 12).repeat(18),
        "slow": np.arange(len(rows)) // 50,
    }[kind]
    assert (
        "no part in the result: fridge_mk"
        in first_bin(rows.assign(fridge_mk=logged)).diagnosis.item()
    )


def test_unknown_or_contrary_labels_are_not_ignored():
    entries = json.loads((CASES / "counts/labelled_shuffled.json").read_text())
    for labels, message in (
        (lambda x: {"probe_no": x["probe"]}, "label 'probe_no'"),
        (lambda x: {"axis": x["axis"]}, "not in the sheet's order"),
    ):
        with pytest.raises(qcns.InputError, match=message):
            first_bin([{"counts": x["counts"], "metadata": labels(x["metadata"])} for x in entries])


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("good.csv", ""),
        ("low_contrast.csv", ""),
        ("logged_temperature.csv", "fridge_mk"),
        ("unfinished.csv", "still to be measured"),
        ("unfinished_zeros.csv", "look unmeasured"),
        ("wrong_digit.csv", ""),
    ],
)
def test_a_sheet_with_a_slip_gives_only_right_bins(name, said):
    found = of_sheet(name)
    clear = found.bin_flags == 0
    assert clear.sum() >= 3
    np.testing.assert_allclose(found.psd[clear], 8e-11, rtol=0.12)
    assert said in found.diagnosis.item()
    inconsistent = found.probe[found.probe_flags & ProbeFlag.INCONSISTENT > 0]
    assert list(inconsistent) == [4] * (name == "wrong_digit.csv")


@pytest.mark.parametrize("factor", [1e6, 1e9, 1e-3, 4, 0.25])
@pytest.mark.parametrize("columns", [[], ["export"]])
def test_delays_in_another_unit_are_refused(factor, columns):
    with pytest.raises(qcns.InputError, match="not those that were exported"):
        of_sheet(SHEET.assign(delay_s=SHEET.delay_s * factor).drop(columns=columns))


def test_delays_with_their_unit_or_rounded_to_a_clock_are_read(tmp_path):
    rows = SHEET.assign(delay_s=np.round(SHEET.delay_s / 4e-9) * 4e-3).rename(
        columns={"delay_s": "delay"}
    )
    (tmp_path / "c.csv").write_text("Delays in µs\n" + rows.to_csv(index=False))
    np.testing.assert_allclose(of_sheet(tmp_path / "c.csv").psd, of_sheet(SHEET).psd, rtol=1e-3)


@pytest.mark.parametrize(
    "where", [{"unit": "Hz"}, {"UNITS": "Hz"}, {"long_name": "Rabi rate (Hz)"}, {}]
)
def test_a_unit_in_any_attribute_is_honoured(where):
    table = xarray.load_dataset(CASES / "waveforms/unit_attribute.nc")
    table.rabi_rate.attrs, table.attrs = where, {} if where else {"Rabi_rate_unit": "Hz"}
    assert float(first_bin(GOOD, table).psd) == near(2e-10)


@pytest.mark.parametrize(
    "title", ["Time in ns, Rabi rate in MHz", "# units: ns, MHz", "time_unit,ns\nrabi_unit,MHz"]
)
def test_a_unit_above_a_waveform_table_is_honoured(title, tmp_path):
    (tmp_path / "w.csv").write_text(f"{title}\ntime,rabi_rate\n0,2\n100,2\n")
    found = read_waveforms(tmp_path / "w.csv")
    assert (found.dt, found.rabi_rate[0, 0]) == (near(1e-7), near(4e6 * np.pi))
    (tmp_path / "w.csv").write_text(f"{title}\ntime (us),rabi_rate\n0,2\n100,2\n")
    with pytest.raises(qcns.InputError, match="is given the units"):
        read_waveforms(tmp_path / "w.csv")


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


CURVE = "".join(f"1,{t},{np.exp(-t / 20):.4f},0.01\n" for t in range(2, 40, 3))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"pulses,tau (us),coherence,stderr\n{CURVE}", "'tau .us.' is ambiguous"),
        (f"pulses,duration,coherence,stderr\n{CURVE}", "has no unit"),
        (
            f"pulses,duration_us,coherence,stderr\n{CURVE}1,3,87,0.01\n",
            "row 15: the coherence is 87",
        ),
        (f"pulses,duration_us,coherence,stderr\n{CURVE}1.5,3,0.8,0.01\n", "row 15: .*whole number"),
        (f"pulses,duration_us,coherence,stderr\n{CURVE}1,-3,0.8,0.01\n", "row 15: .*negative"),
        (f"pulses,duration_us,level,stderr\n{CURVE}", "coherence=level"),
        ("pulses,duration_us,coherence,stderr\n1,3,0.8,0.01\n", "at least 5 sequences"),
    ],
)
def test_a_bad_table_of_curves_is_refused_with_its_cause(text, message, tmp_path):
    (tmp_path / "c.csv").write_text(text)
    with pytest.raises(qcns.InputError, match=message):
        qcns.reconstruct("cpmg", tmp_path / "c.csv")


def test_a_bit_that_does_not_exist_is_refused():
    entries = [{"0x0": 900, "0x1": 100}] * 18
    with pytest.raises(qcns.InputError, match="has no bit 3"):
        reconstruct(PROBES, entries, select={"bit": 3})
