"""Refuse a file if two sources state different units or values for the same thing.

A source may be a column, a word after the file's name, a wildcard in its path, a title or an
attribute. None of them overrides another, and the error names both.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError
from qcns.readers.tables.columns import Table, text_column


class Statement(NamedTuple):
    """A unit or another `value`, with the `source` that states it, such as "the word pulses=16"."""

    value: str
    source: str


def disagreement(subject: str, kind: str, one: Statement, other: Statement) -> InputError:
    """The InputError for two statements that disagree about a `subject`, such as a column.

    `kind` says what they state: "units" or "values".
    """
    return InputError(
        f"{subject} is given the {kind} {one.value[:40]}, by {one.source}, and {other.value[:40]}, "
        f"by {other.source}. These two {kind} disagree, so keep only the right one."
    )


def with_stated_column(
    table: Table,
    name: str,
    stated: Array,
    source: str,
    agree: Callable[[str, str], bool],
) -> Table:
    """Add the column `name` to a table, with the (row,) texts `stated` by a word or a wildcard.

    `source` names that word or wildcard. If the table has the column already, each filled cell must
    `agree` with the stated text, or an InputError is raised.
    """
    if name in table.cells:
        own = table.words(name)
        of_file = f"the column '{table.headers[name]}'"
        for cell, text in dict.fromkeys(zip(own, stated, strict=True)):
            if cell and not agree(cell, text):
                row = np.argmax((own == cell) & (stated == text))
                raise disagreement(
                    f"{table.name}, row {table.row_numbers[row]}: '{name}'",
                    "values",
                    Statement(text, source),
                    Statement(cell, table.stated_by.get(name, of_file)),
                )
        return table.with_columns(**{name: text_column(stated)})
    table = table.with_columns(**{name: text_column(stated)})
    return replace(table, stated_by={**table.stated_by, name: source})
