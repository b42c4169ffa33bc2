"""Counts, waveforms and noise tables in the layouts that labs and instruments use."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray

import qcns
from qcns.config.loading import load_settings
from qcns.readers.sheets.counts import read_counts
from qcns.readers.waveforms.files import read_waveforms
from tests.studies.studies import reconstruct

CASES = Path(__file__).parents[1] / "cases"
PROBES = CASES / "waveforms/six_probes.csv"
GOOD = pd.read_csv(CASES / "counts/good.csv")


def first_bin(counts, probes=PROBES, **options):
    counts = CASES / "counts" / counts if isinstance(counts, str) else counts
    return reconstruct(probes, counts, **options).sel(estimator="corrected").isel(frequency=0)


def near(value, rel=0.02):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.mark.parametrize(
    ("name", "select", "level", "stderr"),
    [
        ("good.csv", None, 2e-10, 4.4e-12),
        ("outcome_columns.csv", None, 2e-10, 4.4e-12),
        ("outcome_rows.csv", None, 2e-10, 4.4e-12),
        ("counts_dicts.json", None, 2e-10, 4.4e-12),
        ("result.json", None, 2e-10, 4.4e-12),
        ("counts.nc", None, 2e-10, 4.4e-12),
        ("two_qubits.csv", {"qubit": "q0"}, 2e-10, 4.4e-12),
        ("two_qubits.csv", {"qubit": "q1"}, 2e-11, None),
        ("raw_and_formatted.csv", {"category": "raw"}, 2e-10, 4.4e-12),
        ("yerr_column.csv", None, 2e-10, 2.9e-11),
        ("mitigated.csv", None, 2e-10, None),
        ("wide.csv", None, 2e-10, None),
        ("per_shot.csv", None, 2.2e-10, 1.1e-10),
    ],
)
def test_each_layout_of_counts_gives_the_right_value(name, select, level, stderr):
    found = first_bin(name, select=select)
    assert float(found.psd) == near(level)
    assert stderr is None or float(found.psd_stderr) == near(stderr, 0.04)


def test_counts_from_python_and_further_layouts(tmp_path):
    dictionaries = json.loads((CASES / "counts/counts_dicts.json").read_text())
    wide = GOOD.pivot(index="probe", columns="axis", values="survived")
    for counts, select in (
        (GOOD, None),
        (GOOD.set_index(["probe", "axis"]).to_xarray(), None),
        (GOOD.to_dict("records"), None),
        (dictionaries, None),
        ([{f"{k}0": n for k, n in row.items()} for row in dictionaries], {"bit": 1}),
        (wide.assign(shots=10_000), None),
        (wide.add_prefix("survived_").assign(shots=10_000), None),
        (GOOD.assign(**{"Probability (%)": GOOD.survived / 100}).drop(columns="survived"), None),
    ):
        assert float(first_bin(counts, select=select).psd_stderr) == near(4.4e-12)


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ("two_qubits.csv", "column 'qubit'.*--select qubit=q0"),
        ("raw_and_formatted.csv", "column 'category'"),
        ("iq.csv", "raw I and Q.*DataFrame"),
        ("counts.npz", "NumPy archive.*DataFrame"),
        ([{"00": 5}] * 18, "several bits"),
        ([{"0": 5}] * 17, "has 17 entries"),
        (GOOD.assign(qubit=GOOD.probe % 2), "column 'qubit'"),
        (GOOD.assign(err=0.1, sigma=0.2), "both look like"),
        (3, "neither a list"),
    ],
)
def test_ambiguous_counts_are_refused_with_their_cause(counts, message):
    with pytest.raises(qcns.InputError, match=message):
        first_bin(counts)


@pytest.mark.parametrize(
    ("counts", "stated", "message"),
    [
        ("z_is_excited.csv", {}, "the z axis looks like 1 − P"),
        ("readout_floor_only.csv", {}, "--references"),
        ("good.csv", {"survived_as_lost": 0.05}, "stated readout error pushes P"),
        (GOOD.assign(attenuation=3), {}, "play no part in the result: attenuation"),
    ],
)
def test_the_likely_cause_is_named(counts, stated, message):
    with pytest.warns(qcns.InputWarning) as warned:
        qcns.reconstruct(
            PROBES, CASES / "counts" / counts if isinstance(counts, str) else counts, **stated
        )
    assert any(message in str(warning.message) for warning in warned)


def test_a_readout_floor_alone_is_no_noise():
    found = first_bin("readout_floor_only.csv")
    assert found.bin_flags
    assert found.psd < found.psd_systematic


def repeats(rng, losses, shots=10_000):
    chances = [1 - (1 - GOOD.survived / 10_000) * loss for loss in losses]
    return pd.concat([GOOD.assign(shots=shots, survived=rng.binomial(shots, p)) for p in chances])


def test_repeats_are_tested_before_they_are_pooled(rng):
    single, honest = first_bin(GOOD), first_bin(repeats(rng, [1] * 4))
    assert (honest.diagnosis, float(honest.psd_stderr)) == (
        "",
        near(float(single.psd_stderr) / 2, 0.05),
    )
    pasted = first_bin(pd.concat([GOOD] * 4))
    assert ("exact copy" in pasted.diagnosis.item(), pasted.psd_stderr) == (True, single.psd_stderr)
    drifting = first_bin(repeats(rng, [0.5, 0.8, 1.1, 1.5]))
    assert ("drift" in drifting.diagnosis.item(), bool(drifting.bin_flags)) == (True, True)
    assert drifting.psd_stderr > 5 * single.psd_stderr
    wild = repeats(rng, [1] * 4).reset_index(drop=True)
    wild.loc[37, "survived"] = 7000
    assert "row 38 is an outlier" in first_bin(wild).diagnosis.item()


@pytest.mark.parametrize("shots", [1, 20, 10_000])
def test_honest_repeats_raise_no_alarm(rng, shots):
    for passes in (2, 3, 30):
        for _ in range(5):
            assert not re.search(
                "drift|copy|outlier", first_bin(repeats(rng, [1] * passes, shots)).diagnosis.item()
            )


def test_a_long_file_reads_as_a_short_one_does(tmp_path, rng):
    frame = repeats(rng, [1] * 1500, 100)
    frame.to_csv(tmp_path / "long.csv", index=False)
    expected = first_bin(frame)
    assert float(first_bin(tmp_path / "long.csv").psd) == near(float(expected.psd), 1e-12)
    with (tmp_path / "long.csv").open("a") as file:
        file.write("# a second day\nprobe,axis,shots,survived\n1,y,100,101\n")
    with pytest.raises(qcns.InputError, match="row 27004: 101 survived"):
        first_bin(tmp_path / "long.csv")


def test_a_workbook_costs_only_its_filled_cells():
    assert len(read_counts(CASES / "counts/formatted_last_row.xlsx", {}).probe) == 120


def test_waveforms_with_a_phase_or_a_factor():
    with_phase = read_waveforms(CASES / "waveforms/six_probes_with_phase.csv")
    np.testing.assert_array_equal(with_phase.rabi_rate, read_waveforms(PROBES).rabi_rate)
    scaled, divided = (
        read_waveforms(CASES / f"waveforms/{x}.csv") for x in ("scaled_unit", "omega_over_2pi")
    )
    np.testing.assert_allclose(scaled.rabi_rate, divided.rabi_rate, rtol=1e-5, atol=1)
    assert (list(scaled.probe), scaled.rabi_rate.max()) == ([1], near(7.5549e6, 1e-6))
    with pytest.raises(qcns.InputError, match="barely turn the qubit"):
        read_waveforms(CASES / "waveforms/mhz_without_unit.csv")


@pytest.mark.parametrize(
    ("header", "more", "step", "rate"),
    [
        ("time (4 ns),rabi_rate (MHz)", "", 4e-7, 4e6 * math.pi),
        ("t [ms],Rabi frequency (2π kHz)", "", 0.1, 4e3 * math.pi),
        ("time (s),rabi_rate (mHz)", "", 100, 4e-3 * math.pi),
        ("time_ns,rabi_rate_mhz", "", 1e-7, 4e6 * math.pi),
        ("TIME (NS),RABI RATE (MHZ)", "", 1e-7, 4e6 * math.pi),
        ("time / us,Ω/2π (kHz)", "", 1e-4, 4e3 * math.pi),
        ("time (ns),probe_3 (Mrad/s),phase_3 (deg)", ",180", 1e-7, -2e6),
        ("time (ns),rabi_rate (x10^6 rad/s),detuning", ",0", 1e-7, 2e6),
        ("time,rabi_rate\nns,rad/µs", "", 1e-7, 2e6),
    ],
)
def test_units_keep_their_factor_and_their_case(tmp_path, header, more, step, rate):
    (tmp_path / "w.csv").write_text(f"{header}\n0,2{more}\n100,2{more}\n")
    found = read_waveforms(tmp_path / "w.csv")
    assert (found.dt, found.rabi_rate[0, 0]) == (near(step, 1e-9), near(rate, 1e-9))


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("time (ns),rabi_rate (MHz),phase", "has a phase of 1.57"),
        ("time (ns),rabi_rate (MHz),detuning", "'detuning' holds numbers"),
        ("time (ns),rabi_rate (1/us),note", "unknown or ambiguous"),
        ("time (ns),omega/2pi (rad/us),note", "unknown or ambiguous"),
        ("time (ns),rabi_rate (V),note", "unknown or ambiguous"),
        ("time (9^9^9^9 s),rabi_rate,note", "unknown or ambiguous"),
    ],
)
def test_nothing_in_a_waveform_file_is_dropped_or_guessed(tmp_path, header, message):
    (tmp_path / "w.csv").write_text(f"{header}\n0,2,1.57\n100,2,1.57\n")
    with pytest.raises(qcns.InputError, match=message):
        read_waveforms(tmp_path / "w.csv")


def noise_table(name, key="amplitude_noise", **keys):
    table = {
        "model": "table",
        "file": str(CASES / "noise" / name),
        "frequency_unit": "Hz",
        "convention": "dBc/Hz",
    }
    return load_settings(overrides={key: [table | keys]})[key][0]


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
