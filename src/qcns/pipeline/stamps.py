"""Stamps: what the config and the code ask of each stage of the workflow.

A stamp is a small file under results/settings. It holds the stage's slice of the config, and the
digest of its code. A rule writes it, so that a dry run changes nothing under results/.
"""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

from qcns.pipeline.code_digest import Code
from qcns.pipeline.plan import Plan
from qcns.pipeline.stages import STAGES


def stamp_texts(scripts: Path, plan: Plan) -> dict[str, str]:
    """What the stamp of each script, or of each `script-variant`, should hold."""
    code = Code(scripts)
    texts = {}
    for script, stage in STAGES.items():
        for variant, config in stage.variants(plan).items():
            stamp = {"code": code.digest(script), "config": _portable(config, plan.user_files)}
            name = f"{script}-{variant}" if variant else script
            texts[name] = json.dumps(stamp, indent=1, sort_keys=True) + "\n"
    code.write_cache()
    return texts


def _portable(value: Any, paths: Collection[str]) -> Any:
    """A slice of the config, in which those `paths` that lie in the run's folder start from there.

    That folder can then move, to another machine too, and nothing needs to run again.
    """
    if isinstance(value, dict):
        return {key: _portable(item, paths) for key, item in value.items()}
    if isinstance(value, list):
        return [_portable(item, paths) for item in value]
    if isinstance(value, str) and value in paths and Path(value).is_relative_to(Path.cwd()):
        return f"./{Path(value).relative_to(Path.cwd())}"
    return value
