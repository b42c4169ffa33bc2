"""Random histories of runs, in which every run that succeeds must equal a fresh one.

    ./run python -m tests.workflow.histories FIRST_SEED LAST_SEED [CHECKOUT]

plays many of them, with this checkout's workflow or with another's.
"""

import random
import shutil
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import xarray

from qcns.datasets.settings import merged
from tests.workflow.runs import ROOT, Run, shift_dates

EPISODES = 3
A = {
    "reproduce_paper": False,
    "optimization": {"frequencies": 2, "batch_size": 1},
    "probes": {"families": ["dephasing_robust"], "samples": 1500, "dt_ns": 10},
    "simulation": {"realizations": 128, "detunings_rad_per_us": [0.05, 0.15], "t2_us": []},
}
B = merged(A, {"amplitude_noise": [{"model": "flat", "level_per_hz": 2e-10, "cutoff_mhz": 2}]})
CONFIGS = [
    A,
    B,
    merged(A, {"seed": 2}),
    merged(A, {"simulation": {"jobs_per_scenario": 2}}),
    merged(A, {"simulation": {"jobs_per_scenario": 2, "realizations": 256}}),
    merged(B, {"simulation": {"shots": 1000}}),
    merged(A, {"probes": {"frequencies": 15}, "optimization": {"epsilon": 0.05}}),
    merged(B, {"simulation": {"detunings_rad_per_us": [0.05]}, "optimization": {"frequencies": 3}}),
]
SWEPT_A = merged(A, {"simulation": {"detunings_rad_per_us": [0.05]}})
SWEEPING = [
    merged(SWEPT_A, {"sweeps": {"s": {"seed": [1, 2]}}}),
    merged(SWEPT_A, {"sweeps": {"s": {"seed": [1, 3]}}}),
    merged(SWEPT_A, {"amplitude_noise": B["amplitude_noise"], "sweeps": {"s": {"seed": [1, 2]}}}),
    merged(SWEPT_A, {"sweeps": {"s": {"simulation.shots": [None, 1000]}, "t": {"seed": [2]}}}),
]
OPTIMIZED = "waveforms/optimized.nc"
SINGLE_TARGETS = [
    "survival/dephasing_robust/detuning_0.05.nc",
    "spectra/dephasing_robust/detuning_0.05.nc",
    "response/dephasing_robust.nc",
]
# What a user's own profile may hold in place of the workflow's: Snakemake's defaults
OWN_PROFILE = ["--workflow-profile", "none", "--cores", "2", "--rerun-incomplete"]


def number_of(config):
    return [*CONFIGS, *SWEEPING].index(config)


@dataclass
class References:
    """The fresh run of each config, made in `folder` when it is first needed."""

    folder: Path
    checkout: Path = ROOT

    def of(self, config):
        run = Run(self.folder / str(number_of(config)), self.checkout)
        if not run.folder.exists():
            run.configure(config).snakemake("all", f"results/{OPTIMIZED}")
        return run


@dataclass
class History:
    """What a user does to one folder. `told` lists the steps so far.

    The configs of every third seed have sweeps.
    """

    run: Run
    references: References
    seed: int
    told: list = field(default_factory=list)

    def play(self):
        self.random = random.Random(self.seed)
        self.sweeps = self.seed % 3 == 0
        self.configs = self.random.sample(SWEEPING if self.sweeps else CONFIGS, 2)
        self.options = OWN_PROFILE if self.random.random() < 0.25 else []
        self.optimizes = self.random.random() < 0.25
        self.backup = self.run.folder / "backup"
        self.told.append(f"configs {[number_of(x) for x in self.configs]} {self.options}")
        first_run = self.references.of(self.configs[0])
        shutil.copytree(first_run.folder, self.run.folder, dirs_exist_ok=True)
        self.back_up()
        self.change_config()
        self.run_all()
        for _ in range(EPISODES):
            self.play_episode()
        self.run_all()

    def play_episode(self):
        """The files meet a mishap, the config may change, and then a part of the work runs."""
        mishaps = [self.restore] * 4 + [self.shift_dates] * 2 + [self.damage, self.forget]
        self.random.choice(mishaps)()
        if self.random.random() < 0.4:
            self.change_config()
        self.random.choice([self.run_one, self.interrupt])()
        if self.random.random() < 0.2:
            self.back_up()

    def change_config(self):
        self.told.append("change the config")
        self.configs.reverse()
        self.run.configure(self.configs[0])

    def run_all(self):
        self.told.append("run all")
        self.run.snakemake(*self.all_targets(), *self.options)
        fresh = self.references.of(self.configs[0])
        names = [name for name in fresh.datasets() if self.optimizes or "optimiz" not in name]
        # Snakemake brings back a deleted file that no target needs only when it is asked to.
        steps = [
            name for name in names if not name.startswith(("waveforms/", "spectra/", "sweeps/"))
        ]
        deleted = [name for name in steps if not (self.run.results / name).exists()]
        self.require_fresh([name for name in names if name not in deleted])
        self.require_fresh(["figures/methods.png", "errors.csv"])
        if self.sweeps:
            self.require_fresh(["sweeps/s.csv", "sweeps/s.png"])
        if deleted:
            self.told.append(f"ask for {deleted}")
            self.run.snakemake(*(f"results/{name}" for name in deleted), *self.options)
            self.require_fresh(deleted)

    def run_one(self):
        target = self.random.choice(self.single_targets())
        self.told.append(f"run {target}")
        self.run.snakemake(f"results/{target}", *self.options)
        self.require_fresh([target])

    def interrupt(self):
        job = self.random.randint(1, 4)
        kill = self.random.random() < 0.3
        self.told.append(f"{'kill' if kill else 'Ctrl-C'} at job {job}")
        self.run.interrupt(*self.all_targets(), *self.options, at_job=job, kill=kill)

    def back_up(self):
        self.told.append("back up")
        shutil.rmtree(self.backup, ignore_errors=True)
        shutil.copytree(self.run.results, self.backup)

    def restore(self):
        """Put back all or a part of the backup, in place of the results or over them."""
        part = self.random.choice(["", "", "", *self.folders()])
        replaces = self.random.random() < 0.5
        keeps_dates = self.random.random() < 0.75
        self.told.append(f"restore results/{part}, {replaces=}, {keeps_dates=}")
        (self.backup / part).mkdir(exist_ok=True)
        if replaces:
            shutil.rmtree(self.run.results / part, ignore_errors=True)
        copy = shutil.copy2 if keeps_dates else shutil.copy
        shutil.copytree(
            self.backup / part, self.run.results / part, copy_function=copy, dirs_exist_ok=True
        )

    def shift_dates(self):
        part = self.random.choice(["", "", "waveforms", *self.folders()])
        seconds = self.random.choice([-86_400, 30, 3600])
        self.told.append(f"shift the dates of results/{part} by {seconds} s")
        shift_dates(self.run.results / part, seconds)

    def damage(self):
        path = self.run.results / self.random.choice(self.single_targets())
        self.told.append(f"empty {path.relative_to(self.run.results)}")
        if path.exists():
            path.write_bytes(b"")

    def forget(self):
        self.told.append("delete .snakemake")
        shutil.rmtree(self.run.folder / ".snakemake", ignore_errors=True)

    def folders(self):
        return (
            ["points", "sweeps", "settings"] if self.sweeps else ["survival", "spectra", "settings"]
        )

    def single_targets(self):
        if not self.sweeps:
            return SINGLE_TARGETS
        sweep = xarray.load_dataset(self.references.of(self.configs[0]).results / "sweeps/s.nc")
        point = sweep.point.values[0]
        return ["sweeps/s.nc", *(f"points/{point}/{x}" for x in ("errors.nc", SINGLE_TARGETS[0]))]

    def all_targets(self):
        return ["all", f"results/{OPTIMIZED}"] if self.optimizes else ["all"]

    def require_fresh(self, names):
        fresh = self.references.of(self.configs[0])
        for name in names:
            ours = self.run.results / name
            theirs = fresh.results / name
            assert ours.exists(), f"{name} is missing after: {'; '.join(self.told)}"
            if ours.suffix == ".nc" and ours.stat().st_size:
                is_same = xarray.load_dataset(ours).identical(xarray.load_dataset(theirs))
            else:
                is_same = ours.read_bytes() == theirs.read_bytes()
            assert is_same, f"{name} is stale after: {'; '.join(self.told)}"


def main(first_seed, last_seed, checkout=ROOT):
    failures = 0
    with tempfile.TemporaryDirectory() as folder:
        references = References(Path(folder, "fresh"), Path(checkout))
        for seed in range(int(first_seed), int(last_seed) + 1):
            history = History(Run(Path(folder, str(seed)), Path(checkout)), references, seed)
            try:
                history.play()
                print(f"{seed}: right: {'; '.join(history.told)}", flush=True)
            except AssertionError as error:
                failures += 1
                print(f"{seed}: WRONG: {'; '.join(history.told)}\n{error}", flush=True)
    sys.exit(f"{failures} histories went wrong." if failures else 0)


if __name__ == "__main__":
    main(*sys.argv[1:])
