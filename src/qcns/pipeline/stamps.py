"""Stamps: one small file a stage, under results/settings, with its config slice and code digest.

A stamp is an input of its stage, so a change re-runs that stage by Snakemake's plain rule of file
dates. Snakemake's own tracking of parameters is lost with .snakemake, and misses imported modules.

A rule writes the stamp, so that a dry run changes nothing under results/. That rule's input is a
trigger, which is dated in the past if the stamp is right, and now if it is not.
"""

import ast
import functools
import hashlib
import json
import math
import os
import runpy
import secrets
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qcns.pipeline.plan import Plan
from qcns.storage.atomic import write_text
from qcns.storage.settings import sliced

SCRATCH = Path(".snakemake/qcns")
_SOURCE_ROOT = Path(__file__).parents[2]
_BASE_MB = 500  # Python, its libraries, and the Snakemake that wraps a cluster job


def stamp(stage: str) -> str:
    """The path of the stamp of a script, or of `script-variant`."""
    return f"results/settings/{stage}.json"


class Stages:
    """The stages that the `scripts` declare, at the sizes of a plan."""

    def __init__(self, scripts: Path, plan: Plan, *, retries: bool) -> None:
        self._scripts, self._plan, self._retries, sizes = scripts, plan, retries, plan.sizes
        self._stages = {
            path.stem: runpy.run_path(str(path))["main"] for path in scripts.glob("*.py")
        }
        self.costs = {name: stage["cost"](sizes) for name, stage in self._stages.items()}

    def demand(self, script: str) -> dict[str, Any]:
        """Memory, and ten times the minutes of a recent core. Both double with each retry."""

        def amount(first: float) -> Any:
            if not self._retries:
                return math.ceil(first)  # a function is slow to plan with
            return lambda wildcards, attempt: math.ceil(first) * 2 ** (attempt - 1)

        floats, seconds = self.costs[script]
        return {"mem_mb": amount(_BASE_MB + floats * 8e-6), "runtime": amount(2 + seconds / 6)}

    def prepare_stamps(self) -> dict[str, str]:
        """Date each trigger, and return the path of the text that each stamp should hold."""
        wanted = {}
        for script, stage in self._stages.items():
            keys, code = stage["keys"], code_digest(self._scripts / f"{script}.py")
            slices = keys(self._plan) if callable(keys) else {"": sliced(self._plan.settings, keys)}
            for variant, config in slices.items():
                name = f"{script}-{variant}" if variant else script
                text = json.dumps({"code": code, "config": config}, indent=1, sort_keys=True) + "\n"
                # Named by content, so that a dry run of another config disturbs no run under way.
                path = SCRATCH / f"{hashlib.sha256(text.encode()).hexdigest()[:20]}.json"
                if not _holds(path, text):
                    write_text(path, text)
                wanted[name] = str(path)
                _date_trigger(SCRATCH / f"{name}.trigger", Path(stamp(name)), text)
        return wanted


def _date_trigger(path: Path, recorded: Path, text: str) -> None:
    if _holds(recorded, text):
        if not path.exists():
            write_text(path, "")
        date = 1.0
    else:
        write_text(path, secrets.token_hex())  # Snakemake overlooks a new date on old content
        date = max(time.time(), recorded.stat().st_mtime + 0.01 if recorded.exists() else 0)
    os.utime(path, (date, date))


def _holds(path: Path, text: str) -> bool:
    return path.is_file() and path.read_bytes() == text.encode()


def code_digest(script: Path) -> str:
    """Of a script and every qcns module that it can reach, less comments, docstrings and layout."""
    reached, waiting = set(), {script}
    while waiting:
        reached |= waiting
        waiting = {module for path in waiting for module in _read(path)[1]} - reached
    return hashlib.sha256(b"".join(sorted(_read(path)[0] for path in reached))).hexdigest()


@functools.cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """The digest of one file, and the files that it imports."""
    tree = ast.parse(path.read_bytes(), path)
    stems = [_SOURCE_ROOT.joinpath(*x.split(".")) for x in _imports(tree) if x.startswith("qcns")]
    files = [file for stem in stems for file in (stem.with_suffix(".py"), stem / "__init__.py")]
    return hashlib.sha256(ast.dump(tree).encode()).digest(), [x for x in files if x.is_file()]


def _imports(node: ast.AST) -> Iterator[str]:
    """The names that the statements import. On the way, this takes their docstrings out."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom) and node.module:
        yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
    elif not (isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING"):
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [
                x
                for x in body
                if not (isinstance(x, ast.Expr) and isinstance(x.value, ast.Constant))
            ]
        for child in ast.iter_child_nodes(node):
            if not isinstance(child, ast.expr):
                yield from _imports(child)
