"""Find the arrays that the user names in arguments such as `signal=y[0]`, without reading them."""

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
    """If a file's only numeric array is a table saved as a matrix, list each column as an array.

    Such a matrix has at most 8 columns and more rows, or the reverse. In the copy of `file` that is
    returned, the columns come first, so the user's argument `signal=2` means the second column.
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
    """If the user's `signal=…` names a complex array in `file`, replace it by `I=…` and `Q=…`.

    `wanted` holds the user's arguments after the file's name. They are returned with I naming the
    array's real part and Q its imaginary part, or else unchanged.
    """
    if "signal" not in wanted.words:
        return wanted
    value = wanted.words["signal"].value
    name, index = _name_and_index(value)
    if name in file.arrays or name.isdecimal():
        return wanted
    wholes = [path.removesuffix(".real") for path in file.arrays if path.endswith(".real")]
    matching = _paths_named(name, wholes)
    if not matching or (len(matching) > 1 and not has_wildcard(name)):
        return wanted
    whole = name if has_wildcard(name) else matching[0]
    suffix = f"[{index}]" if index else ""
    return wanted.without("signal").naming(i=f"{whole}.real{suffix}", q=f"{whole}.imag{suffix}")


def arrays_of_word(file: ArrayFile, word: str, value: str) -> dict[str, Stored]:
    """Return {path: array} for the array that the user's argument `word=value` names in a file.

    In `signal=y0`, `word` is "signal" and `value` is "y0". `value` may be a path, a name or a
    number, with an optional index such as [:,2]. With a wildcard, it may name many arrays. If it
    names none, an InputError is raised.
    """
    paths = list(file.arrays)
    if has_wildcard(value):
        matching = {path: file.arrays[path] for path in headers_named(value, paths)}
        if not matching:
            raise no_such_column(file.name, word, value, paths)
        return matching
    if value in file.arrays:
        return {value: file.arrays[value]}
    name, index = _name_and_index(value)
    if _BROKEN_INDEX.search(name):
        raise InputError(
            f"{file.name}: qcns cannot read the index in {word}={value[:40]}. After the array's "
            "name, write one pair of square brackets with only numbers, commas and colons, as in "
            "y[0], y[:,2] or y[:40]."
        )
    path = _one_path(file, word, name)
    if not index:
        return {path: file.arrays[path]}
    indexed = f"{path}[{index}]"
    return {indexed: file.arrays.get(indexed) or _part(file, path, index)}


def _one_path(file: ArrayFile, word: str, name: str) -> str:
    """Return the path of the array in `file` that the user's argument `word=name` refers to.

    In `signal=y0`, `word` is "signal" and `name` is "y0". `name` may also be the array's number,
    from 1. An InputError is raised unless exactly one readable array matches.
    """
    paths = list(file.arrays)
    wholes = [path for path in paths if not _INDEXED.fullmatch(path)]
    if name in file.arrays:
        return name
    # An object that cannot be read is never passed over for one with a similar name.
    matching = _paths_named(name, [*wholes, *file.unreadable]) or _paths_described(file, name)
    if len(matching) == 1 and matching[0] in file.unreadable:
        raise file.refusal_of(matching[0])
    if len(matching) == 1:
        return matching[0]
    if numbered := header_numbered(name, paths):
        return numbered
    for path in file.unreadable:
        if name.strip("/").startswith(f"{path}/"):
            raise file.refusal_of(path)
    raise no_such_column(file.name, word, name, paths)


def _paths_named(name: str, paths: list[str]) -> list[str]:
    """Return the `paths` of a file's arrays that match a `name` which the user has typed.

    Whole paths are tried first, and then their last parts, so that "y0" finds "data/y0".
    """
    if has_wildcard(name):
        return headers_named(name, paths)
    if name.strip("/") in paths:
        return [name.strip("/")]
    if matching := headers_named(name, paths):
        return matching
    leaves = headers_named(name, [leaf_of(path) for path in paths])
    if leaves:
        return [path for path in paths if leaf_of(path) in leaves]
    ending = f"_{column_name(name)}"
    return [path for path in paths if "/" in name and column_name(bare(path)).endswith(ending)]


def _paths_described(file: ArrayFile, name: str) -> list[str]:
    """The paths of the arrays that have this `name` in an attribute such as `long_name`."""
    return [
        path
        for path, array in file.arrays.items()
        if name.lower() in map(str.lower, other_names(array.attributes)) and not name.isdecimal()
    ]


def _name_and_index(value: str) -> tuple[str, str]:
    """Split a text such as "y[:, 2]" into the name "y" and the index ":,2", which may be ""."""
    match = _INDEXED.fullmatch(value)
    if not match:
        return value, ""
    return match["name"], re.sub(r"\s", "", match["index"])


def _part(file: ArrayFile, path: str, index: str) -> Stored:
    """Return the part of the array at `path` in `file` that a text `index` such as ":,2" selects.

    An InputError is raised if the index is out of range, or selects nothing.
    """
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
    """Parse the text of a NumPy index into a tuple of integers and slices.

    >>> _parsed(":40,-1")
    (slice(None, 40, None), -1)
    """
    entries: list[int | slice] = []
    for entry in index.split(","):
        if ":" in entry:
            bounds = [int(bound) if bound else None for bound in entry.split(":")]
            entries.append(slice(*bounds))
        else:
            entries.append(int(entry))
    return tuple(entries)
