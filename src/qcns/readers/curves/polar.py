"""Convert a readout signal that was saved as a magnitude and a phase to I and Q.

The mean reading I + iQ moves along a straight line as the qubit's population changes. Its magnitude
and its phase do not, so a decay time that is fitted to them comes out wrong.
"""

import re
import shlex
from collections.abc import Mapping

import numpy as np

from qcns.arrays import Array
from qcns.errors import InputError
from qcns.readers.curves.words import POLAR, READINGS, Wanted, is_own_reading
from qcns.readers.tables.column_units import agreed_factor
from qcns.readers.tables.columns import Table, column_name
from qcns.readers.tables.spellings import WORD_END, WORD_START, unit_words_in
from qcns.readers.tables.two_sources import Statement

# A quadrature is often called "in-phase" or "out of phase".
_PHASE = re.compile(
    rf"(?i){WORD_START}(?<!in[ _-])(?<!of[ _-])(phase|angle|arg|theta|phi){WORD_END}|°"
)
_MAGNITUDE = re.compile(rf"(?i){WORD_START}(magnitude|magn?|abs|modulus){WORD_END}")
_DECIBELS = re.compile(rf"(?i){WORD_START}db[mv]?{WORD_END}")
_CARTESIAN = re.compile(rf"(?i){WORD_START}(i|q|real|imag|re|im|quadrature){WORD_END}")
_FIXED_ANGLE = re.compile(rf"(?i){WORD_START}(0|90) ?(deg\w*|°)")  # as in "channel 90 deg"
_MOST_DECIBELS = 1000  # far beyond any instrument, and far within the range of a float


def with_polar_words(wanted: Wanted, names: Mapping[str, str]) -> Wanted:
    """Take the columns called magnitude and phase as the reading, if a file has no other reading.

    `wanted` holds the user's arguments after the file's name. It is returned with `magnitude=…` and
    `phase=…` added, or else unchanged. `names` maps the text by which such an argument would name
    each column to that column's own name.
    """
    keys = {value: column_name(name) for value, name in names.items()}
    if wanted.names_any((*READINGS, *POLAR)) or any(map(is_own_reading, keys.values())):
        return wanted
    magnitudes = [value for value, key in keys.items() if re.match("magnitude(_|$)", key)]
    phases = [value for value, key in keys.items() if re.match("phase(_|$)", key)]
    if len(magnitudes) != 1 or len(phases) != 1:
        return wanted
    return wanted.naming(magnitude=magnitudes[0], phase=phases[0])


def check_words(source: str, wanted: Wanted, descriptions: Mapping[str, str]) -> None:
    """Raise an InputError if the user's `I=…`, `Q=…`, `magnitude=…` or `phase=…` misnames a column.

    This catches a magnitude and a phase that are swapped, or are given as I and Q. `descriptions`
    maps each argument's key, such as "phase", to all that the file says about its column. `wanted`
    holds the arguments, and `source` names the file.
    """
    for word, other in (POLAR, POLAR[::-1]):
        if _polar_kind(descriptions.get(word, "")) == other:
            raise InputError(
                f"{source}: the argument {wanted.written(word)} names a column that the file calls "
                f"a {other}: '{descriptions[word][:60]}'. Check whether the columns in "
                "magnitude=COLUMN and phase=COLUMN are swapped."
            )
    if not {"i", "q"} <= set(descriptions):
        return
    kinds = {word: _polar_kind(descriptions[word]) for word in ("i", "q")}
    if kinds["i"] == kinds["q"]:
        return  # neither is polar, or their names only look so, as phase_0 and phase_90 do
    is_swapped = kinds["i"] == "phase" or kinds["q"] == "magnitude"
    magnitude, phase = ("q", "i") if is_swapped else ("i", "q")
    known = "i" if kinds["i"] else "q"
    words = [f"magnitude={wanted.words[magnitude].typed}", f"phase={wanted.words[phase].typed}"]
    raise InputError(
        f"{source}: the argument {wanted.written(known)} says that a column holds the readout's I "
        f"or Q, but the file calls it a {kinds[known]}: '{descriptions[known][:60]}'. A magnitude "
        "and a phase are not I and Q. After the file's name, replace the arguments for I and Q by "
        f"the words {shlex.join(words)}"
    )


def doubt_about_signal(description: str) -> str | None:
    """Return a warning if the column named as the readout signal is a magnitude or a phase.

    `description` is what the file says about that column. For any other column the result is None.
    """
    kind = _polar_kind(description)
    if kind is None:
        return None
    return (
        f"the signal '{description[:60]}' is a {kind}, which may not follow the qubit's population "
        "in a straight line. That biases the times. If the file has both halves of the reading, "
        "give the words magnitude=COLUMN phase=COLUMN"
    )


def as_quadratures(table: Table, wanted: Wanted) -> Table:
    """Replace a table's columns of magnitude and phase by I and Q: I + iQ = magnitude · exp(iφ).

    `wanted` holds the user's arguments, such as `phase_deg=y1`, which may give the columns' units.
    """
    table = table.without_nan_words()
    for name in POLAR:
        if not table.filled(name).any():
            raise table.error(0, f"'{name}' is empty, as in every row. Fill in the table.")
    reading = _linear_magnitude(table, wanted) * np.exp(1j * _radians(table, wanted))
    return table.without(POLAR).with_columns(i=reading.real, q=reading.imag)


def _polar_kind(description: str) -> str | None:
    """Classify a column by its description, as "magnitude", "phase", or None for anything else."""
    description = _FIXED_ANGLE.sub("", description)
    if unit_words_in(description, "phase"):
        return "phase"
    if _DECIBELS.search(description):
        return "magnitude"
    if _CARTESIAN.search(description):
        return None
    if _PHASE.search(description):
        return "phase"
    return "magnitude" if _MAGNITUDE.search(description) else None


def _linear_magnitude(table: Table, wanted: Wanted) -> Array:
    """Return a table's column of readout magnitudes on a linear scale: x dB becomes 10^(x/20).

    It is in dB if its header says so, or if the user's arguments in `wanted` have `magnitude_db=…`.
    """
    magnitude = table.numbers_or_nan("magnitude")
    if wanted.words["magnitude"].unit or _DECIBELS.search(table.headers["magnitude"]):
        if table.filled("stderr").any():
            raise InputError(
                f"{table.name}: the magnitude is in dB, so qcns cannot tell the unit of 'stderr', "
                "the column of its standard errors. Remove that column, and qcns will estimate "
                "the errors from the scatter of the readings."
            )
        table.require(
            ~(np.abs(magnitude) > _MOST_DECIBELS),
            lambda row: f"the magnitude is {magnitude[row]:g} dB. Check its unit.",
        )
        return 10 ** (magnitude / 20)
    table.require(
        ~(magnitude < 0),
        lambda _: (
            "the magnitude is negative. If it is in dB, add magnitude_db=COLUMN after the file's "
            "name."
        ),
    )
    return magnitude


def _radians(table: Table, wanted: Wanted) -> Array:
    """Return a table's column of readout phases, converted to radians.

    The unit must be in the header, or in one of the user's arguments in `wanted`, such as
    `phase_deg=y1`. Otherwise an InputError is raised.
    """
    header = table.headers["phase"]
    subject = f"{table.name}: '{header}'"
    units = unit_words_in(header.replace("°", " deg "), "phase")
    statements = [Statement(unit, "its header") for unit in units]
    if unit := wanted.words["phase"].unit:
        statements.append(Statement(unit, f"the word {wanted.written('phase')}"))
    if not statements:
        raise InputError(
            f"{subject} has no unit, so this phase may be in degrees or in radians. Name the "
            "column with phase_deg or phase_rad after the file's name, as in phase_deg=COLUMN."
        )
    in_lower_case = [Statement(unit.lower(), source) for unit, source in statements]
    return table.numbers_or_nan("phase") * agreed_factor(subject, "phase", in_lower_case)
