"""The commands together: rehearsing, reading results back, and what they may replace."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray
import yaml

import qcns
from qcns.cli import main
from tests.readers.case_files import CASES, PROBES
from tests.studies import curve_studies
from tests.studies.common import reconstruct

CONFIG = """
qubit: {t1_us: 60, gain_error: 0.02}
drive_line: {extra_decay: 0.2}
amplitude_noise: [{model: flat, level_per_hz: 6e-11, cutoff_mhz: 3}]
simulation:
  realizations: 64
  combined: {detunings_rad_per_us: [0.02], t2_us: [200]}
  readout_error: {survived_as_lost: 0.02}
  shots: 100000
"""
GOOD = f"--waveforms {PROBES} --measurements {CASES}/counts/good.csv"


def test_the_whole_experiment_is_rehearsed_from_the_shell(qcns_command):
    assert qcns_command("export table.nc --instrument hdawg --checks --out out")[0] == 0
    assert "there is no config.yaml" in qcns_command("simulate out")[1]
    Path("config.yaml").write_text(CONFIG)
    assert qcns_command("simulate out")[0] == 0
    analysis = "--waveforms out/waveforms.nc --measurements out/counts.csv"
    code, output = qcns_command(f"reconstruct {analysis} --convention dBc/Hz --out s.nc")
    assert (code, "--drive" in output) == (0, True)
    assert "by the corrected estimator: 20 of 20 bins" in output
    found, table = xarray.load_dataset("s.nc"), pd.read_csv("s.csv")
    assert found.qubit_driven_t1 == pytest.approx(50e-6, rel=0.03)
    assert table.corrected_psd_dbc_per_hz.median() == pytest.approx(-102.2, abs=0.1)
    assert list(table)[:4] == ["frequency_hz", "bin_low_hz", "bin_high_hz", "log_ratio_psd_per_hz"]

    pd.read_csv("out/counts.csv").drop(columns="note").to_csv("out/counts.csv", index=False)
    assert "is not an earlier result" in qcns_command("simulate out")[1]


def test_decay_curves_go_from_a_table_to_a_spectrum_and_a_fit(qcns_command, rng):
    curve_studies.curves(curve_studies.humped, [1, 4, 16, 64], 16, 20_000, rng).to_csv(
        "c.csv", index=False
    )
    Path("start.yaml").write_text(
        "dephasing_noise:\n- {model: flat, cutoff_mhz: 100}\n"
        "- {model: power_law, exponent: 1, low_cutoff_mhz: 1e-5, cutoff_mhz: 100}\n"
        "- {model: gaussian, center_mhz: 0.22, width_mhz: 0.1, cutoff_mhz: 100}\n"
    )
    given = "--sequence cpmg --measurements c.csv --t1-us 1e9"
    code, output = qcns_command(f"reconstruct {given} --out s.nc")
    assert (code, "constrain the dephasing from" in output) == (0, True)
    assert qcns_command(f"fit {given} --model start.yaml --out f.yaml")[0] == 0
    _, slope, hump = yaml.safe_load(Path("f.yaml").read_text())["dephasing_noise"]
    assert (slope["exponent"], hump["center_mhz"]) == pytest.approx((0.9, 0.2), rel=0.06)
    assert qcns_command("plot s.nc f.yaml --out both.png")[0] == 0
    assert qcns.gate_error("f.yaml", [3e7], 1e-7).noise == "dephasing"
    assert "log-spaced" in qcns_command(f"reconstruct {given} --bin-width-hz 5 --out s.nc")[1]


def test_no_command_replaces_anothers_output(qcns_command):
    assert qcns_command(f"reconstruct {GOOD} --out mon.nc")[0] == 0
    before = {path: path.read_bytes() for path in Path().glob("mon.*")}
    goal = "--max-frequency-hz 1e6 --bin-width-hz 2e5 --max-rabi-mhz 3"
    goal += " --level-per-hz 1e-10 --shots 1e7"
    for line in (
        f"fit {GOOD} --out mon.yaml",
        f"plan {goal} --out mon.nc",
        "plot mon.nc --out mon.png",
    ):
        code, output = qcns_command(line)
        assert (code, "is a result of qcns reconstruct" in output) == (1, True)
    assert before == {path: path.read_bytes() for path in Path().glob("mon.*")}


def test_of_two_commands_at_once_only_one_writes(tmp_path):
    lines = [f"reconstruct {GOOD} --out mon.nc", f"fit {GOOD} --out mon.yaml"]
    both = [
        subprocess.Popen([sys.executable, "-m", "qcns", *x.split()], cwd=tmp_path) for x in lines
    ]
    codes = [process.wait() for process in both]
    assert sorted(codes) == [0, 1]
    own = "mon.yaml" if codes[0] else "mon.csv"
    assert {path.name for path in tmp_path.iterdir()} == {"mon.nc", "mon.png", "mon.pdf", own}


@pytest.fixture
def ctrl_c():
    """Press Ctrl-C, also where a shell's background job would ignore it."""
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda *_: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, usual)


@pytest.mark.parametrize(
    "place", ["qcns.api.outputs.spectrum_csv", "qcns.plotting.spectrum.draw_bins"]
)
def test_ctrl_c_is_quiet_and_leaves_nothing(qcns_command, monkeypatch, ctrl_c, place):
    monkeypatch.setattr(place, ctrl_c)
    code, output = qcns_command(f"reconstruct {GOOD} --out mon.nc")
    assert (code, output.count("\n"), [x.name for x in Path().iterdir()]) == (130, 1, ["table.nc"])


def test_the_help_of_run_is_a_screenful(capsys):
    with pytest.raises(SystemExit):
        main(["run", "--help"])
    assert 10 < capsys.readouterr().out.count("\n") < 40


def test_the_results_of_the_openqasm_programs_are_read_back(qcns_command, rng):
    assert qcns_command("export table.nc --format openqasm --checks --out out")[0] == 0
    Path("config.yaml").write_text(CONFIG)
    assert qcns_command("simulate out --shots 300 --out sheet.csv")[0] == 0
    sheet, results = pd.read_csv("sheet.csv"), []
    ones = np.where(sheet.sign == "+", 300 - sheet.survived, sheet.survived)
    for program in json.loads(Path("out/manifest.json").read_text())["programs"]:
        bits = rng.permuted(np.arange(300)[:, None] < ones[program["rows"]], axis=0).astype(int)
        results.append(
            pd.Series(["".join(map(str, shot[::-1])) for shot in bits]).value_counts().to_dict()
        )
    Path("results.json").write_text(json.dumps(results))
    expected = reconstruct("out/waveforms.nc", sheet)
    xarray.testing.assert_equal(reconstruct("out/waveforms.nc", "results.json").psd, expected.psd)
    with pytest.raises(qcns.InputError, match="manifest's order"):
        reconstruct("out/waveforms.nc", results[::-1])


@pytest.mark.parametrize("text", ["# nothing\n", "[" * 100_000, "- " * 50_000], ids=len)
def test_an_empty_or_very_deep_config_is_named(tmp_path, text):
    (tmp_path / "my.yaml").write_text(text)
    command = [sys.executable, "-m", "qcns", "run", "-n", "waveforms", "--configfile", "my.yaml"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False).stderr
    assert ("nested over" if len(text) > 20 else "the defaults are used") in said
    assert "Traceback" not in said
