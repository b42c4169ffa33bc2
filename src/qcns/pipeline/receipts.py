"""Receipts: small files that record what each result was made from, to tell if it is outdated.

A job leaves a receipt for each file that it writes, under results/settings/receipts. It holds the
file's checksum, and a checksum of the config values and the code of that job and of every job
before it. So a result can be judged by its content alone. File dates and Snakemake's own records
play no part, because a restored backup or an interrupted run leaves those at odds with the files.

Each run of a parameter sweep keeps its receipts in its own folder. Seen from outside, the names in
them start with that folder, as in "points/NAME/reconstruct".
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
DigestOf = Callable[[str], str | None]  # the digest that a stamp should have, by its name
Origin = frozenset[tuple[str, str]]  # the name and the digest of each stamp behind a file
# No config has this stamp, so whatever is made from an input without a receipt stays outdated.
_UNKNOWN_ORIGIN: Origin = frozenset([("an input without a receipt", "")])


def stamp_digest(text: str) -> str:
    """The SHA-256 checksum of the `text` of a stamp.

    A stamp is a small file with the config keys and the code checksum of one step of the workflow.
    """
    return hashlib.sha256(text.encode()).hexdigest()


@dataclass(frozen=True)
class Receipts:
    """Writes and reads receipts, which record the config and the code that made each result.

    The receipts lie in the folder `settings`. So do the stamps that they name, which are small
    files with the config keys and the code checksum of one step of the workflow.
    """

    settings: Path

    def write(self, result: str, origin: Origin) -> None:
        """Record the checksum of the file `result` and what it was made from, in a JSON file.

        `origin` has a name and a checksum for the config and the code of each workflow step that
        led to the file. A later run reads this record to tell whether the result is outdated.
        """
        receipt = {"sha256": file_digest(Path(result)), "stamps": sorted(origin)}
        path, _ = self._locate(result)
        with atomic_path(path) as partial, partial.open("w", encoding="utf-8") as file:
            json.dump(receipt, file, indent=1)  # piece by piece, as a sweep's is long

    def origin(self, result: str) -> Origin | None:
        """Return which config and code made the file `result`, from the record that its job left.

        The result has a pair for each workflow step that led to the file: its name, and a checksum
        of its config values and code. Return None if there is no record, or the file has changed
        since.
        """
        path, prefix = self._locate(result)
        try:
            receipt = json.loads(path.read_bytes())
            if receipt["sha256"] != file_digest(Path(result)):
                return None
            # The points of a sweep have most digests in common, so interning saves memory.
            stamps = receipt["stamps"]
            return frozenset((prefix + name, sys.intern(digest)) for name, digest in stamps)
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def origin_of_job(self, stamps: Iterable[Path], inputs: Iterable[str]) -> Origin:
        """Return what a job's outputs are made from, as the names and checksums of stamps.

        A stamp is a small file that records the config and the code of one step of the workflow.
        The result has the job's own `stamps`, and those that made each of the files in `inputs`.
        """
        origin = {(path.stem, file_digest(path)) for path in stamps}
        for path in inputs:
            origin |= self.origin(path) or _UNKNOWN_ORIGIN
        return frozenset(origin)

    def origin_from_notes(self, notes: Iterable[Path]) -> Origin:
        """Return the name and the checksum of each file in `notes` that exists.

        These are extra files that a job writes under results/settings. The pairs are recorded with
        the job's outputs, which count as outdated once such a file is changed or deleted.
        """
        origin = set()
        for note in notes:
            if note.exists():
                name = note.relative_to(self.settings).as_posix()
                origin.add((name, file_digest(note)))
        return frozenset(origin)

    def outdated(self, results: Iterable[str], digest_of: DigestOf) -> list[str]:
        """The files among `results` that exist, but were not made with the present config and code.

        A stamp is the record of one step's config and code. `digest_of(name)` gives the checksum
        that the stamp with this name should have at present.
        """
        return [
            result
            for result in results
            if Path(result).exists() and not self._is_current(result, digest_of)
        ]

    def _is_current(self, result: str, digest_of: DigestOf) -> bool:
        """Whether the file `result` was made with the present config and code.

        Its job recorded a checksum of the config and the code of each workflow step that led to it.
        Each must equal `digest_of(name)`, the present checksum for the step of that name. Any extra
        file that the job recorded must be unchanged too.
        """
        origin = self.origin(result)
        if origin is None:
            return False
        unmatched = {(name, digest) for name, digest in origin if digest_of(name) != digest}
        possible_notes = [self.settings / name for name, _ in unmatched]
        return unmatched == self.origin_from_notes(possible_notes)

    def _locate(self, result: str) -> tuple[Path, str]:
        """Return the path of the JSON file that records how `result` was made, and a prefix.

        The record lists workflow steps by name, and the prefix makes those names unique among runs.
        It is "points/NAME/" for a result from one run of a parameter sweep, and is otherwise empty.
        """
        results_folder = self.settings.parent
        parts = Path(os.path.relpath(result, results_folder)).parts
        prefix = ""
        if parts[0] == POINTS and len(parts) > 2:
            prefix = f"{POINTS}/{parts[1]}/"
            parts = parts[2:]
        # A workflow that imports a rule may put its output outside results/.
        name = "/".join("_" if part == ".." else part for part in parts)
        settings_folder = results_folder / prefix / self.settings.name
        return settings_folder / "receipts" / f"{name}.json", prefix
