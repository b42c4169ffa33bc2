"""The arrays of a file that a decay curve needs. The others are never read."""

import re
from dataclasses import dataclass, field
from typing import Self

from qcns.errors import InputError
from qcns.readers.arrays.stored import ArrayFile, Stored
from qcns.readers.arrays.table import group_of, leaf_of
from qcns.readers.curves.array_names import arrays_of_word
from qcns.readers.curves.names import advice, bare
from qcns.readers.curves.words import (
    OWN_NAMES,
    PAIRED_READINGS,
    POLAR,
    READINGS,
    TIMES,
    Wanted,
    is_own_reading,
    is_own_time,
    says_repeats,
)
from qcns.readers.sheets.layouts import ANALOG_NAMES, NAMES
from qcns.readers.sheets.other_columns import names_a_qubit
from qcns.readers.tables.columns import column_name

# The names of the arrays that say more about each reading, by the word that would replace them
_COMPANIONS = {
    "pulses": OWN_NAMES["pulses"],
    "stderr": f"{OWN_NAMES['stderr']}|{ANALOG_NAMES['stderr']}",
    "shots": NAMES["shots"],
    "t1": OWN_NAMES["t1"],
    "sequence": "sequence",
    "sign": "sign",
    "opposite": "opposite",
    "": rf"probe|{NAMES['count']}|(\w+_)?units?",
}


@dataclass
class Choice:
    """The arrays to read, each by its path.

    `of_words` holds those of each word. `times` and `readings` hold those that a word or their own
    name gives that part. `companions` say more about each reading, or were asked for by `--select`
    or `--by`. `others` are taken only if no word names any array.
    """

    of_words: dict[str, dict[str, Stored]]
    times: dict[str, Stored] = field(default_factory=dict)
    readings: dict[str, Stored] = field(default_factory=dict)
    companions: dict[str, Stored] = field(default_factory=dict)
    others: dict[str, Stored] = field(default_factory=dict)

    @classmethod
    def of(cls, file: ArrayFile, wanted: Wanted) -> Self:
        """Choose among the arrays of a file, from their names alone."""
        choice = cls(
            {name: arrays_of_word(file, name, word.value) for name, word in wanted.columns.items()}
        )
        for name, arrays in choice.of_words.items():
            if name in TIMES:
                choice.times |= arrays
            elif name in (*READINGS, *PAIRED_READINGS, *POLAR):
                choice.readings |= arrays
        choice._add_by_own_names(file, wanted)
        choice._add_labels(file, wanted)
        if not choice.times and not choice.of_words:
            raise InputError(advice(file.name, list(file.arrays), "duration"))
        if not choice.readings:
            raise InputError(advice(file.name, list(file.arrays), "reading"))
        return choice

    @property
    def named(self) -> dict[str, Stored]:
        """Every array that a word names."""
        return {path: x for arrays in self.of_words.values() for path, x in arrays.items()}

    def _add_by_own_names(self, file: ArrayFile, wanted: Wanted) -> None:
        has_times = bool(self.times)
        has_readings = wanted.names_any((*READINGS, *POLAR))
        companions = [x for word, x in _COMPANIONS.items() if word not in wanted.columns]
        for name, path in neighbours(file, list(self.named)).items():
            array = file.arrays[path]
            if is_own_time(name):
                self.times |= {} if has_times else {path: array}
            elif is_own_reading(name):
                self.readings |= {} if has_readings else {path: array}
            elif any(re.fullmatch(pattern, name) for pattern in companions):
                self.companions[path] = array
            elif names_a_qubit(name) or says_repeats(name) or not self.of_words:
                self.others[path] = array

    def _add_labels(self, file: ArrayFile, wanted: Wanted) -> None:
        """Add the arrays that `--select` and `--by` name, in whatever group they are."""
        nearby = neighbours(file, list(self.named))
        for label in wanted.labels:
            paths = [path for path in file.arrays if label in (column_name(path), key_of(path))]
            if label in nearby:
                paths = [nearby[label]]
            if len(paths) == 1 and paths[0] not in self.named | self.times | self.readings:
                self.companions[paths[0]] = file.arrays[paths[0]]
                self.others.pop(paths[0], None)


def key_of(path: str) -> str:
    """The name of the column that an array makes: its own, without its groups and its unit."""
    return column_name(bare(leaf_of(path)))


def neighbours(file: ArrayFile, named: list[str]) -> dict[str, str]:
    """The paths of the arrays that count by their own names, by those names.

    They lie at the top of the file, in the group of an array that is `named`, or in a file's only
    group. Of two with one name, that in a group counts.
    """
    groups = {group_of(path) for path in file.arrays}
    if len(groups) > 1:
        groups = {""} | {group_of(path) for path in named}
    paths = [path for path in file.arrays if group_of(path) in groups and path not in named]
    return {key_of(path): path for path in sorted(paths, key=lambda x: bool(group_of(x)))}
