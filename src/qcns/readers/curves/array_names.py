"""Which of a file's arrays the words name. All of this is settled before any array is read."""

import re
from dataclasses import replace

from qcns.errors import InputError
from qcns.readers.arrays.attributes import other_names
from qcns.readers.arrays.stored import ArrayFile, Index, Stored
from qcns.readers.arrays.to_table import leaf_of
from qcns.readers.curves.names import bare, header_numbered, headers_named, no_such_column
from qcns.readers.curves.wildcards import has_wildcard
from qcns.readers.curves.words import Wanted
from qcns.readers.tables.columns import column_name

# A name and an index as NumPy writes it, such as y[0], data[:, 2] or t[:40]
_INDEXED = re.compile(r"(?P<name>.+?)\s*\[(?P<index>[\d\s:,-]+)\]")
_BROKEN_INDEX = re.compile(r"\[([\d\s:,.;-]|None)*\]")  # such as y[...,0], or the first of y[0][:]
# A curve needs more points than this, so a matrix's axis that is no longer holds its columns.
_MOST_COLUMNS = 8


def with_columns_listed(file: ArrayFile) -> ArrayFile:
    """The file with the columns of its one narrow matrix listed first, so that they have numbers.

    That is how `numpy.column_stack` saves a table. In any other file the arrays have the numbers.
    """
    numeric = {
        name: array for name, array in file.arrays.items() if array.size > 1 and array.kind in "iuf"
    }
    if len(numeric) != 1:
        return file
    [(name, matrix)] = numeric.items()
    if len(matrix.shape) != 2 or not min(matrix.shape) <= _MOST_COLUMNS < max(matrix.shape):
        return file
    count = min(matrix.shape)
    columns = {}
    for position in range(count):
        index = f":,{position}" if matrix.shape[1] == count else f"{position},:"
        columns[f"{name}[{index}]"] = matrix.part(_parsed(index)).as_column(position, count)
    return replace(file, arrays=columns | dict(file.arrays))


def with_complex_signal_split(file: ArrayFile, wanted: Wanted) -> Wanted:
    """The words I and Q in place of a word `signal` that names a complex array."""
    if "signal" not in wanted.words:
        return wanted
    value = wanted.words["signal"].value
    name, index = _name_and_index(value)
    if name in file.arrays or name.isdecimal():
        return wanted
    wholes = [path.removesuffix(".real") for path in file.arrays if path.endswith(".real")]
    found = _paths_named(name, wholes)
    if not found or (len(found) > 1 and not has_wildcard(name)):
        return wanted
    whole = name if has_wildcard(name) else found[0]
    suffix = f"[{index}]" if index else ""
    return wanted.without("signal").naming(i=f"{whole}.real{suffix}", q=f"{whole}.imag{suffix}")


def arrays_of_word(file: ArrayFile, word: str, value: str) -> dict[str, Stored]:
    """The array that a word names, by its path. A word with a wildcard may name many."""
    paths = list(file.arrays)
    if has_wildcard(value):
        found = {path: file.arrays[path] for path in headers_named(value, paths)}
        if not found:
            raise no_such_column(file.name, word, value, paths)
        return found
    if value in file.arrays:
        return {value: file.arrays[value]}
    name, index = _name_and_index(value)
    if _BROKEN_INDEX.search(name):
        raise InputError(
            f"{file.name}: qcns cannot read the index in {word}={value[:40]}. Write one bracket "
            "with numbers and colons, as in y[0], y[:,2] or y[:40]."
        )
    path = _one_path(file, word, name)
    if not index:
        return {path: file.arrays[path]}
    indexed = f"{path}[{index}]"
    return {indexed: file.arrays.get(indexed) or _part(file, path, index)}


def _one_path(file: ArrayFile, word: str, name: str) -> str:
    paths = list(file.arrays)
    wholes = [path for path in paths if not _INDEXED.fullmatch(path)]
    if name in file.arrays:
        return name
    # An object that cannot be read is never passed over for one with a similar name.
    found = _paths_named(name, [*wholes, *file.unreadable]) or _paths_described(file, name)
    if len(found) == 1 and found[0] in file.unreadable:
        raise file.refusal_of(found[0])
    if len(found) == 1:
        return found[0]
    if numbered := header_numbered(name, paths):
        return numbered
    for path in file.unreadable:
        if name.strip("/").startswith(f"{path}/"):
            raise file.refusal_of(path)
    raise no_such_column(file.name, word, name, paths)


def _paths_named(name: str, paths: list[str]) -> list[str]:
    """The paths that a name stands for: whole, or else without their groups."""
    if has_wildcard(name):
        return headers_named(name, paths)
    if name.strip("/") in paths:
        return [name.strip("/")]
    if found := headers_named(name, paths):
        return found
    leaves = headers_named(name, [leaf_of(path) for path in paths])
    if leaves:
        return [path for path in paths if leaf_of(path) in leaves]
    ending = f"_{column_name(name)}"
    return [path for path in paths if "/" in name and column_name(bare(path)).endswith(ending)]


def _paths_described(file: ArrayFile, name: str) -> list[str]:
    """The arrays whose attributes give them this name."""
    return [
        path
        for path, array in file.arrays.items()
        if name.lower() in map(str.lower, other_names(array.attributes)) and not name.isdecimal()
    ]


def _name_and_index(value: str) -> tuple[str, str]:
    found = _INDEXED.fullmatch(value)
    if not found:
        return value, ""
    return found["name"], re.sub(r"\s", "", found["index"])


def _part(file: ArrayFile, path: str, index: str) -> Stored:
    array = file.arrays[path]
    try:
        part = array.part(_parsed(index))
    except (IndexError, ValueError, TypeError):
        part = None
    if part is None or not part.size:
        raise InputError(
            f"{file.name}: '{path}' has the shape {array.shape}, so it has nothing at "
            f"[{index[:40]}]. Count from 0, as in {path}[0], {path}[:,0] or {path}[:40]."
        )
    return part


def _parsed(index: str) -> Index:
    """An index from its text.

    >>> _parsed(":40,-1")
    (slice(None, 40, None), -1)
    """
    entries: list[int | slice] = []
    for entry in index.split(","):
        if ":" in entry:
            entries.append(slice(*(int(end) if end else None for end in entry.split(":"))))
        else:
            entries.append(int(entry))
    return tuple(entries)
