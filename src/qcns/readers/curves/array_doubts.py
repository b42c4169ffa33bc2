"""Check the user's arguments, such as `pulses=8`, against the attributes and groups of a file."""

import re

from qcns.readers.arrays.stored import ArrayFile
from qcns.readers.arrays.to_table import group_of, leaf_of
from qcns.readers.curves.array_choice import Choice
from qcns.readers.curves.labels import AGREEMENTS
from qcns.readers.curves.words import OWN_NAMES, Wanted
from qcns.readers.tables.columns import column_name
from qcns.readers.tables.two_sources import Statement, disagreement

_KEYS = {"pulses": OWN_NAMES["pulses"], "sequence": "sequence"}  # of attributes, by their word


def check_attributes(file: ArrayFile, wanted: Wanted, choice: Choice) -> None:
    """Raise an InputError if a file's attributes contradict what the user says about it.

    `wanted` holds the user's arguments after the file's name. Of these, `pulses=…` and `sequence=…`
    are compared with the attributes of the arrays of measured values in `choice`, and of their
    groups.
    """
    for array in choice.readings.values():
        attributes = {**array.surroundings, **array.attributes}
        for word in _KEYS.keys() & wanted.constants.keys():
            for key, value in attributes.items():
                stated = wanted.constants[word]
                is_about_word = re.fullmatch(_KEYS[word], column_name(key))
                if is_about_word and not AGREEMENTS[word](str(value), stated):
                    by_word = Statement(stated, f"the word {wanted.written(word)}")
                    by_file = Statement(str(value), f"the attribute '{key}'")
                    raise disagreement(f"{file.name}: '{word}'", "values", by_word, by_file)


def doubts_about_groups(file: ArrayFile, choice: Choice) -> list[str]:
    """Return a warning, in a list, if the readings may be paired with the wrong array of times.

    That is so if the times come from another HDF5 group, although the readings' own group has an
    array of the same name. Otherwise the list is empty. `choice` holds the arrays of times and of
    readings that were chosen from the `file` of decay curves.
    """
    for times in choice.times:
        for readings in choice.readings:
            own_times = f"{group_of(readings)}/{leaf_of(times)}".lstrip("/")
            if own_times in file.arrays and own_times not in choice.times:
                return [
                    f"'{readings}' is paired with the times in '{times}', although '{own_times}' "
                    "lies beside it. Check the words"
                ]
    return []
