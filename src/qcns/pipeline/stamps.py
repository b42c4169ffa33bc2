"""Stamps: what the config and the code ask of each stage of the workflow.

A stamp is a small file under results/settings, or under the same folder of a sweep's point. It
holds the stage's slice of the config, and the digest of its code. A rule writes it, so that a dry
run changes nothing under results/.
"""

import json
from collections.abc import Collection
from pathlib import Path, PurePosixPath
from typing import Any

from qcns.pipeline.code_digest import Code
from qcns.pipeline.plan import Plan
from qcns.pipeline.receipts import stamp_digest
from qcns.pipeline.runs import MAIN_FOLDER, Runs
from qcns.pipeline.stages import STAGES


class Stamps:
    """Today's stamps of all the `runs`. Those of a point are worked out when a job needs one."""

    def __init__(self, scripts: Path, runs: Runs) -> None:
        self._code = Code(scripts)
        self._runs = runs
        self._texts = {MAIN_FOLDER: stamp_texts(self._code, runs.main)}
        self._code.write_cache()

    def text(self, folder: str, stage: str) -> str | None:
        """What the stamp of a `stage` should hold in this run's folder, if the run has one."""
        if not self._runs.has(folder):
            return None
        if folder not in self._texts:
            self._texts[folder] = stamp_texts(self._code, self._runs.plan(folder))
        return self._texts[folder].get(stage)

    def digest(self, name: str) -> str | None:
        """Today's digest of the stamp that a receipt names, as in "points/NAME/reconstruct"."""
        point, _, stage = name.rpartition("/")
        text = self.text(str(PurePosixPath(MAIN_FOLDER, point)), stage)
        return None if text is None else stamp_digest(text)


def stamp_texts(code: Code, plan: Plan) -> dict[str, str]:
    """What the stamp of each script, or of each `script-variant`, should hold."""
    texts = {}
    for script, stage in STAGES.items():
        for variant, config in stage.variants(plan).items():
            stamp = {"code": code.digest(script), "config": _portable(config, plan.user_files)}
            name = f"{script}-{variant}" if variant else script
            texts[name] = json.dumps(stamp, indent=1, sort_keys=True) + "\n"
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
