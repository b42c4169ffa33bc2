"""Correct file dates that lie in the future, which Snakemake would take for a faulty clock."""

import os
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path


def bring_to_present(paths: Iterable[str]) -> None:
    """Give the present date to each file in `paths` that is dated in the future, oldest first.

    Snakemake deletes the output of a job whose input is dated later than that output.
    """
    existing = [path for path in set(paths) if Path(path).exists()]
    dates = {path: Path(path).stat().st_mtime for path in existing}
    now = _file_system_time()
    for path in sorted(existing, key=lambda path: dates[path]):
        if dates[path] > now:
            with suppress(OSError):  # Snakemake then names the file, if its date matters
                os.utime(path)


def _file_system_time() -> float:
    """The date that a new file gets. A file server's clock may differ from this host's."""
    with tempfile.NamedTemporaryFile(dir=".snakemake") as new_file:
        return os.fstat(new_file.fileno()).st_mtime
