"""The frame around each workflow script: its config, its log and its error messages.

It also records the config and the code that made each output, in a file called a receipt.
"""

import gc
import json
import logging
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from qcns.datasets.checksums import file_digest
from qcns.datasets.records import Record
from qcns.datasets.scratch import Scratch
from qcns.datasets.settings import merged
from qcns.errors import InputError, listed, warnings_to
from qcns.pipeline.code_digest import LIBRARY, Code
from qcns.pipeline.receipts import Receipts
from qcns.progress import over_the_bar

R = TypeVar("R", bound=Record)
log = logging.getLogger("qcns")

# Numba and SciPy make many objects as they load, and no garbage, so collections are kept rare.
_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000
_MOST_FILES_NAMED = 3  # in a message, to keep it short


@dataclass
class Job:
    """One job of the Snakemake workflow, through which its script loads and saves results.

    `settings` starts as the part of the config that the script may read. Each result that is loaded
    adds the settings that made it, so that an output records everything it depends on. `code` is
    the checksum of the script's code. `notes` are paths of extra files that the job writes under
    results/settings. If a user deletes one, the job's outputs are made again.
    """

    settings: dict[str, Any]
    code: str
    notes: list[Path] = field(default_factory=list)

    def load(self, kind: type[R], path: str) -> R:
        """Load the stored result at `path` as an instance of the class `kind`, and return it.

        The settings that made the result are added to the job's `settings`.
        """
        record = kind.load(path)
        self.settings = merged(record.settings, self.settings)
        return record

    def save(self, record: Record, path: str) -> None:
        """Write the result `record` to the file `path`, with the config values that made it."""
        record.save(path, self.settings)

    def scratch(self, folder: str) -> Scratch:
        """Return a cache on disk under `folder`, which jobs share if they run the same code.

        If `folder` is "", the cache stores nothing.
        """
        return Scratch(Path(folder, self.code) if folder else None)


@contextmanager
def running(snakemake: Any) -> Iterator[Job]:
    """A context manager that runs a workflow script as the job that `snakemake` describes.

    It yields the `Job`. When the `with` block has succeeded, each output gets a receipt, which
    records the config and the code that made it. Otherwise, the error is logged and the process
    exits with the code 1.
    """
    _start_log(snakemake.log[0], snakemake.output[0])
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        stamps = _stamp_paths(snakemake)
        job = _job_from_stamps(stamps, Path(snakemake.scriptdir))
        receipts = Receipts(stamps[0].parent)
        datasets = [path for path in snakemake.input if Path(path) not in stamps]
        origin = receipts.origin_of_job(stamps, datasets)
        with warnings_to(log.warning):
            yield job
        origin |= receipts.origin_from_notes(job.notes)
        for path in snakemake.output:
            receipts.write(path, origin)
    except InputError as error:
        log.error("%s", error)
    except KeyboardInterrupt:
        log.debug("interrupted")
    except MemoryError:
        log.error(
            "Out of memory. Give the job more memory, or lower the number of samples or of "
            "frequencies in the config."
        )
    except Exception:
        log.exception("This is a fault in qcns itself. Please report it, with the traceback below.")
    else:
        log.debug("written, with %s", json.dumps(job.settings))
        gc.freeze()  # so that Python skips the collection at its exit
        return
    sys.exit(1)


def require_unchanged(paths: Sequence[str | Path], digests: Sequence[str]) -> None:
    """Raise an InputError if a user's files differ from those that the run was planned with.

    `digests` are the checksums that the files at `paths` had when the run began.
    """
    files = [Path(path) for path in paths]
    present_digests = [file_digest(file) if file.is_file() else None for file in files]
    if present_digests == list(digests):
        return
    planned = set(digests)
    changed = [
        file for file, digest in zip(files, present_digests, strict=True) if digest not in planned
    ]
    if not changed:  # a wildcard has lost a match, or two files have swapped names
        raise InputError(
            "the files that this job reads have changed during the run. Run the workflow again, "
            "and leave its input files alone until it ends."
        )
    names = listed(changed, _MOST_FILES_NAMED)
    raise InputError(f"a file that this job reads has changed during the run: {names}. Run again.")


def _stamp_paths(snakemake: Any) -> list[Path]:
    """The paths of the small JSON files that give a job its config values and code checksum.

    These files are called stamps. They are the input `stamp` of the `snakemake` object, which is
    one path or a list of paths.
    """
    stamps = snakemake.input.stamp
    if isinstance(stamps, str):
        return [Path(stamps)]
    return [Path(path) for path in stamps]


def _job_from_stamps(stamp_paths: Sequence[Path], scripts: Path) -> Job:
    """Build a `Job` from the JSON files that hold its config values and its code's checksum.

    The files at `stamp_paths` describe the run as it was planned. Raise an InputError if the job's
    script in the folder `scripts`, with its imports, has another checksum.
    """
    code = Code(scripts)
    settings: dict[str, Any] = {}
    digests = []
    for path in stamp_paths:
        stamp = json.loads(path.read_bytes())
        script = path.stem.partition("-")[0]  # a stamp is named "script" or "script-variant"
        if code.digest(script) != stamp["code"]:
            raise InputError(
                f"this job imports qcns from {LIBRARY}, which is not the code that the run was "
                "planned with when it started. If you edited or updated qcns during the run, run "
                "again. If not, the job has another installation: start the run from a Python "
                "environment that every node can read, and check PYTHONPATH."
            )
        settings = merged(settings, stamp["config"])
        digests.append(stamp["code"])
    return Job(settings, digests[0])


def _start_log(path: str, output: str) -> None:
    """Send a job's messages to the terminal and to the log file `path`. Each names the `output`."""
    logging.raiseExceptions = False  # on a full disk, the error about the output is the useful one
    line = f"%(levelname)s for {output}: %(message)s"
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.INFO)
    terminal.setFormatter(logging.Formatter(over_the_bar(line)))
    log.addHandler(terminal)
    log.setLevel(logging.DEBUG)
    try:
        file = logging.FileHandler(path, "w", encoding="utf-8")
        file.setFormatter(logging.Formatter(line))
        log.addHandler(file)
    except OSError as error:
        print(f"{path}: cannot be written: {error.strerror}.", file=sys.stderr)
