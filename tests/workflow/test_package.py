"""The installed package: `qcns init`, `qcns run`, conda, and the workflow as a module."""

import re
import shutil
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

from qcns.cli import main
from qcns.errors import InputError
from qcns.pipeline.launch import snakemake_arguments
from tests.workflow.runs import ROOT, SMALL, Run, call


def test_init_never_overwrites_an_edited_config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["init"]) == 0
    assert Path("config.yaml").read_bytes() == (ROOT / "config.yaml").read_bytes()
    Path("config.yaml").write_text("seed: 2")
    assert (main(["init"]), Path("config.yaml").read_text()) == (1, "seed: 2")


def test_run_finds_packaged_profiles_and_takes_the_config_along(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("config.yaml").write_text("seed: 2")
    words = snakemake_arguments(["--profile=slurm", "-d", "out", "--configfile", "more.yaml"])
    profile = ["--workflow-profile", str(ROOT / "profiles/slurm")]
    assert words[2:] == [*profile, "-d", "out", "--configfile", "config.yaml", "more.yaml"]


def test_run_takes_targets_after_the_config_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.yaml", "mine"):
        Path(name).write_text("seed: 2")
    files = ["--configfile", "a.yaml", "mine"]
    words = snakemake_arguments(["-n", *files, "sweeps", "results/errors.nc", "-k"])
    assert words[2:] == ["sweeps", "results/errors.nc", "-n", *files, "-k"]


def test_run_shows_how_to_write_a_dotted_key():
    with pytest.raises(InputError, match=re.escape("--config 'simulation={realizations: 256}'")):
        snakemake_arguments(["--config", "seed=2", "simulation.realizations=256", "-n"])


def lowest_versions():
    """Each requirement at exactly its lower bound."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    return [name.partition(",")[0].replace(">=", "==") for name in project["dependencies"]]


@pytest.mark.installation
@pytest.mark.parametrize("versions", ["newest", "lowest"])
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_unpinned_installation_runs_the_workflow_and_the_readme(source, versions, tmp_path):
    requirement = f"qcns @ git+{ROOT.as_uri()}"
    if source == "wheel":
        call([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT)
        (requirement,) = tmp_path.glob("*.whl")
    commands, uv = tmp_path / "an environment/bin", [sys.executable, "-m", "uv"]
    call([*uv, "venv", "--python", sys.executable, commands.parent], cwd=tmp_path)
    options = ["--system-certs", "--compile-bytecode", "--python", commands / "python"]
    bounds = lowest_versions() if versions == "lowest" else []
    call([*uv, "pip", "install", *options, requirement, *bounds], cwd=tmp_path)

    run = Run(tmp_path / "empty folder")
    run.folder.mkdir()
    call([commands / "qcns", "init"], cwd=run.folder)
    shutil.copy(ROOT / "tests/small.yaml", run.folder / "config.yaml")
    assert str(commands.parent) in call([commands / "qcns", "run"], cwd=run.folder)
    assert_recovers_its_spectrum(run)
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    call([commands / "python", "-c", code], cwd=run.folder)
    assert (run.folder / "spectrum.png").exists()
    if source == "wheel":
        sweep = ["--config", "reproduce_paper=false", "sweeps={mine: {probes.nw: [2]}}"]
        call([commands / "qcns", "run", "sweeps", *sweep], cwd=run.folder)
        assert (run.results / "sweeps/mine.png").exists()


@pytest.mark.installation
def test_the_jobs_run_in_their_conda_environment(fresh):
    fresh.snakemake("--software-deployment-method", "conda")
    (python,) = fresh.folder.glob(".snakemake/conda/*/bin/python")
    versions = "import numba, platform; print(numba.__version__, platform.python_version())"
    made = assert_recovers_its_spectrum(fresh).attrs
    assert call([python, "-c", versions]).split() == [made["numba_version"], made["python_version"]]


def assert_recovers_its_spectrum(run):
    spectrum = run.datasets()["spectra/dephasing_robust/detuning_0.19.nc"]
    assert spectrum.median_error.sel(estimator="corrected") < 0.01
    assert (run.results / "claims.md").exists()
    return spectrum


PARENT = """
configfile: "config.yaml"

rule all:
    input: "{prefix}results/spectra/dpss/t2_4.nc", "{prefix}results/claims.md"

module qcns:
    snakefile: "{snakefile}"
    config: config["qcns"]
    prefix: "{prefix}"

use rule * from qcns as qcns_*
"""


@pytest.mark.slow
@pytest.mark.parametrize("prefix", ["", "noise/"])
def test_another_workflow_imports_this_one_as_a_module(tmp_path, baseline, prefix):
    def snakemake(config, *arguments, succeeds=True):
        (tmp_path / "config.yaml").write_text(yaml.safe_dump({"samples": 3, "qcns": config}))
        command = [sys.executable, "-m", "snakemake", "--cores", "2", *arguments]
        return call(command, cwd=tmp_path, succeeds=succeeds)

    (tmp_path / "Snakefile").write_text(PARENT.format(snakefile=ROOT / "Snakefile", prefix=prefix))
    snakemake(SMALL)
    Run(tmp_path / prefix).assert_same_datasets(baseline)
    assert not list(tmp_path.rglob("*.png"))  # its own first rule is still its default
    assert "Nothing to be done" in snakemake(SMALL, "--dry-run")
    planned = snakemake(SMALL | {"seed": 2}, "--dry-run")
    assert ("qcns_simulate" in planned, "qcns_waveform_table" in planned) == (True, False)
    (tmp_path / prefix / "results/spectra/dpss/t2_4.nc").write_bytes(b"")
    snakemake(SMALL)
    Run(tmp_path / prefix).assert_same_datasets(baseline)
    assert "Nothing to be done" in snakemake(SMALL, "--dry-run")
    refusal = snakemake({"sed": 2}, "--dry-run", succeeds=False)
    assert "your workflow passes to qcns: sed: unknown key; did you mean 'seed'" in refusal
