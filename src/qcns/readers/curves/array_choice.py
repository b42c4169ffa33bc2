"""Choose the arrays of a file that its decay curves need. The other arrays are never read."""

import re
from dataclasses import dataclass, field
from typing import Self

from qcns.errors import InputError
from qcns.readers.arrays.axes import Grid
from qcns.readers.arrays.stored import ArrayFile, Stored
from qcns.readers.arrays.to_table import group_of, leaf_of
from qcns.readers.curves.array_names import arrays_of_word
from qcns.readers.curves.names import advice, bare
from qcns.readers.curves.words import (
    OWN_NAMES,
    OWN_READINGS,
    PAIRED_READINGS,
    POLAR,
    READINGS,
    TIMES,
    Wanted,
    is_own_reading,
    is_own_time,
    is_word,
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
    "t1": f"t1|{OWN_NAMES['t1']}",
    "sequence": "sequence",
    "sign": "sign",
    "opposite": "opposite",
    "": r"probe|(\w+_)?units?",
}
_EVERY_READING = (*READINGS, *PAIRED_READINGS, *POLAR)


@dataclass
class Choice:
    """The arrays to read from a file of decay curves, sorted by what they hold and keyed by path.

    `times` holds the times, and `readings` the measured values. `companions` say more about each
    reading, as its number of shots does, or are named in `--select` or `--by`. `others`, such as
    the names of qubits, are read only if their shapes fit the readings. `of_words` holds, for each
    of the user's arguments such as `signal=y0`, the arrays that it names.
    """

    of_words: dict[str, dict[str, Stored]]
    times: dict[str, Stored] = field(default_factory=dict)
    readings: dict[str, Stored] = field(default_factory=dict)
    companions: dict[str, Stored] = field(default_factory=dict)
    others: dict[str, Stored] = field(default_factory=dict)

    @classmethod
    def of(cls, file: ArrayFile, wanted: Wanted) -> Self:
        """Choose which arrays of a `file` of decay curves hold the times, readings and so on.

        The user's arguments in `wanted`, such as `signal=y0`, decide first, and then the arrays'
        own names. An InputError says which argument to add if no readings are found.
        """
        choice = cls(
            {name: arrays_of_word(file, name, word.value) for name, word in wanted.columns.items()}
        )
        for name, arrays in choice.of_words.items():
            if name in TIMES:
                choice.times |= arrays
            elif name in _EVERY_READING:
                choice.readings |= arrays
        choice._add_by_own_names(file, wanted)
        choice._add_labels(file, wanted)
        paths = list(file.arrays)
        named = choice.named
        unnamed = [path for path in paths if path not in named]
        if not choice.times and not choice.of_words:
            raise InputError(advice(file.name, paths, unnamed, "duration"))
        if not choice.readings:
            raise InputError(advice(file.name, paths, unnamed, "reading"))
        return choice

    @property
    def named(self) -> dict[str, Stored]:
        """Every array that the user has named in an argument such as `signal=y0`, by its path."""
        named: dict[str, Stored] = {}
        for arrays in self.of_words.values():
            named |= arrays
        return named

    def coordinates(self, file: ArrayFile, grid: Grid) -> dict[str, Stored]:
        """Return, by path, the arrays that a `file` gives as coordinates of its measured values.

        An example is the flux at each row of a matrix of decay curves. `grid` holds the axes of the
        measured values. Arrays whose names qcns knows, such as `duration`, are left out.
        """
        listed = [path for array in self.readings.values() for path in array.coordinates]
        coordinates = {}
        for path in (*grid.dimensions, *listed):
            if path not in file.arrays or _has_a_meaning(key_of(path)):
                continue
            dimensions = [key_of(dimension) for dimension in file.arrays[path].dimensions]
            if dimensions and all(map(says_repeats, dimensions)):
                continue  # it is logged once in each repeat, as a clock or a temperature is
            coordinates[path] = file.arrays[path]
        return coordinates

    def holds(self, path: str) -> bool:
        """Whether the array at `path` is among those chosen to be read from a file of curves."""
        parts = (self.named, self.times, self.readings, self.companions, self.others)
        return any(path in arrays for arrays in parts)

    def _nearby(self, file: ArrayFile) -> dict[str, list[str]]:
        """Find the arrays that the user did not name, in the same HDF5 groups as those named.

        The result maps each array's name, as a table's column, to its paths. The group of the
        readings is searched first, and the top of the file last.
        """
        # A word's wildcard may span many groups, and what lies in one is not true of the others.
        groups: list[str] = []
        for word in sorted(self.of_words, key=lambda name: name not in _EVERY_READING):
            own_groups = set(map(group_of, self.of_words[word]))
            if len(own_groups) == 1:
                groups += own_groups
        return neighbours(file, groups, list(self.named))

    def _add_by_own_names(self, file: ArrayFile, wanted: Wanted) -> None:
        """Choose further arrays of a `file` to read, by standard names like `duration` or `shots`.

        This fills in what the user's arguments in `wanted`, such as `signal=y0`, have left open.
        """
        nearby = self._nearby(file)
        if not self.times:
            for name in filter(is_own_time, nearby):
                self.times |= _only_array(file, name, nearby[name])
        if not wanted.names_any((*READINGS, *POLAR)):
            long_ones = [name for name, paths in nearby.items() if file.arrays[paths[0]].size > 1]
            readings, companions = _own_reading(long_ones, wanted)
            for name in readings:
                self.readings |= _only_array(file, name, nearby[name])
            for name in companions:
                self.companions |= _only_array(file, name, nearby[name])
        self._add_companions(file, wanted, nearby)

    def _add_companions(
        self, file: ArrayFile, wanted: Wanted, nearby: dict[str, list[str]]
    ) -> None:
        """Choose the arrays that say more about each reading, such as its shots or its qubit.

        They are recognised by their names. `nearby` maps the name of each candidate array to its
        paths in the `file`. `wanted` holds the user's arguments, such as `shots=n`, which take
        precedence.
        """
        patterns = [pattern for word, pattern in _COMPANIONS.items() if word not in wanted.columns]
        for name, paths in nearby.items():
            if self.holds(paths[0]) or is_own_time(name) or is_own_reading(name):
                continue
            # Beside arrays that needed words, one called sigma is more likely a pulse's width.
            is_trusted = is_word(name) or name.endswith(("unit", "units")) or not self.of_words
            if is_trusted and any(re.fullmatch(pattern, name) for pattern in patterns):
                self.companions |= _only_array(file, name, paths)
            elif names_a_qubit(name) or says_repeats(name) or not self.of_words:
                self.others[paths[0]] = file.arrays[paths[0]]

    def _add_labels(self, file: ArrayFile, wanted: Wanted) -> None:
        """Choose also to read the arrays of a `file` by which the user selects or groups curves.

        `wanted.labels` holds their names, as given in the options `--select` and `--by`.
        """
        nearby = self._nearby(file)
        for label in wanted.labels:
            paths = [path for path in file.arrays if label in (column_name(path), key_of(path))]
            if label in nearby:
                paths = nearby[label]
            if len(paths) == 1 and paths[0] not in self.named | self.times | self.readings:
                self.companions[paths[0]] = file.arrays[paths[0]]
                self.others.pop(paths[0], None)


def key_of(path: str) -> str:
    """The name of the table's column for the array at `path`, without its groups and its unit."""
    return column_name(bare(leaf_of(path)))


def neighbours(file: ArrayFile, groups: list[str], taken: list[str]) -> dict[str, list[str]]:
    """Index by name the arrays in some HDF5 `groups` of a `file`, and those at its top level.

    The result maps each name, such as "shots", to a list of paths. Paths in `taken` are skipped. If
    a name is in several groups, the earliest group wins. Only numbers of pulses are listed from
    every group, so that a conflict is noticed. A file with just one group is searched whole.
    """
    by_group: dict[str, list[str]] = {}
    for path in file.arrays:
        by_group.setdefault(group_of(path), []).append(path)
    searched = list(by_group)
    if len(by_group) > 1:
        searched = list(dict.fromkeys([*groups, ""]))
    paths_by_name: dict[str, list[str]] = {}
    for group in searched:
        in_group: dict[str, list[str]] = {}
        for path in by_group.get(group, []):
            if path not in taken:
                in_group.setdefault(key_of(path), []).append(path)
        for name, paths in in_group.items():
            if name not in paths_by_name:
                paths_by_name[name] = paths
            elif re.fullmatch(OWN_NAMES["pulses"], name):
                paths_by_name[name] += paths
    return paths_by_name


def _only_array(file: ArrayFile, name: str, paths: list[str]) -> dict[str, Stored]:
    """Return {path: array} for the one array of a `file` that has a `name` such as "shots".

    `paths` lists the arrays with that name. If there are several, an InputError is raised.
    """
    path, *rivals = paths
    if rivals:
        raise InputError(
            f"{file.name}: the arrays '{path}' and '{rivals[0]}' both look like '{name}', so qcns "
            "cannot tell which to use. After the file's name, add an argument that says what the "
            f"right array holds, such as pulses={path} or signal={path}."
        )
    return {path: file.arrays[path]}


def _own_reading(names: list[str], wanted: Wanted) -> tuple[list[str], list[str]]:
    """Pick the arrays whose `names` show that they hold the readings, such as "i" and "q".

    The result is two lists of names: the readings, and the arrays that must be read with them, such
    as the outcome of each count. Of several kinds of reading, counts or probabilities and a
    coherence go before an analog signal. If the user's arguments in `wanted` name the counts of one
    outcome, 0 or 1, only those of the other outcome are looked for.
    """

    def matching(pattern: str) -> list[str]:
        return [name for name in names if re.fullmatch(pattern, name)]

    if wanted.names_any(("0", "1")):
        other_outcomes = []
        for outcome in ("0", "1"):
            if outcome not in wanted.words:
                other_outcomes += matching(NAMES[outcome])
        return other_outcomes, []
    for patterns in OWN_READINGS:
        if not all(map(matching, patterns)):
            continue
        readings = [name for pattern in patterns for name in matching(pattern)]
        if readings == ["survived"]:
            return readings, matching(NAMES["probability"])
        if patterns == (NAMES["outcome"],) and matching(NAMES["count"]):
            return matching(NAMES["count"]), readings  # a count for each outcome
        return readings, []
    return [], []


def _has_a_meaning(name: str) -> bool:
    """Whether qcns gives a column of this name a role, such as the times, readings or shots."""
    patterns = (*NAMES.values(), *_COMPANIONS.values())
    if is_word(name) or is_own_reading(name):
        return True
    return any(re.fullmatch(pattern, name) for pattern in patterns)
