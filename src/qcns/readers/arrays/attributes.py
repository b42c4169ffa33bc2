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
    return " ".join(dict.fromkeys(other_names(attributes)))


def other_names(attributes: Mapping[str, Any]) -> list[str]:
    """Each name that the attributes give to an array, as Quantify's do to x0 and y0."""
    return [str(value) for key, value in _by_key(attributes) if key in _DESCRIPTION_KEYS]


def units_of(name: str, attributes: Mapping[str, Any], around: Mapping[str, Any]) -> list[str]:
    """Each unit that its own `attributes`, or those `around` it, give to the array `name`.

    That may be its own `units`, a bracket in its description, or `delay_unit` around an array
    called delay. The keys may be in any letter case.
    """
    prefix = f"{column_name(name)}_"
    keyed = list(_by_key(attributes))
    keyed += [(key.removeprefix(prefix), x) for key, x in _by_key(around) if key.startswith(prefix)]
    units = [value for key, value in keyed if _OWN_UNIT_KEY.fullmatch(key) and value != ""]
    descriptions = [str(value) for key, value in keyed if key in _DESCRIPTION_KEYS]
    for description in descriptions:
        units += [bracket or word for bracket, word in _PLAIN_UNIT.findall(description)]
    if not units:
        units = [unit for text in descriptions for unit in _POSSIBLE_UNIT.findall(text)]
    texts = (", ".join(map(str, x)) if isinstance(x, list) else str(x).strip() for x in units)
    return [text for text in dict.fromkeys(texts) if text]


def general_units(array: Stored) -> list[str]:
    """The attributes that state some unit but the array's own, as lines such as "time_unit: ms"."""
    others = {k: v for k, v in array.attributes.items() if not _OWN_UNIT_KEY.fullmatch(k.lower())}
    return [
        f"{key}: {value}"
        for key, value in [*array.surroundings.items(), *others.items()]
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
