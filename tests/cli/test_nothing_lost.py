"""What a user has made or typed stays, and a slip gives no traceback."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import qcns
from qcns.cli import main
from tests.readers.test_units import UNITS
from tests.studies.common import reconstruct

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")
CURVES = ["reconstruct", "--measurements", str(UNITS / "clean_curves.csv")]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    qcns.probes("flat_top", samples=400, frequencies=3).to_netcdf("probes.nc")


def test_counts_that_were_typed_over_a_rehearsal_are_kept(capsys):
    noise = "amplitude_noise: {model: flat, level_per_hz: 1e-11, cutoff_mhz: 100}"
    readout = "simulation: {realizations: 4, readout_error: {survived_as_lost: 0.02}}"
    Path("config.yaml").write_text(f"{noise}\n{readout}")
    qcns.export("probes.nc", "awg", format="awg", sample_rate_hz=1.2e9)
    for _ in range(2):
        assert main(["simulate", "awg", "--shots", "1000"]) == 0
    sheet = pd.read_csv("awg/counts.csv")
    assert "marked as simulated" in reconstruct("awg/waveforms.nc", sheet).diagnosis.item()
    sheet.assign(survived=sheet.survived - 1).to_csv("awg/counts.csv", index=False)
    assert main(["simulate", "awg", "--shots", "1000"]) == 1
    assert "would be overwritten" in capsys.readouterr().err
    assert main(["simulate", "awg", "--shots", "1e30", "--out", "other.csv"]) == 1


def test_a_users_own_plot_beside_a_result_is_kept():
    assert main([*CURVES, "--out", "x.nc"]) == 0
    Figure().savefig("x.png")
    assert main([*CURVES, "--out", "x.nc"]) == 1


def test_an_export_that_was_killed_halfway_is_replaced_and_cleared_away():
    dying = (
        "import os, pathlib, qcns\n"
        "move = pathlib.Path.replace\n"
        "pathlib.Path.replace = lambda a, b: os._exit(9) if '003' in b.name else move(a, b)\n"
        "qcns.export('probes.nc', 'awg')"
    )
    assert subprocess.run([sys.executable, "-c", dying], check=False).returncode == 9
    assert Path("awg/probe_001.csv").exists()
    qcns.export("probes.nc", "awg")
    assert not list(Path("awg").glob(".*"))


def test_slips_give_an_error_and_no_traceback():
    table = pd.read_csv(UNITS / "clean_curves.csv")
    assert reconstruct("cpmg", table.set_index("pulses", drop=False)).band.item()
    assert main([*CURVES, "--out", "x" * 300 + ".nc"]) == 1
    with pytest.raises(qcns.InputError, match="900,000,000 sequences"):
        qcns.sequences(pulses=np.ones((30_000, 1)), duration_s=np.ones(30_000))


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_stdout_gives_no_traceback():
    with Path("/dev/full").open("w") as full:
        words = [sys.executable, "-m", "qcns", "init"]
        done = subprocess.run(words, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)


def test_the_advice_names_every_qubit_and_is_safe_to_paste():
    table, names = pd.read_csv(UNITS / "clean_curves.csv"), ["a $(rm x)", *"bcdefgh"]
    with pytest.raises(qcns.InputError, match="g, h") as refusal:
        reconstruct("cpmg", pd.concat([table.assign(qubit=name) for name in names]))
    assert f"--select {shlex.quote('qubit=a $(rm x)')}" in str(refusal.value)


def test_qua_leaves_its_native_rate_unsaid_and_knows_the_microwave_module():
    for instrument, full in (("opx", 0.5), ("opx1000-mw", 1)):
        qcns.export("probes.nc", instrument, instrument=instrument)
        waves = [json.loads(x.read_text()) for x in Path(instrument).glob("probe_*.json")]
        assert all(set(wave) == {"type", "samples"} for wave in waves)
        assert max(max(wave["samples"]) for wave in waves) == pytest.approx(full, abs=1e-4)


def test_openqasm_warns_unless_the_ports_rate_is_given(recwarn):
    qcns.export("probes.nc", format="openqasm", sample_rate_hz=1e9)
    assert not [x for x in recwarn if x.category is qcns.InputWarning]
    with pytest.warns(qcns.InputWarning, match="port's own rate"):
        qcns.export("probes.nc", format="openqasm")
