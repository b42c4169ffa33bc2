"""Read an array's units, description and coordinates from its HDF5 or netCDF attributes."""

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
ENCODING_KEYS = (
    *("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned"),
    *("valid_range", "valid_min", "valid_max"),
)
USEFUL_KEY = re.compile(
    r".*(units?|name|label|pulses)|n_?pi|sequence|coordinates|column_names|"
    + "|".join(ENCODING_KEYS),
    re.IGNORECASE,
)
_OWN_UNIT_KEY = re.compile(r"(physical_|data_|value_)?units?")
_DESCRIPTION_KEYS = ("long_name", "standard_name", "name", "label")
_ANY_UNIT = "|".join([*UNIT_WORDS.values(), "[mµμun]?v", "dbm?"])
# A unit and nothing else, as in "Delay (us)" or "Delay in us", and not "Delay after pulse (20 ns)"
_PLAIN_UNIT = re.compile(rf"(?i)[(\[]({_ANY_UNIT})[)\]]|\bin ({_ANY_UNIT})$")
# A last bracket that may be a unit with a factor, as in "Rabi rate (2π x kHz)"
_POSSIBLE_UNIT = re.compile(r"[(\[]([^()\[\]]*(?:Hz|s))[)\]]$")


def plain_attributes(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """Return only the HDF5 or netCDF attributes that qcns uses, such as units and names.

    Each value is converted to a plain text, number or list.
    """
    return {
        key.strip(): plain_value(value)
        for key, value in attributes.items()
        if isinstance(key, str) and USEFUL_KEY.fullmatch(key.strip())
    }


def plain_value(value: Any) -> Any:
    """Unwrap an attribute's value from bytes, JSON quotes or an array of one element.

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
    """Decode bytes as UTF-8, or else as Latin-1, in which older programs write µ."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def listed_coordinates(path: str, attributes: Mapping[str, Any]) -> tuple[str, ...]:
    """Return the paths of the arrays that hold an array's coordinates, such as its times.

    netCDF lists their names in the entry `coordinates` of the array's `attributes`. They are taken
    to be in the same group as the array, whose own path in the file is `path`.
    """
    names = attributes.get("coordinates", "")
    if not isinstance(names, str):
        return ()
    return tuple(posixpath.join(posixpath.dirname(path), name) for name in names.split())


def description_of(attributes: Mapping[str, Any]) -> str:
    """Join the names that an array's attributes give it into one text, such as "Readout phase"."""
    return " ".join(dict.fromkeys(other_names(attributes)))


def other_names(attributes: Mapping[str, Any]) -> list[str]:
    """List the names that an array has in its attributes, such as `long_name` and `label`."""
    return [str(value) for key, value in _by_key(attributes) if key in _DESCRIPTION_KEYS]


def units_of(name: str, attributes: Mapping[str, Any], around: Mapping[str, Any]) -> list[str]:
    """List the units that attributes state for the array `name`.

    A unit may be in the array's own HDF5 or netCDF `attributes`: under the key `units`, or in a
    description such as "Delay (us)". `around` holds the attributes of the file and of the groups
    that contain the array. There, a key such as `delay_unit` gives the unit of the array delay.
    """
    prefix = f"{column_name(name)}_"
    keyed = list(_by_key(attributes))
    for key, value in _by_key(around):
        if key.startswith(prefix):
            keyed.append((key.removeprefix(prefix), value))

    units = [value for key, value in keyed if _OWN_UNIT_KEY.fullmatch(key) and value != ""]
    descriptions = [str(value) for key, value in keyed if key in _DESCRIPTION_KEYS]
    for description in descriptions:
        units += [bracket or word for bracket, word in _PLAIN_UNIT.findall(description)]
    if not units:
        for description in descriptions:
            units += _POSSIBLE_UNIT.findall(description)
    distinct = dict.fromkeys(map(_as_text, units))
    return [text for text in distinct if text]


def general_units(array: Stored) -> list[str]:
    """List a file's general statements about units, as lines of text such as "time_unit: ms".

    They are the attributes of `array`, of its HDF5 groups and of its file whose keys end in "unit"
    or "units". The array's own attribute `units` is left out, as it is read separately.
    """
    attributes = list(array.surroundings.items())
    for key, value in array.attributes.items():
        if not _OWN_UNIT_KEY.fullmatch(key.lower()):
            attributes.append((key, value))
    return [
        f"{key}: {value}"
        for key, value in attributes
        if re.search("(?i)units?$", key) and isinstance(value, str)
    ]


def _as_text(value: Any) -> str:
    """An attribute's value as text, with commas between the entries of a list."""
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return str(value).strip()


def _by_key(attributes: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """The (key, value) pairs of attributes, with each key in lower case and `_` between words."""
    return ((column_name(key), value) for key, value in attributes.items())


def _unquoted(text: str) -> str:
    """Decode an attribute's text if it is a quoted JSON string, which is how Quantify stores it."""
    if not (text.startswith('"') and text.endswith('"')):
        return text
    try:
        return str(json.loads(text))
    except ValueError:
        return text
