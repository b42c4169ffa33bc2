"""Finding the header of a block of numbers among an analyser's settings, to make it a table."""

import itertools
import re
from pathlib import Path

from qcns.errors import InputError
from qcns.readers.noise.blocks import FREQUENCY, Block, is_header
from qcns.readers.tables.columns import NUMBER, Table
from qcns.readers.tables.finding import is_units_row, table_below, text_of
from qcns.readers.tables.text import Row


def table_of_block(path: Path, block: Block, *, typed: bool) -> tuple[Table, str]:
    """Return a `block` of numbers from an analyser's file as a table, and the text above it.

    With no header, the columns are called frequency, trace 1, trace 2 and so on. `typed` is true
    for a workbook, whose cells hold numbers and not text. `path` names the file in messages.
    """
    block = _with_header_regrouped(path, block)
    position = _header_position(block)
    if position is None:
        header = _default_header(_filled_positions(block.data[0]))
        return table_below(path, header, block.data, typed=typed), text_of(block.above)

    between = [row for row in block.above[position + 1 :] if _belongs_to_table(row)]
    table = table_below(path, block.above[position], between + block.data, typed=typed)
    return table, text_of(block.above[:position])


def _filled_positions(row: Row) -> list[int]:
    """The positions of a row's cells that are not empty."""
    _, cells = row
    return [position for position, cell in enumerate(cells) if cell]


def _with_header_regrouped(path: Path, block: Block) -> Block:
    """Return a `block` of numbers from an analyser's file, with its column names joined again.

    Splitting a file at spaces cuts a name such as "Noise floor" into two cells. Raise an InputError
    that names `path` if the words cannot be matched to the columns.
    """
    if not block.above:
        return block
    number, words = block.above[-1]
    _, first_values = block.data[0]
    is_split_header = (
        len(words) > len(first_values)
        and all(words)
        and re.match(rf"\W*({FREQUENCY})\b", words[0], re.IGNORECASE)
        and not NUMBER.fullmatch(words[1])
    )
    if not is_split_header:
        return block

    columns = len(_filled_positions(block.data[0]))
    cells = _regrouped(words, columns)
    is_setting = "unit" in " ".join(words).lower()  # as in "Frequency unit Hz"
    if len(cells) > columns and not is_setting:
        raise InputError(
            f"{path}, row {number}: the header's words cannot be matched to the {columns} columns, "
            "since spaces separate both the columns and the words of their names. End each "
            "column's name with its unit in brackets, as in 'Frequency [Hz]'."
        )
    return Block([*block.above[:-1], (number, cells)], block.data)


def _regrouped(words: list[str], columns: int) -> list[str]:
    """Join the `words` of a header that was split at spaces into one name for each column.

    `columns` is the number of columns. The words are returned unchanged if their units do not show
    where each name ends.

    >>> _regrouped(["Frequency [Hz]", "Noise", "floor [1/Hz]", "Input", "1 [1/Hz]"], 3)
    ['Frequency [Hz]', 'Noise floor [1/Hz]', 'Input 1 [1/Hz]']
    """
    after_units = [end for end, word in enumerate(words[:-1], 1) if word.endswith((")", "]"))]
    if after_units and len(after_units) == columns - 1:
        cuts = after_units
    elif columns == 2:  # the frequency ends at the first unit, or else is one word
        cuts = after_units[:1] or [1]
    else:
        return words
    bounds = [0, *cuts, len(words)]
    return [" ".join(words[start:end]) for start, end in itertools.pairwise(bounds)]


def _header_position(block: Block) -> int | None:
    """The index of the column header among the text rows above a `block` of numbers, or None."""
    last = len(block.above) - 1
    last_column = _filled_positions(block.data[0])[-1]
    for position in range(last, -1, -1):
        _, cells = block.above[position]
        # Between a header and its numbers there is no line of settings, except as the last line.
        if position < last and _is_setting(cells):
            break
        if is_header(cells) and len(cells) > last_column:
            return position
    if block.above and _is_header_in_other_words(block.above[-1], block.data[0]):
        return last
    return None


def _is_setting(cells: list[str]) -> bool:
    """Whether a row is an analyser's setting: a word and then a number, as in "RBW;10;Hz"."""
    return cells[0][:1].isalpha() and any(map(NUMBER.fullmatch, cells[1:]))


def _is_header_in_other_words(row: Row, first_data: Row) -> bool:
    """Whether `row` is the header of a spectrum's table, although it names no frequency.

    It is if it has a word over each filled cell of `first_data`, the first row of numbers, and does
    not look like a title or an instrument setting.
    """
    number, cells = row
    if any(map(NUMBER.fullmatch, cells)) or "unit" in cells[0].lower():
        return False
    first_data_number, _ = first_data
    is_above_blank_line = number + 1 < first_data_number
    has_unit = any("(" in cell or "[" in cell for cell in cells)
    is_title = is_above_blank_line and not has_unit
    return _filled_positions(row) == _filled_positions(first_data) and not is_title


def _belongs_to_table(row: Row) -> bool:
    """Whether a `row` between a spectrum's header and its numbers is part of the table.

    A row of units is part of it. So is a row that holds a number, as it is taken for malformed
    data. A row such as "Values;501", which only counts the rows, is not.
    """
    _, cells = row
    if re.match("values|points", cells[0], re.IGNORECASE):
        return False
    return is_units_row(cells) or any(map(NUMBER.fullmatch, cells[1:]))


def _default_header(positions: list[int]) -> Row:
    """The header "frequency, trace 1, trace 2, …" for numbers in the columns at `positions`."""
    cells = [""] * (positions[-1] + 1)
    cells[positions[0]] = "frequency"
    for number, position in enumerate(positions[1:], 1):
        cells[position] = f"trace {number}"
    return 0, cells
