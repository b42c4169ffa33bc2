"""The sheet with references, the programs, the instruments, and what may be overwritten."""

import json
import shutil
from pathlib import Path

import numpy as np
import openpulse
import pandas as pd
import pytest
import xarray
import yaml
from openpulse import ast
from scipy.linalg import expm

import qcns
from benchmarks.peers import SIGMA_X
from tests.studies.oracle import Device, counted, read_sheet

SIGMA_Y = np.array([[0, -1j], [1j, 0]])
ANALYSIS = "--waveforms out/waveforms.nc --measurements out/counts.csv"


def manifest():
    return json.loads(Path("out/manifest.json").read_text())


def fill_in(rng):
    sheet, device = read_sheet(Path("out")), Device(1e-10, t1=40e-6, misread=(0.02, 0.04))
    chances = device.probabilities(xarray.load_dataset("out/waveforms.nc"), sheet)
    counted(sheet, chances, sheet.shots.fillna(10**5).astype(int), rng).to_csv(
        "out/counts.csv", index=False
    )


def test_the_sheet_with_references_is_complete_and_interleaved(qcns_command):
    assert qcns_command("export table.nc --format csv --out out --references")[0] == 0
    sheet = read_sheet(Path("out"))
    assert list(sheet)[:6] == ["probe", "axis", "sign", "delay_s", "shots", "survived"]
    probes, idle = sheet[sheet.probe != "idle"], sheet[sheet.probe == "idle"]
    assert len(probes.drop_duplicates(["probe", "axis", "sign"])) == len(probes) == 120
    assert abs(np.corrcoef(probes.index, probes.probe.astype(int))[0, 1]) < 0.15
    assert np.diff(idle.index).max() < len(sheet) / 5
    assert set(idle[idle.delay_s == 0].axis) == set("xyz")
    assert idle.delay_s.max() == 2e-5


def test_counts_are_tied_to_their_export(qcns_command, rng):
    qcns_command("export table.nc --format awg --out out --references")
    fill_in(rng)
    code, output = qcns_command(f"reconstruct {ANALYSIS} --out s.nc")
    assert (code, "T1 = 40" in output or "T1 = 39" in output, "blind at DC" in output) == (
        0,
        True,
        True,
    )
    code, output = qcns_command(
        "reconstruct --waveforms table.nc --measurements out/counts.csv --out t.nc"
    )
    assert (code, "these counts are of the export id_" in output) == (1, True)
    with pytest.raises(qcns.InputError, match="simulated with other waveforms"):
        qcns.reconstruct("out/waveforms.nc", qcns.simulate("table.nc", realizations=4))
    sheet = pd.read_csv("out/counts.csv")
    with pytest.raises(qcns.InputError, match="one sign holds 1 − P"):
        qcns.reconstruct(
            "out/waveforms.nc",
            sheet.assign(
                survived=np.where(sheet.sign == "-", sheet.shots - sheet.survived, sheet.survived)
            ),
        )
    zeros = np.where(sheet.sign == "+", sheet.survived, sheet.shots - sheet.survived)
    ordered = qcns.reconstruct("out/waveforms.nc", [{"0": n, "1": 10**5 - n} for n in zeros])
    xarray.testing.assert_equal(ordered.psd, xarray.load_dataset("s.nc").psd)


def test_a_plan_is_exported_measured_and_fitted_by_the_commands(qcns_command, rng):
    goal = (
        "--max-frequency-hz 1e6 --bin-width-hz 2e5 --max-rabi-mhz 3 --level-per-hz 1e-10 --shots "
        "1e7"
    )
    code, output = qcns_command(f"plan {goal} --t1-us 40 --shots-per-second 4000 --out plan.nc")
    assert (code, "The run takes" in output) == (0, True)
    assert qcns_command("export plan.nc --format csv --out out")[0] == 0
    fill_in(rng)
    Path("start.yaml").write_text(
        "amplitude_noise: {model: flat, level_per_hz: 1e-9, cutoff_mhz: 20}"
    )
    for _ in range(2):
        code, output = qcns_command(f"fit {ANALYSIS} --model start.yaml --out fit.yaml")
        assert (code, "the model fits" in output) == (0, True)
    (fitted,) = yaml.safe_load(Path("fit.yaml").read_text())["amplitude_noise"]
    assert fitted == {
        "model": "flat",
        "level_per_hz": pytest.approx(1e-10, rel=0.02, abs=0),
        "cutoff_mhz": 20,
    }
    assert "is an input" in qcns_command(f"fit {ANALYSIS} --model start.yaml --out start.yaml")[1]
    Path("start.yaml").write_text("seed: 1")
    assert (
        "start.yaml: has no amplitude_noise"
        in qcns_command(f"fit {ANALYSIS} --model start.yaml --out f.yaml")[1]
    )


def value_of(node):
    """Of an OpenQASM expression of literals and pi."""
    if isinstance(node, ast.BinaryExpression):
        left, right = value_of(node.lhs), value_of(node.rhs)
        return {"+": left + right, "-": left - right, "/": left / (right or 1)}[node.op.name]
    if isinstance(node, ast.UnaryExpression):
        return -value_of(node.expression)
    return (
        np.pi
        if isinstance(node, ast.Identifier)
        else node.value * (1j if isinstance(node, ast.ImaginaryLiteral) else 1)
    )


def qasm_samples(path):
    (calibration,) = (
        x
        for x in openpulse.parse(path.read_text()).statements
        if isinstance(x, ast.CalibrationStatement)
    )
    return np.array([value_of(node) for node in calibration.body[-1].init_expression.values])


def qua_samples(path):
    pair = json.loads(path.read_text())
    return np.array(pair["I"]["samples"]) + 1j * np.array(pair["Q"]["samples"])


def polar_samples(path):
    columns = pd.read_csv(path)
    return columns.rabi_rates * columns.maximum_rabi_rate * np.exp(1j * columns.azimuthal_angles)


COMPLEX_READERS = {
    "csv": lambda path: np.loadtxt(path, delimiter=",", skiprows=1) @ [0, 1, 1j],
    "awg": lambda path: np.loadtxt(path, delimiter=",") @ [1, 1j],
    "open-controls": polar_samples,
    "openqasm": qasm_samples,
    "qua": qua_samples,
}


@pytest.mark.parametrize("form", COMPLEX_READERS)
def test_every_format_holds_the_quadrature(qcns_command, form):
    assert (
        qcns_command(f"export table.nc --format {form} --out out --anharmonicity-mhz -225")[0] == 0
    )
    table = xarray.load_dataset("out/waveforms.nc").isel(probe=6)
    found = COMPLEX_READERS[form](Path("out", manifest()["probes"][6]["file"])) * (
        manifest()["scale_rad_per_s"] or 1
    )
    sign = -1 if form in ("qua", "openqasm") else 1
    np.testing.assert_allclose(found, table.rabi_rate + 1j * sign * table.quadrature, atol=1e-3)
    slope = np.gradient(table.rabi_rate, table.time)
    np.testing.assert_allclose(
        table.quadrature[1:-1], slope[1:-1] / (2 * 2e6 * np.pi * 225), atol=1e-3
    )


def test_the_openqasm_programs_prepare_play_and_measure_each_row(qcns_command):
    """Run with a probe that is a known turn about x, which tells the axes and the signs apart."""
    xarray.Dataset({"rabi_rate": ("time", [1e7] * 10)}, {"time": np.arange(10) * 1e-8}).to_netcdf(
        "turn.nc"
    )
    assert qcns_command("export turn.nc --format openqasm --out out --references")[0] == 0
    sheet, seen = read_sheet(Path("out")), []
    for program in manifest()["programs"]:
        path, rows, state = Path("out", program["file"]), iter(program["rows"]), None
        for statement in openpulse.parse(path.read_text()).statements:
            if isinstance(statement, ast.QuantumReset):
                state, waited = np.array([1, 0]), 0
            elif isinstance(statement, ast.DelayInstruction):
                waited = statement.duration.value * 1e-9
            elif isinstance(statement, ast.QuantumGate):
                name = statement.name.name
                angle = (
                    np.pi
                    if name == "x"
                    else value_of(statement.arguments[0])
                    if statement.arguments
                    else qasm_samples(path).sum() * manifest()["scale_rad_per_s"] * 1e-8
                )
                state = expm(-0.5j * angle * (SIGMA_Y if name == "ry" else SIGMA_X)) @ state
            elif isinstance(statement, ast.QuantumMeasurementStatement):
                seen.append(position := next(rows))
                row = sheet.iloc[position]
                expected = 1 if row.probe == "idle" or row.axis == "x" else np.cos(0.5) ** 2
                assert abs(state[int(row.sign == "-")]) ** 2 == pytest.approx(expected)
                assert waited == pytest.approx(np.nan_to_num(row.delay_s), rel=1e-9, abs=0)
    assert sorted(seen) == list(range(len(sheet)))


@pytest.mark.parametrize(
    ("options", "rate", "said"),
    [
        ("--format awg", 5e7, "play them at 5e+07 samples a second"),
        ("--format awg --instrument hdawg", 7.5e7, "divides it by 32"),
        ("--format awg --instrument shfsg --sample-rate-hz 2e9", 2e9, "9 of the 20 probes fit"),
        ("--format qua", 5e7, "interpolates below 1 GS/s"),
        ("--format qua --instrument opx", 1e9, "6 of the 20 probes fit"),
        ("--format qua --instrument opx1000 --sample-rate-hz 2e9", 2e9, "3 of the 20 probes fit"),
        ("--format qua --sample-rate-hz 2.4e9", 2.4e9, "No OPX plays this rate"),
        (
            "--format qua --sample-rate-hz 1.2347e8",
            pytest.approx(1.2347e8, rel=1e-3),
            "interpolates",
        ),
    ],
)
def test_an_export_fits_its_instrument(qcns_command, options, rate, said):
    code, output = qcns_command(f"export table.nc --out out {options}")
    assert (code, manifest()["sample_rate_hz"], said in output) == (0, rate, True)
    cycles = manifest()["samples"] / manifest()["sample_rate_hz"] / 4e-9
    assert "qua" not in options or cycles == pytest.approx(round(cycles), abs=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--format awg --instrument hdawg --sample-rate-hz 1e8", "nearest rate is 75000000"),
        ("--format qua --instrument opx --sample-rate-hz 2e9", "cannot play"),
        ("--format csv --instrument hdawg", "takes --format awg"),
        ("--format csv --anharmonicity-mhz 0", "must not be 0"),
    ],
)
def test_what_an_instrument_cannot_play_is_refused(qcns_command, options, message):
    code, output = qcns_command(f"export table.nc --out out {options}")
    assert (code, message in output, Path("out").exists()) == (1, True, False)


def test_only_what_qcns_wrote_is_replaced(qcns_command, rng):
    for _ in range(2):
        assert qcns_command("export table.nc --format openqasm --out out --references")[0] == 0
    shutil.copy("out/counts.csv", "blank.csv")
    fill_in(rng)
    for suffix in (".csv", ".png", ".nc"):
        shutil.copy(
            "table.nc" if suffix == ".nc" else "out/counts.csv",
            kept := Path("tuesday").with_suffix(suffix),
        )
        before = kept.read_bytes()
        assert (
            f"{kept}: is not an earlier result"
            in qcns_command(f"reconstruct {ANALYSIS} --out tuesday.nc")[1]
        )
        assert kept.read_bytes() == before
        kept.unlink()
    for _ in range(2):
        assert qcns_command(f"reconstruct {ANALYSIS} --out tuesday.nc")[0] == 0
    Path("out/counts.csv").rename("out/monday.csv")
    shutil.copy("blank.csv", "out/counts.csv")
    assert (
        "monday.csv: may hold counts" in qcns_command("export table.nc --format awg --out out")[1]
    )
