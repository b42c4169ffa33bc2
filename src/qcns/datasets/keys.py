"""Makes the names and values of the columns in the option `by` fit for storing in netCDF.

`by` names the columns that tell the data sets in a user's files apart, as "qubit" does. Each such
column, or key, becomes a dimension of the result.
"""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence

from qcns.errors import InputError

_LONGEST_NAME = 255  # bytes; netCDF writes one more, but does not read that name back
# netCDF takes no slash or control character, no ASCII punctuation or space at the start, and no
# space at the end. A surrogate is how Python keeps a byte that is not UTF-8.
_ILLEGAL_NAME = re.compile(r"[/\x00-\x1f\x7f\ud800-\udfff]|^(?!\w)[\x20-\x7e]| $|^$")
_ILLEGAL_TEXT = re.compile(r"[\x00\ud800-\udfff]")
_SUFFIX = "_label"


def storable_names(keys: Sequence[str]) -> list[str]:
    """A name that netCDF can store for each column name in `keys`, unchanged wherever possible.

    Two keys that would get the same name are refused.
    """
    owners: dict[str, str] = {}
    for key in keys:
        name = _storable_name(key)
        if name in owners:
            raise InputError(
                f"by: the columns {owners[name]!r} and {key!r} would both be stored as {name!r} in "
                "the result, as netCDF does not allow some characters in a name. Rename one of "
                "these columns in your data file."
            )
        owners[name] = key
    return list(owners)


def _storable_name(key: str) -> str:
    """A column's name in a form that netCDF can store, such as "flux_V" for "flux/V"."""
    name = unicodedata.normalize("NFC", key)  # as netCDF does
    if _ILLEGAL_NAME.search(name):
        name = "_".join(re.findall(r"\w+", name))
    if not name:
        raise InputError(
            f"by: the column name {key!r} has no letter or digit, so the result cannot store it. "
            "Rename that column in your data file, and give the new name to --by."
        )
    if len(name.encode()) > _LONGEST_NAME:
        raise InputError(
            f"by: the name that starts with {key[:30]!r} has over {_LONGEST_NAME} bytes, which "
            "a dataset cannot store. Shorten that column's name in your data file, and give the "
            "new name to --by."
        )
    return name


def names_beside(names: Sequence[str], taken: Collection[str]) -> list[str]:
    """The `names`, with "_label" added to each that is `taken`, so that no two variables clash.

    >>> names_beside(["qubit", "frequency"], {"frequency", "psd"})
    ['qubit', 'frequency_label']
    """
    free = []
    for name in names:
        new = name
        while new in taken or (new != name and new in names):
            new += _SUFFIX
        free.append(new)
    return free


def require_storable(key: str, labels: Iterable[str]) -> None:
    """Refuse a label in the column `key` that netCDF would cut short, or could not write."""
    for label in labels:
        if _ILLEGAL_TEXT.search(label):
            raise InputError(
                f"by: the label {label[:40]!r} of {key!r} cannot be stored, as it has a null "
                "character or is not UTF-8. Change the label in that column of your file or, if "
                "it comes from the file's name, rename the file."
            )


def storable_text(text: str) -> str:
    """A text with "?" for each character that netCDF cannot store.

    Such a character can reach a message through the name of a file.
    """
    return _ILLEGAL_TEXT.sub("?", text)
