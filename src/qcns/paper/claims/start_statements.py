"""The wording of the paper's claims that are checked by optimising drives from random starts.

Each text is also the key of its row in claims.csv. The texts have a module of their own so that
code which only reads that file can import them quickly.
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
