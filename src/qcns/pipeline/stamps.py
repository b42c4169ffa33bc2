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
import os
import secrets
import time
from collections.abc import Iterator
from pathlib import Path

from qcns.datasets.atomic import write_text
from qcns.pipeline.plan import Plan
from qcns.pipeline.stages import STAGES

_SOURCE_ROOT = Path(__file__).parents[2]


def stamp_texts(scripts: Path, plan: Plan) -> dict[str, str]:
    """What the stamp of each script, or of each `script-variant`, should hold."""
    texts = {}
    for script, stage in STAGES.items():
        code = code_digest(scripts / f"{script}.py")
        for variant, config in stage.variants(plan).items():
            text = json.dumps({"code": code, "config": config}, indent=1, sort_keys=True)
            texts[f"{script}-{variant}" if variant else script] = text + "\n"
    return texts


def date_trigger(path: Path, recorded: Path, text: str) -> None:
    """Make the trigger at `path` newer than the stamp `recorded`, unless that holds the `text`."""
    if recorded.is_file() and recorded.read_bytes() == text.encode():
        if not path.exists():
            write_text(path, "")
        date = 1.0
    else:
        write_text(path, secrets.token_hex())  # Snakemake overlooks a new date on old content
        date = max(time.time(), recorded.stat().st_mtime + 0.01 if recorded.exists() else 0)
    os.utime(path, (date, date))


def code_digest(script: Path) -> str:
    """A digest of a script and of every qcns module that it can import.

    Comments, docstrings and layout do not change it.
    """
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
