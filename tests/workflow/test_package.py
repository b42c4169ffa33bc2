import shutil
import sys
import sysconfig
from pathlib import Path

import pytest

from qcns.cli import main
from qcns.pipeline.launch import snakemake_arguments
from tests.workflow.runs import ROOT, Run, call


def test_init_never_overwrites_an_edited_config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["init"]) == 0
    assert Path("config.yaml").read_bytes() == (ROOT / "config.yaml").read_bytes()
    Path("config.yaml").write_text("seed: 2")
    assert (main(["init"]), Path("config.yaml").read_text()) == (1, "seed: 2")


def test_run_finds_packaged_profiles_and_takes_the_config_along(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("config.yaml").touch()
    words = snakemake_arguments(["--profile=slurm", "-d", "out", "--configfile", "more.yaml"])
    profile = ["--workflow-profile", str(ROOT / "profiles/slurm")]
    assert words[2:] == [*profile, "-d", "out", "--configfile", "config.yaml", "more.yaml"]


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_package_runs_in_an_empty_folder(source, tmp_path, baseline):
    requirement = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        call([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT)
        (requirement,) = tmp_path.glob("*.whl")
    environment = tmp_path / "an environment"
    call([sys.executable, "-m", "venv", environment])
    # The pinned packages are borrowed, but not the .pth file that points at the checkout.
    (packages,) = environment.glob("lib/*/site-packages")
    (packages / "pinned.pth").write_text(sysconfig.get_path("purelib"))
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"]
    call([environment / "bin/python", "-m", "pip", "install", *options, requirement])

    run = Run(tmp_path / "empty folder")
    run.folder.mkdir()
    call([environment / "bin/qcns", "init"], cwd=run.folder)
    assert str(packages / "qcns/_workflow") in call(
        [environment / "bin/qcns", "run", "-np"], cwd=run.folder
    )
    shutil.copy(ROOT / "tests/small.yaml", run.folder / "config.yaml")
    call([environment / "bin/qcns", "run"], cwd=run.folder)
    baseline.assert_same_datasets(run)
