"""Read a user's text or xlsx file as rows of cells, in any common encoding and separator."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from qcns.errors import InputError
from qcns.limits import MOST_TABLE_BYTES, MOST_TABLE_CELLS, MOST_TABLE_ROWS

Row = tuple[int, list[str]]  # the number that an editor shows, and the cells
SEPARATORS = (";", "\t", ",", "|", " ")
ZIP = b"PK\x03\x04"  # the first bytes of a zip archive, and so of an xlsx file
# A spreadsheet's errors, such as ###, #N/A and #DIV/0!, start like comments but stand for values.
COMMENT = re.compile(r"#(?!#+$|N/A$|[A-Z/0]+[!?]$)")

_BYTE_ORDER_MARK = "\ufeff"
_DOS_END_OF_FILE = "\x1a"
# In UTF-16, one of the two bytes of each digit and each Latin letter is zero. A file is assumed to
# be UTF-16 if over this share of its bytes are zero, which is half of what such text has.
_LEAST_ZEROS_OF_UTF16 = 0.25
_COMMENT_MARK = re.compile(r"^\s*#\s+")  # with the spaces around it
# A cell between spaces keeps a unit in brackets that follows it, as in "time (ns)".
_WORD_WITH_UNIT = re.compile(r"\S+(?: [(\[][^)\]]{0,40}[)\]])?")


def read_bytes(path: Path, most: int = MOST_TABLE_BYTES) -> bytes:
    """Read a user's file. Raise an InputError if it is unreadable, or longer than `most` bytes."""
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            is_long = size > most
            # A pipe states no size, so its reading needs a limit. Python sets that much aside.
            content = b"" if is_long else file.read(-1 if size else most + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read: {cause}. Check the path.") from None
    if is_long or len(content) > most:
        raise InputError(
            f"{path}: is over the limit of {most / 1e6:g} MB for a file of this kind. Make it "
            "smaller, by removing the rows or columns that you do not need."
        )
    return content


def decode(path: Path, content: bytes) -> str:
    """Decode a file from UTF-8, UTF-16, UTF-32 or a Windows code page, with Unix line ends."""
    for encoding in _likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        text = text.rstrip(_DOS_END_OF_FILE).replace(_BYTE_ORDER_MARK, "")
        if "\0" not in text:
            return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path}: is damaged, or is not text. Save it again, as UTF-8 text or xlsx.")


def _likely_encodings(content: bytes) -> list[str]:
    """The encodings to try on a file's content, in order."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return ["utf-32"]
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ["utf-16"]
    if content.count(0) > _LEAST_ZEROS_OF_UTF16 * len(content):
        zero_comes_second = content[1::2].count(0) > content[::2].count(0)
        return ["utf-16-le" if zero_comes_second else "utf-16-be"]
    return ["utf-8", "cp1252", "latin-1"]


def check_size(name: object, rows: int, cells: int) -> None:
    """Raise an InputError if the table called `name` has more rows or cells than qcns accepts."""
    if rows > MOST_TABLE_ROWS or cells > MOST_TABLE_CELLS:
        raise InputError(
            f"{name}: has over {MOST_TABLE_ROWS:,} rows or {MOST_TABLE_CELLS:,} cells, which is "
            "more than qcns reads as a table. It has too many "
            f"{'rows' if rows > MOST_TABLE_ROWS else 'cells'}. Pool repeated rows into one, by "
            "adding their counts or averaging their readings. If the file holds waveforms, save it "
            "as netCDF."
        )


def split(text: str, separator: str) -> list[Row]:
    """Split a text at `separator` into rows of cells, each with its line number.

    Blank rows are left out. The list is empty if the text is not valid CSV with this separator.
    """
    if separator == " ":
        return _split_at_spaces(text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows = []
    try:
        for written in reader:
            cells = [cell.strip() for cell in written]
            if any(cells):
                rows.append((reader.line_num, cells))
    except csv.Error:
        return []
    return rows


def _split_at_spaces(text: str) -> list[Row]:
    """Split a text into numbered rows with a cell for each word. Blank rows are left out."""
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        # The mark of a comment joins its first word, so that it is no cell of its own.
        cells = _WORD_WITH_UNIT.findall(_COMMENT_MARK.sub("#", line))
        if cells:
            rows.append((number, cells))
    return rows


def sheets(path: Path, content: bytes) -> list[list[Row]]:
    """Read each sheet of an xlsx workbook as a list of numbered rows. Blank rows are left out."""
    import openpyxl  # slow to import, and most tables are text

    try:
        parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
        if sum(part.file_size for part in parts) > MOST_TABLE_BYTES:
            raise InputError(
                f"{path}: this workbook is too large, as it unpacks to over "
                f"{MOST_TABLE_BYTES / 1e6:g} MB. Save the table as CSV."
            )
        with warnings.catch_warnings(action="ignore"):  # about styles, which play no part
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return [list(_filled_rows(path, sheet)) for sheet in book.worksheets]
    except InputError:
        raise
    except Exception:  # the zip, XML and workbook layers each have errors of their own
        raise InputError(f"{path}: is damaged, or is not xlsx. Save it as xlsx or CSV.") from None


def _filled_rows(path: Path, sheet: Any) -> Iterator[Row]:
    """Yield (row number, cells) for each row of a workbook's sheet that is not blank.

    The empty cells at the end of a row are left out.
    """
    sheet.reset_dimensions()  # or one formatted cell far away would pad every row out to it
    rows: Iterable[tuple[Any, ...]] = sheet.iter_rows(values_only=True)
    cells_so_far = 0
    for number, values in enumerate(rows, 1):
        is_blank = values.count(None) == len(values)
        if is_blank and number <= MOST_TABLE_ROWS:  # past the limit, a blank row is refused too
            continue
        cells = ["" if value is None else str(value).strip() for value in values]
        while cells and not cells[-1]:
            cells.pop()
        cells_so_far += len(cells)
        check_size(path, number, cells_so_far)
        if cells:
            yield number, cells
