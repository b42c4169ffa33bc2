"""A user's file as rows of text: any common encoding and separator, or xlsx."""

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
ZIP = b"PK\x03\x04"


def read_bytes(path: Path, most: int = MOST_TABLE_BYTES) -> bytes:
    """The content of a user's file."""
    try:
        with path.open("rb") as file:
            content = b"" if (is_long := path.stat().st_size > most) else file.read(most + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read: {cause}. Check the path.") from None
    if is_long or len(content) > most:
        raise InputError(f"{path}: is over the limit of {most / 1e6:g} MB. Make it smaller.")
    return content


def decode(path: Path, content: bytes) -> str:
    """Text in UTF-8, UTF-16, UTF-32 or a Windows code page, with its line ends made alike."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif content.count(0) > len(content) / 4:
        encodings = ["utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"]
    else:
        encodings = ["utf-8", "cp1252", "latin-1"]
    for encoding in encodings:
        try:
            text = content.decode(encoding).rstrip("\x1a").replace("\ufeff", "")
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path}: is damaged, or is not text. Save it again, as UTF-8 text or xlsx.")


def check_size(name: object, rows: int, cells: int) -> None:
    """Refuse a table that is past the limits."""
    if rows > MOST_TABLE_ROWS or cells > MOST_TABLE_CELLS:
        raise InputError(
            f"{name}: has over {MOST_TABLE_ROWS:,} rows or {MOST_TABLE_CELLS:,} cells. Pool "
            "repeated rows, or save waveforms as netCDF."
        )


def split(text: str, separator: str) -> list[Row]:
    """The rows that are not blank, or none if the text cannot be split this way."""
    if separator == " ":
        lines = (re.sub(r"^\s*#\s+", "#", line) for line in text.split("\n"))
        words = (re.findall(r"\S+(?: [(\[][^)\]]{0,40}[)\]])?", line) for line in lines)
        return [row for row in enumerate(words, 1) if row[1]]
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows = ((reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
    try:
        return [row for row in rows if any(row[1])]
    except csv.Error:
        return []


def sheets(path: Path, content: bytes) -> list[list[Row]]:
    """The rows of each sheet of a workbook that are not blank."""
    import openpyxl  # slow to import, and most tables are text

    try:
        parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
        if sum(part.file_size for part in parts) > MOST_TABLE_BYTES:
            raise InputError(f"{path}: unpacks to over {MOST_TABLE_BYTES / 1e6:g} MB. Use CSV.")
        with warnings.catch_warnings(action="ignore"):  # about styles, which play no part
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return [list(_filled_rows(path, sheet)) for sheet in book.worksheets]
    except InputError:
        raise
    except Exception:  # the zip, XML and workbook layers each have errors of their own
        raise InputError(f"{path}: is damaged, or is not xlsx. Save it as xlsx or CSV.") from None


def _filled_rows(path: Path, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # or one formatted cell far away would pad every row out to it
    rows: Iterable[tuple[Any, ...]] = sheet.iter_rows(values_only=True)
    cells = 0
    for number, values in enumerate(rows, 1):
        if number > MOST_TABLE_ROWS or values.count(None) < len(values):
            texts = ["" if value is None else str(value).strip() for value in values]
            while texts and not texts[-1]:
                texts.pop()
            check_size(path, number, cells := cells + len(texts))
            if texts:
                yield number, texts
