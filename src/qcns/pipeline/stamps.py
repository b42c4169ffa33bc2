"""Stamps: one small file a stage, under results/settings, with its config slice and code digest.

A stamp is an input of its stage, so a change re-runs that stage by Snakemake's plain rule of file
dates. Snakemake's own tracking of parameters lives in .snakemake, which a copy of results/ loses,
and does not see imported modules.

A rule writes the stamp, so that a dry run changes nothing under results/. That rule's input is a
trigger, which is dated in the past if the stamp is right, and now if it is not.
"""

import hashlib
import json
import os
import secrets
import time
from collections.abc import Mapping
from pathlib import Path

from qcns.pipeline.code_digest import code_digest
from qcns.pipeline.plan import Stage
from qcns.storage.atomic import write_text

_SCRATCH = Path(".snakemake/qcns")


def stamp(stage: str) -> str:
    """The path of a stage's stamp."""
    return f"results/settings/{stage}.json"


def trigger(stage: str) -> str:
    """The path of the file that decides whether the stamp is written again."""
    return str(_SCRATCH / f"{stage}.trigger")


def prepare_stamps(stages: Mapping[str, Stage], scripts: Path) -> dict[str, str]:
    """Date each trigger, and return the path of the text that each stamp should hold."""
    wanted = {}
    for name, stage in stages.items():
        content = {"code": code_digest(scripts / f"{stage.script}.py"), "config": stage.config}
        text = json.dumps(content, indent=1, sort_keys=True) + "\n"
        # Named by content, so that a dry run of another config cannot disturb a run under way.
        path = _SCRATCH / f"{hashlib.sha256(text.encode()).hexdigest()[:20]}.json"
        if not _holds(path, text):
            write_text(path, text)
        wanted[name] = str(path)
        _date_trigger(Path(trigger(name)), Path(stamp(name)), text)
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
