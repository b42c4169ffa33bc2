"""What the attributes of an array say about it: its units, its description and its labels."""

import json
import posixpath
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from qcns.readers.arrays.stored import Stored
from qcns.readers.tables.columns import column_name
from qcns.readers.tables.spellings import UNIT_WORDS

# The attributes that are read at all. A file's settings may run to thousands.
USEFUL_KEY = re.compile(
    r".*units?|(long_|standard_)?name|label|coordinates|column_names|"
    r"_FillValue|missing_value|scale_factor|add_offset",
    re.IGNORECASE,
)
_OWN_UNIT_KEY = re.compile(r"(physical_|data_|value_)?units?")
_DESCRIPTION_KEYS = ("long_name", "standard_name", "name", "label")
_ANY_UNIT = "|".join([*UNIT_WORDS.values(), "[mµμun]?v", "dbm?"])
# As in "Delay (us)", "Rabi rate [2π MHz]" or "Delay in us", but not "Delay (all qubits)"
_UNIT_IN_DESCRIPTION = re.compile(
    rf"(?i)[(\[]((?:[^a-z()\[\]]|pi|(?<=\d)[ex])*(?:{_ANY_UNIT}))[)\]]|\bin ({_ANY_UNIT})(?![\w/])"
)


def plain_attributes(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """The useful attributes, each as a text, a number, or a list of those."""
    return {
        key.strip(): plain_value(value)
        for key, value in attributes.items()
        if isinstance(key, str) and USEFUL_KEY.fullmatch(key.strip())
    }


def plain_value(value: Any) -> Any:
    """An attribute's value, without the wrapping that the file's writer gave it.

    >>> plain_value(np.array([b"us"])), plain_value('"s"')
    ('us', 's')
    """
    if isinstance(value, np.ndarray | list | tuple):
        entries = [plain_value(entry) for entry in np.ravel(np.asarray(value, object))]
        return entries[0] if len(entries) == 1 else entries
    if isinstance(value, bytes):
        value = decoded(value)
    if isinstance(value, str):
        return _unquoted(value.strip())
    return value


def decoded(text: bytes) -> str:
    """The text of some bytes. Older programs write µ in Latin-1, and not in UTF-8."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def listed_coordinates(path: str, attributes: Mapping[str, Any]) -> tuple[str, ...]:
    """The paths of the arrays that netCDF's attribute `coordinates` names as an array's labels."""
    names = attributes.get("coordinates", "")
    if not isinstance(names, str):
        return ()
    return tuple(posixpath.join(posixpath.dirname(path), name) for name in names.split())


def description_of(attributes: Mapping[str, Any]) -> str:
    """What the attributes call an array, such as "Readout phase"."""
    return " ".join(str(value) for key, value in _by_key(attributes) if key in _DESCRIPTION_KEYS)


def units_of(name: str, attributes: Mapping[str, Any], around: Mapping[str, Any]) -> list[str]:
    """Each unit that its own `attributes`, or those `around` it, give to the array `name`.

    That may be its own `units`, a bracket in its description, or `delay_unit` around an array
    called delay. The keys may be in any letter case.
    """
    units = [value for key, value in _by_key(attributes) if _OWN_UNIT_KEY.fullmatch(key)]
    own_name = column_name(name)
    for key, value in around.items():
        if column_name(key) in (f"{own_name}_unit", f"{own_name}_units"):
            units.append(value)
    for in_brackets, in_words in _UNIT_IN_DESCRIPTION.findall(description_of(attributes)):
        units.append(in_brackets or in_words)
    texts = (", ".join(map(str, x)) if isinstance(x, list) else str(x).strip() for x in units)
    return [text for text in dict.fromkeys(texts) if text]


def general_units(array: Stored) -> list[str]:
    """The attributes around an array that state some unit, as lines such as "time_unit: ms"."""
    return [
        f"{key}: {value}"
        for key, value in array.surroundings.items()
        if re.search("(?i)units?$", key) and isinstance(value, str)
    ]


def _by_key(attributes: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    return ((column_name(key), value) for key, value in attributes.items())


def _unquoted(text: str) -> str:
    """Quantify stores each attribute as JSON, so its texts have quotes and escapes."""
    if not (text.startswith('"') and text.endswith('"')):
        return text
    try:
        return str(json.loads(text))
    except ValueError:
        return text
