"""Exports of waveforms: each format, the resampling, and what an export may replace."""

import json
from pathlib import Path

import numpy as np
import openpulse
import pytest

import qcns
from qcns.datasets.waveforms import Waveforms
from qcns.design.probes import ProbeGrid, dephasing_robust_probes, dpss_probes
from qcns.readers.waveforms.files import read_waveforms


def from_csv(path):
    time, rate = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    np.testing.assert_allclose(time, 2e-8 * np.arange(500), rtol=1e-12)
    np.testing.assert_array_equal(read_waveforms(path).rabi_rate[0], rate)
    return rate


def from_openqasm(path):
    program = openpulse.parse(path.read_text())
    values = program.statements[2].body[-1].init_expression.values
    return np.array([-v.expression.value if hasattr(v, "op") else v.value for v in values])


def from_open_controls(path):
    columns = np.genfromtxt(path, delimiter=",", names=True)
    assert (columns["rabi_rates"] >= 0).all()
    control = pytest.importorskip("qctrlopencontrols").DrivenControl(  # none for Python 3.14
        durations=columns["duration"],
        rabi_rates=columns["rabi_rates"] * columns["maximum_rabi_rate"],
        azimuthal_angles=columns["azimuthal_angles"],
        detunings=columns["detuning"],
        name="probe",
    )
    control.export_to_file("theirs.csv", file_type="CSV", coordinates="cylindrical")
    theirs = np.genfromtxt("theirs.csv", delimiter=",", names=True)
    assert sorted(theirs.dtype.names) == list(columns.dtype.names)
    for name in columns.dtype.names:
        np.testing.assert_allclose(columns[name], theirs[name])
    assert control.duration == pytest.approx(1e-5, rel=1e-12, abs=0)
    return control.amplitude_x


def from_qua(path):
    waveform = json.loads(path.read_text())
    assert waveform["sampling_rate"] == 5e7
    return np.array(waveform["samples"])


READERS = {
    "csv": from_csv,
    "awg": np.loadtxt,
    "open-controls": from_open_controls,
    "openqasm": from_openqasm,
    "qua": from_qua,
}


def manifest():
    return json.loads(Path("out/manifest.json").read_text())


@pytest.mark.parametrize("form", READERS)
def test_each_format_holds_the_table_beside_it(qcns_command, form):
    assert qcns_command(f"export table.nc --format {form} --out out")[0] == 0
    table, entry = Waveforms.load("out/waveforms.nc"), manifest()["probes"][6]
    samples = READERS[form](Path("out", entry["file"]))
    np.testing.assert_allclose(
        samples * (manifest()["scale_rad_per_s"] or 1), table.rabi_rate[6], atol=1e-6
    )
    assert table.dt == pytest.approx(2e-8, rel=1e-12, abs=0) == 1 / manifest()["sample_rate_hz"]
    assert len(samples) == (512 if form == "awg" else 500)
    assert abs(samples).max() <= {"awg": 1, "openqasm": 1, "qua": 0.5}.get(form, np.inf)
    sheet = Path("out/counts.csv").read_text().splitlines()
    assert (sheet[:2], len(sheet)) == (["probe,axis,shots,survived", "1,x,,"], 61)


@pytest.mark.parametrize("rate", [2.4e9, 1.234e8, 2.1e7])
def test_resampling_keeps_the_net_rotation_and_the_null(qcns_command, rate):
    assert (
        qcns_command(
            f"export table.nc --format awg --out out --sample-rate-hz {rate} --granularity 48"
        )[0]
        == 0
    )
    table = Waveforms.load("out/waveforms.nc")
    assert (len(table.time) % 48, table.dt) == (0, pytest.approx(1 / rate, rel=1e-12, abs=0))
    assert manifest()["sample_rate_hz"] == rate
    assert abs(table.rabi_rate.sum(axis=1) * table.dt).max() < 1e-9
    assert (
        max(qcns.dephasing_filter(r, table.dt, 0) for r in table.rabi_rate)
        < 1e-20 * table.duration**2
    )


@pytest.mark.parametrize("family", [dephasing_robust_probes, dpss_probes])
def test_other_families_keep_their_filters(qcns_command, family):
    original = family(ProbeGrid(1000, 1e-8, 20, 2e6 * np.pi * 5))
    original.save("table.nc")
    assert qcns_command("export table.nc --format awg --out out")[0] == 0
    table = type(original).load("out/waveforms.nc")
    np.testing.assert_allclose(table.dephasing_dc, original.dephasing_dc, rtol=0.03)
    np.testing.assert_allclose(table.concentration, original.concentration, rtol=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--format qua --sample-rate-hz 1e10", "at most 65,000 fit"),
        ("--format awg --max-samples 400", "at most 400 fit"),
        ("--format csv --max-rabi-mhz 3", "over --max-rabi-mhz"),
        ("--format csv --sample-rate-hz 3e6", "Raise --sample-rate-hz"),
    ],
)
def test_what_does_not_fit_is_refused(qcns_command, options, message):
    code, output = qcns_command(f"export table.nc --out out {options}")
    assert (code, Path("out").exists()) == (1, False)
    assert message in output


def test_an_export_replaces_an_earlier_one_but_never_counts(qcns_command):
    for form in ("qua", "csv"):
        assert qcns_command(f"export table.nc --format {form} --out out")[0] == 0
    assert not list(Path("out").glob("probe*.json"))
    assert (
        "is the table being exported"
        in qcns_command("export out/waveforms.nc --format csv --out out")[1]
    )
    Path("out/counts.csv").write_text("probe,axis,shots,survived\n1,y,10,9\n")
    assert "has been filled in" in qcns_command("export table.nc --format csv --out out")[1]
    assert Path("out/counts.csv").read_text().endswith("10,9\n")
