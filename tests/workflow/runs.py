"""Running Snakemake itself, on the small config."""

import os
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil
import xarray
import yaml

from qcns.datasets.settings import merged

ROOT = Path(__file__).parents[2]
SMALL = yaml.safe_load((ROOT / "tests/small.yaml").read_text())


@dataclass
class Run:
    """A folder with a config and its results."""

    folder: Path
    checkout: Path = ROOT
    said: str = ""
    variables: dict = field(default_factory=dict)

    @property
    def results(self):
        return self.folder / "results"

    def configure(self, changes=None):
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / "my config.yaml").write_text(yaml.safe_dump(merged(SMALL, changes or {})))
        return self

    def command(self, *arguments):
        where = ["--configfile", self.folder / "my config.yaml", "--directory", self.folder]
        snakemake = [sys.executable, "-m", "snakemake", "--snakefile", self.checkout / "Snakefile"]
        variables = {"PYTHONPATH": self.checkout / "src", **self.variables}
        assignments = [f"{name}={value}" for name, value in variables.items()]
        return ["env", *assignments, *snakemake, *where, *arguments]

    def snakemake(self, *arguments, succeeds=True):
        return call(self.command(*arguments), succeeds=succeeds, cwd=self.folder)

    def interrupt(self, *arguments, at_job=1, script="", kill=False):
        """Press Ctrl-C, or kill the run, as the n-th job of a `script` begins. True if it did."""
        process = psutil.Popen(
            self.command(*arguments),
            cwd=self.folder,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        started = set()
        while len(started) < at_job:
            if process.poll() is not None:
                return False
            with suppress(psutil.NoSuchProcess):
                words = (word for x in process.children(recursive=True) for word in x.cmdline())
                started |= {x for x in words if re.fullmatch(rf"/.*/tmp\w+\.\w*{script}\.py", x)}
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGKILL if kill else signal.SIGINT)
        process.wait()
        if kill:
            self.snakemake("--unlock")
        return True

    def planned(self, *arguments):
        """What a run would write, by its path under results/ without the suffix."""
        lines = re.findall(
            r"^ +output: (.*)", self.snakemake("--dry-run", *arguments), re.MULTILINE
        )
        paths = (path.removeprefix("results/") for line in lines for path in line.split(", "))
        return {
            path.rpartition(".")[0] for path in paths if not re.search("settings/|batches/", path)
        }

    def datasets(self):
        """Each dataset by its path, but for those that depend on how the work was split."""
        paths = sorted(self.results.rglob("*.nc"))
        paths = [path for path in paths if not {"moments", "batches"} & set(path.parts)]
        return {str(path.relative_to(self.results)): xarray.load_dataset(path) for path in paths}

    def assert_same_datasets(self, other):
        ours, theirs = self.datasets(), other.datasets()
        assert ours
        assert ours.keys() <= theirs.keys()
        for name, dataset in ours.items():
            xarray.testing.assert_identical(dataset, theirs[name])


def copy_checkout(folder):
    """A checkout that a test may edit."""
    for name in ("src", "scripts", "workflow", "profiles", "envs", "reference"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("Snakefile", "config.yaml", "pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder)
    return folder


def append(path, line="EDITED = True"):
    path.write_text(f"{path.read_text()}{line}\n")


def shift_dates(folder, seconds):
    for path in folder.rglob("*"):
        date = path.stat().st_mtime + seconds
        os.utime(path, (date, date))


def call(command, *, succeeds=True, **options):
    """The output of a command, which must end as expected."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    result = subprocess.run(command, timeout=1800, check=False, **pipes, **options)
    assert (result.returncode == 0) == succeeds, result.stdout[-5000:]
    return result.stdout


def run_tutorial(page, examples, folder):
    """Paste the shell blocks of a tutorial, and return the folder that they make."""
    (folder / "examples").symlink_to(examples)
    blocks = re.findall(r"```bash\n(.*?)```", page.read_text(), re.DOTALL)
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    call(["bash", "-ec", "\n".join(blocks)], cwd=folder, env={**os.environ, "PATH": path})
    return folder / "tutorial"
