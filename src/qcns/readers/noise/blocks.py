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
    """A run of rows of numbers in an analyser's file, and the settings and header `above` it."""

    above: list[Row]
    data: list[Row]


def find_blocks(path: Path, rows: list[Row]) -> list[Block]:
    """Split the rows of an analyser's file into blocks of numbers.

    Lines such as "Values;501" mark the blocks. If there are none, lines of text separate them.
    """
    return _counted_blocks(path, rows) or _blocks_between_text(rows)


def is_plain_data(cells: list[str]) -> bool:
    """Whether a row of an analyser's file is clearly data.

    Such a row has two or more numbers, and starts with a number or a spreadsheet's error value.
    """
    return _has_two_numbers(cells) and _starts_with_value(cells)


def is_header(cells: list[str]) -> bool:
    """Whether a row is a trace's header, which names a frequency and at least one more column."""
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
    """The blocks of numbers in an analyser's file that each follow a line such as "Values;501".

    A later block has its own settings, and inherits the other settings of the first block.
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
    """The runs of rows of numbers in an analyser's file.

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
    """Whether a row starts a block of numbers. Below a header, a damaged row of data counts too."""
    if _starts_with_value(cells):
        has_no_value = len(cells) > 1 and _NO_VALUE.fullmatch(cells[1])
        if has_no_value or _has_two_numbers(cells):
            return True
    return _ends_in_header(above) and _may_be_data(cells)


def _continues_block(cells: list[str]) -> bool:
    """Whether a row that follows a row of numbers is data too, and so continues their block."""
    return _starts_with_value(cells) or _may_be_data(cells)


def _may_be_data(cells: list[str]) -> bool:
    """Whether a row looks like data, even if it is damaged.

    Such a row is read with its block, so that the damage is reported and not skipped.
    """
    has_numbers = _has_two_numbers(cells) and not COMMENT.match(cells[0])
    return has_numbers or _has_damaged_frequency(cells) or _lacks_its_level(cells)


def _ends_in_header(rows: list[Row]) -> bool:
    """Whether the last of `rows` is a trace's header, or is the row of units below a header."""
    if not rows:
        return False
    _, last = rows[-1]
    if is_header(last):
        return True
    return len(rows) > 1 and is_units_row(last) and is_header(rows[-2][1])


def _repeats_header(cells: list[str], block: Block) -> bool:
    """Whether a row equals one of the two rows above a block, which are its header and units."""
    return any(cells == earlier for _, earlier in block.above[-2:])


def _without_lone_first_row(blocks: list[Block]) -> list[Block]:
    """Drop a file's first block if it is a single row of numbers among the analyser's settings."""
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
    """Whether a row starts with a frequency and has more cells, which may lack a noise level.

    This recognises a row of data whose level is empty, NaN or "---". Only the frequency is tested.
    """
    return len(cells) > 1 and bool(NUMBER.fullmatch(plain_digits(cells[0])))
