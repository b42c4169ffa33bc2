"""The words that say what a file of decay curves holds, and the wildcards that gather files.

A word is one of qcns's columns, with an optional unit, and then the file's name for that column or
its number from 1: `duration_us=x0`. `{name}` in a path or in a column's name matches any text, and
becomes a column.
"""

import glob
import os
import re
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from qcns.datasets.netcdf import Contents, Variable
from qcns.errors import InputError, listed, suggestion
from qcns.filters.sequences import SEQUENCES
from qcns.readers.tables.columns import Table, column_name, text_column
from qcns.readers.tables.units import says_percent

TIMES = ("duration", "half_spacing", "spacing")
READINGS = (
    "coherence",
    "signal",
    "opposite",
    "i",
    "q",
    "photons",
    "survived",
    "probability",
    "0",
    "1",
)
WORDS = (*TIMES, *READINGS, "sequence", "pulses", "stderr", "shots", "sign", "t1", "references")
_WILDCARD = re.compile(r"\{(\w+)(?:,((?:[^{}]|\{\d+(?:,\d*)?\})+))?\}")
_KNOWN = re.compile(
    rf"({'|'.join(WORDS)}|tau|τ|n_?pi|\w*pulses|units?|probe|outcome|counts?)(_.*)?"
)
_TIME_UNIT = re.compile(r"(?:^|[\W_])([mµμunp]?s|(?:milli|micro|nano)?seconds)\W*$")


def pattern_of(text: str) -> re.Pattern[str]:
    """The regular expression of a text with wildcards, which may be narrowed: `{name,regex}`."""
    parts, seen, end = [], set[str](), 0
    for found in _WILDCARD.finditer(text):
        name = found[1]
        group = f"(?P={name})" if name in seen else f"(?P<{name}>{found[2] or '.+'})"
        parts += [re.escape(text[end : found.start()]), group]
        seen, end = seen | {name}, found.end()
    try:
        return re.compile("".join(parts) + re.escape(text[end:]))
    except re.error:
        raise InputError(f"{text}: has a broken wildcard. Write it like {{pulses}}.") from None


def matching_files(path: str | os.PathLike[str]) -> list[tuple[Path, dict[str, str]]]:
    """The files that a path names, in natural order, each with the values of its wildcards."""
    text = Path(path).as_posix()
    if not _WILDCARD.search(text) or os.path.exists(text):  # noqa: PTH110, which never raises
        return [(Path(path), {})]
    loose, pattern = "*".join(map(glob.escape, _WILDCARD.split(text)[::3])), pattern_of(text)
    names = (Path(name).as_posix() for name in glob.glob(loose))  # noqa: PTH207, as it is absolute
    found = sorted(filter(None, map(pattern.fullmatch, names)), key=lambda x: natural(x[0]))
    if not found:
        raise InputError(f"{path}: no file matches this pattern. Check the path.")
    return [(Path(match[0]), match.groupdict()) for match in found]


def is_word(name: str) -> bool:
    """Whether a name is that of one of qcns's columns, with or without a unit."""
    return bool(_KNOWN.fullmatch(column_name(name)))


def natural(text: str) -> list[Any]:
    """A key that sorts q2 before q10."""
    return [int(x) if n % 2 else x for n, x in enumerate(re.split(r"(\d{1,18})", text))]


@dataclass(frozen=True)
class Wanted:
    """The `words` of one file, by qcns's column: the stated unit, and the file's name or number.

    `labels` are further columns that the user selects or groups by.
    """

    words: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    labels: tuple[str, ...] = ()

    @classmethod
    def of(cls, given: Mapping[str, Any], source: str, labels: tuple[str, ...]) -> Self:
        words: dict[str, tuple[str, str]] = {}
        for key, value in given.items():
            found = re.fullmatch(rf"({'|'.join(WORDS)})(?:_(\w+))?", str(key).lower())
            if not found or (found[2] and not _takes_unit(found[1], found[2])):
                raise InputError(
                    f"{source}: the word '{key}' is unknown; {suggestion(str(key), WORDS)}"
                )
            if found[1] in words:
                raise InputError(f"{source}: has the word '{found[1]}' twice. Keep one.")
            words[found[1]] = found[2] or "", str(value).strip()
        return cls(words, tuple(map(column_name, labels)))

    @property
    def constants(self) -> dict[str, str]:
        """The words that give a value, and not a column."""
        return {
            word: value.lower()
            for word, (_, value) in self.words.items()
            if word == "references"
            or (word == "pulses" and value.isdecimal())
            or (word == "sequence" and value.lower() in SEQUENCES)
        }

    @property
    def columns(self) -> dict[str, tuple[str, str]]:
        return {word: x for word, x in self.words.items() if word not in self.constants}

    def marks_header(self, name: str) -> bool:
        """Whether a row with a cell of this name may be the header."""
        named = [column_name(x) for _, x in self.columns.values() if not x.isdecimal()]
        return name in named or bool(re.match(rf"({'|'.join(TIMES)}|tau|τ)(_|$)", name))

    def variables_of(self, contents: Contents) -> dict[str, Variable]:
        """The variables that the words or their own names ask for, with the dimensions' labels.

        A complex variable counts as two, `name.real` and `name.imag`.
        """
        every = dict(_real_variables(contents))
        names = {x for _, value in self.columns.values() for x in _named(value, list(every))}
        if any(value.isdecimal() for _, value in self.columns.values()):
            return every
        for word, (_, value) in self.columns.items():
            if not _named(value, list(every)):
                raise _no_such_column(contents.name, word, value, list(every))
        known = {x for x in every if is_word(x) or column_name(x) in self.labels}
        if not names and not any(map(self.marks_header, map(column_name, known))):
            raise InputError(advice(contents.name, list(every), "duration"))
        spanned = {d for x in names or known for d in every[x].dimensions}
        return {
            name: found
            for name, found in every.items()
            if name in names
            or ((name in known | spanned or not names) and spanned >= {*found.dimensions})
        }

    def applied(self, table: Table) -> Table:
        """The table with qcns's names for the words' columns, and with the words' values."""
        table, taken, headers = _stacked(table, self.columns), {}, {}
        for word, (unit, value) in self.columns.items():
            name = _column_called(table, word, value)
            taken[word], headers[word] = name, _header(word, unit, table.headers[name])
        # What a word names takes the place of any column that only looks like it.
        rivals = [*TIMES] * bool(set(taken) & set(TIMES)) + [*READINGS] * bool(
            set(taken) & set(READINGS)
        )
        rivals = [*(x for x in rivals if x not in ("0", "1", "opposite")), *self.words]
        looks_alike = re.compile(rf"({'|'.join(rivals)})(_.*)?")
        dropped = [
            x for x in table.cells if x in taken.values() or (rivals and looks_alike.fullmatch(x))
        ]
        columns = {word: table.cells[name].array for word, name in taken.items()}
        table = table.with_columns(**dict.fromkeys(dropped)).with_columns(**columns)
        return with_labels(replace(table, headers={**table.headers, **headers}), self.constants)


def with_labels(table: Table, labels: Mapping[str, str]) -> Table:
    """The table with a column for each label, which holds its one value."""
    codes = np.zeros(len(table), int)
    return table.with_columns(
        **{column_name(k): text_column([v], codes) for k, v in labels.items()}
    )


def advice(source: str, headers: list[str], lacking: str) -> str:
    """The refusal of a file in which something was not found, with the words that would find it."""
    unknown = [x for x in headers if not is_word(x)]
    name = unknown[0] if len(unknown) == 1 and re.fullmatch(r"\w+", unknown[0]) else "COLUMN"
    reading = f"coherence={name}, signal={name}, I=COLUMN Q=COLUMN, or survived=COLUMN shots=COLUMN"
    words = {
        "duration": "duration_us=COLUMN, or spacing_us=COLUMN for the time between two π pulses, "
        f"or half_spacing_us=COLUMN for half of that; and {reading}",
        "pulses": "pulses=8 or pulses=COLUMN, or sequence=t1, sequence=ramsey or sequence=echo",
        "reading": reading,
    }[lacking]
    forms = [re.sub(r"\d+", "{pulses}", _bare(x)) for x in unknown]
    if lacking == "pulses" and len(forms) > len(set(forms)):
        wide = shlex.quote(f"coherence={max(forms, key=forms.count)}")
        words = f"{wide} for a column of each number of pulses, or else {words}"
    return (
        f"{source}: qcns cannot tell which column holds the {lacking}. The columns are "
        f"{_numbered(headers)}. After the file's name, add words such as {words}. COLUMN is a name "
        "or a number. In Python or a config, give a mapping such as {file: echo.csv, signal: 2}."
    )


def _numbered(headers: list[str]) -> str:
    return listed((f"{n}: '{header[:40]}'" for n, header in enumerate(headers, 1)), 24)


def _takes_unit(word: str, unit: str) -> bool:
    return word in (*TIMES, "t1") or (
        word in ("coherence", "probability", "stderr") and says_percent(unit)
    )


def _real_variables(contents: Contents) -> Iterator[tuple[str, Variable]]:
    for name, found in contents.variables.items():
        if found.values.dtype.names == ("r", "i"):  # as h5py stores a complex number
            found = found._replace(values=found.values["r"] + 1j * found.values["i"])
        if found.values.dtype.kind == "c":
            yield f"{name}.real", found._replace(values=found.values.real)
            yield f"{name}.imag", found._replace(values=found.values.imag)
        elif found.values.size and found.values.dtype.kind != "V":
            yield name, found


def _named(value: str, headers: list[str]) -> list[str]:
    """The headers that a word's value names: as they stand, without their unit, or loosely."""
    if _WILDCARD.search(value):
        return [x for x in headers if pattern_of(value).fullmatch(_bare(x))]
    tests = (str, _bare, column_name, lambda x: column_name(_bare(x)))
    found = ([x for x in headers if test(x) == test(value)] for test in tests)
    return next(filter(None, found), [])


def _bare(header: str) -> str:
    return re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", header.lstrip("# "))


def _column_called(table: Table, word: str, value: str) -> str:
    """A name goes before a number, as the counts of two outcomes are often called 0 and 1."""
    names, headers = list(table.cells), [table.headers[name] for name in table.cells]
    if _WILDCARD.search(value):
        return f"stacked_{word}"
    if len(found := _named(value, headers)) == 1:
        return names[headers.index(found[0])]
    if value.isdecimal() and 0 < int(value[:9]) <= len(names):
        return names[int(value) - 1]
    raise _no_such_column(table.name, word, value, headers)


def _no_such_column(source: str, word: str, value: str, headers: list[str]) -> InputError:
    known = f" A sequence is one of {', '.join(SEQUENCES)}." * (word == "sequence")
    return InputError(
        f"{source}: no single column suits {word}={value[:40]}. Give the name or the number of one "
        f"of these: {_numbered(headers)}.{known}"
    )


def _header(word: str, unit: str, header: str) -> str:
    """A word's column under qcns's name, with the word's unit and the one in the file's header."""
    bracket = re.search(r"[(\[]([^()\[\]]*)[)\]]\s*$", header)
    own = bracket[1] if bracket else "%" * says_percent(header)
    if word in (*TIMES, "t1"):
        suffix = _TIME_UNIT.search(_bare(header))
        unit = unit or (suffix[1] if suffix and own else "")
        own = own if re.search(r"s\b|sec", own) or not unit else ""
        own = own or (suffix[1] if suffix else "")
    return word + f"_{unit}" * bool(unit) + f" ({own})" * bool(own)


def _stacked(table: Table, columns: Mapping[str, tuple[str, str]]) -> Table:
    """A wide table as a long one: the columns that match each wildcard word, one under another."""
    found: dict[tuple[tuple[str, str], ...], dict[str, str]] = {}
    wild = {word: value for word, (_, value) in columns.items() if _WILDCARD.search(value)}
    for word, value in wild.items():
        for name in table.cells:
            if match := pattern_of(value).fullmatch(_bare(table.headers[name])):
                found.setdefault(tuple(sorted(match.groupdict().items())), {})[word] = name
    if not wild:
        return table
    for word, value in wild.items():
        if not found or any(word not in names for names in found.values()):
            raise _no_such_column(table.name, word, value, list(table.headers.values()))
    stacks, labels = list(found.values()), [dict(key) for key in found]
    cells = {f"stacked_{w}": np.concatenate([table.words(x[w]) for x in stacks]) for w in wild}
    is_filled = np.any([words != "" for words in cells.values()], axis=0)
    cells |= {column_name(k): np.repeat([x[k] for x in labels], len(table)) for k in labels[0]}
    long = table.with_columns(**{name: None for x in stacks for name in x.values()})
    long = long.rows(np.tile(np.arange(len(table)), len(stacks)))
    long = long.with_columns(**{name: text_column(words) for name, words in cells.items()})
    headers = {f"stacked_{word}": table.headers[name] for word, name in stacks[0].items()}
    return replace(long, headers={**long.headers, **headers}).rows(is_filled)
