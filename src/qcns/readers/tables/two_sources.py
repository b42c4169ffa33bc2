"""Refuse a file if two sources state different units or values for the same thing.

A source may be a column, an argument such as `pulses=8` after the file's name, a wildcard in its
path, a title or an attribute. None of them overrides another, and the error names both.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError
from qcns.readers.tables.columns import Table, text_column


class Statement(NamedTuple):
    """A unit or another `value`, with the `source` that states it, such as "its header"."""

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
    """Return a table with the column `name` set to `stated`, which has a text for each row.

    `source` says where the texts came from, such as the user's argument `pulses=8` or a wildcard in
    the path. If the table has the column already, each filled cell must `agree` with the stated
    text, or an InputError is raised.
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
