"""How the planning of a sweep, the start of its jobs and its collection grow with its points."""

import json
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.measuring import Row, Usage, metered, run_workflow
from qcns.config.layers import COMMAND_LINE
from qcns.config.loading import read_layers
from qcns.config.sweeps import load_sweeps
from qcns.pipeline.code_digest import Code
from qcns.pipeline.launch import WORKFLOW
from qcns.pipeline.receipts import Receipts
from qcns.pipeline.runs import folder_of_point

# The default config's families and scenarios, at a size that is quick to make.
_SMALL = {
    "optimization": {"samples": 500, "dt_ns": 20, "frequencies": 2},
    "probes": {"samples": 500, "dt_ns": 20, "frequencies": 20},
    "simulation": {"realizations": 4},
}
# A scheduler that runs each job at once, and notes its time.
_SUBMIT = """\
TIMEFORMAT=%R
{ time bash "$1" >job.log 2>&1; } 2>seconds
echo 1
"""
# What Snakemake gives to the script of collect_sweep.
_COLLECT = """
import json, runpy, sys, types
class Files(list): pass
script, files = sys.argv[1], json.load(open("job.json"))
job = types.SimpleNamespace(scriptdir=script.rpartition("/")[0], log=["job.log"])
for name in ("input", "output"):
    paths = Files(x for v in files[name].values() for x in ([v] if isinstance(v, str) else v))
    vars(paths).update(files[name])
    setattr(job, name, paths)
runpy.run_path(script, {"snakemake": job})
"""


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        few, many = (_planning(folder / "planning", points) for points in (20, 200))
        ratio = many.wall / few.wall
        ours = f"{many.wall:.0f} s, {many.peak_mb:.0f} MB"
        against = f"20 points: {few.wall:.1f} s, {few.peak_mb:.0f} MB"
        yield Row("Plan 200 points", ours, against, ratio, "≤ 12×", ratio <= 12)

        rounds = [[_job_seconds(folder / "job", points) for points in (20, 2000)] for _ in range(6)]
        short, long = map(min, zip(*rounds, strict=True))
        ratio = long / short
        work = "A cluster job in a sweep of 2,000 points"
        yield Row(work, f"{long:.2f} s", f"of 20: {short:.2f} s", ratio, "≤ 1.1×", ratio <= 1.1)

        run_workflow(folder / "point", _SMALL, "errors", "claims")
        few, many = (_collection(folder / "point/results", points) for points in (20, 2000))
        ratio = many.peak_mb / few.peak_mb
        ours = f"{many.peak_mb:.0f} MB, {many.wall:.0f} s"
        against = f"20 points: {few.peak_mb:.0f} MB"
        yield Row("Collect 2,000 points", ours, against, ratio, "≤ 1.5×", ratio <= 1.5)


def _seeds(points: int) -> dict[str, Any]:
    return {"sweeps": {"seeds": {"seed": list(range(points))}}}


def _planning(folder: Path, points: int) -> Usage:
    """The faster of two dry runs, in which each point is the whole paper."""
    runs = [run_workflow(folder, _seeds(points), "sweeps", "--dry-run") for _ in range(2)]
    return min(runs, key=lambda usage: usage.wall)


def _job_seconds(folder: Path, points: int) -> float:
    """The time that one point's first job takes, from its submission to its end."""
    config = _seeds(points)
    (sweep,) = load_sweeps(read_layers([], config, [], COMMAND_LINE), config["sweeps"]).values()
    target = f"{folder_of_point(list(sweep.points)[-1])}/waveforms/dpss.nc"
    folder.mkdir(exist_ok=True)
    (folder / "submit").write_text(_SUBMIT)
    executor = ["--executor", "cluster-generic", "--cluster-generic-submit-cmd", "bash submit"]
    run_workflow(folder, config, target, "--force", "--jobs", "1", *executor)
    return float((folder / "seconds").read_text())


def _collection(one_run: Path, points: int) -> Usage:
    """The script of collect_sweep, on points that are copies of `one_run`, receipts and all."""
    folder = one_run.parent / f"{points} copies"
    receipts = Receipts(folder / "results/settings")
    files: dict[str, list[str]] = {"errors.nc": [], "claims.csv": []}
    for name, paths in files.items():
        origin = Receipts(one_run / "settings").origin(str(one_run / name))
        assert origin
        for point in range(points):
            path = Path(folder_of_point(f"{point:016x}"), name)
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(one_run / name, folder / path)
            receipts.write(str(folder / path), origin)
            paths.append(str(path))

    stamp = "results/settings/collect_sweep-seeds.json"
    config = {"name": "seeds", "swept": [["seed", list(range(points))]]}
    code = Code(WORKFLOW / "scripts").digest("collect_sweep")
    receipts.settings.mkdir()
    (folder / stamp).write_text(json.dumps({"code": code, "config": config}))
    job = {
        "input": {"stamp": stamp, "errors": files["errors.nc"], "claims": files["claims.csv"]},
        "output": {"sweep": "results/seeds.nc", "table": "results/seeds.csv"},
    }
    (folder / "job.json").write_text(json.dumps(job))
    script = WORKFLOW / "scripts/collect_sweep.py"
    return metered([sys.executable, "-c", _COLLECT, str(script)], folder)
