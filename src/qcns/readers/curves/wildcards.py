"""Wildcards: `{name}` in a path or in a column's name matches any text, and becomes a column."""

import glob
import os
import re
from pathlib import Path
from typing import Any

from qcns.errors import InputError

# As in Snakemake, `{name,regex}` narrows what a wildcard matches. The regex may count, as in \d{2}.
WILDCARD = re.compile(r"\{(\w+)(?:,((?:[^{}]|\{\d+(?:,\d*)?\})+))?\}")


def has_wildcard(text: str) -> bool:
    return bool(WILDCARD.search(text))


def pattern_of(text: str) -> re.Pattern[str]:
    """The regular expression of a text with wildcards. One that is used twice must match alike."""
    parts = []
    seen = set()
    end = 0
    for found in WILDCARD.finditer(text):
        name, narrowed = found.groups()
        parts.append(re.escape(text[end : found.start()]))
        parts.append(f"(?P={name})" if name in seen else f"(?P<{name}>{narrowed or '.+'})")
        seen.add(name)
        end = found.end()
    parts.append(re.escape(text[end:]))
    try:
        return re.compile("".join(parts))
    except re.error:
        raise InputError(f"{text}: has a broken wildcard. Write it like {{pulses}}.") from None


def matching_files(path: str | os.PathLike[str]) -> list[tuple[Path, dict[str, str]]]:
    """The files that a path names, in natural order, each with the values of its wildcards."""
    text = Path(path).as_posix()
    if not has_wildcard(text) or os.path.exists(text):  # noqa: PTH110, which never raises
        return [(Path(path), {})]
    pattern = pattern_of(text)
    between_wildcards = WILDCARD.split(text)[:: WILDCARD.groups + 1]
    candidates = glob.glob("*".join(map(glob.escape, between_wildcards)))  # noqa: PTH207, absolute
    names = sorted((Path(name).as_posix() for name in candidates), key=natural)
    matches = [match for match in map(pattern.fullmatch, names) if match]
    if not matches:
        raise InputError(f"{path}: no file matches this pattern. Check the path.")
    return [(Path(match[0]), match.groupdict()) for match in matches]


def natural(text: str) -> list[Any]:
    """A key that sorts q2 before q10."""
    pieces: list[Any] = re.split(r"(\d{1,18})", text)
    pieces[1::2] = map(int, pieces[1::2])
    return pieces
