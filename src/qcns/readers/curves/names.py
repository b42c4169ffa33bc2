"""Find the column that a user's argument such as `signal=y0` names, or report that none fits."""

import re
import shlex
from collections.abc import Callable

from qcns.errors import InputError, listed
from qcns.filters.sequences import SEQUENCES
from qcns.readers.curves.wildcards import has_wildcard, pattern_of
from qcns.readers.curves.words import is_word
from qcns.readers.tables.columns import Table, column_name

_LAST_BRACKET = re.compile(r"\s*[(\[（][^()\[\]（）]*[)\]）]$")
_MOST_LISTED = 24  # columns in a message
_LONGEST_LISTED = 60  # characters of each
_MOST_DIGITS = 9  # of a column's number


def bare(header: str) -> str:
    """Strip a header of a leading "#", and of a unit in brackets at its end."""
    return _LAST_BRACKET.sub("", header.lstrip("# "))


def headers_named(value: str, headers: list[str]) -> list[str]:
    """The `headers` that match a name from the user, by the strictest comparison that finds any.

    The name `value` is compared with them exactly, then without units, and then without regard to
    case and punctuation. A name with a wildcard, such as `n{pulses}`, may match many: n4, n8…
    """
    if has_wildcard(value):
        return [header for header in headers if pattern_of(value).fullmatch(bare(header))]
    spellings: list[Callable[[str], str]] = [
        str,
        bare,
        column_name,
        lambda text: column_name(bare(text)),
    ]
    for spelling in spellings:
        matching = [header for header in headers if spelling(header) == spelling(value)]
        if matching:
            return matching
    return []


def header_numbered(value: str, headers: list[str]) -> str | None:
    """The header at the position that the text `value` gives, counted from 1, or else None."""
    if value.isdecimal() and len(value) <= _MOST_DIGITS and 0 < int(value) <= len(headers):
        return headers[int(value) - 1]
    return None


def no_such_column(source: str, word: str, value: str, headers: list[str]) -> InputError:
    """Return the InputError for an argument like `signal=y0` that names no column, or several.

    The user's argument is `word=value`, and `source` names the file. The message lists the file's
    `headers` to choose from.
    """
    message = (
        f"{source}: no single column suits {word}={value[:40]}: it matches either no column or "
        f"several. Give the name or the number of one of these: {_numbered(headers)}."
    )
    if word == "sequence":
        message += f" A sequence is one of {', '.join(SEQUENCES)}."
    return InputError(message)


def advice_for(table: Table, lacking: str) -> str:
    """The error message for a table in which the duration, pulses or reading was not found.

    `lacking` says which of the three. The message lists the columns as the file has them.
    """
    listed_headers = list(table.file_headers or table.headers.values())
    unnamed = [header for header in listed_headers if header in table.headers.values()]
    return advice(table.name, listed_headers, unnamed, lacking)


def advice(source: str, headers: list[str], unnamed: list[str], lacking: str) -> str:
    """Return the error message for a file in which qcns could not identify a required column.

    The message suggests arguments, such as `signal=COLUMN`, to add after the file's name. `lacking`
    is "duration", "pulses" or "reading". `unnamed` are the `headers` that the user has not named
    yet. `source` names the file.
    """
    unknown = [header for header in unnamed if not is_word(header)]
    if lacking == "pulses":
        words = _words_for_pulses(unknown)
    elif lacking == "reading":
        words = _words_for_reading(unknown)
    else:
        words = (
            "duration_us=COLUMN, or spacing_us=COLUMN for the time between two π pulses, or "
            f"half_spacing_us=COLUMN for half of that; and {_words_for_reading(unknown)}"
        )
    return (
        f"{source}: qcns cannot tell which column holds the {lacking}. The columns are "
        f"{_numbered(headers)}. After the file's name, add words such as {words}. COLUMN is a name "
        "or a number. In Python or a config, give a mapping such as {file: echo.csv, signal: 2}."
    )


def _words_for_reading(unknown: list[str]) -> str:
    """Return the part of an error message that shows how to name the column of the readings.

    It lists arguments such as `signal=COLUMN`. `unknown` are the headers that qcns does not
    recognise.
    """
    name = "COLUMN"
    if len(unknown) == 1 and re.fullmatch(r"\w+", unknown[0]):
        name = unknown[0]
    return (
        f"coherence={name}, signal={name}, I=COLUMN Q=COLUMN, magnitude=COLUMN phase=COLUMN, or "
        "survived=COLUMN shots=COLUMN"
    )


def _words_for_pulses(unknown: list[str]) -> str:
    """Return the part of an error message that shows how to give the number of π pulses.

    It lists arguments such as `pulses=8`. `unknown` are the headers that qcns does not recognise.
    """
    words = "pulses=8 or pulses=COLUMN, or sequence=t1, sequence=ramsey or sequence=echo"
    # Headers that differ only in a number, such as N=4 and N=8, may each hold one curve.
    forms = [re.sub(r"\d+", "{pulses}", bare(header)) for header in unknown]
    if len(forms) == len(set(forms)):
        return words
    wide = shlex.quote(f"coherence={max(forms, key=forms.count)}")
    return f"{wide} for a column of each number of pulses, or else {words}"


def _numbered(headers: list[str]) -> str:
    """List a file's headers with their numbers from 1, for an error message."""
    entries = (f"{n}: '{header[:_LONGEST_LISTED]}'" for n, header in enumerate(headers, 1))
    return listed(entries, _MOST_LISTED) or "none"
