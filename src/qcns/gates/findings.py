"""What is doubtful about the results and the stated values that go into one budget."""

import itertools
import math
from collections.abc import Iterator, Sequence

from qcns.datasets.flags import with_prefix
from qcns.gates.coherence_limit import CoherenceTimes, echo_times
from qcns.gates.knowledge import DISAGREEING, Knowledge, Measurement
from qcns.qubit import STATED_T1_ERROR

# The range of α/2π in Hz of any qubit with a third level, from a Kerr cat's to a fluxonium's
_ANHARMONICITIES = (1e6, 5e10)


def findings(known: Knowledge, times: CoherenceTimes) -> Iterator[str]:
    """A sentence on each thing that does not fit together."""
    measured_t1 = known.measured_t1()
    for name, found in {"T1": measured_t1, "the echo's T2": echo_times(known)}.items():
        if pair := _disagreeing(found):
            yield (
                f"the results give {name} as {_seconds(pair[0])} and as {_seconds(pair[1])}, but "
                "are taken as those of one qubit. Give only the results of one qubit at one time"
            )
    if known.stated_t1() and measured_t1:
        best = min(measured_t1, key=lambda t1: t1.stderr / t1.value)
        if _disagreeing([Measurement(times.t1, 0), best]):
            yield (
                f"the stated T1 of {with_prefix(times.t1, 's')} is used, but the results measured "
                f"{_seconds(best)}. Leave it out to use theirs"
            )
    if 2 * times.t1 < times.t2 < math.inf and _disagreeing(
        [Measurement(2 * times.t1, 0), Measurement(times.t2, 0)]
    ):
        yield (
            f"T2 is {with_prefix(times.t2, 's')}, which is over twice the T1 of "
            f"{with_prefix(times.t1, 's')}. No qubit has that, so check T1"
        )
    if anharmonicity := known.anharmonicity():
        hertz = anharmonicity / (2 * math.pi)
        lowest, highest = _ANHARMONICITIES
        if not lowest <= abs(hertz) <= highest:
            yield f"the anharmonicity is {hertz:.3g} Hz, which no usual qubit has. Give it in MHz"


def _disagreeing(times: Sequence[Measurement]) -> tuple[Measurement, Measurement] | None:
    """Two of these times that differ by more than their errors and their usual wander allow."""
    for first, second in itertools.combinations(times, 2):
        errors = (first.stderr / first.value, second.stderr / second.value)
        allowed = DISAGREEING * math.hypot(*errors, STATED_T1_ERROR)
        if abs(math.log(first.value / second.value)) > allowed:
            return first, second
    return None


def _seconds(time: Measurement) -> str:
    return with_prefix(time.value, "s", time.stderr)
