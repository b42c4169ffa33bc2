"""What an export may replace: only what qcns wrote, and nothing that counts depend on."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from qcns.errors import InputError

MANIFEST, TABLE, SHEET = "manifest.json", "waveforms.nc", "counts.csv"
JOURNAL = ".unfinished-export"  # the names of the files, while an export moves them into place
_NEVER_COUNTS = {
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
_BLANK_SHEET = (
    rb"probe,axis,shots,survived(\r?\n-?\d+,[xyz],,)*\s*"
    rb"|probe,axis,sign,delay_s,shots,survived,export(\r?\n[\w-]+,[xyz],[+-],[\de.+-]*,\d*,,\w+)*\s*"
    rb"|probe,axis,sign,delay_s,shots,survived,export,measure,passes"
    rb"(\r?\n[\w-]+,[xyz],[+-],[\de.+-]*,\d*,,\w+,[xyz],\d+)*\s*"
)


def files_of(manifest: dict[str, Any]) -> list[str]:
    """The names of all the files of the export that has this manifest."""
    entries = manifest["probes"] + manifest.get("programs", [])
    return [x for entry in entries for x in (entry["file"], *entry.get("waves", []))] + [
        MANIFEST,
        TABLE,
        SHEET,
    ]


def earlier_export(folder: Path, sources: Sequence[Path], names: set[str]) -> list[Path]:
    """The files of an export in `folder`, which one with these file `names` replaces."""
    ours = set()
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        ours = set(files_of(json.loads((folder / MANIFEST).read_bytes())))
    with suppress(OSError, ValueError, TypeError):
        ours |= set(json.loads((folder / JOURNAL).read_bytes()))
    present = sorted([*folder.glob("*"), *folder.glob("programs/*")])
    for path in present:
        name = path.relative_to(folder).as_posix()
        is_source = any(path.exists() and path.samefile(source) for source in sources)
        if name in names | ours and is_source:
            problem = "is the table being exported, and would be overwritten"
        elif name in names - ours:
            problem = "is not from an export, and would be overwritten"
        elif name == SHEET and not is_blank_sheet(path.read_bytes()):
            problem = "has been filled in, and would be overwritten"
        elif ours and name not in ours and not is_source and _may_be_counts(path):
            problem = f"may hold counts of the {TABLE} beside it, which would be overwritten"
        else:
            continue
        raise InputError(f"{path}: {problem}. Choose another --out.")
    return [path for path in present if path.relative_to(folder).as_posix() in ours]


def is_blank_sheet(content: bytes) -> bool:
    return bool(re.fullmatch(_BLANK_SHEET, content))


def _may_be_counts(path: Path) -> bool:
    if path.name.startswith(".") or path.name == "programs" or path.suffix.lower() in _NEVER_COUNTS:
        return False
    return path.suffix.lower() != ".txt" or bool(
        re.search(rb"\d[\s\0,;]+[\dxyz]", path.read_bytes())
    )
