"""Stages, and the jobs that run them: `python -m qcns.pipeline.job SCRIPTS LOG INPUT... ...`.

A script declares its stage once, with `@stage` on its `main(job)`. It imports the science inside
that function, since planning reads every script and must stay quick.
"""

import gc
import itertools
import json
import logging
import os
import re
import runpy
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from qcns.errors import InputError, warnings_to
from qcns.storage.settings import merged

if TYPE_CHECKING:
    from qcns.pipeline.plan import Plan, Sizes
    from qcns.storage.records import Record

R = TypeVar("R", bound="Record")
log = logging.getLogger("qcns")
SHARED = Path(".snakemake/qcns/shared")  # which the workflow empties at the end of a run


@dataclass
class Job:
    """A rule's files, less its stamps, and its wildcards.

    `settings` starts as the slice of the config in the stamps. Each dataset that is loaded adds
    the settings that made it, so that an output records everything it depends on. `scratch` is a
    folder for what the jobs of this stage, at this version of its code, can share.
    """

    inputs: list[Path]
    outputs: list[Path]
    wildcards: dict[str, str]
    settings: dict[str, Any] = field(default_factory=dict)
    scratch: Path | None = None

    def load(self, kind: type[R], path: Path) -> R:
        record = kind.load(path)
        self.settings = merged(record.settings, self.settings)
        return record

    def save(self, record: "Record") -> None:
        record.save(self.outputs[0], self.settings)


Variants = Callable[["Plan"], dict[str, dict[str, Any]]]
Cost = Callable[["Sizes"], tuple[float, float]]


def stage(keys: str | Variants = "", *, cost: Cost) -> Callable[[Callable[[Job], None]], Any]:
    """`keys` are the config keys that the stage may read, and only they make it run again. For
    jobs that read different keys, it gives a slice of the settings for each variant. `cost` gives
    the floats that a job holds at its peak, and the seconds that it computes.
    """
    return lambda main: {"keys": keys, "cost": cost, "main": main}


def run(scripts: str, log_file: str, *words: str) -> int:
    """Return the exit code. What the user can mend is reported without a traceback."""
    first, second = words.index("--output"), words.index("--wildcards")
    inputs, outputs = words[:first], words[first + 1 : second]
    wildcards = dict(re.findall(r"(\w+)=([^,]*)", ",".join(words[second + 1 :])))
    stamps = list(itertools.takewhile(lambda path: path.startswith("results/settings/"), inputs))
    job = Job([*map(Path, inputs[len(stamps) :])], [*map(Path, outputs)], wildcards)
    _start_log(log_file, outputs[0])
    gc.set_threshold(1_000_000)  # imports make many objects and no garbage
    try:
        recorded = [json.loads(Path(path).read_bytes()) for path in stamps]
        for entry in recorded:
            job.settings = merged(job.settings, entry["config"])
        job.scratch = SHARED / recorded[0]["code"]
        script = Path(scripts, Path(stamps[0]).stem.partition("-")[0] + ".py")
        with warnings_to(log.warning):
            runpy.run_path(str(script))["main"]["main"](job)
    except InputError as error:
        log.error("%s", error)
    except MemoryError:
        log.error("Out of memory. Ask for more, or lower the samples or frequencies in the config.")
    except Exception:
        log.exception("This is a fault in qcns.")
    else:
        log.debug("written, with %s", json.dumps(job.settings))
        return 0
    return 1


def _start_log(path: str, output: str) -> None:
    logging.raiseExceptions = False  # on a full disk, the error about the output is the useful one
    line = f"%(levelname)s for {output}: %(message)s"
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.INFO)
    terminal.setFormatter(
        logging.Formatter("\r\x1b[K" * sys.stderr.isatty() + line)
    )  # over the bar
    log.addHandler(terminal)
    log.setLevel(logging.DEBUG)
    try:
        log.addHandler(file := logging.FileHandler(path, "w", encoding="utf-8"))
        file.setFormatter(logging.Formatter(line))
    except OSError as error:
        print(f"{path}: cannot be written: {error.strerror}.", file=sys.stderr)


if __name__ == "__main__":
    code = run(*sys.argv[1:])
    logging.shutdown()
    os._exit(code)  # every file is closed, and taking the interpreter apart is slow
