"""The workflow under a user's own Snakemake and Python, and beside other copies of qcns."""

import json
import os
import shlex
import shutil
import sys

import pytest

from qcns.pipeline.code_digest import Code
from tests.workflow.runs import ROOT, Run, append, call, copy_checkout

ALL_DIGESTS = """
import json, pathlib, sys
from qcns.pipeline.code_digest import Code
scripts = pathlib.Path(sys.argv[1])
print(json.dumps({x.stem: Code(scripts).digest(x.stem) for x in scripts.glob("*.py")}))
"""


@pytest.fixture
def edited(tmp_path):
    """A checkout that differs from the installed qcns, as after a pull."""
    checkout = copy_checkout(tmp_path / "the checkout")
    append(checkout / "src/qcns/noise/traces.py")
    return checkout


def snakemake_after(code, run, *arguments, succeeds=True):
    """Run some Python, and then Snakemake in the same process, which finds the installed qcns."""
    start = f"{code}; import snakemake.cli; snakemake.cli.main()"
    command = run.command(*arguments)
    options = command[command.index("--snakefile") :]
    return call([sys.executable, "-c", start, *options], cwd=run.folder, succeeds=succeeds)


@pytest.mark.slow
def test_a_checkouts_rules_and_jobs_use_its_library_and_not_the_installed_one(copy, edited):
    append(edited / "src/qcns/noise/traces.py", "print('The edited copy simulates.')")
    run = Run(copy.folder, edited)
    assert "The edited copy simulates." in snakemake_after("pass", run, "survival")


@pytest.mark.slow
def test_an_edit_that_keeps_a_files_size_and_date_reaches_the_jobs(fresh, edited, monkeypatch):
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    run = Run(fresh.folder, edited)
    target = "results/survival/dpss/detuning_0.19.nc"
    module = edited / "src/qcns/noise/traces.py"
    append(module, "print('The old code simulates.')")
    assert "The old code simulates." in run.snakemake(target)

    before = module.stat()
    module.write_text(module.read_text().replace("The old code", "The new code"))
    os.utime(module, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert "The new code simulates." in run.snakemake(target)


def test_rules_refuse_another_library_that_is_loaded_already(fresh, edited):
    said = snakemake_after("import qcns", Run(fresh.folder, edited), "-n", succeeds=False)
    assert str(edited / "src/qcns") in said
    assert str(ROOT / "src/qcns") in said


def test_an_installed_workflow_warns_inside_another_checkout(edited):
    said = call([sys.executable, "-m", "qcns", "run", "--list-target-rules"], cwd=edited)
    assert f"{ROOT / 'src/qcns'}, which differs from the one in {edited / 'src/qcns'}" in said


@pytest.mark.parametrize(
    ("fault", "lack"),
    [
        ("import sys; sys.modules['numba'] = None", "numba"),
        ("import snakemake; snakemake.__version__ = '8.30.0'", "Snakemake 9.27 or later"),
    ],
)
def test_what_is_missing_is_named_in_one_line(fresh, fault, lack):
    said = snakemake_after(fault, fresh, succeeds=False)
    assert f"lacks {lack}" in said.splitlines()[-1]
    assert said.endswith(f"--editable {shlex.quote(str(ROOT))}\n")
    assert "Traceback" not in said


def conda_python(version, folder):
    create = ["conda", "create", "--yes", "--override-channels", "--channel", "conda-forge"]
    call([*create, "--prefix", folder, f"python={version}"])
    return folder / "bin/python"


@pytest.mark.installation
@pytest.mark.parametrize("version", ["3.12", "3.14"])
def test_the_digests_are_the_same_under_another_python(version, tmp_path):
    python = conda_python(version, tmp_path / "python")
    environment = {**os.environ, "PYTHONPATH": str(ROOT / "src")}
    said = call([python, "-c", ALL_DIGESTS, ROOT / "scripts"], cwd=tmp_path, env=environment)
    code = Code(ROOT / "scripts")
    assert json.loads(said) == {x.stem: code.digest(x.stem) for x in ROOT.glob("scripts/*.py")}


@pytest.mark.installation
def test_a_bare_snakemake_under_another_python_takes_up_fetched_results(copy, tmp_path):
    def snakemake(*arguments, succeeds=True):
        config = ["--configfile", copy.folder / "my config.yaml"]
        return call([commands / "snakemake", *arguments, *config], cwd=checkout, succeeds=succeeds)

    checkout = copy_checkout(tmp_path / "checkout")
    shutil.copytree(copy.results, checkout / "results")
    commands = tmp_path / "environment/bin"
    uv = [sys.executable, "-m", "uv"]
    call([*uv, "venv", "--python", conda_python("3.13", tmp_path / "python"), commands.parent])
    install = [*uv, "pip", "install", "--system-certs", "--python", commands / "python"]
    call([*install, "snakemake"], cwd=tmp_path)
    advice = snakemake(succeeds=False).splitlines()[-1].partition("needs with: ")[2]
    call([sys.executable, "-m", *shlex.split(advice), "--system-certs"], cwd=tmp_path)
    assert "Nothing to be done" in snakemake()

    call([*install, "--reinstall-package", "qcns", checkout], cwd=tmp_path)  # a copy this time
    assert "Nothing to be done" in snakemake()
    append(checkout / "src/qcns/noise/traces.py")
    assert "simulate" in snakemake("survival")
