"""The words after a file's name, which say what a file of decay curves holds.

A word is one of qcns's columns, with an optional unit, and then the file's name for that column or
its number from 1: `duration_us=x0`. A few words give a value instead, as `pulses=8` does.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from qcns.errors import InputError, suggestion
from qcns.filters.sequences import SEQUENCES
from qcns.readers.curves.wildcards import has_wildcard
from qcns.readers.sheets.layouts import ANALOG_NAMES, NAMES
from qcns.readers.tables.columns import column_name
from qcns.readers.tables.spellings import SECONDS, says_percent

TIMES = ("duration", "half_spacing", "spacing")
READINGS = ("coherence", "signal", "i", "q", "photons", "survived", "probability")
PAIRED_READINGS = ("opposite", "0", "1")  # each of which is only half of a reading
POLAR = ("magnitude", "phase")
_OTHER_COLUMNS = ("sequence", "pulses", "stderr", "shots", "sign", "t1", "references")
_COLUMNS = (*TIMES, *READINGS, *PAIRED_READINGS, *_OTHER_COLUMNS)
WORDS = (*_COLUMNS, *POLAR, "time_axis", "rows")

# The names under which a file's columns need no word, besides those of a sheet
OWN_NAMES = {
    "pulses": r"(?:n_?|num_|number_of_)?(?:pi_|π_)?pulses|n_?pi",
    **{name: rf"{name}(?!_units?$)(?:_\w+)?" for name in TIMES},
    "t1": rf"t1_{SECONDS}",
    "coherence": r"coherence(?:_percent|_pct)?",
    "stderr": rf"(?:coherence_)?(?:{NAMES['stderr']})",
}
# The names that make up each kind of reading. Of several kinds in one file, the first counts.
OWN_READINGS = (
    ("survived",),
    (OWN_NAMES["coherence"],),
    (NAMES["probability"],),
    (NAMES["0"], NAMES["1"]),
    (NAMES["outcome"],),
    (ANALOG_NAMES["i"], ANALOG_NAMES["q"]),
    (ANALOG_NAMES["signal"],),
    (ANALOG_NAMES["photons"],),
)
_KNOWN = re.compile(
    rf"({'|'.join(_COLUMNS)}|tau|τ|n_?pi|\w*pulses|units?|probe|outcome|counts?)(_.*)?"
)
_SAYS_REPEATS = re.compile(
    r"(repeat|repetition|rep|pass|shot|iteration|trial|average)s?(_(id|idx|index|no|nr|number))?"
)


class Word(NamedTuple):
    """The `unit` after a word's name, or "", and the `value` after its equals sign.

    `typed` is the value as the user gave it, before qcns replaced it by the column that it names.
    """

    unit: str
    value: str
    typed: str


@dataclass(frozen=True)
class Wanted:
    """The `words` of one file, by their names without a unit.

    `labels` are further columns that the user selects or groups by.
    """

    words: Mapping[str, Word] = field(default_factory=dict)
    labels: tuple[str, ...] = ()

    @classmethod
    def of(cls, given: Mapping[str, Any], source: str, labels: tuple[str, ...]) -> Self:
        """Check the words that the user has `given` for a `source`."""
        words: dict[str, Word] = {}
        for key, value in given.items():
            name, unit = _name_and_unit(str(key), source)
            if name in words:
                raise InputError(f"{source}: has the word '{name}' twice. Keep one.")
            words[name] = Word(unit, str(value).strip(), str(value).strip())
        wanted = cls(words, tuple(map(column_name, labels)))
        _check_values(wanted, source)
        return wanted

    @property
    def constants(self) -> dict[str, str]:
        """The words that give a value, and name no column."""
        return {
            name: word.value.lower()
            for name, word in self.words.items()
            if _gives_value(name, word.value)
        }

    @property
    def columns(self) -> dict[str, Word]:
        """The words that name a column."""
        return {name: word for name, word in self.words.items() if name not in self.constants}

    @property
    def patterns(self) -> dict[str, str]:
        """The values that have a wildcard, by their words."""
        return {name: word.value for name, word in self.columns.items() if has_wildcard(word.value)}

    def naming(self, **values: str) -> Self:
        """The words with these values. A word that is there already keeps its unit."""
        words = dict(self.words)
        for name, value in values.items():
            words[name] = words.get(name, Word("", value, value))._replace(value=value)
        return replace(self, words=words)

    def without(self, name: str) -> Self:
        return replace(self, words={key: x for key, x in self.words.items() if key != name})

    def names_any(self, names: tuple[str, ...]) -> bool:
        return any(name in self.words for name in names)

    def written(self, name: str) -> str:
        """A word as the user wrote it, for a message."""
        unit, _, value = self.words[name]
        key = name.upper() if name in ("i", "q") else name
        return f"{key}_{unit}={value[:40]}" if unit else f"{key}={value[:40]}"

    def marks_header(self, name: str) -> bool:
        """Whether a row with a cell of this name may be the header."""
        values = [word.value for word in self.columns.values()]
        named = [column_name(value) for value in values if not value.isdecimal()]
        return name in named or is_own_time(name)


def is_word(name: str) -> bool:
    """Whether a name is that of one of qcns's columns, with or without a unit."""
    return bool(_KNOWN.fullmatch(column_name(name)))


def is_own_time(name: str) -> bool:
    """Whether a column's name says that it holds the times."""
    return bool(re.fullmatch(rf"({'|'.join(TIMES)}|tau|τ)(?!_units?$)(_.*)?", name))


def is_own_reading(name: str) -> bool:
    """Whether a column's name says that it holds what was measured."""
    return any(re.fullmatch(pattern, name) for kind in OWN_READINGS for pattern in kind)


def says_repeats(name: str) -> bool:
    """Whether a column's name leaves no doubt that it numbers the repeats of one measurement."""
    return bool(_SAYS_REPEATS.fullmatch(name))


def _name_and_unit(key: str, source: str) -> tuple[str, str]:
    found = re.fullmatch(rf"({'|'.join(WORDS)})(?:_(\w+))?", key.lower())
    if not found or (found[2] and not _takes_unit(found[1], found[2])):
        raise InputError(f"{source}: the word '{key}' is unknown; {suggestion(key, WORDS)}")
    return found[1], found[2] or ""


def _takes_unit(name: str, unit: str) -> bool:
    if name in ("coherence", "probability", "stderr"):
        return says_percent(unit)
    if name == "magnitude":
        return unit in ("db", "dbm")
    return name in (*TIMES, "t1", "phase")


def _gives_value(name: str, value: str) -> bool:
    if name == "pulses":
        return value.isdecimal()
    if name == "sequence":
        return value.lower() in SEQUENCES
    return name in ("references", "time_axis", "rows")


def _check_values(wanted: Wanted, source: str) -> None:
    if wanted.constants.get("rows", "repeats") != "repeats":
        raise InputError(
            f"{source}: the word rows can only be rows=repeats. To choose a row of a matrix, give "
            "its index after the array's name, as in 'signal=y[0]'."
        )
    if not re.fullmatch(r"-?\d", wanted.constants.get("time_axis", "0")):
        raise InputError(f"{source}: time_axis must be the number of an axis, from 0.")
    if sum(name in wanted.words for name in POLAR) == 1:
        raise InputError(
            f"{source}: the words magnitude and phase go together. Give both or, if the file has "
            "only one of them, give that as signal."
        )
    if wanted.names_any(POLAR) and wanted.names_any(READINGS):
        raise InputError(
            f"{source}: magnitude and phase are a whole reading, and another word names one too. "
            "Keep one of the two."
        )
