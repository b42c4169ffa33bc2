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
    """Whether a path or a column's name has a wildcard such as `{pulses}`."""
    return bool(WILDCARD.search(text))


def pattern_of(text: str) -> re.Pattern[str]:
    """Compile a text with wildcards, such as "cpmg_{pulses}.csv", to a regular expression.

    Each wildcard is a named group. One that is used twice must match the same text both times.
    """
    parts = []
    seen = set()
    end = 0
    for wildcard in WILDCARD.finditer(text):
        name, narrowed = wildcard.groups()
        parts.append(re.escape(text[end : wildcard.start()]))
        parts.append(f"(?P={name})" if name in seen else f"(?P<{name}>{narrowed or '.+'})")
        seen.add(name)
        end = wildcard.end()
    parts.append(re.escape(text[end:]))
    try:
        return re.compile("".join(parts))
    except re.error:
        raise InputError(
            f"{text}: has a broken wildcard. A wildcard is a name in braces, such as {{pulses}}, "
            "that matches any text in the name of a file or a column. Start the name with a "
            "letter. If a comma follows the name, as in {pulses,[0-9]+}, the rest must be a valid "
            "regular expression."
        ) from None


def matching_files(path: str | os.PathLike[str]) -> list[tuple[Path, dict[str, str]]]:
    """List the files that match a path with wildcards, each with the texts that those matched.

    For example, `t1_{qubit}.csv` may give (t1_q2.csv, {"qubit": "q2"}). The files are in natural
    order, with q2 before q10. A path with no wildcard gives just itself.
    """
    text = Path(path).as_posix()
    if not has_wildcard(text) or os.path.exists(text):  # noqa: PTH110, which never raises
        return [(Path(path), {})]
    pattern = pattern_of(text)
    # After each piece of plain text, `split` also gives the groups of the wildcard that follows.
    between_wildcards = WILDCARD.split(text)[:: WILDCARD.groups + 1]
    candidates = glob.glob("*".join(map(glob.escape, between_wildcards)))  # noqa: PTH207, absolute
    names = sorted((Path(name).as_posix() for name in candidates), key=natural)
    matches = [match for match in map(pattern.fullmatch, names) if match]
    if not matches:
        raise InputError(
            f"{path}: no file matches this pattern, in which a name in braces stands for any text. "
            "Check the folder and the spelling of the rest of the path."
        )
    return [(Path(match[0]), match.groupdict()) for match in matches]


def natural(text: str) -> list[Any]:
    """A sort key that compares the numbers in a text by their values, so that q2 is before q10."""
    pieces: list[Any] = re.split(r"(\d{1,18})", text)
    pieces[1::2] = map(int, pieces[1::2])
    return pieces
