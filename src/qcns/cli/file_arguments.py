"""Reading the file names on a command line: outputs, measured counts, and tables of spectra."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from qcns.errors import InputError

_LONGEST_NAME = 230  # bytes, which leaves room in 255 for the name of a file while it is written


def output_paths(out: Path, suffix: str, *other_suffixes: str) -> list[Path]:
    """The files that a command writes: `out`, and one beside it for each of `other_suffixes`.

    `out` is the value of `--out`, and is refused unless it ends in `suffix`.
    """
    given_suffix = ".yaml" if out.suffix == ".yml" else out.suffix
    if given_suffix != suffix or os.path.isdir(out):  # noqa: PTH112 (Path.is_dir may raise)
        raise InputError(f"{out}: --out must be a file whose name ends in {suffix}.")
    if len(os.fsencode(out.name)) > _LONGEST_NAME:
        raise InputError(f"--out: the name has over {_LONGEST_NAME} characters. Shorten it.")
    others = [out.with_suffix(other) for other in other_suffixes]
    return [out, *others]


def measurement_entries(measurements: Sequence[Sequence[str]]) -> list[dict[str, str]]:
    """Turn the values of each `--measurements` into entries like {"file": …, "sequence": "t1"}.

    The values are files' names, and KEY=VALUE arguments that say what the files hold. A shell's
    wildcard may give one flag several files. Each of them then gets all the KEY=VALUE arguments of
    that flag.
    """
    entries = []
    for first_file, *arguments in measurements:
        files = [first_file]
        words: dict[str, str] = {}
        for argument in arguments:
            if not _is_word(argument):
                files.append(argument)
                continue
            key, value = argument.split("=", 1)
            if key in words:
                raise InputError(
                    f"{first_file}: the word {key}= is given twice after this file's name in "
                    "--measurements. Keep only one of the two values."
                )
            words[key] = value
        entries += [{**words, "file": file} for file in files]
    return entries


def _is_word(argument: str) -> bool:
    """Whether a value of `--measurements` is a KEY=VALUE, such as sequence=t1, and not a file."""
    looks_like_word = re.match(r"\w+=", argument) is not None
    return looks_like_word and not os.path.isfile(argument)  # noqa: PTH113 (Path.is_file may raise)


def table_component(arguments: Sequence[str]) -> dict[str, str]:
    """Turn the values of one `--table FILE KEY=VALUE …` into a mapping that describes a noise.

    The file lists noise levels by frequency, as from a spectrum analyser, and the keys say how to
    read it. The result is like {"model": "table", "file": "am.csv", "convention": "dBc/Hz"}.
    """
    file, *pairs = arguments
    component = {"model": "table", "file": file}
    for pair in pairs:
        key, equals_sign, value = pair.partition("=")
        if not equals_sign:
            raise InputError(
                f"--table: takes a file, and then keys like convention=dBc/Hz, not {pair}. Write "
                "each value after the file's name as KEY=VALUE."
            )
        component[key] = value
    return component
