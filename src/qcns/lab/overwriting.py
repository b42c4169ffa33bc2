"""Which files an export may replace: only those of an earlier export, and no measured counts.

Nor may it replace the waveforms with which counts in the folder may have been measured.
"""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from qcns.errors import InputError

MANIFEST = "manifest.json"
TABLE = "waveforms.nc"
SHEET = "counts.csv"
JOURNAL = ".unfinished-export"  # the names of the files, while an export moves them into place
_SUFFIXES_WITHOUT_COUNTS = {
    ".md",
    ".png",
    ".pdf",
    ".svg",
    ".py",
    ".yaml",
    ".yml",
    ".seqc",
    ".qasm",
    ".sh",
    ".log",
}
# Each layout of the sheet, as an export writes it: the header, and rows with `survived` empty.
_BLANK_SHEETS = (
    # The plain sheet.
    rb"probe,axis,shots,survived(\r?\n-?\d+,[xyz],,)*\s*",
    # The sheet with reference rows.
    rb"probe,axis,sign,delay_s,shots,survived,export"
    rb"(\r?\n[\w-]+,[xyz],[+-],[\de.+-]*,\d*,,\w+)*\s*",
    # The sheet with the checks of the drive line.
    rb"probe,axis,sign,delay_s,shots,survived,export,measure,passes"
    rb"(\r?\n[\w-]+,[xyz],[+-],[\de.+-]*,\d*,,\w+,[xyz],\d+)*\s*",
)
# Two cells of a table: a digit, a separator, and a digit or an axis. UTF-16 adds the zero bytes.
_ADJACENT_CELLS = rb"\d[\s\0,;]+[\dxyz]"


def files_of(manifest: dict[str, Any]) -> list[str]:
    """The names of all the files that `qcns export` writes, from the contents of manifest.json."""
    names = []
    for entry in manifest["probes"] + manifest.get("programs", []):
        names.append(entry["file"])
        names.extend(entry.get("waves", []))
    return [*names, MANIFEST, TABLE, SHEET]


def earlier_export(folder: Path, sources: Sequence[Path], names: set[str]) -> list[Path]:
    """List the files in `folder` that an earlier `qcns export` wrote, and a new one may delete.

    `names` are the files that the new export will write, and `sources` are those that it reads.
    Raises an `InputError` if it would overwrite one of its sources, a file that no export wrote, a
    counts.csv that has been filled in, or waveforms with which counts in the folder may have been
    measured.
    """
    earlier_names = _names_from_earlier_export(folder)
    earlier_files = []
    for path in sorted([*folder.glob("*"), *folder.glob("programs/*")]):
        name = path.relative_to(folder).as_posix()
        is_source = any(path.exists() and path.samefile(source) for source in sources)
        is_in_new_export = name in names
        is_in_earlier_export = name in earlier_names
        if is_source and (is_in_new_export or is_in_earlier_export):
            raise _refusal(path, "is the table being exported, and would be overwritten")
        if is_in_new_export and not is_in_earlier_export:
            raise _refusal(path, "is not from an export, and would be overwritten")
        if name == SHEET and not is_blank_sheet(path.read_bytes()):
            raise _refusal(path, "has been filled in, and would be overwritten")
        if is_in_earlier_export:
            earlier_files.append(path)
        elif earlier_names and not is_source and _may_be_counts(path):
            raise _refusal(
                path, f"may hold counts of the {TABLE} beside it, which would be overwritten"
            )
    return earlier_files


def is_blank_sheet(content: bytes) -> bool:
    """Whether a file's bytes are a counts.csv as an export writes it, with no count filled in."""
    return any(re.fullmatch(layout, content) for layout in _BLANK_SHEETS)


def _names_from_earlier_export(folder: Path) -> set[str]:
    """The names of the files that an earlier `qcns export` wrote into `folder`.

    They come from its manifest.json, and from the hidden list that an interrupted export leaves. A
    list that is missing or damaged adds no names.
    """
    names = set()
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        manifest = json.loads((folder / MANIFEST).read_bytes())
        names |= set(files_of(manifest))
    with suppress(OSError, ValueError, TypeError):
        journal = json.loads((folder / JOURNAL).read_bytes())
        names |= set(journal)
    return names


def _refusal(path: Path, problem: str) -> InputError:
    """The error that says that `qcns export` will not write into a folder, to protect a file.

    `path` is that file, and `problem` says what would be lost, such as counts that were filled in.
    """
    return InputError(f"{path}: {problem}. Choose another --out.")


def _may_be_counts(path: Path) -> bool:
    """Whether a file might hold measured counts, by its name and, for a .txt file, its text."""
    suffix = path.suffix.lower()
    if path.name.startswith(".") or path.name == "programs" or suffix in _SUFFIXES_WITHOUT_COUNTS:
        return False
    if suffix == ".txt":
        return re.search(_ADJACENT_CELLS, path.read_bytes()) is not None
    return True
