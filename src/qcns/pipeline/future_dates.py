"""File dates that lie in the future, which Snakemake would take for a faulty clock."""

import os
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path


def bring_to_present(paths: Iterable[str]) -> None:
    """Give today's date to each of these files that is dated in the future, keeping their order.

    Snakemake deletes the output of a job whose input is dated later. All dates here come from the
    file system, since the clock of this host may differ from that of the file server.
    """
    dates = {path: Path(path).stat().st_mtime for path in set(paths) if Path(path).exists()}
    with tempfile.NamedTemporaryFile(dir=".snakemake") as new_file:
        now = os.fstat(new_file.fileno()).st_mtime
    for path in sorted(dates, key=dates.__getitem__):
        if dates[path] > now:
            with suppress(OSError):  # Snakemake then names the file, if its date matters
                os.utime(path)
