"""No unit is guessed, and no source overrides another."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray

import qcns
from tests.readers.lab_files import (
    CASES,
    IQ,
    TIME_US,
    assert_is_clean,
    assert_time,
    read,
    refusal,
    write_hdf5,
)
from tests.studies.common import reconstruct

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")
READINGS = {"I": IQ.real, "Q": IQ.imag}


def table(header="duration_us", time=TIME_US, **more):
    return pd.DataFrame({header: time, **READINGS, **more})


@pytest.mark.parametrize(
    "header",
    [
        *["us_delay", "delayUs", "DELAY_US", "delayus", "Delay in micro seconds", "t/µs", "t [㎲]"],
        *[r"$\tau$ ($\mu$s)", "t (Âµs)", "t_mus_avg", "t (1e-6 s)", "t (x10^-6 s)", "t (in usecs)"],
        *["q2 delay_us (set)", "Qubit's delay, us", "t_us (microseconds)", "Delay 1 us"],
        *["MS gate time (us)", "time (us) [A]", "tau ms=0 (us)", "TIME_US_Q1", "usec delay"],
    ],
)
def test_a_unit_is_found_anywhere_in_a_name(header):
    assert_is_clean(read(table(header), "duration=1"))


@pytest.mark.parametrize(
    "header", ["duration_usec", "Duration (uS) avg", "duration total [micro-seconds]"]
)
def test_qcnss_own_name_takes_any_spelling_too(header):
    assert_is_clean(read(table(header)))


@pytest.mark.parametrize(
    ("header", "word", "said"),
    [
        ("delay_4ns", "duration", "'4ns' may or may not"),
        ("delay x 1e-6 s", "duration", "may or may not"),
        ("delay (a.u.)", "duration", "'a.u.' may or may not"),
        ("delay [clock cycles]", "duration", "no unit of time"),
        ("rate_per_us", "duration", "no unit of time"),
        ("bias (V)", "duration_us", "us, by the word duration_us=1, and V, by its header"),
        ("time (1/10 us)", "duration_us", "two units disagree"),
        ("delay_ms (us)", "duration", "two units disagree"),
        ("MS gate delay", "duration", "'MS' may or may not"),
        ("delay (ms=-1)", "duration", "may or may not"),
    ],
)
def test_a_name_in_doubt_is_asked_about(header, word, said):
    assert said in refusal(table(header, TIME_US / 1000), f"{word}=1")


def test_a_word_settles_a_doubt():
    for header in ("delay_after_20ns_pulse", "delay (a.u.)", "delay (after a pulse at 5 GHz)"):
        assert_is_clean(read(table(header), "duration_us=1"))


@pytest.mark.parametrize(
    "attributes",
    [
        {"sweep/t": {"Units": b"USEC"}},
        {"sweep/t": {"unit": np.array([b"\xb5s"])}},
        {"sweep/t": {"units": '"\\u00b5s"'}},
        {"sweep/t": {"long_name": "Delay (us)"}},
        {"sweep/t": {"label": "Delay of all qubits, in microseconds"}},
        {"sweep/t": {"time_unit": "us"}},
        {"sweep/t": {"long_name": "Delay (1 x 10^-6 s)"}},
        {"sweep/t": {"long_name": "Delay after the pulse (20 ns)", "units": "us"}},
        {"sweep": {"t_unit": "us"}},
        {"/": {"t_label": "t (us)"}},
        {"/": {"time_units": "us"}},
    ],
)
def test_a_unit_is_found_in_any_attribute(attributes, tmp_path):
    path = write_hdf5(tmp_path / "a.h5", {"sweep/t": TIME_US, **READINGS}, attributes)
    assert_is_clean(read(path, "duration=t"))
    assert "two units disagree" in refusal(path, "duration_ms=t")


def test_a_unit_may_stand_in_an_array_a_column_or_a_title_of_its_own(tmp_path):
    np.savez(tmp_path / "a.npz", t=TIME_US, t_unit="us", **READINGS)
    (tmp_path / "a.csv").write_text("# t in us\n" + table("t").to_csv(index=False))
    for source in (tmp_path / "a.npz", tmp_path / "a.csv", table("t", t_unit="us")):
        assert_is_clean(read(source, "duration=t"))
        assert "two units disagree" in refusal(source, "duration_ms=t")


def test_times_that_xarray_has_decoded_keep_their_unit():
    dataset = table("t", pd.to_timedelta(TIME_US, "us")).to_xarray()
    assert_is_clean(read(dataset, "duration=t"))


def test_the_name_of_a_group_is_no_unit(tmp_path):
    path = write_hdf5(tmp_path / "a.h5", {"MS/t": TIME_US / 1e6, **READINGS})
    assert "'MS' may or may not" in refusal(path, "duration=MS/t")
    assert_is_clean(read(path, "duration_s=MS/t"))


def test_a_bare_time_is_in_seconds_unless_that_is_in_doubt():
    assert_is_clean(read(table("duration", TIME_US / 1e6)))
    assert_is_clean(read(table("duration", TIME_US / 1e6, readout_ns=400)))
    assert "taken in seconds" in read(table("duration", TIME_US / 1e3)).diagnosis.item()
    assert "has no unit" in refusal(table("duration", TIME_US / 1e15))
    assert "'wait_ms' beside it is in ms" in refusal(table("duration", TIME_US / 1e3, wait_ms=1))
    assert "only 4e-10 s" in read(table("duration_us", TIME_US / 1e6)).diagnosis.item()


@pytest.mark.parametrize("form", ["csv", "netcdf"])
def test_a_bare_quadrature_beside_megahertz_is_asked_about(form, tmp_path):
    columns = {"time": np.arange(20.0), "rabi_rate": np.full(20, 25.0), "quadrature": np.ones(20)}
    units = {"time": "ns", "rabi_rate": "MHz"}
    if form == "csv":
        source = tmp_path / "gate.csv"
        headers = {name: f"{name} ({unit})" for name, unit in units.items()}
        pd.DataFrame(columns).rename(columns=headers).to_csv(source, index=False)
    else:
        source = xarray.Dataset({name: ("time", values) for name, values in columns.items()})
        for name, unit in units.items():
            source[name].attrs["units"] = unit
    with pytest.raises(qcns.InputError, match=r"'quadrature' has no unit, and .* is in MHz"):
        qcns.simulate(source)


POLAR = {"duration_us": TIME_US, "a": abs(IQ), "b": np.angle(IQ, deg=True)}


@pytest.mark.parametrize(
    ("magnitude", "phase"),
    [("a", "b (deg)"), ("a", "Phase"), ("a", "b [°]"), ("Mag", "b"), ("S21 (dB)", "b")],
)
def test_a_magnitude_and_a_phase_do_not_pass_for_quadratures(magnitude, phase):
    polar = pd.DataFrame(POLAR).rename(columns={"a": magnitude, "b": phase})
    assert refusal(polar, "I=2 Q=3").endswith("magnitude=2 phase=3")
    assert refusal(polar, "I=3 Q=2").endswith("magnitude=2 phase=3")


def test_a_polar_reading_gives_the_result_of_its_quadratures():
    polar = pd.DataFrame(POLAR)
    assert_is_clean(read(polar, "magnitude=a phase_deg=b"))
    assert_is_clean(read(polar.assign(a=20 * np.log10(polar.a)), "magnitude_db=a phase_deg=b"))
    assert_is_clean(read(polar.rename(columns={"a": "Magnitude (V)", "b": "Phase (°)"})))
    assert "phase_deg or phase_rad" in refusal(polar, "magnitude=a phase=b")
    in_degrees = polar.rename(columns={"b": "b_deg"})
    assert "two units disagree" in refusal(in_degrees, "magnitude=a phase_rad=b_deg")
    alone = read(polar.rename(columns={"a": "abs"}).drop(columns="b"), "signal=abs")
    assert "is a magnitude, which may not follow" in alone.diagnosis.item()
    quadratures = table().rename(columns={"I": "in-phase", "Q": "out of phase"})
    assert_is_clean(read(quadratures, "I=2 Q=3"))


def test_a_polar_table_may_have_a_padded_title_and_unmeasured_rows(tmp_path):
    rows = pd.DataFrame(POLAR).to_csv(index=False, header=False)
    text = f"Cooldown 7,,\nDelay (usec),Mag (V),Phase (deg)\n{rows}408,NaN,n/a\n"
    (tmp_path / "a.csv").write_text(text)
    assert_is_clean(read(tmp_path / "a.csv", "duration=Delay magnitude=Mag phase=Phase"))


@pytest.mark.parametrize(
    "headers", [("ch 0 deg", "ch 90 deg"), ("phase_0", "phase_90"), ("V_I (mV)", "V_Q (mV)")]
)
def test_quadratures_may_have_names_that_look_like_something_else(headers):
    assert_is_clean(read(table().rename(columns=dict(zip("IQ", headers, strict=True))), "I=2 Q=3"))


def test_no_column_takes_the_place_of_the_reading_that_a_word_names():
    assert_is_clean(read(table(p=0.3), "I=I Q=Q"))
    assert_is_clean(read(table().to_xarray().assign_coords(p=0.3, sigma=1e-8), "I=I Q=Q"))


def test_stacked_columns_must_share_their_percent_sign():
    wide = pd.DataFrame({"duration_us": TIME_US, "n4": 0.5, "n8 (%)": 50})
    assert "in percent" in refusal(wide, "sequence=cpmg coherence=n{pulses}")


def test_a_wildcard_in_a_columns_name_may_be_called_q():
    wide = pd.DataFrame({"duration_us": TIME_US, "q0": IQ.real, "q1": IQ.imag})
    assert "--by q" in refusal(wide, "signal=q{q}")
    assert read(wide, "signal=q{q}", by="q").sizes["q"] == 2


def test_readings_in_two_units_of_voltage_are_refused():
    mixed = table().rename(columns={"I": "x_mV_avg", "Q": "y_V_avg"})
    assert "differ in their unit" in refusal(mixed, "I=2 Q=3")


def save(path, frame):
    if path.suffix == ".csv":
        frame.to_csv(path, index=False)
    elif path.suffix == ".xlsx":
        frame.to_excel(path, index=False)
    elif path.suffix == ".json":
        counts = frame.drop(columns=["I", "Q"]).assign(**{"0": 400 - TIME_US, "1": TIME_US})
        counts.to_json(path, orient="records")
    elif path.suffix == ".npz":
        np.savez(path, **{name: np.array(frame[name].tolist()) for name in frame})
    elif path.suffix == ".nc":
        frame.to_xarray().to_netcdf(path)
    else:
        write_hdf5(path, {name: frame[name].tolist() for name in frame})
    return path


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json", ".npz", ".nc", ".h5"])
def test_one_rule_holds_for_every_kind_of_file(suffix, tmp_path):
    path = save(tmp_path / f"n16{suffix}", table(n_pulses=8, sequence="cpmg"))
    pattern = tmp_path / f"n{{pulses}}{suffix}"
    assert read(path, "sequence=cpmg pulses=8").pulses.max() == 8
    for source, words, said in [
        (path, "sequence=cpmg pulses=16", "16, by the word pulses=16, and 8, by .*'n_pulses'"),
        (path, "sequence=xy8", "xy8, by the word sequence=xy8, and cpmg, by the column"),
        (pattern, "sequence=cpmg", r"16, by the wildcard \{pulses\}, and 8, by the column"),
        (path, "sequence=cpmg duration_ns=duration_us", "ns, by the word .*, and us, by its"),
    ]:
        assert re.search(said, refusal(source, words))


def test_an_attribute_disagrees_with_a_word(tmp_path):
    attributes = {
        "/": {"sequence": "CPMG", "n_pulses": 4},
        "I": {"n_pulses": 8},
        "Q": {"n_pulses": 8},
    }
    path = write_hdf5(tmp_path / "a.h5", {"duration_us": TIME_US, **READINGS}, attributes)
    assert read(path, "sequence=cpmg pulses=8").pulses.max() == 8
    assert "and 8, by the attribute 'n_pulses'" in refusal(path, "sequence=cpmg pulses=16")
    assert "and CPMG, by the attribute 'sequence'" in refusal(path)


def test_a_labs_own_name_for_a_sequence_gives_way_to_the_word():
    assert_is_clean(read(table(sequence="relaxation_v2")))


def test_a_wildcard_disagrees_with_a_word_or_a_column(tmp_path):
    save(tmp_path / "16_q1.csv", table(qubit="q2"))
    said = refusal(tmp_path / "{pulses}_q1.csv", "sequence=cpmg pulses=8")
    assert "16, by the wildcard {pulses}, and 8, by the word pulses=8" in said
    assert "q1, by the wildcard {qubit}, and q2" in refusal(tmp_path / "16_{qubit}.csv")
    wide = pd.DataFrame({"duration_us": TIME_US, "n4": IQ.real, "pulses": 8})
    assert "4, by the wildcard {pulses}, and 8" in refusal(wide, "sequence=cpmg signal=n{pulses}")


def test_a_wildcard_that_only_shares_a_columns_name_stays_apart(tmp_path, rng):
    for number in (1, 2):
        noisy = table(index=range(50)).assign(I=rng.normal(IQ.real, 1e-4))
        save(tmp_path / f"t1_{number}.csv", noisy)
    for name in ("i", "index"):
        assert read(tmp_path / f"t1_{{{name}}}.csv").sizes["curve"] == 2
    assert "--select q=1, analyse each with --by q" in refusal(tmp_path / "t1_{q}.csv")
    assert_time(read(tmp_path / "t1_{q}.csv", select={"q": "2"}), 100)
    assert list(read(tmp_path / "t1_{q}.csv", by="q").q.values) == [1, 2]


def test_two_words_cannot_name_one_column():
    assert "name the same column" in refusal(table(), "I=2 Q=I")


def test_a_file_counts_once_under_other_words_or_another_name(tmp_path):
    original = {"file": CASES / "files/clean.csv", "sequence": "t1", "duration": "time"}
    copy = shutil.copy(original["file"], tmp_path / "clean (1).csv")
    for again in ({"duration": 1}, {"file": copy}):
        found = reconstruct(counts=[original, original | again])
        assert_is_clean(found)
        assert "so they count once" in found.diagnosis.item()
    with pytest.raises(qcns.InputError, match=r"sequence=t1, by .* and sequence=echo, by"):
        reconstruct(counts=[original, original | {"sequence": "echo"}])
    both_halves = [original | {"signal": name} for name in "IQ"]
    assert reconstruct(counts=both_halves).sizes["curve"] == 2


def test_a_sheet_that_is_listed_twice_counts_once():
    sheets = CASES / "sheets"
    counts = sheets / "good.csv"
    found, expected = (reconstruct(sheets / "waveforms.nc", x) for x in ([counts, counts], counts))
    xarray.testing.assert_identical(found, expected)


def test_a_long_table_whose_numbers_all_look_like_thousands_is_read(tmp_path):
    time = np.tile(TIME_US, 800)
    rows = [f"{t:g}\t{2 + np.exp(-t / 100) + 0.01 * np.sin(n**2):.3f}" for n, t in enumerate(time)]
    (tmp_path / "a.txt").write_text("\n".join(["duration_us\tsignal", *rows]))
    assert_time(read(tmp_path / "a.txt"), 100)
