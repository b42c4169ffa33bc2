"""Slips in sheets of counts: each gives the right number, or a message that names the cause."""

import json

import numpy as np
import pandas as pd
import pytest

import qcns
from qcns.datasets.flags import ProbeFlag
from tests.readers.case_files import CASES, PROBES, first_bin, near, repeats
from tests.studies.common import reconstruct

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


def test_a_bit_that_does_not_exist_is_refused():
    entries = [{"0x0": 900, "0x1": 100}] * 18
    with pytest.raises(qcns.InputError, match="has no bit 3"):
        reconstruct(PROBES, entries, select={"bit": 3})
