"""Receipts: what each result of the workflow was made from.

A job leaves a receipt for each file that it writes, under results/settings/receipts. It holds the
file's checksum, and the stamps of that job and of every job before it. So a result can be judged
alone, by its content. File dates and Snakemake's own records play no part, because a restored
backup or an interrupted run leaves those at odds with the files.

Each point of a sweep keeps its stamps and receipts in its own folder. Seen from outside, their
names start with that folder, as in "points/NAME/reconstruct".
"""

import hashlib
import json
import os
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from qcns.datasets.atomic import atomic_path
from qcns.datasets.checksums import file_digest

POINTS = "points"  # the folder under results/ that has one for each point
DigestOf = Callable[[str], str | None]  # today's digest of a stamp, by its name
Origin = frozenset[tuple[str, str]]  # the name and the digest of each stamp behind a file
# No config has this stamp, so whatever is made from an input without a receipt stays outdated.
_UNKNOWN_ORIGIN: Origin = frozenset([("an input without a receipt", "")])


def stamp_digest(text: str) -> str:
    """What a receipt records of the stamp that has this text."""
    return hashlib.sha256(text.encode()).hexdigest()


@dataclass(frozen=True)
class Receipts:
    """The receipts in the folder `settings`, which also holds the stamps."""

    settings: Path

    def write(self, result: str, origin: Origin) -> None:
        """Record that the file `result`, as it is now, was made with these stamps."""
        receipt = {"sha256": file_digest(Path(result)), "stamps": sorted(origin)}
        path, _ = self._locate(result)
        with atomic_path(path) as partial, partial.open("w", encoding="utf-8") as file:
            json.dump(receipt, file, indent=1)  # piece by piece, as a sweep's is long

    def origin(self, result: str) -> Origin | None:
        """The stamps behind a file, or None if it has no receipt or has changed since."""
        path, prefix = self._locate(result)
        try:
            receipt = json.loads(path.read_bytes())
            if receipt["sha256"] != file_digest(Path(result)):
                return None
            # The points of a sweep have most of their digests in common.
            return frozenset((prefix + name, sys.intern(x)) for name, x in receipt["stamps"])
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def origin_of_job(self, stamps: Iterable[Path], inputs: Iterable[str]) -> Origin:
        """A job's own `stamps`, and all those behind its `inputs`."""
        origin = {(path.stem, file_digest(path)) for path in stamps}
        for path in inputs:
            origin |= self.origin(path) or _UNKNOWN_ORIGIN
        return frozenset(origin)

    def origin_from_notes(self, notes: Iterable[Path]) -> Origin:
        """What a receipt records of those `notes` that exist, which are files under `settings`."""
        names = (note.relative_to(self.settings).as_posix() for note in notes if note.exists())
        return frozenset((name, file_digest(self.settings / name)) for name in names)

    def outdated(self, results: Iterable[str], digest_of: DigestOf) -> list[str]:
        """The files among `results` that exist, and were not made with today's stamps alone."""
        return [
            result
            for result in results
            if Path(result).exists() and not self._is_current(result, digest_of)
        ]

    def _is_current(self, result: str, digest_of: DigestOf) -> bool:
        origin = self.origin(result)
        if origin is None:
            return False
        others = {(name, digest) for name, digest in origin if digest_of(name) != digest}
        return others == self.origin_from_notes(self.settings / name for name, _ in others)

    def _locate(self, result: str) -> tuple[Path, str]:
        """The path of a file's receipt, and what goes before the names of the stamps in it."""
        steps = Path(os.path.relpath(result, self.settings.parent)).parts
        prefix = ""
        if steps[0] == POINTS and len(steps) > 2:
            prefix = f"{POINTS}/{steps[1]}/"
            steps = steps[2:]
        # A workflow that imports a rule may put its output outside results/.
        inside = "/".join("_" if step == ".." else step for step in steps)
        settings = self.settings.parent / prefix / self.settings.name
        return settings / "receipts" / f"{inside}.json", prefix
