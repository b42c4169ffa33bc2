"""What --by cannot store or write is mended, or else is refused before the first fit."""

import os
import runpy
import sys
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray

import qcns
from qcns.api.measured import Task
from qcns.api.outputs import csv_of
from qcns.cli import main
from qcns.config.analysis import Measurement
from qcns.datasets.checksums import file_digest
from qcns.datasets.fit import Fit, result_of
from qcns.datasets.keys import storable_names
from qcns.datasets.netcdf import read_contents
from qcns.datasets.spectrum import SimulatedSpectrum
from qcns.datasets.survey import Survey
from qcns.pipeline import job
from tests.api.test_label_order import FILES
from tests.studies.chip import DAYS, chip

pytestmark = pytest.mark.filterwarnings("ignore::qcns.InputWarning")
needs_any_file_name = pytest.mark.skipif(sys.platform != "linux", reason="names a file by bytes")
SCRIPTS = Path(__file__).parents[2] / "scripts"
NOT_UTF8 = "caf\udce9"  # as Python reads the name of a file from a system with Latin-1


def t1_curves(*keys):
    """Two T1 curves, with the labels a and b in a column for each key."""
    table = chip("ab", DAYS[:1]).query("sequence == 't1'")
    labels = dict.fromkeys(keys, table.qubit)
    return table.drop(columns=["qubit", "day"]).assign(**labels)


@pytest.fixture
def no_fits(monkeypatch):
    monkeypatch.setattr(Task, "result", lambda *_: pytest.fail("a fit was started"))


def test_a_key_with_a_slash_works(tmp_path, capsys):
    words = [f"{FILES}/by_flux.csv", "sequence=t1", "duration=time", "--by", "flux/V"]
    assert main(["reconstruct", "--measurements", *words, "--out", f"{tmp_path}/s.nc"]) == 0
    assert "'flux/V' is called 'flux_V' in the result" in capsys.readouterr().err
    found = xarray.load_dataset(tmp_path / "s.nc")
    np.testing.assert_allclose(found.qubit_t1.sel(flux_V=["a", "b"]), [1e-4, 2e-4], rtol=0.02)
    assert list(pd.read_csv(tmp_path / "s.csv").flux_V) == ["a", "b"]


@pytest.mark.parametrize(
    ("key", "name"),
    [
        ("B (A/m)", "B_A_m"),
        ("#run", "run"),
        (" run", "run"),
        ("run ", "run"),
        ("cool\tdown", "cool_down"),
        ("cool\x7fdown", "cool_down"),
        ("cool\0down", "cool_down"),
        (NOT_UTF8, "caf"),
        ("se\N{COMBINING ACUTE ACCENT}rie", "série"),
        ("load (\N{OHM SIGN})", "load (\N{GREEK CAPITAL LETTER OMEGA})"),
        ("frequency", "frequency_label"),
        ("#psd", "psd_label"),
        ("line", "line_label"),
        ("failure", "failure_label"),
        ("drive_gain", "drive_gain_label"),
    ],
    ids=ascii,
)
def test_a_key_that_cannot_be_stored_gets_another_name(tmp_path, key, name):
    with pytest.warns(qcns.InputWarning, match="in the result, as"):
        found = qcns.reconstruct(counts=t1_curves(key), by=key)
    found.to_netcdf(tmp_path / "s.nc")
    assert xarray.load_dataset(tmp_path / "s.nc").qubit_t1.dims == (name,)


@pytest.mark.parametrize(
    "key",
    ["2nd run", "_run", "Flux (V)", "°C", "a.b-c", "detuning", "value", "Frequency", "k" * 255],
    ids=lambda key: key[:12],
)
def test_any_other_key_keeps_its_name(tmp_path, key):
    qcns.reconstruct(counts=t1_curves(key), by=key).to_netcdf(tmp_path / "s.nc")
    assert xarray.load_dataset(tmp_path / "s.nc").qubit_t1.dims == (key,)


def test_a_new_name_avoids_the_other_keys():
    keys = ["frequency", "frequency_label"]
    found = qcns.reconstruct(counts=t1_curves(*keys), by=keys)
    assert found.qubit_t1.dims == ("frequency_label_label", "frequency_label")


@pytest.mark.parametrize("kind", ["curves", "probes"])
def test_no_key_is_taken_for_a_part_of_the_result(kind):
    if kind == "curves":
        found = qcns.reconstruct(counts=t1_curves())
    else:
        probes = qcns.probes("flat_top", samples=500, dt_ns=20, frequencies=6)
        found = qcns.reconstruct(probes, qcns.simulate(probes, realizations=8))
        found = found.drop_vars("true_psd")
    result = result_of(read_contents(found))
    rows = csv_of(Survey.of({"key": ["a"]}, [result])).splitlines()[1:]
    for key in {**Fit._declared(), **SimulatedSpectrum._declared()}:
        survey = Survey.of({key: ["a"]}, [result])
        assert csv_of(survey).splitlines()[1:] == rows, key


@pytest.mark.parametrize("key", ["warnings", "qubit_t1_s"])
def test_a_key_hides_no_column_of_the_csv(tmp_path, key):
    found = qcns.reconstruct(counts=t1_curves(key), by=key)
    (tmp_path / "s.csv").write_text(csv_of(Survey.load(read_contents(found))), "utf-8")
    rows = pd.read_csv(tmp_path / "s.csv")
    assert list(found[key]) == list(rows[f"{key}_label"]) == ["a", "b"]
    np.testing.assert_allclose(rows.qubit_t1_s, found.qubit_t1)


@pytest.mark.usefixtures("no_fits")
@pytest.mark.parametrize(
    ("by", "said"),
    [
        (["run", "run"], "'run' and 'run' name the same column. Keep one"),
        (["run", "Run"], "name the same column"),
        (["flux/V", "flux_V"], "name the same column"),
        (["se\N{COMBINING ACUTE ACCENT}rie", "série"], "would both be stored as 'série'"),
        (["#"], "'#' has no letter or digit"),
        (["é" * 128], "over 255 bytes"),
    ],
)
def test_keys_that_cannot_be_mended_are_refused_at_once(by, said):
    with pytest.raises(qcns.InputError, match=said):
        qcns.reconstruct(counts=t1_curves(*by), by=by)


def test_an_empty_key_is_refused():
    with pytest.raises(qcns.InputError, match="no letter or digit"):
        storable_names([""])


@pytest.mark.usefixtures("no_fits")
@pytest.mark.parametrize("label", ["a\0b", NOT_UTF8], ids=ascii)
def test_a_label_that_cannot_be_stored_is_refused_at_once(label):
    table = t1_curves("run").astype({"run": object}).replace({"run": {"a": label}})
    with pytest.raises(qcns.InputError, match="of 'run' cannot be stored"):
        qcns.reconstruct(counts=table, by="run")


@needs_any_file_name
def test_a_failure_is_stored_whatever_its_file_is_called(qcns_command):
    Path(NOT_UTF8).mkdir()
    t1_curves("run").query("run == 'a'").drop(columns="run").to_csv(f"{NOT_UTF8}/a.csv")
    Path(NOT_UTF8, "b.csv").write_bytes(b"\0\1\2")
    code, _ = qcns_command(f"reconstruct --measurements {NOT_UTF8}/{{run}}.csv --by run --out s.nc")
    assert code == 0
    assert "caf?/b.csv" in xarray.load_dataset("s.nc").failure.sel(run="b").item()


@pytest.mark.usefixtures("no_fits")
@pytest.mark.parametrize(("command", "name"), [("reconstruct", "s.nc"), ("fit", "s.yaml")])
@pytest.mark.parametrize(
    "folder",
    ["runs.csv", "runs.csv/deeper", "broken_link", "new/" + "x" * 300],
    ids=lambda folder: folder[:15],
)
def test_an_output_that_cannot_be_written_is_refused_at_once(qcns_command, command, name, folder):
    t1_curves("run").to_csv("runs.csv", index=False)
    Path("broken_link").symlink_to("nowhere")
    before = sorted(Path().iterdir())
    code, said = qcns_command(f"{command} --measurements runs.csv --by run --out {folder}/{name}")
    assert code == 1
    assert f"{name}: cannot be written" in said
    assert sorted(Path().iterdir()) == before


@pytest.mark.usefixtures("no_fits")
def test_an_output_that_is_open_elsewhere_is_refused_at_once(qcns_command, monkeypatch):
    t1_curves("run").to_csv("runs.csv", index=False)
    Path("s.csv").touch()
    usual = Path.open

    def as_on_windows(path, mode="r", *rest, **more):
        if path.name == "s.csv" and "+" in mode:
            raise PermissionError(13, os.strerror(13))
        return usual(path, mode, *rest, **more)

    monkeypatch.setattr(Path, "open", as_on_windows)
    code, said = qcns_command("reconstruct --measurements runs.csv --by run --out s.nc")
    assert code == 1
    assert "s.csv: cannot be written" in said


@needs_any_file_name
@pytest.mark.usefixtures("no_fits")
def test_an_output_that_netcdf_cannot_name_is_refused_at_once(qcns_command):
    t1_curves("run").to_csv("runs.csv", index=False)
    code, said = qcns_command(f"reconstruct --measurements runs.csv --out {NOT_UTF8}.nc")
    assert code == 1
    assert "caf?.nc: netCDF needs a path in UTF-8" in said


@pytest.mark.usefixtures("no_fits")
@pytest.mark.parametrize("script", ["reconstruct_measured.py", "fit_measured.py"])
def test_a_job_tries_its_output_first(tmp_path, monkeypatch, script):
    counts = tmp_path / "runs.csv"
    t1_curves("run").to_csv(counts, index=False)
    listed = Measurement(counts=str(counts), by=["run"]).model_dump()
    planned = job.Job({"measurement": listed, "sha256": [file_digest(counts)]}, code="")
    monkeypatch.setattr(job, "running", lambda _: nullcontext(planned))
    snakemake = SimpleNamespace(
        input=SimpleNamespace(stamp=tmp_path / "stamp", waveforms=[]),
        output=[counts / "s.nc"],
        wildcards=SimpleNamespace(name="s"),
        threads=1,
    )
    with pytest.raises(qcns.InputError, match=r"s\.nc: cannot be written"):
        runpy.run_path(str(SCRIPTS / script), {"snakemake": snakemake})


def test_the_trial_of_an_output_leaves_no_folder(qcns_command):
    code, _ = qcns_command("reconstruct --measurements absent.csv --out new/deeper/s.nc")
    assert code == 1
    assert [path.name for path in Path().iterdir()] == ["table.nc"]
