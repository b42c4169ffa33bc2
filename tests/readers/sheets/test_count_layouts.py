"""Counts in the layouts that labs and instruments use."""

import json
import re

import pandas as pd
import pytest

import qcns
from qcns.readers.sheets.counts import read_counts
from tests.readers.case_files import CASES, GOOD, PROBES, first_bin, near, repeats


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
