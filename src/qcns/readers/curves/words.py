"""Parse the `key=value` arguments after a file's name, which say what its columns hold.

qcns calls each such argument a word. Its key is one of qcns's columns for decay curves, with an
optional unit. Its value is the file's name for that column, or the column's number from 1, as in
`duration_us=x0`. A few words give a constant instead, as `pulses=8` does.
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
    """One `key=value` argument after a file's name, which says what one of its columns holds.

    In `duration_us=x0`, `unit` is "us" and `value` is "x0". `unit` is "" if the key has none.
    `typed` is the value as the user gave it, before qcns replaced `value` by the exact header of
    the column.
    """

    unit: str
    value: str
    typed: str


@dataclass(frozen=True)
class Wanted:
    """What the user says that a file of decay curves holds, in arguments such as `duration_us=x0`.

    `words` maps each argument's key without its unit, such as "duration", to the parsed argument.
    `labels` are further columns, which the user names in `--select` or `--by`.
    """

    words: Mapping[str, Word] = field(default_factory=dict)
    labels: tuple[str, ...] = ()

    @classmethod
    def of(cls, given: Mapping[str, Any], source: str, labels: tuple[str, ...]) -> Self:
        """Parse and check the arguments `given` after a file's name, like {"duration_us": "x0"}.

        `source` is what error messages call the file. `labels` are the columns that the user names
        in `--select` or `--by`.
        """
        words: dict[str, Word] = {}
        for key, value in given.items():
            name, unit = _name_and_unit(str(key), source)
            if name in words:
                raise InputError(
                    f"{source}: the arguments after the file's name give '{name}' twice, perhaps "
                    "with different units or capitals. Keep only one of the two key=value "
                    "arguments."
                )
            text = str(value).strip()
            words[name] = Word(unit, value=text, typed=text)
        wanted = cls(words, tuple(map(column_name, labels)))
        _check_values(wanted, source)
        return wanted

    @property
    def constants(self) -> dict[str, str]:
        """The user's arguments that give a constant and name no column, as in {"pulses": "8"}."""
        return {
            name: word.value.lower()
            for name, word in self.words.items()
            if _gives_value(name, word.value)
        }

    @property
    def columns(self) -> dict[str, Word]:
        """The user's arguments that name a column of the file, like `signal=y0`, by their keys."""
        return {name: word for name, word in self.words.items() if name not in self.constants}

    @property
    def patterns(self) -> dict[str, str]:
        """The user's arguments that name columns by a wildcard, as in {"signal": "n{pulses}"}."""
        return {name: word.value for name, word in self.columns.items() if has_wildcard(word.value)}

    def naming(self, **values: str) -> Self:
        """Return a copy of the user's `key=value` arguments, with some added or changed.

        For example, naming(signal="y0") sets `signal=y0`. A changed argument keeps its unit. These
        arguments follow a data file's name, and say what its columns hold.
        """
        words = dict(self.words)
        for name, value in values.items():
            if name in words:
                words[name] = words[name]._replace(value=value)
            else:
                words[name] = Word(unit="", value=value, typed=value)
        return replace(self, words=words)

    def without(self, name: str) -> Self:
        """Return a copy of the user's `key=value` arguments, without that of the key `name`."""
        return replace(self, words={key: word for key, word in self.words.items() if key != name})

    def names_any(self, names: tuple[str, ...]) -> bool:
        """Whether the user gave a `key=value` argument whose key, like "signal", is in `names`."""
        return any(name in self.words for name in names)

    def written(self, name: str) -> str:
        """The user's argument with the key `name`, as a text for a message: "duration_us=x0"."""
        unit, _, value = self.words[name]
        key = name.upper() if name in ("i", "q") else name
        return f"{key}_{unit}={value[:40]}" if unit else f"{key}={value[:40]}"

    def marks_header(self, name: str) -> bool:
        """Whether a cell with the text `name` shows that its row is the header of a table.

        It does if it is a usual name for the times, or names a column that the user has asked for.
        """
        values = [word.value for word in self.columns.values()]
        named = [column_name(value) for value in values if not value.isdecimal()]
        return name in named or is_own_time(name)


def is_word(name: str) -> bool:
    """Whether a column's name, such as `pulses` or `duration_us`, has a meaning for qcns."""
    return bool(_KNOWN.fullmatch(column_name(name)))


def is_own_time(name: str) -> bool:
    """Whether a column's name, such as `duration_us` or `tau`, says that it holds the times."""
    return bool(re.fullmatch(rf"({'|'.join(TIMES)}|tau|τ)(?!_units?$)(_.*)?", name))


def is_own_reading(name: str) -> bool:
    """Whether a column's name, such as `coherence` or `signal`, says that it holds the readings."""
    return any(re.fullmatch(pattern, name) for kind in OWN_READINGS for pattern in kind)


def says_repeats(name: str) -> bool:
    """Whether a column's name leaves no doubt that it numbers the repeats of one measurement."""
    return bool(_SAYS_REPEATS.fullmatch(name))


def _name_and_unit(key: str, source: str) -> tuple[str, str]:
    """Split the key of a user's argument, such as "duration_us", into its name and its unit.

    An unknown key raises an InputError.
    """
    match = re.fullmatch(rf"({'|'.join(WORDS)})(?:_(\w+))?", key.lower())
    if match:
        name, unit = match.groups(default="")
        if not unit or _takes_unit(name, unit):
            return name, unit
    raise InputError(
        f"{source}: the key=value arguments after the file's name say what its columns hold, as in "
        f"signal=y0. As such a key, the word '{key}' is unknown; {suggestion(key, WORDS)}"
    )


def _takes_unit(name: str, unit: str) -> bool:
    """Whether a user's argument may have the key `name` with this `unit`, as in magnitude_db."""
    if name in ("coherence", "probability", "stderr"):
        return says_percent(unit)
    if name == "magnitude":
        return unit in ("db", "dbm")
    return name in (*TIMES, "t1", "phase")


def _gives_value(name: str, value: str) -> bool:
    """Whether a user's argument `name=value` gives a constant, like `pulses=8`, not a column."""
    if name == "pulses":
        return value.isdecimal()
    if name == "sequence":
        return value.lower() in SEQUENCES
    return name in ("references", "time_axis", "rows")


def _check_values(wanted: Wanted, source: str) -> None:
    """Raise an InputError for invalid arguments after a file's name.

    `rows` must be "repeats", and `time_axis` must be the number of an axis. `magnitude` and `phase`
    must come together, and with no other argument that names the readings.
    """
    if wanted.constants.get("rows", "repeats") != "repeats":
        raise InputError(
            f"{source}: the argument rows can only be rows=repeats, which averages the rows of a "
            "matrix as repeats of one curve. To choose one row, give its index after the array's "
            "name, as in 'signal=y[0]'."
        )
    if not re.fullmatch(r"-?\d", wanted.constants.get("time_axis", "0")):
        raise InputError(
            f"{source}: time_axis must be the number of an axis, from 0. After the file's name, "
            "write time_axis=1 if each row of the matrix is a curve, or time_axis=0 if each "
            "column is."
        )
    if sum(name in wanted.words for name in POLAR) == 1:
        raise InputError(
            f"{source}: the arguments magnitude=COLUMN and phase=COLUMN go together, but only one "
            "follows the file's name. Give both or, if the file has only one of them, give that "
            "as signal=COLUMN."
        )
    if wanted.names_any(POLAR) and wanted.names_any(READINGS):
        raise InputError(
            f"{source}: the arguments after the file's name give the readings twice: as magnitude "
            "and phase, and in another argument such as signal=COLUMN. Keep one of the two."
        )
