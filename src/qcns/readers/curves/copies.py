"""Drop files of decay curves that copy another, as they would make the errors too small."""

from dataclasses import replace

import numpy as np

from qcns.datasets.points import Points
from qcns.readers.tables.two_sources import Statement, disagreement

# Two measurements do not tie in so many different values by chance, even with a few shots.
_FEWEST_VALUES = 8
_IN_MEMORY = "counts"  # what every table that is no file is called


def without_copies(parts: list[Points]) -> list[Points]:
    """Drop duplicate files of decay curves, so that no measurement is counted twice.

    `parts` has the data points of each file, and is returned without the copies. A copy may be one
    file that is listed twice, or the same data under another name. The part that is kept gets a
    warning about it.
    """
    kept: list[Points] = []
    positions_by_values: dict[bytes, list[int]] = {}
    for part in parts:
        alike = positions_by_values.setdefault(part.value.tobytes(), [])
        original = next((at for at in alike if _is_copy(part, kept[at])), None)
        if original is None:
            alike.append(len(kept))
            kept.append(part)
            continue
        first = kept[original]
        note = f"{part.files[0]}: has the same readings as {first.files[0]}, so they count once"
        kept[original] = replace(first, warnings=(*first.warnings, note))
    return kept


def _is_copy(part: Points, earlier: Points) -> bool:
    """Whether `part`, the decay curves of one file, is a copy of those of an `earlier` file.

    The caller has already found that their readings are equal. An InputError is raised if one file
    is given twice, with different sequences, pulses or times.
    """
    is_same_file = part.files == earlier.files and part.files != (_IN_MEMORY,)
    if not is_same_file and len(np.unique(part.value)) < _FEWEST_VALUES:
        return False
    for own, other in zip(_settings(part), _settings(earlier), strict=True):
        if own == other:
            continue
        if not is_same_file:
            return False  # noise-free models of two sequences may well be equal
        first = Statement(other, "the arguments after its name where it is first listed")
        second = Statement(own, "the arguments where the same file is listed again")
        raise disagreement(f"{part.files[0]}: its curve", "values", first, second)
    return np.array_equal(part.sequences.duration, earlier.sequences.duration)


def _settings(points: Points) -> list[str]:
    """Describe a file's sequences, numbers of pulses and longest time, as texts for a message."""
    sequences = points.sequences
    return [
        "sequence=" + ",".join(np.unique(sequences.names())),
        "pulses=" + ",".join(map(str, np.unique(sequences.pulses))),
        f"{sequences.duration.max():g} s as its longest time",
    ]
