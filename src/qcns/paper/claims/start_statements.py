"""The statements of the claims that are judged from random starts of the optimisation.

A statement is also the key of its row in claims.csv. The readers of that file import this module,
which is quick to load.
"""

FINDS_A_SLOW_SINE = "From random starts, the optimisation finds a sine at 0.1 MHz"
FINDS_A_FAST_SINE = "From random starts, the optimisation finds a sine at 1 MHz"
NOTHING_BEATS_THE_PROBE = (
    "From random starts, nothing is far better than the dephasing-robust probe at 0.1 MHz"
)
NOTHING_BEATS_THE_SINE = (
    "From random starts, nothing is far better than the first-root sine at 1 MHz"
)

FROM_RANDOM_STARTS = frozenset(
    {FINDS_A_SLOW_SINE, FINDS_A_FAST_SINE, NOTHING_BEATS_THE_PROBE, NOTHING_BEATS_THE_SINE}
)
