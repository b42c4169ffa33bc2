"""Finding one trace in what a spectrum analyser saves: settings, perhaps a header, and numbers."""

import itertools
import re
from dataclasses import dataclass
from pathlib import Path

from qcns.errors import InputError
from qcns.readers.tables.columns import NUMBER, Table, column_name, plain_digits
from qcns.readers.tables.finding import COMMENT, is_units_row, table_below, text_of
from qcns.readers.tables.text import (
    SEPARATORS,
    ZIP,
    Row,
    check_size,
    decode,
    read_bytes,
    sheets,
    split,
)
from qcns.readers.tables.units import unit_after, units_in_text

_FREQUENCY = r"(?:offset_)?(?:frequency|frequencies|freq|f)(?:_offset)?|offset"
_SETTING = r"\b(?:{})[\s_-]*(?:axis)?[\s_-]*units?[\s:=;,]+([^\s;,]+)"
_NO_TRACE = re.compile(r"unnamed_\d+|index|point|n|note|notes|comment")
_OUR_COLUMNS = ("corrected_psd_per_hz", "log_ratio_psd_per_hz")
_COUNT = re.compile(r"(?:number_of_|num_|data_)?(?:values|points)")
_NEARLY_A_NUMBER = re.compile(r"(?i)[+~<>-]?\s*(\.?\d|inf$|nan$)")
_NO_VALUE = re.compile(r"(?i)[+-]?(nan|inf)|#\S+|-{2,}")
_SWITCH = re.compile("on|off|auto|manual|yes|no|true|false|none")
# A level's unit in a title. One that follows a number belongs to that number, as in a marker.
_LEVEL_UNIT = re.compile(
    r"(?i)(\d\W{0,3})?(?<![^\W\d])(db(?:c|m|v)?(?: ?/ ?hz)?|[\w^²µμ]+ ?/ ?(?:sqrt|rt|√)? "
    r"?\(?hz\)?)(?!\w)"
)
_MOST_ROWS = 1_000_000


@dataclass(frozen=True)
class Trace:
    """Two columns of a table, and the `preamble` above it."""

    table: Table
    frequency: str
    level: str
    preamble: str

    @property
    def is_ours(self) -> bool:
        return {"frequency_hz", "bin_low_hz", "bin_high_hz"} <= set(self.table.cells)

    @property
    def frequency_units(self) -> list[str]:
        """Each unit that the file states for the frequency."""
        in_header = unit_after(_FREQUENCY, self.table.headers[self.frequency])
        is_unit = re.search(r"[(\[]|hz|rad", in_header, re.IGNORECASE)
        in_header = re.sub(r"^[^(\[]*(?=[(\[])", "", in_header)
        settings = re.findall(_SETTING.format("x|freq|frequency"), self.preamble, re.IGNORECASE)
        settings += units_in_text(self.preamble, "frequency|frequencies|offset", "frequency")
        return [in_header] * bool(is_unit) + settings

    @property
    def level_labels(self) -> list[str]:
        """The level's header, and each unit that the settings state for it. Failing both, the unit
        that a title gives. A title's word on the spectrum's sides counts in any case.
        """
        header = self.table.headers[self.level]
        units = re.findall(_SETTING.format("y|level"), self.preamble, re.IGNORECASE)
        if not (units or _LEVEL_UNIT.search(header) or re.search(r"[(\[]|(?i:rin)", header)):
            units = [unit for number, unit in _LEVEL_UNIT.findall(self.preamble) if not number][-1:]
        sides = re.findall(r"(?i)(?:one|two|single|double)\W?sided", self.preamble)
        return [header, *(f"({unit})" for unit in units), *sides[-1:]]

    @property
    def mentioned_units(self) -> list[str]:
        """Units of a level anywhere above the table, if the levels themselves have none."""
        if any(_LEVEL_UNIT.search(label) for label in self.level_labels):
            return []
        return [unit for _, unit in _LEVEL_UNIT.findall(self.preamble)]


def read_trace(path: Path, choice: str | None, *, dephasing: bool) -> Trace:
    """The only trace, or the one whose name or number from 1 is the `choice`."""
    content = read_bytes(path)
    if typed := content.startswith(ZIP):
        readings = sheets(path, content)
    else:
        text = decode(path, content)
        if text.count("\n") > _MOST_ROWS:
            raise InputError(f"{path}: has over {_MOST_ROWS:,} rows. Average neighbouring ones.")
        check_size(path, 0, sum(map(text.count, SEPARATORS)))
        splittings = (split(text, separator) for separator in SEPARATORS)
        readings = [
            max(
                splittings,
                key=lambda rows: sum(_is_data(x) and _starts_as_data(x) for _, x in rows),
            )
        ]
    traces = [x for rows in readings for x in _traces(path, rows, typed)]
    if not traces:
        raise InputError(
            f"{path}: has no rows of a frequency and a level, in digits alone. Check the file."
        )
    if traces[0].is_ours and choice is None:
        wanted = ("dephasing_psd_rad2_per_s",) if dephasing else _OUR_COLUMNS
        choice = next((name for name in wanted if name in traces[0].table.cells), wanted[0])
    chosen = [
        trace
        for number, trace in enumerate(traces, 1)
        if choice in (None, str(number)) or column_name(choice or "") in _names(trace)
    ]
    if len(chosen) == 1:
        return chosen[0]
    listed = ", ".join(
        f"{number}: '{x.table.headers[x.level]}' from row {x.table.row_numbers[0]}"
        for number, x in enumerate(traces[:12], 1)
    )
    problem = f"has {len(traces)} traces" if choice is None else f"has no single trace {choice!r}"
    raise InputError(f"{path}: {problem}. Set the key 'column' to a name or number of: {listed}.")


def _names(trace: Trace) -> set[str]:
    header = trace.table.headers[trace.level]
    return {trace.level, column_name(header), column_name(re.split(r"[(\[]", header)[0])}


def _is_data(cells: list[str]) -> bool:
    return (
        sum(1 for cell in cells if NUMBER.fullmatch(cell) or NUMBER.fullmatch(plain_digits(cell)))
        > 1
    )


def _starts_as_data(cells: list[str]) -> bool:
    first = next(filter(None, cells))
    is_error = first.startswith("#") and not COMMENT.match(first)
    return is_error or bool(NUMBER.fullmatch(plain_digits(first)))


def _is_damaged_data(cells: list[str]) -> bool:
    """Whether a row has a number, after a frequency such as "1.000.000" or "2 MHz".

    At the end of a table, such a row would otherwise pass for a footer and be left out.
    """
    first, *rest = filter(None, cells)
    return bool(_NEARLY_A_NUMBER.match(first)) and any(
        NUMBER.fullmatch(plain_digits(cell)) for cell in rest
    )


def _lacks_its_level(cells: list[str]) -> bool:
    """Whether a row has a frequency, and then an empty cell or one such as NaN or "---"."""
    return len(cells) > 1 and bool(NUMBER.fullmatch(plain_digits(cells[0])))


def _is_header(cells: list[str]) -> bool:
    names = [column_name(cell) for cell in cells if cell]
    has_frequency = any(re.match(f"({_FREQUENCY})(_|$)", name) for name in names)
    is_setting = any("unit" in name for name in names) or any(map(NUMBER.fullmatch, cells))
    is_setting |= any(map(_SWITCH.fullmatch, names))
    return has_frequency and len(names) > 1 and not is_setting


def _ends_in_units(rows: list[Row]) -> bool:
    return len(rows) > 1 and is_units_row(rows[-1][1]) and not _is_header(rows[-1][1])


def _traces(path: Path, rows: list[Row], typed: bool) -> list[Trace]:
    """The traces of each block of numbers. Text ends a block, bar a comment or its header."""
    if counted := _counted_blocks(path, rows):
        return [trace for block in counted[:100] for trace in _block_traces(path, *block, typed)]
    blocks: list[tuple[list[Row], list[Row]]] = []
    above: list[Row] = []
    is_open = False
    for row in rows:
        cells = row[1]
        follows_header = is_open or any(
            _is_header(x) for _, x in above[-1 - _ends_in_units(above) :][:1]
        )
        if (
            (_starts_as_data(cells) and (is_open or _is_data(cells)))
            or (len(cells) > 1 and _starts_as_data(cells) and _NO_VALUE.fullmatch(cells[1]))
            or (follows_header and _is_data(cells) and not COMMENT.match(cells[0]))
            or (follows_header and (_is_damaged_data(cells) or _lacks_its_level(cells)))
        ):
            if not is_open:
                blocks.append((above, []))
                above, is_open = [], True
            blocks[-1][1].append(row)
        elif not (
            is_open and (COMMENT.match(cells[0]) or cells in [x for _, x in blocks[-1][0][-2:]])
        ):
            above.append(row)
            is_open = False
    if (
        len(blocks) > 1
        and len(blocks[0][1]) == 1
        and not any(_is_header(x) for _, x in blocks[0][0])
    ):
        first, second, *rest = blocks  # a lone row of numbers among the settings
        blocks = [(first[0] + second[0], second[1]), *rest]
    return [trace for block in blocks[:100] for trace in _block_traces(path, *block, typed)]


def _counted_blocks(path: Path, rows: list[Row]) -> list[tuple[list[Row], list[Row]]]:
    """The blocks of an analyser's export, in each of which a count of the values precedes them.

    A block has its own settings, and those of the first that it does not state again.
    """
    blocks: list[tuple[list[Row], list[Row]]] = []
    end = 0
    for at, (number, cells) in enumerate(rows[:-1]):
        filled = [cell for cell in cells if cell]
        is_count = (
            len(filled) == 2 and filled[1].isdecimal() and _COUNT.fullmatch(column_name(filled[0]))
        )
        if not (is_count and _is_data(rows[at + 1][1]) and _starts_as_data(rows[at + 1][1])):
            continue
        data = list(itertools.takewhile(lambda row: _starts_as_data(row[1]), rows[at + 1 :]))
        if len(data) != int(filled[1][:12]):
            raise InputError(
                f"{path}, row {number}: announces {filled[1]} values, and {len(data)} follow. "
                "Export the file again, or correct the count."
            )
        own, end = rows[end : at + 1], at + 1 + len(data)
        keys = {row[1][0] for row in own}
        blocks.append(
            ([x for x in (blocks[0][0] if blocks else []) if x[1][0] not in keys] + own, data)
        )
    return blocks


def _regrouped(words: list[str], columns: int) -> list[str]:
    """A header that was split at its spaces, as one cell for each column.

    >>> _regrouped(["Frequency [Hz]", "Noise", "floor [1/Hz]", "Input", "1 [1/Hz]"], 3)
    ['Frequency [Hz]', 'Noise floor [1/Hz]', 'Input 1 [1/Hz]']
    """
    ends = [at + 1 for at, word in enumerate(words[:-1]) if word.endswith((")", "]"))]
    ends = ends if len(ends) == columns - 1 else [(ends or [1])[0]] if columns == 2 else []
    cuts = itertools.pairwise([0, *ends, len(words)])
    return [" ".join(words[start:end]) for start, end in cuts] if ends else words


def _block_traces(path: Path, above: list[Row], data: list[Row], typed: bool) -> list[Trace]:
    filled = [position for position, cell in enumerate(data[0][1]) if cell]
    if (
        above
        and len(words := above[-1][1]) > len(data[0][1])
        and all(words)
        and re.match(rf"\W*({_FREQUENCY})\b", words[0], re.IGNORECASE)
        and not NUMBER.fullmatch(words[1])
    ):
        above = [*above[:-1], (above[-1][0], _regrouped(words, len(filled)))]
        if len(above[-1][1]) > len(filled) and "unit" not in " ".join(words).lower():
            raise InputError(
                f"{path}, row {above[-1][0]}: the header's words cannot be matched to the "
                f"{len(filled)} columns. End each column's name with its unit in brackets."
            )
    # Between a header and its numbers there is no line of settings.
    settings = [
        at
        for at, (_, x) in enumerate(above[:-1])
        if x[0][:1].isalpha() and any(map(NUMBER.fullmatch, x[1:]))
    ]
    named = [
        at
        for at, (_, x) in enumerate(above)
        if _is_header(x) and len(x) > filled[-1] and at > max(settings, default=-1)
    ]
    if not named and above and not any(map(NUMBER.fullmatch, last := above[-1][1])):
        # A header in other words still has a cell over each column.
        fits = [at for at, cell in enumerate(last) if cell] == filled
        is_title = above[-1][0] + 1 < data[0][0] and not any("(" in x or "[" in x for x in last)
        named = [len(above) - 1] * (fits and not is_title and "unit" not in last[0].lower())
    preamble = text_of(above[: named[-1]] if named else above)
    if named:
        header, between = above[named[-1]], above[named[-1] + 1 :]
        # Units are read with the header, and a row with a number is a value that has gone wrong.
        between = [x for x in between if is_units_row(x[1]) or any(map(NUMBER.fullmatch, x[1][1:]))]
        between = [x for x in between if not re.match("values|points", x[1][0], re.IGNORECASE)]
        table = table_below(path, header, between + data, typed=typed)
    else:
        titles = {at: f"trace {n}" if n else "frequency" for n, at in enumerate(filled)}
        header = 0, [titles.get(position, "") for position in range(filled[-1] + 1)]
        table = table_below(path, header, data, typed=typed)
    numeric = [
        x for x in table.cells if table.matches(x, lambda cell: re.search(r"\d", cell)).any()
    ]
    numeric = [name for name in numeric if not _NO_TRACE.fullmatch(name)]
    frequencies = [x for x in numeric if re.match(f"({_FREQUENCY})(_|$)", x)] or numeric[:1]
    found = []
    for level in numeric:
        if level not in frequencies:
            before = [x for x in frequencies if numeric.index(x) < numeric.index(level)]
            found.append(Trace(table, (before or frequencies)[-1], level, preamble))
    return found
