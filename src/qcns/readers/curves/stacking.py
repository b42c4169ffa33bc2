"""Stack a table's columns into one, if an argument such as `signal=n{pulses}` names several."""

from collections.abc import Mapping

import numpy as np

from qcns.errors import InputError, listed
from qcns.readers.curves.labels import with_wildcard
from qcns.readers.curves.names import bare, no_such_column
from qcns.readers.curves.wildcards import pattern_of
from qcns.readers.tables.columns import Table, text_column
from qcns.readers.tables.spellings import says_percent

Matched = tuple[tuple[str, str], ...]  # each wildcard with the text that it matched


def stacked(table: Table, patterns: Mapping[str, str]) -> tuple[Table, dict[str, str]]:
    """Stack the columns that match a pattern such as `n{pulses}` one under another, as one column.

    `patterns` maps each role, such as "signal", to its pattern. The result is the long table, and
    the name of each role's new column. Each wildcard becomes a column too. Rows that are empty in
    all the stacked columns are left out.
    """
    layers = layers_of(table.name, table.headers, patterns)
    used = [name for columns in layers.values() for name in columns.values()]
    long = table.without(used).rows(np.tile(np.arange(len(table)), len(layers)))

    new_columns = {}
    is_filled = np.zeros(len(long), bool)
    for word in patterns:
        names = [columns[word] for columns in layers.values()]
        cells = np.concatenate([table.words(name) for name in names])
        is_filled |= cells != ""
        new_columns[word] = f"stacked_{word}"
        long = long.with_columns(**{new_columns[word]: text_column(cells)})
        long = long.with_header(new_columns[word], _shared_header(table, names))

    labels = [dict(matched) for matched in layers]
    long = long.rows(is_filled)
    for key in labels[0]:
        texts = np.array([label[key] for label in labels], object)
        long = with_wildcard(long, key, texts.repeat(len(table))[is_filled])
    return long, new_columns


def layers_of(
    source: str, headers: Mapping[str, str], patterns: Mapping[str, str]
) -> dict[Matched, dict[str, str]]:
    """Group the columns that match patterns such as `I_{n}` and `Q_{n}` by their wildcards' texts.

    For example, I_4 and Q_4 form one group. `patterns` maps each role, such as "i", to its pattern,
    and each group maps those roles to its columns. A group that lacks a column raises an
    InputError. `headers` maps the names of the columns to their headers, and `source` names the
    file.
    """
    layers: dict[Matched, dict[str, str]] = {}
    for word, pattern in patterns.items():
        for name, header in headers.items():
            if match := pattern_of(pattern).fullmatch(bare(header)):
                matched = tuple(sorted(match.groupdict().items()))
                layers.setdefault(matched, {})[word] = name
    for word, pattern in patterns.items():
        if not layers or any(word not in columns for columns in layers.values()):
            raise no_such_column(source, word, pattern, list(headers.values()))
    return layers


def _shared_header(table: Table, names: list[str]) -> str:
    """Return one header for several columns that are stacked into one.

    It is the first column's header, followed by any different units of the other columns, so that a
    later check notices that the units disagree.
    """
    headers = [table.headers[name] for name in names]
    if len(set(map(says_percent, headers))) > 1:
        raise InputError(
            f"{table.name}: the columns {listed(headers, 4)} match one wildcard, so qcns reads "
            "them as one quantity, but only some of them are in percent. Give them all the same "
            "unit: either all in percent with (%) in each header, or all as fractions of 1."
        )
    units = dict.fromkeys(header.removeprefix(bare(header)).strip() for header in headers)
    return " ".join([headers[0], *list(units)[1:]]).strip()
