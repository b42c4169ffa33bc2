"""Finding the blocks of numbers in a spectrum analyser's file, each with the text above it."""

import itertools
import re
from pathlib import Path
from typing import NamedTuple

from qcns.errors import InputError
from qcns.readers.tables.columns import NUMBER, column_name, plain_digits
from qcns.readers.tables.finding import COMMENT, is_units_row
from qcns.readers.tables.text import Row

# The name of a column of frequencies, such as f, freq_offset or offset_frequency.
FREQUENCY = r"(?:offset_)?(?:frequency|frequencies|freq|f)(?:_offset)?|offset"

_COUNT = re.compile(r"(?:number_of_|num_|data_)?(?:values|points)")  # as in "Values;501"
_MOST_DIGITS_OF_COUNT = 12  # that are read, as `int` refuses a very long number
_NEARLY_A_NUMBER = re.compile(r"(?i)[+~<>-]?\s*(\.?\d|inf$|nan$)")  # the start of <5 or of 2 MHz
_NO_VALUE = re.compile(r"(?i)[+-]?(nan|inf)|#\S+|-{2,}")  # NaN, #N/A or ---
_SWITCH = re.compile("on|off|auto|manual|yes|no|true|false|none")


class Block(NamedTuple):
    """Consecutive rows of numbers in a spectrum analyser's file, which are its `data`.

    `above` holds the rows of text before them, with the analyser's settings and the header.
    """

    above: list[Row]
    data: list[Row]


def find_blocks(path: Path, rows: list[Row]) -> list[Block]:
    """Split the `rows` of a spectrum analyser's file into runs of numbers, with their headers.

    A run starts after a line such as "Values;501". If there is no such line, any lines of text
    separate the runs. `path` names the file in error messages.
    """
    return _counted_blocks(path, rows) or _blocks_between_text(rows)


def is_plain_data(cells: list[str]) -> bool:
    """Whether a row of an analyser's file is clearly data.

    Such a row has two or more numbers, and starts with a number or a spreadsheet's error value.
    """
    return _has_two_numbers(cells) and _starts_with_value(cells)


def is_header(cells: list[str]) -> bool:
    """Whether a row's `cells` are the header of a spectrum: a frequency and another column."""
    names = [column_name(cell) for cell in cells if cell]
    is_setting = (
        any("unit" in name for name in names)
        or any(map(NUMBER.fullmatch, cells))
        or any(map(_SWITCH.fullmatch, names))
    )
    return len(names) > 1 and any(map(is_frequency, names)) and not is_setting


def is_frequency(name: str) -> bool:
    """Whether a column's name starts with a word for the frequency."""
    return bool(re.match(f"({FREQUENCY})(_|$)", name))


def _counted_blocks(path: Path, rows: list[Row]) -> list[Block]:
    """List the runs of numbers that follow a line such as "Values;501" in an analyser's `rows`.

    Raise an InputError that names `path` if a run has another length than its line announces. A
    later run inherits those of the first run's instrument settings that it does not state itself.
    """
    blocks: list[Block] = []
    end_of_last = 0
    for position, (number, cells) in enumerate(rows[:-1]):
        count = _announced_count(cells)
        start = position + 1
        _, next_cells = rows[start]
        if count is None or not is_plain_data(next_cells):
            continue
        data = list(itertools.takewhile(lambda row: _starts_with_value(row[1]), rows[start:]))
        if len(data) != int(count[:_MOST_DIGITS_OF_COUNT]):
            raise InputError(
                f"{path}, row {number}: announces {count} values, and {len(data)} follow. The file "
                "may have been cut short or edited. Export it again, or correct the count in that "
                "row."
            )
        settings = rows[end_of_last:start]
        if blocks:
            settings = _not_stated_again(blocks[0].above, settings) + settings
        blocks.append(Block(settings, data))
        end_of_last = start + len(data)
    return blocks


def _announced_count(cells: list[str]) -> str | None:
    """The number of points that a row such as "Values;501" announces, as text, or else None."""
    filled = [cell for cell in cells if cell]
    if len(filled) != 2:
        return None
    key, value = filled
    if value.isdecimal() and _COUNT.fullmatch(column_name(key)):
        return value
    return None


def _not_stated_again(earlier: list[Row], later: list[Row]) -> list[Row]:
    """The `earlier` lines of an analyser's settings whose key is in none of the `later` lines."""
    keys = {cells[0] for _, cells in later}
    return [(number, cells) for number, cells in earlier if cells[0] not in keys]


def _blocks_between_text(rows: list[Row]) -> list[Block]:
    """List the runs of numbers in the `rows` of an analyser's file, each with the text above it.

    A line of text ends a run, unless it is a comment or repeats the header.
    """
    blocks: list[Block] = []
    current = None  # the block that is being read
    text: list[Row] = []  # the rows since the last block
    for row in rows:
        _, cells = row
        if current is None:
            if _starts_block(cells, text):
                current = Block(above=text, data=[row])
                blocks.append(current)
            else:
                text.append(row)
        elif _continues_block(cells):
            current.data.append(row)
        elif not (COMMENT.match(cells[0]) or _repeats_header(cells, current)):
            current = None
            text = [row]
    return _without_lone_first_row(blocks)


def _starts_block(cells: list[str], above: list[Row]) -> bool:
    """Whether a row's `cells` are the first row of data in a spectrum analyser's table.

    `above` holds the rows of text before it. Right below a header, a row with a malformed or
    missing number counts too.
    """
    if _starts_with_value(cells):
        has_no_value = len(cells) > 1 and _NO_VALUE.fullmatch(cells[1])
        if has_no_value or _has_two_numbers(cells):
            return True
    return _ends_in_header(above) and _may_be_data(cells)


def _continues_block(cells: list[str]) -> bool:
    """Whether a row's `cells` are more data of the table above them, and not a line of text."""
    return _starts_with_value(cells) or _may_be_data(cells)


def _may_be_data(cells: list[str]) -> bool:
    """Whether the `cells` of a row in an analyser's file look like data, even if malformed.

    Such a row is read with its table, so that a bad number is reported and not skipped.
    """
    has_numbers = _has_two_numbers(cells) and not COMMENT.match(cells[0])
    return has_numbers or _has_damaged_frequency(cells) or _lacks_its_level(cells)


def _ends_in_header(rows: list[Row]) -> bool:
    """Whether `rows` of an analyser's file end with a table's header, or a header and its units."""
    if not rows:
        return False
    _, last = rows[-1]
    if is_header(last):
        return True
    return len(rows) > 1 and is_units_row(last) and is_header(rows[-2][1])


def _repeats_header(cells: list[str], block: Block) -> bool:
    """Whether a row's `cells` repeat the header or the units above the `block` of numbers."""
    return any(cells == earlier for _, earlier in block.above[-2:])


def _without_lone_first_row(blocks: list[Block]) -> list[Block]:
    """Return `blocks`, the runs of numbers in an analyser's file, without a false first one.

    A first run of one row with no header is taken as an instrument setting, and not as a spectrum.
    The text above it is handed to the next run.
    """
    if len(blocks) < 2:
        return blocks
    first, second, *later = blocks
    has_header = any(is_header(cells) for _, cells in first.above)
    if len(first.data) > 1 or has_header:
        return blocks
    return [Block(first.above + second.above, second.data), *later]


def _has_two_numbers(cells: list[str]) -> bool:
    """Whether at least two cells of a row hold numbers."""
    # Most numbers are plain already, and the first test is the faster one.
    numbers = [
        cell for cell in cells if NUMBER.fullmatch(cell) or NUMBER.fullmatch(plain_digits(cell))
    ]
    return len(numbers) > 1


def _starts_with_value(cells: list[str]) -> bool:
    """Whether a row's first filled cell is a number, or a spreadsheet's error in place of one."""
    first = next(filter(None, cells))
    is_error = first.startswith("#") and not COMMENT.match(first)
    return is_error or bool(NUMBER.fullmatch(plain_digits(first)))


def _has_damaged_frequency(cells: list[str]) -> bool:
    """Whether a row has a malformed frequency, such as "1.000.000" or "2 MHz", and then a number.

    At the end of a table, such a row would otherwise pass for a footer and be left out.
    """
    first, *others = filter(None, cells)
    if not _NEARLY_A_NUMBER.match(first):
        return False
    return any(NUMBER.fullmatch(plain_digits(cell)) for cell in others)


def _lacks_its_level(cells: list[str]) -> bool:
    """Whether a row's `cells` start with a number, which is the frequency, and have more cells.

    This recognises a spectrum's row whose noise level is empty, NaN or "---", so that the gap can
    be reported. Only the first cell is tested.
    """
    return len(cells) > 1 and bool(NUMBER.fullmatch(plain_digits(cells[0])))
