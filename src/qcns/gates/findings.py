"""Warn if the measured and the stated inputs of a gate's error estimate contradict each other."""

import itertools
import math
from collections.abc import Iterator, Sequence

from qcns.datasets.number_text import with_prefix
from qcns.gates.coherence_limit import CoherenceTimes, echo_times
from qcns.gates.knowledge import DISAGREEING_ERRORS, Knowledge, Measurement
from qcns.qubit import STATED_T1_ERROR

# The range of α/2π in Hz of any qubit with a third level, from a Kerr cat's to a fluxonium's
_ANHARMONICITIES = (1e6, 5e10)


def findings(known: Knowledge, times: CoherenceTimes) -> Iterator[str]:
    """Yield a warning for each doubtful input of a gate's error: T1, T2 or the anharmonicity.

    `known` holds all the measured and stated values, and `times` holds the T1 and T2 that are used.
    """
    measured_t1 = known.measured_t1()
    for name, measured in {"T1": measured_t1, "the echo's T2": echo_times(known)}.items():
        if pair := _disagreeing_pair(measured):
            yield (
                f"the results give {name} as {_seconds(pair[0])} and as {_seconds(pair[1])}, but "
                "are taken as those of one qubit. Give only the results of one qubit at one time"
            )
    if known.stated_t1() and measured_t1:
        best = min(measured_t1, key=lambda t1: t1.stderr / t1.value)
        if _disagreeing_pair([Measurement(times.t1, 0), best]):
            yield (
                f"the stated T1 of {with_prefix(times.t1, 's')} is used, but the results measured "
                f"{_seconds(best)}. Leave it out to use theirs"
            )
    longest_t2 = 2 * times.t1
    is_t2_longer = longest_t2 < times.t2 < math.inf
    if is_t2_longer and _disagreeing_pair([Measurement(longest_t2, 0), Measurement(times.t2, 0)]):
        yield (
            f"T2 is {with_prefix(times.t2, 's')}, which is over twice the T1 of "
            f"{with_prefix(times.t1, 's')}. No qubit has that, so check T1"
        )
    if anharmonicity := known.anharmonicity():
        hertz = anharmonicity / (2 * math.pi)
        lowest, highest = _ANHARMONICITIES
        if not lowest <= abs(hertz) <= highest:
            yield f"the anharmonicity is {hertz:.3g} Hz, which no usual qubit has. Give it in MHz"


def _disagreeing_pair(times: Sequence[Measurement]) -> tuple[Measurement, Measurement] | None:
    """The first two measured `times`, such as two T1s, that clearly disagree, or else None.

    They must differ by over three standard errors, which include a usual drift of 10%.
    """
    for first, second in itertools.combinations(times, 2):
        errors = (first.stderr / first.value, second.stderr / second.value)
        allowed = DISAGREEING_ERRORS * math.hypot(*errors, STATED_T1_ERROR)
        if abs(math.log(first.value / second.value)) > allowed:
            return first, second
    return None


def _seconds(time: Measurement) -> str:
    """Format a time in s and its standard error, with a prefix such as µs."""
    return with_prefix(time.value, "s", time.stderr)
