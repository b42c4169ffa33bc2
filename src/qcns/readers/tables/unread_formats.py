"""Recognise the file formats that qcns cannot read, so that an error can name them."""

from qcns.readers.tables.text import ZIP

_FOREIGN = {
    b"\x93NUMPY": "a NumPy array (.npy)",
    b"\x80": "a Python pickle",
    b"MATLAB": "a MATLAB file",
    b"PAR1": "a Parquet file",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls)",
    b"\x1f\x8b": "a gzip archive",
    b"SQLite": "an SQLite database",
    b"%PDF": "a PDF document",
    b"\x89PNG": "an image",
}
_END_OF_ZIP = b"PK\x05\x06"


def is_truncated_npz(content: bytes) -> bool:
    """Whether a file is an npz archive that was cut short, and so lacks its closing zip index."""
    return content.startswith(ZIP) and b".npy" in content and _END_OF_ZIP not in content


def foreign_kind(content: bytes) -> str | None:
    """Name a file's format, such as "a MATLAB file", if it is a known one that qcns cannot read."""
    if content.startswith(ZIP) and b"xl/workbook" not in content and _END_OF_ZIP in content:
        return "a zip archive, but not xlsx"
    for start, kind in _FOREIGN.items():
        if content.startswith(start):
            return kind
    return None
