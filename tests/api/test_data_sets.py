"""Many qubits and many days in one result."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray
import yaml

import qcns
from qcns.cli import main
from tests.studies.chip import DAYS, chip
from tests.studies.common import reconstruct
from tests.studies.line import Lab
from tests.studies.line_studies import exported

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")


def test_each_data_set_is_as_it_is_alone_and_a_bad_one_stops_no_other(tmp_path, capsys):
    table = chip()
    table.loc[(table.qubit == "q10") & (table.day == DAYS[1]), "coherence"] *= 50
    table.to_csv(tmp_path / "chip.csv", index=False)
    words = ["--measurements", f"{tmp_path}/chip.csv", "--by", "qubit", "day"]
    for _ in range(2):
        assert main(["reconstruct", *words, "--out", f"{tmp_path}/s.nc"]) == 0
    found, rows = xarray.load_dataset(tmp_path / "s.nc"), pd.read_csv(tmp_path / "s.csv")
    assert list(found.qubit) == ["=1+1", "q2", "q10"]
    assert (found.failure != "").sum() == 1
    assert "qubit=q10 day=2026-03-02: " in capsys.readouterr().out
    assert rows.qubit[0] == "'=1+1"
    np.testing.assert_allclose(rows.qubit_t1_s, found.qubit_t1.values.ravel(), rtol=1e-8)
    alone, one = (
        reconstruct(counts=table, select={"qubit": "q2", "day": DAYS[2]}),
        found.sel(qubit="q2", day=DAYS[2]),
    )
    np.testing.assert_allclose(
        one.dephasing_psd.sel(frequency=alone.frequency), alone.dephasing_psd, rtol=1e-4
    )
    errors = (qcns.budget(x, [1e5], 3e-5).error.item() for x in (one, alone))
    assert next(errors) == pytest.approx(next(errors), rel=1e-3)
    assert qcns.plot(one).axes
    with pytest.raises(qcns.InputError, match="has no result"):
        qcns.plot(found.sel(qubit="q10", day=DAYS[1]))


def test_files_are_told_apart_by_their_wildcards_and_fitted(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for (qubit, name), rows in chip(("a", "b"), DAYS[:1]).groupby(["qubit", "sequence"]):
        rows[["duration_s", "coherence"]].to_csv(f"{qubit}-{name}.csv", index=False)
    Path("c-t1.csv").write_bytes(b"\0\1\2")
    Path("start.yaml").write_text("dephasing_noise: {model: flat, cutoff_mhz: 1000}")
    words = ["fit", "--measurements", "{qubit}-{sequence}.csv", "--model", "start.yaml"]
    assert main([*words, "--by", "qubit", "--out", "fit.yaml"]) == 0
    found = xarray.load_dataset("fit.nc")
    np.testing.assert_allclose(found.value.squeeze(), [2e4, 1e4, np.nan], rtol=0.05)
    assert "c-t1.csv" in found.failure.sel(qubit="c").item()
    assert len(list(yaml.safe_load_all(Path("fit.yaml").read_text()))) == 2
    Path("c-t1.csv").unlink()
    with pytest.raises(qcns.InputError, match="--by qubit"):
        qcns.fit(counts="{qubit}-{sequence}.csv")


def test_a_stated_t1_may_differ_between_the_data_sets():
    table = chip(("a", "b"), DAYS[:1]).query("sequence != 't1'")
    found = reconstruct(counts=table.assign(t1_us=np.where(table.qubit == "a", 40, 80)), by="qubit")
    np.testing.assert_allclose(found.qubit_t1, [4e-5, 8e-5])


def test_sheets_of_probes_are_told_apart_too(rng):
    played, sheet = exported(
        qcns.probes("flat_top", samples=500, dt_ns=20, frequencies=6), references=True
    )
    levels = {1: 1e-10, 2: 3e-10}
    rows = [
        Lab(x).run(played, sheet, 10**5, rng, passes=1).assign(qubit=n) for n, x in levels.items()
    ]
    found = reconstruct(played, pd.concat(rows), by=["qubit"])
    medians = found.psd.sel(estimator="corrected", qubit=list(levels)).median("frequency")
    np.testing.assert_allclose(medians, list(levels.values()), rtol=0.06)
    assert qcns.plot(found).axes
