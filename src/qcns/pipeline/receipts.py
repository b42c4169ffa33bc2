"""Receipts: what each result of the workflow was made from.

A job leaves a receipt for each file that it writes, under results/settings/receipts. It holds the
file's checksum, and the stamps of that job and of every job before it. So a result can be judged
alone, by its content. File dates and Snakemake's own records play no part, because a restored
backup or an interrupted run leaves those at odds with the files.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from qcns.datasets.atomic import write_text
from qcns.datasets.checksums import file_digest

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
        write_text(self._path(result), json.dumps(receipt, indent=1) + "\n")

    def origin(self, result: str) -> Origin | None:
        """The stamps behind a file, or None if it has no receipt or has changed since."""
        try:
            receipt = json.loads(self._path(result).read_bytes())
            if receipt["sha256"] != file_digest(Path(result)):
                return None
            return frozenset((name, digest) for name, digest in receipt["stamps"])
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def origin_of_job(self, stamps: Iterable[Path], inputs: Iterable[str]) -> Origin:
        """A job's own `stamps`, and all those behind its `inputs`."""
        origin = frozenset((path.stem, file_digest(path)) for path in stamps)
        for path in inputs:
            origin |= self.origin(path) or _UNKNOWN_ORIGIN
        return origin

    def origin_from_notes(self, notes: Iterable[Path]) -> Origin:
        """What a receipt records of those `notes` that exist, which are files under `settings`."""
        names = (note.relative_to(self.settings).as_posix() for note in notes if note.exists())
        return frozenset((name, file_digest(self.settings / name)) for name in names)

    def outdated(self, results: Iterable[str], digests: Mapping[str, str]) -> list[str]:
        """The files among `results` that exist, and were not made with today's stamps alone.

        `digests` gives the digest of each of today's stamps, by its name.
        """
        return [
            result
            for result in results
            if Path(result).exists() and not self._is_current(result, digests)
        ]

    def _is_current(self, result: str, digests: Mapping[str, str]) -> bool:
        origin = self.origin(result)
        if origin is None:
            return False
        others = {(name, digest) for name, digest in origin if digests.get(name) != digest}
        return others == self.origin_from_notes(self.settings / name for name, _ in others)

    def _path(self, result: str) -> Path:
        steps = Path(os.path.relpath(result, self.settings.parent)).parts
        # A workflow that imports a rule may put its output outside results/.
        inside = "/".join("_" if step == ".." else step for step in steps)
        return self.settings / "receipts" / f"{inside}.json"
