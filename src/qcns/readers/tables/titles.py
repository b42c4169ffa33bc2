"""Find the units that a title, or a line of settings above a table, gives to a quantity."""

import re

from qcns.readers.tables.spellings import UNIT_WORDS

# Words before "time" that leave it the table's own time, and words that make it another one
_SAME_TIME = "all|and|with|the|of|vs|versus|against|total|evolution|precession|sequence|idle|x"
_OTHER_TIME = (
    r"pulses?|pi|π|2|gate|readout|reset|rise|ramp|dead|integration|acquisition|measurement|run|"
    r"repetition|rep|laser|init\w*|relaxation|coherence|decay|t[12]|elapsed|start|stop|cooling"
)
_WORD_BEFORE = r"(?:(?P<before>[^\W_]+)[ _-])?(?<![^\W_])"
_AXIS_OR_UNITS = r"s?(?:[ _-]axis)?(?:[ _-]units?)?"  # as in "times", "time axis" or "time_units"
_LINK = r"(?: (?:is|are))?(?: in |[\s:=;,(\[]+)"  # as in "is in ns", ": ns" or "(ns)"
_NO_NUMBER_AFTER = r"(?![)\]]?[ :=]+[+-]?\.?\d)"
_LINE_OF_UNITS = r"^\W*(?:all )?(?:units?|values in)\b[^\d\n]*?(?<![\w/])"


def units_in_text(text: str, quantity: str, kind: str) -> list[str]:
    """List the units that a title or a line of settings clearly gives to a quantity.

    `quantity` is a regular expression for its names, and `kind` is the kind of unit, such as
    "time".

    >>> units_in_text("Time in ns, Rabi rate (MHz). Drive at 5 GHz", "rabi_rate", "rate")
    ['MHz']
    >>> units_in_text("# pi pulse duration (us): 0.04", "duration", "time")
    []
    """
    clear, _ = mentions_in_text(text, quantity, kind)
    return clear


def mentions_in_text(text: str, quantity: str, kind: str) -> tuple[list[str], list[str]]:
    """Search the text above a table for a quantity's unit.

    The result is a list of clear units, and a list of ambiguous phrases. `quantity` is a regular
    expression for the quantity's names, and `kind` is the kind of unit, such as "time". A unit with
    a number after it, as in "duration (us): 0.04", belongs to that number and is ignored. So is the
    unit of another time, such as "readout time".
    """
    names = quantity.replace("_", "[ _]")
    unit = rf"(?P<unit>{UNIT_WORDS[kind]})(?![\w/])"
    phrase = f"{_WORD_BEFORE}(?:{names}){_AXIS_OR_UNITS}{_LINK}{unit}{_NO_NUMBER_AFTER}"
    clear = []
    doubtful = []
    for match in re.finditer(phrase, text, re.IGNORECASE):
        before = (match["before"] or "").lower()
        if kind != "time" or not before or re.fullmatch(f"{_SAME_TIME}|{names}", before):
            clear.append(match["unit"])
        elif not re.fullmatch(_OTHER_TIME, before):
            doubtful.append(match[0])
    if not clear:  # a line such as "units: ns" names no quantity
        clear = re.findall(_LINE_OF_UNITS + unit, text, re.IGNORECASE | re.MULTILINE)
    return clear, doubtful
