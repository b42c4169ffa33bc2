"""Read a text table with many rows quickly, with pandas, if it is as regular as its first rows."""

import io
import re
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from qcns.readers.tables.columns import MAYBE_THOUSANDS, NUMBER, Table, column_name, text_column
from qcns.readers.tables.text import COMMENT

HEAD = 200_000  # characters, within which the header is looked for first


def long_table(start: Table, text: str, separator: str, width: int) -> Table | None:
    """Read all the rows of a long CSV `text` with pandas, or return None if they are irregular.

    `start` is the table of the text's first rows, and `width` is the number of cells in its header.
    Later rows are irregular if they hold a comment, a repeated header, or text in a column of
    numbers. The caller then reads the text row by row, which is slower.
    """
    import pandas  # slow to import, and most tables are short

    has_late_comment = "\n#" in text[HEAD:]
    if separator == " " or len(start.headers) != width or has_late_comment:
        return None
    kinds = [_number_kinds(start.text(name)[1]) for name in start.cells]
    first_row = start.row_numbers[0]
    frame = _read_with_pandas(text, separator, int(first_row), kinds)
    if frame is None:
        return None

    cells = {}
    for (position, column), name, kind in zip(frame.items(), start.cells, kinds, strict=True):
        if kind:
            if column.dtype.kind not in kind:
                return None
            cells[name] = column.to_numpy()
        else:
            if not all(isinstance(word, str) for word in column.cat.categories):
                return None  # pandas has made numbers of them, and lost how they were written
            words = [word.strip() for word in column.cat.categories]
            repeats_header = name in map(column_name, words)
            has_comment = position == 0 and any(map(COMMENT.match, words))
            if repeats_header or has_comment:
                return None
            cells[name] = text_column(words, column.cat.codes.to_numpy())
    row_numbers = first_row + np.arange(len(frame), dtype=np.int32)
    return replace(start, cells=pandas.DataFrame(cells, row_numbers, copy=False))


def _read_with_pandas(text: str, separator: str, first_row: int, kinds: list[str]) -> Any:
    """Parse a CSV text from the line `first_row` on, as a DataFrame, or return None on failure.

    `kinds` has an entry for each column: "" if it must stay as text, or else the NumPy letters of
    the types of number that it may hold. `separator` stands between the cells.
    """
    import pandas

    try:
        with warnings.catch_warnings(action="ignore"):
            warnings.simplefilter("error", pandas.errors.ParserWarning)  # of cells that it drops
            return pandas.read_csv(
                io.BytesIO(text.rstrip().encode()),
                sep=separator,
                header=None,
                names=range(len(kinds)),
                index_col=False,
                skiprows=first_row - 1,
                skip_blank_lines=False,
                skipinitialspace=True,
                na_filter=False,
                dtype={position: "category" for position, kind in enumerate(kinds) if not kind},
            )
    except (ValueError, Warning):
        return None


def _number_kinds(words: list[str]) -> str:
    """The NumPy dtype kinds that suit a column's texts: "if" (any number), "i" (integer) or "".

    The result is "", and the column stays as text, if any text is no number or if a decimal mark is
    in doubt.
    """
    if not all(NUMBER.fullmatch(word) and "," not in word for word in words):
        return ""
    if any(not MAYBE_THOUSANDS.fullmatch(word) and re.search("[.eE]", word) for word in words):
        return "if"
    if any("." in word for word in words):
        return ""  # as in 1.000, whose point may stand between thousands
    return "i"
