"""Stamps: records of the config and the code with which each step of the workflow should run.

A stamp is a small file in the folder settings of a run's results. It holds the config keys and
values that the step reads, and a checksum of its code. A result is made again when one of its
stamps changes. A Snakemake rule writes the stamp, so that a dry run changes nothing under results/.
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
    """The text that each workflow step's stamp should have under the present config and code.

    A stamp is a small file with the config values that a step reads and a checksum of its code.
    When it changes, the step's results are made again. `scripts` is the folder of the workflow's
    scripts, and `runs` has the config of each run.
    """

    def __init__(self, scripts: Path, runs: Runs) -> None:
        self._code = Code(scripts)
        self._runs = runs
        self._texts = {MAIN_FOLDER: stamp_texts(self._code, runs.main)}
        self._code.write_cache()

    def text(self, folder: str, stage: str) -> str | None:
        """The JSON text that records the config and the code of the workflow step `stage`.

        `folder` is the result folder of the run. Return None if the folder or the step is unknown.
        """
        if not self._runs.has(folder):
            return None
        if folder not in self._texts:
            self._texts[folder] = stamp_texts(self._code, self._runs.plan(folder))
        return self._texts[folder].get(stage)

    def digest(self, name: str) -> str | None:
        """The checksum of the record of one workflow step's present config and code.

        `name` names the step, as in "reconstruct", or "points/NAME/reconstruct" within a sweep.
        Return None for an unknown name. A result that was made with another checksum is outdated.
        """
        point, _, stage = name.rpartition("/")
        folder = str(PurePosixPath(MAIN_FOLDER, point))
        text = self.text(folder, stage)
        return None if text is None else stamp_digest(text)


def stamp_texts(code: Code, plan: Plan) -> dict[str, str]:
    """Return, for each step of a run, JSON text with its config values and its code's checksum.

    When a step's text changes, its results are made again. `plan` holds the config, and `code`
    computes the checksums. Each text is listed by the name of the step's script, with a suffix such
    as "-dephased" where the jobs of one script read different config keys.
    """
    texts = {}
    for script, stage in STAGES.items():
        for variant, config in stage.variants(plan).items():
            portable_config = _with_relative_paths(config, plan.user_files)
            stamp = {"code": code.digest(script), "config": portable_config}
            name = f"{script}-{variant}" if variant else script
            texts[name] = json.dumps(stamp, indent=1, sort_keys=True) + "\n"
    return texts


def _with_relative_paths(value: Any, paths: Collection[str]) -> Any:
    """Copy a part of the config, and make each of the `paths` in it relative to the working folder.

    Paths outside that folder stay as they are. The folder can then move, to another machine too,
    and nothing needs to run again.
    """
    if isinstance(value, dict):
        return {key: _with_relative_paths(item, paths) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_relative_paths(item, paths) for item in value]
    if isinstance(value, str) and value in paths and Path(value).is_relative_to(Path.cwd()):
        return f"./{Path(value).relative_to(Path.cwd())}"
    return value
